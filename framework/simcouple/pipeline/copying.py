"""Brings the files of a stored stage run into the folder of a new run."""

import os
import shutil
from pathlib import Path

from simcouple.pipeline import folders

PARTIAL = ".partial"
"""Ends the name of a folder that is still being copied."""

_LONGEST_TEXT = 2**28


class _RootedError(Exception):
    """Something in the folder leads back to where it was made."""


_CANNOT_COPY = (
    FileNotFoundError,
    FileExistsError,
    PermissionError,
    shutil.SpecialFileError,
    _RootedError,
)


def copy_run(source: Path, target: Path, then: folders.Listing, results: Path, used: bool) -> bool:
    """Make a run's folder hold what another once held, and tell whether that could be done.

    `target` holds the new run's input. If a later stage is to work with the files, they are `used`,
    and none may lead it back to the old folder.
    """
    if folders.altered(source, then):
        return False
    folders.make_fresh(partial := target.with_name(target.name + PARTIAL))
    try:
        for name, (size, _) in then.items():
            if size == folders.FOLDER:
                (partial / name).mkdir()
            elif size == folders.LINK:
                (partial / name).symlink_to(_link(source, target, name, results, used))
            else:
                shutil.copy2(source / name, partial / name)
                if used and folders.contains(partial / name, source.relative_to(results.parent)):
                    _rename_within(partial / name, source, target, results)
        if folders.altered(source, then):  # Its own later stage may have been at work there.
            return False
        folders.remove(target)
        folders.patiently(lambda: partial.rename(target))
    except _CANNOT_COPY:
        return False
    finally:
        folders.remove(partial)
    return True


def _link(source: Path, target: Path, name: str, results: Path, used: bool) -> Path:
    """Return where a link is to lead in the new folder. The study may have been moved or copied."""
    if (target / name).is_symlink():
        return (target / name).readlink()
    old = Path(folders.read_link(source / name))
    if old.is_relative_to(source):
        return target / old.relative_to(source)
    elsewhere = old.is_absolute() and not old.is_relative_to(results.parent)
    in_a_copy = elsewhere and any((above / results.name).is_dir() for above in old.parents)
    if used and (in_a_copy or (elsewhere and not old.exists())):
        raise _RootedError
    return old


def _rename_within(file: Path, source: Path, target: Path, results: Path) -> None:
    """Replace the old folder's path in a text file. A binary one may have a checksum."""
    status = file.stat()
    if status.st_size > _LONGEST_TEXT or b"\0" in (text := file.read_bytes()):
        raise _RootedError
    text = text.replace(os.fsencode(source), os.fsencode(target))
    if os.fsencode(source.relative_to(results.parent)) in text:
        raise _RootedError
    file.write_bytes(text)
    os.utime(file, ns=(status.st_atime_ns, status.st_mtime_ns))
