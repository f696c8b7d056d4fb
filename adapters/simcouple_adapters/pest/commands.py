"""A control file's command lines, as a study's launchers."""

import os
import re
from collections.abc import Iterator
from pathlib import Path, PureWindowsPath
from typing import Any

from simcouple import StudyError
from simcouple_adapters.pest.control import ControlFile
from simcouple_adapters.pest.sections import Line, on_disk

_DISCARDED = re.compile(
    r"(?<!\s)(?:\s++[12&])?\s*+>>?\s*+(?:/dev/null|nul|&[12])(?![^\s>])", re.IGNORECASE
)
_STDIN = re.compile(r"""(?<!\s)\s*+<\s*+("[^"]+"|[^\s<>|&;]+)$""")
_NEEDS_SHELL = re.compile(
    r"""[<>|&;$`*?~%()\[\]]|^\w+=|\S["']\S|^(?i:cd|call|export|source|\.)\s"""
)
_JINJA_OPENING = re.compile(r"\{[{%#]")


def launchers(control: ControlFile) -> list[dict[str, Any]]:
    """Return a table `[[launcher]]` for each command line that a run needs."""
    lines = control.sections["model command line"]
    if not lines:
        raise StudyError(f'{control.path.name}: there is no "* model command line".')
    needed = lines[:1] if _are_alternatives(control) else lines
    return [_launcher(line, control.path.parent) for line in needed]


def command_notes(control: ControlFile) -> Iterator[str]:
    """Say how several command lines were understood, since PEST and PEST++ differ in that."""
    if (count := len(control.sections["model command line"])) < 2:
        return
    if _are_alternatives(control):
        yield "Only the first command line is run. By DERCOM, the others are for derivatives."
    else:
        yield f"The {count} command lines run in turn, as in PEST++. Classic PEST runs the first."


def _are_alternatives(control: ControlFile) -> bool:
    return any(x.command > 1 for x in control.parameters.values() if x.adjustable)


def _launcher(line: Line, folder: Path) -> dict[str, Any]:
    """Run a program directly where that does the same, so that it is looked for before any run."""
    plain, table = _DISCARDED.sub("", line.text).strip(), {}
    if stdin := _STDIN.search(plain):
        plain = plain[: stdin.start()]
        table["stdin"] = _escaped(_portable(stdin[1].strip('"'), folder))
    program, *arguments = Line(line.place, plain).words or [""]
    if _NEEDS_SHELL.search(plain) or not program:
        shell = ["cmd", "/c"] if "COMSPEC" in os.environ else ["sh", "-c"]
        return {"command": [*shell, _escaped(line.text)], "local_path": True}
    if plain == f'"{program}"' and " " in program and not os.path.lexists(on_disk(folder, program)):
        return _launcher(Line(line.place, program), folder)  # The whole line stood in quotes.
    words = [_portable(word, folder) for word in (program, *arguments)]
    return {"command": list(map(_escaped, words)), **table}


def _portable(word: str, folder: Path) -> str:
    """Return a word with forward slashes, if it is the path of one of the project's files."""
    path = on_disk(folder, word) if "\\" in word and not PureWindowsPath(word).anchor else None
    if path is None or not os.path.lexists(path):
        return word
    return "./" * word.startswith(".\\") + path.relative_to(folder).as_posix()


def _escaped(text: str) -> str:
    """Return the template that gives this text."""
    return _JINJA_OPENING.sub(lambda mark: f'{{{{ "{mark[0]}" }}}}', text)
