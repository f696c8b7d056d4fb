"""Dates as people and programs write them."""

import re
from collections.abc import Sequence
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

Dates = NDArray[np.datetime64]

_YEAR_LAST = re.compile(r"(\d\d?)[./-](\d\d?)[./-](\d{4})(?:[ T](.+))?")


def read_dates(cells: Sequence[str], day_first: bool | None = None) -> Dates:
    """Return a column's dates to the second, or raise `ValueError`.

    Whether the day comes before the month is settled by the column, or else by `day_first`.
    """
    matches = [_YEAR_LAST.fullmatch(cell) for cell in cells]
    if any(match and int(match[1]) > 12 for match in matches):
        day_first = True
    elif any(match and int(match[2]) > 12 for match in matches):
        day_first = False
    dates = [_date(*pair, day_first) for pair in zip(cells, matches, strict=True)]
    return np.array(dates, dtype="datetime64[s]")


def _date(cell: str, match: re.Match[str] | None, day_first: bool | None) -> datetime:
    text = cell
    if match:
        if day_first is None and int(match[1]) != int(match[2]):
            advice = "Say which with day_first = true or false."
            raise ValueError(f'"{cell}" may have its day or its month first. {advice}')
        day, month = (match[1], match[2]) if day_first else (match[2], match[1])
        text = f"{match[3]}-{month:0>2}-{day:0>2} {match[4] or '00:00'}"
    try:
        return datetime.fromisoformat(text).replace(tzinfo=None)
    except ValueError:
        raise ValueError(f'"{cell:.60}" is not a date.') from None


def written(dates: Dates) -> NDArray[np.str_]:
    """Return dates in ISO's form, which sorts as text. They have a time if any needs one."""
    whole_days = (dates == dates.astype("datetime64[D]")).all()
    return np.datetime_as_string(dates, unit="D" if whole_days else "s")
