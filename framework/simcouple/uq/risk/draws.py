"""Samples a formula's model over the scatter about one design: plainly, or in a tail."""

import math
from dataclasses import dataclass

import numpy as np

from simcouple.search.space import Floats
from simcouple.uq.risk.response import Paths, Response
from simcouple.uq.sampling import (
    BLOCKS,
    Mixture,
    Sample,
    cross_entropy_mixture,
    moment_matched,
    systematic_resample,
)

_PILOT_PATHS = 16  # So many paths show where a rare event may lie.
_ANCHORS = 96
_MOST_NUMBERS = 2**24  # In all the paths at all the points of a sample.
_LEAST_ROWS, _LEVEL_ROWS = 512, 1024
_AFRESH = 2**13  # A sample this large does not start from where the tail was last found.


@dataclass(frozen=True, eq=False)
class Draws:
    """A formula at a sample of the scatter about one design, on each path."""

    sample: Sample
    points: Floats
    values: Floats
    paths: Paths
    margins: Floats | None = None
    """If the sample is of a tail: on each path, by how much each row lies within that."""


def over_bulk(
    response: Response, design: Floats, paths: int, rows: int, rng: np.random.Generator
) -> Draws:
    """Sample the scatter plainly."""
    sample = moment_matched(_affordable(response, rows, paths), response.dimension, BLOCKS)
    points = response.points(design[np.newaxis], sample.normals)
    predict = response.paths(points, paths, rng)
    return Draws(sample, points, predict(points), predict)


def over_tail(
    response: Response,
    design: Floats,
    paths: int,
    rows: int,
    rng: np.random.Generator,
    level: float | None = None,
) -> Draws:
    """Sample beyond the quantile of this level, or else on the rarer side of 0."""

    def points_of(normals: Floats) -> Floats:
        return response.points(design[np.newaxis], normals)

    first = (broad := Mixture.broad(response.dimension)).sample(_ANCHORS)
    predict = pilots = response.paths(points_of(first.normals), min(paths, _PILOT_PATHS), rng)
    below = level or 1 - first.probability(pilots(points_of(first.normals))[0]).max()
    side = 1 if below > 0.5 else -1

    def margins(sample: Sample) -> Floats:
        values = pilots(points_of(sample.normals))
        edges = sample.quantile(values, level)[..., np.newaxis] if level else 0
        within = np.nan_to_num(side * (values - edges), nan=-response.spread)
        return np.asarray(within.reshape(-1, values.shape[-1]))

    start = response.mixtures.get(level, broad) if rows < _AFRESH else broad
    mixture = response.mixtures[level] = cross_entropy_mixture(
        margins, start, min(rows // 2, _LEVEL_ROWS)
    )
    if paths:  # Anchor the paths where the pilot paths disagree, as they are most exact there.
        some = mixture.sample(8 * _ANCHORS, 1)
        above = (margins(some) > 0).mean(axis=0)
        chosen = systematic_resample(np.sqrt(above * (1 - above) * some.weights) + 1e-100, _ANCHORS)
        predict = response.paths(points_of(some.normals[np.unique(chosen)]), paths, rng)
    sample = mixture.sample(_affordable(response, rows, paths), blocks=BLOCKS)
    values = predict(points := points_of(sample.normals))
    edge = (side * sample.quantile(values[0], level)).max() if level else 0
    return Draws(sample, points, values, predict, (side * values - edge).max(axis=1))


def _affordable(response: Response, rows: int, paths: int) -> int:
    """Return as many of the rows as time and memory allow. Intervals widen to suit."""
    each = (paths + 1) * max(response.emulator.width, math.prod(response.shape), 1)
    most = min(_MOST_NUMBERS / each, rows) * response.effort
    return min(rows, max(2 ** int(math.log2(most + 1)), _LEAST_ROWS))
