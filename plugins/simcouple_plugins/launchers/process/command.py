"""A command's program, and the scripts beside the study that its arguments name."""

import contextlib
import glob
import os
import re
import sys
import sysconfig
from collections.abc import Sequence
from pathlib import Path

from simcouple import Context, SimulationError, StudyError, Values, suggest
from simcouple_plugins import system
from simcouple_plugins.launchers.parts.programs import PYTHON, is_file, is_program, program_among
from simcouple_plugins.templating import Text

_INTERPRETER = re.compile(r"(ba|da|k|z|t?c)?sh|perl|ruby|node|julia|Rscript|tclsh|lua|octave")
_MADE_BY_THE_RUN = f" If the run itself makes it, put {system.INDIRECTLY} before it."


class Command:
    """The arguments as templates, with the program looked up once."""

    def __init__(self, words: Sequence[Text], context: Context, path: str) -> None:
        self.words = words
        self.missing: list[str] = []
        self._study_dir = context.study_dir
        self.homes = [home for home in (context.model_dir, context.study_dir) if home]
        """The folders of the study's own programs and scripts, in the order of the search."""
        listed = (folder.strip('"') for folder in path.split(os.pathsep))  # As cmd.exe reads it.
        self.folders = [*filter(None, listed), sysconfig.get_path("scripts")]
        self.program = self._look_up(words[0])
        self._check_arguments()
        # Only scripts are taken from beside the study. Any other file there may be an old result
        # under the very name that the run is told to write.
        self.scripts = {
            index: home / word.source
            for home in reversed(self.homes)
            for index, word in enumerate(words)
            if index and _is_script(home / word.source, after=words[index - 1].source)
        }

    def resolve(self, values: Values, folder: Path) -> list[str]:
        """Return the arguments of one run. A file in its folder goes before the study's."""
        words = [word.render(values) for word in self.words]
        for index, script in self.scripts.items():
            if not is_file(f"{folder}{os.sep}{words[index]}"):
                words[index] = str(script)
        own = system.spellings(f"{folder}{os.sep}{words[0]}") if self._is_local(words[0]) else []
        found = next(filter(is_file, own), self.program)
        words[0] = found or self.which(words[0]) or words[0]
        return words

    def hint(self, folder: Path) -> str:
        """Point out an argument that a failed run may have looked for in vain."""
        for index, word in enumerate(self.words):
            name = word.source
            beside = index and index not in self.scripts and is_file(self._study_dir / name)
            if beside and not (folder / name).exists():
                return f' If it reads "{name}", list that under the input\'s `copy`.'
        if shell := [word.source for word in self.words if word.source in ("<", ">", ">>", "|")]:
            advice = "Use the option `stdin`, and find what it prints in stdout.txt."
            return f' There is no shell, so "{shell[0]}" was an argument. {advice}'
        return ""

    def _is_local(self, name: str) -> bool:
        """Tell a program that belongs to the study from one that is installed."""
        if _has_folder(name):
            return not os.path.isabs(name)  # noqa: PTH117 - spares every run the making of a Path.
        return any(self.program in system.spellings(f"{x}{os.sep}{name}") for x in self.homes)

    def _fixed(self, word: Text) -> str | None:
        """Return a word that is the same for all runs."""
        known = {"python": sys.executable, "study_dir": str(self._study_dir)}
        return word.render(known) if word.names <= known.keys() else None

    def _check_arguments(self) -> None:
        for word in self.words[1:] if self.program else ():
            try:
                with contextlib.suppress(SimulationError):  # The first run will report that.
                    system.require_passable([self.program or "", self._fixed(word) or ""])
            except ValueError as error:
                self.missing.append(f"{word.key}: {error}.")

    def _look_up(self, word: Text) -> str | None:
        try:
            if (name := self._fixed(word)) is None:
                return None  # The design chooses the program.
        except SimulationError as error:
            raise StudyError(error.message) from None
        program = self.which(name)
        patterns = [f"{glob.escape(x)}.j*2" for x in system.spellings(Path(name).name)]
        templates = (file for home in self.homes for x in patterns for file in home.glob(x))
        if program is None and not (name.startswith(".") and any(templates)):
            self.missing.append(f"{word.key}: {self._not_found(name)}")
        return program

    def which(self, name: str) -> str | None:
        """Return the program that a name stands for."""
        folders = [] if _has_folder(name) else [self._study_dir / x for x in self.folders]
        return program_among(folder / name for folder in [*folders, *self.homes])

    def _not_found(self, name: str) -> str:
        beside = next(filter(is_file, (x / name for x in self.homes)), self.homes[0] / name)
        if is_file(beside):
            return (
                f'"{beside}" is not executable. {system.MAKE_EXECUTABLE}, or put its interpreter '
                f'first, as in ["{"{{ python }}" if beside.suffix == ".py" else "sh"}", "{name}"].'
            )
        if " " in name.strip() and self.which(name.split()[0]):
            return f'there is no program "{name}". Give each argument as an item of its own.'
        if _has_folder(name):
            hint = suggest(beside.name, [other.name for other in beside.parent.glob("*")])
            return f'there is no program "{name}". Looked for "{beside}".{hint}{_MADE_BY_THE_RUN}'
        places = ", ".join(dict.fromkeys([*self.folders, *map(str, self.homes)]))
        return f'there is no program "{name}". Install it, or give its path. Looked in {places}.'


def _has_folder(name: str) -> bool:
    return "/" in name or os.sep in name


def _is_script(path: Path, after: str) -> bool:
    runner = Path(after).name
    interpreted = PYTHON.fullmatch(runner) or _INTERPRETER.fullmatch(runner)
    return is_file(path) if interpreted else is_program(path)
