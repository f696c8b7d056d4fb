"""Telling a table's rows from the lines around and between them."""

import re
from collections.abc import Sequence

from simcouple_plugins.outputs.parts.selection import Row
from simcouple_plugins.outputs.parts.tokens import is_number, is_placeholder, is_total, is_value
from simcouple_plugins.outputs.text.cursor import Cursor, Place, Scan
from simcouple_plugins.outputs.text.fields import PLAIN_ROW, fields
from simcouple_plugins.outputs.text.labels import label, shape
from simcouple_plugins.outputs.text.phrases import has_page_number, is_banner, is_message
from simcouple_plugins.outputs.text.rule import TextRule
from simcouple_plugins.outputs.text.tables.alignment import cells_of
from simcouple_plugins.outputs.text.tables.grid import Grid
from simcouple_plugins.outputs.text.tables.seen_rows import SeenRows
from simcouple_plugins.outputs.text.units import is_quantity

_MOST_MESSAGES = 50

_SAYS_MISSING = re.compile(r"n/?a|null|none|undefined|indeterminate", re.IGNORECASE)
_DATE = r"(?:\d{4}-\d\d-\d\d|\d\d?\.\d\d?\.\d{2,4})\b"
_RUN_TOGETHER = re.compile(rf"(?!{_DATE})-?\d[\d.*+\-EeDd ]*+")
_PRINTED = re.compile(r"[01]\s{4,}[A-Za-z*]|1.*\bPAGE\b")
_PROSE = re.compile(r"\s*(?:[^\W\d_]+[,:]? ){3}")
_CONTROL = re.compile(r"[01](?:\s\s|\s*$)")


