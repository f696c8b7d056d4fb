"""Indices, slices and masks. They mean what they do in NumPy, for each design of a batch."""

from collections.abc import Iterator, Sequence
from types import EllipsisType
from typing import Any, NamedTuple

import numpy as np

from simcouple.problem.conditions import Array, are_flags, mask
from simcouple.problem.functions import shape_of, vector


class Slice(NamedTuple):
    """A slice whose ends may differ between designs."""

    start: Array | None
    stop: Array | None
    step: Array | None

    def of(self, design: int) -> slice:
        """Return one design's slice."""
        return slice(*(None if end is None else _end(_of(end, design)) for end in self))


Key = Array | Slice | EllipsisType


def pick(grid: Array, keys: Sequence[Key]) -> Array:
    """Return `grid[keys]`, which must have one shape for all designs."""
    checked = [_checked(key, grid, axis) for axis, key in with_axes(vector(grid), keys)]
    if len(checked) == 1 and isinstance(rows := checked[0], np.ndarray) and not are_flags(rows):
        # A catalogue that variables pick from is common, and worth doing for all designs at once.
        picked = np.moveaxis(grid, -1, 1)[rows, np.arange(grid.shape[-1])]
        return np.moveaxis(picked, rows.ndim - 1, -1)
    arrays = [x for key in checked for x in _arrays(key)]
    if all((x == x[..., :1]).all() for x in arrays):
        return grid[(*_index(checked, 0), slice(None))]
    designs = range(max(x.shape[-1] for x in arrays))
    parts = [_of(grid, design)[_index(checked, design)] for design in designs]
    if len({part.shape for part in parts}) > 1:
        raise ValueError("it picks another number of elements for each design")
    return np.stack(parts, axis=-1)


def with_axes(grid: Array, keys: Sequence[Key]) -> Iterator[tuple[int, Key]]:
    """Yield each key with the first axis that it picks along."""
    spans = [_span(key) for key in keys]
    if (spare := grid.ndim - 1 - sum(spans)) < 0:
        what = "a vector" if grid.ndim == 2 else f"a grid of {shape_of(grid)}"
        raise IndexError(f"it indexes {sum(spans)} dimensions of {what}")
    axis = 0
    for key, span in zip(keys, spans, strict=True):
        yield axis, key
        axis += spare if key is ... else span


def extent(grid: Array, axis: int) -> str:
    """Say how many elements there are along an axis."""
    if grid.ndim == 2:
        return f"the {len(grid)} elements"
    return f"the {grid.shape[axis]} elements in dimension {axis + 1} of a grid of {shape_of(grid)}"


def _span(key: Key) -> int:
    if isinstance(key, np.ndarray) and are_flags(key):
        return key.ndim - 1
    return 0 if key is ... else 1


def _checked(key: Key, grid: Array, axis: int) -> Key:
    if not isinstance(key, np.ndarray):
        return key
    if are_flags(key) and key.ndim > 1:
        if key.shape[:-1] != grid.shape[axis : axis + key.ndim - 1]:
            raise IndexError(f"a mask of {shape_of(key)} does not fit {shape_of(grid)} elements")
        return mask(key)
    if are_flags(key) or key.dtype.kind not in "if" or (key != np.rint(key)).any():
        raise TypeError("an index must be a whole number")
    if key.ndim > 2 and key.shape[:-1] == grid.shape[:-1] and len(grid) > 2 and abs(key).max() < 2:
        raise TypeError('a grid of 0 and 1 is no mask. Compare it, as in "head[active == 1]"')
    if ((key < -grid.shape[axis]) | (key >= grid.shape[axis])).any():
        raise IndexError(f"an index is past {extent(grid, axis)}, which count from 0")
    return key.astype(int)


def _arrays(key: Key) -> list[Array]:
    return [x for x in (key if isinstance(key, Slice) else [key]) if isinstance(x, np.ndarray)]


def _index(keys: Sequence[Key], design: int) -> tuple[Any, ...]:
    return tuple(
        key.of(design) if isinstance(key, Slice) else key if key is ... else _of(key, design)
        for key in keys
    )


def _of(x: Array, design: int) -> Array:
    return x[..., design if x.shape[-1] > 1 else 0]


def _end(end: Array) -> int:
    if end.size != 1 or end.dtype.kind == "U" or not float(end.item()).is_integer():
        raise TypeError("a slice takes whole numbers")
    return int(end.item())
