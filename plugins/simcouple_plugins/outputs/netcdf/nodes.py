"""A NetCDF file's groups and variables."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from simcouple_plugins.outputs.parts.arrays.conventions import decoded
from simcouple_plugins.outputs.parts.arrays.nodes import Block, Index, Node
from simcouple_plugins.outputs.parts.rules import RuleError


@contextmanager
def opened(path: Path) -> Iterator[Node]:
    """Open a file, and give its root group."""
    with netCDF4.Dataset(path.absolute()) as file:  # The library may take another name for a URL.
        file.set_auto_maskandscale(False)
        file.set_auto_chartostring(False)
        yield _Group(None, "", file)


class _Item(Node):
    @cached_property
    def attributes(self) -> Mapping[str, Any]:
        return dict(self._item.__dict__)


class _Group(_Item):
    def members(self) -> list[str]:
        return [*self._item.variables, *self._item.groups]

    def member(self, name: str) -> Node:
        return (_Group if name in self._item.groups else _Variable)(self, name, self._item[name])


class _Variable(_Item):
    """One of characters counts as one of strings, without its last dimension."""

    def __init__(self, parent: Node, name: str, item: Any) -> None:
        super().__init__(parent, name, item)
        self.dtype = np.dtype(object if isinstance(item.datatype, netCDF4.VLType) else item.dtype)
        self._has_characters = self.dtype == "S1" and item.ndim > 0
        self._rank = item.ndim - self._has_characters
        self.shape = tuple(item.shape[: self._rank])

    @property
    def dimensions(self) -> tuple[str, ...]:
        return tuple(self._item.dimensions[: self._rank])

    def can_grow(self, axis: int) -> bool:
        return bool(self._item.get_dims()[axis].isunlimited())

    def read(self, index: Index) -> Block:
        stored = np.asarray(self._item[(*index, ...)])
        if self._has_characters:
            if not stored.size:
                raise RuleError(None, f"{self.title} holds no text.")
            stored = np.ascontiguousarray(stored).view(f"S{stored.shape[-1]}")[..., 0]
        # Bytes have too few values to spare one, so the format gives them no default.
        has_default = self.dtype.kind in "iuf" and self.dtype.itemsize > 1
        if has_default and "_FillValue" not in self.attributes:
            default = self.dtype.type(netCDF4.default_fillvals[self.dtype.str[1:]])
            return decoded(stored, self.attributes, [default])
        return decoded(stored, self.attributes)
