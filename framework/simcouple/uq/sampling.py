"""Weighted samples of independent standard normals, and the statistics of values over them."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import logsumexp, ndtr, ndtri
from scipy.stats import qmc, rankdata

from simcouple.search.space import Floats

RAREST = 1e-9
"""No probability is told apart from 0 below this."""
BLOCKS = 8
"""A sample has so many independent blocks, whose differences show its error."""

_MOST_LEVELS = 10
_ELITE = 0.1  # The share of a level's sample that leads to the next.
_REACHED = 0.03  # Once this share of a sample lies in the event, the levels end.
_REFINEMENTS = 3  # It is then fitted so many times.
_MOST_CENTRES, _APART = 12, 1.5  # Unit normals about nearer centres would hardly differ.
_DEFENSIVE = (0.08, 0.17)  # The shares of a mixture that stay at the origin: as it is, and wide.
_BANDWIDTH = 0.06  # In normal scores.


@dataclass(frozen=True, eq=False)
class Sample:
    """Rows of normals. Its statistics range over the last axis of the values, less any NaN."""

    normals: Floats
    weights: Floats
    """The probability that each row stands for."""

    def mean(self, values: Floats) -> Floats:
        """Return the expected value."""
        return np.asarray(np.nan_to_num(values) @ self.weights / (~np.isnan(values) @ self.weights))

    def deviation(self, values: Floats) -> Floats:
        """Return the standard deviation."""
        return np.sqrt(self.mean((values - self.mean(values)[..., np.newaxis]) ** 2))

    def quantile(self, values: Floats, level: float) -> Floats:
        """Return a quantile that changes smoothly with the values (Sheather and Marron 1990)."""
        return np.asarray((self.contour(values, level) * np.nan_to_num(values)).sum(axis=-1))

    def contour(self, values: Floats, level: float) -> Floats:
        """Return each row's share in a quantile."""
        order = (values if level <= 0.5 else -values).argsort(axis=-1)
        known = 1 - np.isnan(values) @ self.weights / self.weights.sum()  # NaN is sorted last.
        scores = ndtri((self.weights[order].cumsum(axis=-1) / known[..., np.newaxis]).clip(max=1))
        below = ndtr((scores - ndtri(min(level, 1 - level))) / _BANDWIDTH)
        shares = np.empty(values.shape)
        np.put_along_axis(shares, order, np.diff(below, prepend=0) / below[..., -1:], axis=-1)
        return shares

    def probability(self, margins: Floats) -> Floats:
        """Return the probability that a margin is above 0."""
        inside, outside = (margins > 0) @ self.weights, (margins <= 0) @ self.weights
        return np.where(inside < outside, inside, 1 - outside).clip(0, 1)

    def in_blocks(self, statistic: "Statistic", values: Floats) -> Floats:
        """Return a statistic of each block of rows, which is a sample of its own."""
        parts = np.split(self.normals, BLOCKS), np.split(BLOCKS * self.weights, BLOCKS)
        pairs = zip(map(Sample, *parts), np.split(values, BLOCKS, axis=-1), strict=True)
        return np.array([statistic(*pair) for pair in pairs])

    def error(self, statistic: "Statistic", values: Floats) -> Floats:
        """Return a statistic's standard error, enlarged by Student's rule for so few blocks."""
        return np.asarray(self.in_blocks(statistic, values).std(axis=0) / math.sqrt(BLOCKS - 3))


Statistic = Callable[[Sample, Floats], Floats]


@functools.lru_cache(maxsize=64)
def sobol_normals(count: int, dimension: int, seed: int = 0, blocks: int = 1) -> Floats:
    """Return normals from Sobol' sequences, each block scrambled anew. Do not change them."""
    rng, each = np.random.default_rng(seed), count // blocks
    power = max(each - 1, 1).bit_length()
    points = [qmc.Sobol(dimension, seed=rng).random_base2(power)[:each] for _ in range(blocks)]
    return np.asarray(ndtri(np.vstack(points) + 2.0**-31))


def moment_matched(count: int, dimension: int, blocks: int = 1) -> Sample:
    """Return an equally weighted sample, with its means and covariances made exact."""
    rows = sobol_normals(count, dimension, 0, blocks)
    rows = rows - rows.mean(axis=0)
    if count > 2 * dimension:
        rows = np.linalg.solve(np.linalg.cholesky(rows.T @ rows / count), rows.T).T
    return Sample(rows / rows.std(axis=0), np.full(count, 1 / count))


