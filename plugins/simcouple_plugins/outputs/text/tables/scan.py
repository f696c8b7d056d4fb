"""`table` rules: from a label, past headers, over the rows, to the table's end."""

import re
from dataclasses import replace

from simcouple import Reading
from simcouple_plugins.outputs.parts.occurrences import Matches, Outcome
from simcouple_plugins.outputs.parts.rules import LimitError, RuleError
from simcouple_plugins.outputs.parts.selection import Selection
from simcouple_plugins.outputs.text.cursor import Place, Scan
from simcouple_plugins.outputs.text.finder import LabelFinder
from simcouple_plugins.outputs.text.labels import label
from simcouple_plugins.outputs.text.rule import TextRule
from simcouple_plugins.outputs.text.tables.checks import LETTER, RowChecks
from simcouple_plugins.outputs.text.tables.continuation import Continuation, find_continuation
from simcouple_plugins.outputs.text.tables.lines import TableLines
from simcouple_plugins.outputs.text.tables.seen_rows import SeenRows
from simcouple_plugins.outputs.text.tables.top import first_row

MOST_PAGE_HEADING_LINES = 12

_PAGES_ADVICE = "If it is one table over pages or messages, give `until`."
_CLOSING = re.compile(r"\W*end\s+of\b", re.IGNORECASE)


class TableScan:
    """Reads one `table` rule from a file: each table under its label, as `occurrence` needs."""

    def __init__(self, rule: TextRule, not_after: str | None) -> None:
        assert rule.table
        self._rule, self.finder = rule, LabelFinder(rule.table, not_after)

    def run(self) -> Scan[Reading]:
        rule, finder, continuation = self._rule, self.finder, None
        matches = Matches(rule.occurrence, "" if rule.until else _PAGES_ADVICE)
        while not matches.settled and (heading := (yield from finder.next())):
            if not _closes(heading.text, finder.label.text, rule.until):
                table = _TableReader(rule, heading, finder)
                matches.add((yield from table.read(continuation)))
                continuation = table.continuation
        return finder.result(matches)


def _closes(text: str, name: str, until: str | None) -> bool:
    """Tell a line such as END OF LOADS from another heading LOADS."""
    if until and name in until and name != until and label(until).pattern.search(text):
        return True
    return bool(_CLOSING.match(text)) and not _CLOSING.match(name)


class _TableReader:
    """Reads one table, from the line below its label to its end."""

    def __init__(self, rule: TextRule, heading: Place, finder: LabelFinder) -> None:
        self._rule, self._finder, self._cursor = rule, finder, finder.cursor
        self._lines = TableLines(rule, heading, finder.cursor)
        self._checks = RowChecks(rule, self._lines)
        self.continuation: Continuation | None = None

    def read(self, earlier: Continuation | None) -> Scan[Outcome]:
        """Read it, given where the table before it seemed to go on."""
        try:
            first = yield from first_row(self._rule, self._lines, self._checks)
            if earlier and earlier.line == first.line and (self._rule.index or 0) >= 0:
                self._warn_of_part("this may be only the end of a table.")
            return self._annotated((yield from self._rows(first)), first)
        except LimitError:
            raise
        except RuleError as error:
            # The headers of its later pages must not pass for other tables.
            if self._lines.until:
                yield from self._cursor.find(self._lines.until)
            return error

    def _annotated(self, reading: Reading, first: Place) -> Reading:
        """Add the header to the layout, and what was doubtful about the lines."""
        heads = [*self._finder.headings, self._lines.heading, *self._checks.above]
        heads += [first] if isinstance(self._rule.column, int) else []
        layout = "\n".join(filter(None, [*(head.text for head in heads), reading.layout]))
        of_rows = self._checks.warnings.values() if self._rule.row is None else ()
        warnings = (*self._lines.grid.warnings, *of_rows, *reading.warnings)
        return replace(reading, layout=layout, warnings=warnings)

    def _rows(self, first: Place) -> Scan[Reading]:
        lines, checks = self._lines, self._checks
        above = [place.text for place in (lines.heading, *checks.above)]
        columns = lines.grid.start(above, first.text, (yield from lines.peek()))
        selection = Selection(self._rule, columns, lines.grid.parse)
        place: Place | None = first
        while place and not lines.ends(place.text):
            row = None
            if checks.belongs_to_message(place) or (row := lines.plain_row(place)):
                pass
            elif lines.until and (yield from self._passes_page_heading(place)):
                checks.is_interrupted = False
            elif lines.until and lines.is_between_rows(place.text):
                checks.pass_over(place)
            elif checks.seen and self._is_past_rows(place.text):
                checks.pass_over(place)
                yield from self._check_continuation(place, checks.seen)
                break
            else:
                row = lines.row(place)
            if row:
                checks.take(row)
                selection.add(row)
            place = yield from lines.next()
        if lines.until and not place:
            fault = f'the file ends before "{lines.until.text}", so the table is unfinished.'
            raise RuleError(lines.heading.line, fault)
        checks.check_last_row()
        return selection.result(lines.heading.line)

    def _is_past_rows(self, text: str) -> bool:
        lines = self._lines
        is_break = not lines.until and (lines.starts_page(text) or lines.is_sentence(text))
        return is_break or not lines.holds_value(text)

    def _passes_page_heading(self, start: Place) -> Scan[bool]:
        """From a page's end, go to the table's repeated header, whatever numbers lie between."""
        lines = self._lines
        if not lines.may_turn_page(start.text):
            return False
        self._cursor.mark()
        place: Place | None = start
        while place and place.line < start.line + MOST_PAGE_HEADING_LINES:
            if lines.ends(place.text) or lines.is_sound_row(place):
                break
            if place is not start and LETTER.search(place.text) and lines.is_header(place.text):
                lines.turn_page(place.text)
                return True
            place = yield from lines.next()
        self._cursor.rewind()
        return False

    def _check_continuation(self, end: Place, seen: SeenRows) -> Scan[None]:
        """Fail or warn if the table goes on past the line at which reading stopped."""
        rule = self._rule
        if rule.row is not None:
            return
        self._cursor.mark()
        continuation = yield from find_continuation(end, self._finder, self._lines, seen)
        self._cursor.rewind()
        if not continuation or (continuation.has_label and rule.occurrence == "all"):
            return
        self.continuation = continuation
        if not rule.counts_last_row:
            return
        is_cut = self._lines.holds_value(end.text) and not continuation.has_label
        if is_cut or (continuation.is_sure and rule.index):
            raise RuleError(continuation.line, f"the table goes on after a break. {_PAGES_ADVICE}")
        self._warn_of_part(f"the table is read up to line {end.line}, but goes on below it.")

    def _warn_of_part(self, fault: str) -> None:
        self._checks.warnings["part"] = f"{fault} {_PAGES_ADVICE}"
