"""How the runs so far compare."""

import numpy as np
from numpy.typing import NDArray

from simcouple import Problem
from simcouple.search import Floats, History, OutputModels
from simcouple_plugins.optimizers.parts.acquisition_optimizer import best_first

# A gain is worth a run only if it exceeds all three of these shares.
_PRECISION = 1e-6  # Of the objective.
_RESOLUTION = 1e-12  # Of its spread.
_VISIBLE = 0.5  # Of its noise.
_SAMPLE = 20  # The first so many runs show that spread, before the search crowds them.


class Ranking:
    """A snapshot of the history's rows, from best to worst."""

    def __init__(
        self,
        problem: Problem,
        history: History,
        models: OutputModels,
        estimated: Floats | None = None,
        noise: float = 0.0,
    ) -> None:
        """Rank by the measured goals, or by those that are estimated from noisy runs."""
        self.costs, self.violations = history.costs[:, 0], history.violations
        self.noise = noise
        """The standard deviation of a run's cost."""
        count = len(problem.objectives)
        if estimated is not None:
            excesses = estimated[:, count:].clip(min=0).sum(axis=1)
            self.costs = estimated[:, 0]
            self.violations = np.where(np.isinf(self.violations), np.inf, excesses)
        order = best_first(models.observed if estimated is None else estimated, count)
        self.order: NDArray[np.intp] = order[
            np.isinf(self.violations[order]).argsort(kind="stable")
        ]
        self.ranks = self.order.argsort()
        early = self.costs[:_SAMPLE]
        self._spread = np.median(np.abs(early - np.median(early))) or np.ptp(self.costs) or 1.0

    def scale(self, row: int) -> float:
        """Return the size against which a gain on this row is measured."""
        return float(min(abs(self.costs[row]), self._spread))

    def tolerance(self, row: int) -> float:
        """Return the least gain that counts. An infeasible row may be left at any cost."""
        if self.violations[row] > 0:
            return -np.inf
        least = (
            _PRECISION * self.scale(row),
            _RESOLUTION * self._spread,
            _VISIBLE * self.noise,
        )
        return float(max(least))

    def gain(self, old: int, new: int) -> float:
        """Return by how much the cost fell. On an infeasible row, any real progress is infinite."""
        if self.violations[old] > 0:
            return np.inf if self.violations[new] < 0.9 * self.violations[old] else 0.0
        return float(self.costs[old] - self.costs[new])
