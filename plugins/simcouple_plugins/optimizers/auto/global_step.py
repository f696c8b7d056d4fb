"""The search for a better valley than the best design's."""

import numpy as np
from numpy.typing import NDArray

from simcouple.search import Floats, History, Space
from simcouple_plugins.optimizers.auto.acquisition import Acquisition
from simcouple_plugins.optimizers.auto.local_models import LocalModels
from simcouple_plugins.optimizers.parts import moves
from simcouple_plugins.optimizers.parts.acquisition_optimizer import (
    CANDIDATES,
    AcquisitionOptimizer,
)
from simcouple_plugins.optimizers.parts.sqp import HUGE, Subproblem

# The radii of the steps from the best design, as powers of ten. The last kind goes anywhere.
_RADII = ((-2.0, -1.3), (-1.3, -0.7), (-0.7, 0.0), (0.0, 0.0))
_TARGETS = (-2.0, -0.5)  # The gain to aim at, as a power of ten of the typical change.
_PROMISING, _HOPELESS = 1.5, 4.0  # Scores: how many standard deviations away that gain is.
# A kind of step has the odds (1 + _REWARD * its escapes) * (1 + its last score)**-_AVERSION.
_AVERSION, _REWARD = 1.5, 3.0
_COORDINATE_BOOST = 6.0  # A factor on the odds of a coordinate step, which keeps the other axes.
_TRIES = 3.0  # That factor halves after so many tries for each variable from one place.
_COORDINATE_RADIUS = 0.2  # The scale of the models for a coordinate step.
_LEAST_LENGTH = 0.05  # Shorter steps are the trust region's work.
_GAPS = (-1.7, -1.0)  # What they keep from tried points, as powers of ten.
_DIGITS = 9  # A point comes back from its design the same to so many digits.
_WAYPOINTS = np.linspace(0, 0.8, 9)  # Where a ridge is looked for, on the way to the best run.


class GlobalStep:
    """Steps to where a clear gain is likeliest, on models that skip detail finer than the step.

    This is the probability of improvement under several targets, which Jones (2001) favours in
    "A Taxonomy of Global Optimization Methods Based on Response Surfaces".
    """

    def __init__(
        self, space: Space, history: History, local: LocalModels, rng: np.random.Generator
    ) -> None:
        self._space, self._local, self._rng = space, local, rng
        self._optimizer = AcquisitionOptimizer(space, history, rng)
        self._short, self._long = local.fork(), local.fork()
        self._scores, self._wins = np.zeros((2, len(_RADII) + 1))
        self._kinds: dict[bytes, int] = {}
        self._origin, self._tries = np.full(space.dimension, np.inf), 0

    def step(self, centre: Floats, choosy: bool = False) -> Floats | None:
        """Return a new point, some way from the best one. If choosy, only a promising one."""
        kind = self._kind(centre)
        radial = kind < len(_RADII)
        if radial:
            point, subproblem = self._radial_step(centre, kind)
        else:
            point, subproblem = self._coordinate_step(centre)
        score = _HOPELESS if point is None else subproblem(point[None])[0, 0]
        self._scores[kind] = np.clip(score, 0, _HOPELESS)
        if choosy and score > _PROMISING:
            return None
        if point is None:
            return None if radial else self._radial_step(centre, len(_RADII) - 1)[0]
        self._kinds[point.round(_DIGITS).tobytes()] = kind
        return point

    def reward(self, point: Floats) -> None:
        """Favour the kind of step that gave this point."""
        if (kind := self._kinds.get(point.round(_DIGITS).tobytes())) is not None:
            self._wins[kind] += 1

    def _kind(self, centre: Floats) -> int:
        """Draw one of the radii, or after those a coordinate step, by its promise and its wins."""
        if np.abs(centre - self._origin).max() > _LEAST_LENGTH:
            self._origin, self._tries = centre, 0
        odds = (1 + _REWARD * self._wins) * (1 + self._scores) ** -_AVERSION
        odds[-1] *= _COORDINATE_BOOST / (1 + (self._tries / _TRIES / len(centre)) ** 2)
        kind = int(self._rng.choice(len(odds), p=odds / odds.sum()))
        self._tries += kind == len(_RADII)
        return kind

    def _coordinate_step(self, centre: Floats) -> tuple[Floats | None, Subproblem]:
        """Move one variable to anywhere in its range, as DYCORS does late in its search.

        The models choose among a random few, or one that they think idle would never be tried.
        See Regis and Shoemaker (2013).
        """
        space, rng = self._space, self._rng
        acquisition = self._local.around(centre, _COORDINATE_RADIUS, self._long, coarse=True)
        among = moves.choose_axes(space, 1, space.dimension ** -rng.random(), rng)[0]
        chosen = moves.choose_axes(space, CANDIDATES, 0.0, rng, among)
        points = np.where(chosen, space.sample(CANDIDATES, rng), centre)
        subproblem = self._improvement(acquisition, centre, points)
        far = np.abs(points - centre).max(axis=1) > _LEAST_LENGTH
        gap = 10 ** rng.uniform(*_GAPS)
        found = self._optimizer.breed(subproblem, points[far], [], gap, acquisition.objectives)
        return found[0] if len(found) else None, subproblem

    def _radial_step(self, centre: Floats, kind: int) -> tuple[Floats | None, Subproblem]:
        """Move any of the variables, within one of the radii."""
        space, rng = self._space, self._rng
        radius = max(10 ** rng.uniform(*_RADII[kind]), 1 / space.counts.max())
        acquisition = self._local.around(
            centre, radius, self._long if radius > 0.1 else self._short, coarse=True
        )
        if kind == len(_RADII) - 1:
            points, gap = space.sample(CANDIDATES, rng), _LEAST_LENGTH
        else:
            points = moves.perturb(space, centre[None], np.full(CANDIDATES, radius), rng)
            gap = radius / 5
        subproblem, count = self._improvement(acquisition, centre, points), acquisition.objectives
        start = self._optimizer.breed(subproblem, points, [radius], gap, count)
        box = moves.box(space, start[0] if len(start) else centre, 2 * gap)
        return self._optimizer.finish(subproblem, start, box, gap, count), subproblem

    def _improvement(self, acquisition: Acquisition, centre: Floats, points: Floats) -> Subproblem:
        """Aim below the centre's cost, by a share of how much these points differ from it."""
        values = acquisition(np.vstack([centre, points[::4]]))
        costs = values[:, : acquisition.objectives].clip(-HUGE, HUGE)
        typical = np.median(np.abs(costs - costs[0]), axis=0)
        gain = 10 ** self._rng.uniform(*_TARGETS) * typical
        return acquisition.improvement_score(costs[0] - gain, gain / 100 + 1 / HUGE)

    def parted(self, points: Floats, bottom: Floats) -> NDArray[np.bool_]:
        """Tell for each point whether the models see a ridge between it and a valley's bottom."""
        acquisition = self._local.around(bottom, 1.0, self._long, coarse=True)
        ways = self._space.snap(points + _WAYPOINTS[:, None, None] * (bottom - points))
        values = acquisition(ways.reshape(-1, len(bottom))).reshape(*ways.shape[:2], -1)
        values[..., acquisition.objectives :] = values[..., acquisition.objectives :].clip(min=0)
        return np.asarray((values[1:] > values[0]).any(axis=(0, 2)))
