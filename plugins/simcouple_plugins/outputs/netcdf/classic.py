"""The length that a NetCDF-3 file must have, by its header.

The library reads zeros past the end of a file that was cut short, and reports nothing.
"""

import math
from pathlib import Path
from typing import BinaryIO, NamedTuple

from simcouple_plugins.outputs.parts.rules import RuleError

_TYPE_SIZES = dict(enumerate([1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8], 1))


class _Variable(NamedTuple):
    begin: int
    size: int
    """In bytes, and for each record if it has records."""
    has_records: bool


def check_length(path: Path) -> None:
    """Raise `RuleError` if the file ends before its data does."""
    length = path.stat().st_size
    with path.open("rb") as file:
        header = _Header(file, length)
    if length < (needed := _end(header.variables, header.records)):
        fault = f"it has {length:,} bytes, and its header promises {needed:,}"
        raise RuleError(None, f"the file is unfinished: {fault}.")


def _end(variables: list[_Variable], records: int) -> int:
    sizes = [variable.size for variable in variables if variable.has_records]
    record = sizes[0] if len(sizes) == 1 else sum(map(_padded, sizes))
    ends = (
        x.begin + x.size + (records - 1) * record * x.has_records
        for x in variables
        if records or not x.has_records
    )
    return max(ends, default=0)


def _padded(size: int) -> int:
    return size + -size % 4


class _Header:
    """Follows the grammar in the "File Format Specifications" of the NetCDF Users Guide."""

    def __init__(self, file: BinaryIO, length: int) -> None:
        self._file, self._length = file, length
        version = file.read(4)[3]
        self._count_size, self._offset_size = 8 if version == 5 else 4, 4 if version == 1 else 8
        self.records = self._count()
        self._dimensions = [self._dimension() for _ in self._list()]
        self._skip_attributes()
        self.variables = [self._variable() for _ in self._list()]

    def _dimension(self) -> int:
        self._skip(self._count())
        return self._count()

    def _variable(self) -> _Variable:
        self._skip(self._count())
        shape = [self._dimensions[self._count()] for _ in range(self._count())]
        self._skip_attributes()
        size = _TYPE_SIZES[self._integer(4)] * math.prod(filter(None, shape))
        self._count()  # The size as stored, which overflows for a large variable.
        return _Variable(self._integer(self._offset_size), size, 0 in shape)

    def _skip_attributes(self) -> None:
        for _ in self._list():
            self._skip(self._count())
            self._skip(_TYPE_SIZES[self._integer(4)] * self._count())

    def _list(self) -> range:
        self._integer(4)
        if (count := self._count()) > self._length // 8:
            raise RuleError(None, "the file's header is damaged.")
        return range(count)

    def _count(self) -> int:
        return self._integer(self._count_size)

    def _integer(self, size: int) -> int:
        if len(data := self._file.read(size)) < size:
            raise RuleError(None, "the file is unfinished: it ends within its header.")
        return int.from_bytes(data)

    def _skip(self, size: int) -> None:
        self._file.seek(min(_padded(size), self._length), 1)
