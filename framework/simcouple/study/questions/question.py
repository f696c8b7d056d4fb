"""What all questions to a study share: they may first spend new runs, beside the study's budget."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

from simcouple.errors import StudyError
from simcouple.problem.evaluation import Evaluation
from simcouple.problem.values import Design
from simcouple.running.driver import SETTLED
from simcouple.running.result import default_design
from simcouple.running.resuming.changes import HistoryChoice
from simcouple.running.session import Session
from simcouple.running.stopping import Observer
from simcouple.search.method import Method
from simcouple.store.record import Origin
from simcouple.study.named_run import named_run
from simcouple.study.plan import Plan
from simcouple.uq.results import Formulas, from_first_with_value, require_computable
from simcouple.uq.rewriting import without_statistics

logger = logging.getLogger("simcouple")

_TRIALS = 50  # A formula is at fault if it has no value in so many runs.


@dataclass(frozen=True)
class Question:
    """A study, the formulas that are asked about beside its goals, and what may be spent."""

    plan: Plan
    of: Formulas
    budget: int = 0
    history: HistoryChoice | None = None
    observers: Sequence[Observer] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.budget, int) or self.budget < 0:
            raise StudyError(f"budget: should be a number of simulations, not {self.budget!r:.60}.")
        if 0 < self.budget < (each := self.plan.settings.replications):
            raise StudyError(
                f"budget: {self.budget} is less than the {each} replications of one design."
            )

    def design(self, source: str | int | None) -> tuple[Design, int | None]:
        """Return the design that `--from` names, and its run's number.

        By default it is the best, or the nearest to feasible, or else the start or the middle.
        """
        if source is None:
            return default_design(self.plan.result())
        run = named_run(self.plan, self.plan.result(judged=source == "best"), source)
        return {v.name: run.variables[v.name] for v in self.plan.problem.variables}, run.id

    def runs(self, method: Method, origin: Origin = "question") -> list[Evaluation]:
        """Let a method spend the budget, and return all stored runs, those off nominal too."""
        if self.budget or self.history:
            with self.plan.session(self.history) as session:
                if self.history == "redo":
                    session.finish_waiting()
                self._spend(session, method, origin)
        runs = self.plan.evaluations()
        self._check(runs)
        return runs

    def _spend(self, session: Session, method: Method, origin: Origin) -> None:
        """Check the formulas on a stored run, or else on the first new one, before paying more."""
        unchecked = bool(self.of) and not self._check(session.cache.history())
        refusals: list[StudyError] = []

        def check(evaluation: Evaluation) -> str | None:
            nonlocal unchecked
            try:
                unchecked = unchecked and not self._check([evaluation])
            except StudyError as error:
                refusals.append(error)
            return "A formula is at fault." if refusals else None

        observers = [check, *self.observers]
        ending = session.spend(method, self.budget, origin=origin, observers=observers)
        if refusals:
            raise refusals[0]
        if ending:
            logger.log(logging.INFO if ending == SETTLED else logging.WARNING, "%s", ending)

    def _check(self, runs: Sequence[Evaluation]) -> bool:
        """Raise `StudyError` for a formula at fault. Tell whether there was a run to try it on."""
        good = [run for run in runs if run.status == "ok"][:_TRIALS]
        for text, formula in self.of.items() if good else ():
            problem = self.plan.problem
            run = from_first_with_value(problem, good, without_statistics(problem, formula))[0]
            require_computable(problem, run, {text: formula})
        return bool(good)
