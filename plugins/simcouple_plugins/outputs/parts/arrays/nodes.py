"""A file of arrays as a tree of groups and datasets, whichever library reads it."""

import re
from collections.abc import Mapping
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simcouple import suggest
from simcouple_plugins.outputs.parts.latest import latest_name
from simcouple_plugins.outputs.parts.rules import RuleError

LIBRARY_ERRORS = (OSError, RuntimeError, LookupError, TypeError, ValueError, AttributeError)
"""What h5py and netCDF4 turn the errors of their C libraries into."""

Array = NDArray[Any]
Index = tuple[int | slice, ...]
"""An entry for each dimension, within its bounds and counted from the start."""


class Block(NamedTuple):
    """Part of a dataset."""

    values: Array
    missing: Array
    """Marks where the file holds no value."""


class Node:
    """A group, or a dataset if it has a shape. Each kind overrides what it has."""

    shape: tuple[int, ...] | None = None
    dtype: np.dtype[Any] = np.dtype(float)

    def __init__(self, parent: "Node | None", name: str, item: Any = None) -> None:
        self.parent, self.name = parent, name
        self._item = item
        """The library's own object."""
        self.path: str = f"{parent.path}/{name}".lstrip("/") if parent else ""

    @property
    def attributes(self) -> Mapping[str, Any]:
        """Its attributes, as the library gives them."""
        return {}

    @property
    def dimensions(self) -> tuple[str, ...]:
        """The name of each of a dataset's dimensions, which is empty if it has none."""
        return ("",) * len(self.shape or ())

    def members(self) -> list[str]:
        """Name what a group holds."""
        return []

    def member(self, name: str) -> "Node":
        """Open one of those."""
        raise KeyError(name)

    def can_grow(self, axis: int) -> bool:
        """Tell whether a dimension is unlimited, as that of a history is."""
        return False

    def read(self, index: Index) -> Block:
        """Read this part of a dataset, and no more."""
        raise TypeError("a group has no values")

    @property
    def title(self) -> str:
        """What messages call it."""
        return f'"{self.path}"' if self.path else "the file"

    def tidied(self, values: Array) -> Array:
        """Return values without the dimensions that only the format asks for."""
        return values


def find(root: Node, path: str, *, latest: bool) -> Node:
    """Follow a path. A name with a `*` must have one match, unless the latest is asked for."""
    node = root
    for name in filter(None, path.split("/")):
        members = node.members()
        if name not in members:
            found = [x for x in members if "*" in name and fnmatchcase(x, name)]
            if not found:
                raise RuleError(None, f'{node.title} has no "{name}".{suggest(name, members)}')
            if len(found) > 1 and not latest:
                fault = f'{len(found)} names match "{name}": {", ".join(found[:5])}. Only one may,'
                raise RuleError(None, f"{fault} or say `latest = true` for the last time or step.")
            name = latest_name(found, name)
        node = node.member(name)
    return node


def text_of(value: Any) -> str:
    """Return a stored string without the NULs and blanks that C and Fortran pad it with."""
    if isinstance(value, bytes):
        value = value.partition(b"\0")[0]
        try:
            value = value.decode()
        except UnicodeDecodeError:
            value = value.decode("latin-1")
    return re.sub("[\udc80-\udcff]", "\ufffd", str(value)).strip()
