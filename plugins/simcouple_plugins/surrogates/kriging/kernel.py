"""The covariance function: a sum of terms, whose weights say what kind of output it is."""

import copy
from collections.abc import Callable

import numpy as np

from simcouple.search import Floats
from simcouple_plugins.surrogates.kriging.hyperparameters import (
    ADDITIVE,
    GAUSSIAN,
    LENGTHS,
    LINEAR,
    MATERN_32,
    MATERN_52,
    NOISE,
    QUADRATIC,
    REACH,
    SQUARES,
    TREND,
    Hyperparameters,
)

_JITTER = 1e-13  # Keeps the matrix regular when points repeat.
_FAR = 100.0  # Correlations are cut off here, as subnormal numbers are slow.
_CACHED = 30_000  # So many numbers at a time stay in the processor's cache.


def _gaussian(squares: Floats) -> tuple[Floats, Floats]:
    correlations = np.exp(-squares)
    return correlations, correlations


def _matern_32(squares: Floats) -> tuple[Floats, Floats]:
    root = np.sqrt(3 * squares)
    decay = np.exp(-root)
    return (1 + root) * decay, 1.5 * decay


def _matern_52(squares: Floats) -> tuple[Floats, Floats]:
    root = np.sqrt(5 * squares)
    decay = np.exp(-root)
    return (1 + root + root * root / 3) * decay, 5 / 6 * (1 + root) * decay


_RADIAL: dict[int, Callable[[Floats], tuple[Floats, Floats]]] = {
    GAUSSIAN: _gaussian,
    MATERN_32: _matern_32,
    MATERN_52: _matern_52,
}
"""From squared distances to correlations, and to how fast those fall with the squares."""


