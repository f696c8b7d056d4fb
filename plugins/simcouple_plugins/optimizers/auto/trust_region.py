"""The state of one local search."""

from dataclasses import dataclass, field

import numpy as np

from simcouple.search import History, OutputModels
from simcouple_plugins.optimizers.auto.ranking import Ranking

# The least and most standard deviations that a step keeps from each constraint. The more
# constraints are active, the wider a margin it takes for all to hold.
CAUTIONS = (0.7, 4.0)
_CAUTION_FACTOR = 1.3  # Each result scales the margin by it, as in SACOBRA (Bagheri et al. 2017).
_RADII = (1e-7, 0.5)  # Below the first, rounding rules. The second covers the whole space.
# With d axes, the radius halves after d misses, and beyond _PATIENCE axes after
# sqrt(_PATIENCE * d). Else it would stay too wide for the models all budget long.
_PATIENCE = 12
_MOST_IDLE = 3  # A region has converged after so many steps without promise, or d / 3 if more.
_IDLE_SHRINK = 0.4  # Each third of those steps shrinks it by this, to look closer.
_GAIN_SHRINK = 0.9  # A short step that gains shrinks it by this at most.


@dataclass(eq=False)
class TrustRegion:
    """A box around the best run of a local search, which grows with gains and shrinks with misses.

    See Eriksson et al. (2019), "Scalable Global Optimization via Local Bayesian Optimization".
    """

    history: History
    row: int
    radius: float
    models: OutputModels
    exploiting: bool = True
    """Whether its next step should go to the models' minimum, or test where they are unsure."""
    caution: float = CAUTIONS[0]
    """How many standard deviations an exploiting step keeps from each constraint."""
    idle: int = 0
    """How many times in a row the models have seen nothing to gain."""
    trail: list[int] = field(default_factory=list)
    """Its best row before each of its results."""

    @property
    def converged(self) -> bool:
        """Whether it has nothing more to offer."""
        return self.idle >= self._most_idle or self.radius < _RADII[0]

    def distance(self, row: int) -> float:
        """Return how far a run is from its centre, along the axis on which that is farthest."""
        return float(np.abs(self.history.points[row] - self.history.points[self.row]).max())

    def rest(self) -> None:
        """Note that the models see nothing to gain, and look closer."""
        self.idle += 1
        self.radius *= _IDLE_SHRINK ** (_MOST_IDLE / self._most_idle)

    def move(self, row: int, step: float, ranking: Ranking) -> None:
        """Centre it on a better row, with room for twice the step that led there."""
        if ranking.gain(self.row, row) > max(ranking.tolerance(row), 0.0):
            self.idle = 0
        self.row, self.exploiting = row, True
        self.radius = min(
            max(max(self._shrinkage, _GAIN_SHRINK) * self.radius, 2 * step),
            _RADII[1],
        )

    def observe(self, row: int | None, ranking: Ranking) -> None:
        """Move or shrink it after a step that gave this row, or failed."""
        self.trail.append(self.row)
        if row is not None and not self.exploiting:  # So the step exploited.
            factor = _CAUTION_FACTOR
            change = factor if ranking.violations[row] > 0 else 1 / factor
            self.caution = float(np.clip(change * self.caution, *CAUTIONS))
        if row is not None and ranking.ranks[row] < ranking.ranks[self.row]:
            self.move(row, self.distance(row), ranking)
        elif row is None or not 0 < ranking.gain(row, self.row) < 3 * ranking.noise:
            self.radius *= self._shrinkage

    @property
    def _most_idle(self) -> float:
        return float(max(_MOST_IDLE, self.history.points.shape[1] / 3))

    @property
    def _shrinkage(self) -> float:
        axes = self.history.points.shape[1]
        return float(0.5 ** (1 / np.clip(np.sqrt(_PATIENCE * axes), 2, max(axes, 2))))
