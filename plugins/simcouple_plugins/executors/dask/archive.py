"""Files on their way between machines."""

import os
import stat
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

MOST_BYTES = 1_000_000_000
"""The most that one archive may hold, since it passes through the memory of the scheduler."""


@dataclass(frozen=True)
class Archive:
    """What a folder holds, by path."""

    files: tuple[tuple[str, int, int, bytes], ...] = ()
    """Each with its permissions, its date and its compressed content."""
    folders: tuple[str, ...] = ()
    links: tuple[tuple[str, str], ...] = ()
    """Each with its target, relative to the study's folder."""
    left_out: tuple[str, ...] = ()
    """The files that did not fit within `MOST_BYTES`, which are the largest."""
    portable: bool = True
    """Nothing was left out, and no file holds the path of the folder that was packed."""

    @classmethod
    def pack(cls, folder: Path, files: Iterable[Path]) -> "Archive":
        """Pack these files of a folder."""
        packed, left_out, room, named = [], [], MOST_BYTES, False
        for size, file in sorted((file.stat().st_size, file) for file in set(files)):
            name = file.relative_to(folder).as_posix()
            if (room := room - size) < 0:
                left_out.append(name)
                continue
            status, content = file.stat(), file.read_bytes()
            named |= bytes(folder) in content
            mode = stat.S_IMODE(status.st_mode) & 0o777
            packed.append((name, mode, status.st_mtime_ns, zlib.compress(content, level=1)))
        return cls(tuple(packed), left_out=tuple(left_out), portable=not (named or left_out))

    @classmethod
    def of_study(cls, folder: Path, named: Sequence[Path]) -> "Archive":
        """Pack what a study names. A link to another place in its folder stays one."""
        targets = {path: Path(os.path.realpath(path)) for path in named if path.is_symlink()}
        links = {path: to for path, to in targets.items() if to.is_relative_to(folder)}
        real = [links.get(path, path) for path in named]
        return replace(
            cls.pack(folder, [file for path in real for file in files_below(path)]),
            folders=tuple(path.relative_to(folder).as_posix() for path in real if path.is_dir()),
            links=tuple(
                (path.relative_to(folder).as_posix(), to.relative_to(folder).as_posix())
                for path, to in links.items()
            ),
        )

    @classmethod
    def of_run(cls, folder: Path, study_dir: Path) -> "Archive":
        """Pack a run's folder, with its links to the study's files."""
        whole, below = cls.pack(folder, files_below(folder)), list(_below(folder))
        targets = {path: path.readlink() for path in below if path.is_symlink()}
        links = {
            path.relative_to(folder).as_posix(): target.relative_to(study_dir).as_posix()
            for path, target in targets.items()
            if target.is_relative_to(study_dir) and not target.is_relative_to(folder)
        }
        folders = (
            p.relative_to(folder).as_posix() for p in below if p.is_dir() and p not in targets
        )
        portable = whole.portable and len(links) == len(targets)
        return cls(whole.files, tuple(folders), tuple(links.items()), whole.left_out, portable)

    def unpack(self, folder: Path, study_dir: Path) -> None:
        """Write the files into a folder, and nowhere else."""
        folder.mkdir(parents=True, exist_ok=True)
        for name in self.folders:
            if _clear_place(folder, name):
                (folder / name).mkdir(exist_ok=True)
        for name, mode, modified, content in self.files:
            if file := _clear_place(folder, name):
                file.write_bytes(zlib.decompress(content))
                file.chmod(mode)
                os.utime(file, ns=(modified, modified))
        for name, target in self.links:
            if not (folder / name).exists() and (link := _clear_place(folder, name)):
                link.symlink_to(study_dir / target)


def _clear_place(folder: Path, name: str) -> Path | None:
    """Return the place for an entry, with any file there removed; or None if it lies outside."""
    path = folder / name
    if not path.parent.resolve().is_relative_to(folder.resolve()) or path.name == "..":
        return None
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.is_symlink() or not path.is_dir():
        path.unlink(missing_ok=True)  # It may be a link to the user's data.
    return path


def files_below(path: Path) -> list[Path]:
    """Return a file itself, or the files in a folder. Links there are not followed."""
    if not path.is_dir():
        return [path] if path.is_file() else []
    return [file for file in _below(path) if file.is_file() and not file.is_symlink()]


def _below(folder: Path) -> Iterator[Path]:
    for above, folders, files in os.walk(folder):
        yield from (Path(above, name) for name in folders + files)
