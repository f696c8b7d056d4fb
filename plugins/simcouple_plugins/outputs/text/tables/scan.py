"""`table` rules: from a label, past headers, over the rows, to the table's end."""

import re
from dataclasses import replace

from simcouple import Reading
from simcouple_plugins.outputs.parts.occurrences import Matches, Outcome
from simcouple_plugins.outputs.parts.rules import LimitError, RuleError
from simcouple_plugins.outputs.parts.selection import Row, Selection
from simcouple_plugins.outputs.parts.tokens import is_number
from simcouple_plugins.outputs.text.cursor import Place, Scan
from simcouple_plugins.outputs.text.fields import PLAIN_ROW, WIDTHS_ADVICE, fields
from simcouple_plugins.outputs.text.labels import label
from simcouple_plugins.outputs.text.phrases import (
    has_page_number,
    is_message,
    says_nothing_follows,
)
from simcouple_plugins.outputs.text.rule import TextRule
from simcouple_plugins.outputs.text.tables.alignment import SPACED
from simcouple_plugins.outputs.text.tables.continuity import Series
from simcouple_plugins.outputs.text.tables.grid import Grid
from simcouple_plugins.outputs.text.tables.lines import TableLines, ends_alike, is_stars
from simcouple_plugins.outputs.text.tables.sequel import Sequel, find_sequel
from simcouple_plugins.outputs.text.trail import Trail
from simcouple_plugins.outputs.text.units import is_units, without_scales

MOST_HEADER_LINES = 50
MOST_PAGE_HEADING_LINES = 12

_PAGES_ADVICE = "If it is one table over pages or messages, give `until`."
_HEADER_ADVICE = "If that is its header, make it the label."
_CLOSING = re.compile(r"\W*end\s+of\b", re.IGNORECASE)
_LETTER = re.compile(r"[^\W\d_]")


class TableScan:
    """One rule's reading of one file."""

    def __init__(self, rule: TextRule, not_after: str | None) -> None:
        assert rule.table
        self._rule, self.trail = rule, Trail(rule.table, not_after)

    def run(self) -> Scan[Reading]:
        rule, trail, sequel = self._rule, self.trail, None
        matches = Matches(rule.occurrence, "" if rule.until else _PAGES_ADVICE)
        while not matches.settled and (heading := (yield from trail.next())):
            if not _closes(heading.text, trail.label.text, rule.until):
                table = _Table(rule, heading, trail)
                matches.add((yield from table.read(sequel)))
                sequel = table.sequel
        return trail.result(matches)


def _closes(text: str, name: str, until: str | None) -> bool:
    """Tell a line such as END OF LOADS from another heading LOADS."""
    if until and name in until and name != until and label(until).pattern.search(text):
        return True
    return bool(_CLOSING.match(text)) and not _CLOSING.match(name)


