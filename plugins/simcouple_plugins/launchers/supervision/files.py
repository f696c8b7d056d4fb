"""Notices changes to a run's files, and removes them whatever their permissions."""

import contextlib
import os
import shutil
import stat
from pathlib import Path

Signature = tuple[int, int, int]


def signature(path: Path | str) -> Signature | None:
    """Return what changes when a file is written: its size first. None if there is no file."""
    try:
        status = os.stat(path)  # noqa: PTH116
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns, status.st_ino


def signatures_below(folder: Path) -> dict[Path, Signature | None]:
    """Return the signature of everything in a folder and below it."""
    paths = (
        Path(place, name) for place, folders, files in os.walk(folder) for name in folders + files
    )
    return {path: signature(path) for path in paths}


def remove(path: str | Path) -> None:
    """Remove a file or a folder if it is there, also a read-only one. No link is followed."""
    with contextlib.suppress(FileNotFoundError, NotADirectoryError):
        if stat.S_ISDIR(os.lstat(path).st_mode):
            shutil.rmtree(path, ignore_errors=True)
            if os.path.lexists(path):
                _unprotect(path)
                shutil.rmtree(path)
            return
        try:
            Path(path).unlink()
        except PermissionError:
            _unprotect(path)
            Path(path).unlink()


def _unprotect(path: str | Path) -> None:
    """Allow the removal of all that a program has made read-only."""
    with contextlib.suppress(OSError):
        status = os.lstat(path)
        if getattr(status, "st_reparse_tag", 0):  # A junction of Windows passes for a folder.
            return
        is_folder = stat.S_ISDIR(status.st_mode)
        if is_folder or (stat.S_ISREG(status.st_mode) and status.st_nlink == 1):
            os.chmod(path, stat.S_IRWXU)  # noqa: PTH101
        for entry in list(os.scandir(path)) if is_folder else ():
            _unprotect(entry.path)
