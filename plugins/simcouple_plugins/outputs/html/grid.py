"""A table as a browser lays it out: named columns, and rows of cells under them."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby

from simcouple import suggest
from simcouple_plugins.outputs.html.page import Cell, Table
from simcouple_plugins.outputs.html.titles import without_unit
from simcouple_plugins.outputs.parts.markup import split_unit
from simcouple_plugins.outputs.parts.rules import RuleError
from simcouple_plugins.outputs.parts.tokens import is_value, is_word

MOST_CELLS = 2_000_000

Cells = list[Cell | None]
"""A row, in which a cell stands under each column that it spans."""


class Grid:
    """One table. `header` is how many rows name the columns, where they are not to be found out."""

    def __init__(self, table: Table, header: int | None) -> None:
        rows = [row for row in _spread(table) if any(texts(row))]
        while len(rows) > 1 and is_banner(rows[0], max(map(len, rows[:3]))):
            del rows[0]
        depth = _header_depth(rows) if header is None else header
        above = [texts(row) for row in rows[:depth]]
        self.line = table.line
        headers = set(map(tuple, above))
        self.rows = [row for row in rows[depth:] if tuple(texts(row)) not in headers]
        """Without the header, also where the table repeats it."""
        self.width = max(map(len, above or rows[:1]), default=0)
        self._levels = [
            [name for name, _ in groupby(row[at] for row in above if at < len(row) and row[at])]
            for at in range(self.width)
        ]
        self.names = [" ".join(levels) for levels in self._levels]

    def tag(self, row: Cells) -> str:
        """Return a row's name where it stands second, after a count that has no heading."""
        first, second, *_ = [*texts(row), ""]
        return second if first.isdigit() and not self.names[0] and is_word(second) else ""

    def position(self, column: str | int) -> int:
        """Find a column by its number, its name, or a part of that which no other one has."""
        if isinstance(column, int):
            if column > self.width:
                raise RuleError(self.line, f"column = {column}, but the table has {self.width}.")
            return column - 1
        found = self.matching(column)
        if len(found) > 1:
            listed = " and ".join(f'"{self.names[at]}" (column {at + 1})' for at in found[:3])
            raise RuleError(self.line, f'column "{column}" may be {listed}. Give one of them.')
        if not found and not any(self.names):
            advice = "Give the column's number, or header = 1 if its first row names the columns."
            raise RuleError(self.line, f"this table has no header. {advice}")
        if not found:
            hint = suggest(column, filter(None, self.names))
            raise RuleError(self.line, f'this table has no column "{column}".{hint}')
        return found[0]

    def matching(self, column: str) -> list[int]:
        """Return the columns that a name fits best."""
        wanted = " ".join(column.split())
        if exact := [at for at, name in enumerate(self.names) if name == wanted]:
            return exact
        return [at for at, x in enumerate(self._levels) if wanted.casefold() in _short_names(x)]


def texts(row: Cells) -> list[str]:
    """Return the text under each column."""
    return [cell.text if cell else "" for cell in row]


def is_banner(row: Cells, width: int) -> bool:
    """Tell a title or a message across the table from a row."""
    return width > 1 and all(cell is row[0] for cell in row)


def _short_names(levels: Sequence[str]) -> set[str]:
    tails = [" ".join(levels[start:]).casefold() for start in range(len(levels))]
    return {*tails, *map(without_unit, tails), *(level.casefold() for level in levels)}


def _spread(table: Table) -> Iterator[Cells]:
    hanging: dict[int, tuple[Cell, int]] = {}
    count = 0
    for number, written in enumerate(table.rows):
        hanging = {at: held for at, held in hanging.items() if held[1] > number}
        row, at = {at: cell for at, (cell, _) in hanging.items()}, 0
        for cell in written:
            while at in row:
                at += 1
            for column in range(at, at + cell.colspan):
                row[column] = cell
                if cell.rowspan > 1:
                    hanging[column] = cell, number + cell.rowspan
            _check_size(table, count + len(row))
        width = max(row, default=-1) + 1  # The blanks before a cell that hangs down count too.
        _check_size(table, count := count + width)
        yield [row.get(at) for at in range(width)]


def _check_size(table: Table, cells: int) -> None:
    if cells > MOST_CELLS:
        raise RuleError(table.line, f"a table may have at most {MOST_CELLS:,} cells.")


def _header_depth(rows: Sequence[Cells]) -> int:
    depth = 0
    while depth < len(rows) and _is_header(rows[depth], rows[depth - 1] if depth else None):
        depth += 1
    return depth


def _is_header(row: Cells, above: Cells | None) -> bool:
    """Without `<th>`, a header is a first row of words, and the rows of subheadings and units."""
    filled = [cell for cell in row if cell and cell.text]
    has_numbers = any(is_value(split_unit(cell.text)[0]) for cell in filled)
    if all(cell.is_header for cell in filled) and (len(filled) > 1 or above is None):
        return True
    if above is None:
        has_blank_corner = not texts(row)[0]
        return has_blank_corner or not (has_numbers or (filled[0].is_header and len(row) > 1))
    if has_numbers or is_banner(row, len(above)):
        return False
    are_units = all(re.fullmatch(r"[\[(].*[\])]", cell.text) for cell in filled)
    return are_units or any(cell and cell.colspan > 1 and cell not in row for cell in above)
