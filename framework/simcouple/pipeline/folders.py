"""Run folders on disk."""

import hashlib
import mmap
import os
import shutil
import stat
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from simcouple.errors import UnavailableError

NOWHERE = Path(os.devnull)
"""Nothing can be written or removed below it."""

_CHUNK = 1 << 20
# On Windows a virus scanner holds a new file for a moment, and so does a process that is ending.
_WAITS = (0.01, 0.05, 0.2, 0.75)
_IN_USE = (5, 32, 145)  # Windows' "access denied", "sharing violation" and "not empty".
FOLDER, LINK, _SPOILT = -1, -2, -3

Listing = Mapping[str, Sequence[int]]
"""The size and date of all that a folder holds, by path. Folders and links have no real size."""


def make_fresh(folder: Path) -> None:
    """Make an empty folder, in place of what an earlier try left there."""
    try:
        folder.mkdir(parents=True)
    except FileExistsError:
        remove(folder)
        folder.mkdir(exist_ok=True)  # Windows keeps a folder in which a terminal is open.
        if left := [name for name, _ in walk(folder)]:
            raise UnavailableError(
                f'"{folder / left[-1]}" cannot be removed. Close any program that has it open, '
                "and run the same command to go on."
            ) from None


def remove(folder: Path) -> None:
    """Remove a folder if it is there, and as far as the system lets us."""
    with suppress(OSError):
        if stat.S_ISDIR(folder.lstat().st_mode):
            patiently(lambda: _remove(folder))
    shutil.rmtree(folder, ignore_errors=True)


def patiently(act: Callable[[], object]) -> None:
    """Remove or rename something, and wait a second for others to close it."""
    for seconds in _WAITS:
        try:
            act()
            return
        except OSError as error:
            if getattr(error, "winerror", None) not in _IN_USE:
                raise
        time.sleep(seconds)
    act()


def _remove(path: Path) -> None:
    """Remove a file or a folder, also if a program has made it read-only."""
    is_folder = stat.S_ISDIR(path.lstat().st_mode)
    delete = shutil.rmtree if is_folder else os.unlink
    try:
        delete(path)
    except PermissionError:
        _unprotect(path)
        delete(path)


def _unprotect(path: Path) -> None:
    """No link is followed, and a file with a second name may be the user's own."""
    status = path.lstat()
    if getattr(status, "st_reparse_tag", 0):  # A junction passes for a folder.
        return
    if stat.S_ISDIR(status.st_mode):
        path.chmod(stat.S_IRWXU)
        for child in path.iterdir():
            _unprotect(child)
    elif stat.S_ISREG(status.st_mode) and status.st_nlink == 1:
        path.chmod(stat.S_IRWXU)


def walk(folder: str | Path, above: str = "") -> Iterator[tuple[str, os.DirEntry[str]]]:
    """Yield all that is in a folder and below it, in order. Links are not followed."""
    with os.scandir(folder) as entries:
        ordered = sorted(entries, key=lambda entry: entry.name)
    for entry in ordered:
        yield above + entry.name, entry
        if entry.is_dir(follow_symlinks=False):
            yield from walk(entry.path, f"{above}{entry.name}/")


def read_link(link: str | Path) -> str:
    r"""Return where a link leads, without the \\?\ that Windows puts before a full path."""
    target = os.readlink(link)  # noqa: PTH115
    return target.replace("\\\\?\\UNC\\", "\\\\", 1).removeprefix("\\\\?\\")


def content_hash(path: str, without: Sequence[bytes]) -> str:
    """Return the SHA-256 of a file, leaving out some texts."""
    digest = hashlib.sha256()
    with open(path, "rb", buffering=0) as file:  # noqa: PTH123
        while chunk := file.read(_CHUNK):
            for text in without:
                chunk = chunk.replace(text, b"")
            digest.update(chunk)
    return digest.hexdigest()


def contains(file: Path, *paths: str | Path) -> bool:
    """Tell whether any of these paths is written in a file, however large that is."""
    if not file.stat().st_size:
        return False
    with file.open("rb") as opened, mmap.mmap(opened.fileno(), 0, access=mmap.ACCESS_READ) as view:
        return any(view.find(os.fsencode(path)) >= 0 for path in set(paths))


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
    status = os.stat(entry.path)  # noqa: PTH116 - on Windows, the entry's own may be out of date.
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
        try:
            patiently(partial(_remove, folder / name))
        except OSError:
            return False
    return not altered(folder, then)
