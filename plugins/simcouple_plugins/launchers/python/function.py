"""The function that the launcher `python` calls, in a form that a worker can load."""

import io
import os
import re
import symtable
import sys
import types
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.util import decode_source
from pathlib import Path
from typing import Any

import cloudpickle

from simcouple import StudyError, suggest
from simcouple_plugins.launchers.parts.imports import find_module, module_files, with_imports

Source = tuple[list[str], str, str, str, bytes]

_BINDS_UNSEEN = re.compile(rb"import\s*\*|\b(?:globals|vars|exec|setattr|__getattr__|global)\b")


@dataclass(frozen=True)
class Function:
    """A function as a file's source, a module's name or a pickle."""

    folders: Sequence[Path] = ()
    module: str = ""
    name: str = ""
    file: str = ""
    code: bytes = b""
    files: Sequence[Path] = ()
    missing: Sequence[str] = ()

    def source(self) -> Source:
        """Return what a worker needs to load it."""
        path = [str(folder.absolute()) for folder in (*self.folders, *map(Path, sys.path))]
        return path, self.module, self.name, self.file, self.code


def find_function(function: str | Callable[..., Any], study_dir: Path) -> Function:
    """Find a function without running any of the user's code."""
    if callable(function):
        return Function(code=_pickle(function))
    place, _, name = function.rpartition(":")
    if place.endswith(".py"):
        return _in_file(Path(os.path.normpath(study_dir / place)), name, study_dir)
    return _in_module(place, name, study_dir)


def _in_file(file: Path, name: str, study_dir: Path) -> Function:
    if not file.is_file():
        hint = suggest(file.name, [other.name for other in file.parent.glob("*.py")])
        raise StudyError(f'function: there is no file "{file}".{hint}')
    folders = [file.parent, study_dir]
    code = _checked_source(file, name)
    return Function(folders, file.stem, name, str(file), code, with_imports(file, folders))


def _in_module(module: str, name: str, study_dir: Path) -> Function:
    files = list(module_files(study_dir, module))
    own = study_dir.joinpath(*module.split("."))
    if not files or files[-1] not in (own / "__init__.py", own.with_suffix(".py")):
        spec = find_module(module)
        if spec is None:
            fault = f'function: there is no module "{module}" in {study_dir} or {sys.prefix}.'
            return Function([study_dir], module, name, missing=[f"{fault} Install it."])
        files = [Path(spec.origin)] if spec.origin and spec.origin.endswith(".py") else []
    if files:
        _checked_source(files[-1], name)
    imported = [found for file in files for found in with_imports(file, [study_dir])]
    return Function([study_dir], module, name, files=list(dict.fromkeys(imported)))


def _checked_source(file: Path, name: str) -> bytes:
    try:
        code = file.read_bytes()
        table = symtable.symtable(decode_source(code), str(file), "exec")
    except SyntaxError as error:
        raise StudyError(f"function: {file.name}:{error.lineno or 1}: {error.msg}.") from None
    except (OSError, ValueError) as error:
        raise StudyError(f"function: {file.name} cannot be read: {error}.") from None
    bound = [s.get_name() for s in table.get_symbols() if s.is_assigned() or s.is_imported()]
    if name.partition(".")[0] not in bound and not _BINDS_UNSEEN.search(code):
        raise StudyError(f'function: {file.name} has no function "{name}".{suggest(name, bound)}')
    return code


def _pickle(function: Callable[..., Any]) -> bytes:
    buffer = io.BytesIO()
    pickler = _Pickler(buffer)
    try:
        pickler.dump(function)
    except Exception as error:
        raise StudyError(
            f"function: it cannot be sent to a worker process: {error}. "
            "Make such things inside the function."
        ) from None
    finally:
        for module in pickler.by_value:
            cloudpickle.unregister_pickle_by_value(module)
    return buffer.getvalue()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Also sends the code of modules that were loaded by path, which no worker could import."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.by_value: list[types.ModuleType] = []
        self._seen = {"__main__", *cloudpickle.list_registry_pickle_by_value()}

    def reducer_override(self, obj: object) -> Any:
        if isinstance(obj, types.FunctionType | type) and obj.__module__ not in self._seen:
            self._seen.add(obj.__module__)
            module = sys.modules.get(obj.__module__)
            if module and not find_module(obj.__module__):
                cloudpickle.register_pickle_by_value(module)
                self.by_value.append(module)
        return super().reducer_override(obj)
