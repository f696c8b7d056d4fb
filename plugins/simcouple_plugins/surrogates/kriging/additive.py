"""The kernel's term for a sum of curves: the mean of a Matérn 3/2 correlation along each axis.

See Duvenaud, Nickisch and Rasmussen (2011), "Additive Gaussian Processes". It costs as many times
more than the other terms as there are axes, so nothing is computed twice.
"""

import numpy as np

from simcouple.search import Floats

_CACHED = 30_000  # So many numbers at a time stay in the processor's cache.
_FAR = 300.0  # Positions are cut off here, as subnormal numbers are slow.


def among(points: Floats) -> tuple[Floats, Floats]:
    """Return the correlations among points, and their derivative in the length's logarithm."""
    points, (total, slopes) = points.clip(-_FAR, _FAR), np.zeros((2, len(points), len(points)))
    at_once = max(_CACHED // points.size, 1)
    for first in range(0, len(points), at_once):
        rows = slice(first, last := first + at_once)
        gaps = np.abs(points[rows, None] - points[:last])
        decays = np.exp(-gaps)
        products = decays * gaps
        total[rows, :last] = np.einsum("ijk->ij", decays + products)
        slopes[rows, :last] = np.einsum("ijk,ijk->ij", products, gaps)
    total, slopes = (np.tril(half) + np.tril(half, -1).T for half in (total, slopes))
    return total / points.shape[1], slopes / points.shape[1]


def across(points: Floats, others: Floats) -> Floats:
    """Return the correlations of points, as rows, with others.

    A search's points mostly differ on a few axes, so only their departures from the median count.
    """
    points, theirs = points.clip(-_FAR, _FAR), others.clip(-_FAR, _FAR).T.copy()
    median = np.partition(points, len(points) // 2, axis=0)[len(points) // 2]
    shared = _matern(median[:, None] - theirs)
    total = np.tile(shared.sum(axis=0), (len(points), 1))
    rows, axes = np.nonzero(points != median)
    for first in range(0, len(rows), at_once := max(_CACHED // len(others), 1)):
        some, along = rows[first : first + at_once], axes[first : first + at_once]
        changes = _matern(points[some, along, None] - theirs[along]) - shared[along]
        starts = np.flatnonzero(np.diff(some, prepend=-1))
        total[some[starts]] += np.add.reduceat(changes, starts)
    return np.asarray(total / len(theirs))


def _matern(gaps: Floats) -> Floats:
    gaps = np.abs(gaps)
    return np.asarray((1 + gaps) * np.exp(-gaps))
