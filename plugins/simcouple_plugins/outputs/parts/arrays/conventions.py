"""Missing and packed values, as sections 2.5.1 and 8.1 of the CF conventions have them.

netCDF4 can do this itself, but it passes over a `missing_value` of another type than the data's,
and so gives -999.9 as a number.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from simcouple import parse_number
from simcouple_plugins.outputs.parts.arrays.nodes import Array, Block, text_of
from simcouple_plugins.outputs.parts.rules import RuleError
from simcouple_plugins.outputs.parts.tokens import is_number


def decoded(stored: Array, attributes: Mapping[str, Any], fills: Iterable[Any] = ()) -> Block:
    """Unpack stored values, and mark those that stand for none. `fills` are further markers."""
    missing = np.zeros(stored.shape, bool)
    if stored.dtype.kind not in "iuf":
        return Block(stored, missing)
    declared = (x for name in ("_FillValue", "missing_value") for x in _numbers(attributes, name))
    for marker in (*fills, *declared):
        missing |= np.isnan(stored) if np.isnan(marker) else _equals(stored, marker)
    is_unsigned = stored.dtype.kind == "i" and text_of(attributes.get("_Unsigned")) == "true"
    packed = _unsigned(stored) if is_unsigned else stored
    values = _unpacked(packed, attributes)
    for limit, breaks in _limits(attributes):
        limit = _unsigned(limit) if is_unsigned and limit.dtype == stored.dtype else limit
        # Against the conventions, many files give the range of packed integers as real values.
        compared = values if limit.dtype.kind == "f" and packed.dtype.kind != "f" else packed
        missing |= breaks(compared, limit) & ~_equals(compared, limit)
    return Block(np.asarray(values), missing)


def _unpacked(packed: Array, attributes: Mapping[str, Any]) -> Array:
    for name, apply in ("scale_factor", np.multiply), ("add_offset", np.add):
        if name in attributes:
            if len(given := _numbers(attributes, name)) != 1:
                raise RuleError(None, f"its {name} is not one number.")
            packed = apply(packed, given[0], dtype=np.result_type(packed, given[0], np.float32))
    return packed


def _limits(attributes: Mapping[str, Any]) -> Iterable[tuple[Any, np.ufunc]]:
    if len(ends := _numbers(attributes, "valid_range")) == 2:
        yield from zip(np.sort(ends), (np.less, np.greater), strict=True)
    for name, breaks in ("valid_min", np.less), ("valid_max", np.greater):
        yield from ((limit, breaks) for limit in _numbers(attributes, name)[:1])


def _numbers(attributes: Mapping[str, Any], name: str) -> Array:
    given = np.ravel(attributes.get(name, ()))
    if given.dtype.kind in "iuf":
        return given
    texts = (text_of(x).removesuffix("f") for x in given)
    return np.array([parse_number(text) for text in texts if is_number(text)])


def _equals(values: Array, marker: Any) -> Array:
    """Compare in single precision, if either is held in that."""
    if np.float32 in (values.dtype.type, type(marker)):
        with np.errstate(over="ignore"):
            return np.asarray(values.astype(np.float32) == np.float32(marker))
    return np.asarray(values == marker)


def _unsigned(signed: Any) -> Any:
    return signed.astype(f"u{signed.dtype.itemsize}")
