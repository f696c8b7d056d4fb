"""Controlled random search."""

import numpy as np
from pydantic import Field

from simcouple import Evaluation
from simcouple.search import Floats
from simcouple_plugins.optimizers.bases.population_search import PopulationOptions, PopulationSearch
from simcouple_plugins.optimizers.parts.pending import PendingPoints
from simcouple_plugins.optimizers.parts.population import Population
from simcouple_plugins.optimizers.parts.variation import distinct_rows

_SIMPLEXES = 32  # Drawn at once, since most reflections leave the bounds in many dimensions.
_FLATTEST_SHAPE = 1.0  # Below it, a beta distribution piles up at its ends and has no peak.


class Crs2Options(PopulationOptions):
    """The options of `crs2`."""

    local_steps: int = Field(0, ge=0, le=1000)
    """How many points are sampled around each new best design. 4 makes the method CRS4."""


class Crs2(PopulationSearch):
    """Controlled random search: reflects random simplexes that hold the best design.

    Price (1983), "Global optimization by controlled random search". The local steps are those
    of Ali and Storey (1994), "Modified controlled random search algorithms". Where none of
    several reflections stays within the bounds, one is moved onto them.
    """

    Options = Crs2Options
    options: Crs2Options

    @property
    def parents(self) -> int:
        """The corners of a simplex: at least three, as two would only mirror the best design."""
        return max(self.space.dimension, 2) + 1

    def prepare(self) -> None:
        """Forget the local steps that an earlier population had earned."""
        super().prepare()
        self._reflections = PendingPoints[bool]()
        self._local_steps = 0

    def breed(self) -> Floats:
        """Reflect a simplex, unless a new best design has earned steps around it."""
        if self._local_steps:
            self._local_steps -= 1
            return self._near_best()
        return self._reflections.add(self.settle(self._reflection()), True)

    def observe(self, point: Floats, evaluation: Evaluation) -> None:
        """Replace the worst member by a better result. A reflection that is best earns steps."""
        member = Population.member(self.problem, point, evaluation)
        if self._reflections.pop(point) and member and member.dominates(self.population).all():
            self._local_steps = self.options.local_steps
        super().observe(point, evaluation)

    def _reflection(self) -> Floats:
        points, best, drawn = self.population.points, self.best, self.parents - 1
        others = np.delete(points, best, axis=0)
        corners = others[distinct_rows(len(others), _SIMPLEXES, drawn, self.rng)]
        centroids = (points[best] + corners[:, 1:].sum(axis=1)) / drawn
        trials = 2 * centroids - corners[:, 0]
        inside = trials[(trials == trials.clip(0, 1)).all(axis=1)]
        trial: Floats = next(filter(self.history.is_new, self.space.snap(inside)), trials[0])
        return trial

    def _near_best(self) -> Floats:
        """Draw from beta distributions around the best, as wide as the worst is far from it."""
        mean = self.population.points[self.best]
        deviation = np.abs(mean - self.population.points[self.worst])
        shape = mean * (1 - mean) / np.maximum(deviation, 1e-9) ** 2 - 1
        alpha, beta = np.maximum([shape * mean, shape * (1 - mean)], _FLATTEST_SHAPE)
        return np.asarray(self.rng.beta(alpha, beta))
