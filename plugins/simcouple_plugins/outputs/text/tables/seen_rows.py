"""Whether a line continues a table, judged by the keys, alignment and formats of its rows."""

import re
from collections.abc import Sequence

from simcouple import parse_number
from simcouple_plugins.outputs.parts.selection import Row
from simcouple_plugins.outputs.parts.tokens import is_placeholder, is_word, tells_of_failure
from simcouple_plugins.outputs.text.fields import PLAIN_ROW, fields
from simcouple_plugins.outputs.text.phrases import is_message
from simcouple_plugins.outputs.text.tables.alignment import SPACED, cells_of
from simcouple_plugins.outputs.text.units import is_units

_DIGITS = re.compile(r"^[+-]?\d*|(?<=[EeDd])[+-]?\d+")


class SeenRows:
    """What a table's first and latest rows show of how the next should look."""

    def __init__(self, first: Row) -> None:
        self.first = self.last = first
        self.count = 0
        self._before_last: Row | None = None

    def add(self, row: Row) -> None:
        if row is not self.first and row.cells[0] != self.last.cells[0]:
            self._before_last = self.last
        self.last, self.count = row, self.count + 1

    def is_in_line(self, text: str) -> bool:
        """Tell whether most of a line's cells stand under those of the first or last row.

        Where blanks only part the cells, it is enough that reals stand for reals.
        """
        mine = cells_of(text, list(fields(text)))
        if "\t" in self.first.text.strip():
            return text.strip().count("\t") == self.first.text.strip().count("\t")
        if not SPACED.search(self.first.text):
            pairs = zip(mine, self.first.cells, strict=False)
            reals = ["." in cell.text for cell, above in pairs if "." in above]
            is_keyed = not self.first.cells[0].isdigit() or "." not in mine[0].text
            return is_keyed and (any(reals) or not reals)
        rows = (cells_of(row.text, list(fields(row.text))) for row in (self.first, self.last))
        edges = {edge for row in rows for cell in row for edge in cell.edges}
        return 2 * sum(bool(cell.edges & edges) for cell in mine) > len(mine)

    def is_next_key(self, key: str, *, closely: bool) -> bool:
        """Tell whether a key comes next: a greater number, `closely` so, or a name that is new."""
        this, last, first = (_number(x) for x in (key, self.last.cells[0], self.first.cells[0]))
        if this is None or last is None or first is None:
            return not closely and is_word(key) and key != self.first.cells[0]
        before = self._before_last and _number(self._before_last.cells[0])
        is_close = before is None or not closely or this - last <= 2 * (last - before)
        return first <= last < this and is_close

    def breaks_order(self, key: str) -> bool:
        """Tell whether a key falls back among keys that have risen, but not to their start."""
        keys = [
            _number(row.cells[0])
            for row in (self.first, self._before_last or self.first, self.last)
        ]
        known, this = [x for x in keys if x is not None], _number(key)
        has_risen = len(known) == len(keys) and known == sorted(known)
        return has_risen and this is not None and known[0] != this < known[-1]

    def belongs_to_message(self, text: str) -> bool:
        """Tell numbers that belong to the message above them from the table's next row."""
        if not PLAIN_ROW.fullmatch(text):
            return False
        cells = text.split()
        if any(_formats(cells) == _formats(row.cells) for row in (self.first, self.last)):
            return False
        if SPACED.search(self.first.text):
            are_alike = ["." in x for x in cells] == ["." in x for x in self.last.cells]
            is_next = are_alike and self.is_next_key(cells[0], closely=True)
            return not (self.is_in_line(text) or is_next)
        return self.breaks_order(cells[0])

    def may_be_failed_row(self, text: str, heading: str) -> bool:
        """Tell a named row with words for its numbers, as `gust  diverged`, from a header."""
        cells, key = cells_of(text, list(fields(text))), self.first.cells[0]
        if not cells or not (is_word(key) and is_word(cells[0].text)) or is_message(text):
            return False
        if not cells[0].edges & cells_of(self.first.text, [key])[0].edges:
            return False
        rest = [cell.text for cell in cells[1:]]
        if tells_of_failure(" ".join(rest)) or (rest and all(map(is_placeholder, rest))):
            return True
        if any(map(is_units, rest)):
            return False
        is_styled_as_row = _case(cells[0].text) == _case(key) != _case(heading.strip()[:2])
        is_whole = len(cells) == len(self.first.cells) and bool(SPACED.search(text))
        return is_styled_as_row and (is_whole or not rest)


def _number(key: str) -> float | None:
    try:
        return parse_number(key)
    except ValueError:
        return None


def _formats(cells: Sequence[str]) -> list[str]:
    """Return what a format fixes of each number: its decimals, and whether it has an exponent."""
    return [re.sub(r"\d", "0", _DIGITS.sub("", cell)) for cell in cells]


def _case(word: str) -> tuple[bool, bool]:
    return word.isupper(), word.islower()
