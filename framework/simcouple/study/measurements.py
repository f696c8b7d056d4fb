"""The measured side of an entry of `[observations]`."""

from collections import Counter
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from simcouple.files.dates import read_dates
from simcouple.files.decimals import holds_number
from simcouple.files.tables import Table, read_table
from simcouple.options import Options, StudyFile
from simcouple.problem.conditions import Array
from simcouple.problem.measurements import Measurements

_GAPS = ("", "na", "n/a", "nan", "-")

Numbers = list[Annotated[float, Field(allow_inf_nan=True)] | None]


class MeasurementTable(Options):
    """Where measurements stand. With no `file`, lists take the place of columns."""

    file: StudyFile | None = None
    sheet: str | int | None = None
    separator: str | None = None
    decimal: Literal[".", ","] | None = None
    header: Annotated[int, Field(ge=1)] | None = None
    day_first: bool | None = None
    gaps: list[float | str] = Field(default_factory=list)
    measured: str | list[str] | Numbers
    series: str | list[str] | None = None
    at: str | list[float] | list[str] | None = None
    sigma: float | str | Numbers | None = None
    weight: float | str | Numbers | None = None
    only: list[str] | None = None
    since: float | str | None = None
    until: float | str | None = None


def read_measurements(entry: MeasurementTable) -> Measurements:
    """Return the usable values, or raise `ValueError`."""
    if entry.sigma is not None and entry.weight is not None:
        raise ValueError("give `sigma` or `weight`, not both")
    layout = entry.model_dump(include={"separator", "decimal", "header"})
    table = read_table(entry.file, **layout) if entry.file else None
    wide: list[Any] = [entry.measured]
    if table and isinstance(entry.measured, list):
        wide = entry.measured
    columns = [_numbers(table, column, entry) for column in wide]
    rows, values = len(columns[0]), np.concatenate(columns)

    def spread(column: Any) -> Array:
        return np.tile(np.broadcast_to(column, rows), len(wide))

    if entry.series is None:
        series = np.repeat(wide if table else ["measured"], rows)
    else:
        series = spread(table.text(str(entry.series)) if table else entry.series)
    at = None if entry.at is None else spread(_times(table, entry.at, entry))
    weights = None
    if entry.sigma is not None:
        weights = 1 / spread(_numbers(table, entry.sigma, entry))
    elif entry.weight is not None:
        weights = spread(_numbers(table, entry.weight, entry))
    reasons = {"in a gap": np.isnan(values)}
    if entry.only is not None:
        reasons["of series that `only` does not name"] = ~np.isin(series, entry.only)
    for key, outside in ("since", np.less), ("until", np.greater):
        if at is not None and (end := getattr(entry, key)) is not None:
            reasons[f"ruled out by `{key}`"] = outside(at, _times(None, [end], entry)[0])
    if weights is not None:
        reasons["of weight 0"] = weights == 0
    used, left_out = np.ones(len(values), bool), Counter[str]()
    for reason, flags in reasons.items():
        left_out[reason], used = int((used & flags).sum()), used & ~flags
    if not used.any():
        raise ValueError("no measured value is left to compare")
    return Measurements(
        values=values[used],
        series=series[used],
        named=entry.series is not None,
        at=None if at is None else at[used],
        weights=None if weights is None else weights[used],
        positions=spread(np.arange(rows))[used],
        rows=rows,
        left_out=dict(+left_out),
    )


def _numbers(table: Table | None, given: Any, entry: MeasurementTable) -> Array:
    if table and isinstance(given, str):
        cells = enumerate(table.text(given))
        given = [None if x.lower() in _GAPS else table.number(given, row) for row, x in cells]
    numbers = np.array(given, dtype=float)
    return np.where(
        np.isin(numbers, [x for x in entry.gaps if isinstance(x, float)]), np.nan, numbers
    )


def _times(table: Table | None, given: Any, entry: MeasurementTable) -> Array:
    if table and isinstance(given, str):
        cells = table.text(given)
        given = table.numbers(given) if all(map(holds_number, cells)) else cells
    if isinstance(given[0], str):
        return read_dates(given, entry.day_first)
    return np.array(given, dtype=float)
