"""The steps within a trust region."""

from dataclasses import replace

import numpy as np

from simcouple.search import Floats, History, Space
from simcouple_plugins.optimizers.auto.acquisition import Acquisition
from simcouple_plugins.optimizers.auto.local_models import LocalModels
from simcouple_plugins.optimizers.auto.ranking import Ranking
from simcouple_plugins.optimizers.auto.trust_region import CAUTIONS, TrustRegion
from simcouple_plugins.optimizers.parts import moves
from simcouple_plugins.optimizers.parts.acquisition_optimizer import (
    CANDIDATES,
    SAME,
    AcquisitionOptimizer,
)
from simcouple_plugins.optimizers.parts.sqp import FINE, Effort, Subproblem

_FITTING_SLOPES = 3500  # An inner search for least squares may take so many, over all axes.
_OPTIMISM = 2.0  # An exploring step supposes its design to be so many deviations better.
_LEEWAY = 0.5  # The share of that optimism that it grants the constraints.
_HIGHEST_COST = 0.25  # While no run is feasible, this share of them seek the highest cost.
_GAP = 0.1  # An exploring step keeps this share of its radius from the tried points.


class LocalStep:
    """Steps to the models' constrained minimum in a region; after a miss, to their lower bound."""

    def __init__(
        self, space: Space, history: History, local: LocalModels, rng: np.random.Generator
    ) -> None:
        self._space, self._history, self._local, self._rng = space, history, local, rng
        self._optimizer = AcquisitionOptimizer(space, history, rng)

    def step(self, region: TrustRegion, ranking: Ranking) -> Floats | None:
        """Return a new valid point, or None if the region has none to offer."""
        centre, point = self._space.snap(self._history.points[region.row]), None
        acquisition = self._local.around(centre, region.radius, region.models)
        if region.exploiting:
            point = self._exploit(acquisition, centre, region, ranking.tolerance(region.row))
            if point is None:
                region.rest()
        exploited = point is not None
        if not exploited and not region.converged:
            point = self._explore(
                acquisition, centre, region.radius, ranking.violations[region.row] == 0
            )
        if point is None:
            region.rest()
        else:
            region.exploiting = not exploited
        return point

    def _exploit(
        self, acquisition: Acquisition, centre: Floats, region: TrustRegion, least_gain: float
    ) -> Floats | None:
        """Go to the models' minimum within the radius, if it promises to gain enough."""
        optimizer, costs, radius = self._optimizer, acquisition.objectives, region.radius
        box = moves.box(self._space, centre, radius)
        near = np.vstack([centre, self._near(centre, radius)])
        start = optimizer.best(acquisition, near, costs=costs)
        subproblem, point = with_margins(
            acquisition, acquisition, optimizer, start[0], box, centre, region.caution
        )
        polished = optimizer.polish(subproblem, point, box, costs, self._effort)
        found = optimizer.untried(np.vstack([polished, start]), SAME)
        if not len(best := optimizer.best(acquisition, found, costs=costs)):
            return None
        before, after = acquisition(np.vstack([centre, best]))[:, 0].tolist()
        return best[0] if before - after > least_gain else None

    def _explore(
        self, acquisition: Acquisition, centre: Floats, radius: float, feasible: bool
    ) -> Floats | None:
        """Go to the least lower confidence bound in the radius, or first to feasible ground."""
        near, costs = self._near(centre, radius), acquisition.objectives
        if feasible:
            subproblem = acquisition.lower_confidence_bound(_OPTIMISM, _LEEWAY)
        elif self._rng.random() < _HIGHEST_COST:
            subproblem = acquisition.highest_cost
        else:
            subproblem = acquisition.slack(near)
        gap = min(_GAP * radius, 0.4 / self._space.counts[self._space.discrete].max(initial=1))
        start = self._optimizer.breed(subproblem, near, [], gap, costs)
        box = moves.box(self._space, centre, radius)
        return self._optimizer.finish(subproblem, start, box, gap, costs)

    @property
    def _effort(self) -> Effort:
        """More for an objective of many outputs: least squares are badly conditioned."""
        calls = min(_FITTING_SLOPES // self._space.dimension, self._local.outputs.cost_columns)
        return replace(FINE, calls=int(np.clip(calls, FINE.calls, 4 * FINE.calls)))

    def _near(self, centre: Floats, radius: float) -> Floats:
        radii = radius * 10 ** self._rng.uniform(-1, 0.3, CANDIDATES).clip(max=0)
        return moves.perturb(self._space, centre[None], radii, self._rng)


def with_margins(
    subproblem: Subproblem,
    acquisition: Acquisition,
    optimizer: AcquisitionOptimizer,
    start: Floats,
    box: Floats,
    centre: Floats | None = None,
    caution: float = CAUTIONS[0],
) -> tuple[Subproblem, Floats]:
    """Return the subproblem with a margin for the models' error at its solution, and that point.

    The margin grows from a centre with the square of the distance, so a short step always pays.
    See Svanberg (2002), "A Class of Globally Convergent Optimization Methods Based on Conservative
    Convex Separable Approximations".
    """
    if not acquisition.margins(start, caution).any():
        return subproblem, start
    end = optimizer.relax(subproblem, start, box, acquisition.objectives)
    far = acquisition.margins(end, caution)
    if centre is None:
        return (lambda points: subproblem(points) + far), end
    near, origins = np.minimum(acquisition.margins(centre, caution), far), optimizer.space.origins

    def squares(points: Floats) -> Floats:
        logs = np.log(np.abs((points - origins) / (centre - origins))) / np.log(1 - 1 / origins)
        steps = np.where(np.isfinite(origins), logs, points - centre)
        return np.asarray((steps**2).sum(axis=1, keepdims=True))

    growth = (far - near) / max(squares(end[None]).item(), SAME**2)
    return (lambda points: subproblem(points) + near + growth * squares(points)), end
