"""`after` rules: the value, or the list, that follows a label."""

import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

from simcouple import Reading
from simcouple_plugins.outputs.parts.occurrences import Matches, Outcome
from simcouple_plugins.outputs.parts.rules import MOST_VALUES, LimitError, RuleError
from simcouple_plugins.outputs.parts.tokens import is_placeholder, repeated
from simcouple_plugins.outputs.text.cursor import Place, Scan
from simcouple_plugins.outputs.text.doubts import doubts
from simcouple_plugins.outputs.text.fields import (
    PLAIN_ROW,
    WIDTHS_ADVICE,
    fields,
    is_fused,
    parse_field,
    slice_of,
)
from simcouple_plugins.outputs.text.finder import LabelFinder
from simcouple_plugins.outputs.text.labels import shape
from simcouple_plugins.outputs.text.leads import past_dashes, under_header
from simcouple_plugins.outputs.text.phrases import (
    LONGEST_PHRASE,
    has_page_number,
    is_banner,
    is_label,
    past_lead,
    qualifier,
    reports_no_value,
    runs_on,
    touches_number,
)
from simcouple_plugins.outputs.text.rule import TextRule
from simcouple_plugins.outputs.text.units import is_quantity

_RUNS_TOGETHER = re.compile(r"\d+(?:-\d+$|\*)|-?\d*¦")
_ELIDED = re.compile(r"[\d.],?\s\.\.\.,?\s+[+-]?\d")
_CONTINUATIONS = ("&", "\\")


