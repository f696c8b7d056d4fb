"""The phrase of a file that is nearest to a label which it lacks."""

import re
from collections import deque
from difflib import get_close_matches
from functools import cache
from itertools import islice
from pathlib import Path

from simcouple import read_lines

BLOCKS_AT_EACH_END = 4
"""Of a long file, about a megabyte at each end is searched."""
MOST_PHRASES = 20_000

_VALUE = re.compile(r"(?<![\w.])[+-]?\.?\d[\w.+-]*|[=:,;|*]|\.\s?\.[.\s]*|-{2,}")
_LETTERS = re.compile(r"[^\W\d_] ?[^\W\d_]")


class PhraseIndex:
    """What stands between a file's numbers, each with the first line that has it."""

    def __init__(self, path: Path, encoding: str | None) -> None:
        blocks = read_lines(path, blocks=True, encoding=encoding)
        ends = [*islice(blocks, BLOCKS_AT_EACH_END), *deque(blocks, BLOCKS_AT_EACH_END)]
        self._lines: dict[str, int] = {}
        self._of_size = cache(self._runs)
        for first, block in ends:
            for number, line in enumerate(block.split("\n"), first):
                if len(self._lines) < MOST_PHRASES and _LETTERS.search(line):
                    for phrase in _VALUE.split(line[:1000]):
                        self._lines.setdefault(" ".join(phrase.split()), number)

    def hint(self, label: str) -> str:
        """Return a sentence that names the nearest, or nothing if none is near."""
        known = self._of_size(len(label.split()))
        nearest = (known[key] for key in get_close_matches(_folded(label), known, n=2))
        found = next((one for one in nearest if one[0] != label), None)
        return f' The nearest is "{found[0]:.80}", on line {found[1]}.' if found else ""

    def _runs(self, size: int) -> dict[str, tuple[str, int]]:
        """Return the phrases, and each run of so many words within them, by their folded form."""
        known: dict[str, tuple[str, int]] = {}
        for phrase, line in self._lines.items():
            words = phrase.split()
            runs = (" ".join(words[at : at + size]) for at in range(len(words) - size + 1))
            for run in (phrase, *runs):
                known.setdefault(_folded(run), (run, line))
        return known


def _folded(text: str) -> str:
    """Drop letter case, and the blanks of S P A C E D titles."""
    return "".join(text.casefold().split())
