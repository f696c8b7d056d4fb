"""A control file's sections, and the external files that stand in for some of them.

The layout follows chapter 4 of the PEST++ Users Manual (White et al.).
"""

import csv
import os
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from simcouple import StudyError, parse_number, read_lines, suggest

MOST_LINES = 250_000

_WORD = re.compile(r""""([^"]*)"|'([^']*)'|(\S+)""")
_UP_TO_COMMENT = re.compile(r"""(?>"[^"]*"|'[^']*'|[^#]|(?<=\S)#)*+""")
_OPTION = re.compile(r"\b(\w++)\s*+\(([^()]*)\)")
_FILL_FIELDS = " Put a word in empty fields, and after the file's name: missing_values WORD"
_KEY_COLUMNS = {
    "parameter data": "parnme",
    "observation data": "obsnme",
    "prior information": "pilbl",
    "model input": "pest_file",
    "model output": "pest_file",
}
_ALIASES = {
    "parameter data": {
        "name": "parnme",
        "transform": "partrans",
        "value": "parval1",
        "lower_bound": "parlbnd",
        "upper_bound": "parubnd",
    },
    "observation data": {"name": "obsnme", "value": "obsval", "group": "obgnme"},
}


@dataclass(frozen=True)
class Line:
    """A line without its comment, and its file and number."""

    place: str
    text: str

    @property
    def words(self) -> list[str]:
        """Its words, of which one in quotes may hold blanks."""
        return [a or b or c for a, b, c in _WORD.findall(self.text)]

    def row(self, columns: str) -> "Row":
        """Give its words these names."""
        return Row(self.place, dict(zip(columns.split(), self.words, strict=False)))


@dataclass(frozen=True)
class Row:
    """One parameter, observation or the like, with its fields under PEST's names for them."""

    place: str
    fields: Mapping[str, str]

    def text(self, key: str) -> str:
        """Return a field that must be there."""
        if not self.fields.get(key):
            raise StudyError(f"{self.place}: {key.upper()} is missing.")
        return self.fields[key]

    def name(self, key: str) -> str:
        """Return a name in lower case, since PEST ignores the case of letters."""
        return self.text(key).lower()

    def number(self, key: str, default: float | None = None) -> float:
        """Return a field that is a number."""
        if default is not None and not self.fields.get(key):
            return default
        text = self.text(key)
        try:
            return float(parse_number(text))
        except ValueError:
            fault = f'{key.upper()} is "{text:.60}", and not a number such as 1250.5 or 1.25e3'
            raise StudyError(f"{self.place}: {fault}.") from None


class Sections:
    """The lines under each heading of a control file, and its keywords and `++` options."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.lines: dict[str, list[Line]] = {}
        self.options: dict[str, str] = {}
        lines = filter(lambda line: line.text, map(_without_comment, _lines(path)))
        if not next(lines, Line("", "")).text.lower().startswith("pcf"):
            raise StudyError(f'{path.name}:1: a PEST control file starts with "pcf".')
        section: list[Line] | None = None
        for line in lines:
            if line.text.startswith("++"):
                self.options |= {k.lower(): _bare(v) for k, v in _OPTION.findall(line.text)}
            elif line.text.startswith("*"):
                section = self._begin(line)
            elif section is None:
                raise StudyError(f'{line.place}: a heading such as "* control data" comes first.')
            else:
                section.append(line)
        for line in self["control data keyword"]:
            key, *value = line.text.split(maxsplit=1)
            self.options[key.lower()] = _bare("".join(value))

    def __getitem__(self, heading: str) -> list[Line]:
        return self.lines.get(heading, [])

    def rows(self, heading: str, columns: str) -> list[Row]:
        """Return a section's lines, with these names for their words, and its external rows."""
        return [*(line.row(columns) for line in self[heading]), *self.external(heading)]

    def external(self, heading: str) -> Iterator[Row]:
        """Yield the rows of the files that stand in for a section."""
        for line in self[f"{heading} external"]:
            name, *words = line.words
            options = {k.lower(): v for k, v in zip(words[::2], words[1::2], strict=False)}
            path = existing(self.path.parent, name, line.place)
            yield from _external_rows(path, options, heading)

    def _begin(self, line: Line) -> list[Line]:
        heading = " ".join(line.text[1:].lower().replace("regulariz", "regularis").split())
        if heading in self.lines:
            raise StudyError(f'{line.place}: the section "* {heading}" stands twice.')
        return self.lines.setdefault(heading, [])


