"""Spends new runs on a step's scalarized problems."""

import functools
import threading
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from simcouple.decision.accuracy import Accuracy, Gauge, mdp
from simcouple.decision.front import Front
from simcouple.decision.scalarizations import SCALARIZATIONS, Preference
from simcouple.decision.solving import NEAREST, preference, solved
from simcouple.decision.steps import Step, Trial
from simcouple.errors import StudyError
from simcouple.problem.evaluation import Evaluation
from simcouple.problem.problem import admits
from simcouple.running.session import Session
from simcouple.search.method import Method
from simcouple.search.scalarization import Extent, Scalarization
from simcouple.study.faults import Faults
from simcouple.study.plan import Plan
from simcouple.study.plugins import DEFAULT_OPTIMIZER, Choice

_SPENT = "The step's runs are spent."
_CANCELLED = "The step was cancelled."


def require_refinable(step: Step) -> None:
    """Raise `StudyError` unless runs can be spent on a step."""
    if step.outdated:
        raise StudyError(f"The study was edited after step {step.number}. Make a new step.")
    if step.interpolated:
        raise StudyError(
            f"Step {step.number} is on the interpolation, where nothing is simulated. "
            "Project one of its solutions, and refine that."
        )
    if all(target.method == NEAREST for target in step.targets):
        raise StudyError(f'"{NEAREST}" only picks a stored run. Aim with another method.')


def minimizer(plan: Plan, choice: Choice | None = None) -> Method:
    """Return the optimizer that works on the scalarized problems.

    By default it is the study's only if that minimizes one objective. One that takes several was
    chosen to find a front, and may just sample.
    """
    faults, count = Faults(plan.source), len(plan.problem.objectives)
    scalarized = Scalarization.neutral(Extent(np.zeros(count), np.ones(count))).apply(plan.problem)
    with faults.at("optimizer"):
        if choice is None:
            own = plan.method().supports
            choice = DEFAULT_OPTIMIZER if own.several_objectives or own.sweep else plan.optimizer
        method = plan.method(choice, scalarized)
        if method.supports.sweep:
            raise StudyError(f'"{method.name}" is a sweep, and minimizes nothing. Try "auto".')
    faults.raise_any()
    return method


@dataclass(kw_only=True)
class Refinement:
    """One round of runs. The targets take turns, and each passes on what it leaves unspent."""

    step: Step
    method: Method
    accuracy: Accuracy
    cancelled: threading.Event
    store: Callable[[Step], Step]
    watch: Callable[[Step], object] | None
    """Sees the step after each run, and once more at the end, however that comes."""

    def run(self, session: Session, simulations: int | None) -> None:
        """Spend at most this many simulations, or as many as the accuracy allows."""
        turns = [n for n, target in enumerate(self.step.targets) if target.method != NEAREST]
        each = session.settings.replications
        left = (
            self.accuracy.evaluations * len(turns) if simulations is None else simulations // each
        )
        before, endings = len(session.cache.records), []
        self.step = replace(self.step, ending="")
        try:
            for done, index in enumerate(turns):
                unspent = left - (len(session.cache.records) - before)
                share = -(-unspent // (len(turns) - done))  # Rounded up.
                endings.append(self._solve(session, index, share * each) or _SPENT)
        finally:
            cut_short = self.cancelled.is_set() or len(endings) < len(turns)
            ending = _CANCELLED if cut_short else " ".join(dict.fromkeys(endings))
            self._advance(replace(solved(self.step, Front(session.result())), ending=ending))

    def _advance(self, step: Step) -> None:
        self.step = self.store(step)
        if self.watch:
            self.watch(self.step)

    def _solve(self, session: Session, index: int, simulations: int) -> str:
        front, target = Front(session.result()), self.step.targets[index]
        asked = preference(self.step, target, front)
        scalarization = SCALARIZATIONS[target.method](asked)
        gauge = Gauge(asked, scalarization, front.rows, self.accuracy)
        if not simulations or self.cancelled.is_set():
            return ""
        if ending := gauge.ending():
            return ending
        take = functools.partial(self._take, index, asked, gauge, front)
        problem = front.result.problem
        ending = session.spend(
            self.method,
            simulations,
            problem=scalarization.apply(problem),
            origin="decision",
            observers=[] if problem.is_robust else [take],
            cancelled=self.cancelled,
        )
        if problem.is_robust:  # Only models of all the new runs can judge the nominal ones.
            for run in session.result().evaluations:
                if run.id not in front.evaluations and admits(problem, run):
                    take(run)
        return ending

    def _take(
        self, index: int, asked: Preference, gauge: Gauge, front: Front, evaluation: Evaluation
    ) -> str | None:
        costs = front.costs(evaluation.objectives) if evaluation.feasible else None
        gauge.take(costs)
        own = None if costs is None else mdp(costs, asked)
        trial = Trial(evaluation.id or 0, index, own, gauge.mdp)
        self._advance(replace(self.step, trials=(*self.step.trials, trial)))
        return _CANCELLED if self.cancelled.is_set() else gauge.ending()
