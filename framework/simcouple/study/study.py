"""A study file, from Python."""

import logging
import os
import weakref
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from simcouple.errors import StudyError
from simcouple.problem.problem import Problem
from simcouple.problem.values import Values
from simcouple.running.result import Result
from simcouple.running.resuming.changes import HistoryChoice
from simcouple.study.loading import load
from simcouple.study.plan import Plan
from simcouple.study.plugins import Choice
from simcouple.study.questions.question import Question
from simcouple.study.suggestions import Asker, Suggestion, pending
from simcouple.study.telling import tell
from simcouple.uq.results import parse_formulas

if TYPE_CHECKING:
    from simcouple.study.questions.prediction import Predictors

logger = logging.getLogger("simcouple")

RETAINED = 64 * 2**20
"""The bytes of long outputs that a result holds in memory. It loads any more from the store."""


class Study:
    """A problem, a way to simulate it, and a place for the results. Make one with `load`."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._predictors: Predictors | None = None
        self._asker = Asker(plan)
        weakref.finalize(self, self._asker.close)  # An optimizer may have processes of its own.

    def __repr__(self) -> str:
        return f"Study({self._plan.source!r})"

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Study":
        """Read and check a study file, or raise `StudyError` with all of its faults."""
        return cls(replace(load(Path(path)), retained=RETAINED))

    @property
    def problem(self) -> Problem:
        """Its variables, objectives and constraints."""
        return self._plan.problem

    def run(
        self,
        *,
        budget: int | None = None,
        workers: int | None = None,
        seed: int | None = None,
        optimizer: Choice | None = None,
        executor: Choice | None = None,
        history: HistoryChoice | None = None,
        retry_failed: bool = False,
    ) -> Result:
        """Optimize, going on from the stored runs. Each argument holds for this call alone."""
        plan = self._plan.adjusted(budget=budget, workers=workers, seed=seed, executor=executor)
        return warn_if_all_failed(plan.run(optimizer, history, retry_failed))

    def ask(self, n: int = 1, *, history: HistoryChoice | None = None) -> list[Suggestion]:
        """Return new designs to try elsewhere, each with `id` and `variables`, and store them.

        They are fewer than `n`, with a warning, if the budget or the optimizer has no more.
        """
        return self._asker.ask(n, history)

    def pending(self) -> list[Suggestion]:
        """Return the designs that `ask` has given out, and that still wait for an answer."""
        return pending(self._plan)

    def tell(
        self,
        id: int,
        values: Values | None = None,
        *,
        failed: bool = False,
        cancel: bool = False,
        replace: bool = False,
        history: HistoryChoice | None = None,
    ) -> None:
        """Give a design's outputs, and any variable as it was really set.

        A second answer is a replication, unless it is to `replace` the earlier ones.
        """
        given = {} if values is None else values
        tell(self._plan, id, given, failed=failed, cancel=cancel, correct=replace, history=history)

    def predict(
        self,
        designs: Any = None,
        /,
        *,
        from_run: str | int | None = None,
        of: str | Iterable[str] = (),
        budget: int = 0,
        workers: int | None = None,
        history: HistoryChoice | None = None,
        **values: Any,
    ) -> dict[str, Any]:
        """Say what a design would give, as the command's JSON does.

        Give values by name, or as a mapping. Arrays of values, a list of designs, or a table with
        a row for each give arrays in `value`, `low` and `high`. The models are fitted only once.
        """
        from simcouple.study.questions.arrays import designs_of
        from simcouple.study.questions.prediction import (
            Predictors,
            base_design,
            prediction_of,
            unbounded,
        )

        given: dict[str, Any] = {
            "of": of,
            "budget": budget,
            "workers": workers,
            "from_run": from_run,
        }
        for name in (
            v.name for v in self.problem.variables if np.count_nonzero(given.get(v.name, 0))
        ):
            if designs is None:
                raise StudyError(f'"{name}" is an argument too. Give the variables as a mapping.')
        question = self._question(of, budget, workers, history)
        base = base_design(question, from_run)
        each, shape = designs_of(unbounded(self.problem), designs, values, base)
        self._predictors = self._predictors or Predictors()
        return prediction_of(question, each, shape, self._predictors)

    def sensitivity(
        self,
        *,
        over: Literal["variables", "uncertain"] | None = None,
        from_run: str | int | None = None,
        of: str | Iterable[str] = (),
        budget: int = 0,
        workers: int | None = None,
        history: HistoryChoice | None = None,
    ) -> dict[str, Any]:
        """Say which inputs matter, by Sobol' indices, as the command's JSON does."""
        from simcouple.study.questions.sensitivity import sensitivity_of

        return sensitivity_of(self._question(of, budget, workers, history), over, from_run)

    def uncertainty(
        self,
        *,
        budget: int = 0,
        of: str | Iterable[str] = (),
        from_run: int | str | None = None,
        direct: bool = False,
        workers: int | None = None,
        history: HistoryChoice | None = None,
    ) -> dict[str, Any]:
        """Say how sure a design is, or how well observations fix the variables, as the JSON does.

        It may first spend `budget` simulations, beside the study's own. `of` names more results.
        `from_run` is a run's number, "best" or "chosen". With `direct`, no model is used.
        """
        from simcouple.study.questions.uncertainty import (
            uncertainty_of,  # It brings SciPy, which is slow.
        )

        return uncertainty_of(self._question(of, budget, workers, history), from_run, direct)

    def result(self) -> Result:
        """Return what is stored, without disturbing a run that is under way."""
        return self._plan.result_with_warnings()

    def _question(
        self,
        of: str | Iterable[str],
        budget: int,
        workers: int | None,
        history: HistoryChoice | None,
    ) -> Question:
        return Question(self._plan.adjusted(workers=workers), parse_formulas(of), budget, history)


def plan_of(study: Study) -> Plan:
    """Return the plan behind a study, for the public classes that are built from a `Study`."""
    return study._plan


def warn_if_all_failed(result: Result) -> Result:
    """Give a caller the cause that the command would have printed."""
    if result.failed == len(result.evaluations) > 0 and (last := result.evaluations[-1].failure):
        logger.warning("No simulation succeeded. The last one: %s", last.message)
    return result
