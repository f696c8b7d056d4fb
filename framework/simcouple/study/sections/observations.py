"""One entry of `[observations]`."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any, Literal

import numpy as np

from simcouple.errors import StudyError
from simcouple.files.dates import read_dates
from simcouple.options import validate
from simcouple.problem.expressions import Expression
from simcouple.problem.observations import CONVERT_UNIT, Clock, Observations, Source
from simcouple.study.sections.measured_columns import MeasurementTable
from simcouple.study.sections.measurements import read_measurements

_SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400, "years": 365.25 * 86400}


class ObservationTable(MeasurementTable):
    """Measurements, and the simulated values to hold against them."""

    simulated: str | dict[str, str]
    """A formula that gives a vector, or a table by series; or a formula for each series."""
    simulated_at: str | dict[str, str] | None = None
    """The times or places of those values, likewise."""
    time_origin: str | None = None
    """The date at which the simulator's time is 0."""
    time_unit: Literal["seconds", "minutes", "hours", "days", "years"] | None = None
    """What it counts in. A year has 365.25 days."""


def read_observations(entry: Any, folder: Path) -> Observations:
    """Return the set that an entry describes, or raise `ValueError` or `StudyError`."""
    if isinstance(entry, Mapping):
        entry = {key: _in_plain(value) for key, value in entry.items()}
    table = validate(ObservationTable, entry, study_dir=folder)
    if (table.at is None) != (table.simulated_at is None):
        raise ValueError("`at` and `simulated_at` go together. Give both or neither")
    if (table.time_origin is None) != (table.time_unit is None):
        raise ValueError(
            "`time_origin` and `time_unit` go together, and relate dates to numbers. If both "
            f"sides have numbers, give neither. {CONVERT_UNIT}"
        )
    clock = Clock(day_first=table.day_first)
    if table.time_origin and table.time_unit:
        try:
            (origin,) = read_dates([table.time_origin], table.day_first)
        except ValueError as error:
            raise StudyError(f"time_origin: {error}") from None
        clock = Clock(origin, _SECONDS[table.time_unit], table.day_first)
    times = None if table.simulated_at is None else _source(table.simulated_at)
    measurements = read_measurements(table, table.time_origin)
    return Observations(measurements, _source(table.simulated), times, clock)


def _in_plain(value: Any) -> Any:
    """Turn TOML's and Python's dates into text, and arrays into lists."""
    if isinstance(value, np.ndarray | list | tuple | range):
        return [_in_plain(item) for item in value]
    if isinstance(value, date | np.datetime64):
        return str(value)
    return value.item() if isinstance(value, np.generic) else value


def _source(given: str | dict[str, str]) -> Source:
    if isinstance(given, str):
        return Expression(given)
    return {series: Expression(text) for series, text in given.items()}
