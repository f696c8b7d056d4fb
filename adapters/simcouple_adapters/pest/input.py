"""The input interface that fills PEST's template files."""

from collections.abc import Mapping
from pathlib import Path, PureWindowsPath

from pydantic import Field

import simcouple
from simcouple import Context, Manifest, SimulationError, StudyError, StudyFile, Values
from simcouple_adapters.pest.loading import identifier, load
from simcouple_adapters.pest.template import Space, fit, parse


class PestTemplates:
    """Write a model's input files from PEST template files."""

    class Options(simcouple.Options):
        templates: dict[str, StudyFile] = Field(min_length=1)
        """Each input file to write in the run's folder, with its template file."""
        decimal_point: bool = True
        """If false, a number may lose its point, as under PEST's `nopoint`."""

    def __init__(self, options: Options, context: Context) -> None:
        self._point = options.decimal_point
        files = options.templates
        self._parts = {_within_the_folder(n): load(f, parse, "templates") for n, f in files.items()}
        self._encodings = {name: _encoding(file) for name, file in files.items()}
        spaces = [(p, files[n].name) for n in files for p in self._parts[n] if isinstance(p, Space)]
        # PEST writes a parameter as the same text everywhere, so its narrowest space decides.
        by_width = sorted(spaces, key=lambda pair: -pair[0].width)
        self._narrowest = {s.name.lower(): (s.width, f"{file}:{s.line}") for s, file in by_width}
        self._names = _study_names({s.name.lower(): s.name for s, _ in spaces[::-1]}, context)
        uses = {self._names[key]: f"templates: {at}" for key, (_, at) in self._narrowest.items()}
        read = list(files.values())
        self.manifest = Manifest(uses=uses, gives=(), files=read, preloaded=read)

    def write(self, values: Values, folder: Path) -> Values:
        texts = {key: self._text(key, values[name]) for key, name in self._names.items()}
        for name, parts in self._parts.items():
            filled = (
                p if isinstance(p, str) else texts[p.name.lower()].rjust(p.width) for p in parts
            )
            file = folder / name
            file.parent.mkdir(parents=True, exist_ok=True)
            file.unlink(missing_ok=True)  # It may be a link to the user's own file.
            file.write_text("".join(filled), encoding=self._encodings[name], errors="replace")
        return {}

    def _text(self, key: str, value: object) -> str:
        width, place = self._narrowest[key]
        try:
            if not isinstance(value, int | float):
                raise ValueError(f"a space takes one number, not {value!r:.60}.")
            return fit(value, width, self._point)
        except ValueError as error:
            raise SimulationError("input", f'{place}: "{self._names[key]}": {error}') from None


def _study_names(spellings: Mapping[str, str], context: Context) -> dict[str, str]:
    """Return the study's name for each parameter. PEST ignores the case of letters."""
    variables = [variable.name for variable in context.variables]
    by_lower_case = {name.lower(): name for name in variables}
    names: dict[str, str] = {}
    for key, spelling in spellings.items():
        name = identifier(spelling)
        name = name if name in variables else by_lower_case.get(name.lower(), name)
        if name in names.values():
            raise StudyError(f'templates: "{spelling}" and another parameter are both "{name}".')
        names[key] = name
    return names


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
