"""What the first run of `init` wrote, and what that shows of the model's folder."""

import glob
import re
from collections.abc import Collection, Iterator
from pathlib import Path

from simcouple.cli.init.case import Case

_PRINTED = ("stdout.txt", "stderr.txt")


def made_in(folder: Path, case: Case, since: int) -> dict[str, int]:
    """Return the size of each file that the command wrote, largest first. A copy is older."""
    decks = {(folder / place).resolve() for place in case.decks.values()}
    found = {file: file.stat() for file in folder.rglob("*") if file.is_file()}
    sizes = {
        file.relative_to(folder).as_posix(): status.st_size
        for file, status in found.items()
        if status.st_size and status.st_mtime_ns >= since and file.resolve() not in decks
    }
    return dict(sorted(sizes.items(), key=lambda item: -item[1]))


def old_results(case: Case, made: Collection[str]) -> list[str]:
    """Return globs for the model's files that the command wrote again, or wrote a NAME_0 beside."""
    if not case.model:
        return []
    names = {x for name in made for x in (name, re.sub(r"_\d+(?=\.\w+$)", "", name))}
    files = (case.model / name for name in names.difference(_PRINTED))
    old = {file for file in files if file.is_file() and file not in case.decks}
    return sorted(_globs(case.model, old, case.model))


def _globs(folder: Path, old: set[Path], model: Path) -> Iterator[str]:
    """Name a folder of nothing but old results as a whole. It stays, unless it is a time step's."""
    for path in {folder / file.relative_to(folder).parts[0] for file in old}:
        name = glob.escape(path.relative_to(model).as_posix())
        if path in old:
            yield name
        elif all(file in old for file in path.rglob("*") if file.is_file()):
            yield name if path.name[0].isdigit() else f"{name}/*"
        else:
            yield from _globs(path, {file for file in old if file.is_relative_to(path)}, model)
