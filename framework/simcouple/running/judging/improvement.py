"""When a study last improved."""

from collections.abc import Iterable

import numpy as np

from simcouple.problem.evaluation import Evaluation
from simcouple.problem.problem import Problem, admits
from simcouple.search.space import Floats

_OF_THE_VALUE = 1e-4
_OF_THE_FRONT = 1e-2


class Improvement:
    """Follows evaluations as they come. Small gains add up until together they count.

    One objective must gain 0.01% of its value, or of all that it has gained if that is less. A
    front must gain a point that none of its own comes within 1% of its range of dominating, which
    is additive epsilon-dominance (Laumanns et al. 2002). Until a design is feasible, the violation
    stands in for the objective.
    """

    def __init__(self, problem: Problem, history: Iterable[Evaluation] = ()) -> None:
        self.run: int | None = None
        """The last run that improved."""
        self._problem, self._feasible = problem, False
        self._leaders: Floats = np.empty((0, 1))
        self._first = 0.0
        for evaluation in history:
            self.take(evaluation)

    def take(self, evaluation: Evaluation) -> bool:
        """Tell whether an evaluation improves on those before it."""
        if evaluation.status != "ok" or not admits(self._problem, evaluation):
            return False
        if evaluation.feasible < self._feasible:
            return False
        costs = np.array(
            self._problem.costs(evaluation) if evaluation.feasible else [evaluation.violation]
        )
        if self.run is None or evaluation.feasible > self._feasible:
            self._feasible, self._first, self._leaders = evaluation.feasible, costs[0], costs[None]
        elif (self._leaders <= costs + self._tolerance()).all(axis=1).any():
            return False
        else:
            beaten = (costs <= self._leaders).all(axis=1)
            self._leaders = np.vstack([self._leaders[~beaten], costs])
        self.run = evaluation.id
        return True

    def _tolerance(self) -> Floats | float:
        if self._leaders.shape[1] > 1:
            return np.asarray(np.ptp(_OF_THE_FRONT * self._leaders, axis=0))
        best = float(self._leaders[0, 0])
        return _OF_THE_VALUE * min(abs(best), float(self._first) - best)
