"""Sobol' indices of a cheap function, by randomized quasi-Monte Carlo.

The estimators are those of Saltelli et al. (2010), "Variance Based Sensitivity Analysis of Model
Output". Correlated inputs are drawn from their conditional distributions, as in Kucherenko,
Tarantola and Annoni (2012), "Estimation of Global Sensitivity Indices for Models with Dependent
Variables".
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from simcouple.search.formulas import Rows
from simcouple.search.space import Floats
from simcouple.uq.sensitivity.populations import Population, sobol_scores

_SCRAMBLES = 6  # Their differences show the sampling error,
_STUDENT = 4.0  # in so many deviations. That is for 99%, as sampling stops when they look small.
_FIRST_PAIRS, _MOST_PAIRS = 32, 4096  # In each scramble.
_GROWTH = 4
_LEAST_SUM = 0.9  # The total indices of independent inputs add up to 1 or more.


def sobol_indices(
    function: Callable[[Floats], Floats],
    population: Population,
    tolerance: float,
    calls: int,
    varies: Any,
) -> tuple[Floats, Floats, Floats]:
    """Return the first-order and total indices, their margins, and the share of slopes that rise.

    Each table has a row for each input, and a column for each of the function's elements. A margin
    is half the width of an interval, for the sampling error alone.

    It samples until each index is within the tolerance, or about `calls` points have been tried.
    Inputs that hardly matter are settled by the first few points, and cost no more. Of an element
    that `varies` only rarely, those points may see nothing. Its indices then get a margin of 1.
    """
    is_independent = np.count_nonzero(population.correlation) == len(population.axes)

    def margins() -> Floats:
        is_missed = varies & is_independent & ((tables[1] + tables[3]).sum(axis=0) < _LEAST_SUM)
        return np.where(is_missed, 1.0, tables[2:4])

    rng, pairs = np.random.default_rng(0), _FIRST_PAIRS
    inputs = np.arange(len(population.axes))
    tables = _round(function, population, inputs, pairs, rng)
    while len(inputs := np.flatnonzero(margins().max(axis=(0, 2)) > tolerance)):
        calls -= (pairs := pairs * _GROWTH) * _SCRAMBLES * (len(inputs) + 2)
        if calls < 0 or pairs > _MOST_PAIRS:
            break
        tables[:, inputs] = _round(function, population, inputs, pairs, rng)
    return tables[:2].clip(0, 1), margins(), tables[4]


def _round(
    function: Callable[[Floats], Floats],
    population: Population,
    inputs: Rows,
    pairs: int,
    rng: np.random.Generator,
) -> Floats:
    """Return five tables for some inputs: both indices, their margins, and the share that rises."""
    samples = [sobol_scores(population, pairs, rng, sets=2) for _ in range(_SCRAMBLES)]
    moments = np.stack([*_moments(function, population, inputs, *np.hstack(samples))], axis=2)
    *_, rises, changes, variance = moments.mean(axis=0) + 1e-300
    shares = moments[:, :2].mean(axis=0) / variance
    residuals = (moments[:, :2] - shares * moments[:, 4:]) / variance  # By the delta method.
    margins = _STUDENT * residuals.std(axis=0, ddof=1) / np.sqrt(_SCRAMBLES)
    return np.array([*shares, *margins, rises / changes])


def _moments(
    function: Callable[[Floats], Floats],
    population: Population,
    inputs: Rows,
    own: Floats,
    other: Floats,
) -> Iterator[Floats]:
    """Yield each input's means by scramble: partial variances, rising and all slopes, variance."""
    correlation, axes = population.correlation, population.axes
    precision = np.linalg.inv(correlation)
    points, others = population.points(own), population.points(other)
    base, apart = function(points), function(others)
    mean = (base + apart).mean(axis=0) / 2
    variances = ((base - mean) ** 2 + (apart - mean) ** 2) / 2
    for index, axis in zip(inputs, axes[inputs], strict=True):
        if np.count_nonzero(correlation[index]) == 1:
            moved = points.copy()
            moved[:, axis] = others[:, axis]
            change = followed = function(moved) - base
        else:  # It is drawn anew given all the others. For its first order, they follow it.
            redrawn, step = own.copy(), other - own
            redrawn[:, index] += step @ precision[index] / precision[index, index]
            change = function(moved := population.points(redrawn)) - base
            shifted = own + np.outer(step[:, index], correlation[index])
            followed = function(population.points(shifted)) - base
        steps = moved[:, [axis]] - points[:, [axis]]
        slopes = np.divide(change, steps, out=np.zeros_like(change), where=steps != 0)
        terms = (apart - mean) * followed, change**2 / 2, slopes.clip(min=0), abs(slopes), variances
        yield np.stack([x.reshape(_SCRAMBLES, -1, len(mean)).mean(axis=1) for x in terms], axis=1)
