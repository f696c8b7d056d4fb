"""The files of run folders, and no others."""

import itertools
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from simcouple.files.encodings import decoder, wide_encoding
from simcouple.problem.evaluation import Evaluation

_MOST_FILES = 500
_END_BYTES = 100_000  # Of a long file, this much of the start and of the end is shown.


def run_folder(results: Path | None, evaluation: Evaluation) -> Path | None:
    """Return an evaluation's folder, if it was kept and is no link to somewhere else."""
    folder = _within_runs(results, evaluation.folder) if evaluation.folder else None
    return folder if folder and folder.is_dir() else None


def confined(results: Path | None, name: str) -> Path | None:
    """Return the regular file that a name leads to, unless it or a link leaves the run folders."""
    file = _within_runs(results, name)
    return file if file and file.is_file() else None


def listing(results: Path | None, evaluation: Evaluation) -> tuple[list[dict[str, Any]], str]:
    """Return the names in a run's folder, and a note if there are more.

    Those that are not served have no size.
    """
    folder, found = run_folder(results, evaluation), []
    names = _names(folder) if folder else iter(())
    for name in itertools.islice(names, _MOST_FILES):
        file = confined(results, f"{evaluation.folder}/{name}")
        found.append({"name": name, "size": file and file.stat().st_size})
    return found, f"Only its first {_MOST_FILES} files are listed." if any(names) else ""


def excerpt(file: Path) -> str:
    """Return a file's text in whatever encoding it has, without the middle if it is long."""
    with file.open("rb") as opened:
        head = opened.read(2 * _END_BYTES)
        encoding, size = wide_encoding(head), opened.seek(0, os.SEEK_END)
        if len(head) < 2 * _END_BYTES or size == len(head):
            return decoded(head, encoding)
        tail_start = opened.seek((size - _END_BYTES) // 4 * 4)  # Between two wide characters.
        tail = opened.read(2 * _END_BYTES)
    gap = f"\n\n[… {tail_start - _END_BYTES:,} bytes are left out …]\n\n"
    return decoded(head[:_END_BYTES], encoding) + gap + decoded(tail, encoding)


def decoded(data: bytes, encoding: str | None) -> str:
    """Return bytes as text, in their wide encoding if they have one."""
    text = data.decode(encoding, "replace") if encoding else decoder(None)(data, True)
    return text.removeprefix("\ufeff")


def _within_runs(results: Path | None, name: str) -> Path | None:
    """Keep the database out too: closing a second handle on it would drop SQLite's locks."""
    if results is None or Path(name).anchor:  # Windows would contact the host of a UNC path.
        return None
    try:
        path = (results / name).resolve(strict=True)
    except (OSError, ValueError, RuntimeError):  # Missing, a NUL in the name, a loop of links.
        return None
    return path if path.is_relative_to(results.resolve() / "runs") else None


def _names(folder: Path) -> Iterator[str]:
    for parent, folders, files in os.walk(folder):
        folders.sort()
        for file in sorted(files):
            name = Path(parent, file).relative_to(folder).as_posix()
            yield name.encode(errors="replace").decode()
