"""The number to locate, in any rounding and notation."""

import re
from decimal import Decimal
from itertools import takewhile
from typing import Any

from simcouple import parse_number

_SURE_DIGITS = 13  # Past these, a float may not have the digits that were printed.


class Target:
    """A number as the user typed it, which stands for all that round to it."""

    def __init__(self, typed: str) -> None:
        typed = spelling = typed.strip()
        typed = typed if "." in typed else typed.replace(",", ".")
        self.value = parse_number(typed)
        mantissa = re.match(r"\W?([\d.]*)", typed.removeprefix("0"))
        digits = len((mantissa[1] if mantissa else "").replace(".", "").lstrip("0"))
        magnitude = Decimal(repr(self.value)).adjusted()
        self._reach = 0.5000001 * 10.0 ** (magnitude - digits + 1) if self.value and digits else 0
        bounds = (f"{abs(self.value) + side * self._reach:.15e}" for side in (-1, 1))
        low, high = (bound.partition("e")[0].replace(".", "") for bound in bounds)
        shared = "".join(
            a for a, _ in takewhile(lambda p: p[0] == p[1], zip(low, high, strict=True))
        )
        self.digits = re.compile(r"[.,\s']?".join(shared[:_SURE_DIGITS].rstrip("0")) or r"\d")
        """Matches every line that may hold the number, in any notation."""
        self.as_typed = re.compile(re.escape(spelling.lstrip("+-")) + r"(?!\d)")

    def distance(self, number: Any) -> float | None:
        """Say how far a number is from this one, or None if it does not round to it."""
        if type(number) not in (int, float) or not abs(number - self.value) <= self._reach:
            return None
        return float(abs(number - self.value))
