"""One rule's position in a file that streams past all rules at once.

A rule is written as if it read the file alone. It is a generator, which pauses when its cursor
reaches the end of a block, and is sent the next block, or None at the end of the file.
"""

from collections.abc import Callable, Generator
from typing import NamedTuple, TypeVar

from simcouple_plugins.outputs.text.labels import Label

LONGEST_REWIND = 4_000_000
_REMEMBERED = 2000

Result = TypeVar("Result")
Block = tuple[int, str]
Scan = Generator[bool | None, Block | None, Result]


class Place(NamedTuple):
    """A line, and the column from which it is still unread."""

    line: int
    text: str
    column: int = 0


def from_the_top() -> Scan[None]:
    """Ask for the file once more, to read it with a new cursor."""
    yield True


class Cursor:
    """Moves forward through the blocks. It can look ahead from a `mark`, and `rewind` to it."""

    def __init__(self) -> None:
        self.found_at = 0
        """The column in which the last label that was found starts."""
        self._block, self._earlier = "\n", ""
        self._start = self._at = self._number = 0
        self._text = ""
        self._mark: tuple[int, int, int, str] | None = None
        self._ended = False

    def find(self, label: Label) -> Scan[Place | None]:
        """Move to just behind the next match of a label."""
        self._mark = None
        while True:
            block, at = self._block, self._at
            # Words are looked for once in a block: a miss costs a scan of all that is left.
            may_match = at > 0 or all(map(block.__contains__, label.words))
            if may_match and (match := label.pattern.search(block, at)):
                self._move(match.start())
                self._at, self.found_at = match.end(), match.start() - self._start
                return Place(self._number, self._text, self._at - self._start)
            if not (yield from self._load()):
                return None

    def next_line(self) -> Scan[Place | None]:
        """Move to the start of the next line, where `find` will look again."""
        start = self._start + len(self._text) + 1
        if start < len(self._block):
            self._enter(start, self._number + 1)
        elif not (yield from self._load()):
            return None
        return Place(self._number, self._text)

    def next_filled_line(self) -> Scan[Place | None]:
        """Move to the start of the next line that is not blank."""
        while (place := (yield from self.next_line())) and not place.text.strip():
            pass
        return place

    def above(self, count: int) -> list[str]:
        """Return the last few lines above this one."""
        passed = self._earlier + self._block[max(0, self._start - _REMEMBERED) : self._start]
        return passed[-_REMEMBERED:].split("\n")[-count - 1 : -1]

    def mark(self) -> None:
        """Remember this position, so that labels among the lines read ahead are not lost."""
        self._mark = self._start, self._at, self._number, self._text

    def rewind(self) -> None:
        """Go back to the mark, unless it is so far behind that it was let go."""
        if self._mark:
            self._start, self._at, self._number, self._text = self._mark

    def skip_to_last(self, label: Label, counts: Callable[[Place, int], bool]) -> None:
        """Pass over the lines of this block that stand before the last whose match `counts`.

        That is given the match's place, and the column in which it starts.
        """
        block, end = self._block, len(self._block)
        floor = self._start + len(self._text)
        while label.words and (found := block.rfind(label.words[0], floor, end)) >= 0:
            end = block.rfind("\n", 0, found) + 1
            text = block[end : block.index("\n", found)]
            if (match := label.pattern.search(text)) and counts(
                Place(0, text, match.end()), match.start()
            ):
                self._move(end)
                return

    def _move(self, offset: int) -> None:
        if offset > self._start + len(self._text):
            passed = self._block.count("\n", self._start, offset)
            self._enter(self._block.rfind("\n", 0, offset) + 1, self._number + passed)

    def _enter(self, start: int, number: int) -> None:
        self._start = self._at = start
        self._number, self._text = number, self._block[start : self._block.index("\n", start)]

    def _load(self) -> Scan[bool]:
        block = None if self._ended else (yield None)
        if block is None:
            self._ended, self._at = True, len(self._block)
            return False
        kept = ""
        if self._mark and len(self._block) - self._mark[0] < LONGEST_REWIND:
            start, at, number, text = self._mark
            kept, self._mark = self._block[start:], (0, at - start, number, text)
        else:
            self._mark = None
        end = len(self._block) - len(kept)
        self._earlier = self._earlier[-_REMEMBERED:] + self._block[max(0, end - _REMEMBERED) : end]
        self._block = kept + block[1]
        self._enter(len(kept), block[0])
        return True
