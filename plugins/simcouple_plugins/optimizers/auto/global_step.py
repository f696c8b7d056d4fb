"""The search for a better valley than the best design's."""

import numpy as np
from numpy.typing import NDArray

from simcouple.search import Floats, History, Space
from simcouple_plugins.optimizers.auto.local_models import LocalModels
from simcouple_plugins.optimizers.parts import moves
from simcouple_plugins.optimizers.parts.acquisition_optimizer import AcquisitionOptimizer
from simcouple_plugins.optimizers.parts.sqp import HUGE

# The radii of the leaps from the best design, as powers of ten. The last kind goes anywhere.
_RADII = ((-2.0, -1.3), (-1.3, -0.7), (-0.7, 0.0), (0.0, 0.0))
_AMBITIONS = (-2.0, -0.5)  # The gain to aim at, as a power of ten of the typical change.
_HOPELESS = 4.0  # In standard deviations.
_CANDIDATES = 200
_WAYPOINTS = np.linspace(0, 0.8, 9)


class GlobalStep:
    """Leaps to where a clear gain is likeliest, on models that skip detail finer than the leap.

    This is the probability of improvement under several targets, which Jones (2001) favours in
    "A Taxonomy of Global Optimization Methods Based on Response Surfaces".
    """

    def __init__(
        self, space: Space, history: History, local: LocalModels, rng: np.random.Generator
    ) -> None:
        self._space, self._local, self._rng = space, local, rng
        self._optimizer = AcquisitionOptimizer(space, history, rng)
        self._short, self._long = local.fork(), local.fork()
        self._doubts = np.zeros(len(_RADII))

    def step(self, centre: Floats) -> Floats | None:
        """Return a new point. A kind of leap is drawn less often the more hopeless its last was."""
        space, rng, weights = self._space, self._rng, (1 + self._doubts) ** -1.5
        kind = rng.choice(len(_RADII), p=weights / weights.sum())
        radius = max(10 ** rng.uniform(*_RADII[kind]), 1 / space.counts.max())
        acquisition = self._local.around(
            centre, radius, self._long if radius > 0.1 else self._short, coarse=True
        )
        if kind == len(_RADII) - 1:
            points, gap = space.sample(_CANDIDATES, rng), 0.05
        else:
            points = moves.perturb(space, centre[None], np.full(_CANDIDATES, radius), rng)
            gap = radius / 5
        count = acquisition.objectives
        costs = acquisition(np.vstack([centre, points[::4]]))[:, :count].clip(-HUGE, HUGE)
        gain = 10 ** rng.uniform(*_AMBITIONS) * np.median(np.abs(costs - costs[0]), axis=0)
        goals = acquisition.improvement_score(costs[0] - gain, gain / 100 + 1 / HUGE)
        start = self._optimizer.breed(goals, points, [radius], gap, count)
        box = moves.box(space, start[0] if len(start) else centre, 2 * gap)
        point = self._optimizer.finish(goals, start, box, gap, count)
        doubt = _HOPELESS if point is None else goals(point[None])[0, 0]
        self._doubts[kind] = np.clip(doubt, 0, _HOPELESS)
        return point

    def parted(self, points: Floats, bottom: Floats) -> NDArray[np.bool_]:
        """Tell for each point whether the models see a ridge between it and a valley's bottom."""
        acquisition = self._local.around(bottom, 1.0, self._long, coarse=True)
        ways = self._space.snap(points + _WAYPOINTS[:, None, None] * (bottom - points))
        goals = acquisition(ways.reshape(-1, len(bottom))).reshape(*ways.shape[:2], -1)
        goals[..., acquisition.objectives :] = goals[..., acquisition.objectives :].clip(min=0)
        return np.asarray((goals[1:] > goals[0]).any(axis=(0, 2)))
