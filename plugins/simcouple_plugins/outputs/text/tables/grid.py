"""A text table's columns, and cutting its lines to fit them."""

import re
from collections import deque
from collections.abc import Sequence
from itertools import islice, takewhile

from simcouple import parse_number
from simcouple_plugins.outputs.parts.rules import RuleError
from simcouple_plugins.outputs.parts.selection import Row
from simcouple_plugins.outputs.parts.tokens import is_placeholder, is_total, is_value, is_word
from simcouple_plugins.outputs.text.cursor import Place
from simcouple_plugins.outputs.text.fields import (
    PLAIN_ROW,
    WIDTHS_ADVICE,
    cut,
    fields,
    is_fused,
    parse_field,
    spans,
)
from simcouple_plugins.outputs.text.rule import TextRule
from simcouple_plugins.outputs.text.tables.alignment import (
    SPACED,
    Alignment,
    Column,
    cells_of,
)
from simcouple_plugins.outputs.text.tables.header import GAP, Header, header_names, placed_words
from simcouple_plugins.outputs.text.units import is_quantity

_INTEGER_SEAM = re.compile(r"(?<=\d)(?=-[1-9]\d*(?:-|$))")
_INTEGERS = re.compile(r"-?\d+(?:-[1-9]\d*)+|-?\d\d+\.\d+(?:-[1-9]\d*)+")


