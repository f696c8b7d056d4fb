"""Python's two kinds of format, with a look at each number that they write.

Both widen a field that is too narrow, and write a small number as zero, without a word.
"""

import functools
import re
import string
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from simcouple_plugins.templating.doubts import doubt
from simcouple_plugins.templating.spelling import is_in_name, with_point

_PERCENT = re.compile(r"%(?:\(([^)]*)\))?([-+ #0]*(?:\d+|\*)?(?:\.(?:\d+|\*)?)?[hlL]?[a-zA-Z%])")
_WIDTH = re.compile(r"%?(?:.?[<>=^])?[-+ z#]*(0?)[-+ #]*(\d*)")
_PADDING = re.compile(r"(.?[<>^])?([1-9]\d*)?")
_NOISE = 1e-12


@dataclass(frozen=True)
class _Field:
    """One conversion of a format, such as `%8.3f` or `{:8.3f}`."""

    name: str
    write: Callable[[Any], str]
    width: int
    letter: str

    @classmethod
    def of(cls, name: str, spec: str, write: Callable[[Any], str]) -> "_Field":
        found = _WIDTH.match(spec)
        assert found
        letter = spec[-1:].lower().replace("i", "d")
        is_counter = found[1] and letter == "d"  # As in run_%03d, which may grow.
        return cls(name, write, 0 if is_counter else int(found[2] or 0), letter)

    def __call__(self, value: Any) -> str:
        text, is_number = self.write(value), isinstance(value, (int, float))
        # A width that not even a zero fits, as in %1.5e, is no field's.
        if len(text) > self.width > 0 and len(self.write(0 if is_number else "")) <= self.width:
            what = f'{self.name} writes "{text:.60}", which is wider than {self.width} characters'
            advice = "For fixed columns, use the filter `width` or `fortran`. Else give no width"
            doubt(what, advice, text if is_number else "")
        if is_number and self.letter == "d" and abs(value - int(value)) > _NOISE * abs(value):
            doubt(f"{self.name} cuts {value} to {int(value)}", "Round it first, or use %f")
        if is_number and self.letter == "f":
            warn_if_zero(self.name, value, text)
        return text


def percent(left: Any, right: Any) -> Any:
    """Return `left % right`."""
    result = left % right  # This raises for a format that does not suit its values.
    if not isinstance(left, str):
        return result
    values = iter(right if isinstance(right, tuple) else [right])
    first, conversions = _conversions(left)
    pieces = [first]
    for key, spec, in_name, after in conversions:
        if spec == "%":
            pieces += "%", after
            continue
        if "*" in spec:
            spec = re.sub(r"\*", lambda _: str(next(values)), spec)
        value = next(values) if key is None else right[key]
        spelled = with_point(value)
        pieces += _percent_field(spec)(value if in_name else spelled), after
    return "".join(pieces)


@functools.lru_cache
def _conversions(text: str) -> tuple[str, list[tuple[str | None, str, bool, str]]]:
    """Return the first text, and each key and spec, whether it is in a name, and the text after."""
    parts = _PERCENT.split(text)
    texts, keys, specs = parts[::3], parts[1::3], parts[2::3]
    in_names = map(is_in_name, texts, texts[1:])
    return texts[0], list(zip(keys, specs, in_names, texts[1:], strict=True))


@functools.lru_cache
def _percent_field(spec: str) -> _Field:
    return _Field.of(name := f"%{spec}", spec, lambda value: name % (value,))


def braces(text: str, /, *values: Any, **named: Any) -> str:
    """Return `text.format(...)`."""
    return _formatter(text).vformat(text, values, named)


class _Braces(string.Formatter):
    def __init__(self, text: str) -> None:
        between = [literal for literal, *_ in self.parse(text)]
        self._is_name = any(map(is_in_name, between, [*between[1:], ""]))

    def format_field(self, value: Any, format_spec: str) -> str:
        spelled = with_point(value)
        return _braces_field(format_spec)(value if self._is_name else spelled)


_formatter = functools.lru_cache(_Braces)


@functools.lru_cache
def _braces_field(spec: str) -> _Field:
    def write(value: Any) -> str:
        if isinstance(value, float) and _PADDING.fullmatch(spec):  # Else it would lose its point.
            return format(str(value), spec if re.search("[<>^]", spec) else f">{spec}")
        return format(value, spec)

    return _Field.of(f"{{:{spec}}}", spec, write)


def warn_if_zero(name: str, value: float, text: str) -> None:
    """Warn if a small number is written as 0.000.

    Rounding noise, such as cos(pi / 2), is exempt. It is tiny and has all of a float's digits.
    """
    is_lost = 0 < abs(value) < 1 and re.fullmatch(r"[-+ ]*0*\.0+ *", text)
    if is_lost and (abs(value) > _NOISE or float(f"{value:.10e}") == value):
        doubt(f"{name} writes {value:g} as zero", "Give it more decimals, or an exponent")
