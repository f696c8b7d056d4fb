"""The input interface that fills PEST's template files."""

from collections.abc import Mapping
from pathlib import Path, PureWindowsPath
from typing import Literal

from pydantic import Field

import simcouple
from simcouple import (
    Context,
    Expression,
    ExpressionError,
    Manifest,
    SimulationError,
    StudyError,
    StudyFile,
    Values,
    suggest,
)
from simcouple_adapters.pest.loading import identifier, load
from simcouple_adapters.pest.template import Space, fit, parse

_LONGEST = {"single": 13, "double": 23}  # The characters that PEST gives a number, by PRECIS.


class PestTemplates:
    """Write a model's input files from PEST template files."""

    class Options(simcouple.Options):
        templates: dict[str, StudyFile] = Field(min_length=1)
        """Each input file to write in the run's folder, with its template file."""
        decimal_point: bool = True
        """If false, a number may lose its point, as under PEST's `nopoint`."""
        precision: Literal["single", "double"] | None = None
        """PEST's PRECIS: a number takes at most 13 or 23 characters of a wider space."""
        parameters: dict[str, str] = Field(default_factory=dict)
        """A formula to write for a parameter, in place of its value: `{ k = "2 * k + 1" }`."""

    def __init__(self, options: Options, context: Context) -> None:
        self._point, self._precision = options.decimal_point, options.precision
        files = options.templates
        self._parts = {_within_the_folder(n): load(f, parse, "templates") for n, f in files.items()}
        self._encodings = {name: _encoding(file) for name, file in files.items()}
        spaces = [(p, files[n].name) for n in files for p in self._parts[n] if isinstance(p, Space)]
        # PEST writes a parameter as the same text everywhere, so its narrowest space decides.
        by_width = sorted(spaces, key=lambda pair: -pair[0].width)
        self._narrowest = {s.name.lower(): (s.width, f"{file}:{s.line}") for s, file in by_width}
        spellings = {s.name.lower(): s.name for s, _ in spaces[::-1]}
        self._formulas = _formulas(options.parameters, spellings)
        plain = {key: name for key, name in spellings.items() if key not in self._formulas}
        self._names = _study_names(plain, context)
        uses = {name: f"templates: {self._narrowest[key][1]}" for key, name in self._names.items()}
        uses |= {name: f"parameters.{key}" for key, x in self._formulas.items() for name in x.names}
        read = list(files.values())
        self.manifest = Manifest(uses=uses, gives=(), files=read, preloaded=read)

    def write(self, values: Values, folder: Path) -> Values:
        texts = {key: self._text(key, values) for key in self._narrowest}
        for name, parts in self._parts.items():
            filled = (
                p if isinstance(p, str) else texts[p.name.lower()].rjust(p.width) for p in parts
            )
            file = folder / name
            file.parent.mkdir(parents=True, exist_ok=True)
            file.unlink(missing_ok=True)  # It may be a link to the user's own file.
            file.write_text("".join(filled), encoding=self._encodings[name], errors="replace")
        return {}

    def _text(self, key: str, values: Values) -> str:
        width, place = self._narrowest[key]
        name = self._names.get(key, key)
        try:
            value = self._formulas[key](values) if key in self._formulas else values[name]
            if not isinstance(value, int | float):
                raise ValueError(f"a space takes one number, not {value!r:.60}.")
            return fit(value, min(width, _LONGEST.get(self._precision or "", width)), self._point)
        except ValueError as error:
            raise SimulationError("input", f'{place}: "{name}": {error}') from None


def _formulas(given: Mapping[str, str], spellings: Mapping[str, str]) -> dict[str, Expression]:
    formulas = {}
    for name, text in given.items():
        if (key := name.lower()) not in spellings:
            raise StudyError(f"parameters.{name}: no template holds it.{suggest(key, spellings)}")
        try:
            formulas[key] = Expression(text)
        except ExpressionError as error:
            raise StudyError(f"parameters.{name}: {error}") from None
    return formulas


def _study_names(spellings: Mapping[str, str], context: Context) -> dict[str, str]:
    """Return the study's name for each parameter. PEST ignores the case of letters."""
    variables = dict.fromkeys(variable.name for variable in context.variables)
    by_lower_case = {name.lower(): name for name in variables}
    keys: dict[str, str] = {}
    for key, spelling in spellings.items():
        name = identifier(spelling)
        name = name if name in variables else by_lower_case.get(name.lower(), name)
        if keys.setdefault(name, key) != key:
            raise StudyError(f'templates: "{spelling}" and another parameter are both "{name}".')
    return {key: name for name, key in keys.items()}


def _within_the_folder(name: str) -> str:
    path = PureWindowsPath(name)  # It knows both kinds of slash.
    if path.anchor or ".." in path.parts or not path.name:
        raise StudyError(
            f'templates: "{name}" must be the name of a file within the run\'s folder.'
        )
    return name


def _encoding(path: Path) -> str:
    """Keep a one-byte encoding, so that no column moves."""
    data = path.read_bytes()
    is_unicode = b"\0" in data or data.decode("utf-8", "ignore").encode("utf-8") == data
    return "utf-8" if is_unicode else "cp1252"
