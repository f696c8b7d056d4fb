"""The tables that users keep, in CSV files or workbooks.

Unlike a simulator's output they have gaps, notes and several sheets, and are held in memory.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import islice, pairwise
from pathlib import Path

from simcouple.files.cells import Kind, is_error, is_gap, kind_of
from simcouple.files.decimals import holds_number, marks_by_column
from simcouple.files.headers import Headers
from simcouple.files.layout import SEPARATORS, Layout, Row, layout_of, sample_rows
from simcouple.files.lines import read_lines
from simcouple.files.numbers import parse_number
from simcouple.files.sheet_xml import UNCOMPUTED
from simcouple.files.tables import LINES_OF_EVIDENCE, Table, read_table
from simcouple.files.workbooks import MOST_CELLS, NumberCell, is_workbook, read_workbook

MOST_TITLE_LINES = 2000
_MOST_HEADING_ROWS = 4
_MOST_NOTES = 100
_CELLS_OF_EVIDENCE = 50
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．，＋－", "0123456789.,+-")
_NAME = re.compile(r"|N[a-z]\.?|n[mr]\.?")  # In a header, Na is sodium and Nr. is a number.


class Sheet(Table):
    """A table without the rows of units above its values, and without the notes below them."""

    def __init__(self, name: str, layout: Layout, rows: list[Row], decimal: str | None) -> None:
        super().__init__(Path(), layout, decimal, None)
        self.name = name
        self._all = [(line, cells) for line, cells in rows if not self.is_comment(cells)]
        if sum(self._width - len(cells) for _, cells in self._all) > MOST_CELLS:
            fault = f"the rows lack over {MOST_CELLS:,} of the cells that the header names"
            raise ValueError(f"{name}: {fault}. Check `header` and `separator`.")
        self._body = self._filled(self._without_notes(self._without_units(self._all)))

    def rows(self, comments: bool = False) -> Iterator[Row]:
        """Yield each row's line number and cells."""
        return iter(self._body)

    def misfit(self, cells: list[str]) -> str | None:
        """Let remarks stand in columns that the header has, but does not name."""
        is_remark = len(cells) <= len(self.header) and (
            self.separator != "," or not any(map(str.isdigit, cells[self._width :][:1]))
        )
        return super().misfit(cells[: self._width] if is_remark else cells)

    def parse(self, cell: str, column: int) -> int | float:
        """Read a cell. Only one that holds text can leave doubt about its decimal mark."""
        if cell == UNCOMPUTED:
            advice = "Open the workbook in a spreadsheet program, and save it."
            raise ValueError(f"the cell's formula has never been computed. {advice}")
        if is_gap(cell) or is_error(cell):
            raise ValueError(f'"{cell:.60}" is not a number.')
        if type(cell) is NumberCell:
            return parse_number(cell)
        return super().parse(cell if cell.isascii() else cell.translate(_FULL_WIDTH), column)

    def place(self, row: int, column: str) -> str:
        """Return how a message starts that is about one cell."""
        return f'{self.name}:{self.lines[row]}: column "{column}"'

    @cached_property
    def kinds(self) -> list[Kind]:
        """What most of the first values of each column are."""
        return [self._kind(column) for column in range(self._width)]

    @cached_property
    def _marks(self) -> Mapping[int, set[str]]:
        typed = (["" if type(x) is NumberCell else x for x in cells] for _, cells in self._body)
        return marks_by_column(typed)

    def _kind(self, column: int) -> Kind:
        cells = (cells[column] for _, cells in self._all if column < len(cells))
        counts = Counter(map(kind_of, islice(filter(None, cells), _CELLS_OF_EVIDENCE)))
        usual: list[Kind] = ["number", "date", "text"]
        return max(usual, key=lambda kind: counts[kind]) if counts.keys() - {"gap"} else "gap"

    def _without_units(self, rows: list[Row]) -> list[Row]:
        first = enumerate(rows[: _MOST_HEADING_ROWS + 1] if "number" in self.kinds else [])
        return rows[next((at for at, (_, cells) in first if not self._holds_units(cells)), 0) :]

    def _holds_units(self, cells: list[str]) -> bool:
        """Tell whether a row lacks the date, time or name of the rest, and has words for values."""
        pairs = set(zip(self.kinds, map(kind_of, cells), strict=False))
        if any(own in ("number", "date") for _, own in pairs) or "<" in "".join(cells):
            return False
        if set(cells) == {"", "-"}:  # The unit of a pure number.
            return not cells[0] and self.kinds[0] in ("text", "date")
        is_timed = "date" in self.kinds or (self.kinds[0] == "number" and not is_gap(cells[0]))
        return (is_timed or not cells[0]) and bool(pairs & {("number", "text"), ("date", "text")})

    def _without_notes(self, rows: list[Row]) -> list[Row]:
        """Drop the last rows, from a remark on, if they hold no value."""
        end = len(rows)
        for at in range(len(rows) - 1, max(0, len(rows) - _MOST_NOTES), -1):
            line, cells = rows[at]
            kinds = set(map(kind_of, filter(None, cells)))
            if "number" not in self.kinds or "number" in kinds or "text" not in kinds:
                break
            if any(
                (x and kind == "number" and is_gap(x)) or kind == "date" == kind_of(x)
                for x, kind in zip(cells, self.kinds, strict=False)
            ):
                break
            if self._is_remark(cells, is_set_apart=line > rows[at - 1][0] + 1):
                end = at
        return rows[:end]

    def _is_remark(self, cells: list[str], is_set_apart: bool) -> bool:
        """Tell a sentence from a row with a name and no values."""
        (at, text), *others = ((at, cell) for at, cell in enumerate(cells) if cell)
        if at >= self._width or self.kinds[at] == "date" or cells == ["```"]:
            return True
        is_sentence = len(text.split()) > 3 or ": " in f"{text} "
        if is_set_apart or len(cells) < self._width:
            return is_sentence or (not others and (" " in text or self.kinds[at] != "text"))
        return is_sentence and not others

    def _filled(self, rows: list[Row]) -> list[Row]:
        """Add the empty cells that a writer left off. A short last row alone may be cut off."""
        if self.separator == " " or all(len(cells) >= self._width for _, cells in rows[:-1]):
            return rows
        return [(line, cells + [""] * (self._width - len(cells))) for line, cells in rows]


