"""The columns of a set of measurements, from a file or from lists in the study."""

import functools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field, ValidationInfo, field_validator

from simcouple.errors import StudyError
from simcouple.exchange.columns import unprotect
from simcouple.files.cells import is_error, is_gap
from simcouple.files.dates import DateError, are_compact_dates, is_date, read_dates, utc_offset
from simcouple.files.decimals import holds_number
from simcouple.files.sheet_xml import UNCOMPUTED
from simcouple.files.sheets import read_sheet
from simcouple.files.totals import total_rows
from simcouple.files.workbooks import MOST_BYTES
from simcouple.options import StudyFile
from simcouple.problem.conditions import Array
from simcouple.study.sections.table_options import TableOptions

Numbers = list[Annotated[float, Field(allow_inf_nan=True)] | None]

_GAP = "in a gap"
_LONGEST_NAME = 200  # Of a series. NumPy gives every row the room of the longest.
_TIME_ALONE = re.compile(r"-?\d{1,6}(?::\d\d){1,2}(?:[.,]\d{1,9})?(?: ?[ap]m)?", re.IGNORECASE)


class MeasurementTable(TableOptions):
    """Where measurements stand. With no `file`, lists take the place of columns."""

    file: StudyFile | None = None
    day_first: bool | None = None
    measured: str | list[str] | Numbers
    series: str | list[str] | None = None
    at: str | list[float] | list[str] | None = None
    sigma: float | str | Numbers | None = None
    weight: float | str | Numbers | None = None
    only: list[str] | None = None
    since: float | str | None = None
    until: float | str | None = None

    @field_validator("measured", "only", "series", mode="before")
    @classmethod
    def _numbered_sites(cls, given: Any, info: ValidationInfo) -> Any:
        are_values = info.field_name == "measured" and not info.data.get("file")
        if are_values or not isinstance(given, list):
            return given
        return [str(x) if type(x) is int else x for x in given]

    @field_validator("sigma", "weight", mode="before")
    @classmethod
    def _not_by_series(cls, given: Any, info: ValidationInfo) -> Any:
        if isinstance(given, Mapping) or (info.data.get("file") and isinstance(given, list)):
            raise ValueError(
                f"this is one number, or the name of a column. To give each series a "
                f"{info.field_name} of its own, write an entry of [observations] for each"
            )
        return given


