"""The programs and scripts that a command line reaches, found without running anything."""

import ast
import functools
import glob
import os
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from simcouple_plugins import system
from simcouple_plugins.launchers.parts.imports import with_imports

PYTHON = re.compile(r"\{\{-?\s*python\s*-?\}\}|(python|pypy)[\d.]*w?(\.exe)?", re.IGNORECASE)

_SCRIPT_SUFFIXES = re.compile(
    r"\.(pyz?|(ba|c|k|z)?sh|pl|rb|m?js|jl|r|m|tcl|lua|awk|jar|bat|cmd|ps1|exe)", re.IGNORECASE
)
_PROGRAM_STARTS = (b"#!", b"\x7fELF", b"\xcf\xfa\xed\xfe", b"MZ\x90\0")
_SHELL_SUFFIXES = re.compile(r"\.((ba|c|k|z)?sh|bat|cmd)(\.j\w*2)?$", re.IGNORECASE)
_SHELL_LINE = re.compile(rb"#!.*\b(ba|da|k|z|t?c)?sh\b")
_PYTHON_LINE = re.compile(rb"#!.*\b(python|pypy)")
_LONGEST_SCRIPT, _LONGEST_BARE_SCRIPT, _LONGEST_PATH = 2**20, 2**15, 4096
_WORD = re.compile(r"""[^\s"'`;|&<>(){}=,]+""")
_NO_WORDS = re.compile(r"(?m)(^|\s)#.*|\{\{.*?\}\}|\{%.*?%\}|>\s*[^\s;|&<>)]*|:-")
_ASSIGNMENT = re.compile(r"""(?m)(?:^|[\s;])(\w+)=["']?([^\s;"'`(]+)""")
_BATCH_ASSIGNMENT = re.compile(r'(?im)^[ \t@]*set[ \t]+"?(\w+)="?([^"\r\n]*)')
_BATCH_VARIABLE = re.compile(r"%([A-Za-z_][\w()]*)%")
_BATCH_PATH = re.compile(r'"((?:[A-Za-z]:|\\\\|%~dp0)[^"\r\n]+)"|^[ \t]*@([^\s"]+)', re.MULTILINE)
"""A quoted path, which may hold spaces, or a command that is not echoed."""
_VARIABLE = re.compile(r"\$(\w+)|\$\{(\w+)\}|(?<![\w/])~(?=/)")
_SOURCED = re.compile(
    r"""(?m)(?:^|[;&|]|\bthen)\s*(?:source|\.)\s.*?([\w.+-]+)["']?\s*(?:$|[;&|])"""
)
_STARTS_A_PROCESS = {"run", "call", "check_call", "check_output", "Popen", "system", "popen"}
_PER_RUN = {"PWD", "OLDPWD", "_"}
_SYSTEM_FOLDERS = {"/bin", "/sbin", "/usr/bin", "/usr/sbin"}
_PLUMBING = frozenset(
    "[ basename cat cd chmod cp date dirname echo false head kill ln ls mkdir mv printf pwd rm "  # noqa: SIM905
    "sleep tail tee test touch true wait wc which".split()
)
"""System tools that compute nothing. They are not watched, so updating one outdates no run."""


def is_file(path: Path | str) -> bool:
    """Unlike `Path.is_file`, this takes any text."""
    return os.path.isfile(path)  # noqa: PTH113


def is_program(path: Path) -> bool:
    """Tell a script or a compiled program from data, by its suffix or its first bytes."""
    if not is_file(path):
        return False
    return bool(_SCRIPT_SUFFIXES.fullmatch(path.suffix)) or _head(path).startswith(_PROGRAM_STARTS)


def program_among(places: Iterable[Path]) -> str | None:
    """Return the first program at these paths. On Windows they may lack its suffix."""
    files = (file for place in places for file in system.spellings(str(place)))
    return next(filter(system.is_executable, files), None)


