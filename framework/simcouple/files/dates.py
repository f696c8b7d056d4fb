"""Dates as people and programs write them.

dateutil guesses the order of day and month for each cell alone, and fills what is missing from
today's date. Here the whole column settles the order, and nothing is made up.
"""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Dates = NDArray[np.datetime64]

_PIVOT = 69  # As in POSIX, a year of two digits lies in 1969 to 2068.
_FARTHEST_ZONE = 14 * 3600
_MONTH_NAMES = (  # In English, German, French and Spanish.
    "january januar jänner janvier enero",
    "february februar février febrero",
    "march märz mrz mars marzo",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august août agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember décembre diciembre",
)
_MONTHS = {
    name[:length]: str(month)
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, None)
    if name[:length] != "jui"
}

_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_NAME, _DAY = r"(?P<m>[^\W\d_]{3,10})\.?", r"(?P<d>\d\d?)(?:st|nd|rd|th)?"
_YEAR = r"(?P<y>\d{4}|(?!(?<= )\d\d:)\d\d)"  # In "30 Jan 03:02:35", 03 is no year.
_LONG_YEAR = r"(?P<y>\d{4})"
_ZONE = r"(?P<zone>z|utc|gmt|(?:utc|gmt)?(?P<sign>[+-])(?P<zh>\d\d?)(?::?(?P<zm>[0-5]\d))?)"
_TIME = (
    r"(?P<H>\d\d?)(?::(?P<M>[0-5]\d)(?::(?P<S>[0-5]\d(?:[.,]\d+)?))?|(?= ?[ap]\.?m))"
    rf"\s?(?:(?P<half>[ap])\.?m\.?)? ?{_ZONE}?"
)
_DAYS = (
    rf"{_LONG_YEAR}(?P<s>[-/.])(?P<m>\d\d?)(?P=s){_DAY}",
    rf"(?P<d>\d\d?)(?P<mark>[-/.]) ?(?P<m>\d\d?)(?P=mark) ?{_YEAR}",
    rf"{_DAY}\.?[-/ ]?{_NAME},?[-/ ]?{_YEAR}",
    rf"{_NAME}[-/ ]{_DAY}(?:, ?|[-/ ]){_YEAR}",
    rf"{_LONG_YEAR}[-/ ]{_NAME}[-/ ]{_DAY}",
)
_FORMS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        *(rf"{_WEEKDAY}{day}(?:(?:[t_:]|,? +){_TIME})?" for day in _DAYS),
        rf"{_WEEKDAY}{_NAME} +{_DAY} {_TIME} {_LONG_YEAR}",
        rf"{_LONG_YEAR}[-/m](?P<m>\d\d?)",
        rf"(?P<m>\d\d?)[-/]{_LONG_YEAR}",
        rf"{_NAME}(?:[-/ ](?=\d{{4}})|-){_YEAR}",
        r"(?P<y>(?:1[89]|2[01])\d\d)(?P<m>\d\d)(?P<d>\d\d)"
        rf"(?:[t ]?(?P<H>\d\d)(?::?(?P<M>[0-5]\d)(?::?(?P<S>[0-5]\d))?)?{_ZONE}?)?",
    )
]


class DateError(ValueError):
    """A cell is no date, or not clearly one. `index` is its position."""

    def __init__(self, message: str, index: int = 0) -> None:
        super().__init__(message)
        self.index = index


class _Fields(NamedTuple):
    year: str
    month: int
    day: int
    mark: str | None
    """What parts the day from the month, if the two may be the other way round."""
    seconds: float
    offset: int | None
    """The zone's seconds ahead of UTC."""


def is_date(cell: str) -> bool:
    """Tell whether a cell has the form of a date, and is no plain number."""
    return not cell.isdigit() and _fields(cell) is not None


def are_compact_dates(cells: Sequence[str]) -> bool:
    """Tell whether whole numbers are all dates such as 20210301 or 202103011230."""
    try:
        return all(map(str.isdigit, cells)) and len(read_dates(cells)) > 0
    except DateError:
        return False


def utc_offset(cell: str) -> int | None:
    """Return the seconds by which a date's zone is ahead of UTC, if it states one."""
    fields = _fields(cell)
    return fields.offset if fields else None


