"""Template and instruction files as parts of a study."""

import keyword
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from simcouple import StudyError, read_lines

Parsed = TypeVar("Parsed")


def load(path: Path, parse: Callable[[Sequence[str]], Parsed], option: str) -> Parsed:
    """Parse a file, or raise a `StudyError` with its option, name and line."""
    try:
        lines = [line for _, line in read_lines(path)]
    except ValueError as error:
        raise StudyError(f"{option}: {error}") from None
    try:
        return parse(lines)
    except ValueError as error:
        raise StudyError(f"{option}: {path.name}:{error}") from None


def identifier(name: str) -> str:
    """Return a PEST name as a study can write it: `hk.1` as `hk_1`, and `3a` as `n3a`."""
    word = re.sub(r"[^A-Za-z0-9_]", "_", name)
    if keyword.iskeyword(word):
        return f"{word}_"
    return word if word[0].isalpha() else f"n{word}"