class ProgramFinder:
    """Finds the programs that a text names, as a shell with `folders` as its PATH would.

    `homes` hold the scripts that a run is given. The last is the study's folder.
    """

    def __init__(
        self, folders: Sequence[str], homes: Sequence[Path], env: Mapping[str, str]
    ) -> None:
        self._env = {name: x for name, x in {**os.environ, **env}.items() if name not in _PER_RUN}
        self._folders = [homes[-1] / folder for folder in folders]
        self._homes = homes
        self._named = functools.lru_cache(maxsize=4096)(self._look_up)
        self._behind = functools.cache(lambda file: list(self._reached_by(file)))

    def in_text(self, text: str, near: Path | None = None) -> Iterator[Path]:
        """Yield the programs that a command line names, or a script in the folder `near`."""
        for word in self._words(text):
            yield from self._named(word, near)

    def closure(self, files: Iterable[Path]) -> list[Path]:
        """Return these files, with all that the scripts among them import or start."""
        found = list(dict.fromkeys(Path(os.path.normpath(file)) for file in files))
        for file in found:
            found += [other for other in dict.fromkeys(self._behind(file)) if other not in found]
        return [file for file in found if not _is_exempt(file)]

    def _words(self, text: str) -> list[str]:
        """Return a script's words, as they stand and with the known variables filled in."""
        text, known = _NO_WORDS.sub(" ", text), dict(self._env)

        def value(use: re.Match[str]) -> str:
            return known.get(use[1] or use[2] or "HOME", use[0])

        for name, assigned in _ASSIGNMENT.findall(text):
            known[name] = _VARIABLE.sub(value, assigned)[:_LONGEST_PATH]
        words = _WORD.findall(f"{text} {_VARIABLE.sub(value, text)}")
        return list(dict.fromkeys([*words, *self._batch_words(text)]))

    def _batch_words(self, text: str) -> list[str]:
        """Return the further words that cmd.exe would find. Its variables have no case."""
        known = {name.upper(): value for name, value in self._env.items()} if "%" in text else {}

        def filled(text: str) -> str:
            return _BATCH_VARIABLE.sub(lambda use: known.get(use[1].upper(), use[0]), text)

        for name, assigned in _BATCH_ASSIGNMENT.findall(text):
            known[name.upper()] = filled(assigned)[:_LONGEST_PATH]
        paths = map("".join, _BATCH_PATH.findall(whole := filled(text)))
        return [*paths, *(_WORD.findall(whole) if whole != text else ())]

    def _look_up(self, word: str, near: Path | None) -> list[Path]:
        if "/" not in word and os.sep not in word and (program := self._which(word)):
            plumbing = word in _PLUMBING and os.path.dirname(program) in _SYSTEM_FOLDERS  # noqa: PTH120
            return [] if plumbing else [Path(program)]
        if Path(word).is_absolute() and (found := _program_at(word)):
            return found
        if near and (beside := re.fullmatch(r"(?:\$\w+/|/|%~dp0\\?)(.+)", word)):
            # As in $(dirname "$0")/solver.
            return _program_at(os.path.normpath(near / beside[1]))
        if Path(word).is_absolute():
            return []
        # A script in the run's folder is the input's, but not so the programs that it starts.
        own = [home / name for home in self._homes for name in system.spellings(word)]
        templates = [Path(t) for x in own for t in glob.glob(f"{glob.escape(str(x))}.j*2")]  # noqa: PTH207
        lines = (line for file in (*own, *templates) for line in _command_lines(file))
        words = (word for line in lines for word in self._words(line))
        installed = (word for word in words if Path(word).is_absolute() or self._which(word))
        return [file for word in installed for file in self._named(word, None)]

    def _which(self, name: str) -> str | None:
        is_bare = not ("\0" in name or "/" in name or os.sep in name)
        return program_among(folder / name for folder in self._folders) if is_bare else None

    def _reached_by(self, file: Path) -> Iterator[Path]:
        if str(file.parent) in _SYSTEM_FOLDERS and file.suffix != ".py":
            return
        real = file.resolve() if file.is_symlink() else file
        if _is_python_script(file):
            yield from with_imports(file, list(dict.fromkeys([file.parent, real.parent])))
        for text in [_text(file)] if _may_be_a_bare_script(file) else _command_lines(file):
            yield from self.in_text(text, file.parent)
            yield from filter(is_file, (file.parent / name for name in _SOURCED.findall(text)))


def _program_at(path: str) -> list[Path]:
    return [file for file in map(Path, system.spellings(path)) if is_program(file)][:1]


def _is_exempt(file: Path) -> bool:
    """Tell whether it is Python or a tool of Windows. Updates replace these too often to watch."""
    windows = os.environ.get("SYSTEMROOT")
    is_python = PYTHON.fullmatch(file.name) or file == Path(sys.executable)
    return bool(is_python or (windows and file.is_relative_to(Path(windows, "System32"))))


def _command_lines(file: Path) -> Iterator[str]:
    """Yield a shell script, or the texts that a Python one hands to `subprocess` or `os.system`."""
    if _is_shell_script(file):
        yield _text(file)
    if not _is_python_script(file):
        return
    try:
        tree = ast.parse(file.read_bytes())
    except (OSError, SyntaxError, ValueError):
        return
    for call in (node for node in ast.walk(tree) if isinstance(node, ast.Call) and node.args):
        if ast.unparse(call.func).rpartition(".")[2] in _STARTS_A_PROCESS:
            for node in ast.walk(call.args[0]):
                if isinstance(node, ast.Constant) and isinstance(node.value, str):
                    yield node.value


def _is_shell_script(file: Path) -> bool:
    if not is_file(file) or file.stat().st_size > _LONGEST_SCRIPT:
        return False
    return bool(_SHELL_SUFFIXES.search(file.name) or _SHELL_LINE.match(_head(file)))


def _may_be_a_bare_script(file: Path) -> bool:
    """A script that is given to `sh`, or that another one sources, needs no suffix and no `#!`."""
    small = is_file(file) and file.stat().st_size <= _LONGEST_BARE_SCRIPT
    return small and not (file.suffix or is_program(file) or b"\0" in _head(file))


def _is_python_script(file: Path) -> bool:
    return is_file(file) and bool(".py" in file.suffixes or _PYTHON_LINE.match(_head(file)))


def _head(file: Path, size: int = 100) -> bytes:
    try:
        with file.open("rb") as opened:
            return opened.read(size)
    except OSError:
        return b""


def _text(file: Path) -> str:
    return _head(file, _LONGEST_SCRIPT).decode(errors="replace")
