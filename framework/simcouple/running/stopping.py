"""Watches results as they come, for reasons to warn the user or to stop early."""

import logging
import time
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from simcouple.problem.evaluation import Evaluation
from simcouple.problem.outputs import require_outputs
from simcouple.problem.problem import Problem, admits
from simcouple.problem.standing import formula_warnings
from simcouple.problem.values import Design, Values, flatten
from simcouple.running.cache import ResultCache
from simcouple.running.judging.improvement import Improvement
from simcouple.running.settings import RunSettings
from simcouple.store.record import Record

logger = logging.getLogger("simcouple")

Observer = Callable[[Evaluation], str | None]
"""Sees each evaluation that comes to count, and may return a reason to stop."""

MOST_FIRST_FAILURES = 20
ALL_FAILED = f"The first {MOST_FIRST_FAILURES} simulations all failed, so the run ends early."
TIME_IS_UP = "The time is up."
NO_IMPROVEMENT = (
    'The last runs brought no improvement, so the study has stopped. To go on, raise "patience" '
    "under [run]."
)
MOST_UNSIMULATED = 10_000
_SLOW_STREAK = 200  # A slow optimizer is given up on after this many unsimulated designs,
_SLOW_SECONDS = 120  # once they have taken this long.
_IDENTICAL_OUTPUTS = 5


class StoppingRules:
    """Each method returns why the run should stop, or None. Calls never overlap."""

    def __init__(self, problem: Problem, history: Sequence[Evaluation], sweep: bool) -> None:
        self._problem, self._sweep = problem, sweep
        self._failures: int | None = 0
        """How many of this call's simulations have failed, as long as none has succeeded."""
        self._causes = Counter[str]()
        self._streak_began = 0.0
        self._identical: list[Values] = []
        self._names_checked = any(evaluation.status == "ok" for evaluation in history)
        self._warned: set[str] = set()
        if last := next((e for e in reversed(history) if e.status == "ok"), None):
            self._review(last)

    def simulated(self, evaluation: Evaluation, record: Record) -> str | None:
        """Take a design that was simulated."""
        self._causes.clear()
        if not record.failure:
            if not self._names_checked:
                require_outputs(self._problem, record.simulations[0].outputs)
            self._names_checked = True
            self._review(evaluation)
            # Only a report that is parsed can be a stale one. A reused one took no time.
            if record.simulations[0].read and record.simulations[-1].stages[-1].seconds:
                self._compare(evaluation.outputs)
        if not evaluation.failure or self._failures is None:
            self._failures = None
            return None
        self._failures += 1
        return ALL_FAILED if self._failures >= MOST_FIRST_FAILURES else None

    def skipped(self, evaluation: Evaluation) -> str | None:
        """Take a design that broke a constraint on the variables alone."""
        return self._unsimulated(f'broke the constraint "{broken_constraint(evaluation)}"')

    def repeated(self, design: Design, twin: Record) -> str | None:
        """Take a design whose result was already known, from this stored run."""
        ours, theirs = dict(flatten(design)), dict(flatten(twin.variables))
        names = [
            name for name in ours if not _nearly_equal(ours[name], theirs.get(name, ours[name]))
        ]
        if names:
            self._warn(
                "same deck",
                f"A design that differs from run {twin.id} in {', '.join(names[:5])} wrote "
                "the same deck, and was not simulated. Is a field too narrow, or is it unused?",
            )
        cause = "repeated an earlier design" if ours == theirs else "wrote the same deck as a run"
        return self._unsimulated(cause)

    def _unsimulated(self, cause: str) -> str | None:
        if not self._causes:
            self._streak_began = time.monotonic()
        self._causes[cause] += 1
        count = self._causes.total()
        slow = count >= _SLOW_STREAK and time.monotonic() - self._streak_began > _SLOW_SECONDS
        if self._sweep or not (count >= MOST_UNSIMULATED or slow):
            return None
        causes = "; ".join(f"{n:,} {what}" for what, n in self._causes.most_common(3))
        return f"The study stopped after {count:,} designs in a row needed no simulation: {causes}."

    def _compare(self, outputs: Values) -> None:
        same = self._identical and self._identical[0] == outputs
        self._identical = [*self._identical[-_IDENTICAL_OUTPUTS:], outputs] if same else [outputs]
        if outputs and len(self._identical) == _IDENTICAL_OUTPUTS:
            self._warn(
                "same outputs",
                f"{_IDENTICAL_OUTPUTS} different decks in a row gave identical outputs. Does the "
                "simulator read the deck that is written, and is its report a new one?",
            )

    def _review(self, evaluation: Evaluation) -> None:
        for key, message in formula_warnings(self._problem, evaluation):
            self._warn(key, message)

    def _warn(self, kind: str, message: str) -> None:
        if kind not in self._warned:
            self._warned.add(kind)
            logger.warning("%s", message)


def broken_constraint(skipped: Evaluation) -> str:
    """Name the first constraint that a design was skipped for."""
    return next(name for name, x in skipped.constraints.items() if np.max(x, initial=0) > 0)


def _nearly_equal(ours: object, theirs: object) -> bool:
    """Tell whether two values are so close that no deck is expected to tell them apart."""
    if isinstance(ours, float) and isinstance(theirs, float):
        return abs(ours - theirs) <= 1e-9 * abs(ours)
    return ours == theirs


def study_rules(
    cache: ResultCache, settings: RunSettings, redone: int = 0
) -> tuple[list[Observer], str]:
    """Return the rules `target` and `patience`, and why the stored runs already meet one.

    The runs up to the id `redone` were repeated by `--history redo`, and `patience` skips them.
    """
    problem, history = cache.problem, list(cache.evaluations.values())  # As they came.
    rules: list[Observer] = []
    met: list[str | None] = []
    if settings.target is not None and not problem.is_robust:
        rules.append(_reaches(problem, settings.target))
        met += map(rules[-1], history)
    if settings.patience and problem.objectives and not problem.is_robust:
        rules.append(_stalls(cache, settings.patience, redone))
        met += list(map(rules[-1], history))[-1:]
    return rules, next(filter(None, met), "")


def _reaches(problem: Problem, target: float) -> Observer:
    """Return a rule that stops a run at a feasible design with this objective value or better."""
    cost = problem.objectives[0].sign * target

    def rule(evaluation: Evaluation) -> str | None:
        eligible = evaluation.feasible and admits(problem, evaluation)
        met = eligible and problem.costs(evaluation)[0] <= cost
        return f"The target of {target:g} is reached." if met else None

    return rule


def _stalls(cache: ResultCache, patience: int, redone: int) -> Observer:
    """Return a rule that stops a run once so many of its designs in a row have not improved.

    Any evaluation may improve, but only those that the optimizer chose use up the patience.
    """
    improvement, idle = Improvement(cache.problem), 0

    def rule(evaluation: Evaluation) -> str | None:
        nonlocal idle
        record = cache.records[evaluation.id or 0]
        if improvement.take(evaluation):
            idle = 0
        elif record.origin in ("run", "ask") and record.id > redone:
            idle += 1
        return NO_IMPROVEMENT if idle >= patience else None

    return rule
