"""The measures of fit of a set of observations, or of one of its series."""

import math
from dataclasses import dataclass

import numpy as np

from simcouple.problem.goodness import MEASURES
from simcouple.problem.measurements import Comparison, Rows

_OF_ERRORS_ALONE = ("rmse", "bias")  # The others divide by the measurements' variation.


@dataclass(frozen=True)
class Measures:
    """One row of the table."""

    name: str
    rows: Rows
    """The positions of its values in the comparison."""
    values: dict[str, float | None]
    """By the name of a formula's function. None where it is undefined."""
    misfit: float
    """The sum of the squared residuals."""


def measures_of(name: str, comparison: Comparison, rows: Rows) -> Measures:
    """Return the measures as a study's formulas would compute them."""
    simulated, measured = comparison.simulated[rows], comparison.measured[rows]
    defined = MEASURES if np.ptp(measured) else _OF_ERRORS_ALONE
    found = {key: float(MEASURES[key](simulated, measured)) for key in defined}
    finite = {key: value for key, value in found.items() if math.isfinite(value)}
    misfit = float(np.sum(comparison.residuals[rows] ** 2))
    return Measures(name, rows, dict.fromkeys(MEASURES) | finite, misfit)
