"""How the runs so far compare."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from simcouple import Problem
from simcouple.search import History, OutputModels
from simcouple_plugins.optimizers.parts.acquisition_optimizer import best_first

_PRECISION = 1e-6  # A gain smaller than this share of the objective is not worth a run,
_RESOLUTION = 1e-12  # nor is one smaller than this share of its spread.
_SAMPLE = 20


class Ranking:
    """A snapshot of the history's rows, from best to worst."""

    def __init__(self, problem: Problem, history: History, models: OutputModels) -> None:
        self._problem, self._history = problem, history
        self.costs, self.violations = history.costs[:, 0], history.violations
        order = best_first(models.observed, len(problem.objectives))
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
        return float(max(_PRECISION * self.scale(row), _RESOLUTION * self._spread))

    def gain(self, old: int, new: int) -> float:
        """Return by how much the cost fell. On an infeasible row, any real progress is infinite."""
        if self.violations[old] > 0:
            return np.inf if self.violations[new] < 0.9 * self.violations[old] else 0.0
        return float(self.costs[old] - self.costs[new])

    def error(self, row: int) -> float:
        """Return the standard error of a row's cost, as far as its replications show."""
        evaluation = self._history.evaluations[row]
        runs = [
            self._problem.assess(replace(evaluation, outputs=o)) for o in evaluation.replications
        ]
        costs = [self._problem.costs(run)[0] for run in runs if run.status == "ok"]
        return float(np.std(costs, ddof=1) / np.sqrt(len(costs))) if len(costs) > 1 else 0.0