@dataclass(frozen=True, eq=False)
class Mixture:
    """An importance density: a mixture of unit normals about some centres.

    Two defensive components stay at the origin, and bound the weights.
    """

    centres: Floats
    shares: Floats

    @classmethod
    def broad(cls, dimension: int) -> "Mixture":
        """Return a mixture of the defensive components alone."""
        return cls(np.empty((0, dimension)), np.empty(0))

    @classmethod
    def fitted(cls, rows: Floats, weights: Floats, slope: Floats) -> "Mixture":
        """Return a mixture whose centres are those of weighted rows, by k-means.

        In many dimensions, a centre's sampling error would spoil the weights. So each centre is
        shrunk by the rule of James and Stein, in all directions but that of `slope`.
        """
        kept = weights > 1e-4 * weights.max()
        rows, weights = rows[kept], weights[kept] / weights[kept].sum()
        tempered = np.sqrt(weights).sum() ** 2  # A few heavy rows must not hide the other regions.
        count = int(np.clip(tempered / (3 * rows.shape[1]), 1, _MOST_CENTRES))
        heaviest = rows[[weights.argmax()]]
        centres = np.vstack([heaviest, rows[maximin_rows(rows, heaviest, count - 1, _APART)]])
        for _ in range(4):
            nearest = cdist(rows, centres).argmin(axis=1)
            members = (nearest == np.unique(nearest)[:, None]) * weights
            masses = members.sum(axis=1)
            centres = members @ rows / masses[:, None]
        across = centres - np.outer(centres @ slope, slope) / (slope @ slope + 1e-300)
        chance = max(rows.shape[1] - 3, 0) * (members**2).sum(axis=1) / masses**2
        centres -= across * np.minimum(chance / ((across**2).sum(axis=1) + 1e-300), 1)[:, None]
        shares = np.sqrt(masses) / np.sqrt(masses).sum()
        return cls(centres, (1 - sum(_DEFENSIVE)) * shares)

    def sample(self, count: int, seed: int = 0, blocks: int = 1) -> Sample:
        """Return so many rows, in blocks that are independent."""
        dimension = self.centres.shape[1]
        centres = np.vstack([np.zeros((2, dimension)), self.centres])
        spreads = np.ones(len(centres))
        spreads[1] = min(math.sqrt(1 + 20 / dimension), 2.8)  # It suits events 4.5 away.
        shares = np.append(_DEFENSIVE, self.shares) / (sum(_DEFENSIVE) + self.shares.sum())
        first, rest = np.hsplit(sobol_normals(count, dimension + 1, seed, blocks), [1])
        part = shares.cumsum()[:-1].searchsorted(ndtr(first[:, 0]))
        rows = centres[part] + spreads[part, None] * rest
        logs = -cdist(rows, centres, "sqeuclidean") / 2 / spreads**2 - dimension * np.log(spreads)
        densities = logsumexp(logs, axis=1, b=count * shares)
        return Sample(rows, np.exp(-(rows**2).sum(axis=1) / 2 - densities))


def cross_entropy_mixture(
    margins: Callable[[Sample], Floats], start: Mixture, count: int
) -> Mixture:
    """Return a mixture that samples where any of some rows of margins is above 0, however rarely.

    This is importance sampling by cross-entropy, as in Kurtz and Song (2013), "Cross-Entropy-Based
    Adaptive Importance Sampling Using Gaussian Mixture". Only the centres are learnt.
    """
    mixture, reached = start, (_REFINEMENTS - 1) * bool(len(start.centres))
    for seed in range(1, _MOST_LEVELS + 1):
        sample = mixture.sample(max(count, 16 * start.centres.shape[1]), seed)
        values = margins(sample)
        highest = values.max(axis=0)
        ranks = ndtri(rankdata(highest) / (len(highest) + 1))
        slope = np.linalg.lstsq(sample.normals - sample.normals.mean(axis=0), ranks)[0]
        if (highest > 0).mean() >= _REACHED:
            each = (values > 0) / ((values > 0) @ sample.weights + RAREST)[:, None]
            weights = (each[0] + each.mean(axis=0)) * sample.weights
            mixture = Mixture.fitted(sample.normals, weights, slope)
            if (reached := reached + 1) == _REFINEMENTS:
                break
        else:
            elite = sample.weights * (highest >= np.quantile(highest, 1 - _ELITE))
            if elite.sum() < RAREST:
                break
            mixture, reached = Mixture.fitted(sample.normals, elite, slope), 0
    return mixture


def maximin_rows(candidates: Floats, taken: Floats, count: int, least: float = -1.0) -> list[int]:
    """Return the rows that, one after another, lie farthest from all that are taken.

    It ends early if none lies farther than the least distance.
    """
    distances, chosen = cdist(candidates, taken).min(axis=1, initial=np.inf), []
    for _ in range(min(count, len(candidates))):
        if distances.max() <= least:
            break
        chosen.append(row := int(distances.argmax()))
        distances = np.minimum(distances, np.linalg.norm(candidates - candidates[row], axis=1))
        distances[row] = -1
    return chosen


def systematic_resample(weights: Floats, count: int) -> np.ndarray:
    """Return so many rows, each about as often as its weight says."""
    return np.asarray(
        weights.cumsum().searchsorted((np.arange(count) + 0.5) / count * weights.sum())
    )
