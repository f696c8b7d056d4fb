"""Where a search has already taken many samples: Müller (2012), section 2.2."""

import math
from collections.abc import Callable

import numpy as np
from scipy.cluster.vq import kmeans, vq

from simcouple.search import Floats
from simcouple_plugins.optimizers.parts.distances import neighbours
from simcouple_plugins.optimizers.parts.moves import Mask

_VALLEY = 3.0  # An area is open along an axis on which it is so many times its median width.


def clusters(points: Floats, count: int, rng: np.random.Generator) -> list[np.ndarray]:
    """Return the indices of the points in each of at most `count` clusters, by k-means."""
    centres, _ = kmeans(points, rng.permutation(points)[:count], rng=rng)
    labels, _ = vq(points, centres)
    return [np.flatnonzero(labels == label) for label in np.unique(labels)]


def dense_areas(
    points: Floats, gap: float, crowd: int, rng: np.random.Generator
) -> Callable[[Floats], Mask]:
    """Return a test of which points lie in a cluster that has more than `crowd` within a gap."""
    close = neighbours(points)[1] < gap
    found = clusters(points, math.ceil(math.sqrt(len(points) / 2)), rng)
    boxes = [_box(points[rows[close[rows]]]) for rows in found if close[rows].sum() > crowd]
    return lambda x: np.any([((low <= x) & (x <= high)).all(axis=1) for low, high in boxes], axis=0)


def _box(points: Floats) -> tuple[Floats, Floats]:
    """Return the corners of a box around points. It is open where they form a long valley."""
    widths = np.ptp(points, axis=0)
    reach = np.where(widths > _VALLEY * np.median(widths), np.inf, 0.0)
    return points.min(axis=0) - reach, points.max(axis=0) + reach
