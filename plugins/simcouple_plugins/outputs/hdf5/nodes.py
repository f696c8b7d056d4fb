"""An HDF5 file's groups and datasets."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from simcouple_plugins.outputs.parts.arrays.conventions import decoded
from simcouple_plugins.outputs.parts.arrays.nodes import Array, Block, Index, Node, text_of
from simcouple_plugins.outputs.parts.rules import RuleError


@contextmanager
def opened(path: Path) -> Iterator[Node]:
    """Open a file, and give its root group."""
    if not h5py.is_hdf5(path):
        raise RuleError(None, "this is not an HDF5 file, or its writer did not finish it.")
    with h5py.File(path, "r") as file:
        yield _Group(None, "", file)


class _Item(Node):
    @cached_property
    def attributes(self) -> Mapping[str, Any]:
        attributes: Mapping[str, Any] = self._item.attrs
        return attributes


class _Group(_Item):
    def members(self) -> list[str]:
        # MATLAB keeps the contents of cells in "#refs#", under names that differ between files.
        return [name for name in self._item if isinstance(name, str) and name != "#refs#"]

    def member(self, name: str) -> Node:
        item = self._item.get(name)
        if isinstance(item, h5py.Dataset):
            return (_MatlabArray if "MATLAB_class" in item.attrs else _Dataset)(self, name, item)
        if isinstance(item, h5py.Group):
            return _Group(self, name, item)
        raise RuleError(None, f'"{name}" is a type, or a link that leads nowhere.')


class _Dataset(_Item):
    def __init__(self, parent: Node, name: str, item: Any) -> None:
        super().__init__(parent, name, item)
        self.shape, self.dtype = (0,) if item.shape is None else item.shape, item.dtype

    @cached_property
    def dimensions(self) -> tuple[str, ...]:
        if not {"DIMENSION_LIST", "DIMENSION_LABELS"} & set(self.attributes):
            return ("",) * len(self.shape or ())
        dims = self._item.dims
        return tuple(x.label or (x[0].name.rpartition("/")[2] if len(x) else "") for x in dims)

    def can_grow(self, axis: int) -> bool:
        return self._item.maxshape[axis] is None

    def read(self, index: Index) -> Block:
        stored = np.asarray(self._item[index])
        is_set = self._item.id.get_create_plist().fill_value_defined()
        is_set = is_set == h5py.h5d.FILL_VALUE_USER_DEFINED and stored.dtype.kind in "iuf"
        # Many writers ask for a fill value of 0, and then write zeros that they mean.
        fills = [self._item.fillvalue] if is_set and self._item.fillvalue != 0 else []
        values, missing = decoded(stored, self.attributes, fills)
        return Block(values, missing | self._unwritten(index, stored.shape))

    def _unwritten(self, index: Index, shape: tuple[int, ...]) -> Array:
        """Mark what has no storage. The library reads that as zeros, and reports nothing."""
        item, unwritten = self._item, np.zeros(shape, bool)
        if item.is_virtual:
            self._check_sources()
        elif not item.chunks:
            unwritten[...] = not item.external and item.id.get_storage_size() == 0
        elif item.id.get_num_chunks() < math.prod(-(-np.array(item.shape) // item.chunks)):
            starts = [
                np.arange(x.start, x.stop, x.step) if isinstance(x, slice) else np.array([x])
                for x in index
            ]
            starts = [x - x % size for x, size in zip(starts, item.chunks, strict=True)]
            chunks, back = zip(*(np.unique(x, return_inverse=True) for x in starts), strict=True)
            absent = np.empty([len(x) for x in chunks], bool)
            for at in np.ndindex(absent.shape):
                corner = tuple(int(x[n]) for x, n in zip(chunks, at, strict=True))
                absent[at] = item.id.get_chunk_info_by_coord(corner).byte_offset is None
            picked = absent[np.ix_(*back)].reshape(shape[: sum(type(x) is slice for x in index)])
            unwritten[picked] = True
        return unwritten

    def _check_sources(self) -> None:
        folder = Path(self._item.file.filename).parent
        for name in {source.file_name for source in self._item.virtual_sources()} - {"."}:
            if "%" not in name and not any((folder / x).is_file() for x in (name, Path(name).name)):
                raise RuleError(None, f'{self.title} takes values from "{name}", which is missing.')


class _MatlabArray(_Dataset):
    """MATLAB makes a matrix of every number and text, and stores an empty one as its shape."""

    def __init__(self, parent: Node, name: str, item: Any) -> None:
        super().__init__(parent, name, item)
        self._is_text = text_of(item.attrs["MATLAB_class"]) == "char"
        if item.attrs.get("MATLAB_empty"):
            self.shape = (0,)
        elif self._is_text:
            self.shape, self.dtype = (), np.dtype(str)

    def read(self, index: Index) -> Block:
        if "MATLAB_object_decode" in self.attributes:
            raise RuleError(None, f"{self.title} is a MATLAB object. Save its numbers as an array.")
        if not self._is_text:
            return super().read(index)
        text = self._item[()].T.astype("<u2").tobytes().decode("utf-16-le", "replace")
        return Block(np.array(text), np.array(False))

    def tidied(self, values: Array) -> Array:
        return values.squeeze()
