"""The coordinates in which a Gaussian process sees points."""

import numpy as np

from simcouple.search import Floats

_LEAST = 1e-3  # A point far outside the cube stays positive.


class InputTransform:
    """Raises positive variables to a power, then puts the points about zero with a size of 1.

    See Box and Tidwell (1962), "Transformation of the Independent Variables". The power 0 stands
    for the logarithm, in which power laws are linear; structures are nearly linear in the power -1.
    """

    def __init__(self, points: Floats, origins: Floats, power: float = 1.0) -> None:
        self.origins, self.power = origins, power
        self._axes = np.flatnonzero(np.isfinite(origins) & (power != 1))
        self._low, self._high = self._raised(np.array([[0.0], [1.0]]))
        features = self._features(points)
        self._centre = features.mean(axis=0)
        self._size = np.sqrt(((features - self._centre) ** 2).sum() / len(points)) or 1.0

    def __call__(self, points: Floats) -> Floats:
        return np.asarray((self._features(points) - self._centre) / self._size)

    def _features(self, points: Floats) -> Floats:
        if not len(self._axes):
            return points
        features = points.copy()
        raised = self._raised(points[:, self._axes])
        features[:, self._axes] = (raised - self._low) / (self._high - self._low)
        return features

    def _raised(self, positions: Floats) -> Floats:
        ratios = np.maximum(1 - positions / self.origins[self._axes], _LEAST)
        return np.asarray(ratios**self.power if self.power else np.log(ratios))
