"""Reads a study file's TOML, however an editor saved it."""

import re
import tomllib
from pathlib import Path
from typing import Any

from simcouple.errors import StudyError, suggest
from simcouple.files.lines import read_text

MOST_BYTES = 2_000_000

_STRING_OR_COMMENT = re.compile(
    r"""'''.*?'''|\"\"\".*?\"\"\"|'[^'\n]*'|\#[^\n]*|"(?P<text>(?>[^"\\\n]|\\.)*+)"?""", re.DOTALL
)
_WINDOWS_PATH = re.compile(r"(?:[A-Za-z]:|\.\.?|\}\})\\\w|\w\\[\w\\ -]{1,200}\.\w{1,4}$")
_DELIBERATE_ESCAPE = re.compile(r"""\\\\|\\"|\\u[0-9A-Fa-f]{4}""")


def read_document(path: Path) -> dict[str, Any]:
    """Return a study file's tables, or raise `StudyError`."""
    if not path.is_file():
        beside = [str(file) for file in (path if path.is_dir() else path.parent).glob("*.toml")]
        raise StudyError(f"{path}: there is no such study file.{suggest(str(path), beside)}")
    try:
        if path.stat().st_size > MOST_BYTES:
            advice = 'Put long lists in a CSV file, as constants with { file = "data.csv" }.'
            raise StudyError(f"{path}: a study may have at most {MOST_BYTES:,} bytes. {advice}")
        text = re.sub(r"\r\n?", "\n", read_text(path))
    except OSError as error:
        raise StudyError(f"{path}: {error.strerror}.") from None
    except ValueError as error:
        raise StudyError(str(error)) from None
    if faults := _windows_paths(path, text):
        raise StudyError(*faults)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise StudyError(f"{path}: its lists or tables are nested too deeply.") from None
    except ValueError as error:
        raise StudyError(_explain(path, text, str(error))) from None


def _windows_paths(path: Path, text: str) -> list[str]:
    """Find paths in double quotes, where TOML refuses `\\U` but takes `\\t` for a tab."""
    faults = []
    for match in _STRING_OR_COMMENT.finditer(text):
        string = match["text"] or ""
        if "\\" in string and _WINDOWS_PATH.search(_DELIBERATE_ESCAPE.sub("_", string)):
            line = text.count("\n", 0, match.start()) + 1
            slashed = string.replace("\\", "/")
            faults.append(
                f"{path}:{line}: in double quotes, a backslash starts an escape. Write this "
                f"Windows path in single quotes, '{string:.200}', "
                f'or with forward slashes, "{slashed:.200}".'
            )
            if len(faults) == 20:
                break
    return faults


def _explain(path: Path, text: str, complaint: str) -> str:
    lines = text.split("\n")
    place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)", complaint)
    if place is None:
        return f"{path}: {complaint}."
    number = int(place[1] or len(lines))
    line, hint = lines[number - 1].strip(), ""
    if "\\" in line:
        hint = " Text with a backslash, such as a Windows path or a regex, goes in 'single quotes'."
    elif re.search("[“”‘’„]", line):
        hint = " It has typographic quotes; write straight ones."
    elif "\xa0" in lines[number - 1]:
        hint = " It has a no-break space; write a plain one."
    elif "Invalid value" in complaint or re.search(r"=\s*[\d.]+\s*[A-Za-z]+\s*(#|$)", line):
        hint = " Text goes in quotes, a number needs a digit on both sides of its point, and "
        hint += "true and false are in lower case."
    return (
        f"{path}:{number}: this is not TOML: {complaint[: place.start()]}, in: {line:.200}.{hint}"
    )
