"""Fails a simulation that ended early, whose misfit is small since it matches fewer values."""

import numpy as np
from numpy.typing import NDArray

from simcouple.problem.comparing import compare
from simcouple.problem.evaluation import Evaluation, Failure, amended
from simcouple.problem.problem import Problem, observations_read


class CoverageGuard:
    """A run counts only if it matches every measured value that any run matches."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._names = problem, observations_read(problem, problem.goals.values())
        self._reached: dict[str, NDArray[np.bool_]] = {}

    def judge(self, evaluation: Evaluation) -> tuple[Evaluation, bool]:
        """Return the run, failed if it matches too few, and whether the earlier ones now do."""
        if evaluation.status != "ok" or not self._names:
            return evaluation, False
        widens = False
        for name, comparison in compare(self._problem, evaluation, self._names).items():
            before = self._reached.get(name, matched := comparison.matched)
            self._reached[name] = before | matched
            widens |= bool((matched & ~before).any())
            if (before & ~matched).any():
                reached = int(self._reached[name].sum())
                evaluation = _short(evaluation, name, int(matched.sum()), reached)
        return evaluation, widens


def _short(evaluation: Evaluation, name: str, matched: int, reached: int) -> Evaluation:
    message = (
        f'observations "{name}": it has a simulated value for {matched:,} measured ones, and other '
        f"runs have {reached:,}, so its misfit would be too small. Did the simulation end early? "
        "If runs may differ so, keep to what all of them reach with `since`, `until` or `only`"
    )
    failure = Failure("output", message)
    return amended(evaluation, objectives={}, constraints={}, feasible=False, failure=failure)
