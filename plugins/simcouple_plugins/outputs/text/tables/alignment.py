"""A table's cells line up under its header, and under each other.

That tells which column a cell is in where counting cannot: some cells are blank, a tag stands
before the first column, or a name has a blank in it.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from simcouple_plugins.outputs.parts.tokens import is_placeholder
from simcouple_plugins.outputs.text.fields import spans
from simcouple_plugins.outputs.text.units import is_quantity

SPACED = re.compile(r"\S(?:\s\s|\t)\s*\S|[|│┃║]")
"""Shows a line that is laid out in columns, and not just parted by blanks."""

_FLUSH_SHARE = 0.75


class Cell(NamedTuple):
    text: str
    span: range

    @property
    def is_word(self) -> bool:
        return not (is_quantity(self.text) or is_placeholder(self.text))

    @property
    def edges(self) -> set[tuple[str, int]]:
        """The columns of its ends and its decimal point, one of which a format keeps."""
        point = [("point", self.span.start + self.text.index("."))] if "." in self.text else []
        return {("left", self.span.start), ("right", self.span.stop), *point}


@dataclass(frozen=True)
class Column:
    """What a column's name and its first cell show of where it stands. It may lack either."""

    name: Cell | None
    first: Cell | None = None

    @property
    def span(self) -> range:
        known = [cell.span for cell in (self.name, self.first) if cell]
        return range(min(span.start for span in known), max(span.stop for span in known))

    @property
    def is_flush(self) -> bool:
        """Whether its first cell ends right under its name."""
        return bool(self.name and self.first and self.name.span.stop == self.first.span.stop)

    def takes(self, cell: Cell, ends_line: bool) -> bool:
        """Tell whether a later cell is of the first one's kind, and printed in its place."""
        if not self.first or self.first.is_word or cell.is_word:
            return not self.first or self.first.is_word
        is_left = self.name and self.name.span.start == self.first.span.start
        if ends_line and (not self.name or (self.is_flush and not is_left)):
            return cell.span.stop == self.first.span.stop  # Else it may have been cut short.
        return bool(cell.edges & self.first.edges)


@dataclass(frozen=True)
class Alignment:
    """The columns of a table, and the tag that its first row has before them."""

    columns: Sequence[Column]
    tag: str = ""

    @classmethod
    def under(cls, names: Sequence[Cell], row: Sequence[Cell]) -> "Alignment | None":
        """Line a first row up under the words of a header, if it clearly stands so."""
        columns = [Column(name) for name in _phrases(names, row)]
        if not columns:
            return None
        end = columns[-1].span
        nameless = [x for x in row if x.span.start > end.stop and not x.is_word]
        if any(overlap(cell.span, end) for cell in row):
            columns += [Column(Cell("", cell.span)) for cell in nameless]
        if not (sorted_in := _sorted_into(columns, row, may_tag=True)):
            return None
        tag, groups = sorted_in
        columns = [replace(c, first=_joined(g)) for c, g in zip(columns, groups, strict=True)]
        found = cls(columns, tag)
        is_clear = all(map(_is_one_cell, groups)) and all(found.names)
        return found if is_clear or found.is_flush else None

    @property
    def names(self) -> list[str]:
        return [column.name.text if column.name else "" for column in self.columns]

    @property
    def first_cells(self) -> list[str]:
        return [column.first.text if column.first else "" for column in self.columns]

    @property
    def is_flush(self) -> bool:
        """Whether most numbers of the first row, and at least two, end right under their names."""
        named = (c for c, name in zip(self.columns, self.names, strict=True) if name)
        flush = [c.is_flush for c in named if c.first and not c.first.is_word]
        return sum(flush) >= max(_FLUSH_SHARE * len(flush), 2)

    def agrees_with_counting(self, cells: list[str], width: int) -> bool:
        """Tell whether the first row's fields go to so many names one by one."""
        is_plain = not self.tag and all(self.names) and len(self.columns) == width
        return is_plain and self.first_cells == cells[:width]

    def place(self, row: Sequence[Cell], key: object) -> tuple[str, list[str]] | None:
        """Return a later row's tag and its cell for each column, if all stand in line.

        A row's first cell may be of any kind if it is the wanted `key`.
        """
        if not (sorted_in := _sorted_into(self.columns, row, may_tag=bool(self.tag))):
            return None
        cells = list(map(_joined, sorted_in[1]))
        for column, cell in zip(self.columns, cells, strict=True):
            is_like_first = cell and column.first and cell.span == column.first.span
            if cell and not (
                column.takes(cell, cell == row[-1])
                or cell.text == key
                or (is_like_first and " " in cell.text)
            ):
                return None
        return sorted_in[0], [cell.text if cell else "" for cell in cells]


