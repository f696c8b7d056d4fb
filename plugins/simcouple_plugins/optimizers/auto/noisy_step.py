"""The steps around the best design once noise hides what a single run gains."""

import numpy as np

from simcouple import Problem
from simcouple.search import Estimates, Floats, History, NoiseModel, Space
from simcouple_plugins.optimizers.auto.acquisition import Acquisition
from simcouple_plugins.optimizers.auto.local_models import LocalModels
from simcouple_plugins.optimizers.auto.noisy_global_step import NoisyGlobalStep
from simcouple_plugins.optimizers.auto.ranking import Ranking
from simcouple_plugins.optimizers.parts import moves
from simcouple_plugins.optimizers.parts.acquisition_optimizer import (
    CANDIDATES,
    SAME,
    AcquisitionOptimizer,
)
from simcouple_plugins.optimizers.parts.sqp import FINE, HUGE

_REFIT = 1.03  # The models are fitted again when the history has grown by this factor.
_FIRST_STEPS = 4  # The first fit takes so many steps of learning.
_LUCK = 2.0  # So many deviations of the noise are added to a run that no model has judged yet.
_CLEAR_GAIN = 2.0  # The trust regions need no help while d + 4 runs gain so many deviations.
_FLAT = 0.01  # For an exact objective, this share of it stands in for a deviation.
# From 45% to 75% of the budget, the share of the runs that these steps take grows from 20% to all.
_SHARES = ((0.45, 0.75), (0.2, 1.0))
_GLOBAL_SHARE = 0.8  # Of the other runs, this share look for a better valley on the same models.
_EXPLOIT_SHARE = 0.1  # The share of the steps that go to the models' minimum.
_FINAL = 0.96  # After this share of the budget all do, for the answer must be a stored run.
_LEVELS = (1.0, 6.0)  # How many deviations above the minimum the other steps may go.
_CUSHION = 1.1  # A step keeps this many times the answer's margin, which moves with each fit.