class AfterScan:
    """Reads one `after` rule from a file."""

    def __init__(self, rule: TextRule, not_after: str | None) -> None:
        assert rule.after
        self._rule = rule
        self._is_placed = bool(rule.line or rule.field or rule.chars or rule.text)
        self.finder = LabelFinder(rule.after, not_after, self._accepts)
        self._cursor = self.finder.cursor
        self._where = f'after "{self.finder.label.text}"'
        self._last_match: Place | None = None
        self._without_value: Place | None = None
        """A later line with the label and no value, such as "RESIDUAL diverged"."""

    def run(self) -> Scan[Reading]:
        matches = Matches(self._rule.occurrence)
        may_skip = self._rule.occurrence == "last" and not self.finder.sections
        while not matches.settled and (place := (yield from self.finder.next())):
            self._last_match, self._without_value = place, None
            matches.add((yield from self._outcome(place)))
            if may_skip:
                self._cursor.skip_to_last(self.finder.label, self._is_last)
        if self._without_value and not matches.settled:
            line, text, column = self._without_value
            fault = f'found "{text[column:].strip():.60}" {self._where}, and no clear number.'
            raise RuleError(line, f"{fault} The value above is stale.")
        return self.finder.result(matches)

    def _is_match(self, place: Place) -> bool:
        return not touches_number(place) and (self._is_placed or not runs_on(place))

    def _is_last(self, place: Place, start: int) -> bool:
        is_passed_over = self.finder.is_strict and qualifier(place.text, start)
        return self._is_match(place) and not is_passed_over

    def _accepts(self, place: Place) -> bool:
        if self._is_match(place):
            return True
        last = self._last_match
        if (
            last
            and not self._without_value
            and (touches_number(place) or reports_no_value(place, last))
        ):
            self._without_value = place
        return False

    def _outcome(self, label: Place) -> Scan[Outcome]:
        self._cursor.mark()
        start, rule = self._cursor.found_at, self._rule
        try:
            place = yield from self._start(label, start)
            value = (yield from self._list(place)) if rule.count else self._single(place)
        except RuleError as error:
            return error
        finally:
            self._cursor.rewind()
        is_under_header = place.line != label.line and place.column
        warnings = () if is_under_header else tuple(doubts(rule, label, start, place))
        return Reading(value, "", place.line, place.text, self._layout(label, place), warnings)

    def _layout(self, label: Place, value: Place) -> str:
        """Return the lines that show where the value stands, to compare with other runs.

        Numbers are left out of a list, whose length may vary, and where `chars` cuts them apart.
        """
        lines = {at.line: at.text[:LONGEST_PHRASE] for at in (*self.finder.headings, label, value)}
        if self._rule.text:  # Its value is a word, and the rest of a verdict changes with it.
            lines[label.line] = lines[value.line] = label.text[: label.column][:LONGEST_PHRASE]
        elif self._rule.count or self._rule.chars:
            lines[value.line] = shape(lines[value.line]) or "-"
        return "\n".join(lines.values())

    def _start(self, label: Place, start: int) -> Scan[Place]:
        """Go to where the value starts."""
        column = past_lead(label)
        if not self._is_placed and label.text[column : column + 1] in "-—─":
            column = past_dashes(label, self._cursor.above(4)) or column
        place: Place | None = Place(label.line, label.text, column)
        ends_its_line = column == len(label.text) and not self._rule.chars
        for _ in range(self._rule.line or ends_its_line):
            if not (place := (yield from self._cursor.next_filled_line())):
                break
        if not place:
            raise RuleError(label.line, f"the file ends before the value {self._where}.")
        if ends_its_line and not (self._is_placed or self._rule.count):
            return (yield from self._cell_below(label, start, place))
        return place

    def _cell_below(self, label: Place, start: int, row: Place) -> Scan[Place]:
        if not (column := under_header(label, start, row)):
            return row
        below = yield from self._cursor.next_line()
        if below and PLAIN_ROW.fullmatch(below.text):
            raise RuleError(label.line, "the label heads a column of several rows. Use `table`.")
        return row._replace(column=column)

    def _single(self, place: Place) -> Any:
        if (chars := self._rule.chars) and not self._rule.field:
            where = f"in characters {chars[0]} to {chars[1]} {self._where}"
            return self._rule.value(self._window(place, *chars), place.line, where)
        token = next(self._fields(place), "")
        return self._rule.value(token, place.line, self._where, parse_field)

    def _window(self, place: Place, first: int, last: int) -> str:
        return slice_of(self._rule.spelled(place.text).removeprefix("\f"), first - 1, last)

    def _all_fields(self, place: Place) -> Iterator[str]:
        if chars := self._rule.chars:
            return fields(self._window(place, *chars))
        return fields(self._rule.spelled(place.text), place.column)

    def _fields(self, place: Place) -> Iterator[str]:
        """Give the fields from the rule's `field` on."""
        found = self._all_fields(place)
        if not (number := self._rule.field):
            return found
        tokens = list(islice(found, number if number > 0 else None))
        if abs(number) > len(tokens):
            fault = f"field = {number}, but there are only {len(tokens)} {self._where}."
            raise RuleError(place.line, f"{fault} {WIDTHS_ADVICE}")
        at = number - 1 if number > 0 else len(tokens) + number
        for token in tokens[:at] if number > 0 else tokens[at + 1 :]:
            if is_fused(token) or "*" * (2 * len(tokens[at]) + 4) in token:
                fault = f'cannot count fields past "{token:.60}", which may be several.'
                raise RuleError(place.line, f"{fault} {WIDTHS_ADVICE}")
        return chain(tokens[at:], found)

    def _list(self, first: Place) -> Scan[list[Any]]:
        count, place = self._rule.count, first
        values: list[Any] = []
        tokens = self._fields(first)
        gap = None  # A placeholder such as n/a, which ends the list only if no number follows.
        while True:
            if _ELIDED.search(place.text, place.column):
                raise RuleError(place.line, f'"..." stands for numbers left out {self._where}.')
            for token in (token for token in tokens if token not in _CONTINUATIONS):
                if count == "all" and values and token and not _is_item(token):
                    if not _is_gap(token, place.text):
                        return values
                    gap = gap or token
                    continue
                values += self._items(gap or token, place.line, len(values))
                if len(values) == count:
                    return values
            below = yield from self._next_line_of_list()
            if count == "all" and values and (not below or is_banner(below.text, closed=True)):
                return values
            if not below:
                fault = f"the file ends {len(values)} numbers {self._where}, and count = {count}."
                raise RuleError(place.line, fault)
            place, tokens = below, self._all_fields(below)

    def _next_line_of_list(self) -> Scan[Place | None]:
        """Pass over a page's banner, whose control digit and number are none of the list's."""
        while place := (yield from self._cursor.next_filled_line()):
            if not (place.text[0] in "1\f" and has_page_number(place.text)):
                break
        return place

    def _items(self, token: str, line: int, before: int) -> list[Any]:
        """Read a list's next field, in which `3*0.0` is three."""
        (times, token), count = repeated(token), self._rule.count
        if isinstance(count, int):
            times = min(times, count - before)
        if before + times > MOST_VALUES:
            raise LimitError(line)
        where = f"as number {before + 1} {self._where}"
        return [self._rule.value(token, line, where, parse_field)] * times


def _is_gap(token: str, text: str) -> bool:
    return is_placeholder(token) and bool(token.strip("-")) and not is_label(token, text)


def _is_item(token: str) -> bool:
    return is_quantity(token) or bool(_RUNS_TOGETHER.match(token))