def cells_of(text: str, fields: Sequence[str]) -> list[Cell]:
    """Return a line's fields with the columns that they are printed in."""
    places = spans(text.removeprefix("\f").expandtabs(), fields)
    return list(map(Cell, fields, places))


def overlap(one: range, other: range) -> bool:
    return one.start < other.stop and other.start < one.stop


def _phrases(words: Sequence[Cell], row: Sequence[Cell]) -> Iterator[Cell]:
    """Join the words of one name: those that one blank parts, and that have no cell each."""
    below = [{cell for cell in row if overlap(cell.span, word.span)} for word in words]
    is_close = [b.span.start - a.span.stop == 1 for a, b in pairwise(words)]
    phrase: list[Cell] = []
    covered: set[Cell] = set()
    for at, word in enumerate(words):
        if phrase:
            is_last = not is_close[at : at + 1] or not is_close[at]
            is_part = not covered or covered & below[at] or (is_last and not below[at])
            if not (is_close[at - 1] and is_part):
                yield from filter(None, [_joined(phrase)])
                phrase, covered = [], set()
        phrase.append(word)
        covered |= below[at]
    yield from filter(None, [_joined(phrase)])


def _sorted_into(
    columns: Sequence[Column], row: Sequence[Cell], *, may_tag: bool
) -> tuple[str, list[list[Cell]]] | None:
    """Return the tag, and the cells in each column. Words past the last one are a remark."""
    places = [column.span for column in columns]
    groups: list[list[Cell]] = [[] for _ in columns]
    tags = [cell for cell in row if cell.span.stop <= places[0].start]
    if not (may_tag and any(overlap(cell.span, places[0]) for cell in row)):
        tags = []
    at: int | None = None
    last: Cell | None = None
    for cell in row[len(tags) :]:
        if cell.span.start >= places[-1].stop and groups[-1]:
            if cell.is_word:
                break
            return None
        goes_on = last and _is_one_cell([last, cell]) and cell.span.start - last.span.stop == 1
        if not goes_on or any(overlap(cell.span, place) for place in places):
            at = _nearest(cell.span, places)
        if at is None:
            return None
        groups[at].append(last := cell)
    return " ".join(cell.text for cell in tags), groups


def _is_one_cell(cells: Sequence[Cell]) -> bool:
    """Tell a name such as "Stage 2" from a name and a real, or from two numbers."""
    return all(x.is_word or (cells[0].is_word and x.text.isdigit()) for x in cells[1:])


def _nearest(span: range, places: Sequence[range]) -> int | None:
    """Find the one place that a cell reaches into, or else one that is by far the nearest."""
    gaps = sorted(
        (max(place.start - span.stop + 1, span.start - place.stop + 1, 0), at)
        for at, place in enumerate(places)
    )
    return gaps[0][1] if len(gaps) < 2 or 2 * gaps[0][0] < gaps[1][0] else None


def _joined(cells: Sequence[Cell]) -> Cell | None:
    if not cells:
        return None
    return Cell(" ".join(c.text for c in cells), range(cells[0].span.start, cells[-1].span.stop))
