"""Models of runs that were made with other constants, such as a coarser mesh."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simcouple.problem.problem import Problem
from simcouple.search.columns import HUGE, Path
from simcouple.search.formulas import Rows
from simcouple.search.history import History
from simcouple.search.posterior import OutputPosterior, Posterior
from simcouple.search.space import Floats, Space, axis_labels

_MOST_ROWS = 150  # With 2 more for each axis, as many as a fit can afford.
_CROWDED = 0.005  # A run whose score is less lies too close to another to add anything.
_NEAR = 0.05  # Within this distance of the focus, no run is preferred, and no refit is needed.
_FIRST_FITS = 10  # A fit learns by one step, and these runs come all at once.
_FLOOR = 0.5  # A column that keeps its sign is taken to stay above this share of its least.


@dataclass(frozen=True)
class LowFidelityModel:
    """What a low-fidelity model says of today's points: its columns, and after them its goals."""

    outputs: OutputPosterior
    place: Callable[[Floats], Floats]
    known: Floats
    """The points that it was fitted to."""

    def __call__(self, points: Floats, chosen: Rows) -> Floats:
        """Predict the chosen values."""
        return self._at(self.place(points), chosen)

    def goals(self, points: Floats) -> Floats:
        """Predict the goals of its own problem."""
        return Posterior(self.outputs)(self.place(points))

    @property
    def places(self) -> dict[Path | str, slice]:
        """Where the values of each output and of each goal's formula stand."""
        return self.outputs.formulas.goal_places | self.outputs.formulas.places

    @cached_property
    def floors(self) -> Floats:
        """The least size to allow each value in a logarithm. NaN if it changes its sign."""
        values = self._at(self.known, None)
        low, high = values.min(axis=0), values.max(axis=0)
        return np.where(low * high > 0, _FLOOR * np.minimum(abs(low), abs(high)), np.nan)

    def _at(self, points: Floats, chosen: Rows | None) -> Floats:
        values = self.outputs(points)[0]
        if chosen is None or chosen.max() >= values.shape[1]:
            values = np.hstack([values, self.outputs.formulas(points, values)])
        values = np.nan_to_num(values if chosen is None else values[:, chosen])
        return np.asarray(values.clip(-HUGE, HUGE))


class LowFidelityRuns:
    """One group of such runs. Of thousands, it models those that matter from a given point."""

    def __init__(
        self,
        problem: Problem,
        space: Space,
        history: History,
        fit: Callable[[Rows], OutputPosterior],
    ) -> None:
        self._space, self._history, self._fit = space, history, fit
        self._start = space.encode(problem.middle)
        self._most = _MOST_ROWS + 2 * space.dimension
        self._focus = history.points[history.order[0]]
        self._rows = self._chosen()
        for _ in range(_FIRST_FITS):
            self._posterior = fit(self._rows)

    def seen_from(self, space: Space, focus: Floats | None = None) -> LowFidelityModel:
        """Return a model for the points of a space, which is most exact near one of them."""
        theirs = {label: axis for axis, label in enumerate(axis_labels(space.variables))}
        axes = np.array([theirs.get(label, -1) for label in axis_labels(self._space.variables)])

        def place(points: Floats) -> Floats:
            return np.where(axes < 0, self._start, points[..., axes])

        is_partial = len(self._rows) == self._most
        if is_partial and focus is not None and abs(place(focus) - self._focus).max() > _NEAR:
            self._focus = place(focus)
            self._rows = self._chosen()
            self._posterior = self._fit(self._rows)
        return LowFidelityModel(self._posterior, place, self._history.points[self._rows])

    def _chosen(self) -> Rows:
        """Choose runs one by one, by their gap to the chosen over their squared distance."""
        points = self._space.features(self._history.points)
        distances = np.linalg.norm(points - self._space.features(self._focus), axis=1)
        rows, gaps = [int(distances.argmin())], np.full(len(points), np.inf)
        while len(rows) < self._most:
            gaps = np.minimum(gaps, np.linalg.norm(points - points[rows[-1]], axis=1))
            if (scores := gaps / (distances + _NEAR) ** 2).max() < _CROWDED:
                break
            rows.append(int(scores.argmax()))
        return np.array(rows)