def read_sheet(
    path: Path,
    *,
    sheet: str | int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    expected: Collection[str] = (),
) -> Sheet:
    """Open a CSV file or a workbook. Names that are `expected` help to find sheet and header."""
    if is_workbook(path):
        name, rows = _chosen_sheet(path, sheet, expected)
        layout = _sheet_layout(rows[:MOST_TITLE_LINES], header, expected)
        if layout is None:
            raise ValueError(f"{name}: found no header that names each column. Give `header`.")
        return Sheet(name, layout, [x for x in rows if x[0] > layout.last_heading_line], decimal)
    if sheet is not None:
        raise ValueError(f"{path.name}: this is a text file, which has no `sheet`.")
    table = _text_table(path, separator, decimal, header, expected)
    return Sheet(table.name, table._layout, list(table.rows(comments=True)), decimal)


def _text_table(
    path: Path,
    separator: str | None,
    decimal: str | None,
    header: int | None,
    names: Collection[str],
) -> Table:
    """Read as a simulator's table is read, but look further if that gives an unlikely header."""
    first: Table | ValueError
    try:
        first = read_table(
            path, separator=separator, decimal=decimal, header=header, expected=names
        )
        if header or _is_likely(first.header, names):
            return first
    except ValueError as error:
        first = error
    lines = [line for _, line in islice(read_lines(path), MOST_TITLE_LINES)]
    guessed = [first.separator] if isinstance(first, Table) else []
    if isinstance(first, Table) and not names:  # It may have taken a row with gaps for the header.
        lines = lines[: first._layout.last_heading_line]
    marks = [separator] if separator else [*guessed, *SEPARATORS, " "] if names else guessed
    for mark in marks if not header and len(separator or ",") == 1 else ():
        if line := _header_line(list(sample_rows(lines, mark)), names):
            return read_table(path, separator=mark, decimal=decimal, header=line)
    if isinstance(first, ValueError):
        raise first
    return first


def _sheet_layout(rows: list[Row], header: int | None, names: Collection[str]) -> Layout | None:
    layout = layout_of(rows, "\t", header, names)
    if not header and not (layout and _is_likely(layout.header, names)):
        end = layout.last_heading_line if layout and not names else rows[-1][0]
        line = _header_line([row for row in rows if row[0] <= end], names)
        return layout_of(rows, "\t", line, names) if line else layout
    return layout


def _is_likely(header: Sequence[str], names: Collection[str]) -> bool:
    if names:
        return all(map(Headers(header).find, names))
    return not any(kind_of(cell) in ("gap", "date") for cell in header if not _NAME.fullmatch(cell))


def _header_line(rows: list[Row], names: Collection[str]) -> int | None:
    """Find the row with the expected names, or else the one above values of any kind."""
    if names:
        return next((line for line, cells in rows if _is_likely(cells, names)), None)
    for (line, cells), (_, below) in pairwise(rows[:LINES_OF_EVIDENCE]):
        extent = max(n for n, cell in enumerate(cells, 1) if cell)
        is_worded = _is_likely(cells, ()) and not any(map(holds_number, cells))
        has_values = any(kind_of(cell) != "text" for cell in below if cell)
        if is_worded and has_values and extent > 1 and not any(below[extent:]):
            return line
    return None


def _chosen_sheet(
    path: Path, sheet: str | int | None, names: Collection[str]
) -> tuple[str, list[Row]]:
    """Return a sheet's rows, and its name for messages. Only a clear choice is made unasked."""
    all_names, loaded = read_workbook(path, sheet)
    filled = {name: rows for name, rows in loaded.items() if rows}
    if not filled:
        what = "the workbook" if sheet is None else f'the sheet "{min(loaded)}"'
        raise ValueError(f"{path.name}: {what} is empty.")
    fitting = [name for name, rows in filled.items() if _fits(rows[:MOST_TITLE_LINES], names)]
    if len(choice := fitting or list(filled)) > 1:
        listed = ", ".join(f'"{name}"' for name in choice[:20])
        fault = "say"
        if names and not fitting:
            wanted = ", ".join(f'"{name:.60}"' for name in islice(names, 20))
            fault = f"no sheet has all of the columns {wanted}. Mend their names, or say"
        raise ValueError(f"{path.name}: {fault} which `sheet` to read: {listed}.")
    return f"{path.name}[{choice[0]}]" if all_names[1:] else path.name, filled[choice[0]]


def _fits(rows: list[Row], names: Collection[str]) -> bool:
    """Tell whether a sheet has the expected names or, if there are none, any number."""
    if names:
        return _header_line(rows, names) is not None
    return any(holds_number(cell) for _, cells in rows for cell in cells)
