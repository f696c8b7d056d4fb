"""Noticing a row that sums up the others, and so is none of their series."""

import math
import re
from collections.abc import Sequence
from typing import Any

_NAME = re.compile(
    r"""\W*(?:(?:sub|grand\ )?totals?|summe?|gesamt|mean|average|avg|median|max(?:imum)?
    |min(?:imum)?|peak|rms|std|stdev|overall|summary|all|net|envelope)(?![^\W_]|[-_])""",
    re.IGNORECASE | re.VERBOSE,
)
_COUNTED = re.compile(r"[+-]?\.?\d")
_WORDS = re.compile(r"\W*[^\W\d]{2}\D*")
_PRINTED_DIGITS = 1e-4


def is_summary(key: str, first_key: str) -> bool:
    """Tell a row by its first field: words below numbers or dates, or a name such as Peak."""
    if _COUNTED.match(first_key):
        return not key[:1].isdigit() and bool(_WORDS.fullmatch(key) or _NAME.match(key))
    return bool(_NAME.match(key)) and not _NAME.match(first_key)


def ends_in_summary(column: Sequence[Any]) -> bool:
    """Tell whether the last number is the sum or the mean of the others, by more than chance."""
    *others, last = column
    if not last or not all(isinstance(x, int | float) for x in column) or len(set(others)) < 2:
        return False
    total = sum(others)
    is_sum = math.isclose(last, total, rel_tol=_PRINTED_DIGITS) and last not in others
    is_mean = math.isclose(last, total / len(others), rel_tol=_PRINTED_DIGITS)
    return (is_sum or is_mean) if len(others) > 2 else is_sum and isinstance(last, float)
