"""A rule of `hdf5` and `netcdf`."""

import re
from types import EllipsisType
from typing import Any, Self

from pydantic import Field, StrictFloat, StrictInt, StrictStr, model_validator

from simcouple_plugins.outputs.parts.file_parser import ParserOptions
from simcouple_plugins.outputs.parts.rules import Rule

Key = int | slice | EllipsisType

_WHOLE = r"\s*([+-]?\d{1,18})?\s*"
_SLICE = re.compile(rf"{_WHOLE}:{_WHOLE}(?::\s*([1-9]\d{{0,17}})?\s*)?")


class ArrayRule(Rule):
    path: str = "/"
    """The dataset or variable, after its groups: `results/stress`. A `*` stands for any text, and
    with `latest` for the greatest time or step."""
    attribute: str | None = None
    """Reads this attribute of it, or of the file if there is no `path`."""
    field: str | None = None
    """Reads one field of a compound type, or "real" or "imag" of a complex one."""
    index: Any = None
    """The part to read, as in Python: -1 or "-1, 8:12", or by dimension: { time = -1 }."""
    where: dict[str, StrictStr | StrictInt | StrictFloat] = Field(default_factory=dict)
    """Picks by the value of a coordinate, of a list of names or of a field: { node = 17 }."""
    skip_missing: bool = False
    """Gives a flat list of the values that are there, where a fill value would fail the run."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if not (self.path.strip("/") or self.attribute):
            raise ValueError('give the `path` of a dataset, such as "results/stress"')
        if self.attribute and (self.where or isinstance(self.index, dict)):
            raise ValueError("an attribute has no named dimensions. Give `index` a number")
        for given in self.index.values() if isinstance(self.index, dict) else ():
            if len(keys(given)) != 1 or keys(given) == [...]:
                raise ValueError(f"index: a dimension takes one number or slice, not {given!r:.60}")
        if not isinstance(self.index, dict) and keys(self.index).count(...) > 1:
            raise ValueError('index: "..." may stand only once')
        return self


class ArrayOptions(ParserOptions):
    read: dict[str, ArrayRule] = Field(default_factory=dict)
    """A rule for each output, such as `read.head = { path = "head", index = -1 }`."""


def keys(index: Any) -> list[Key]:
    """Read an index that is a number, a text or a list of those."""
    if isinstance(index, str):
        return [_key(x) for x in index.strip().removeprefix("[").removesuffix("]").split(",")]
    if isinstance(index, list | tuple):
        return [_key(x) for x in index]
    return [] if index is None else [_key(index)]


def _key(given: Any) -> Key:
    text = str(given).strip() if type(given) in (int, str) else ""
    if text == "...":
        return ...
    if text and re.fullmatch(_WHOLE, text):
        return int(text)
    if ends := _SLICE.fullmatch(text):
        return slice(*(int(end) if end else None for end in ends.groups()))
    raise ValueError(f'index: {given!r:.60} is no position or slice. Write it like "-1, 8:12"')
