"""A formula as the margin of an event, where a smooth model of its values cannot tell the sign."""

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist

from simcouple.search.space import Floats
from simcouple.uq.joint import JointSpace
from simcouple.uq.risk.response import Response

NEVER = "-1e9"
"""A margin that is above 0 only where the simulator fails."""

_LEAST_ON_PLATEAU = 3
_RIPPLE = 3.0  # In errors at a run left out.


def as_margin(response: Response, counts_failures: bool = True) -> Response:
    """Return a response that is also above 0 where it has no value, or the simulator fails.

    An element with a plateau is classified only by which runs were above 0. So is every second
    path of a model that fits badly.
    """
    joint, spread, flat = response.joint, response.spread, plateaus(response)
    broken, signs, failing = max(float(response.observed.max()), 0.0) + spread, None, None
    above = response.observed > 0
    doubted = flat | (response.is_rough & above.any(axis=0) & ~above.all(axis=0))
    if doubted.any():
        points = joint.encode_all([run.variables for run in response.emulator.fitted])
        signs = _SignedDistance(joint, points, above[:, doubted].T)
    if counts_failures and response.failed.any():
        failing = _SignedDistance(joint, response.training.points, response.failed[np.newaxis])

    def amend(values: Floats, points: Floats, shifts: Floats) -> Floats:
        values[np.isnan(values)] = broken
        if signs:
            by_sign = spread * signs.margins(points, shifts)
            values[1::2, doubted], values[:, flat] = by_sign[1::2], by_sign[:, flat[doubted]]
        return np.maximum(values, spread * failing.margins(points, shifts)) if failing else values

    return response.amended(amend)


def plateaus(response: Response) -> np.ndarray:
    """Tell which elements stay at one extreme in many runs, so near 0 that a ripple would pass it.

    A clipped value does so, or a flag.
    """
    observed = response.observed
    errors = np.sqrt(((observed - response.held_out) ** 2).mean(axis=0))
    ends = np.array([observed.min(axis=0), observed.max(axis=0)])
    flat = (observed == ends[:, np.newaxis]).sum(axis=1) >= _LEAST_ON_PLATEAU
    near = ~(np.abs(ends) > _RIPPLE * errors)
    return np.asarray((flat & near).any(axis=0) & (ends[0] <= 0) & (ends[1] > 0))


class _SignedDistance:
    """Interpolates each run's signed distance to the nearest run on the other side."""

    def __init__(self, joint: JointSpace, points: Floats, inside: np.ndarray) -> None:
        """`inside` has a row for each region, with some runs in it and some not."""
        self._joint = joint
        self._known = self._seen(points)
        apart = cdist(self._known, self._known)
        distances = [np.where(row == row[:, None], np.inf, apart).min(axis=1) for row in inside]
        signed = np.where(inside, 1, -1) * distances
        self._borders = RBFInterpolator(self._known, signed.T, kernel="linear", smoothing=1e-9)

    def margins(self, points: Floats, shifts: Floats) -> Floats:
        """Return, for each shift of the borders, a row for each region that is above 0 within it.

        Shifts of -1 and 1 move a border as far as the nearest run.
        """
        seen = self._seen(points)
        doubts = cdist(seen, self._known).min(axis=1)
        return np.asarray(self._borders(seen).T + np.outer(shifts, doubts)[:, np.newaxis])

    def _seen(self, points: Floats) -> Floats:
        return self._joint.space.features(self._joint.simulated * points)
