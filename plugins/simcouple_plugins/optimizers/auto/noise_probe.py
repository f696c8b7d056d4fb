"""Finds out whether a simulator is noisy, by running nearly the same design again."""

import numpy as np
from numpy.typing import NDArray

from simcouple import Evaluation
from simcouple.search import Floats, History, OutputModels, Space
from simcouple_plugins.optimizers.auto.ranking import Ranking
from simcouple_plugins.optimizers.parts.pending import PendingPoints

_STEPS = (1e-6, 1.5e-5, 2.2e-4)  # In ranges. A longer one is for decks that print few digits.
_MOST_PROBES = 6  # Four are enough as evidence, unless two happen to agree.
_STRAIGHT = 0.01  # Three results that bend by less than this share of a step lie on a slope.
_EARLIEST = 2  # The first test waits for so many times d + 4 runs.
_LATEST = 0.3  # Before this share of the budget, it also waits for d + 4 runs without a gain.
_BACKOFF = (1.5, 4.0)  # How much the history must grow after a screening, and after a probe.
_ROWS, _FITS = 60, 3  # To how many runs the screening model is fitted, and how many times.
_EXACT = 1e-3  # A residual or a difference below this share of the goals' scatter is no noise.


class NoiseProbe:
    """Repeats the best design a hair's breadth away, since a study runs no design twice.

    It costs a noiseless study a run or two each time its history has grown fourfold, and none if a
    model fits the runs exactly.
    """

    def __init__(
        self,
        space: Space,
        history: History,
        models: OutputModels,
        budget: int | None,
        rng: np.random.Generator,
    ) -> None:
        self._space, self._history, self._models, self._rng = space, history, models, rng
        self._window, self._budget = space.dimension + 4, budget or np.inf
        self._due: float = _EARLIEST * self._window
        self._row_of, self._signs = PendingPoints[int](), np.ones(space.dimension)
        self._first = np.empty(0)
        self._row, self._sent, self._allowed, self._steps = 0, 0, 0, list(_STEPS)

    def step(self, ranking: Ranking) -> Floats | None:
        """Return the next point of a test, if one is under way or due at the best row."""
        if self._sent >= self._allowed and not self._begin(int(ranking.order[0])):
            return None
        self._sent += 1
        centre = self._space.snap(self._history.points[self._row])
        offset = self._sent * self._steps[0] * self._signs * ~self._space.discrete
        point = centre + np.where(np.abs(centre + offset - 0.5) > 0.5, -offset, offset)
        return self._row_of.add(point, self._row) if self._history.is_new(point) else None

    def observe(self, point: Floats, evaluation: Evaluation) -> None:
        """Go on with a test whose first result differs, unless the second is in line with it."""
        if (row := self._row_of.pop(point)) is None or self._allowed > 2:
            return
        observed = self._models.observed
        if evaluation.status != "ok":
            self._due = len(self._history) + self._window
        elif evaluation.id is None and evaluation.started and self._steps[1:]:
            self._sent, self._allowed, self._steps = 0, 1, self._steps[1:]
        elif self._allowed == 1:
            self._first = observed[-1] - observed[row]
            self._allowed += bool((np.abs(self._first) > self._negligible(row)).any())
        elif len(self._first) == observed.shape[1]:
            bend = np.abs(observed[-1] - observed[row] - 2 * self._first)
            if (bend > self._negligible(row) + _STRAIGHT * np.abs(self._first)).any():
                self._allowed = _MOST_PROBES

    def _begin(self, best: int) -> bool:
        history, count = self._history, len(self._history)
        stalled = count - best > self._window or count > _LATEST * self._budget
        if count < self._due or not stalled or self._space.discrete.all():
            return False
        if history.evaluations[best].replications:  # They tell more than a probe would.
            return False
        exact = self._fits_exactly(best)
        self._due = _BACKOFF[not exact] * count
        if exact:
            return False
        self._row, self._sent, self._allowed = best, 0, 1
        self._signs = self._rng.choice(np.array([-1.0, 1.0]), self._space.dimension)
        return True

    def _fits_exactly(self, row: int) -> bool:
        """Tell whether even a model that expects noise finds none around a row."""
        models, rows = self._models.fork(noisy=True), self._near(row)
        posterior = [models.fit(rows) for _ in range(_FITS)][-1]
        residuals = np.abs(posterior(self._history.points[rows]) - models.observed[rows])
        return bool((np.median(residuals, axis=0) <= self._negligible(row)).all())

    def _negligible(self, row: int) -> Floats:
        near = self._models.observed[self._near(row)]
        return np.asarray(_EXACT * np.quantile(np.abs(near - near[0]), 0.5, axis=0))

    def _near(self, row: int) -> NDArray[np.intp]:
        points = self._space.features(self._history.points)
        distances: Floats = np.linalg.norm(points - points[row], axis=1)
        return distances.argsort(kind="stable")[:_ROWS]
