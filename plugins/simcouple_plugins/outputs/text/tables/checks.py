"""Warnings and errors for lines that may be wrongly read as rows, or wrongly left out."""

import re

from simcouple_plugins.outputs.parts.rules import RuleError
from simcouple_plugins.outputs.parts.selection import Row
from simcouple_plugins.outputs.text.cursor import Place
from simcouple_plugins.outputs.text.fields import WIDTHS_ADVICE
from simcouple_plugins.outputs.text.rule import TextRule
from simcouple_plugins.outputs.text.tables.lines import TableLines
from simcouple_plugins.outputs.text.tables.seen_rows import SeenRows

LETTER = re.compile(r"[^\W\d_]")

_FIRST_LINES = 12


class RowChecks:
    """Sees each line of one table, and collects the warnings."""

    def __init__(self, rule: TextRule, lines: TableLines) -> None:
        self._rule, self._lines = rule, lines
        self.seen: SeenRows | None = None
        self.above: list[Place] = []
        """The lines of words between the label and the first row."""
        self.warnings: dict[str, str] = {}
        """The first warning of each kind."""
        self.is_interrupted = False
        """A message has come since the last row."""

    def take(self, row: Row) -> None:
        """Take note of a row."""
        if not (seen := self.seen):
            seen = self.seen = SeenRows(row)
            for place in self.above:
                self._check_failed(place, seen)
        elif self.is_interrupted and seen.breaks_order(row.cells[0]):
            self.warn("order", row, "is read as a row, but may belong to the message above it.")
        elif self.above and row.line < seen.first.line + _FIRST_LINES:
            self._check_first_row(seen.first, row)
        seen.add(row)
        self.is_interrupted = False

    def pass_over(self, place: Place) -> None:
        """Take note of a line that is no row."""
        text, lines = place.text, self._lines
        if self.seen and LETTER.search(text):
            self.is_interrupted = not (
                lines.starts_page(text) or lines.is_header(text) or text == lines.heading.text
            )
            if self.is_interrupted:
                self._check_failed(place, self.seen)

    def belongs_to_message(self, place: Place) -> bool:
        """Tell whether a line's numbers belong to the message above it, and warn if so."""
        if not (self.is_interrupted and self.seen and self.seen.belongs_to_message(place.text)):
            return False
        self.warn("aside", place, "is taken for part of a message, and passed over.")
        return True

    def check_last_row(self) -> None:
        """Blank cells that only the last row has may be those of a line of totals."""
        seen = self.seen
        if not (seen and seen.count > 2 and self._rule.counts_last_row):
            return
        if list(self._lines.grid.gapped) == [seen.last.line]:
            fault = f'"{seen.last.text.strip():.120}" alone has blank cells, so it may be no row.'
            raise RuleError(seen.last.line, f"{fault} {WIDTHS_ADVICE}")

    def warn(self, kind: str, at: Place | Row, fault: str) -> None:
        self.warnings.setdefault(kind, f'line {at.line}, "{at.text.strip():.80}", {fault}')

    def _check_failed(self, place: Place, seen: SeenRows) -> None:
        if seen.may_be_failed_row(place.text, self._lines.heading.text):
            self.warn("failed", place, "may be a row without its numbers, and is left out.")

    def _check_first_row(self, first: Row, row: Row) -> None:
        """Notice when the numbers of a message, and not a row, came first below the header."""
        grid = self._lines.grid
        is_late = grid.is_flush(row.text) and not grid.is_flush(first.text)
        if is_late and self._rule.row is None and SeenRows(row).belongs_to_message(first.text):
            fault = f'"{first.text.strip():.120}" is out of line with the header and the rows.'
            raise RuleError(first.line, f"{fault} Pick a `row`, or make the line above the label.")