class Grid:
    """Cuts lines into rows, and says of each whether it can be trusted."""

    def __init__(self, rule: TextRule, heading: Place) -> None:
        self._rule, self._header = rule, Header(rule, heading)
        self.width = len(self._header.names)
        self.is_fixed = bool(rule.widths)
        self._first: Row | None = None
        self._first_words: list[bool] = []
        """Which of the first row's cells, after its key, are words."""
        self._is_numeric = False
        self._alignment: Alignment | None = None
        self._by_place = False
        """Every row is cut by its places, and not only one whose fields cannot be counted."""
        self._last_cut: tuple[str | None, list[str]] = None, []
        self._sizes: list[int] = []
        """How many fields the first row has in each column, if it fills them all."""
        self._tag = ""
        """The word that starts each row, and has no column."""
        self.above: Row | None = None
        self.gapped: deque[int] = deque(maxlen=2)
        """The last lines that had a blank cell before a filled one."""
        self.warnings: list[str] = []

    def start(self, above: Sequence[str], text: str, below: str) -> dict[str, int]:
        """Return the position of each column to read, given the first row and the lines by it."""
        cells = self._fields(text)
        self._header.fit(text, cells)
        self.width = len(self._header.names)
        if not self.is_fixed and not self._align_unnamed(above, text, cells):
            self._align(text, cells, below)
        self._last_cut = None, []
        return self._header.positions()

    def _align_unnamed(self, above: Sequence[str], text: str, cells: list[str]) -> bool:
        """Where the rule names or numbers the columns, let a header show which cells are blank."""
        is_numbered = isinstance(self._rule.column, int) and not self._rule.columns
        if not (is_numbered or (self._rule.columns and len(cells) < self.width)):
            return False
        for words in map(placed_words, above):
            is_title = 2 * sum(len(word.text) == 1 for word in words) > len(words) > 6
            found = None if is_title else Alignment.under(words, cells_of(text, cells))
            if (
                found
                and not found.tag
                and len(cells) > 1
                and list(filter(None, found.first_cells)) == cells
            ):
                if is_numbered and not all(found.first_cells):
                    self._header.names = [str(n + 1) for n in range(len(found.columns))]
                    self.width = len(found.columns)
                if len(cells) < len(found.columns) == self.width:
                    self._alignment, self._by_place = found, True
                    return True
        return False

    def _align(self, text: str, cells: list[str], below: str) -> None:
        """Count the fields, unless their places under the header show that counting goes wrong."""
        row, fits = cells_of(text, cells), not self._misfit(cells)
        found = Alignment.under(self._header.words, row)
        is_tagged = is_word("".join(cells[:1])) and below.split()[:1] == text.split()[:1]
        if found and not found.agrees_with_counting(cells, self.width):
            if not fits or self._overrules_counting(found, is_tagged, text, below):
                self._alignment, self._by_place = found, True
                self._header.names = found.names
                self.width = len(found.columns)
                return
            found = None
        if is_tagged and not fits and len(cells) == self.width + 1 and not self._rule.columns:
            self._tag = cells[0]
        elif fits and SPACED.search(text):
            self._alignment = found or Alignment([Column(None, x) for x in row[: self.width]])

    def _overrules_counting(self, found: Alignment, is_tagged: bool, text: str, below: str) -> bool:
        """Judge a row that has a field for each of the header's words, but in other places.

        A header that is merely out of line with its rows can look so, and counting is right there.
        """
        if isinstance(wanted := self._rule.column, str) and not self._header.has(wanted):
            return True
        is_flush, named = found.is_flush, list(filter(None, found.names))
        has_phrases = all(found.first_cells) and len(named) < len(self._header.words)
        has_phrases = has_phrases and bool(SPACED.search(text))
        if not found.tag:
            return has_phrases and is_flush
        if is_value(found.tag):  # A line printer's 0.
            return (
                found.tag == "0" and is_flush and below[:1] in " 0" and not self._header.is_comment
            )
        if is_tagged or has_phrases:
            return True
        if is_flush:
            self.warnings.append(
                "the rows' fields do not stand under their names, and are counted from the left. "
                "If that is right, say so with `columns`."
            )
        return False

    def is_flush(self, text: str) -> bool:
        """Tell whether each of a line's fields ends right under a name."""
        ends = {word.span.stop for word in self._header.words}
        return all(cell.span.stop in ends for cell in cells_of(text, self._fields(text)))

    def is_named_by(self, text: str) -> bool:
        """Tell a line that may be the columns' header from a title with as many words."""
        names = header_names(text.lower())
        is_known = any(name.lower() in names for name in self._header.names)
        return len(names) == self.width and (is_known or bool(GAP.search(text.strip())))

    def cells(self, text: str) -> list[str]:
        """Cut a line, however well it fits."""
        if text != self._last_cut[0]:  # A line is judged in several ways.
            cells = self._fields(text)
            self._last_cut = text, placed[1] if (placed := self._placed(text, cells)) else cells
        return self._last_cut[1]

    def is_continued(self, text: str) -> bool:
        """Tell whether a line stands in the columns, and leaves the first one blank."""
        return not self.is_fixed and self.cells(text)[:1] == [""]

    def _placed(self, text: str, cells: list[str]) -> tuple[str, list[str]] | None:
        """Return a line's tag and cells by their places, if that is needed and they are in line."""
        if not self._alignment or not (self._by_place or self._misfit(cells)):
            return None
        if len(cells) < 2 and "." not in text:  # It may be a page's number.
            return None
        return self._alignment.place(cells_of(self._rule.spelled(text), cells), self._rule.row)

    def _fields(self, text: str) -> list[str]:
        text = self._rule.spelled(text).removeprefix("\f")
        if self._rule.widths:
            return cut(text, self._rule.widths)
        cells = list(fields(text))
        if self._tag and cells[:1] == [self._tag]:
            del cells[0]
        if len(cells) < self.width:
            # 12-345 may be a name, so it is cut only where that is what the row lacks.
            parts = [_INTEGER_SEAM.split(c) if _INTEGERS.fullmatch(c) else [c] for c in cells]
            if sum(map(len, parts)) == self.width:
                return [cell for part in parts for cell in part]
        return cells

    def parse(self, cell: str, column: int) -> int | float:
        return parse_number(cell) if self._rule.widths else parse_field(cell)

    def plain_row(self, place: Place) -> Row | None:
        """Make a row of well-spaced numbers, if it can have none of the faults that `row` finds."""
        if self._by_place:
            return self._row_like_first(place)
        if self._is_numeric and PLAIN_ROW.fullmatch(place.text):
            cells = place.text.split()
            return Row(place.line, place.text, cells) if len(cells) == self.width else None
        return None

    def _row_like_first(self, place: Place) -> Row | None:
        """Make a row at once of numbers that fill the first row's columns, behind the same tag."""
        first, text = self._first, place.text
        if not (
            first and first.tag and len(text) == len(first.text) and text.startswith(first.tag)
        ):
            return None
        if not (self._sizes and PLAIN_ROW.fullmatch(text, len(first.tag))):
            return None
        fields_left = iter(numbers := text[len(first.tag) :].split())
        cells = [" ".join(islice(fields_left, size)) for size in self._sizes]
        return (
            Row(place.line, text, cells, tag=first.tag)
            if len(numbers) == sum(self._sizes)
            else None
        )

    def row(self, place: Place) -> Row:
        """Make a row of a line's cells."""
        cells = self._fields(place.text)
        if placed := self._placed(place.text, cells):
            return self._placed_row(place, *placed)
        fault = self._overhang(place.text) if self.is_fixed else self._misfit(cells)
        if self._by_place and not fault:
            fault = f"does not stand under the header as the first row does. {WIDTHS_ADVICE}"
        if fault:
            advice = "" if self._rule.until else " `until` reads over page breaks, up to a label."
            return Row(
                place.line, place.text, cells, f'"{place.text.strip():.120}" {fault}{advice}'
            )
        row = Row(place.line, place.text, cells)
        if not self.is_fixed:
            self._check_shift(row)
        return row

    def _placed_row(self, place: Place, tag: str, cells: list[str]) -> Row:
        """Make a row. One that leaves its keys blank goes on from the row above, and has those."""
        filled = [at for at, cell in enumerate(cells) if cell]
        first = self._first.cells if self._first else cells
        blank = (at for at in range(max(filled, default=0)) if not cells[at])
        is_named = any(is_word(cell) and not is_total(cell) for cell in cells[1:])
        if not is_named and any(not (at and is_word(first[at])) for at in blank):
            self.gapped.append(place.line)
        above = self.above.cells[: min(filled, default=0)] if self.above else ()
        keys = takewhile(lambda cell: cell.isdigit() or is_word(cell), above)
        for at, key in enumerate(keys):
            cells[at] = key
        if above and self.above:
            tag = tag or self.above.tag or above[0]
        row = Row(place.line, place.text, cells, tag=tag)
        if not self._first and all(cells) and self._rule.decimal == ".":
            self._sizes = [len(cell.split()) for cell in cells]
        self._first = self._first or row
        return row

    def _overhang(self, text: str) -> str | None:
        text, end = text.removeprefix("\f"), sum(self._rule.widths or ())
        if re.match(r"[\d.]\d|\d\.", text[end - 1 : end + 1]):
            return "has a number that goes on past the last of the `widths`."
        return None

    def _misfit(self, cells: list[str]) -> str | None:
        width = self.width
        if len(cells) == width and is_value(cells[-1]):
            return None
        spare = [cell for cell in cells[width:] if cell.strip("*") or len(cell) > 2]
        if len(cells) < width or (spare and is_value(spare[0])):
            named = f"{width} columns ({', '.join(self._header.names):.200})"
            advice = "Check `columns`."
            if not (self._rule.columns or self._first or isinstance(self._rule.column, int)):
                advice = "Name them in `columns`, or give `column` as a number."
            return f"has {len(cells)} fields for {named}. {advice} {WIDTHS_ADVICE}"
        if any(map(is_fused, cells[:width])):
            return f"has numbers that run together. {WIDTHS_ADVICE}"
        return None

    def _check_shift(self, row: Row) -> None:
        """Refuse a table in which words make up for a blank cell, or a header passes for a row."""
        words = [not (is_quantity(c) or is_placeholder(c)) for c in row.cells[1 : self.width]]
        if words[-1:] == [True] and (name := self._header.passed_over(row.text, row.cells)):
            raise RuleError(row.line, f'this row has no field under "{name}". {WIDTHS_ADVICE}')
        if not self._first:
            self._first, self._first_words = row, words
            self._is_numeric = self._rule.decimal == "." and not any(words)
        elif words != self._first_words and self._may_be_shifted(row, self._first, words):
            fault = f"this row's fields do not stand under those of line {self._first.line}."
            raise RuleError(row.line, f"{fault} {WIDTHS_ADVICE}")

    def _may_be_shifted(self, row: Row, first: Row, words: list[bool]) -> bool:
        """Judge a row that has its words in other cells than the first row has."""
        if len(first.cells) > len(row.cells) and sum(self._first_words) > sum(words):
            return self._rule.row is None  # The first may be a header: NODE  MODE 1  MODE 2
        if self._is_numeric and all(words) and len(row.cells) > self.width:
            return self._rule.column is not None and self._header.is_key(self._rule.column)
        has_remark = len(row.cells) > self.width or words[-1] != self._first_words[-1]
        return has_remark and not self.is_aligned(row)

    def is_aligned(self, row: Row) -> bool:
        """Tell whether each field after the first touches the columns of the first row's."""
        first, width = self._first or row, self.width
        if "" in (*row.cells, *first.cells) and not self.is_fixed:
            return self._placed(row.text, self._fields(row.text)) is not None
        mine, theirs = (spans(r.text.removeprefix("\f"), r.cells[:width]) for r in (row, first))
        pairs = list(zip(mine, theirs, strict=False))
        return all(a.start <= b.stop and b.start <= a.stop for a, b in pairs[1:] or pairs)
