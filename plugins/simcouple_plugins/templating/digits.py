"""The decimal digits of a number, from which both number filters lay out their fields."""

import math
import numbers
from typing import Any

import jinja2


def real(value: Any) -> float:
    """Return a filter's argument as a finite float, or say what it is instead."""
    if isinstance(value, jinja2.Undefined):
        value._fail_with_undefined_error()
    if isinstance(value, str):
        value = str(value)  # Raises for a gap in a table of constants.
    if isinstance(value, bool) or not isinstance(value, float | int | numbers.Real):
        raise ValueError(f"the value is {value!r:.60}, not a number")
    if not math.isfinite(value):
        raise ValueError(f"the value is {value}, which is not a finite number")
    return float(value)


def rounded(number: float, count: int) -> tuple[str, int]:
    """Round to `count` digits, and return them and the power that make 0.DIGITS × 10^power."""
    mantissa, exponent = f"{abs(number):.{count - 1}e}".split("e")
    return mantissa.replace(".", ""), int(exponent) + 1


def sign(number: float) -> str:
    """Return a minus, for a negative zero too, or nothing."""
    return "-" if math.copysign(1, number) < 0 else ""
