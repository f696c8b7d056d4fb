"""The search for a better valley where noise hides the small gains that a trust region needs."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from simcouple.search import Floats, History, OutputModels, Space
from simcouple_plugins.optimizers.auto.acquisition import Acquisition
from simcouple_plugins.optimizers.auto.ranking import Ranking
from simcouple_plugins.optimizers.parts import moves
from simcouple_plugins.optimizers.parts.acquisition_optimizer import (
    CANDIDATES,
    SAME,
    AcquisitionOptimizer,
)

# The share of the steps that may go anywhere. The others descend another valley.
_ANYWHERE = 0.25
_OPTIMISM = 1.5  # The standard deviations in the confidence bound of a step in another valley.
# Their range for a step anywhere. One smooth valley makes a model too sure of the rest.
_EXPLORATION = (2.0, 16.0)
_RADIUS = 0.2  # The reach of a step in another valley, and the least distance of one.
_RIDGE = 1.0  # The least rise that parts two valleys, in deviations of the noise.
_LEVEL = 3.0  # A valley within so many deviations of the best may be deeper, and is kept.
_PATIENCE = 2  # Any other is given up after so many times d + 4 steps in one place.
_WAYPOINTS = np.linspace(0, 0.8, 6)[:, None, None]  # Where a ridge is looked for.
_MOST_TESTED = _MOST_ROWS = 150  # These bound the cost of a step.


class NoisyGlobalStep:
    """Steps to the least lower confidence bound: anywhere, or near the best run of another valley.

    See Srinivas et al. (2010), "Gaussian Process Optimization in the Bandit Setting".
    """

    def __init__(
        self, space: Space, history: History, models: OutputModels, rng: np.random.Generator
    ) -> None:
        self._space, self._history, self._rng = space, history, rng
        self._models = models.fork(noisy=True)
        self._optimizer = AcquisitionOptimizer(space, history, rng)
        self._origins = np.empty((0, space.dimension))

    def step(self, acquisition: Acquisition, ranking: Ranking) -> Floats | None:
        """Return a new point, unless there is none to be found."""
        space, rng = self._space, self._rng
        centre = space.snap(self._history.points[ranking.order[0]])
        anywhere = rng.random() < _ANYWHERE
        origin = None if anywhere else self._other_valley(acquisition, ranking, centre)
        if origin is None:
            chosen = moves.choose_axes(space, CANDIDATES, rng.random((CANDIDATES, 1)) ** 2, rng)
            points = np.where(chosen, space.sample(CANDIDATES, rng), centre)
            box, radii = moves.box(space, centre, 1.0), [_RADIUS]
            optimism = np.exp(rng.uniform(*np.log(_EXPLORATION)))
        else:
            self._origins = np.vstack([self._origins[-_MOST_TESTED:], origin])
            acquisition = replace(
                acquisition, posterior=self._models.fit(self._own(origin, centre))
            )
            points = moves.perturb(space, origin[None], np.full(CANDIDATES, _RADIUS / 2), rng)
            box, radii = moves.box(space, origin, _RADIUS), []
            optimism = _OPTIMISM
        subproblem = acquisition.lower_confidence_bound(optimism)
        start = self._optimizer.breed(subproblem, points, radii, SAME)
        return self._optimizer.finish(subproblem, start, box, SAME, 1)

    def _own(self, origin: Floats, centre: Floats) -> NDArray[np.intp]:
        """Return the rows nearer to the origin, so that its valley has length scales of its own."""
        features = self._space.features
        own, other = cdist(features(np.array([origin, centre])), features(self._history.points))
        count = np.clip((own < other).sum(), 4 * len(centre) + 4, _MOST_ROWS)
        return np.asarray(np.lexsort((own, own >= other))[:count])

    def _other_valley(
        self, acquisition: Acquisition, ranking: Ranking, centre: Floats
    ) -> Floats | None:
        """Return the best run that a ridge parts from the centre, and that has not had its turn."""
        rows = ranking.order[np.isfinite(ranking.violations[ranking.order])]
        rows = rows[np.abs(self._history.points[rows] - centre).max(axis=1) > _RADIUS]
        rows = rows[:: len(rows) // _MOST_TESTED + 1]
        points = self._history.points[rows]
        tries = (cdist(points, self._origins, "chebyshev") < _RADIUS).sum(axis=1)
        gaps = np.abs(ranking.costs[rows] - ranking.costs[ranking.order[0]])
        as_deep = (gaps < _LEVEL * ranking.noise) & (ranking.violations[rows] == 0)
        if not len(points := points[as_deep | (tries < _PATIENCE * (len(centre) + 4))]):
            return None
        ways = self._space.snap(points + _WAYPOINTS * (centre - points))
        values = acquisition(ways.reshape(-1, len(centre))).reshape(*ways.shape[:2], -1)
        higher = values[1:, :, 0] > values[0, :, 0] + _RIDGE * ranking.noise
        barred = (values[1:, :, 1:] > values[0, :, 1:].clip(min=0)).any(axis=2)
        parted = points[(higher | barred).any(axis=0)]
        return parted[0] if len(parted) else None