class NoisyStep:
    """Ranks runs by a model, and samples where that model learns most about its minimum.

    Runs at the minimum say little of where it is. As in response surface methodology (Box and
    Wilson 1951), they are spread until the objective rises by a few deviations of the noise. So the
    region is a level set of the model, and cannot shrink below what the noise lets it resolve.
    """

    def __init__(
        self,
        problem: Problem,
        space: Space,
        history: History,
        local: LocalModels,
        budget: int | None,
        rng: np.random.Generator,
    ) -> None:
        self._problem, self._space, self._history = problem, space, history
        self._local, self._budget, self._rng = local, budget or np.inf, rng
        self._model = NoiseModel(problem, space, history, local.outputs)
        self._optimizer = AcquisitionOptimizer(space, history, rng)
        self._global_step = NoisyGlobalStep(space, history, local.outputs, rng)
        self._estimates: Estimates | None = None
        self._judged = np.empty((0, 0))
        """The goals of each row by the last model that took it in."""
        self._trail: list[int] = []

    @property
    def noisy(self) -> bool:
        """Whether the runs prove that there is noise."""
        return self._estimates is not None

    def ranking(self) -> Ranking:
        """Rank the runs by their estimates, or as measured if there is no noise."""
        problem, history, models = self._problem, self._history, self._local.outputs
        if self._estimates is None or self._judged.shape[1] != models.observed.shape[1]:
            return Ranking(problem, history, models)
        noise = self._estimates.noise
        goals = np.vstack([self._judged, models.observed[len(self._judged) :] + _LUCK * noise])
        return Ranking(problem, history, models, goals, float(noise[0]))

    def update(self) -> Ranking:
        """Measure the noise, fit the models if they are out of date, and rank the runs."""
        ranking = self.ranking()
        measured = self._model.measured(best := int(ranking.order[0]))
        grown = len(self._history) > _REFIT * len(self._judged) or self._progress > _FINAL
        if not measured.any():
            self._estimates = None
        elif not self.noisy or grown or self._judged.shape[1] != len(measured):
            self._fit(best, measured)
        else:
            return ranking
        return self.ranking()

    def step(self, ranking: Ranking) -> Floats | None:
        """Return a new point, or None if this run is better spent by the trust regions."""
        estimates, best, rng = self._estimates, int(ranking.order[0]), self._rng
        if estimates is None or not estimates.smoothed.any():
            return None
        self._trail.append(best)
        unit = estimates.noise[0] or _FLAT * ranking.scale(best)
        before = self._trail[-self._space.dimension - 4 :][0]
        final = self._progress > _FINAL
        gaining = ranking.gain(before, best) > _CLEAR_GAIN * unit
        early = self._progress < _SHARES[0][1]
        local = final or rng.random() < np.interp(self._progress, *_SHARES)
        if (gaining and early) or not (local or rng.random() < _GLOBAL_SHARE):
            return None
        centre = self._space.snap(self._history.points[best])
        unknown = np.vstack([self._history.points[len(self._judged) :], self._history.pending])
        failure = self._local.classifier.around(centre, self._local.outputs.flagged)
        acquisition = Acquisition(estimates.posterior, failure, 1, unknown)
        if not local:
            return self._global_step.step(acquisition, ranking)
        radius = self._radius(estimates, centre, unit)
        if final or rng.random() < _EXPLOIT_SHARE:
            return self._exploit(acquisition, estimates, centre, radius)
        return self._explore(acquisition, estimates, centre, radius, unit)

    @property
    def _progress(self) -> float:
        if self._budget == np.inf:
            return float(np.mean(_SHARES[0]))
        return (len(self._history.tried) + 1) / self._budget

    def _fit(self, row: int, measured: Floats) -> None:
        estimates = self._model.fit(row, measured, 1 if self.noisy else _FIRST_STEPS)
        observed = self._local.outputs.observed
        judged = observed + _LUCK * estimates.noise
        if self.noisy and self._judged.shape[1] == observed.shape[1]:
            judged[: len(self._judged)] = self._judged
        judged[estimates.rows] = estimates.cautious(len(self._problem.objectives))
        self._estimates, self._judged = estimates, judged

    def _radius(self, estimates: Estimates, centre: Floats, unit: float) -> float:
        """Return twice the distance within which most of the nearly best runs lie."""
        distances = np.abs(self._history.points[estimates.rows] - centre).max(axis=1)
        level = np.abs(estimates.values[:, 0] - estimates.values[0, 0]) < _LEVELS[1] * unit
        least = np.sort(distances)[: 2 * self._space.dimension + 8][-1]
        return float(min(2 * max(np.median(distances[level]), least / 2), 0.5))

    def _exploit(
        self, acquisition: Acquisition, estimates: Estimates, centre: Floats, radius: float
    ) -> Floats | None:
        """Go to the models' minimum among the designs that surely meet the constraints."""
        margins = _CUSHION * (estimates.cautious(1) - estimates.values)[0]

        def subproblem(points: Floats) -> Floats:
            values = acquisition(points)
            values[:, 1 : len(margins)] += margins[1:]
            return values

        optimizer, box = self._optimizer, moves.box(self._space, centre, radius)
        near = self._near(centre, radius)
        start = optimizer.best(subproblem, np.vstack([centre, near]))[0]
        found = np.vstack([optimizer.polish(subproblem, start, box, 1, FINE), near])
        best = optimizer.best(subproblem, optimizer.untried(found, SAME))
        return best[0] if len(best) else None

    def _explore(
        self,
        acquisition: Acquisition,
        estimates: Estimates,
        centre: Floats,
        radius: float,
        unit: float,
    ) -> Floats | None:
        """Go to where the models are least sure within a level set, as a G-optimal design does."""
        level = np.exp(self._rng.uniform(*np.log(_LEVELS)))
        noise, here = estimates.noise, acquisition.posterior(centre[None])[0]
        limits = np.maximum(here, 0) + level * noise
        limits[0] = here[0] + level * unit
        matters = estimates.smoothed & np.append(True, here[1:] > -_LEVELS[1] * noise[1:])
        weights = matters / (noise + 1 / HUGE)

        def subproblem(points: Floats) -> Floats:
            low, median, high = acquisition.believer.bounds(points, 1.0)
            widths = np.linalg.norm((high - low) * weights, axis=1)
            return np.column_stack([-widths, median - limits, acquisition.failure(points)])

        start = self._optimizer.breed(subproblem, self._near(centre, radius), [radius / 2], SAME)
        box = moves.box(self._space, centre, radius)
        return self._optimizer.finish(subproblem, start, box, SAME, 1)

    def _near(self, centre: Floats, radius: float) -> Floats:
        radii = radius * 10 ** self._rng.uniform(-1.5, 0, CANDIDATES)
        return moves.perturb(self._space, centre[None], radii, self._rng)