def on_disk(folder: Path, name: str) -> Path:
    """Return the path that Windows would take a name for, whatever its slashes and its case."""
    path = folder
    for part in Path(name.replace("\\", "/")).parts:
        if not os.path.lexists(path / part):
            alike = [other for other in _names_in(path) if other.lower() == part.lower()]
            part = alike[0] if len(alike) == 1 else part
        path /= part
    return path


def existing(folder: Path, name: str, place: str) -> Path:
    """Return a file that a control file names, and that must be there."""
    path = on_disk(folder, name)
    if not (os.path.lexists(path) and path.is_file()):  # pathlib fails on a name that is too long.
        hint = suggest(PureWindowsPath(name).name, _names_in(path.parent))
        raise StudyError(f'{place}: there is no file "{name:.200}".{hint}')
    return path


def _names_in(folder: Path) -> list[str]:
    try:
        return [path.name for path in folder.iterdir()]
    except (OSError, ValueError):
        return []


def _lines(path: Path) -> Iterator[Line]:
    try:
        for number, text in read_lines(path):
            if number > MOST_LINES:
                raise ValueError(f"{path.name}: the file may have at most {MOST_LINES:,} lines.")
            yield Line(f"{path.name}:{number}", text)
    except ValueError as error:
        raise StudyError(str(error)) from None


def _without_comment(line: Line) -> Line:
    match = _UP_TO_COMMENT.match(line.text) if "#" in line.text else None
    return Line(line.place, (match[0] if match else line.text).strip())


def _bare(value: str) -> str:
    return value.strip().strip("\"'")


def _external_rows(path: Path, options: Mapping[str, str], heading: str) -> Iterator[Row]:
    missing = {options.get("missing_value"), options.get("missing_values")}
    separator, header = options.get("sep", "").lower(), list[str]()
    for line in _lines(path):
        if line.text.lstrip().startswith("#") or not line.text.strip(",; \t"):
            continue
        separator = separator or max(",;\t", key=line.text.count)
        if not any(cells := _cells(line, separator)):
            continue
        if not header:
            header = _header(line, cells, heading)
        elif len(cells) < len(header) or any(cells[len(header) :]):
            counts = f"the line has {len(cells)} fields, and the header {len(header)}"
            advice = _FILL_FIELDS if separator == "w" else ""
            raise StudyError(f"{line.place}: {counts}.{advice}")
        else:
            pairs = zip(header, cells, strict=False)
            yield Row(line.place, {key: cell for key, cell in pairs if cell not in missing})


def _header(line: Line, cells: Sequence[str], heading: str) -> list[str]:
    """Return PEST's names for the columns of an external file."""
    written = [cell.lower() for cell in cells]
    aliases = {alias: x for alias, x in _ALIASES.get(heading, {}).items() if x not in written}
    header = [aliases.get(cell, cell) for cell in written]
    if twice := [name for name, count in Counter(header).items() if name and count > 1]:
        raise StudyError(f'{line.place}: two columns are called "{twice[0]:.60}".')
    if (key := _KEY_COLUMNS.get(heading)) and key not in header:
        raise StudyError(
            f'{line.place}: the first line must name the columns, with "{key}" among them. If '
            "blanks separate them, write after the file's name in the control file: sep w"
        )
    return header


def _cells(line: Line, separator: str) -> Sequence[str]:
    if separator == "w":
        return line.words
    try:
        cells = next(csv.reader([line.text], delimiter=separator, skipinitialspace=True), [])
    except (csv.Error, TypeError, ValueError) as error:
        raise StudyError(f"{line.place}: the line cannot be split into fields: {error}.") from None
    return [cell.strip() for cell in cells]
