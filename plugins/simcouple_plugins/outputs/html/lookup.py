"""Reading one rule's part of the tables that it names."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property
from itertools import takewhile, zip_longest
from pathlib import Path

from simcouple import Reading
from simcouple_plugins.outputs.html.grid import Cells, Grid, is_banner, texts
from simcouple_plugins.outputs.html.page import Cell, Table, parse_page
from simcouple_plugins.outputs.html.rule import HtmlRule
from simcouple_plugins.outputs.html.titles import not_found, titled
from simcouple_plugins.outputs.parts.markup import load, parse_marked, quoted, split_unit
from simcouple_plugins.outputs.parts.occurrences import Matches, Outcome
from simcouple_plugins.outputs.parts.rules import RuleError
from simcouple_plugins.outputs.parts.selection import Row, Selection
from simcouple_plugins.outputs.parts.tokens import is_total

_DECIMAL_COMMA = re.compile(r"[+\-−]?[\d.]+,(?:\d\d?|\d{4,})(?: \S+)?")


class Report:
    """One parsed file."""

    def __init__(self, path: Path, encoding: str | None) -> None:
        text = load(path, encoding)
        self.page, self._lines = parse_page(text), text.split("\n")
        self.grid = cache(Grid)

    def read(self, rule: HtmlRule) -> Reading:
        """Give the value from the tables that `occurrence` picks."""
        matches = Matches(rule.occurrence, "Or list its section's heading first in `table`.")
        for table in self.tables(rule):
            matches.add(table if isinstance(table, RuleError) else self._outcome(rule, table))
            if matches.settled:
                break
        if not matches.count:
            lacked = "no table with that column." if rule.column else "no table."
            lacked = not_found(self.page, rule.labels[0]) if rule.labels else lacked
            raise RuleError(None, f"the page has {lacked}")
        return matches.result(f'the table "{rule.labels[-1]}"' if rule.labels else "such a table")

    def tables(self, rule: HtmlRule) -> list[Table | RuleError]:
        """Return the tables with a rule's title. Without one, its column's name picks them."""
        found = titled(self.page, rule.labels)
        if rule.labels or not isinstance(column := rule.column, str) or len(found) == 1:
            return found
        return [
            x for x in found if isinstance(x, Table) and self.grid(x, rule.header).matching(column)
        ]

    def quote(self, cell: Cell) -> str:
        """Return the line that a cell starts in."""
        return quoted(self._lines[cell.line - 1], cell.column)

    def _outcome(self, rule: HtmlRule, table: Table) -> Outcome:
        try:
            return _TableReader(rule, self.grid(table, rule.header), self).read()
        except RuleError as error:
            return error


class _TableReader:
    """Reads the cells that a rule picks from one table."""

    def __init__(self, rule: HtmlRule, grid: Grid, report: Report) -> None:
        self._rule, self._grid, self._report = rule, grid, report
        self._columns = dict(self._named_columns())
        self._positions = set(self._columns.values())
        self._units: dict[int, str] = {}

    def read(self) -> Reading:
        rule, rows = self._rule, self._rows()
        key = " ".join(map(str, rule.row)) if isinstance(rule.row, tuple) else rule.row
        selection = Selection(rule.model_copy(update={"row": key}), self._columns, self._parse)
        picked = rule.index or 0
        for row, cells in zip(rows, self._keyed(rows), strict=True):
            fault = self._fault(row, row is rows[-1])
            selection.add(Row(self._cell(row).line, "", cells, fault, self._grid.tag(row)))
            picked += key is not None and not selection.is_found
        reading = selection.result(self._grid.line)
        named = [f"{self._grid.names[x]} {self._units.get(x, '')}" for x in self._columns.values()]
        if key is None and rule.index is None:
            named.append(reading.layout or "")
        layout = " | ".join(filter(None, map(str.strip, named)))
        return replace(reading, text=self._report.quote(self._cell(rows[picked])), layout=layout)

    def _named_columns(self) -> Iterator[tuple[str, int]]:
        grid, column = self._grid, self._rule.column
        if column is not None:
            yield str(column), grid.position(column)
            return
        counts = Counter(grid.names)
        for at, name in enumerate(grid.names):
            yield name if name and counts[name] == 1 else str(at + 1), at

    def _rows(self) -> Sequence[Cells]:
        rows, until = self._grid.rows, self._rule.until
        if until is None:
            return rows
        above = list(takewhile(lambda row: texts(row)[0].split() != until.split(), rows))
        if len(above) == len(rows):
            raise RuleError(self._grid.line, f'no row starts with "{until}", which `until` names.')
        return above

    def _keyed(self, rows: Sequence[Cells]) -> Iterator[list[str]]:
        """Where `row` is a list, join the first cells. A blank one before the last is a ditto."""
        count = len(self._rule.row) if isinstance(self._rule.row, tuple) else 1
        outer = [""] * (count - 1)
        for cells in map(texts, rows):
            outer = [
                new or old for old, new in zip_longest(outer, cells[: count - 1], fillvalue="")
            ]
            yield [" ".join([*outer, *cells[count - 1 : count]]), *cells[1:]]

    def _cell(self, row: Cells) -> Cell:
        """Return the cell that stands for a row in readings and messages."""
        first = min(self._columns.values(), default=0)
        return next(cell for cell in [*row[first:], *row] if cell)

    def _fault(self, row: Cells, is_last: bool) -> str | None:
        width, (key, *others) = self._grid.width, texts(row)
        if is_banner(row, width):
            return f'"{key:.60}" stands across the table. Pick with `row`, or stop with `until`.'
        if len(row) < width or any(others[width - 1 :]):
            return f"this row has {len(row)} cells, and the table has {width} columns."
        sums_up = self._cell(row).in_footer or (is_last and is_total(key))
        if sums_up and self._rule.counts_last_row and len(self._grid.rows) > 1:
            advice = f'Leave it out with until = "{key}", or read it with row = "{key}".'
            return f"this row sums up the others. {advice}"
        return None

    def _parse(self, cell: str, at: int) -> int | float:
        token, unit = split_unit(cell)
        decimal = self._rule.decimal
        if decimal is None and re.fullmatch(r"[+\-−]?[1-9]\d{0,2}\.\d{3}", token) and self._commas:
            raise ValueError('The table has decimal commas too. Say decimal = "," or ".".')
        number = parse_marked(token, decimal)
        if at in self._positions and (first := self._units.setdefault(at, unit)) != unit:
            raise ValueError(f'Above it, the column is in "{first}".')
        return number

    @cached_property
    def _commas(self) -> bool:
        return any(_DECIMAL_COMMA.fullmatch(x) for row in self._grid.rows for x in texts(row))