class TableLines:
    """Judges each line of one table by its first row, and by the headers above that."""

    def __init__(self, rule: TextRule, heading: Place, cursor: Cursor) -> None:
        self.grid, self.heading = Grid(rule, heading), heading
        self.until = label(rule.until) if rule.until else None
        self._cursor, self._wanted = cursor, rule.row
        self.headers = [heading.text] if rule.until else []
        self.rule = ""
        """The line of asterisks that underlines the header, and may close the table too."""
        self._first: Row | None = None
        self._on_new_page = self._after_gap = False

    def next(self) -> Scan[Place | None]:
        """Move to the next line."""
        place = yield from self._cursor.next_line()
        return place and self._as_printed(place)

    def peek(self) -> Scan[str]:
        """Return the next line that is neither blank nor a message, if one is near."""
        self._cursor.mark()
        for _ in range(_MOST_MESSAGES):
            place = yield from self._cursor.next_filled_line()
            if not (place and is_message(place.text)):
                break
        self._cursor.rewind()
        return place.text if place else ""

    def ends(self, text: str) -> bool:
        """Tell whether a line has the label that `until` names."""
        return bool(self.until and self.until.pattern.search(text))

    def _as_printed(self, place: Place) -> Place:
        """Obey a printer's control digit in column one: 0 skipped a line, and 1 began a page."""
        text = place.text
        if not (_CONTROL.match(text) and self._has_control(text)):
            return place
        return place._replace(text=(" " if text[0] == "0" else "\f ") + text[1:])

    def _has_control(self, text: str) -> bool:
        tokens, width = list(fields(text)), self.grid.width
        if text[0] == "1" and PLAIN_ROW.fullmatch(text[1:]):
            return False
        if self.grid.is_fixed and tokens[1:] and not self._on_new_page:
            return False
        has_spare_value = len(tokens) == width + 1 and is_value(tokens[-1])
        if text[0] == "0" and self._is_keyed_past(text):
            return True
        if self._first:
            is_row = self._is_like_first(text) and not has_spare_value
            return self._first.text.startswith(" ") and not is_row
        is_header = len(tokens) == 1 or (
            self.grid.is_named_by(text[1:]) and not any(map(is_value, tokens[1:]))
        )
        return self.heading.text[0] in " 01" and width > 1 and (has_spare_value or is_header)

    def _is_keyed_past(self, text: str) -> bool:
        """Tell whether the field after a 0 stands where the rows' keys do."""
        cells = cells_of(text, list(fields(text)))[1:]
        if self._first:
            key = cells_of(self._first.text, self._first.cells[:1])
            is_apart = self._first.text.startswith("  ") and self._first.cells[0].isdigit()
            return is_apart and [x.span.stop for x in cells[:1]] == [key[0].span.stop]
        above = (line for line in self._cursor.above(8) if not PLAIN_ROW.fullmatch(line))
        is_printed = any(_PRINTED.match(line) for line in above)
        return is_printed and self.heading.text.startswith(" ") and text.startswith("0   ")

    def starts_page(self, text: str) -> bool:
        """Tell the banner at the top of a page from a row that stands there."""
        if "\f" in text and not self._is_like_first(text):
            return not self.holds_value(text) or _words(list(fields(text))) > 0
        return self._is_numbered(text)

    def is_sentence(self, text: str) -> bool:
        """Tell prose, such as "Loop time of 0.3 on 1 procs", from the numbered rows above it."""
        if not (self._first and is_number(self._first.cells[0]) and _PROSE.match(text)):
            return False
        return not self._is_like_first(text) and not str(self._wanted).startswith(text.split()[0])

    def _is_numbered(self, text: str) -> bool:
        """Tell a page's number from a row's remark, such as "see page 3"."""
        if not has_page_number(text):
            return False
        return not (self._is_like_first(text) and is_number(self.grid.cells(text)[0]))

    def is_like_rows(self, text: str, seen: SeenRows) -> bool:
        """Tell whether a line past the table's end has the rows' kinds of cells, in line."""
        is_alike = self._is_like_first(text) or self.grid.is_continued(text)
        return self.holds_value(text) and is_alike and seen.is_in_line(text)

    def is_other_header(self, text: str) -> bool:
        """Tell whether a line may name the columns of another table."""
        is_worded = not (self.holds_value(text) or self.is_header(text))
        return is_worded and self.grid.is_named_by(text)

    def key(self, text: str) -> str:
        """Return a line's first cell."""
        return "".join(self.grid.cells(text)[:1])

    def holds_value(self, text: str) -> bool:
        """Tell whether a line holds a number, or something that stands in place of one."""
        if PLAIN_ROW.fullmatch(text):
            return True
        if is_banner(text):
            return False
        if self._first and is_stars(text):
            is_like_row = len(text.split()) == self.grid.width or ends_alike(text, self._first.text)
            return is_like_row and text != self.rule
        if _RUN_TOGETHER.fullmatch(text.strip()):
            return True
        cells = self.grid.cells(text)
        if self.grid.is_fixed:  # A cut through a header's "U1" is no number.
            cells = [*fields(text), *(cell for cell in cells if "." in cell)]
        if any(map(is_value, cells)) or self._holds_placeholders(cells):
            return True
        # One 95% among words is part of a header, but a row may have nothing else.
        has_quantity = any(map(is_quantity, cells[1:]))
        return has_quantity and (all(map(is_quantity, cells[1:])) or self._is_like_first(text))

    def _holds_placeholders(self, cells: Sequence[str]) -> bool:
        """Tell a named row such as `B2 n/a` from the line that ends the table, and from units."""
        if len(cells) != self.grid.width or not "".join(cells[:1]).strip("-"):
            return False
        rest = cells[1:] or cells
        is_clear = self._first or any(map(_SAYS_MISSING.fullmatch, rest))
        return bool(is_clear) and all(map(is_placeholder, rest))

    def is_between_rows(self, text: str) -> bool:
        """Tell a page's header, or a message, from a row that is damaged."""
        if PLAIN_ROW.fullmatch(text) and len(text.split()) == self.grid.width:
            return False
        # A 1 or a 0 in column one made a line printer start a page, or skip a line.
        is_numbered = text.rstrip() in ("1", "0") or self._is_numbered(text)
        is_heading = self._on_new_page or is_numbered or "\f" in text
        self._on_new_page = is_heading and (is_numbered or text not in self.headers[-1:])
        if is_numbered or not self.holds_value(text):
            self._after_gap |= not text.strip()
            return True
        tokens = list(fields(text))
        if not self._first or _starts_with_value(tokens) or self._is_like_first(text):
            return False
        if self.is_header(text):
            return True
        if is_number(self._first.cells[0]):
            is_marked_row = _words(tokens) == 1 and len(tokens) >= self.grid.width
            return is_heading or not is_marked_row
        has_more_words = _words(tokens) > _words(self._first.cells[: self.grid.width])
        return has_more_words and (is_heading or is_message(text))

    def may_turn_page(self, text: str) -> bool:
        """Tell whether a line may be the first of those between two pages."""
        is_bare_number = self._after_gap and text.strip().isdigit()
        return "\f" in text or is_bare_number or self._is_numbered(text)

    def turn_page(self, header: str) -> None:
        """Note that a new page has got as far as this line of the table's header."""
        self._on_new_page = header not in self.headers[-1:]

    def is_sound_row(self, place: Place) -> bool:
        """Tell whether a line is so like the first row that it can be no page's heading."""
        row = Row(place.line, place.text, self.grid.cells(place.text))
        if len(row.cells) != self.grid.width or not self._is_like_first(place.text):
            return False
        return (len(row.cells) > 1 and is_value(row.cells[0])) or self.grid.is_aligned(row)

    def is_header(self, text: str) -> bool:
        """Tell whether a line repeats one of those above the first row."""
        return shape(text) in map(shape, self.headers)

    def _is_like_first(self, text: str) -> bool:
        """Tell whether a line has values, and words, in the same cells as the first row."""
        cells, first = self.grid.cells(text), self._first.cells if self._first else []
        cells, first = cells[: self.grid.width], first[: self.grid.width]
        return len(cells) == len(first) and all(
            (is_quantity(cell) or is_placeholder(cell)) == is_quantity(above)
            for cell, above in zip(cells, first, strict=True)
            if (cell and above) or self.grid.is_fixed
        )

    def plain_row(self, place: Place) -> Row | None:
        """Make a row at once of one number for each column, as most rows of a long table are."""
        row = self.grid.plain_row(place) if self._first else None
        if row:
            self.grid.above, self._on_new_page, self._after_gap = row, False, False
        return row

    def row(self, place: Place) -> Row:
        """Make a row, with a fault if it is a footer that has as many fields."""
        row = self.grid.row(place)
        first = self._first = self._first or row
        if not row.fault and row is not first and self._is_footer(row, first):
            fault = f'"{place.text.strip():.120}" does not look like the rows above it.'
            row = row._replace(fault=f"{fault} End the table with `until`, or pick a `row`.")
        self.grid.above, self._on_new_page, self._after_gap = row, False, False
        return row

    def _is_footer(self, row: Row, first: Row) -> bool:
        key = row.cells[0]
        if is_value(key) or is_total(key) or key == self._wanted or row.tag:
            return False
        if key.startswith(("#", "%", "!", "//")) and is_number(first.cells[0]):
            return True
        if self._after_gap and any(map(is_number, row.cells[self.grid.width :])):
            return True
        is_suspect = self._on_new_page or (key.isalpha() and is_number(first.cells[0]))
        return is_suspect and not self.grid.is_aligned(row)


def is_stars(text: str) -> bool:
    """Tell whether a line is all asterisks: a rule, or a row whose every number overflowed."""
    return bool(text.strip()) and not text.strip("*# \t\f")


def ends_alike(text: str, other: str) -> bool:
    """Tell whether two lines end in the same column, as rows of one format do."""
    return len(text.rstrip()) == len(other.rstrip())


def _starts_with_value(tokens: Sequence[str]) -> bool:
    return any(is_value(token) or _RUN_TOGETHER.fullmatch(token) for token in tokens[:1])


def _words(cells: Sequence[str]) -> int:
    return sum(bool(cell) and not is_value(cell) for cell in cells)
