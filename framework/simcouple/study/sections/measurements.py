"""The measured side of an entry of `[observations]`."""

from collections.abc import Iterator
from typing import Any, Literal

import numpy as np

from simcouple.errors import StudyError, suggest
from simcouple.files.dates import is_date, read_dates, written
from simcouple.problem.conditions import Array
from simcouple.problem.measurements import Measurements, folded
from simcouple.study.sections.measured_columns import (
    Columns,
    FileColumns,
    InlineColumns,
    MeasurementTable,
)
from simcouple.study.sections.screening import repeats, spelling_warnings, unlisted_flags


class _Selection:
    """The values that are still in use, a row for each measured column, and why others are not."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.used = np.ones(shape, bool)
        self.left_out: dict[str, int] = {}

    def leave_out(self, reason: str, flags: Array) -> None:
        if count := int((self.used & flags).sum()):
            self.left_out[reason] = count
            self.used &= ~flags
        if not self.used.any():
            reasons = "; ".join(f"{count:,} {why}" for why, count in self.left_out.items())
            raise ValueError(f"no measured value is left to compare: {reasons}")

    @property
    def rows(self) -> Array:
        return np.asarray(self.used.any(axis=0))


def read_measurements(entry: MeasurementTable, origin: str | None = None) -> Measurements:
    """Return the usable values, or raise `ValueError`. A cell need be sound only if it is used.

    `origin` is the simulator's `time_origin`, which may state its time zone.
    """
    if entry.sigma is not None and entry.weight is not None:
        raise ValueError("give `sigma` or `weight`, not both")
    source: Columns = FileColumns(entry) if entry.file else InlineColumns(entry)
    selection = _Selection((len(source.names), source.rows))
    for reason, flags in source.absent():
        selection.leave_out(reason, flags)
    series = np.broadcast_to(source.series(selection.rows), selection.used.shape)
    if entry.only is not None:
        selection.leave_out("of series that `only` does not name", ~_named(series, entry.only))
    at = source.times(selection.rows)
    for key, flags in _out_of_period(at, entry):
        selection.leave_out(f"ruled out by `{key}`", flags)
    weights = _weights(source, entry, selection.rows)
    if weights is not None:
        selection.leave_out("of weight 0", weights == 0)
    values = source.values(selection.used)
    warnings = source.warnings(origin)
    if isinstance(source, FileColumns):
        if entry.gaps != []:
            flags, doubts = unlisted_flags(source, series, values, selection.used)
            selection.leave_out("flagged by a number such as -9999", flags)
            warnings += doubts
        if at is not None or entry.series is not None:
            copies, doubts = repeats(source, series, at, selection.used)
            selection.leave_out("repeating an earlier row", copies)
            warnings += doubts
        if entry.series is not None:
            warnings += spelling_warnings(source, series[0], selection.used[0])

    def used(column: Array) -> Array:
        return np.broadcast_to(column, selection.used.shape)[selection.used]

    return Measurements(
        values=used(values),
        series=used(series),
        named=entry.series is not None,
        at=None if at is None else used(at),
        weights=None if weights is None else used(weights),
        positions=used(source.positions),
        rows=int(source.positions.max()) + 1,
        file=source.file,
        lines=used(source.lines),
        has_period=entry.since is not None or entry.until is not None,
        left_out=selection.left_out,
        warnings=tuple(warnings),
    )


def _named(series: Array, only: list[str]) -> Array:
    """Mark the series that `only` names: as they are written, or else spelt alike."""
    known, names = set(series.ravel().tolist()) - {""}, []
    for name in only:
        found = [name] if name in known else [x for x in known if folded(x) == folded(name)]
        if not found:
            raise StudyError(f'only: there is no series "{name}".{suggest(name, known)}')
        names += found
    return np.isin(series, names)


def _out_of_period(at: Array | None, entry: MeasurementTable) -> Iterator[tuple[str, Array]]:
    for key, end in ("since", entry.since), ("until", entry.until):
        if end is None:
            continue
        if at is None:
            raise StudyError(f"{key}: a period needs `at`")
        try:
            first, last = _moments(end, entry) if at.dtype.kind == "M" else [_number(end)] * 2
        except ValueError as error:
            raise StudyError(f"{key}: {error}") from None
        yield key, at < first if key == "since" else at > last


def _moments(end: float | str, entry: MeasurementTable) -> tuple[Any, Any]:
    """Return the first and the last moment of a time, a day or a month."""
    text = end if isinstance(end, str) else repr(end).removesuffix(".0")
    (first,) = dates = read_dates([text], entry.day_first)
    if ":" in text or "T" in written(dates)[0]:
        return first, first
    is_month = is_date(f"{text}-01") or is_date(f"01 {text}") or is_date(f"01/{text}")
    unit: Literal["M", "D"] = "M" if is_month else "D"
    following = first.astype(f"datetime64[{unit}]") + np.timedelta64(1, unit)
    return first, following.astype("datetime64[ms]") - np.timedelta64(1, "ms")


def _number(end: float | str) -> float:
    if isinstance(end, str):
        raise ValueError(f'`at` holds numbers, so write a number, not "{end:.60}"')
    return end


def _weights(source: Columns, entry: MeasurementTable, needed: Array) -> Array | None:
    key = "weight" if entry.sigma is None else "sigma"
    if (given := getattr(entry, key)) is None:
        return None
    numbers = source.numbers(key, needed)
    with np.errstate(all="ignore"):
        weights = numbers if key == "weight" else 1 / numbers
    if (bad := needed & ~(np.isfinite(weights) & (weights >= 0))).any():
        rule = "0 or more" if key == "weight" else "more than 0"
        place = key if isinstance(given, float) else source.place(key, int(bad.argmax()))
        raise ValueError(f"{place}: a {key} must be {rule}, not {numbers[bad][0]:g}")
    return weights
