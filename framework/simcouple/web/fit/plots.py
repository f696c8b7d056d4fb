"""The values that the charts of a fit are drawn from, as many as a page can hold."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from simcouple.problem.measurements import Comparison, Floats, Rows

Band = Mapping[str, Floats]
"""The `low` and the `high` end of each simulated value's interval."""

_LONG_GAP = 4.5  # Times the usual step, so that three missing months in a row are none.
_PER_STRETCH = 30  # Values kept of a stretch. With few, its extremes would draw a false edge.


def allowance(sizes: Sequence[int], total: int, most: int) -> int:
    """Return how many items each of several lists may keep, for all to keep `total` together."""
    for done, size in enumerate(sorted(sizes)):
        fair = total // (len(sizes) - done)
        if size > fair:
            return min(max(fair, 1), most)
        total -= size
    return most


def over_time(comparison: Comparison, rows: Rows, band: Band | None, most: int) -> dict[str, Any]:
    """Return one series in the order of `at`."""
    rows = rows[np.argsort(comparison.at[rows], kind="stable")]
    kept = _thinned(comparison, rows, most)
    spells = _spells(comparison, rows)[np.isin(rows, kept)]
    starts = np.flatnonzero(np.diff(spells, prepend=-1)).tolist()
    return _points(comparison, kept, band) | {"count": len(rows), "starts": starts}


def scatter(comparison: Comparison, band: Band | None, most: int) -> dict[str, Any]:
    """Return the values of all a set's series, in the order of the measured ones."""
    rows = np.argsort(comparison.measured, kind="stable")
    kept = _thinned(comparison, rows, most)
    series = comparison.series[kept].tolist()
    return _points(comparison, kept, band) | {"series": series, "count": len(rows)}


def _spells(comparison: Comparison, rows: Rows) -> Rows:
    """Number the spells between long gaps. A line across one would pass for a simulated trend."""
    at = comparison.at[rows]
    steps = np.diff(at.astype("datetime64[s]") if at.dtype.kind == "U" else at).astype(float)
    usual = np.median(steps[steps > 0]) if steps.any() else 0
    # Steps that grow steadily, as in a pumping test, are no gaps.
    padded = np.pad(steps, 1, constant_values=np.inf)
    beside = np.minimum(padded[:-2], padded[2:])
    return np.cumsum([False, *(steps > _LONG_GAP * np.maximum(usual, beside))])


def _thinned(comparison: Comparison, rows: Rows, most: int) -> Rows:
    """Keep an even pick, and each stretch's extreme measurements and largest residual.

    The pick alone would lose a flood's peak and the outliers, which are what one looks for.
    """
    if len(rows) <= most:
        return rows
    measured, sizes = comparison.measured[rows], np.abs(comparison.residuals[rows])
    extremes = [
        part[extreme]
        for part in np.array_split(np.arange(len(rows)), math.ceil(most / _PER_STRETCH))
        for extreme in (measured[part].argmin(), measured[part].argmax(), sizes[part].argmax())
    ]
    even = np.linspace(0, len(rows) - 1, max(most - len(extremes), 2), dtype=int)
    return rows.take(np.union1d(even, extremes))


def _points(comparison: Comparison, rows: Rows, band: Band | None) -> dict[str, Any]:
    return {
        **{end: _rounded(values[rows]) for end, values in (band or {}).items()},
        "at": comparison.at[rows].tolist(),
        "measured": comparison.measured[rows].tolist(),
        "simulated": _rounded(comparison.simulated[rows]),
        "residuals": _rounded(comparison.residuals[rows], 3),
    }


def _rounded(values: Floats, digits: int = 7) -> list[float | None]:
    return [float(f"{x:.{digits}g}") if math.isfinite(x) else None for x in values.tolist()]
