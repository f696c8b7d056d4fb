"""A glance at a file's start, which tells its format."""

from pathlib import Path


def start_of(path: Path, size: int) -> bytes:
    """Return a file's first bytes. One that cannot be read has none: its parser will say why."""
    try:
        if not path.is_file():
            return b""
        with path.open("rb") as file:
            return file.read(size)
    except OSError:
        return b""
