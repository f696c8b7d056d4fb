"""The options of the input interface `template`."""

import codecs
from collections.abc import Iterator, Mapping
from pathlib import PureWindowsPath
from typing import Annotated, Any

from pydantic import Field, field_validator

from simcouple import Options
from simcouple_plugins.templating import Delimiters


class TemplateOptions(Options):
    """What to put in each run's folder."""

    files: dict[str, str] = Field(default_factory=dict)
    """Each file to write, with its Jinja template: `{ "deck.inp" = "deck.inp.j2" }`."""
    folder: Annotated[str, Field(min_length=1)] | None = None
    """A model's folder, whose content is copied to the top of each run's, under the templates."""
    exclude: tuple[str, ...] = ()
    """Files, folders or globs within `folder` that no run gets, such as old results."""
    copied: tuple[str, ...] = Field(default=(), alias="copy")
    """Files, folders or globs to copy as they are, with their paths kept."""
    link: tuple[str, ...] = ()
    """Like `copy`, but linked: for large data that the simulator only reads."""
    delimiters: Delimiters = Delimiters()
    """Other marks for a deck that has braces of its own: `["<<", ">>"]` around values, or a table
    with pairs for `variable`, `block` and `comment`."""
    encoding: str | None = None
    """The templates' encoding, if it is none of UTF-8, UTF-16, UTF-32 and Latin-1."""
    max_line_length: Annotated[int, Field(ge=1)] | None = None
    """The columns that the simulator reads, such as 80. A longer line fails the run."""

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
