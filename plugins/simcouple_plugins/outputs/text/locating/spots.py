"""What surrounds a number in a report: its label, the headings above it, its table."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import chain, dropwhile, islice, pairwise, takewhile

from simcouple_plugins.outputs.parts.locating.excerpts import Excerpt, form
from simcouple_plugins.outputs.parts.locating.target import Target
from simcouple_plugins.outputs.parts.tokens import is_value
from simcouple_plugins.outputs.text.fields import (
    cut,
    fields,
    parse_field,
    spans,
    with_decimal_points,
)
from simcouple_plugins.outputs.text.locating.histories import PlaceInHistory, history_of
from simcouple_plugins.outputs.text.phrases import has_page_number
from simcouple_plugins.outputs.text.tables.header import header_names

MOST_HEADINGS = 6
MOST_WORDS = 8
MOST_HEADER_LINES = 4

_SPACED_TITLE = re.compile(r"(?<!\S)[A-Z](?: [A-Z]){3}(?: +[A-Z])*(?!\S)")
_PASSING = re.compile(r"warning|error|\bnote\b", re.IGNORECASE)
_VARYING = re.compile(
    r"\s\s|(?:[=:]|\.{2,}|(?<![\w.])[+-]?\.?\d|(?i:\b(?:nan|inf)\b)|\*{2,}|-{3,})"
)


@dataclass(frozen=True)
class Spot:
    """A number on the line in question, and how the line was cut to find it."""

    value: float
    cells: Sequence[str]
    at: int
    """Its position among the cells."""
    widths: Sequence[int] | None = None
    decimal: str = "."

    def spelled(self, text: str) -> str:
        return with_decimal_points(text) if self.decimal == "," else text


class Surroundings(Excerpt):
    """The lines around one line."""

    def spots(self, target: Target) -> Iterator[Spot]:
        """Yield the places that hold the number, cutting the line the plainest way that does."""
        for cells, widths, decimal in self._cuts():
            numbers = [(at, number(cell)) for at, cell in enumerate(cells)]
            found = [
                (at, x) for at, x in numbers if x is not None and target.distance(x) is not None
            ]
            yield from (Spot(x, cells, at, widths, decimal) for at, x in found)
            if found:
                return

    def _cuts(self) -> Iterator[tuple[list[str], list[int] | None, str]]:
        yield list(fields(self.text)), None, "."
        yield list(fields(with_decimal_points(self.text))), None, ","
        for widths in filter(None, map(self.widths, self.headers)):
            yield cut(self.text, widths), widths, "."

    @cached_property
    def top(self) -> int:
        """The first of the unbroken run of lines with values that this line is one of."""
        return next((n + 1 for n in range(self.at, -1, -1) if not _holds_value(self.forms[n])), 0)

    @cached_property
    def rows(self) -> list[str]:
        """The lines of that run that are near this one."""
        below = takewhile(_holds_value, self.lines[self.at : self.at + 100])
        return [*self.lines[max(self.top, self.at - 100) : self.at], *below]

    @cached_property
    def headers(self) -> list[int]:
        """The lines that may name the columns of a table that holds this line, nearest first."""
        above = (n for n in range(self.at - 1, -1, -1) if self.lines[n].strip())
        header = dropwhile(lambda n: not _is_worded(self.forms[n]), above)
        lines = takewhile(lambda n: not _holds_value(self.forms[n]), header)
        named = (n for n in lines if _is_worded(self.forms[n]) and header_names(self.lines[n]))
        return list(islice(named, MOST_HEADER_LINES))

    def widths(self, header: int) -> list[int] | None:
        """Return the columns' widths, if they end where the names on a line do."""
        text = self.lines[header]
        ends = [span.stop for span in spans(text, header_names(text))]
        widths = [b - a for a, b in pairwise([0, *ends])]
        columns = list(zip(*(cut(row, widths) for row in self.rows), strict=True))
        is_clean = not any(" " in cell or "¦" in cell for cells in columns[1:] for cell in cells)
        stops = {span.stop for span in spans(self.text, self.text.split())}
        return widths if is_clean and stops <= set(ends) else None

    @cached_property
    def history(self) -> PlaceInHistory:
        """Whether this line is part of a history, and where in it."""
        names = (header_names(self.lines[n].lstrip(" #%!"))[:1] for n in self.headers)
        header, name = next(iter(self.headers), None), " ".join(chain.from_iterable(names))
        return history_of(self, header, name, self.at - self.top + 1, self.is_last_row())

    def headings(self, line: int) -> list[tuple[int, str]]:
        """List the nearest lines above one that start with words, and the nearest titles."""
        last_of = {line_form: n for n, line_form in enumerate(self.forms[: line + 1])}
        lines = sorted(last_of.values(), reverse=True)[1:]
        lines = [n for n in lines if not _PASSING.search(self.lines[n])]
        nearest = [(n, words) for n in lines if (words := leading_words(self.lines[n]))]
        titles = (one for one in nearest[MOST_HEADINGS:] if self.is_title(one[0]))
        return [*nearest[:MOST_HEADINGS], *islice(titles, MOST_HEADINGS)]

    def is_title(self, line: int) -> bool:
        """Tell whether a line has only words and counts, and names no units or columns."""
        text = re.sub(r"\*|(?<= )\d+(?= |$)", " ", self.lines[line])
        return _is_worded(text) and not re.search(
            r"[=:]\s*\S|\.{3}|\S\s\s+\S\S+\s\s+\S+\s\s+\S", text
        )

    def end_label(self) -> str | None:
        """Find the first words below that are no part of a page's header."""
        above = set(self.forms[: self.at])
        for text in self.lines[self.at + 1 :]:
            is_new = form(text) not in above and not has_page_number(text)
            if is_new and (words := leading_words(text)):
                return words
        return None

    def is_last_row(self) -> bool:
        """Tell whether the next line holds no value, or is a sentence below rows of numbers."""
        below = "".join(self.lines[self.at + 1 : self.at + 2])
        is_sentence = is_value(next(fields(self.text), "")) and " " in leading_words(below)
        return is_sentence or not _holds_value(below)


def leading_words(text: str) -> str:
    """Return the words that a line starts with, up to anything that may change with the design."""
    if spaced := _SPACED_TITLE.search(text):
        return " ".join(spaced[0].split())
    words = _VARYING.split(text.strip(" \t\f*-=#|"), maxsplit=1)[0].split()[:MOST_WORDS]
    return " ".join(words) if re.search(r"[^\W\d_]", "".join(words)) else ""


def number(token: str) -> float | None:
    try:
        return parse_field(token)
    except ValueError:
        return None


def numbers_in(text: str) -> Iterator[float | None]:
    """Yield what a line's fields are worth, with either decimal mark."""
    for spelled in {text, with_decimal_points(text) if "," in text else text}:
        yield from map(number, fields(spelled))


def _is_worded(text: str) -> bool:
    return bool(re.search(r"[^\W\d_]", text)) and not _holds_value(text)


@lru_cache(maxsize=4096)
def _holds_value(text: str) -> bool:
    return any(map(is_value, fields(text)))
