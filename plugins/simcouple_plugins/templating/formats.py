"""Python's two kinds of format, with a look at each number that they write.

Both widen a field that is too narrow, and write a small number as zero, without a word.
"""

import functools
import re
import string
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from simcouple_plugins.templating.doubts import doubt
from simcouple_plugins.templating.spelling import is_in_name, pointed

_PERCENT = re.compile(
    r"%(?:\((?P<key>[^)]*)\))?(?P<spec>[-+ #0]*(?:\d+|\*)?(?:\.(?:\d+|\*)?)?[hlL]?[a-zA-Z%])"
)
_SPEC = re.compile(r"(?:.?[<>=^])?[-+ z#]*(?P<zeros>0?)[-+ #]*(?P<width>\d*).*?(?P<type>[a-zA-Z]?)")
_PADDING = re.compile(r"(.?[<>^])?([1-9]\d*)?")
_NOISE = 1e-12


def percent(left: Any, right: Any) -> Any:
    """Return `left % right`."""
    result = left % right
    return "".join(_pieces(left, right)) if isinstance(left, str) else result


def _pieces(text: str, given: Any) -> Iterator[str]:
    values, end = iter(given if isinstance(given, tuple) else [given]), 0
    for found in _PERCENT.finditer(text):
        yield text[end : found.start()]
        end, spec = found.end(), found["spec"]
        if spec == "%":
            yield spec
            continue
        spec = re.sub(r"\*", lambda _: str(next(values)), spec)
        value = next(values) if found["key"] is None else given[found["key"]]
        if not is_in_name(text[: found.start()], text[end:]):
            value = pointed(value)
        yield _field(f"%{spec}", spec, value, lambda x, spec=spec: f"%{spec}" % (x,))  # type: ignore[misc]
    yield text[end:]


class _Braces(string.Formatter):
    def __init__(self, text: str) -> None:
        between = [literal for literal, *_ in self.parse(text)]
        self._is_name = any(map(is_in_name, between, [*between[1:], ""]))

    def format_field(self, value: Any, format_spec: str) -> str:
        name, spelled = f"{{:{format_spec}}}", pointed(value)
        if isinstance(value, float) and not self._is_name and _PADDING.fullmatch(format_spec):
            padding = format_spec if re.search("[<>^]", format_spec) else f">{format_spec}"
            return _field(name, padding, spelled, lambda x: f"{x!s:{padding}}")
        return _field(name, format_spec, value, lambda x: format(x, format_spec))


def braces(text: str, /, *values: Any, **named: Any) -> str:
    """Return `text.format(...)`."""
    return _Braces(text).vformat(text, values, named)


def _field(name: str, spec: str, value: Any, write: Callable[[Any], str]) -> str:
    field = write(value)
    width, letter, is_counter = _parse(spec)
    is_number = isinstance(value, int | float)
    # A width that not even a zero fits, as in %1.5e, is no field's. Nor is that of run_%03d.
    if len(field) > width > 0 and not is_counter and len(write(0 if is_number else "")) <= width:
        what = f'{name} writes "{field:.60}", which is wider than {width} characters'
        advice = "For fixed columns, use the filter `width` or `fortran`. Else give no width"
        doubt(what, advice, field if is_number else "")
    if is_number and letter in ("d", "i") and abs(value - int(value)) > _NOISE * abs(value):
        doubt(f"{name} cuts {value} to {int(value)}", "Round it first, or use %f")
    if is_number and letter in ("f", "F"):
        look_for_zero(name, value, field)
    return field


@functools.lru_cache
def _parse(spec: str) -> tuple[int, str, bool]:
    found = _SPEC.fullmatch(spec)
    parts: Mapping[str, str] = found.groupdict() if found else {}
    letter = parts.get("type", "")
    return int(parts.get("width") or 0), letter, bool(parts.get("zeros")) and letter in ("d", "i")


def look_for_zero(name: str, value: float, field: str) -> None:
    """Doubt a field with decimals that shows none of a number's digits.

    What rounding leaves of a zero, such as cos(pi / 2), is tiny and has all of a float's digits.
    """
    is_lost = value and re.fullmatch(r"[-+ ]*0*\.0+ *", field)
    if is_lost and (abs(value) > _NOISE or float(f"{value:.10e}") == value):
        doubt(f"{name} writes {value:g} as zero", "Give it more decimals, or an exponent")
