"""An HTML page as the tables in it and the passages of text between them.

Programs leave tags unclosed, and libxml2 then nests cells in each other. So the standard library
cuts the page into tags, and rows and cells end here as they do in a browser.
"""

import re
from dataclasses import dataclass, field
from functools import cached_property
from html.parser import HTMLParser
from typing import NamedTuple

from simcouple_plugins.outputs.parts.rules import RuleError

BOLD, PLAIN = 7, 8
"""The ranks of passages below those of `<h1>` to `<h6>`."""

_HEADINGS = {f"h{rank}": rank for rank in range(1, 7)}
_BREAKS = {*_HEADINGS, "p", "div", "br", "hr", "li", "dt", "dd", "pre", "center", "summary"}
_UNSEEN = {"script", "style", "title"}
_HIDDEN = re.compile(r"display:\s*none")

Attributes = list[tuple[str, str | None]]


class Passage(NamedTuple):
    """A line of text outside the tables."""

    text: str
    rank: int
    line: int


@dataclass(eq=False)
class Cell:
    line: int
    column: int
    """Where its tag starts in its line."""
    is_header: bool
    in_footer: bool
    colspan: int
    rowspan: int
    pieces: list[str] = field(default_factory=list)

    @cached_property
    def text(self) -> str:
        """What a browser shows, with any run of blanks as one."""
        return " ".join("".join(self.pieces).split())


@dataclass(eq=False)
class Table:
    """A table's cells as they were written. `titles` are its `id` and its caption."""

    line: int
    titles: list[str]
    rows: list[list[Cell]] = field(default_factory=list)
    section: str = ""
    cell: Cell | None = None
    """The one that is open, while the page is read."""
    has_open_row: bool = False


def parse_page(text: str) -> list[Passage | Table]:
    """Return a page's passages and tables in order. A table that holds tables is only a frame."""
    reader = _Reader()
    try:
        reader.feed(text)
        reader.end_passage()
    except AssertionError:  # The library's word for a marked section that it does not know.
        raise RuleError(reader.getpos()[0], "this is not HTML.") from None
    if reader.open:
        raise RuleError(reader.open[-1].line, "the file ends within this table: it is unfinished.")
    return reader.items


class _Reader(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.items: list[Passage | Table] = []
        self.open: list[Table] = []
        self._pieces: list[str] = []
        self._line = self._rank = 0
        self._heading: int | None = None
        self._is_bold = self._in_link = self._is_unseen = False

    def handle_starttag(self, tag: str, attrs: Attributes) -> None:
        table = self.open[-1] if self.open else None
        if tag == "table":
            self._start_table(attrs)
        elif table and tag in ("td", "th"):
            self._start_cell(table, tag, dict(attrs))
        elif table and tag in ("tr", "caption", "thead", "tbody", "tfoot"):
            table.cell, table.has_open_row = None, False
            if tag != "tr" or table.section == "caption":
                table.section = tag
            if tag == "caption":
                table.titles.append("")
        elif table and table.cell and tag not in _UNSEEN:
            table.cell.pieces.append(_mark(tag, dict(attrs), table.cell))
        else:
            self._format(tag, is_start=True)
            self._in_link = self._in_link or (tag == "a" and "href" in dict(attrs))

    def handle_endtag(self, tag: str) -> None:
        table = self.open[-1] if self.open else None
        if tag in ("body", "html"):
            self.open.clear()
        elif table and tag == "table":
            self.open.pop()
        elif table and tag in ("td", "th", "tr", "caption", "thead", "tbody", "tfoot"):
            table.cell = None
            table.has_open_row &= tag in ("td", "th")
            table.section = table.section if tag in ("td", "th", "tr") else ""
        elif table and table.cell and tag not in _UNSEEN:
            table.cell.pieces.append(" " if tag in _BREAKS else "")
        else:
            self._format(tag, is_start=False)

    def handle_data(self, data: str) -> None:
        table = self.open[-1] if self.open else None
        if self._is_unseen:
            return
        if table and table.cell:
            table.cell.pieces.append(data)
        elif table and table.section == "caption":
            table.titles[-1] += data
        elif data.isspace():
            self._pieces.append(" ")
        elif self._heading or not self._in_link:  # A table of contents repeats the headings.
            self._line = self._line or self.getpos()[0]
            self._rank = max(self._rank, self._heading or (BOLD if self._is_bold else PLAIN))
            self._pieces.append(data)

    def _format(self, tag: str, *, is_start: bool) -> None:
        if tag in _BREAKS:
            self.end_passage()
            self._in_link = False
        if tag in _HEADINGS:
            self._heading = _HEADINGS[tag] if is_start else None
        elif tag in ("b", "strong"):
            self._is_bold = is_start
        elif tag == "a":
            self._in_link = False
        elif tag in _UNSEEN or tag == "body":
            self._is_unseen = is_start and tag != "body"

    def end_passage(self) -> None:
        if text := " ".join("".join(self._pieces).split()):
            self.items.append(Passage(text, self._rank, self._line))
        self._pieces, self._line, self._rank = [], 0, 0

    def _start_table(self, attrs: Attributes) -> None:
        self.end_passage()
        if self.open and self.open[-1].cell:
            self._make_frame(self.open[-1])
        elif self.open and self.open[-1].section != "frame":
            self.open.pop()
        self._heading, self._is_bold = None, False
        table = Table(self.getpos()[0], [x for name, x in attrs if name == "id" and x])
        self.open.append(table)
        self.items.append(table)

    def _make_frame(self, table: Table) -> None:
        """Let the cells above an inner table serve as its titles."""
        cells = (cell for row in table.rows for cell in row)
        self.items += [Passage(cell.text, PLAIN, cell.line) for cell in cells if cell.text]
        table.rows, table.cell, table.has_open_row, table.section = [], None, False, "frame"

    def _start_cell(self, table: Table, tag: str, attrs: dict[str, str | None]) -> None:
        if not table.has_open_row:
            table.rows.append([])
        is_header, in_footer = tag == "th" or table.section == "thead", table.section == "tfoot"
        spans = _span(attrs.get("colspan"), 1000), _span(attrs.get("rowspan"), 65534)
        table.cell = Cell(*self.getpos(), is_header, in_footer, max(spans[0], 1), spans[1] or 65534)
        table.rows[-1].append(table.cell)
        table.has_open_row = True


def _mark(tag: str, attrs: dict[str, str | None], cell: Cell) -> str:
    """Keep an exponent, a footnote's mark, or what is hidden or struck out, from being a number."""
    if (
        tag in ("sup", "s", "del", "strike")
        or "hidden" in attrs
        or _HIDDEN.search(attrs.get("style") or "")
    ):
        return "^"
    if tag == "sub" and "".join(cell.pieces[-1:])[-1:].isdigit():
        return "_"
    return " " if tag in _BREAKS else ""


def _span(text: str | None, most: int) -> int:
    """Read `colspan` or `rowspan`, within the limit that HTML sets for it."""
    digits = text and re.match(r"\s*(\d{1,9})", text)
    return min(int(digits[1]), most) if digits else 1
