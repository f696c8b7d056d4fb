"""What would spoil a smooth model: flags in place of numbers, and vectors in no fixed order."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simcouple.search.space import Floats

_REPEATED, _SINGLE = 30.0, 1e5  # How many spreads of the other values a flag lies beyond them.
_LEVELS = 3  # An output with so few other values may just follow a catalogue.
_ALIKE = 1e-2  # Flags differ among themselves by no more than this share of that gap,
_UNREAL = 1e15  # unless they are as large as this.
_LEAST_ELEMENTS, _MOST_ELEMENTS = 8, 200
_LEAST_EVIDENCE = 100  # Elements times degrees of freedom.
_UNEXPLAINED = 0.7


def tame(values: Floats) -> NDArray[np.bool_]:
    """Bring flags such as 1e20 or -999 to just beyond their column's other values, in place.

    Return which rows had a flag above the other values.
    """
    low, high = values.min(axis=0), values.max(axis=0)
    inner = (values > 0.9 * low + 0.1 * high) & (values < 0.1 * low + 0.9 * high)
    raised = np.zeros(len(values), dtype=bool)
    for index in np.flatnonzero(~inner.any(axis=0) & (high > low)):
        side = 1 if high[index] > -low[index] else -1
        column = side * values[:, index]
        flags = column >= min(side * (low[index] + high[index]) / 2, _UNREAL)
        far, rest = column[flags], column[~flags]
        if not len(rest) or not (spread := np.ptp(rest)):
            continue
        gap = far.min() - rest.max()
        alike = np.ptp(far) < _ALIKE * gap or far.min() >= _UNREAL
        repeated = len(far) > 1 and not np.ptp(far) and len(np.unique(rest)) > _LEVELS
        if alike and gap > spread * (_REPEATED if repeated else _SINGLE):
            values[flags, index] = side * (max(rest.max(), 0) + spread)
            raised |= flags & (side > 0)
    return raised


def is_shuffled(points: Floats, outputs: Sequence[NDArray[Any]]) -> bool:
    """Tell whether an element's place says nothing of its value, in runs that lie close together.

    A linear model of each element then explains neither its value nor its rank within its run.
    """
    if outputs[0].size < _LEAST_ELEMENTS:
        return False
    vectors = np.array([x.ravel()[:: x.size // _MOST_ELEMENTS + 1] for x in outputs], dtype=float)
    basis = np.column_stack([np.ones(len(points)), points - points.mean(axis=0)])
    freedom = len(points) - np.linalg.matrix_rank(basis)
    if freedom * vectors.shape[1] < _LEAST_EVIDENCE:
        return False
    for table in vectors, vectors.argsort(axis=1, kind="stable").argsort(axis=1):
        centred = table - table.mean(axis=1, keepdims=True)
        residuals = centred - basis @ np.linalg.lstsq(basis, centred)[0]
        if (residuals**2).sum() / freedom <= _UNEXPLAINED * (centred**2).sum() / len(points):
            return False
    return True
