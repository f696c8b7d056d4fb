"""The lines around a number, cut down so that trying a rule is quick in a file of any size."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path

from simcouple import read_lines

LINES_AROUND = 3000
NEAR = 40
"""So many lines on each side of the number are never left out."""
_KEPT_OF_A_FORM = 4

NUMBER = re.compile(r"(?<![\w.])[+-]?(?:\d++\.?+\d*+|\.\d++)(?:[EeDd][+-]?\d++)?(?![\w.])")
_WORD = re.compile(r"[A-Za-z]{2}")


@lru_cache(maxsize=4 * LINES_AROUND)
def form(line: str) -> str:
    """Return what a line shares with the same line of another step: all but its numbers."""
    return " ".join(NUMBER.sub("0", line[:2000]).split())


@dataclass(frozen=True)
class Excerpt:
    """Lines of a file, and which of them holds the number."""

    lines: Sequence[str]
    at: int

    @property
    def text(self) -> str:
        return self.lines[self.at]

    @cached_property
    def forms(self) -> list[str]:
        return list(map(form, self.lines))

    def condensed(self) -> "Excerpt":
        """Leave out the far lines that only repeat others. Those that head its rows stay."""
        header = next((n for n in range(self.at, -1, -1) if self.forms[n] != form(self.text)), 0)
        anchors, seen = (self.at, header, len(self.lines)), Counter[str]()
        kept: list[int] = []
        for n, line_form in enumerate(self.forms):
            seen[line_form] += 1
            is_new = seen[line_form] <= _KEPT_OF_A_FORM or (not line_form and n - 1 in kept[-1:])
            if is_new or any(abs(n - anchor) <= NEAR for anchor in anchors):
                kept.append(n)
        return Excerpt([self.lines[n] for n in kept], kept.index(self.at))


def excerpts(path: Path, wanted: Collection[int]) -> dict[int, Excerpt]:
    """Return the surroundings of some lines in one pass. A long table's header is brought near."""
    windows: dict[int, list[str]] = {line: [] for line in wanted}
    tops: dict[int, list[str]] = {}
    worded = ""
    for first, block in read_lines(path, blocks=True) if wanted else ():
        end = first + block.count("\n")
        for line, window in windows.items():
            low, high = max(line - LINES_AROUND, 1), line + LINES_AROUND
            if first <= high and low < end:
                lines = block[:-1].split("\n")
                above = lines[: max(low - first, 0)]
                if line not in tops:
                    tops[line] = above if any(map(_WORD.search, above)) else worded.split("\n")
                window += lines[max(low - first, 0) : high - first + 1]
        if end > max(wanted) + LINES_AROUND:
            break
        is_far = len(tops) < len(windows) and _WORD.search(block)
        worded = block[:-1] if is_far else worded
    return {line: _headed(windows[line], min(line - 1, LINES_AROUND), tops[line]) for line in tops}


def _headed(window: list[str], at: int, earlier: list[str]) -> Excerpt:
    last = max((n for n, line in enumerate(earlier) if _WORD.search(line)), default=None)
    if last is None or any(_WORD.search(x) and form(x) != form(window[at]) for x in window[:at]):
        return Excerpt(window, at)
    unlike = (n for n in range(last, -1, -1) if form(earlier[n]) != form(window[at]))
    last = next(unlike, last)
    header = earlier[max(0, last - NEAR) : last + 1]
    return Excerpt([*header, *window], at + len(header))
