"""Nearest neighbours."""

import numpy as np
from numpy.typing import NDArray

from simcouple.search import Floats

_BLOCK = 2**16  # So many distances at a time stay in the processor's cache.


def nearest(points: Floats, others: Floats) -> tuple[NDArray[np.intp], Floats]:
    """Return the index of each point's nearest among one or more others, and its distance.

    For thousands of candidates in 30 dimensions, this matrix product is several times quicker than
    SciPy's `KDTree` or `cdist`.
    """
    halves = (others**2).sum(axis=1) / 2
    blocks = np.array_split(points, 1 + len(points) * len(others) // _BLOCK)
    indices = np.concatenate([(halves - block @ others.T).argmin(axis=1) for block in blocks])
    return indices, np.linalg.norm(points - others[indices], axis=1)


def neighbours(points: Floats) -> tuple[NDArray[np.intp], Floats]:
    """Return the index of each point's nearest among the rest, and its distance."""
    from scipy.spatial.distance import cdist

    distances = cdist(points, points)
    np.fill_diagonal(distances, np.inf)
    return distances.argmin(axis=1), distances.min(axis=1)
