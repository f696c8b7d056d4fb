"""Methods that choose each design on a response surface."""

import abc
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from simcouple import Evaluation, Options, Supports
from simcouple.search import Floats, Model, Searcher, SupportsRefit, SurrogateChoice
from simcouple_plugins.optimizers.parts.admissible import admissible
from simcouple_plugins.optimizers.parts.candidates import weighted_score
from simcouple_plugins.optimizers.parts.distances import nearest
from simcouple_plugins.optimizers.parts.feasibility import FeasibilityClassifier
from simcouple_plugins.optimizers.parts.initial import (
    InitialDesign,
    Sampling,
    symmetric_latin_hypercube,
)
from simcouple_plugins.optimizers.parts.inner_search import Score
from simcouple_plugins.optimizers.parts.moves import dds_neighbours

_LOST_KEPT = 300  # Skipping is free, so there may be more such designs than is worth keeping.
_SAME_POINT = 1e-7
_FOOTHOLD_RADIUS = 0.2


class SurfaceOptions(Options):
    """What every method with a response surface takes."""

    surrogate: SurrogateChoice = SurrogateChoice("rbf")
    """The model: a surrogate's name, or a table with `plugin` and its options."""
    initial: int | None = Field(None, ge=2, le=100_000)
    """How many designs come before the first model: 2(d + 1) for d variables unless given."""
    retune: float = Field(0.15, ge=0)
    """The share by which the history grows before a model's hyperparameters, or a mixture's
    weights, are chosen again. With 0 they are chosen at every step, which is slow."""


class CandidateOptions(SurfaceOptions):
    """What every method that scores candidates takes."""

    candidates: int = Field(100, ge=1, le=10_000)
    """How many candidates each group holds, for each variable."""


class SurfaceSearch(Searcher):
    """Evaluates an initial design, and then what `infill` picks on a model of the results.

    Designs that failed or were skipped have no value, so no model sees them. Instead, a point
    is ruled out if a classifier expects it to be one of those.
    """

    supports: ClassVar[Supports] = Supports(discrete=True)
    options: SurfaceOptions

    @abc.abstractmethod
    def infill(self) -> Floats:
        """Return the point to try next, given enough results for a model."""

    def initial_design(self) -> tuple[int, Sampling]:
        """Return the usual size of the initial design, and how it is drawn."""
        return 2 * (self.space.dimension + 1), symmetric_latin_hypercube

    def prepare(self) -> None:
        """Set up the initial design."""
        size, sampling = self.initial_design()
        self._initial = InitialDesign(self.space, self.options.initial or size, self.rng, sampling)
        self._tuned: Model | None = None
        self._tuned_shape: tuple[int, ...] = (0,)
        self._lost = np.empty((0, self.space.dimension))
        self._least_skipped: tuple[float, Floats] | None = None
        self._told = 0

    def observe(self, point: Floats, evaluation: Evaluation) -> None:
        """Count the results, and keep the latest designs that failed or were skipped."""
        self._told += evaluation.variables in self.problem
        if evaluation.status != "ok":
            self._lost = np.vstack([self._lost[-_LOST_KEPT:], point])
        least = self._least_skipped[0] if self._least_skipped else np.inf
        if evaluation.skipped and evaluation.violation <= least:
            self._least_skipped = evaluation.violation, point

    def propose(self) -> Floats:
        """Go through the initial design, gather enough results for a model, then use it."""
        if (point := self._initial.next(self._told + len(self.history.pending))) is not None:
            return point
        if len(self.history) < min(self.space.dimension + 1, self._initial.size):
            return self._foothold()
        return self.infill()

    @property
    def step(self) -> int:
        """How many designs have followed the initial ones, so that a resumed cycle goes on."""
        return max(self._told + len(self.history.pending) - self._initial.size, 0)

    @property
    def best(self) -> Floats:
        """The best point so far, by the feasibility rules."""
        return self.space.snap(self.history.points[self.history.order[0]])

    def fit(self, values: Floats) -> Score:
        """Return a model of one value, or one row of values, for each of the history's rows."""
        model = self._model(self.space.features(self.history.points), values)
        return lambda points: model(self.space.features(points))

    def fit_with_error(self, values: Floats) -> tuple[Score, Score]:
        """Return a model's predictions and deviations, as if it were right about pending designs.

        That leaves no uncertainty at those, so the next design goes elsewhere: the "kriging
        believer" of Ginsbourger, Le Riche and Carraro (2010).
        """
        features = self.space.features
        sites, pending = features(self.history.points), features(self.history.pending)
        model: Any = self._model(sites, values)
        if len(pending):
            believed = np.concatenate([values, model(pending)])
            model = self._model(np.vstack([sites, pending]), believed)
        return lambda x: model(features(x)), lambda x: model.deviation(features(x))

    def clearance(self) -> Score:
        """Return the distance from points to the designs tried: 0 for one that is ruled out."""
        features = self.space.features
        known = features(self.history.tried)
        succeeds = FeasibilityClassifier(self.space, self.history).overall(self._lost)

        def measure(points: Floats) -> Floats:
            distance = nearest(features(points), known)[1]
            viable = succeeds(points) & (distance > _SAME_POINT)
            return np.where(viable & admissible(self.problem, self.space, points), distance, 0.0)

        return measure

    def guarded(self, score: Score, gap: float = 0.0) -> Score:
        """Return a score that is infinite where a point is ruled out or within a gap of another."""
        clearance = self.clearance()
        return lambda points: np.where(clearance(points) > gap, score(points), np.inf)

    def best_candidate(self, candidates: Floats, model: Score, distance_weight: float) -> Floats:
        """Return the candidate of best score that is not ruled out, or else a random point."""
        distances = self.clearance()(candidates)
        if not distances.any():
            return np.asarray(self.space.sample(1, self.rng)[0])
        candidates, distances = candidates[distances > 0], distances[distances > 0]
        scores = weighted_score(model(candidates), distances, distance_weight)
        return np.asarray(candidates[scores.argmin()])

    def _model(self, sites: Floats, values: Floats) -> Model:
        """Fit the surrogate. Its hyperparameters are kept until the data has grown by `retune`."""
        grown = len(values) > (1 + self.options.retune) * self._tuned_shape[0]
        same_outputs = values.shape[1:] == self._tuned_shape[1:]
        if same_outputs and not grown and isinstance(self._tuned, SupportsRefit):
            return self._tuned.refit(sites, values)
        self._tuned = self.options.surrogate.fit(sites, values, self.rng)
        self._tuned_shape = values.shape
        return self._tuned

    def _foothold(self) -> Floats:
        """Look near a design that could be simulated, or else near the one that came closest."""
        if len(self.history) and self._least_skipped:
            origin = self.history.points[self.rng.integers(len(self.history.points))]
        elif self._least_skipped:
            origin = self._least_skipped[1]
        else:
            return np.asarray(self.space.sample(1, self.rng)[0])
        chance = self.rng.random()
        return np.asarray(
            dds_neighbours(self.space, origin, 1, chance, _FOOTHOLD_RADIUS, self.rng)[0]
        )
