"""Following instructions through a model's output file."""

import re
from collections.abc import Iterator, Sequence
from itertools import takewhile

from simcouple import parse_number
from simcouple_adapters.pest.instructions import Item

_HEAD = re.compile(r"[-+]?[\d.]*(?:[eEdD][-+]?\d*)?$")
_TAIL = re.compile(r"[\d.]*(?:[eEdD][-+]?\d+|[-+]\d{3}(?![\d.]))?")
_LONGEST_NUMBER = 60
_COMMA_IN_NUMBER = re.compile(
    r"[-+]?(\d+(\.\d{3})*,\d+([eEdD][-+]?\d+)?|\d{1,3}(,\d{3})+(\.\d*)?)(?!\S)"
)


class Cursor:
    """A place in an output file. It only moves forward, and raises `ValueError` where it cannot."""

    def __init__(self, lines: Sequence[str], delimiters: str = "", commas: bool = False) -> None:
        self._lines = lines
        self._commas = commas or "," in delimiters
        self._blank = rf"\s{re.escape(delimiters)}"
        self.row = 0
        """The current line, counted from 1."""
        self.column = 0
        """How many of its characters lie behind."""
        self.anchor = 0
        """The line that the last primary marker found, from which advances count."""
        self.item: Item | None = None
        """The instruction that is being followed."""

    @property
    def line(self) -> str:
        """The current line's text."""
        return self._lines[self.row - 1]

    def follow(self, items: Sequence[Item]) -> Iterator[tuple[str, float]]:
        """Follow one instruction line, and yield its observations."""
        markers = list(takewhile(lambda item: item.kind == "marker", items))
        if markers:
            self._seek(markers)
        neighbours = zip([None, *items], items, [*items[1:], None], strict=False)
        for before, item, after in list(neighbours)[len(markers) :]:
            self.item = item
            if item.kind not in ("fixed", "semi-fixed", "non-fixed"):
                self._move(item)
                continue
            edge = self.column if _ends_field(before) else 0
            start, self.column = self._span(before, item, after)
            if item.observation:
                yield item.observation, self._number(edge, start, item, after)

    def _seek(self, markers: Sequence[Item]) -> None:
        """Go to the next line that holds a primary marker and all the markers right after it."""
        self.item = markers[0]
        for row in range(self.row + 1, len(self._lines) + 1):
            if end := _past(markers, self._lines[row - 1], 0):
                self.row, self.column, self.anchor = row, end, row
                return
        wanted = " and then ".join(f'"{marker.text}"' for marker in markers)
        raise ValueError(f"no later line holds {wanted}.")

    def _move(self, item: Item) -> None:
        if item.kind == "advance":
            if self.row + item.first > len(self._lines):
                raise ValueError(f"the file has only {len(self._lines)} lines.")
            self.row, self.column = self.row + item.first, 0
        elif item.kind == "marker":
            if not (end := _past([item], self.line, self.column)):
                raise ValueError("the rest of the line does not hold this marker.")
            self.column = end
        elif item.kind == "tab":
            self._require_ahead(item.first)
            self.column = item.first
        else:
            gap = rf"[^{self._blank}]*+[{self._blank}]++(?=.)"
            self.column = self._match(gap, "the line has no further field.").end()

    def _span(self, before: Item | None, item: Item, after: Item | None) -> tuple[int, int]:
        """Return where an observation's text starts and ends."""
        if item.kind == "non-fixed":
            return self._free_span(before, after)
        if item.kind == "fixed":
            self._require_ahead(item.first - 1)
            return item.first - 1, item.last
        words = re.compile(rf"[^{self._blank},]+").finditer(self.line, self.column)
        reached = takewhile(lambda word: word.start() < item.last, words)
        spans = [word.span() for word in reached if word.end() >= item.first]
        if len(spans) != 1:
            raise ValueError(f"these columns touch {len(spans)} fields, not one.")
        self._require_no_inner_comma(spans[0][0])
        return spans[0]

    def _free_span(self, before: Item | None, after: Item | None) -> tuple[int, int]:
        # Only the comma that ends a field just passed is skipped: any other closes an empty cell.
        comma = r"(?:\s*,)?" if before and _is_within_cell(before) else ""
        others = self._blank.replace(",", "")
        field = rf"{comma}[{others}]*+([^{self._blank},]+)"
        start, end = self._match(field, "the field is empty.").span(1)
        marker = self.line.find(after.text, start + 1) if after and after.kind == "marker" else -1
        if 0 <= marker <= end:
            return start, marker
        self._require_no_inner_comma(start)
        return start, end

    def _number(self, edge: int, start: int, item: Item, after: Item | None) -> float:
        """Read a number, and refuse a piece of one, which PEST would take without a word.

        What lies before the column `edge` is known to be no part of it.
        """
        line, end = self.line, self.column
        text = line[start:end]
        if not text.strip():
            raise ValueError("these columns are blank.")
        value = float(parse_number(text.strip()))
        head, tail = _piece(_HEAD, line[edge:start][-_LONGEST_NUMBER:]), _piece(_TAIL, line[end:])
        if item.kind != "fixed" or (after and after.kind == "fixed" and after.first == end + 1):
            tail = ""
        for whole in (head + text, text + tail):
            if _is_another_number(whole.strip(), value):
                raise ValueError(
                    f'"{text.strip()}" is only a piece of "{whole.strip()}". Correct the columns, '
                    "or, if two numbers touch here, read the other one as [dum]."
                )
        return value

    def _match(self, pattern: str, fault: str) -> re.Match[str]:
        if match := re.compile(pattern).match(self.line, self.column):
            return match
        hint = ' If `w` is to stop at commas, set delimiters = ",".'
        stuck = self.item and self.item.kind == "whitespace" and "," in self.line
        raise ValueError(fault + (hint if stuck and "," not in self._blank else ""))

    def _require_ahead(self, column: int) -> None:
        if column < self.column:
            raise ValueError(f"the line is already read up to column {self.column}.")

    def _require_no_inner_comma(self, start: int) -> None:
        word = self.line[:start].rpartition(" ")[2] if self.line[:start].endswith(",") else ""
        match = _COMMA_IN_NUMBER.match(self.line, start - len(word))
        if match and not self._commas and self.column <= match.start():
            raise ValueError(f'"{match[0]}" may be one number. If it is not, set commas = true.')


def _past(markers: Sequence[Item], line: str, column: int) -> int | None:
    """Return the column where the last of some markers ends, if they follow one another."""
    for marker in markers:
        # A marker's last blanks match past the end of the line, as they do in Fortran.
        if (found := (line + " " * len(marker.text)).find(marker.text, column)) < 0:
            return None
        column = found + len(marker.text)
    return column


def _piece(pattern: re.Pattern[str], text: str) -> str:
    match = pattern.search(text)
    return match[0] if match else ""


def _is_within_cell(item: Item) -> bool:
    """Tell whether an instruction stops before the comma that ends its cell."""
    if item.kind == "marker":
        return not item.text.rstrip().endswith((",", "=", ":"))
    return item.kind.endswith("fixed")


def _ends_field(item: Item | None) -> bool:
    """Tell whether an instruction vouches that a field ends where it does."""
    if item and item.kind == "marker":
        return not item.text[-1].isdigit()
    return item is not None and item.kind == "fixed"


def _is_another_number(text: str, value: float) -> bool:
    try:
        return bool(parse_number(text) != value)
    except ValueError:
        return False
