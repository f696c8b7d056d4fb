"""Measured samples of a random input, from a table."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from simcouple.errors import StudyError
from simcouple.files.cells import is_gap
from simcouple.files.sheets import Sheet, read_sheet
from simcouple.files.totals import total_rows
from simcouple.formats import counted
from simcouple.options import StudyFile
from simcouple.problem.conditions import Array
from simcouple.problem.distributions import Distribution, Empirical
from simcouple.study.sections.table_options import TableOptions


class SampleFile(TableOptions):
    file: StudyFile
    column: str | list[str] | None = None


@dataclass(frozen=True)
class Samples:
    """A column for each element of an input, with NaN in its gaps."""

    table: Hashable
    """What columns share whose rows belong together."""
    names: list[str]
    columns: list[Array]
    warnings: list[str]

    @property
    def marginals(self) -> list[Distribution]:
        """The distribution of each column."""
        return [Distribution(Empirical(np.sort(x[~np.isnan(x)]))) for x in self.columns]


def read_samples(name: str, source: SampleFile, size: int) -> Samples:
    """Read the columns that are named, or else the input's own, or else the only one."""
    labels = [f"{name}[{index}]" for index in range(size)]
    named = [source.column] * size if isinstance(source.column, str) else source.column
    table = read_sheet(source.file, **source.layout, expected=named or ())
    if named is None:
        named = labels if table.positions(labels[0]) else [_only_column(table, name)] * size
    totals = total_rows(table)
    lines = ", ".join(str(table.lines[row]) for row in totals[:10])
    warning = f"{table.name}:{lines}: left out of the samples, as totals or means."
    names = [table.header[table.position(column)] for column in named]
    read = {each: _column(table, each, source, set(totals)) for each in dict.fromkeys(names)}
    origin = source.file.resolve(), table.name, tuple(table.lines)
    return Samples(origin, names, [read[each] for each in names], [warning] if totals else [])


def _only_column(table: Sheet, name: str) -> str:
    numeric = [x for x, kind in zip(table.header, table.kinds, strict=False) if kind == "number"]
    if table.positions(name) or len(numeric) == 1:
        return name if table.positions(name) else numeric[0]
    listed = ", ".join(f'"{each}"' for each in table.names[:20])
    raise StudyError(f"column: say which one of {table.name} holds the samples: {listed}.")


def _column(table: Sheet, name: str, source: SampleFile, totals: set[int]) -> Array:
    numbers, words = np.full(len(table.lines), np.nan), source.gap_words
    for row, cell in enumerate(table.text(name)):
        if row not in totals and cell and not is_gap(cell) and cell.casefold() not in words:
            numbers[row] = table.number(name, row)
    numbers[source.flagged(numbers)] = np.nan
    if (count := len(np.unique(numbers[~np.isnan(numbers)]))) < 2:
        held = counted(count, "different number")
        raise ValueError(f'{table.name}: column "{name}" has {held}, too few to show any scatter')
    return numbers
