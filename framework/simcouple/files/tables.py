"""CSV files as spreadsheets and simulators save them.

The library `csv` cuts the cells. Its `Sniffer` knows neither title rows nor decimal commas.
"""

import csv
from collections.abc import Collection, Iterator, Mapping
from functools import cached_property
from pathlib import Path

from simcouple.errors import suggest
from simcouple.files.decimals import (
    EITHER_WAY,
    PLAIN,
    holds_number,
    marks_by_column,
    parse_cell,
    shown_mark,
)
from simcouple.files.headers import Headers
from simcouple.files.layout import Layout, Row, find_layout, split_rows
from simcouple.files.lines import read_lines
from simcouple.files.numbered import numbered_layout
from simcouple.files.numbers import parse_number

LINES_OF_EVIDENCE = 200
CHARACTERS_OF_EVIDENCE = 1_000_000


class Table:
    """A header and the rows below it. Every fault is a `ValueError("NAME[:LINE]: ...")`.

    `rows` streams the file. `lines`, `text`, `numbers` and `number` hold it in memory.
    """

    def __init__(self, path: Path, layout: Layout, decimal: str | None, encoding: str | None):
        self._path, self._layout, self._decimal, self._encoding = path, layout, decimal, encoding
        self.name = path.name
        self.separator = layout.separator
        self.header = layout.header
        """The header's cells, blank ones too."""
        self.heading = layout.heading
        """The rows that head the columns in the file: their names, and their units."""
        self.names = [name for name in layout.header if name]
        self._width = max((n for n, name in enumerate(self.header, 1) if name), default=0)
        self._named = Headers(self.header)

    @cached_property
    def lines(self) -> list[int]:
        """The line that each row starts on."""
        return [line for line, _ in self._rows]

    def text(self, name: str) -> list[str]:
        """Return a column's cells, stripped."""
        column = self.position(name)
        return [cells[column] for _, cells in self._rows]

    def numbers(self, name: str) -> list[int | float]:
        """Return a column, all of whose cells must be numbers."""
        return [self.number(name, row) for row in range(len(self._rows))]

    def number(self, name: str, row: int) -> int | float:
        """Return one cell as a number. Rows count from 0."""
        column = self.position(name)
        line, cells = self._rows[row]
        try:
            return self.parse(cells[column], column)
        except ValueError as error:
            fault = error if cells[column] else "the cell is empty."
            raise ValueError(f'{self.name}:{line}: column "{name}": {fault}') from None

    def positions(self, name: str) -> list[int]:
        """Find the columns that go by a name: as it is, else in any case, else with a unit."""
        return self._named.find(name)

    def position(self, name: str) -> int:
        """Find the one column that goes by a name."""
        found = self.positions(name)
        if not found:
            fault = f'there is no column "{name}".{suggest(name, self.names)}'
        elif len(headers := {self.header[at] for at in found}) > 1:
            fault = 'both "{}" and "{}" could be "{}".'.format(*sorted(headers)[:2], name)
        elif len(found) > 1:
            fault = f'{len(found)} columns are named "{name}".'
        else:
            return found[0]
        raise ValueError(f"{self.name}: {fault}")

    def rows(self, comments: bool = False) -> Iterator[Row]:
        """Stream each row's line number and cells, past blank rows and, unless asked, comments."""
        lines = (line for _, line in read_lines(self._path, encoding=self._encoding))
        try:
            for line, cells in split_rows(lines, self.separator):
                if line > self._layout.last_heading_line and (
                    comments or not self.is_comment(cells)
                ):
                    yield line, cells
        except csv.Error as error:
            raise ValueError(f"{self.name}:{error.args[0]}: {error.args[1]}") from None

    def misfit(self, cells: list[str]) -> str | None:
        """Say why a row's cells cannot be matched to the header, if they cannot."""
        if len(cells) < self._width:
            return f"this row has {len(cells)} of the header's {self._width} cells."
        if any(cells[self._width :]):
            advice = "Check `separator` and `decimal`."
            return f"this row has more cells than the header's {self._width}. {advice}"
        return None

    def parse(self, cell: str, column: int) -> int | float:
        """Read a cell with its column's decimal mark. The `ValueError` names no place."""
        if self._decimal:
            return parse_cell(cell, self._decimal)
        if PLAIN.fullmatch(cell) and (not EITHER_WAY.fullmatch(cell) or self._has_only_points):
            return parse_number(cell)
        return parse_cell(cell, self._mark(cell, column))

    def _mark(self, cell: str, column: int) -> str:
        """Settle a cell's mark by its column, or else by the file if that makes it a decimal."""
        if "," not in cell and not EITHER_WAY.fullmatch(cell):
            return "."
        own = self._marks.get(column, set())
        if len(own) == 1 and shown_mark(cell) in (None, *own):
            return min(own)
        if not own:
            if not EITHER_WAY.fullmatch(cell):
                return shown_mark(cell) or "."
            usual = set() if self.separator == ";" else {"."}
            if (set().union(*self._marks.values()) or usual) == {cell[-4]}:
                return cell[-4]
        advice = 'Say which with decimal = "," or decimal = ".".'
        raise ValueError(f'The file does not settle the decimal mark of "{cell:.60}". {advice}')

    @cached_property
    def _has_only_points(self) -> bool:
        """Tell the usual file from one whose decimal commas stand in quotes between commas."""
        return self.separator == "," and not any("," in marks for marks in self._marks.values())

    @cached_property
    def _marks(self) -> Mapping[int, set[str]]:
        return marks_by_column(cells for _, cells in self.rows())

    @cached_property
    def _rows(self) -> list[Row]:
        rows = list(self.rows())
        for line, cells in rows:
            if fault := self.misfit(cells):
                raise ValueError(f"{self.name}:{line}: {fault}")
        return rows

    def is_comment(self, cells: list[str]) -> bool:
        """Tell a comment from a row whose name starts with #."""
        if not cells[0].startswith("#") or holds_number(cells[0]):
            return False
        return cells[0].startswith("# ") or not any(cells[1:]) or bool(self.misfit(cells))


def read_table(
    path: Path,
    *,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: int | None = None,
    expected: Collection[str] = (),
    numbered: bool = False,
) -> Table:
    """Open a CSV, working out from the file whatever is not given.

    `header` is the line that names the columns, and names that are `expected` help to find it.
    If `numbered`, the columns are named "1", "2" and so on, and the file needs no header.
    """
    if separator and (len(separator) > 1 or separator in '"\r\n'):
        fault = f"a separator is one character, and no quote or line end, not {separator!r:.20}"
        raise ValueError(f"{path.name}: {fault}.")
    lines, size = [], 0
    for number, line in read_lines(path, encoding=encoding):
        lines.append(line)
        size += len(line)
        past_header = number - (header or 1)
        if past_header >= LINES_OF_EVIDENCE or (size > CHARACTERS_OF_EVIDENCE and past_header > 2):
            break
    if numbered:
        if layout := numbered_layout(lines, separator, header, decimal):
            return Table(path, layout, decimal, encoding)
        raise ValueError(f"{path.name}: found no row of numbers in the first {len(lines)} lines.")
    if layout := find_layout(lines, separator, header, expected):
        return Table(path, layout, decimal, encoding)
    advice = "Give its line as `header`, or the `separator`."
    raise ValueError(f"{path.name}: found no header that names each column. {advice}")
