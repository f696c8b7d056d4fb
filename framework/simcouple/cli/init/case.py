"""What `init` is given, as the input and the launchers of a study."""

import itertools
import os
import re
import shlex
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from simcouple.errors import StudyError, suggest
from simcouple.files.encodings import wide_encoding

_JINJA_OPENING = re.compile(r"\{[{%#]")
_SHELL_WORDS = ("<", ">", ">>", "2>", "2>&1", "|", "||", ";")
_ASSIGNMENT = re.compile(r"[A-Za-z_]\w*=.*", re.DOTALL)


@dataclass(frozen=True)
class Case:
    """A model's files. All paths are absolute."""

    study_dir: Path
    model: Path | None
    """The folder that becomes each run's."""
    copies: Sequence[Path]
    decks: Mapping[Path, Path]
    """Each deck, with its place in a run's folder."""

    @classmethod
    def of(cls, named: Sequence[Path], copies: Sequence[str], study_dir: Path) -> "Case":
        """Sort out the named paths. A lone folder that holds all the decks is the model's."""
        folders = [_full(path) for path in named if path.is_dir()]
        decks = [_find(path, folders) for path in named if not path.is_dir()]
        whole = len(folders) == 1 and all(deck.is_relative_to(folders[0]) for deck in decks)
        copied = [*map(_full, copies), *([] if whole else folders)]
        home = _full(study_dir)
        # A copy from outside the study's folder starts at its last part, and so must its deck.
        roots = [folders[0]] if whole else [home, *(x.parent for x in copied if x.is_dir())]
        places = {deck: _place(deck, decks, roots) for deck in decks}
        for one, other in itertools.combinations(places, 2):
            if places[one] == places[other]:
                raise StudyError(f'{one} and {other} would both be "{places[one]}" in a run.')
        return cls(home, folders[0] if whole else None, copied, places)

    def flattened(self) -> "Case | None":
        """Return it with a lone deck moved to the top, unless its place there is certain."""
        if self.model or len(self.decks) != 1:
            return None
        ((deck, place),) = self.decks.items()
        if place.parent == Path() or any(deck.is_relative_to(copy) for copy in self.copies):
            return None
        return replace(self, decks={deck: Path(deck.name)})

    @property
    def templates(self) -> dict[Path, str]:
        """The name of each deck's template. They stay out of a folder that a simulator reads."""
        distinct = len({deck.name.lower() for deck in self.decks}) == len(self.decks)
        return {
            deck: f"{deck.name}.j2" if distinct else f"templates/{place.as_posix()}.j2"
            for deck, place in self.decks.items()
        }

    def input(self) -> dict[str, Any]:
        """Return the table `[input]`."""
        table = {
            "folder": self.model and self._from_study(self.model),
            "files": {self.decks[deck].as_posix(): name for deck, name in self.templates.items()},
            "copy": list(map(self._from_study, self.copies)),
        }
        return {key: value for key, value in table.items() if value}

    def launchers(self, command: Sequence[str], stdin: bool) -> list[dict[str, Any]]:
        """Return a table `[launcher]` for each of the commands that `&&` joins."""
        groups = itertools.groupby(_words(command), "&&".__eq__)
        commands = [list(words) for is_joint, words in groups if not is_joint]
        if commands[1:] and commands[0][0] == "cd" and _full(commands[0][-1]) == self.model:
            del commands[0]
        if not commands:
            raise StudyError("Give the command after --, as in: init beam.inp -- solver beam.inp")
        tables = list(map(self._launcher, commands))
        if stdin and not any("stdin" in table for table in tables):
            if len(self.decks) != 1:
                raise StudyError('--stdin needs one deck. Else quote the command: "solver < DECK"')
            tables[-1]["stdin"] = escaped(next(iter(self.decks.values())).as_posix())
        return tables

    def _launcher(self, words: list[str]) -> dict[str, Any]:
        settings = list(itertools.takewhile(_ASSIGNMENT.fullmatch, words[:-1]))
        words, table = words[len(settings) :], dict[str, Any]()
        if settings:
            table["env"] = dict(escaped(setting).split("=", 1) for setting in settings)
        if words[2:] and words[-2] == "<":
            words, table["stdin"] = words[:-2], self._in_run(words[-1])
        if shell := [word for word in words if word in _SHELL_WORDS]:
            advice = "What it prints goes to stdout.txt, and --stdin gives it the deck as input."
            raise StudyError(
                f'The command runs with no shell, so "{shell[0]}" cannot work. {advice}'
            )
        program, *arguments = map(self._in_run, words)
        if _has_folder(words[0]) and not _has_folder(program):
            program = f"./{program}"
        return {"command": [program, *arguments], **table}

    def _in_run(self, word: str) -> str:
        """Return a word of the command as it must be in a run's folder."""
        flag, equals, value = word.partition("=")
        if value and (place := self._place_of(value)):
            return escaped(flag + equals + place)
        if place := self._place_of(word):
            return escaped(place)
        elsewhere = self.study_dir != Path.cwd() and not Path(word).is_absolute()
        if elsewhere and os.path.isfile(word) and not self._is_models(word):  # noqa: PTH113
            path = self._from_study(_full(word))
            return path if Path(path).is_absolute() else "{{ study_dir }}/" + path
        return escaped(word)

    def _place_of(self, word: str) -> str | None:
        """Return the place of a deck, with or without its suffix, or of a part of the model."""
        path = _full(word)
        for deck, place in self.decks.items():
            if word and path in (deck, deck.with_suffix("")):
                return place.with_name(path.name).as_posix()
        is_path = os.path.lexists(word) or (os.path.isdir(Path(word).parent) and _has_folder(word))  # noqa: PTH112
        if self.model and is_path and path.is_relative_to(self.model) and not self._is_models(word):
            return path.relative_to(self.model).as_posix()
        return None

    def _is_models(self, word: str) -> bool:
        """Tell a word that was typed as within the model's folder, such as the name of a job."""
        if not self.model or Path(word).is_absolute():
            return False
        stems = (other.stem for other in self.model.iterdir())
        return os.path.lexists(self.model / word) or word in stems

    def _from_study(self, path: Path) -> str:
        """Return a path from the study's folder, or in full if it is on another drive."""
        with suppress(ValueError):
            path = Path(os.path.relpath(path, self.study_dir))
        return path.as_posix()


