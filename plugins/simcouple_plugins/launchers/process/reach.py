"""The files outside a run's folder that decide what its command does."""

import contextlib
import itertools
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from simcouple import Context, SimulationError, Values
from simcouple_plugins.launchers.parts.imports import find_module, module_files, with_imports
from simcouple_plugins.launchers.parts.programs import PYTHON, ProgramFinder, is_file
from simcouple_plugins.launchers.process.command import Command
from simcouple_plugins.templating import Text

_TAGS = {"python": "{{ python }}", "study_dir": "{{ study_dir }}"}
_NAME = re.compile(r"\{\{\s*(\w+)\s*\}\}")
_STUDY_DIR = re.compile(r"\{\{-?\s*study_dir\s*-?\}\}[/\\]")
_REDIRECTION = re.compile(r""">\s*["']?""" + _STUDY_DIR.pattern)
_PATH = r"""((?:/|[A-Za-z]:[/\\]|\\\\)[^\s"';|&<>,()]+)"""
_FULL_PATH = re.compile(r"""(?:^-\w|[\s"'=<,])""" + _PATH)
_WRITTEN_PATH = re.compile(r"""(?:>|\btee\b[^/|;&]*)\s*["']?""" + _PATH)
_NUMBER = re.compile(r"[-+\d.eE]+")


class ReachedFiles:
    """Finds those files in the launcher's options, which are templates."""

    def __init__(self, command: Command, texts: Mapping[str, Text], context: Context) -> None:
        self._command, self._study_dir = command, context.study_dir
        known = {**context.constants, **_TAGS}
        sources = {key: _filled(text, known) for key, text in texts.items()}
        env = {key[4:]: source for key, source in sources.items() if key.startswith("env.")}
        self._programs = ProgramFinder(command.folders, command.homes, env)
        self._varying = [text for text in texts.values() if not text.names <= known.keys()]
        starts = [Path(command.program)] if command.program else []
        starts += command.scripts.values()
        starts += [file for key, source in sources.items() for file in self._files_in(key, source)]
        self.fixed = self._programs.closure([*starts, *self._modules(sources)])
        """The files that all runs reach."""
        named = (names[-1] for source in sources.values() for names in self._paths_in(source))
        self._absent = [f for f in named if not (os.path.lexists(f) or "{" in str(f) or _is_log(f))]

    def of_run(self, values: Values) -> list[Path]:
        """Return the files that a run's values choose, and those that were absent at the start."""
        if not self._varying:
            return self._absent
        tagged = {**values, **_TAGS}
        sources = ((text.key, text.render(tagged)) for text in self._varying)
        starts = [
            f for key, x in sources if not _NUMBER.fullmatch(x) for f in self._files_in(key, x)
        ]
        return [*self._absent, *(f for f in self._programs.closure(starts) if f not in self.fixed)]

    def _files_in(self, key: str, source: str) -> Iterator[Path]:
        """Yield the files that an option names in full, and the programs that it may start."""
        named = (file for names in self._paths_in(source) for file in names)
        yield from (file for file in named if is_file(file) and not _is_log(file))
        if key.startswith("command"):
            yield from _data_within(source)
        if key == "command[0]" and (program := self._command.which(source)):
            yield Path(program)
        if key.startswith(("command", "env")):
            yield from self._programs.in_text(_STUDY_DIR.sub("/dev/null/", source))

    def _paths_in(self, source: str) -> Iterator[list[Path]]:
        """Yield, for each path in a text, the ways in which it may end. The shortest is last."""
        for rest in _STUDY_DIR.split(_REDIRECTION.sub("", source))[1:]:
            names = (rest, re.split(r"""["']""", rest)[0], re.split(r"""[\s"';|&<>,]""", rest)[0])
            yield [Path(os.path.normpath(self._study_dir / name)) for name in names]
        for name in (source, source.partition("=")[2]):
            device = name.startswith(("/dev/", "/proc/"))  # /dev/stdout may lead to a file.
            if Path(name).is_absolute() and not device:
                yield [Path(name)]

    def _modules(self, sources: Mapping[str, str]) -> Iterator[Path]:
        """Yield the files of a module that is run as `python -m NAME`."""
        words = [source for key, source in sources.items() if key.startswith("command")]
        search = sources.get("env.PYTHONPATH", os.environ.get("PYTHONPATH", ""))
        search = re.sub(r"\{\{-?\s*study_dir\s*-?\}\}", lambda _: str(self._study_dir), search)
        roots = [Path(root) for root in search.split(os.pathsep) if Path(root).is_absolute()]
        python = any(PYTHON.fullmatch(Path(word).name) for word in words)
        for name in (name for flag, name in itertools.pairwise(words) if python and flag == "-m"):
            files = [file for root in roots for file in module_files(root, f"{name}.__main__")]
            if not files and re.fullmatch(r"\w+(\.\w+)*", name):
                spec = find_module(f"{name}.__main__") or find_module(name)
                files = [Path(spec.origin)] if spec and spec.origin and spec.has_location else []
            yield from (found for file in files for found in with_imports(file, roots))


def _filled(text: Text, known: Values) -> str:
    """Return a template with the values filled in that are the same for all runs."""
    if text.names <= known.keys():
        with contextlib.suppress(SimulationError):
            return text.render(known)
    return _NAME.sub(lambda match: str(known.get(match[1], match[0])), text.source)


def _data_within(source: str) -> Iterator[Path]:
    """Yield the files that a longer text names in full. An empty one is a flag, and no data."""
    for name in {*_FULL_PATH.findall(source)} - {*_WRITTEN_PATH.findall(source)}:
        file = Path(name)
        is_device = name.startswith(("/dev/", "/proc/", "/sys/"))
        if is_file(name) and not (is_device or _is_log(file)) and file.stat().st_size:
            yield file


def _is_log(file: Path) -> bool:
    """A log is written by the runs, so it is no part of the simulator."""
    return file.suffix == ".log"
