"""Solves a subproblem over the designs that have not been tried."""

from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from simcouple import Range
from simcouple.search import Floats, History, Space
from simcouple_plugins.optimizers.parts import moves
from simcouple_plugins.optimizers.parts.beam_search import combinations
from simcouple_plugins.optimizers.parts.inner_search import plus_strategy
from simcouple_plugins.optimizers.parts.sqp import HUGE, ROUGH, Effort, Subproblem, descend

CANDIDATES = 200  # An inner search begins at the best of so many points, which is one quick batch.
SAME = 1e-9  # Points that differ by less are one design.
_NEIGHBOURS = 120
_WALK = 4
_SHORTLIST = 30
_OFFSPRING = 150


def best_first(values: Floats, costs: int = 1) -> NDArray[np.intp]:
    """Return the rows from best to worst: the feasible by cost, then the others by violation.

    Each constraint is measured against its own typical size, so that none drowns the others.
    """
    limits = values[:, costs:].clip(-HUGE, HUGE)
    some = np.abs(limits[:: len(limits) // 200 + 1])
    typical = np.maximum(np.sort(some, axis=0)[len(some) // 2], 1e-3 * some.mean(axis=0)) + 1 / HUGE
    return np.lexsort((values[:, :costs].max(axis=1), limits.clip(min=0) @ (1 / typical)))


class AcquisitionOptimizer:
    """Breeds candidates, descends along the real axes, and walks along the discrete ones."""

    def __init__(self, space: Space, history: History, rng: np.random.Generator) -> None:
        self.space, self._history, self._rng = space, history, rng
        self._ranges = np.array([isinstance(domain, Range) for domain in space.domains])

    def untried(self, points: Floats, gap: float) -> Floats:
        """Return the points that differ from every tried one by the gap, on some axis."""
        ours, tried = self.space.features(points), self.space.features(self._history.tried)
        if len(ours):
            tried = tried[
                ((tried >= ours.min(axis=0) - gap) & (tried <= ours.max(axis=0) + gap)).all(axis=1)
            ]
        gaps: Floats = cdist(ours, tried, "chebyshev").min(axis=1, initial=np.inf)
        return points[gaps > gap]

    def best(
        self, subproblem: Subproblem, points: Floats, count: int = 1, costs: int = 1
    ) -> Floats:
        """Return at most this many of the points, the best first."""
        return points[best_first(subproblem(points), costs)[:count]] if len(points) > 1 else points

    def breed(
        self, subproblem: Subproblem, points: Floats, radii: list[float], gap: float, costs: int = 1
    ) -> Floats:
        """Return the best untried point, or no row, after one generation for each radius."""

        def mutate(radius: float, parents: Floats) -> Floats:
            sizes = radius * 10 ** self._rng.uniform(-1, 0.5, _OFFSPRING).clip(max=0)
            return self.untried(moves.perturb(self.space, parents, sizes, self._rng), gap)

        if not len(points := self.untried(points, gap)):
            return points
        mutations = [partial(mutate, radius) for radius in radii]
        return plus_strategy(subproblem, partial(best_first, costs=costs), points, mutations)[None]

    def relax(
        self,
        subproblem: Subproblem,
        start: Floats,
        box: Floats,
        costs: int = 1,
        effort: Effort = ROUGH,
    ) -> Floats:
        """Return the best point near the start, as if integers were real."""
        return descend(subproblem, start, box, self._ranges, costs, effort, self.space.origins)

    def polish(
        self,
        subproblem: Subproblem,
        start: Floats,
        box: Floats,
        costs: int = 1,
        effort: Effort = ROUGH,
    ) -> Floats:
        """Return good valid points near the start."""
        space = self.space
        if not space.discrete.any():
            return self.relax(subproblem, start, box, costs, effort)[None]
        point = self.relax(subproblem, start, box, costs)
        shifts = (
            self._rng.uniform(-0.5, 0.5, (_NEIGHBOURS, len(point))) * self._ranges / space.counts
        )
        roundings = space.snap(np.vstack([point, point + shifts]))
        walked = self._walk(subproblem, roundings, box, costs)
        # The real variables must make up for a rounding before it can be judged.
        starts = np.unique([walked[0], *roundings[: 2 if effort is not ROUGH else 1]], axis=0)
        mended = [
            descend(subproblem, x, box, ~space.discrete, costs, effort, space.origins)
            for x in starts
        ]
        return np.vstack([walked, mended])

    def finish(
        self, subproblem: Subproblem, start: Floats, box: Floats, gap: float, costs: int
    ) -> Floats | None:
        """Polish what `breed` gave, if anything, without coming within the gap of a tried point."""
        if not len(start):
            return None
        found = self.untried(self.polish(subproblem, start[0], box, costs), gap)
        return np.asarray(self.best(subproblem, np.vstack([found, start]), costs=costs)[0])

    def _walk(self, subproblem: Subproblem, points: Floats, box: Floats, costs: int) -> Floats:
        best = self.best(subproblem, np.unique(points, axis=0), _SHORTLIST, costs)
        for _ in range(_WALK):
            last = best[0]
            near = moves.lattice_neighbours(self.space, last, _NEIGHBOURS, self._rng)
            near = np.vstack([near, best, combinations(subproblem, self.space, last, box)])
            best = self.best(subproblem, np.unique(near, axis=0), _SHORTLIST, costs)
            if (best[0] == last).all():
                break
        return best