def escaped(text: str) -> str:
    """Return the template that writes this text."""
    return _JINJA_OPENING.sub(lambda mark: f'{{{{ "{mark[0]}" }}}}', text)


def template_of(deck: bytes) -> bytes:
    """Return the template that writes this deck, in its encoding."""
    encoding = wide_encoding(deck) or "latin-1"  # Latin-1 gives back any byte as it was.
    return escaped(deck.decode(encoding)).encode(encoding)


def _has_folder(word: str) -> bool:
    return "/" in word or os.sep in word


def _full(path: str | Path) -> Path:
    return Path(os.path.abspath(path))  # noqa: PTH100 - a link must keep its own place.


def _find(deck: Path, folders: Sequence[Path]) -> Path:
    """Return a deck that is named from here, or from within one of the folders."""
    for path in (deck, *(folder / deck for folder in folders)):
        if path.is_file():
            return _full(path)
    hint = suggest(deck.name, [other.name for other in deck.parent.glob("*")])
    raise StudyError(f"{deck}: there is no such file or folder.{hint}")


def _place(deck: Path, decks: Sequence[Path], roots: Sequence[Path]) -> Path:
    shared = Path(os.path.commonpath([x.parent for x in decks if x.is_relative_to(deck.anchor)]))
    return deck.relative_to(next(filter(deck.is_relative_to, [*roots, Path.cwd(), shared])))


def _words(command: Sequence[str]) -> Sequence[str]:
    if len(command) != 1 or os.path.lexists(command[0]):
        return command
    try:
        return shlex.split(command[0].replace("\\", "\\\\"))  # Windows paths keep theirs.
    except ValueError as error:
        raise StudyError(f"The command cannot be split into words: {error}.") from None
