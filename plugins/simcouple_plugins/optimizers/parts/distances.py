"""Nearest neighbours."""

import numpy as np
from numpy.typing import NDArray

from simcouple.search import Floats

_BLOCK = 2**20  # The most distances that are held at a time.


def nearest(points: Floats, others: Floats) -> tuple[NDArray[np.intp], Floats]:
    """Return the index of each point's nearest among one or more others, and its distance.

    For thousands of candidates in 30 dimensions, `vq` is several times quicker than a `KDTree`.
    Its own distances are inexact near 0, where they must tell a repeat from a new design.
    """
    from scipy.cluster.vq import vq

    blocks = np.array_split(points, 1 + len(points) * len(others) // _BLOCK)
    indices = np.concatenate([vq(block, others)[0] for block in blocks], dtype=np.intp)
    return indices, np.linalg.norm(points - others[indices], axis=1)


def neighbours(points: Floats) -> tuple[NDArray[np.intp], Floats]:
    """Return the index of each point's nearest among the rest, and its distance."""
    from scipy.spatial.distance import cdist

    distances = cdist(points, points)
    np.fill_diagonal(distances, np.inf)
    return distances.argmin(axis=1), distances.min(axis=1)
