"""What a run has printed: texts to look for as it grows, and lines to quote."""

import contextlib
import glob
import os
import re
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from simcouple_plugins import system
from simcouple_plugins.launchers.supervision.files import Signature, signature

STDOUT, STDERR = "stdout.txt", "stderr.txt"

_CHUNK = 2**22
_QUOTED_BYTES = 4000
_QUOTED_LINES = 5
_QUOTED_COLUMNS = 200
_ENCODINGS = ("utf-8", "cp1252", "utf-16-le", "utf-16-be")
_STACK_FRAME = re.compile(
    rb"(?m)^(?:#\d+ +0x\w+ in .*(?:\n\s+at .*)?|\S+ +[0-9A-F]{16} .*|Image +PC +Routine.*)"
)
"""gfortran and Intel Fortran print these after the cause of a crash."""
_FILLED_LINE = re.compile(rb"[^\s\0\x1a][^\r\n]*")
_UNPRINTABLE = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]|[\x00-\x08\x0e-\x1f\x7f-\x9f\ufeff]")


def expand(folder: Path, patterns: Sequence[str]) -> Iterator[Path]:
    """Yield the files that names and globs stand for now."""
    for pattern in patterns:
        yield folder / pattern
        if glob.has_magic(pattern):
            yield from (folder / name for name in glob.glob(pattern, root_dir=folder))  # noqa: PTH207


class LogScanner:
    """Searches what is added to some files after this moment, each byte once."""

    def __init__(self, folder: Path, patterns: Sequence[str], texts: Collection[str]) -> None:
        self._folder = folder
        self._patterns = patterns
        self._needles = {needle: text for text in texts for needle in _spellings(text)}
        self._overlap = max([256, *map(len, self._needles)])
        self._logs = {path: _Log(path, self._overlap) for path in expand(folder, patterns)}
        for log in self._logs.values():
            log.skip_to_end()
        self.found: dict[str, tuple[Path, int]] = {}

    def search(self) -> bool:
        """Search a piece of each file, and return whether more is waiting."""
        behind = False
        for path in expand(self._folder, self._patterns):
            log = self._logs.setdefault(path, _Log(path, self._overlap))
            start, data, new = log.read()
            behind |= new == _CHUNK
            wide = b"\0" in data  # Spares plain logs the search for UTF-16.
            for needle, text in self._needles.items():
                if new > 0 and text not in self.found and (wide or b"\0" not in needle):
                    at = data.find(needle, max(0, len(data) - new - len(needle) + 1))
                    if at >= 0:
                        self.found[text] = path, start + at
        return behind

    def ends_with(self, text: str, count: int) -> bool:
        """Tell whether the last lines that were added to a file hold the text, to a word's end."""
        tails = (log.tail(count) for log in self._logs.values())
        guard = rb"(?![A-Za-z])" * text[-1].isalpha()
        return any(
            re.search(re.escape(x) + guard, tail) for tail in tails for x in _spellings(text)
        )

    def quote(self, texts: Sequence[str]) -> str | None:
        """Say where the first of the texts was found, if any was, and show the lines there."""
        text = next((text for text in self.found if text in texts), None)
        if text is None:
            return None
        path, at = self.found[text]
        lead = re.split(rb"[\r\n]", _read(path, max(0, at - 100), min(at, 100)))[-1]
        lines = _lines(lead + _read(path, at, _QUOTED_BYTES))[:_QUOTED_LINES]
        place = f"{_name(path, self._folder)}{_line_number(path, at)}"
        return "\n".join([f'{place}: found "{text.rstrip()}":', *lines])


class _Log:
    """A file that grows, and that a simulator may also start afresh."""

    def __init__(self, path: Path, overlap: int) -> None:
        self._path = path
        self._overlap = overlap
        self._first = self._offset = 0
        self._last_bytes = b""
        self._seen: Signature | None = None

    def skip_to_end(self) -> None:
        self._seen = signature(self._path)
        if self._seen and self._seen[0]:
            self._first = self._offset = self._seen[0]
            start = max(0, self._offset - self._overlap)
            self._last_bytes = _read(self._path, start, self._offset - start)

    def read(self) -> tuple[int, bytes, int]:
        """Return an offset, the bytes from there, and how many at their end are new."""
        seen, now = self._seen, signature(self._path)
        if now is None or now[0] == 0 or (now == seen and now[0] <= self._offset):
            return 0, b"", 0
        self._seen = now
        start, old = self._offset - len(self._last_bytes), len(self._last_bytes)
        data = _read(self._path, start, min(old + _CHUNK, max(0, now[0] - start)))
        grew = seen is None or (now[2] == seen[2] and now[0] > self._offset)
        if not grew or not data.startswith(self._last_bytes):
            start, old, data = 0, 0, _read(self._path, 0, min(_CHUNK, now[0]))
            self._first = 0
        self._offset, self._last_bytes = start + len(data), data[-self._overlap :]
        return start, data, len(data) - old

    def tail(self, count: int) -> bytes:
        """Return the last lines of what has been read, not counting blank ones."""
        size = _QUOTED_BYTES
        while True:
            start = max(self._first, self._offset - size)
            data = _read(self._path, start, self._offset - start)
            ends = [line.end() for line in _FILLED_LINE.finditer(data)]
            if len(ends) > count:
                return data[ends[-count - 1] :]
            if start == self._first:
                return data
            size *= 16


def last_lines(folder: Path, patterns: Sequence[str], starts: dict[str, int]) -> str:
    """Show how each file ends, leaving out what stood before its entry in `starts`."""
    shown = []
    for path in dict.fromkeys(expand(folder, patterns)):
        name = _name(path, folder)
        size = (signature(path) or (0,))[0]
        start = max(starts.get(name, 0), size - _QUOTED_BYTES)
        if size and (lines := _lines(_STACK_FRAME.sub(b"", _read(path, start, _QUOTED_BYTES)))):
            shown += [f"{name} ends with:", *lines[-_QUOTED_LINES:]]
    return "".join(f"\n{line}" for line in shown)


def _name(path: Path, folder: Path) -> str:
    """Name a file from a run's folder, or in full if it is on another drive."""
    return os.path.relpath(path, folder) if path.drive == folder.drive else str(path)


def _spellings(text: str) -> Iterator[bytes]:
    for encoding in _ENCODINGS:
        with contextlib.suppress(UnicodeEncodeError):
            yield text.encode(encoding)


def _read(path: Path, start: int, count: int) -> bytes:
    try:
        with system.open_to_follow(path) as file:
            file.seek(start)
            return file.read(count)
    except OSError:
        return b""


def _lines(data: bytes) -> list[str]:
    """Return the lines that hold something, indented, and safe to print on a terminal."""
    data = data.removeprefix(b"\xff\xfe").removeprefix(b"\xfe\xff").replace(b"\0", b"")
    lines = (_UNPRINTABLE.sub("", _decode(line)).strip() for line in data.splitlines())
    return [f"  {line[:_QUOTED_COLUMNS]}" for line in lines if line]


def _decode(line: bytes) -> str:
    try:
        return line.decode("utf-8")
    except UnicodeDecodeError:
        return line.decode("latin-1")


def _line_number(path: Path, at: int) -> str:
    """Return `:LINE` for an offset, unless counting would take long."""
    if at > 64 * _CHUNK:
        return ""
    pieces = (_read(path, start, min(_CHUNK, at - start)) for start in range(0, at, _CHUNK))
    line = 1 + sum(piece.count(b"\n") for piece in pieces)
    return f":{line}"
