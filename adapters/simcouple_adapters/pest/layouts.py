"""Where an observation stands, in terms that a sound run of the same model repeats."""

import re
from collections.abc import Iterable, Sequence

from simcouple import Reading

_NUMBER = r"[-+]?(?:\d++\.?\d*+|\.\d++)(?:[eEdD][-+]?\d++)?|\*{3,}"
_NUMBERS = re.compile(rf"(?<![^\W\d])(?:{_NUMBER})(?>\s*+(?:{_NUMBER}))*+")
_NUMERIC_FIELD = re.compile(r"[-+.]*\d|\*{3}|[-+]?(?i:nan|inf)")
_LONG_LINE = 200
"""A longer one may hold thousands of observations, so only the first of them describes it."""


class Layouts:
    """Describes the lines of one output file.

    Instructions count lines and fields, so they read on unawares where a line or a cell is added.
    """

    def __init__(self, lines: Sequence[str]) -> None:
        self._lines = lines
        self._rows: dict[int, int] = {}
        self._last = 0

    def of(self, row: int, anchor: int, by_columns: bool) -> str:
        """Return a line, and which row of numbers it is if it was reached by counting.

        Numbers that are read by their columns may touch, so those are not counted.
        """
        line, repeated, self._last = self._lines[row - 1], row == self._last, row
        if repeated and len(line) > _LONG_LINE:
            return ""
        layout = _NUMBERS.sub("0", line) if by_columns else line
        if row == anchor or not _is_numeric(line):
            return layout
        # The study masks every number that stands alone, but not the digits of a name.
        return f"{layout}\nat row_{self._place(row, anchor)} of its block of numbers"

    def _place(self, row: int, anchor: int) -> int:
        """Count the numeric lines that lead up to one, back to the last marker at most."""
        top = row
        while top - 1 > anchor and top not in self._rows and _is_numeric(self._lines[top - 2]):
            top -= 1
        self._rows[row] = self._rows.get(top, 1) + row - top
        return self._rows[row]


def outline(readings: Iterable[Reading]) -> str:
    """Return the layouts of many observations in brief: in each file, the first of each form."""
    forms: dict[tuple[str, ...], str] = {}
    for file, layout in dict.fromkeys((x.file, x.layout) for x in readings if x.layout):
        form = re.findall(r"[^\W\d_]+|0", re.sub(_NUMBER, "0", layout))
        forms.setdefault((file, *form), layout)
    # Digits would make a layout's length, and so the place where it is cut, depend on the values.
    return "\n".join(f"in {file}: {_brief(layout)}" for (file, *_), layout in forms.items())


def _brief(layout: str) -> str:
    line, newline, place = layout.partition("\n")
    return " ".join(re.sub(_NUMBER, " 0 ", line).split()) + newline + place


def _is_numeric(line: str) -> bool:
    """Tell a line of which at least half the fields are numbers."""
    fields = re.findall(r"[^\s,;|]+", line)
    return 2 * sum(bool(_NUMERIC_FIELD.match(field)) for field in fields) >= len(fields) > 0
