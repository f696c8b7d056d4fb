"""Which version of each of a study's files is there now."""

import hashlib
import os
import stat
import threading
import time
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple

Versions = Mapping[str, str]
"""The SHA-256 of each file, under its key: its path, from the study's folder if it lies within."""

Tear = Literal["made", "changed", "touched"]
"""What befell a file during a run. A touched one has its old content again, or still."""

ABSENT = ""
EMPTY = hashlib.sha256().hexdigest()

_LARGE = 2**20
# A file's dates advance in steps, of two seconds on FAT, so a quick second edit may not show.
_SETTLED_NS = 2 * 10**9


class Stamp(NamedTuple):
    """What changes when a file is written or replaced."""

    size: int
    modified: int
    changed: int
    """Also when it is only renamed, or given other permissions."""


def stamp_of(path: str) -> Stamp | None:
    """Return a regular file's stamp, or None if there is none."""
    try:
        status = os.stat(path)  # noqa: PTH116 - each run does this, and a Path would double its cost.
    except (OSError, ValueError):
        return None
    regular = stat.S_ISREG(status.st_mode)
    return Stamp(status.st_size, status.st_mtime_ns, status.st_ctime_ns) if regular else None


def files_below(paths: Iterable[Path]) -> Iterator[Path]:
    """Yield the paths, with the files in a folder in place of the folder."""
    for path in paths:
        yield from filter(Path.is_file, sorted(path.rglob("*"))) if path.is_dir() else [path]


class FileVersions:
    """Hashes a file again only when its stamp has changed. Any thread may call it."""

    def __init__(self, study_dir: Path) -> None:
        self._inside = os.path.join(study_dir, "")  # noqa: PTH118
        self._known: dict[str, tuple[Stamp, str]] = {}
        self._hashing = threading.Lock()

    def key(self, path: str | Path) -> str:
        """Name a file in a way that moving the study's folder does not change."""
        return os.fspath(path).removeprefix(self._inside).replace(os.sep, "/")

    def path(self, key: str) -> str:
        """Return where the file of a key is."""
        return os.path.join(self._inside, key)  # noqa: PTH118

    def version(self, key: str) -> str:
        """Return the hash of a file, or `ABSENT`."""
        return self.look(key)[1]

    def look(self, key: str) -> tuple[Stamp | None, str]:
        """Return a file's stamp and its hash."""
        if (stamp := stamp_of(self.path(key))) is None:
            return None, ABSENT
        if (known := self._known.get(key)) and known[0] == stamp:
            return known
        with self._hashing:
            if (known := self._known.get(key)) and known[0] == stamp:
                return known
            settled = time.time_ns() - stamp.modified > _SETTLED_NS
            found = stamp, _hash(self.path(key), stamp)
            if settled or stamp.size >= _LARGE:
                self._known[key] = found
            return found

    def tear(self, key: str, stamp: Stamp | None, version: str, since: float) -> Tear | None:
        """Tell what has befallen a file that had this stamp and version at that time."""
        now, content = self.look(key)
        if content == version:
            return "touched" if now and stamp and now.modified != stamp.modified else None
        written_since = now and now.modified > since * 1e9 - _SETTLED_NS
        return "made" if version in (ABSENT, EMPTY) and written_since else "changed"

    def is_copy(self, path: str, files: Versions, since: float) -> bool:
        """Tell whether a file is one of these, or a copy with its date, as it was at that time.

        If the time is not known, and so 0, it must have the same name too.
        """
        own = stamp_of(path) if files else None
        if own is None or (since and since * 1e9 <= own.modified <= time.time_ns() + _SETTLED_NS):
            return False
        ending = "" if since else "/" + os.path.basename(path)  # noqa: PTH119
        looks = ((*self.look(key), files[key]) for key in files if f"/{key}".endswith(ending))
        return any(stamp and stamp[:2] == own[:2] and now == then for stamp, now, then in looks)

    def of_large_files(self) -> dict[str, Any]:
        """Return what is worth remembering for a later call, as JSON data."""
        return {key: known for key, known in self._known.items() if known[0].size >= _LARGE}

    def recall(self, remembered: Mapping[str, Any] | None) -> None:
        """Take what `of_large_files` gave."""
        for key, (stamp, version) in (remembered or {}).items():
            self._known.setdefault(key, (Stamp(*stamp), version))


def _hash(path: str, stamp: Stamp) -> str:
    try:
        with open(path, "rb") as content:  # noqa: PTH123
            return hashlib.file_digest(content, "sha256").hexdigest()
    except FileNotFoundError:
        return ABSENT
    except PermissionError:  # A program may be run by those who may not read it.
        return f"{stamp.size} bytes at {stamp.modified}"
