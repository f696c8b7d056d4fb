"""The covariance function: a sum of terms, whose weights say what kind of output it is."""

import copy
from collections.abc import Callable

import numpy as np

from simcouple.search import Floats
from simcouple_plugins.surrogates.kriging import additive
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


def _gaussian(squares: Floats) -> Floats:
    return np.exp(-squares)


def _matern_32(squares: Floats) -> Floats:
    root = np.sqrt(3 * squares)
    return np.asarray((1 + root) * np.exp(-root))


def _matern_52(squares: Floats) -> Floats:
    root = np.sqrt(5 * squares)
    return np.asarray((1 + root + root * root / 3) * np.exp(-root))


_RADIAL: dict[int, tuple[Callable[[Floats], Floats], Callable[[Floats], Floats]]] = {
    GAUSSIAN: (_gaussian, _gaussian),
    MATERN_32: (_matern_32, lambda squares: 1.5 * np.exp(-np.sqrt(3 * squares))),
    MATERN_52: (_matern_52, lambda squares: 5 / 6 * _matern_32(5 / 3 * squares)),
}
"""Of squared distances: the correlation, and how fast it falls with them."""


class Kernel:
    """Radial correlations, a quadratic trend, a curve along each axis, and noise.

    See Rasmussen and Williams (2006), "Gaussian Processes for Machine Learning", chapter 4.
    """

    def __init__(self, points: Floats, hyperparameters: Hyperparameters) -> None:
        self._weights, lengths = hyperparameters.weights, np.exp(hyperparameters.logs[LENGTHS:])
        self._axes, self._lengths = hyperparameters.axes, lengths
        self._stretch = lengths * np.sqrt(len(lengths)) / np.exp(hyperparameters.logs[REACH])
        self._x = self._scaled(points)
        self._size = (self._x**2).sum() / len(points) or 1.0
        self._fourth = ((self._x**2) ** 2).sum() / len(points) or 1.0
        self._jitter = _JITTER * len(points) * (1 + self._weights.sum())
        self._own = self._terms(self._x)

    def including(self, points: Floats) -> "Kernel":
        """Return the same covariance function, with more points of its own."""
        larger = copy.copy(self)
        larger._x = np.vstack([self._x, self._scaled(points)])
        larger._own = larger._terms(larger._x)
        return larger

    def matrix(self) -> Floats:
        """Return the covariances among its own points."""
        matrix, count = self._sum(self._own), len(self._x)
        matrix.flat[:: count + 1] += self._weights[NOISE] + self._jitter
        return matrix

    def across(self, points: Floats) -> Floats:
        """Return the covariances of other points, as rows, with its own."""
        return self._sum(self._terms(self._scaled(points), self._jitter / 10))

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
        for index, term in {**self._own, NOISE: np.eye(len(vector))}.items():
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
        apart = self._squared_distances(x, x @ x.T)
        radial = 2 * sum(
            weights[t] * slope(apart) for t, (_, slope) in _RADIAL.items() if weights[t]
        )
        trend = 2 * weights[LINEAR] + 4 * weights[QUADRATIC] * self._own[LINEAR]
        mixed = 2 * radial + trend / self._size
        quartic = 4 * weights[SQUARES] / self._fourth * squares
        sums = 2 * (pull * radial).sum(axis=0) @ squares
        sums -= (x * ((pull * mixed) @ x) + quartic * (pull @ squares)).sum(axis=0)
        products = squares * (radial @ column) + radial @ (squares * column)
        return sums, products - x * (mixed @ (x * column)) - quartic * (column.T @ squares)

    def _scaled(self, points: Floats) -> Floats:
        return np.asarray((points if self._axes is None else points @ self._axes) / self._lengths)

    def _terms(self, x: Floats, least: float = 0.0) -> dict[int, Floats]:
        """Return each term that weighs more than the least, but the noise.

        Among its own points, the additive term's derivative in its length scale is under `REACH`.
        """
        dots, used, terms = x @ self._x.T, self._weights > least, {}
        if radial := [term for term in _RADIAL if used[term]]:
            squares = self._squared_distances(x, dots)
            terms = {term: _RADIAL[term][0](squares) for term in radial}
        dots /= self._size
        terms[LINEAR] = dots
        if used[QUADRATIC]:
            terms[QUADRATIC] = dots * dots
        if used[SQUARES]:
            terms[SQUARES] = (x * x / self._fourth) @ self._x.T**2
        if used[ADDITIVE] and x is self._x:
            terms[ADDITIVE], terms[REACH] = additive.among(x * self._stretch)
        elif used[ADDITIVE]:
            terms[ADDITIVE] = additive.across(x * self._stretch, self._x * self._stretch)
        return terms

    def _squared_distances(self, x: Floats, dots: Floats) -> Floats:
        squares: Floats = -2 * dots
        squares += np.einsum("ij,ij->i", x, x)[:, None]
        squares += np.einsum("ij,ij->i", self._x, self._x)
        return squares.clip(0, _FAR, out=squares)

    def _sum(self, terms: dict[int, Floats]) -> Floats:
        total = np.ones(terms[LINEAR].shape)
        for index in terms.keys() - {REACH}:
            total += self._weights[index] * terms[index]
        return total
