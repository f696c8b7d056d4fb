"""The base of the `hdf5` and `netcdf` plugins."""

import importlib.util
import stat
import threading
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any, ClassVar

from simcouple import Context, Reading, StudyError
from simcouple_plugins.outputs.parts.arrays.locator import MOST_NODES, MOST_SEARCHED, Search
from simcouple_plugins.outputs.parts.arrays.lookup import read
from simcouple_plugins.outputs.parts.arrays.nodes import LIBRARY_ERRORS, Node
from simcouple_plugins.outputs.parts.arrays.rule import ArrayOptions, ArrayRule
from simcouple_plugins.outputs.parts.file_parser import FileParser, each_rule
from simcouple_plugins.outputs.parts.locating.candidates import Located, best_rules
from simcouple_plugins.outputs.parts.locating.target import Target
from simcouple_plugins.outputs.parts.rules import RuleError
from simcouple_plugins.outputs.parts.signatures import array_format

_LIBRARIES = threading.RLock()
"""Neither C library may be entered by two threads, and the two packages may share one HDF5."""


class ArrayParser(FileParser[ArrayRule]):
    """Reads datasets and attributes through a library that is imported only when it is needed."""

    Options = ArrayOptions
    library: ClassVar[str]
    extra: ClassVar[str]
    """The name of the plugin, of its format and of the extra that installs its library."""

    def __init__(self, options: Any, context: Context) -> None:
        if missing := self._missing_library():
            raise StudyError(f"plugin: {missing}")
        super().__init__(options, context)

    @classmethod
    @abstractmethod
    def opened(cls, path: Path) -> AbstractContextManager[Node]:
        """Open a file, and give its root group."""

    def read_file(self, path: Path, rules: Mapping[str, ArrayRule]) -> dict[str, Reading]:
        _check_present(path)
        with _LIBRARIES, _explained(), self.opened(path) as root:
            return each_rule(rules, lambda rule: _read(rule, root))

    @classmethod
    def locate(cls, path: Path, value: str) -> list[Located]:
        """Give the steadiest rule for each dataset or attribute that holds this number."""
        if array_format(path) != cls.extra:
            return []
        if missing := cls._missing_library():
            raise ValueError(f"{path.name}: {missing}")
        target = Target(value)
        try:
            with _LIBRARIES, _explained(), cls.opened(path) as root:
                search = Search(root, target)
                candidates = search.candidates()
                found = best_rules(path, candidates, lambda x: _read(ArrayRule(**x), root))
        except RuleError as error:
            raise ValueError(f"{path.name}: {error.message}") from None
        if not (found or search.is_whole):
            part = f"{MOST_NODES:,} groups and datasets, and {MOST_SEARCHED:,} values"
            fault = f"{value} is not in the part that is searched, which is at most {part}"
            raise ValueError(f'{path.name}: {fault}. Write a rule for the plugin "{cls.extra}".')
        return found

    @classmethod
    def _missing_library(cls) -> str | None:
        if importlib.util.find_spec(cls.library):
            return None
        advice = f'Install it with: pip install ".[{cls.extra}]" in a clone of simcouple.'
        return f'the output parser "{cls.extra}" needs the package {cls.library}. {advice}'


def _read(rule: ArrayRule, root: Node) -> Reading:
    with _explained():
        return read(rule, root)


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except LIBRARY_ERRORS as error:
        cause = getattr(error, "strerror", None) or (error.args or [error])[0]
        fault = "the file is unfinished or damaged, or the library cannot read it"
        raise RuleError(None, f"{fault}: {str(cause).rstrip('.'):.300}.") from None


def _check_present(path: Path) -> None:
    try:
        status = path.stat()
    except FileNotFoundError:
        raise ValueError(f"{path.name}: there is no such file.") from None
    except OSError as error:
        raise RuleError(None, f"the file cannot be read: {error.strerror}.") from None
    if not stat.S_ISREG(status.st_mode):
        raise RuleError(None, "this is not an ordinary file.")
    if not status.st_size:
        raise RuleError(None, "the file is empty.")
