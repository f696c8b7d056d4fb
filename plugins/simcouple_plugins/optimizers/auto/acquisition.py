"""Acquisition functions, as subproblems whose last constraint keeps away from failures."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simcouple.search import Floats, Posterior
from simcouple_plugins.optimizers.parts.sqp import HUGE, Subproblem


@dataclass(frozen=True)
class Acquisition:
    """The models of one step, and what can be asked of them."""

    posterior: Posterior
    failure: Callable[[Floats], Floats]
    objectives: int
    pending: Floats

    def __call__(self, points: Floats) -> Floats:
        """Return the median of each goal, and then the constraint against failures."""
        return np.hstack([self.posterior(points), self.failure(points)])

    def lower_confidence_bound(self, deviations: float, leeway: float = 0.0) -> Subproblem:
        """Return a subproblem whose costs are as low as this many standard deviations allow.

        See Cox and John (1992), "A statistical method for global optimization".
        """

        def subproblem(points: Floats) -> Floats:
            low, median, _ = self.believer.bounds(points, deviations)
            return self._joined(points, low[:, : self.objectives], median + leeway * (low - median))

        return subproblem

    def improvement_score(self, targets: Floats, precision: Floats) -> Subproblem:
        """Return a subproblem whose costs say how many standard deviations away their targets are.

        The least has the highest probability of improvement (Kushner 1964).
        """

        def subproblem(points: Floats) -> Floats:
            low, median, _ = self.believer.bounds(points, 2.0)
            costs = median[:, : self.objectives]
            deviations = (costs - low[:, : self.objectives]) / 2 + precision
            return self._joined(points, (costs - targets) / deviations, median)

        return subproblem

    def slack(self, around: Floats) -> Subproblem:
        """Return a subproblem whose costs fall as the constraints gain room, each on its own scale.

        This is phase I of Regis (2014), "Constrained optimization by radial basis function
        interpolation for high-dimensional expensive black-box problems with infeasible initial
        points".
        """
        scales = np.median(np.abs(self.posterior(around)[:, self.objectives :]), axis=0) + 1 / HUGE

        def subproblem(points: Floats) -> Floats:
            median = self.posterior(points).clip(-HUGE, HUGE)
            tight = np.logaddexp(0, median[:, self.objectives :] / scales).sum(
                axis=1, keepdims=True
            )
            return self._joined(points, tight.repeat(self.objectives, axis=1), median)

        return subproblem

    def highest_cost(self, points: Floats) -> Floats:
        """Seek the highest costs. In sizing, more material is what meets the constraints."""
        return np.hstack([-self.posterior(points)[:, : self.objectives], self.failure(points)])

    def margins(self, point: Floats, deviations: float) -> Floats:
        """Return what this many standard deviations may add to each constraint at a point."""
        _, median, high = self.posterior.bounds(point[None], deviations)[:, 0]
        margins = np.where(high < HUGE, high - median, 0.0)
        margins[: self.objectives] = 0
        return np.append(margins, 0 * self.failure(point[None]))

    @cached_property
    def believer(self) -> Posterior:
        """The posterior that takes the pending designs as known, which sends workers apart."""
        return self.posterior.believing(self.pending)

    def _joined(self, points: Floats, costs: Floats, values: Floats) -> Floats:
        return np.hstack([costs, values[:, self.objectives :], self.failure(points)])
