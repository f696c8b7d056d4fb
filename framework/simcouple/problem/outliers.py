"""Finds the few measured values that dominate a misfit, as a mistyped one does."""

import numpy as np
from numpy.typing import NDArray

from simcouple.formats import number, percent
from simcouple.problem.measurements import Comparison, grouped

_FEWEST_VALUES = 10
_USUAL = 0.9  # The quantile of a series' residuals that the others are held against.
_FACTOR = 5  # With normal errors, that makes about 8 standard deviations.
_LEAST_SIGMAS = 4
_ROUNDING = 1e-4  # Of a series' largest value. An exact fit has no outliers.
_LEAST_SHARE = 0.2


def describe_outliers(comparison: Comparison) -> str | None:
    """Return the outliers' share of the misfit and the worst one's place, if they matter."""
    squares, outlying = comparison.residuals**2, _outlying(comparison)
    if not outlying.any() or (share := squares[outlying].sum() / squares.sum()) < _LEAST_SHARE:
        return None
    worst, count = int(np.argmax(squares * outlying)), int(outlying.sum())
    place = comparison.measurements.cell(int(np.flatnonzero(comparison.matched)[worst]))
    subject = "1 outlier makes" if count == 1 else f"{count:,} outliers make"
    return (
        f"{subject} {percent(share)} of the misfit{'' if count == 1 else ', above all'}: "
        f"{place} is {number(comparison.measured[worst])}, "
        f"and the run gives {number(comparison.simulated[worst])}"
    )


def _outlying(comparison: Comparison) -> NDArray[np.bool_]:
    sizes = np.abs(comparison.residuals)
    errors = np.abs(comparison.simulated - comparison.measured)
    least = 0 if comparison.measurements.weights is None else _LEAST_SIGMAS
    outlying = np.zeros(len(sizes), bool)
    for rows in grouped(comparison.series).values():
        # Exact matches, as of a stream that is dry on most days, say nothing of the scatter.
        if len(inexact := sizes[rows][sizes[rows] > 0]) < _FEWEST_VALUES:
            continue
        limit = max(_FACTOR * float(np.quantile(inexact, _USUAL, method="lower")), least)
        rounding = _ROUNDING * np.abs(comparison.measured[rows]).max()
        outlying[rows] = (sizes[rows] > limit) & (errors[rows] > rounding)
    return outlying