def read_dates(cells: Sequence[str], day_first: bool | None = None, firm: bool = False) -> Dates:
    """Return a column's dates, in UTC if they state a zone, or raise `DateError`.

    Whether the day comes before the month is settled by the column, or else by `day_first`. If
    that is `firm`, the column must agree with it.
    """
    distinct = {cell: _fields(cell) for cell in dict.fromkeys(cells)}
    known = {cell: fields for cell, fields in distinct.items() if fields}
    swap = _is_month_first(known, day_first, firm)
    is_zoned = any(fields.offset is not None for fields in known.values())
    moments = {}
    for cell, fields in distinct.items():
        try:
            moments[cell] = _moment(fields, swap, is_zoned)
        except ValueError as error:
            raise DateError(f'"{cell:.60}" {error}', cells.index(cell)) from None
    if day_first is None and (odd := _may_start_with_year(known)):
        advice = "If it ends with the year, set day_first = true or false. Else write four digits."
        raise DateError(f'"{odd}" may start with its year. {advice}', cells.index(odd))
    unit = "ms" if any(moment.microsecond for moment in moments.values()) else "s"
    return np.array([moments[cell] for cell in cells], dtype=f"datetime64[{unit}]")


def written(dates: Dates) -> NDArray[np.str_]:
    """Return dates in ISO's form, which sorts as text. They have a time if any needs one."""
    if (dates == dates.astype("datetime64[D]")).all():
        return np.datetime_as_string(dates, unit="D")
    return np.datetime_as_string(dates)


def _fields(cell: str) -> _Fields | None:
    matches = (form.fullmatch(cell.strip()) for form in _FORMS if len(cell) < 60)
    if not (match := next(filter(None, matches), None)):
        return None
    part = match.groupdict().get
    month, hour = _MONTHS.get(match["m"].lower(), match["m"]), int(part("H") or 0)
    if half := part("half"):
        hour = hour % 12 + 12 * (half.lower() == "p") if hour <= 12 else 99
    seconds = 3600 * hour + 60 * int(part("M") or 0) + float((part("S") or "0").replace(",", "."))
    ahead = 3600 * int(part("zh") or 0) + 60 * int(part("zm") or 0)
    if not month.isdigit() or seconds > 86400 or ahead > _FARTHEST_ZONE:
        return None
    offset = (-ahead if part("sign") == "-" else ahead) if part("zone") else None
    return _Fields(match["y"], int(month), int(part("d") or 1), part("mark"), seconds, offset)


def _is_month_first(known: dict[str, _Fields], day_first: bool | None, firm: bool) -> bool | None:
    """Return the order that the first telling cell shows, or the one that is given or usual."""
    if day_first is not None and firm:
        return not day_first
    doubtful = [fields for fields in known.values() if fields.mark]
    for fields in doubtful:
        if (fields.day > 12) != (fields.month > 12):
            return fields.month > 12
    if day_first is None:  # Those who write dates with points put the day first.
        return False if all(fields.mark == "." for fields in doubtful) else None
    return not day_first


def _may_start_with_year(known: dict[str, _Fields]) -> str | None:
    """Return a cell like 21-03-01, if its column's last field varies as days do and years don't."""
    short = {cell: x for cell, x in known.items() if x.mark and len(x.year) == 2}
    firsts, lasts = {x.day for x in short.values()}, {int(x.year) for x in short.values()}
    could_be = all(x.month <= 12 and 1 <= int(x.year) <= 31 for x in short.values())
    if len(lasts) == len(firsts) and all(x.mark == "." for x in short.values()):
        return None  # With points the day is usually first, so a tie leaves no doubt.
    return next(iter(short), None) if could_be and len(lasts) >= len(firsts) else None


def _moment(fields: _Fields | None, swap: bool | None, is_zoned: bool) -> datetime:
    if fields is None:
        raise ValueError("is not a date in a known form, such as 2021-03-14 or 2021-03-14 15:30.")
    month, day, year = fields.month, fields.day, int(fields.year)
    if fields.mark and swap is None and month != day and max(month, day) <= 12:
        advice = "Say which with day_first = true or false."
        raise ValueError(f"may have its day or its month first. {advice}")
    if is_zoned and fields.offset is None:
        raise ValueError("states no time zone, while other dates of its column do.")
    if fields.mark and swap:
        month, day = day, month
    if len(fields.year) == 2:
        year += 1900 if year >= _PIVOT else 2000
    try:
        seconds = round(fields.seconds - (fields.offset or 0), 3)
        return datetime(year, month, day) + timedelta(seconds=seconds)
    except (ValueError, OverflowError):
        if fields.mark and day <= 12 < month:
            first = "month" if swap else "day"
            order = f"the {first} comes first, as `day_first` or an earlier date says"
            raise ValueError(f"is not a date if {order}.") from None
        raise ValueError("is not a day of the calendar.") from None
