"""The input interface `template`."""

import codecs
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path, PureWindowsPath
from typing import Any

from pydantic import Field, field_validator

from simcouple import Context, Manifest, Options, StudyError, UnavailableError, Values
from simcouple_plugins.inputs.template.copies import copy, link, matches
from simcouple_plugins.inputs.template.deck import Deck
from simcouple_plugins.inputs.template.library import Library
from simcouple_plugins.templating import Delimiters


class TemplateOptions(Options):
    """What to put in each run's folder."""

    files: dict[str, str] = Field(default_factory=dict)
    """Each file to write, with its Jinja template: `{ "deck.inp" = "deck.inp.j2" }`."""
    copied: tuple[str, ...] = Field(default=(), alias="copy")
    """Files, folders or globs to copy as they are, with their paths kept."""
    link: tuple[str, ...] = ()
    """Like `copy`, but linked: for large data that the simulator only reads."""
    delimiters: Delimiters = Delimiters()
    """Other marks for a deck that has braces of its own: `["<<", ">>"]` around values, or a table
    with pairs for `variable`, `block` and `comment`."""
    encoding: str | None = None
    """The templates' encoding, if it is none of UTF-8, UTF-16, UTF-32 and Latin-1."""

    @field_validator("files", mode="before")
    @classmethod
    def _join_dotted_keys(cls, files: Any) -> Any:
        return dict(_dotted(files)) if isinstance(files, Mapping) else files

    @field_validator("files")
    @classmethod
    def _stay_in_the_folder(cls, files: dict[str, str]) -> dict[str, str]:
        for name in files:
            path = PureWindowsPath(name)  # It knows both kinds of slash.
            if path.anchor or ".." in path.parts or not path.name or "\0" in name:
                raise ValueError(f'"{name}" must be the name of a file within the run\'s folder')
        return files

    @field_validator("delimiters", mode="before")
    @classmethod
    def _pair_is_for_values(cls, marks: Any) -> Any:
        return {"variable": marks} if isinstance(marks, list | tuple) else marks

    @field_validator("encoding")
    @classmethod
    def _is_known(cls, name: str | None) -> str | None:
        try:
            "".encode(name or "ascii")
        except LookupError:
            raise ValueError(f'"{name}" is no encoding. Write one such as "shift-jis"') from None
        return name and codecs.lookup(name).name


def _dotted(table: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Undo what TOML makes of `deck.inp = "..."` without quotes: a table within a table."""
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from ((f"{key}.{rest}", item) for rest, item in _dotted(value))
        else:
            yield key, value


class Template:
    """Writes the simulator's files from Jinja templates, and copies or links the rest."""

    Options = TemplateOptions

    def __init__(self, options: TemplateOptions, context: Context) -> None:
        library = Library(context, options.delimiters, options.encoding)
        sources = {name: library.add(name) for name in options.files.values()}
        faults = library.faults
        copies = _find("copy", options.copied, context.study_dir, faults)
        links = _find("link", options.link, context.study_dir, faults)
        if faults:
            raise StudyError(*dict.fromkeys(faults))
        self._decks = {
            Path(written): Deck(name, sources[name], library)
            for written, name in options.files.items()
        }
        # A glob may also match the deck that the template was made from.
        self._links = {to: file for to, file in links.items() if to not in self._decks}
        self._copies = {
            to: file for to, file in copies.items() if to not in self._decks and to not in links
        }
        self._subfolders = {to.parent for to in (*self._decks, *copies, *links)} - {Path()}
        templates = [source.path for source in library.sources.values()]
        files = dict.fromkeys([*templates, *self._copies.values(), *self._links.values()])
        preloaded = set(templates).difference(self._copies.values(), self._links.values())
        self.manifest = Manifest(
            uses=library.uses, gives=(), files=list(files), preloaded=preloaded
        )

    def write(self, values: Values, folder: Path) -> Values:
        """Put every file in the run's folder."""
        for subfolder in self._subfolders:
            (folder / subfolder).mkdir(parents=True, exist_ok=True)
        _bring(self._copies, folder, copy)
        _bring(self._links, folder, link)
        for name, deck in self._decks.items():
            _create(f"{folder}{os.sep}{name}", deck.render(values), deck.executable)
        return {}


def _find(
    key: str, patterns: Sequence[str], study_dir: Path, faults: list[str]
) -> dict[Path, Path]:
    found: dict[Path, Path] = {}
    for index, pattern in enumerate(patterns):
        try:
            for to, file in matches(pattern, study_dir).items():
                if found.setdefault(to, file) != file:
                    raise ValueError(f'"{file}" and "{found[to]}" would both be "{to}" in a run.')
        except (OSError, ValueError) as error:
            faults.append(f"{key}[{index}]: {error}")
    return found


def _bring(files: Mapping[Path, Path], folder: Path, how: Callable[[Path, Path], object]) -> None:
    for to, file in files.items():
        if not file.exists():
            raise UnavailableError(f'"{file}" is gone. Put it back, and run the study again.')
        (folder / to).unlink(missing_ok=True)
        how(file, folder / to)


def _create(path: str, content: bytes, executable: bool) -> None:
    """Write a new file, never through a link that an earlier input left under that name."""
    try:
        with open(path, "xb") as file:  # noqa: PTH123 - a Path would cost as much as the render.
            file.write(content)
    except FileExistsError:
        Path(path).unlink()
        Path(path).write_bytes(content)
    if executable:
        Path(path).chmod(Path(path).stat().st_mode | 0o100)
