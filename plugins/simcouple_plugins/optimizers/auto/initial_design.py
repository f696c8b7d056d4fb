"""The first designs, before there is anything to model."""

import numpy as np
from scipy.spatial.distance import cdist

from simcouple import Problem
from simcouple.search import Floats, History, Space
from simcouple_plugins.optimizers.parts.acquisition_optimizer import AcquisitionOptimizer
from simcouple_plugins.optimizers.parts.admissible import excesses
from simcouple_plugins.optimizers.parts.sqp import FINE

_CANDIDATES = 200


class AdaptiveDesign:
    """The middle and a Latin hypercube, moved to where the constraints on the variables hold."""

    def __init__(
        self,
        problem: Problem,
        space: Space,
        history: History,
        budget: int | None,
        rng: np.random.Generator,
    ) -> None:
        self._problem, self._space, self._history, self._rng = problem, space, history, rng
        self._optimizer = AcquisitionOptimizer(space, history, rng)
        dimension, runs = space.dimension, budget or np.inf
        self.size = int(max(min(2 * dimension + 2, runs / 4), min(dimension + 1, runs / 2), 2))
        self._planned = [np.full(dimension, 0.5), *space.latin_hypercube(self.size - 1, rng)]

    @property
    def over(self) -> bool:
        """Whether enough runs have succeeded, or are likely to, for models to take over."""
        done = len(self._history)
        return done + len(self._history.pending) >= self.size and done >= max(self.size / 2, 2)

    def next(self) -> Floats:
        """Return a planned point, or once those are used one that is far from all the tried."""
        while self._planned:
            if self._history.is_new(point := self._mend(self._space.snap(self._planned.pop(0)))):
                return point
        points, tried = self._space.sample(_CANDIDATES, self._rng), self._history.tried[-1000:]
        gaps = cdist(points, tried).min(axis=1, initial=np.inf)
        return self._mend(points[np.lexsort((-gaps, (self._excesses(points) > 0).any(axis=1)))[0]])

    def _mend(self, point: Floats) -> Floats:
        """Return the nearest point that meets the constraints on the variables alone."""
        if (self._excesses(point[None]) <= 0).all():
            return point

        def goals(points: Floats) -> Floats:
            return np.column_stack([((points - point) ** 2).sum(axis=1), self._excesses(points)])

        drawn = self._optimizer.best(goals, self._space.sample(_CANDIDATES, self._rng))
        cube = np.array([0 * point, 0 * point + 1])
        found = np.vstack([self._optimizer.polish(goals, drawn[0], cube, effort=FINE), drawn])
        # Halfway back to the drawn point lies inside, where the others would all be on an edge.
        halfway = self._space.snap((found[:1] + drawn) / 2)
        inside = (self._excesses(halfway) <= 0).all()
        return np.asarray((halfway if inside else self._optimizer.best(goals, found))[0])

    def _excesses(self, points: Floats) -> Floats:
        return excesses(self._problem, self._space, points)