class FileColumns:
    """The columns of a file. Each method is told which rows or values are needed."""

    def __init__(self, entry: MeasurementTable) -> None:
        assert entry.file
        self._entry = entry
        self._words = entry.gap_words
        self.names, self._time_names = _column_names(entry, "measured"), _column_names(entry, "at")
        if entry.series is not None and self.names[1:]:
            raise ValueError("give either `series` or a list of `measured` columns, not both")
        others = [
            name for key in ("series", "sigma", "weight") for name in _column_names(entry, key)
        ]
        if entry.file.is_file() and (size := entry.file.stat().st_size) > MOST_BYTES:
            limit = f"a file of measurements may have at most {MOST_BYTES // 10**6} MB"
            raise ValueError(f"{entry.file.name}: {limit}, and this has {size // 10**6:,} MB")
        expected = [*self.names, *self._time_names, *others]
        self.table = read_sheet(entry.file, **entry.layout, expected=expected)
        if len({self.table.position(name) for name in self.names}) < len(self.names):
            raise StudyError("measured: it names a column twice")
        self.file, self.lines = self.table.name, np.array(self.table.lines)
        self.rows = len(self.lines)
        if not self.rows:
            raise ValueError(f"{self.table.name}: there is no row below the header")
        totals = [] if entry.gaps == [] else total_rows(self.table)
        self._totals = np.isin(np.arange(self.rows), totals)
        self._headers = np.array([cells == self.table.header for _, cells in self.table.rows()])
        self.positions = np.maximum(np.cumsum(~(self._totals | self._headers)) - 1, 0)
        self._values = np.array([self._parsed(name) for name in self.names])
        self._offset: int | None = None

    def absent(self) -> Iterator[tuple[str, Array]]:
        """Yield each reason for which a cell is no measurement, and the cells that have it."""
        cells = [self.table.text(name) for name in self.names]
        yield "in a repeated header", self._headers
        yield _GAP, np.array([list(map(self._is_gap, column)) for column in cells])
        yield "in a row of totals or means", self._totals
        yield "flagged by a number in `gaps`", self._entry.flagged(self._values)
        yield "in a cell with an error", np.array([list(map(is_error, x)) for x in cells])

    def values(self, needed: Array) -> Array:
        """Return the measured values, with a row for each column."""
        for name, numbers, rows in zip(self.names, self._values, needed, strict=True):
            advice = "Write a number, or list the text in `gaps` to leave such values out."
            self._require(name, rows & np.isnan(numbers), advice)
        return self._values

    def series(self, needed: Array) -> Array:
        """Return the name of each row's series, or of each column's."""
        if not isinstance(name := self._entry.series, str):
            return np.array(self.names)[:, np.newaxis]
        names = np.array([unprotect(x)[: _LONGEST_NAME + 1] for x in self.table.text(name)], str)
        if (long := needed & (np.char.str_len(names) > _LONGEST_NAME)).any():
            place = self.place("series", int(long.argmax()))
            raise ValueError(f"{place}: a series' name has at most {_LONGEST_NAME} characters.")
        if (unnamed := needed & np.isin(names, ["", UNCOMPUTED])).any():
            place = self.place("series", int(unnamed.argmax()))
            raise ValueError(f"{place}: the row has a value, but names no series.")
        return names

    def numbers(self, key: str, needed: Array) -> Array:
        """Return the numbers of `sigma`, `weight` or `at` for each row."""
        if isinstance(given := getattr(self._entry, key), float):
            return np.full(self.rows, given)
        (name,) = _column_names(self._entry, key)
        numbers = self._parsed(name)
        self._require(name, needed & np.isnan(numbers), f"The row's value needs its `{key}`.")
        if (
            key != "at"
            and (flagged := needed & self._entry.flagged(numbers) & (numbers != 0)).any()
        ):
            raise ValueError(f"{self.place(key, int(flagged.argmax()))}: `gaps` lists this {key}.")
        return numbers

    def times(self, needed: Array) -> Array | None:
        """Return each row's number or date."""
        if not self._time_names:
            return None
        cells = list(map(_joined, zip(*map(self.table.text, self._time_names), strict=True)))
        wanted = [cell for cell, is_needed in zip(cells, needed, strict=True) if is_needed]
        is_numeric = 2 * sum(map(holds_number, wanted[:200])) > len(wanted[:200])
        if is_numeric and not self._time_names[1:] and not _mostly_compact(wanted):
            return self.numbers("at", needed)
        # The dates of gaps help to tell the day from the month.
        rows = [row for row, cell in enumerate(cells) if needed[row] or is_date(cell)]
        try:
            dates = read_dates([cells[row] for row in rows], self._entry.day_first, firm=True)
        except DateError as error:
            row = rows[error.index]
            raise ValueError(f"{self.place('at', row)}: {_date_fault(cells[row], error)}") from None
        self._offset = utc_offset(wanted[0]) or utc_offset(wanted[len(wanted) // 2])
        times = np.full(self.rows, np.datetime64("NaT", "s"), dates.dtype)
        times[rows] = dates
        return times

    def warnings(self, origin: str | None) -> list[str]:
        """Return a warning if only the measurements say in which time zone they are."""
        if not self._offset or (origin and utc_offset(origin) is not None):
            return []
        return [
            f"{self.table.name}: its times are {self._offset / 3600:+g} h from UTC, and are turned "
            "into UTC. The simulator's count as UTC too, unless they or `time_origin` state a zone"
        ]

    def place(self, key: str, row: int) -> str:
        """Return the file, line and column of one of a key's cells."""
        return self.table.place(row, _column_names(self._entry, key)[0])

    def _is_gap(self, cell: str) -> bool:
        return is_gap(cell) or cell.casefold() in self._words

    def _parsed(self, name: str) -> Array:
        """Return a column's numbers, with NaN for any other cell."""
        column = self.table.position(name)

        @functools.lru_cache(maxsize=None, typed=True)
        def parsed(cell: str) -> float:
            try:
                return self.table.parse(cell, column)
            except ValueError:
                return math.nan

        return np.array(list(map(parsed, self.table.text(name))), float)

    def _require(self, name: str, lacking: Array, advice: str) -> None:
        """Raise the fault of the first cell that lacks its number."""
        for row in np.flatnonzero(lacking)[:1].tolist():
            try:
                self.table.number(name, row)
            except ValueError as error:
                is_plain = str(error).endswith(("is not a number.", "is empty."))
                raise ValueError(f"{error} {advice}" if is_plain else error) from None


class InlineColumns:
    """Lists in the study itself, in which NaN is a gap."""

    def __init__(self, entry: MeasurementTable) -> None:
        self._entry, self.names, self.rows = entry, ["measured"], len(entry.measured)
        for key in entry.layout.keys() & entry.model_fields_set:
            raise StudyError(f"{key}: this needs a `file`")
        for key in "measured", "series", "at", "sigma", "weight":
            given = getattr(entry, key)
            is_text = isinstance(given, str) or (key == "measured" and str in map(type, given))
            if is_text and key != "series":
                raise StudyError(
                    f"{key}: give the `file` that has this column, or a list of values"
                )
            if isinstance(given, list) and (len(given) != self.rows or not given):
                raise StudyError(
                    f"{key}: it has {len(given):,} values, and needs {self.rows or 1:,}"
                )
        self.file = None
        self.lines = self.positions = np.arange(self.rows)
        self._values = np.array([entry.measured], float)
        if np.isinf(self._values).any():
            raise StudyError("measured: a value is infinite. A gap is written nan")

    def absent(self) -> Iterator[tuple[str, Array]]:
        yield _GAP, np.isnan(self._values) | self._entry.flagged(self._values)

    def values(self, needed: Array) -> Array:
        return self._values

    def series(self, needed: Array) -> Array:
        return np.array(self._entry.series or self.names)

    def numbers(self, key: str, needed: Array) -> Array:
        return np.broadcast_to(np.array(getattr(self._entry, key), float), self.rows)

    def times(self, needed: Array) -> Array | None:
        if (at := self._entry.at) is None:
            return None
        texts = [x if isinstance(x, str) else repr(x).removesuffix(".0") for x in at]
        if not isinstance(at[0], str) and not are_compact_dates(texts):
            return self.numbers("at", needed)
        try:
            return read_dates(texts, self._entry.day_first, firm=True)
        except DateError as error:
            raise ValueError(f"{self.place('at', error.index)}: {error}") from None

    def warnings(self, origin: str | None) -> list[str]:
        return []

    def place(self, key: str, row: int) -> str:
        return f"{key}[{row}]"


Columns = FileColumns | InlineColumns


def _column_names(entry: MeasurementTable, key: str) -> list[str]:
    given = getattr(entry, key)
    if given is None or isinstance(given, float):
        return []
    if isinstance(given, str):
        return [given]
    if key not in ("measured", "at") or set(map(type, given)) != {str}:
        raise StudyError(f"{key}: with a `file`, this is the name of a column")
    return list(given)


def _date_fault(cell: str, error: DateError) -> str:
    if _TIME_ALONE.fullmatch(cell):
        return (
            f'"{cell}" is a time without a date. Name the column of dates too, as in '
            'at = ["date", "time"]. For a time since the start, give a column of numbers: in a '
            "spreadsheet, =A2*86400 formatted as a number gives seconds."
        )
    return str(error) if cell else "the row has a value, but no date."


def _mostly_compact(cells: Sequence[str]) -> bool:
    """Tell dates like 20210301 from numbers. One mistyped date must not make numbers of all."""
    sample = list(dict.fromkeys(cells))[:100]
    return sum(are_compact_dates([cell]) for cell in sample) >= 0.75 * len(sample)


def _joined(cells: Sequence[str]) -> str:
    """Return as one date the cells of a day and a time, or of a year, a month, a day and so on."""
    if not cells[1:] or not cells[0]:
        return cells[0]
    if not (len(cells[0]) == 4 and cells[0].isdigit()):
        return " ".join(cell for cell in cells if cell != "--:--")
    day, clock = cells[:3], [cell.zfill(2) if cell else "?" for cell in cells[3:]]
    minutes = [] if clock[1:] or ":" in "".join(clock) else ["00"]
    return "-".join(day) + (f" {':'.join([*clock, *minutes])}" if clock else "")
