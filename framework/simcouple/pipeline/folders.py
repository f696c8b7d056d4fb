"""Run folders on disk."""

import hashlib
import os
import shutil
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

NOWHERE = Path(os.devnull)
"""Nothing can be written or removed below it."""

_CHUNK = 1 << 20
FOLDER, LINK, _SPOILT = -1, -2, -3

Listing = Mapping[str, Sequence[int]]
"""The size and date of all that a folder holds, by path. Folders and links have no real size."""


def make_fresh(folder: Path) -> None:
    """Make an empty folder, in place of what an earlier try left there."""
    try:
        folder.mkdir(parents=True)
    except FileExistsError:
        remove(folder)
        folder.mkdir()


def remove(folder: Path) -> None:
    """Remove a folder if it is there, and as far as the system lets us."""
    shutil.rmtree(folder, ignore_errors=True)


def walk(folder: str | Path, above: str = "") -> Iterator[tuple[str, os.DirEntry[str]]]:
    """Yield all that is in a folder and below it, in order. Links are not followed."""
    with os.scandir(folder) as entries:
        ordered = sorted(entries, key=lambda entry: entry.name)
    for entry in ordered:
        yield above + entry.name, entry
        if entry.is_dir(follow_symlinks=False):
            yield from walk(entry.path, f"{above}{entry.name}/")


def content_hash(path: str, without: Sequence[bytes]) -> str:
    """Return the SHA-256 of a file, leaving out some texts."""
    digest = hashlib.sha256()
    with open(path, "rb", buffering=0) as file:  # noqa: PTH123
        while chunk := file.read(_CHUNK):
            for text in without:
                chunk = chunk.replace(text, b"")
            digest.update(chunk)
    return digest.hexdigest()


def listing(folder: Path) -> Listing | None:
    """Return what a folder holds now, or None if that cannot be told."""
    try:
        return {name: _entry(entry) for name, entry in walk(folder)}
    except OSError:
        return None


def _entry(entry: os.DirEntry[str]) -> list[int]:
    if entry.is_symlink():
        return [LINK, 0]
    if entry.is_dir():
        return [FOLDER, 0]
    status = entry.stat()
    return [status.st_size, status.st_mtime_ns]


def altered(folder: Path, then: Listing) -> list[str]:
    """Return what a folder once held, and has lost or holds in another form."""
    now = listing(folder) or {}
    dated = [name for name in then if name in now and then[name][0] >= 0]
    redated = {name for name in dated if now[name][1] != then[name][1]}
    if len(redated) == len(dated):  # The whole folder was copied without its dates.
        redated = set()
    return [n for n in then if n not in now or now[n][0] != then[n][0] or n in redated]


def spoiled(then: Listing, later: Listing) -> Listing:
    """Return a listing in which the files that a later stage changed can never match again."""
    changed = (name for name in then if list(later.get(name, then[name])) != list(then[name]))
    return {**then, **dict.fromkeys(changed, (_SPOILT, 0))}


def rewind(folder: Path, then: Listing) -> bool:
    """Remove what was added to a folder, and tell whether it now holds what it once held."""
    for name in sorted((listing(folder) or {}).keys() - then.keys(), reverse=True):
        path = folder / name
        remove(path) if path.is_dir() and not path.is_symlink() else path.unlink()
    return not altered(folder, then)
