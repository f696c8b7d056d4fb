"""How a plain `{{ value }}` is spelled."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import jinja2

_NAME_BEFORE = re.compile(r"(?:[^\W\d]-?|[\w.}]/)\Z")
_NAME_AFTER = re.compile(r"_|[./][^\W\d]")

_adds_points = ContextVar("adds_points", default=True)


class _Real(float):
    """A float that prints as 1.0e-05. YAML takes 1e-05 for text, and Fortran's E8.2 for 1e-07."""

    def __repr__(self) -> str:
        text = float.__repr__(self)
        return text if "." in text else text.replace("e", ".0e")


@contextmanager
def python_spelling() -> Iterator[None]:
    """Have every float that is printed within keep Python's spelling, 1e-05."""
    outer = _adds_points.set(False)
    try:
        yield
    finally:
        _adds_points.reset(outer)


def with_point(value: Any) -> Any:
    """Return a float that prints with a decimal point, or anything else as it is."""
    if not isinstance(value, float):
        return value
    if not math.isfinite(value):
        raise ValueError(f"the value is {value}, which is not a finite number")
    return value if 1e-4 <= abs(value) < 1e16 or not _adds_points.get() else _Real(value)


def printable(value: Any) -> Any:
    """Return what `{{ value }}` prints, and refuse what no simulator could read."""
    if type(value) in (int, str):
        return value
    if isinstance(value, jinja2.Undefined):
        return str(value)  # Raises, except for an inline `if` that has no `else`.
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, str):
        return str(value)  # Raises for a gap in a table of constants.
    if isinstance(value, float | int):
        return with_point(value)
    if isinstance(value, list | tuple):
        return type(value)(map(printable, value))
    if isinstance(value, Mapping):
        return {key: printable(item) for key, item in value.items()}
    raise ValueError(f"the value is {value!r:.60}, not a number, text, or a list of those")


def is_in_name(before: str, after: str) -> bool:
    """Tell whether a value between these texts is part of a name, as in `mesh_1e-05.msh`."""
    return bool(_NAME_BEFORE.search(before[-2:]) or _NAME_AFTER.match(after))


def in_name(value: Any) -> Any:
    """Return a float as Python spells it, which is how such a file is named."""
    return repr(float(printable(value))) if isinstance(value, float) else value
