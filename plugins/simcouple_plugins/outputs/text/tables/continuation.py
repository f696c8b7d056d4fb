"""Finding a table's continuation after a break, so that its first part is not taken for all."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from simcouple_plugins.outputs.text.cursor import Place, Scan
from simcouple_plugins.outputs.text.finder import LabelFinder
from simcouple_plugins.outputs.text.labels import shape
from simcouple_plugins.outputs.text.phrases import has_page_number, is_message
from simcouple_plugins.outputs.text.tables.lines import TableLines
from simcouple_plugins.outputs.text.tables.seen_rows import SeenRows

MOST_LINES = 50

_CONTINUED = re.compile(r"\W*\b(?:continued|cont'?d|cont\.|fortsetzung|suite)\W*$", re.IGNORECASE)


class Continuation(NamedTuple):
    """The line on which a table goes on."""

    line: int
    is_sure: bool
    """Only a page's banner or a message lies between. If not, only the rows' keys suggest it."""
    has_label: bool = False


def find_continuation(
    end: Place, finder: LabelFinder, lines: TableLines, seen: SeenRows
) -> Scan[Continuation | None]:
    """Read on from the table's end. The cursor is left where the search stopped."""
    between = _Between(is_cut=lines.holds_value(end.text))
    place: Place | None = end
    continuation: Continuation | None = None
    while place and place.line < end.line + MOST_LINES:
        text = place.text
        if not text.strip(" \t"):
            between.blank = True
        elif finder.label.pattern.search(text):
            if between.label or not _repeats(text, lines.heading.text):
                break
            between.label = True
        elif lines.starts_page(text) or is_message(text) or (place is end and between.is_cut):
            between.page = True
        elif between.is_only_a_break and lines.is_header(text):
            continuation = continuation or Continuation(place.line, is_sure=True)
        elif between.is_only_a_break and lines.is_like_rows(text, seen):
            starts_anew = continuation and between.title and lines.key(text) == seen.first.cells[0]
            return None if starts_anew else continuation or Continuation(place.line, is_sure=True)
        elif lines.is_like_rows(text, seen):
            goes_on = between.lets_go_on(seen, lines.key(text))
            return (
                Continuation(place.line, False, between.label)
                if goes_on and not continuation
                else continuation
            )
        elif _opens_other_section(text, finder) or (
            lines.is_other_header(text) and not between.label
        ):
            break
        else:
            between.title |= any(map(str.isalnum, text))
        place = yield from lines.next()
    return continuation


@dataclass
class _Between:
    """What kinds of line have come since the last row."""

    is_cut: bool
    """A page's banner, or a sentence with numbers, came right below it."""
    blank: bool = False
    page: bool = False
    title: bool = False
    label: bool = False

    @property
    def is_only_a_break(self) -> bool:
        return self.page and not self.label and (self.is_cut or not self.title)

    def lets_go_on(self, seen: SeenRows, key: str) -> bool:
        """Judge the next row by its key. Without a new page, that must follow closely."""
        if not key:  # It goes on from the row above.
            return not self.title
        if self.label and self.page:
            return seen.is_next_key(key, closely=False)
        is_apart = seen.count < 2 if self.label else self.title and self.blank
        return not is_apart and seen.is_next_key(key, closely=True)


def _repeats(text: str, heading: str) -> bool:
    return _CONTINUED.sub("", text).split() == heading.split() or has_page_number(text)


def _opens_other_section(text: str, finder: LabelFinder) -> bool:
    """Tell LOAD CASE 2 from the LOAD CASE 1 that the rule names, which each page may repeat."""
    pairs = zip(finder.headings, finder.sections, strict=False)
    return any(shape(at.text) == shape(text) and not x.pattern.search(text) for at, x in pairs)
