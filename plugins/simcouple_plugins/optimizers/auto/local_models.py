"""Models of the runs near a point, so that a long history costs little more than a short one."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from simcouple import Problem
from simcouple.search import Floats, History, OutputModels, Space
from simcouple_plugins.optimizers.auto.acquisition import Acquisition
from simcouple_plugins.optimizers.parts.feasibility import FeasibilityClassifier

_RUNS_PER_AXIS = 10  # With d axes, a fit gets _RUNS_PER_AXIS * (d + 2) runs.
_MOST_RUNS = (130, 2)  # It gets at most 130 + 2d, as its cost is cubic.
_REACH = 30.0  # Runs farther away than this many radii are left out, if enough others are near.
_CROWDED = 0.1  # One run stands for all within this share of the scale, which would add nothing.


class LocalModels:
    """Chooses the runs that matter around a point, and fits models of outputs and failures."""

    def __init__(self, problem: Problem, space: Space, history: History) -> None:
        self._space, self._history, self._objectives = space, history, len(problem.objectives)
        self.outputs = OutputModels(problem, space, history)
        self.classifier = FeasibilityClassifier(space, history)

    def fork(self) -> OutputModels:
        """Return models with hyperparameters of their own, for one region or scale."""
        return self.outputs.fork()

    def around(
        self, centre: Floats, radius: float, models: OutputModels, coarse: bool = False
    ) -> Acquisition:
        """Model the surroundings of a point. A coarse model skips detail within the radius."""
        posterior = models.fit(self._rows(centre, radius, coarse))
        pending = self._history.pending[-_MOST_RUNS[0] :]
        return Acquisition(
            posterior, self.classifier.around(centre, models.flagged), self._objectives, pending
        )

    def _rows(self, centre: Floats, radius: float, coarse: bool) -> NDArray[np.intp]:
        """Return the nearest rows, with one to stand for each crowd that looks small from here."""
        dimension = self._space.dimension
        most = min(_RUNS_PER_AXIS * (dimension + 2), _MOST_RUNS[0] + _MOST_RUNS[1] * dimension)
        offsets = self._space.features(self._history.points) - self._space.features(centre)
        distances = np.linalg.norm(offsets, axis=1)
        usable = np.flatnonzero(~self.outputs.flagged)
        rows = usable[distances[usable].argsort()[: 4 * most]]
        spacing = _CROWDED * np.maximum(distances[rows] / 5, radius * coarse)
        crowds = np.tril(cdist(offsets[rows], offsets[rows]) < spacing[:, None], -1)
        kept = np.ones(len(rows), dtype=bool)
        for index in np.flatnonzero(crowds.any(axis=1)):
            kept[index] = not (crowds[index] & kept).any()
        rows = rows[kept][:most]
        near = int((distances[rows] < _REACH * radius).sum())
        return np.asarray(rows[: max(4 * dimension + 4, near)])
