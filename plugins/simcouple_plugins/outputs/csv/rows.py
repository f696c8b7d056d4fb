"""One rule's reading of a CSV's rows."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from simcouple import Reading
from simcouple_plugins.outputs.csv.body import Kind
from simcouple_plugins.outputs.parts.rules import RuleError
from simcouple_plugins.outputs.parts.selection import Row, Selection, TableRule, quoted
from simcouple_plugins.outputs.parts.tokens import is_total, is_value


class Rows:
    """Collects what one rule picks from the rows, up to the one whose first cell is `until`."""

    def __init__(self, table: Any, rule: TableRule, until: str | None, numbered: bool) -> None:
        self._columns = _positions(table, rule.column)
        self._table, self._rule, self._until, self._numbered = table, rule, until, numbered
        self._selection = Selection(rule, self._columns, table.parse)
        self._is_open = True
        self._first: Row | None = None
        self._last: Row | None = None
        self._foreign: str | None = None
        """Why the rows from here on may be a footer, or another table."""
        self._words: Row | None = None
        """The last line so far that may have been another table's header."""

    def add(self, item: tuple[Kind, Row]) -> None:
        """Take the file's next line."""
        (kind, row), rule = item, self._rule
        if self._until is not None and self._until == (row.tag or row.cells[0]):
            self._is_open = False
        if not self._is_open or (kind is Kind.COMMENT and row.cells[0] != rule.row):
            return
        if kind not in (Kind.ROW, Kind.COMMENT):
            self._note_break(kind, row)
        if self._is_open:
            is_doubtful = self._foreign and not isinstance(rule.row, str)
            self._selection.add(row._replace(fault=self._foreign) if is_doubtful else row)
            self._first, self._last = self._first or row, row

    def _note_break(self, kind: Kind, row: Row) -> None:
        """A row with a name is looked for past the table's end too, as in a file of sections."""
        is_found, key = self._selection.is_found, next(filter(None, row.cells))
        goes_on = self._until or (isinstance(self._rule.row, str) and not is_found)
        if not goes_on and (kind is Kind.END or (kind is Kind.FOREIGN and is_found)):
            self._is_open = False
        elif kind is not Kind.WORDS and not self._foreign:
            advice = f'If the table ends above it, say until = "{key:.60}".'
            self._foreign = f'"{key:.60}" on line {row.line} is unlike the rows above. {advice}'
        if (
            not is_found
            and self._renames_column(row)
            and (kind is not Kind.WORDS or self._rule.index)
        ):
            self._words = row

    def _renames_column(self, row: Row) -> bool:
        names = ((name, row.cells[at : at + 1]) for name, at in self._columns.items())
        return any(cell not in ([], [""], [name]) and not is_value(cell[0]) for name, cell in names)

    def result(self) -> Reading:
        """Give the value, once all rows are added."""
        if self._until and self._is_open:
            raise RuleError(None, f'no row starts with "{self._until}", which `until` names.')
        reading = self._selection.result(None)
        if self._rule.counts_last_row and (last := self._last) and self._sums_up(last):
            key = last.cells[0]
            advice = f'Leave it out with until = "{key}", or read it with row = "{key}".'
            raise RuleError(last.line, f"the last row sums up the others. {advice}")
        lines = [" | ".join(cells) for cells in self._table.heading]
        lines += [quoted(self._first)] if self._numbered and self._first else []
        reading = replace(reading, layout="\n".join(filter(None, [*lines, reading.layout])))
        if self._words and self._words.line < (reading.line or 0):
            doubt = f'line {self._words.line}, "{quoted(self._words):.80}", may head another table.'
            reading = replace(reading, warnings=(*reading.warnings, doubt))
        is_grid = self._numbered and self._rule.column is None
        return replace(reading, value=_as_rows(reading.value)) if is_grid else reading

    def _sums_up(self, last: Row) -> bool:
        """Tell an appended total from a row that only has such a name, by a second pass."""
        if not is_total(last.cells[0]):
            return False
        sums = dict.fromkeys(self._columns.values(), 0.0)
        for count, (line, cells) in enumerate(self._table.rows()):
            if is_value(cells[0]):
                return True
            if line == last.line:
                totals = ((x, number_in(self._table, cells, at)) for at, x in sums.items())
                return count > 1 and any(y and math.isclose(x, y, rel_tol=1e-3) for x, y in totals)
            for at in sums:
                sums[at] += number_in(self._table, cells, at) or 0
        return False


def _positions(table: Any, column: str | int | None) -> dict[str, int]:
    """Return where each column to read is. A whole table lacks those that share a name."""
    if isinstance(column, int) and column > len(table.names):
        raise RuleError(None, f"column = {column}, but the rows have {len(table.names)} cells.")
    names = [str(column)]
    if column is None:
        names = [name for name in table.names if len(table.positions(name)) == 1] or table.names
    try:
        return {name: table.position(name) for name in names}
    except ValueError as error:
        raise RuleError(None, str(error).removeprefix(f"{table.name}: ")) from None


def _as_rows(columns: dict[str, Any]) -> list[Any]:
    cells = list(columns.values())
    return list(map(list, zip(*cells, strict=True))) if isinstance(cells[0], list) else cells


def number_in(table: Any, cells: Sequence[str], at: int) -> Any:
    """Return the number in a row's cell, or None if it holds none."""
    try:
        return table.parse(cells[at], at)
    except (ValueError, IndexError):
        return None
