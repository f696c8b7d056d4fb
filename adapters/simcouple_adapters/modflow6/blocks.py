"""The syntax that all of MODFLOW 6's input files share: lines of words between BEGIN and END."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

_WORD = re.compile(r"""'([^']*)'|"([^"]*)"|([^\s,]+)""")
_COMMENT = ("#", "!", "//")


@dataclass(frozen=True)
class Entry:
    """A line of a block, or the BEGIN line itself."""

    file: str
    line: int
    words: tuple[str, ...]

    @property
    def place(self) -> str:
        """How a message names it."""
        return f"{self.file}:{self.line}"

    def keyword(self, index: int = 0) -> str:
        """Return a word in capitals, or nothing if the line is shorter."""
        return self.words[index].upper() if index < len(self.words) else ""

    def after(self, keyword: str) -> str | None:
        """Return the word that follows a keyword, such as the name after FILEOUT."""
        pairs = zip(self.words, self.words[1:], strict=False)
        return next((word for before, word in pairs if before.upper() == keyword), None)


def blocks(folder: Path, name: str) -> Iterator[tuple[Entry, list[Entry]]]:
    """Yield each block's BEGIN line and its entries, with those that OPEN/CLOSE brings in.

    A file that is missing or malformed gives what it has. It is for MODFLOW to find fault.
    """
    entries = _entries(folder, name)
    for begin in entries:
        if begin.keyword() == "BEGIN":
            yield begin, list(_until_end(folder, entries))


def options(folder: Path, name: str) -> list[Entry]:
    """Return a file's options. They come first, so its arrays are never read."""
    entries = _entries(folder, name)
    begin = next((entry for entry in entries if entry.keyword() == "BEGIN"), None)
    return list(_until_end(folder, entries)) if begin and begin.keyword(1) == "OPTIONS" else []


def _until_end(folder: Path, entries: Iterator[Entry]) -> Iterator[Entry]:
    for entry in entries:
        if entry.keyword() == "END":
            return
        if (name := entry.after("OPEN/CLOSE")) and entry.keyword(2) != "(BINARY)":
            yield from _entries(folder, name)
        else:
            yield entry


def _entries(folder: Path, name: str) -> Iterator[Entry]:
    if not (folder / name).is_file():
        return
    with (folder / name).open(encoding="utf-8-sig", errors="replace") as file:
        for number, line in enumerate(file, 1):
            if words := tuple(_words(line)):
                yield Entry(name, number, words)


def _words(line: str) -> Iterator[str]:
    for single, double, bare in _WORD.findall(line):
        if bare.startswith(_COMMENT):
            return
        yield single or double or bare
