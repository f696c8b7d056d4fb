"""The names that a table's header gives its columns."""

import re
from collections.abc import Sequence
from itertools import accumulate, pairwise

from simcouple import suggest
from simcouple_plugins.outputs.parts.rules import RuleError
from simcouple_plugins.outputs.text.cursor import Place
from simcouple_plugins.outputs.text.fields import spans
from simcouple_plugins.outputs.text.rule import TextRule
from simcouple_plugins.outputs.text.tables.alignment import SPACED, Cell, cells_of

GAP = re.compile(r"\s\s+|\t")

_NAME = re.compile(r"(?:[^\s,;|│┃║(\[]|[(\[][^()\[\]]*+[)\]]|[(\[])+")
_UNIT = re.compile(r"\(.*\)|\[.*\]")
_NEXT_UNIT = re.compile(r" [(\[][^()\[\]]*[)\]]")
_CONTROL = re.compile(r"\A[01](?=[A-Za-z]{3}|\s\s+[A-Za-z])")
"""What told a line printer how far to move before the line."""
_COMMENT_MARKS = ("#", "%", "!", "@")


def header_names(text: str) -> list[str]:
    """Cut a header into names, past units that stand apart in brackets."""
    return [
        name.strip('"') for name in _NAME.findall(text) if not _UNIT.fullmatch(name) and name != ":"
    ]


def placed_words(text: str) -> list[Cell]:
    """Return the words of a header that is laid out in columns, each as wide as with its unit."""
    if not SPACED.search(text):
        return []
    words = []
    for word in cells_of(text, header_names(_CONTROL.sub("", text))):
        unit = _NEXT_UNIT.match(text.removeprefix("\f").expandtabs(), word.span.stop)
        words.append(Cell(word.text, range(word.span.start, unit.end())) if unit else word)
    return words[1:] if words and words[0].text in _COMMENT_MARKS else words


class Header:
    """A table's column names: those of the rule, or else those on the label's line."""

    def __init__(self, rule: TextRule, heading: Place) -> None:
        self._rule, self._line = rule, heading.line
        self._text = "" if rule.columns else heading.text.removeprefix("\f")
        self.names = list(rule.columns or header_names(_CONTROL.sub("", self._text)))
        if rule.widths and len(self.names) != len(rule.widths):
            edges = pairwise([0, *accumulate(rule.widths)])
            self.names = [" ".join(self._text[a:b].split()) for a, b in edges]

    def fit(self, text: str, cells: Sequence[str]) -> None:
        """Settle, by the first row, which of the header's words are names of their own."""
        if isinstance(self._rule.column, int) and not (self._rule.columns or self._rule.widths):
            self.names, self._text = [str(n) for n in range(1, len(cells) + 1)], ""
        if len(cells) >= len(self.names):
            return
        phrases = GAP.split(self._text.strip())
        if self.names[0] in _COMMENT_MARKS:
            del self.names[0]
        elif self._text and _stand_above(spans(self._text, phrases), spans(text, cells)):
            self.names = phrases  # As in POINT ID.  TYPE

    @property
    def words(self) -> list[Cell]:
        """The words that name the columns, with their places."""
        return placed_words(self._text)

    @property
    def is_comment(self) -> bool:
        """Whether a mark stands before it, which may have pushed it out of line with the rows."""
        return self._text.lstrip().startswith(_COMMENT_MARKS)

    def has(self, name: str) -> bool:
        """Tell whether just one column goes by a name."""
        return len(self._find(name)) == 1

    def is_key(self, column: str | int) -> bool:
        """Tell whether this is the first column."""
        return column == 1 or (isinstance(column, str) and self._find(column) == [0])

    def positions(self) -> dict[str, int]:
        """Return where each column to read is. A whole table lacks those that share a name."""
        column = self._rule.column
        if isinstance(column, int):
            if column > len(self.names):
                fault = f"column = {column}, but the table has {len(self.names)}."
                raise RuleError(self._line, fault)
            return {self.names[column - 1]: column - 1}
        single = [name for name in self.names if name and self.names.count(name) == 1] or self.names
        wanted = single if column is None else [column]
        return {name: self._position(name) for name in wanted or [""]}

    def passed_over(self, text: str, cells: Sequence[str]) -> str | None:
        """Name a column whose field is missing, as the next ends right under a later name."""
        names, row = spans(self._text, self.names), spans(text.removeprefix("\f"), cells)
        for at, (name, cell) in enumerate(zip(names, row, strict=False) if self._text else ()):
            if cell.start >= name.stop:
                is_set_apart = at and text[: cell.start].endswith("  ")
                is_under_later = cell.stop in (later.stop for later in names[at + 1 :])
                return self.names[at] if is_set_apart and is_under_later else None
        return None

    def _find(self, name: str) -> list[int]:
        for spellings in self.names, self._with_units(), list(map(_bare, self.names)):
            found = [at for at, other in enumerate(spellings) if other == name]
            found = found or [at for at, x in enumerate(spellings) if x.lower() == name.lower()]
            if found:
                return found
        return [at for at, phrase in enumerate(self.names) if name in phrase.split()[1:]]

    def _position(self, name: str) -> int:
        if len(found := self._find(name)) == 1 and name:
            return found[0]
        fault = f'this line names {len(found) or "no"} columns "{name}".'
        hint = "" if found else suggest(name, self.names)
        advice = "`columns` can name them, or `column` can be a number."
        raise RuleError(self._line, f"{fault}{hint} {advice}")

    def _with_units(self) -> list[str]:
        """Give each name with the unit that stands apart behind it, as in `P (kPa)`."""
        ends = (span.stop for span in spans(self._text, self.names))
        words = (_NAME.search(self._text, end) for end in ends)
        return [
            f"{name} {word[0]}" if word and _UNIT.fullmatch(word[0]) else name
            for name, word in zip(self.names, words, strict=True)
        ]


def _stand_above(names: Sequence[range], cells: Sequence[range]) -> bool:
    """Tell whether each name has one cell, which reaches under neither of its neighbours."""
    pairs = pairwise(zip(names, cells, strict=False))
    is_apart = (a.stop <= y.start and x.stop <= b.start for (a, x), (b, y) in pairs)
    return len(names) == len(cells) > 1 and all(is_apart)


def _bare(name: str) -> str:
    return _UNIT.sub("", name).lstrip("#").strip()
