"""Observation files as tables of series."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from simcouple_adapters.modflow6.blocks import Entry
from simcouple_adapters.modflow6.cells import FLAG
from simcouple_adapters.modflow6.columns import Columns, Floats, read_columns
from simcouple_adapters.modflow6.simulation import ADDED, Model, ObservationFile, Simulation

_ADVICE = "If the study does not need {}, list {} under `ignore`."
_MOST_NAMED = 8


class SeriesReader:
    """Reads the observations that are not ignored. Every fault is a `ValueError`."""

    def __init__(
        self, simulation: Simulation, ignore: Sequence[str], lowest: Callable[[Model], Floats]
    ) -> None:
        self._folder, self._ignore, self._lowest = simulation.folder, ignore, lowest
        wanted = [
            x for x in simulation.observations if not self._ignores(x.name.removesuffix(ADDED))
        ]
        self.binary = [file for file in wanted if file.begin.keyword(4) == "BINARY"]
        self.files = [file for file in wanted if file not in self.binary]

    def tables(self) -> dict[str, dict[str, Any]]:
        """Return each file's table under a name that a formula can hold."""
        tables: dict[str, dict[str, Any]] = {}
        for file in self.files:
            table = self._table(file)
            if file.name.endswith(ADDED):
                continue
            if (name := _table_name(file.name)) in tables:
                raise ValueError(
                    f'{file.begin.place}: a second file would be "obs.{name}". Rename it.'
                )
            tables[name] = table
        return tables

    def _ignores(self, name: str) -> bool:
        return any(
            name.upper() == pattern.upper() or fnmatchcase(name.upper(), pattern.upper())
            for pattern in self._ignore
        )

    def _table(self, file: ObservationFile) -> dict[str, Any]:
        columns = read_columns(self._folder, file.name)
        names = columns.names
        if len(names) != len(file.entries) + 1 or not len(columns.values):
            raise ValueError(
                f"{file.name}: this is not the table that {file.begin.place} asks for."
            )
        kept = [n for n, name in enumerate(names) if n and not self._ignores(name)]
        for name, count in Counter(["time", *(names[n] for n in kept)]).items():
            if count > 1:
                advice = _ADVICE.format("them", "the name")
                raise ValueError(
                    f'{file.name}:1: {count} observations are named "{name}". {advice}'
                )
        self._require_values(file, columns, kept)
        return {names[n]: columns.values[:, n].tolist() for n in (0, *kept)}

    def _require_values(self, file: ObservationFile, columns: Columns, kept: list[int]) -> None:
        lowest = np.array([self._lowest_value(file.model, file.entries[n - 1]) for n in kept])
        values = columns.values[:, kept]
        lacking = (abs(values) >= FLAG) | (values < lowest)
        if not lacking.any():
            return
        row, at = np.argwhere(lacking)[0]
        names = columns.names
        first = names[kept[at]]
        others = [names[n] for n in np.compress(lacking.any(axis=0), kept) if n != kept[at]]
        why = _why(values[row, at], lowest[at], file.entries[kept[at] - 1])
        raise ValueError(
            f'{file.name}:{row + 2}: "{first}" has no value at time {columns.values[row, 0]:g}: '
            f"{why}. {_also_lacking(others)}{_ADVICE.format('a series', 'it or its file')}"
        )

    def _lowest_value(self, model: Model | None, entry: Entry) -> float:
        """Return the bottom of the cell, if this is the head of one that can fall dry unmarked."""
        if not (model and model.newton and entry.keyword(1) == "HEAD"):
            return -np.inf
        lowest = self._lowest(model)
        return float(lowest[tuple(int(word) - 1 for word in entry.words[2 : 2 + lowest.ndim])])


def _also_lacking(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return f"Values are also lacking for {', '.join(names[:_MOST_NAMED])}{more}. " if names else ""


def _why(value: float, lowest: float, entry: Entry) -> str:
    if abs(value) < FLAG:
        return f"its cell is dry, with a head of {value:g} below the bottom at {lowest:g}"
    if abs(value) > 2e30:
        return f"MODFLOW wrote {value:g}, as it does for a boundary that is not in use"
    is_dry = (value < 0) != (entry.keyword(1) == "DRAWDOWN")
    return f"it is {'dry' if is_dry else 'inactive'} ({value:g})"


def _table_name(file: str) -> str:
    name = re.sub(r"\W+", "_", re.sub(r"(?i)\.csv$", "", file)).strip("_")
    return name if name.isidentifier() else f"n{name}"