class _Table:
    """One table, from the line below its label to its end."""

    def __init__(self, rule: TextRule, heading: Place, trail: Trail) -> None:
        self._rule, self._heading = rule, heading
        self._trail, self._cursor = trail, trail.cursor
        self._grid = Grid(rule, heading)
        self._lines = TableLines(self._grid, heading, rule.row)
        self._lines.headers += [heading.text] if rule.until else []
        self._until = label(rule.until) if rule.until else None
        self._above: list[Place] = []
        """The lines of words between the label and the first row."""
        self._warnings: dict[str, str] = {}
        self._is_interrupted = False
        self.sequel: Sequel | None = None

    def read(self, earlier: Sequel | None) -> Scan[Outcome]:
        """Read it, given where the table before it seemed to go on."""
        try:
            first = yield from self._first_row()
            if earlier and earlier.line == first.line and (self._rule.index or 0) >= 0:
                self._warn_of_part("this may be only the end of a table.")
            return self._annotated((yield from self._rows(first)), first)
        except LimitError:
            raise
        except RuleError as error:
            # The headers of its later pages must not pass for other tables.
            if self._until:
                yield from self._cursor.find(self._until)
            return error

    def _annotated(self, reading: Reading, first: Place) -> Reading:
        """Add the header to the layout, and what was doubtful about the lines."""
        heads = [at.text for at in (*self._trail.headings, self._heading, *self._above)]
        by_number = [first.text] if isinstance(self._rule.column, int) else []
        layout = "\n".join(filter(None, [*heads, *by_number, reading.layout]))
        of_rows = self._warnings.values() if self._rule.row is None else ()
        warnings = (*self._grid.warnings, *of_rows, *reading.warnings)
        return replace(reading, layout=layout, warnings=warnings)

    def _first_row(self) -> Scan[Place]:
        """Pass over headers, rules, units and messages, but never as far as the next table."""
        is_named, is_past_header = not self._rule.columns, False
        is_named = is_named and not isinstance(self._rule.column, int)
        stars: Place | None = None
        while (place := (yield from self._next_line())) and not self._ends(place.text):
            text = place.text
            if not text.strip():
                is_past_header, stars = is_named, None
            elif is_stars(text) and len(text.split()) != self._grid.width:
                stars, self._lines.rule = place, text
            elif self._until and has_page_number(text):
                is_named = is_past_header = False
            elif is_message(text) and not self._lines.holds_value(text):
                continue
            elif self._lines.holds_value(without_scales(text)):
                if not (yield from self._is_prose(place)):
                    return _unless_overflowed(stars, place)
            elif _LETTER.search(text) and is_units(text):
                self._above.append(place)
            elif _LETTER.search(text):
                if says_nothing_follows(text) or len(self._lines.headers) > MOST_HEADER_LINES:
                    break
                if is_past_header:
                    fault = f"the table has no rows above the heading on line {place.line}."
                    raise RuleError(self._heading.line, f"{fault} {_HEADER_ADVICE}")
                is_named, stars = is_named or self._grid.is_named_by(text), None
                self._lines.headers.append(text)
                self._above.append(place)
        raise RuleError(self._heading.line, "the table has no rows.")

    def _is_prose(self, place: Place) -> Scan[bool]:
        """Tell a message with a number in it from a first row, if need be by the line below."""
        text, cells = place.text, list(fields(place.text))
        if not cells or is_number(cells[0]) or self._rule.row == cells[0]:
            return False
        is_row = all(map(is_number, cells[1:]))
        if is_message(text) and not is_row:
            return True
        is_marked = is_message(text) or text.split()[0].endswith(":")
        if not is_marked and (is_row or SPACED.search(text)):
            return False
        self._cursor.mark()
        below = yield from self._cursor.next_filled_line()
        while below and below.line < place.line + MOST_HEADER_LINES and is_message(below.text):
            below = yield from self._cursor.next_filled_line()
        self._cursor.rewind()
        if not (below and PLAIN_ROW.fullmatch(below.text)):
            return False
        if len(below.text.split()) != self._grid.width or not (
            is_marked or len(cells) != self._grid.width
        ):
            return False
        if not is_marked:
            self._warn("aside", place, "is taken for a message, and passed over.")
        return True

    def _rows(self, first: Place) -> Scan[Reading]:
        self._cursor.mark()
        below = yield from self._cursor.next_filled_line()
        self._cursor.rewind()
        columns = self._grid.start(first.text, below.text if below else "")
        selection = Selection(self._rule, columns, self._grid.parse)
        series: Series | None = None
        place: Place | None = first
        while place and not self._ends(place.text):
            text, row = place.text, None
            if series and self._is_interrupted and series.is_aside(text):
                self._warn("aside", place, "is taken for part of a message, and passed over.")
            elif row := self._lines.plain_row(place):
                pass
            elif self._until and (yield from self._passes_page_heading(place)):
                self._is_interrupted = False
            elif self._until and self._lines.is_between_rows(text):
                self._pass_over(place, series)
            elif series and self._is_past_rows(text):
                self._pass_over(place, series)
                yield from self._check_sequel(place, series)
                break
            else:
                row = self._lines.row(place)
            if row:
                series = self._take(row, series)
                selection.add(row)
            place = yield from self._next_line()
        if self._until and not place:
            fault = f'the file ends before "{self._until.text}", so the table is unfinished.'
            raise RuleError(self._heading.line, fault)
        if series:
            self._check_footer(series)
        return selection.result(self._heading.line)

    def _is_past_rows(self, text: str) -> bool:
        is_banner = not self._until and self._lines.starts_page(text)
        is_closing = not self._until and self._lines.is_sentence(text)
        return is_banner or is_closing or not self._lines.holds_value(text)

    def _take(self, row: Row, series: Series | None) -> Series:
        if not series:
            series = Series(row)
            for place in self._above:
                self._pass_over(place, series)
        elif self._is_interrupted and series.breaks_order(row.cells[0]):
            self._warn("order", row, "is read as a row, but may belong to the message above it.")
        elif self._above and row.line < series.first.line + MOST_PAGE_HEADING_LINES:
            self._check_first_row(series.first, row)
        series.add(row)
        self._grid.above, self._is_interrupted = row, False
        return series

    def _check_first_row(self, first: Row, row: Row) -> None:
        """Notice when the numbers of a message, and not a row, came first below the header."""
        is_late = self._grid.is_flush(row.text) and not self._grid.is_flush(first.text)
        if is_late and self._rule.row is None and Series(row).is_aside(first.text):
            fault = f'"{first.text.strip():.120}" is out of line with the header and the rows.'
            raise RuleError(first.line, f"{fault} Pick a `row`, or make the line above the label.")

    def _pass_over(self, place: Place, series: Series | None) -> None:
        """Take note of a line that is no row."""
        text = place.text
        if series and _LETTER.search(text) and text != self._heading.text:
            is_heading = self._lines.starts_page(text) or self._lines.is_header(text)
            self._is_interrupted = not is_heading
            if series.may_be_failed_row(text, self._heading.text):
                self._warn("failed", place, "may be a row without its numbers, and is left out.")

    def _check_footer(self, series: Series) -> None:
        """Blank cells that only the last row has may be those of a line of totals."""
        last = series.last
        is_alone = list(self._grid.gapped) == [last.line] and series.count > 2
        if is_alone and self._rule.counts_last_row:
            fault = f'"{last.text.strip():.120}" alone has blank cells, so it may be no row.'
            raise RuleError(last.line, f"{fault} {WIDTHS_ADVICE}")

    def _warn(self, kind: str, at: Place | Row, fault: str) -> None:
        self._warnings.setdefault(kind, f'line {at.line}, "{at.text.strip():.80}", {fault}')

    def _warn_of_part(self, fault: str) -> None:
        self._warnings["part"] = f"{fault} {_PAGES_ADVICE}"

    def _ends(self, text: str) -> bool:
        return bool(self._until and self._until.pattern.search(text))

    def _next_line(self) -> Scan[Place | None]:
        place = yield from self._cursor.next_line()
        return place and self._lines.as_printed(place)

    def _passes_page_heading(self, start: Place) -> Scan[bool]:
        """From a page's end, go to the table's repeated header, whatever numbers lie between."""
        if not self._lines.may_turn_page(start.text):
            return False
        self._cursor.mark()
        place: Place | None = start
        while place and place.line < start.line + MOST_PAGE_HEADING_LINES:
            if self._ends(place.text) or self._lines.is_sound_row(place):
                break
            if (
                place is not start
                and _LETTER.search(place.text)
                and self._lines.is_header(place.text)
            ):
                self._lines.turn_page(place.text)
                return True
            place = yield from self._next_line()
        self._cursor.rewind()
        return False

    def _check_sequel(self, end: Place, series: Series) -> Scan[None]:
        """Never pass off a table's first page as all of it."""
        rule = self._rule
        if rule.row is not None:
            return
        self._cursor.mark()
        sequel = yield from find_sequel(end, self._heading, self._trail, self._lines, series)
        self._cursor.rewind()
        if not sequel or (sequel.has_label and rule.occurrence == "all"):
            return
        self.sequel = sequel
        if not rule.counts_last_row:
            return
        is_cut = self._lines.holds_value(end.text) and not sequel.has_label
        if is_cut or (sequel.is_sure and rule.index):
            raise RuleError(sequel.line, f"the table goes on after a break. {_PAGES_ADVICE}")
        self._warn_of_part(f"the table is read up to line {end.line}, but goes on below it.")


def _unless_overflowed(stars: Place | None, row: Place) -> Place:
    """Take asterisks for a rule, unless the row's first field is a real that could overflow too."""
    if stars and ends_alike(stars.text, row.text) and "." in row.text.split()[0]:
        fault = f'"{stars.text.strip():.60}" may be a row whose numbers overflowed their fields.'
        raise RuleError(stars.line, fault)
    return row
