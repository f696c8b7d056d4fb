"""Named values. They are plain data: numbers, text, and lists and dicts of those."""

import math
import sys
from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import numpy as np

Values = Mapping[str, Any]
Design = Mapping[str, Any]
"""A value for each variable, or a list of them for a vector."""

RESERVED = frozenset({"seed", "python", "study_dir"})


def plain(value: Any, name: str) -> Any:
    """Return a value as plain data, or raise `ValueError` if it is not finite or not data."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float | int) and not abs(value) <= sys.float_info.max:
        shown = value if isinstance(value, float) else "too large"
        raise ValueError(f'"{name}" is {shown}, which is not a finite number')
    if isinstance(value, float | int | str):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(item, f"{name}.{key}") for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        if set(map(type, value)) == {float} and all(map(math.isfinite, value)):
            return list(value)  # A long series is not worth a name for each element.
        return [plain(item, f"{name}[{index}]") for index, item in enumerate(value)]
    raise ValueError(f'"{name}" is {value!r:.60}, not a number, text, or a list or dict of those')


def flatten(values: Values) -> Iterator[tuple[str, Any]]:
    """Yield each single value under its full name, such as `u.y[3]`."""
    for name, value in values.items():
        if isinstance(value, dict):
            yield from flatten({f"{name}.{key}": item for key, item in value.items()})
        elif isinstance(value, list):
            yield from flatten({f"{name}[{index}]": item for index, item in enumerate(value)})
        else:
            yield name, value


def design_key(design: Design) -> Hashable:
    """Return what equal designs share."""
    return tuple(tuple(v) if isinstance(v, list) else v for _, v in sorted(design.items()))
