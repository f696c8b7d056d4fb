"""How many digits of a number mean something. scripts/study.js writes numbers by the same rule."""

import math
import statistics
from collections.abc import Iterable, Sequence
from decimal import ROUND_HALF_UP, Context, Decimal

USUAL = 7
"""For a value of which nothing says how much it varies."""
ALL = 17
_FEWEST, _MOST = 4, 14  # Beyond that lies the noise of arithmetic.
_OF_SPREAD = 3


def digits_for(value: float, others: Iterable[float]) -> int:
    """Return the digits of a value that reach the third digit of its usual distance to others."""
    if not (distances := [abs(other - value) for other in others if other != value]):
        return USUAL
    spread = statistics.median_low(distances)
    if not value or math.isinf(spread):
        return _FEWEST
    beyond = math.floor(math.log10(abs(value))) - math.floor(math.log10(spread))
    return min(max(beyond + _OF_SPREAD, _FEWEST), _MOST)


def digits_apart(values: Iterable[float], least: int) -> int:
    """Return the fewest digits at which values read differently, unless they differ by noise."""
    numbers = set(values)

    def readings(digits: int) -> int:
        return len({written(number, digits) for number in numbers})

    return next(
        (n for n in range(least, _MOST) if readings(n) >= readings(_MOST)), max(least, _MOST)
    )


def written(value: float, digits: int, limits: Sequence[float] = ()) -> str:
    """Return a number to so many digits, or to more if it would seem on a limit or beyond one."""
    digits = max((digits_apart([value, limit], digits) for limit in limits), default=digits)
    if (digits := ALL if value in limits else digits) >= ALL:
        rounded = Decimal(repr(value))
    else:
        whole = len(str(int(abs(value)))) if abs(value) < 1e10 else 0
        rounded = Context(max(digits, whole), ROUND_HALF_UP).create_decimal(value)
    is_plain = not value or 1e-4 <= abs(value) < max(1e10, 10**digits)
    return format(rounded.normalize(), "zf" if is_plain else "e")
