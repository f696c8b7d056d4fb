"""The search for one best design, by trust regions and global steps."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from simcouple.search import Floats, History, Space
from simcouple_plugins.optimizers.auto.allocation import Allocation, reach_of
from simcouple_plugins.optimizers.auto.global_step import GlobalStep
from simcouple_plugins.optimizers.auto.local_models import LocalModels
from simcouple_plugins.optimizers.auto.local_step import LocalStep
from simcouple_plugins.optimizers.auto.ranking import Ranking
from simcouple_plugins.optimizers.auto.trust_region import TrustRegion
from simcouple_plugins.optimizers.parts.sqp import HUGE

_PRIMARY_RADIUS, _SECONDARY_RADIUS = 0.25, 0.12  # With more, the second would leave its valley.
_PAYING = 1e-2  # The primary region pays while d + 4 runs gain this share of the objective.
_CATCHING_UP = 0.1  # The secondary pays while they close this share of its gap to the primary.
_SAME_VALLEY = 0.08  # A secondary region this near to a better one would only repeat it.
_ESCAPE = 0.05  # A step this long may have crossed a ridge, however wide the region is.
_MOST_STARTS, _MOST_TESTED = 1000, 20  # These bound the cost of looking for a start.
_RESTARTS = 0.5  # Looking for a new secondary region costs a fit, and often finds none.


class Multistart:
    """A primary trust region around the best run, a secondary in another valley, global steps."""

    def __init__(
        self,
        space: Space,
        history: History,
        local: LocalModels,
        budget: int | None,
        rng: np.random.Generator,
        radius: float = _PRIMARY_RADIUS,
    ) -> None:
        self._space, self._history, self._local, self._rng = space, history, local, rng
        self._budget, self._radius = budget or np.inf, radius
        self._local_step = LocalStep(space, history, local, rng)
        self._global_step = GlobalStep(space, history, local, rng)
        self._allocation = Allocation()
        self._primary: TrustRegion | None = None
        self._secondary: TrustRegion | None = None
        self._spent: list[int] = []
        self._started: list[int] = []

    def step(self, ranking: Ranking) -> tuple[Floats | None, TrustRegion | None]:
        """Return a new point, and the region that is to observe its result."""
        primary, rng = self.primary(ranking), self._rng
        ending = len(self._history) > (1 - self._allocation.reserve) * self._budget
        missed = primary.trail[-1:] == [primary.row]
        pace = np.inf if ending else self._pace(primary, ranking)
        # A fit to many outputs converges in a few runs, so nothing else is worth one before that.
        reach = reach_of(self._space.dimension + max(self._local.outputs.cost_columns - 1, 0))
        arm = "primary" if primary.converged else self._allocation.choose(pace, missed, reach, rng)
        centre = self._space.snap(self._history.points[primary.row])
        if arm == "global" and pace > 1:
            # Where the models are good, as in a calibration, they see that it would be wasted.
            self._allocation.charge()
            if (point := self._global_step.step(centre, choosy=True)) is not None:
                return point, None
            arm = "primary"
        if arm == "primary":
            point = None if primary.converged else self._local_step.step(primary, ranking)
            if point is not None:
                return point, primary
            arm = self._allocation.choose_other(rng)
        if arm == "secondary":
            region = self.secondary(ranking)
            if region is None and not ending and rng.random() < _RESTARTS:
                region = self.restart(ranking)
            if region and (point := self._local_step.step(region, ranking)) is not None:
                return point, region
        self._allocation.charge()
        return self._global_step.step(centre), None

    def primary(self, ranking: Ranking) -> TrustRegion:
        """Return the region around the best run, whoever found that."""
        best = int(ranking.order[0])
        if self._primary is None:
            self._primary = self._region(best, self._radius)
        elif self._secondary and self._secondary.row == best != self._primary.row:
            self._spent.append(self._primary.row)
            self._primary, self._secondary = self._secondary, None
        elif self._primary.row != best:
            gain, length = ranking.gain(self._primary.row, best), self._primary.distance(best)
            far = length > min(self._primary.radius, _ESCAPE)
            if far and _PAYING * ranking.scale(best) < gain < np.inf:
                self._allocation.reward()
                self._global_step.reward(self._history.points[best])
            # A global step's length says little about the valley that it lands in.
            self._primary.move(best, min(length, _PRIMARY_RADIUS) / 4, ranking)
        return self._primary

    def secondary(self, ranking: Ranking) -> TrustRegion | None:
        """Return the region in another valley, unless it has nothing more to offer."""
        if region := self._secondary:
            # With longer steps it would leave its valley.
            region.radius = min(region.radius, 1.5 * _SECONDARY_RADIUS)
            known = [self.primary(ranking).row, *self._spent]
            better = [row for row in known if ranking.ranks[row] < ranking.ranks[region.row]]
            joined = any(region.distance(row) < _SAME_VALLEY for row in better)
            if joined or region.converged or self._pace(region, ranking) <= 1:
                self._spent.append(region.row)
                self._secondary = None
        return self._secondary

    def restart(self, ranking: Ranking) -> TrustRegion | None:
        """Start a secondary region at the best run that seems to lie in a valley of its own."""
        rows, points = self._isolated(ranking)[:_MOST_TESTED], self._history.points
        if len(rows):
            rows = rows[self._global_step.parted(points[rows], points[ranking.order[0]])]
        if len(rows):
            self._started.append(rows[0])
            self._secondary = self._region(int(rows[0]), _SECONDARY_RADIUS)
        return self._secondary

    def _region(self, row: int, radius: float) -> TrustRegion:
        return TrustRegion(self._history, row, radius, self._local.fork())

    def _pace(self, region: TrustRegion, ranking: Ranking) -> float:
        """Return what a region's last results gained, as a multiple of what pays."""
        window = self._space.dimension + 4
        if len(region.trail) < window:
            return np.inf
        behind = ranking.costs[region.row] - ranking.costs[ranking.order[0]]
        enough = max(_CATCHING_UP * behind, _PAYING * ranking.scale(region.row))
        return ranking.gain(region.trail[-window], region.row) / float(max(enough, 1 / HUGE))

    def _isolated(self, ranking: Ranking) -> NDArray[np.intp]:
        """Return the rows that are far from any better one, as a valley's bottom is, best first."""
        rows = ranking.order[:: len(ranking.order) // _MOST_STARTS + 1]
        points = self._space.features(self._history.points[rows])
        better = np.tri(len(rows), k=-1, dtype=bool)
        gaps = np.where(better, cdist(points, points), np.inf).min(axis=1)
        used = np.isin(rows, self._spent + self._started)
        gaps[np.isinf(gaps) | used | np.isinf(ranking.violations[rows])] = 0
        return np.asarray(rows[gaps > max(_SAME_VALLEY, 0.6 * np.sort(gaps)[-3:][0])])