class Kernel:
    """Radial correlations, a quadratic trend, a curve along each axis, and noise.

    See Rasmussen and Williams (2006), "Gaussian Processes for Machine Learning", chapter 4, and
    for the sum of curves Duvenaud, Nickisch and Rasmussen (2011), "Additive Gaussian Processes".
    """

    def __init__(self, points: Floats, hyperparameters: Hyperparameters) -> None:
        self._weights, lengths = hyperparameters.weights, np.exp(hyperparameters.logs[LENGTHS:])
        self._axes, self._lengths = hyperparameters.axes, lengths
        self._stretch = lengths * np.sqrt(len(lengths)) / np.exp(hyperparameters.logs[REACH])
        self._x = self._scaled(points)
        self._size = (self._x**2).sum() / len(points) or 1.0
        self._fourth = ((self._x**2) ** 2).sum() / len(points) or 1.0
        self._own, self._slopes = self._terms(self._x)

    def including(self, points: Floats) -> "Kernel":
        """Return the same covariance function, with more points of its own."""
        larger = copy.copy(self)
        larger._x = np.vstack([self._x, self._scaled(points)])
        larger._own, larger._slopes = larger._terms(larger._x)
        return larger

    def matrix(self) -> Floats:
        """Return the covariances among its own points."""
        matrix, count = self._sum(self._own), len(self._x)
        jitter = _JITTER * count * (1 + self._weights.sum())
        matrix.flat[:: count + 1] += self._weights[NOISE] + jitter
        return matrix

    def across(self, points: Floats) -> Floats:
        """Return the covariances of other points, as rows, with its own."""
        return self._sum(self._terms(self._scaled(points))[0])

    def variances(self, points: Floats) -> Floats:
        """Return each point's covariance with itself, without the noise."""
        squares = self._scaled(points) ** 2
        dots = squares.sum(axis=1) / self._size
        trend = np.array([dots, (squares * squares).sum(axis=1) / self._fourth, dots * dots])
        stationary = self._weights[[*_RADIAL, ADDITIVE]].sum()
        return np.asarray(1 + stationary + self._weights[TREND] @ trend)

    def derivatives(self, pull: Floats, vector: Floats) -> tuple[Floats, Floats]:
        """Give `sum(pull * D)` and `D @ vector`, for the derivative D in each hyperparameter."""
        sums, products = np.zeros(LENGTHS), np.zeros((len(vector), LENGTHS))
        terms = {**self._own, NOISE: np.eye(len(vector))}
        if ADDITIVE in terms:
            terms[REACH] = self._slopes[ADDITIVE]
        for index, term in terms.items():
            weight = self._weights[ADDITIVE if index == REACH else index]
            sums[index], products[:, index] = weight * np.vdot(pull, term), weight * (term @ vector)
        length_sums, length_products = self._length_derivatives(pull, vector[:, None])
        # The trend's terms are divided by sizes, which change with the length scales too.
        squares = self._x**2
        shares = squares.mean(axis=0) / self._size
        fourths = (squares**2).mean(axis=0) / self._fourth
        chain = np.array([2 * shares, 4 * fourths, 4 * shares])
        return (
            np.concatenate([sums, length_sums + sums[TREND] @ chain]),
            np.hstack([products, length_products + products[:, TREND] @ chain]),
        )

    def _length_derivatives(self, pull: Floats, column: Floats) -> tuple[Floats, Floats]:
        """Expand each squared difference, so that all axes are served by a few matrix products."""
        x, squares, weights = self._x, self._x**2, self._weights
        radial = 2 * sum(weights[t] * slope for t, slope in self._slopes.items() if t in _RADIAL)
        trend = 2 * weights[LINEAR] + 4 * weights[QUADRATIC] * self._own.get(LINEAR, 0.0)
        mixed = 2 * radial + trend / self._size
        quartic = 4 * weights[SQUARES] / self._fourth * squares
        sums = 2 * (pull * radial).sum(axis=0) @ squares
        sums -= (x * ((pull * mixed) @ x) + quartic * (pull @ squares)).sum(axis=0)
        products = squares * (radial @ column) + radial @ (squares * column)
        return sums, products - x * (mixed @ (x * column)) - quartic * (column.T @ squares)

    def _scaled(self, points: Floats) -> Floats:
        return np.asarray((points if self._axes is None else points @ self._axes) / self._lengths)

    def _terms(self, x: Floats) -> tuple[dict[int, Floats], dict[int, Floats]]:
        """Return each term in use but the noise, and the slopes that their derivatives need."""
        dots, terms, slopes = x @ self._x.T, {}, {}
        squares = (x * x).sum(axis=1)[:, None] + (self._x**2).sum(axis=1) - 2 * dots
        np.clip(squares, 0, _FAR, out=squares)
        for term, correlation in _RADIAL.items():
            if self._weights[term]:
                terms[term], slopes[term] = correlation(squares)
        if self._weights[LINEAR]:
            dots /= self._size
            terms[LINEAR], terms[QUADRATIC] = dots, dots * dots
            terms[SQUARES] = (x * x) @ (self._x.T**2 / self._fourth)
        if self._weights[ADDITIVE]:
            terms[ADDITIVE], slopes[ADDITIVE] = self._additive(x)
        return terms, slopes

    def _additive(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the mean of a Matérn 3/2 correlation along each axis, and its derivative."""
        ours, theirs = (
            (points * self._stretch).T.clip(-3 * _FAR, 3 * _FAR).copy() for points in (x, self._x)
        )
        total, by_reach = np.zeros((2, len(x), len(self._x)))
        at_once = max(_CACHED // total.size, 1)
        for first in range(0, len(ours), at_once):
            axes = slice(first, first + at_once)
            gaps = np.abs(ours[axes, :, None] - theirs[axes, None])
            decays = np.exp(-gaps)
            total += decays.sum(axis=0)
            decays *= gaps
            total += decays.sum(axis=0)
            if x is self._x:
                by_reach += (decays * gaps).sum(axis=0)
        return total / len(ours), by_reach / len(ours)

    def _sum(self, terms: dict[int, Floats]) -> Floats:
        total: Floats = sum((self._weights[t] * term for t, term in terms.items()), np.ones(1))
        return total
