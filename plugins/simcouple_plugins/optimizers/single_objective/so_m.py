"""SO-M: surrogate optimization with a mixture of models."""

import math
from typing import Any, Literal

import numpy as np
from pydantic import Field

from simcouple.search import Floats, SurrogateChoice
from simcouple_plugins.optimizers.bases.surface_search import SurfaceOptions, SurfaceSearch
from simcouple_plugins.optimizers.parts.dense_areas import clusters, dense_areas
from simcouple_plugins.optimizers.parts.initial import Sampling, maximin_latin_hypercube
from simcouple_plugins.optimizers.parts.inner_search import Score, accelerated_search, evolve
from simcouple_plugins.optimizers.parts.targets import DEPTHS, Depths, log_bumpiness, target_values

_WILD = 0.1  # Holmström et al. (2008): the surface dips this share below the best value.
_AREA_PENALTY = math.log(100)  # So a point a hundred times less bumpy is taken wherever it lies.
_DENSE_GAP = 0.05  # d*: designs closer than this, with every range as 1, count as crowded.
_CROWD = 6  # A cluster with more crowded designs than this is a densely sampled area.
_GAP = 1e-4  # The least distance between two designs.
_STARTS, _ROUNDS = 6, 60
_GEOMETRY = SurrogateChoice("rbf")


class SoMOptions(SurfaceOptions):
    """The options of `so-m`."""

    surrogate: SurrogateChoice = SurrogateChoice("mixture")
    """The model: a surrogate's name, or a table with `plugin` and its options."""
    initial: int | None = Field(None, ge=2, le=100_000)
    """How many designs come before the first model: d + 2 for d variables unless given."""
    strategy: Literal["A", "B"] = "A"
    """A tries the surface's minimum when the surface fluctuates wildly, and B in every round."""
    targets: Depths = DEPTHS
    """How far each target lies below the model's minimum, in ranges of the objective."""
    sites: int = Field(3, ge=1)
    """Into how many clusters the targets' points fall. The best of each is simulated."""


class SoM(SurfaceSearch):
    """SO-M: aims at target values on a mixture of surrogates, for up to about six variables.

    Müller (2012), "Surrogate Model Algorithms for Computationally Expensive Black-Box Global
    Optimization Problems", algorithm 3. The default is its version 2, and the mixture's option
    `select = "single"` gives version 3; version 1, which did worst, is left out. The thesis does
    not give its auxiliary function or thresholds. Here it is Gutmann's bumpiness, of the
    mixture's prediction with a cubic RBF's μ, and each round without a gain changes the phase.
    """

    Options = SoMOptions
    options: SoMOptions

    def initial_design(self) -> tuple[int, Sampling]:
        """Start with one more design than a linear model needs, for the cross-validation."""
        return self.space.dimension + 2, maximin_latin_hypercube

    def prepare(self) -> None:
        """Start in the global phase."""
        super().prepare()
        self._sites: list[Floats] = []
        self._local = False
        self._record = math.inf

    def infill(self) -> Floats:
        """Give the round's next site, or failing that the point farthest from all others."""
        self._sites = self._sites or self._round()
        clearance = self.clearance()
        while self._sites:
            if clearance((site := self._sites.pop())[None])[0] > _GAP:
                return site
        return evolve(lambda x: -clearance(x), self.space, self.best[None], self.rng)

    def _round(self) -> list[Floats]:
        costs = self.history.costs[:, 0]
        record = costs[self.history.order[0]]
        self._local ^= bool(record >= self._record)
        self._record = record
        surface = self.fit(costs)
        starts = np.vstack([self.best, self.space.sample(_STARTS, self.rng)])
        ends, values = accelerated_search(surface, self.space, starts, _ROUNDS, self.rng)
        lowest = ends[values.argmin()]
        wild = values.min() < record - _WILD * abs(record)
        if wild and self.guarded(surface, _GAP)(lowest[None])[0] < math.inf:
            return [lowest]
        targets = target_values(values.min(), costs, np.array(self.options.targets))
        sites = self._aim(surface, targets, lowest)
        return [*sites, lowest] if self.options.strategy == "B" else sites

    def _aim(self, surface: Score, targets: Floats, lowest: Floats) -> list[Floats]:
        """Minimize the auxiliary function for each target, and keep the best of each cluster."""
        starts = self.space.sample(len(targets) * _STARTS, self.rng)
        starts[::_STARTS] = lowest
        score = self.guarded(self._auxiliary(surface, targets.repeat(_STARTS)), _GAP)
        ends, scores = accelerated_search(score, self.space, starts, _ROUNDS, self.rng)
        winners = scores.reshape(-1, _STARTS).argmin(axis=1) + np.arange(0, len(starts), _STARTS)
        ends, scores = ends[winners], scores[winners]
        groups = clusters(ends, self.options.sites, self.rng)
        return [ends[rows[scores[rows].argmin()]] for rows in groups]

    def _auxiliary(self, surface: Score, targets: Floats) -> Score:
        """Return the bumpiness, penalized within dense areas, or outside them in a local phase."""
        tried, features = self.history.tried, self.space.features
        geometry: Any = _GEOMETRY.fit(features(tried), np.zeros(len(tried)), self.rng)
        is_dense = dense_areas(self.history.points, _DENSE_GAP, _CROWD, self.rng)

        def auxiliary(points: Floats) -> Floats:
            bumpiness = log_bumpiness(
                surface(points), geometry.deviation(features(points)), targets
            )
            return np.asarray(bumpiness + _AREA_PENALTY * (is_dense(points) != self._local))

        return auxiliary
