"""Notes which optimizer, seed and software made a history's runs, for the record of its answer."""

import functools
import platform
import time
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, entry_points, version
from pathlib import Path, PurePath
from typing import Any

from pydantic import BaseModel

from simcouple.pipeline.versions import FileVersions
from simcouple.registry import Registry
from simcouple.running.seeds import study_seed
from simcouple.search.method import Method
from simcouple.store.record import Origin
from simcouple.store.store import Store

OPTIMIZERS = "optimizers"
"""The note of each optimizer's turn, with the id `after` which its runs begin."""
SOFTWARE = "software"
"""The note of each set of `versions`, with the time `since` which it was used."""
REDO = "redo"
"""In place of an origin: the designs are those of an earlier history."""

_MOST_CHARACTERS = 80  # Of an option's value, which may be a list of many designs.


def note_optimizer(store: Store, method: Method, seed: int | None, origin: Origin) -> None:
    """Note who proposes the next designs of this origin. `seed` is the one that the user gave."""
    name = getattr(method.name, "__name__", method.name)
    turn = {
        "origin": origin,
        "name": "the robust search" if method.draws and origin == "run" else name,
        "options": _options(method.options),
        "seed": study_seed(store, seed),
        "is_drawn": seed is None,
    }
    _append(store, OPTIMIZERS, turn, {"after": store.last_id()})


def note_redo(store: Store) -> None:
    """Note that the next designs are run again."""
    _append(store, OPTIMIZERS, {"origin": REDO}, {"after": store.last_id()})


def note_software(store: Store, registry: Registry) -> None:
    """Note the versions with which the next runs are made. A plugin's file has a digest."""
    files = (Path(name) for name, _ in registry.hooks.list_name_plugin() if name.endswith(".py"))
    digests = {file.name: FileVersions(file.parent).version(file.name)[:12] for file in files}
    _append(store, SOFTWARE, {"versions": _installed() | digests}, {"since": time.time()})


def _append(store: Store, key: str, facts: dict[str, Any], start: dict[str, float]) -> None:
    noted = store.note(key) or []
    if not noted or noted[-1] | start != facts | start:
        store.set_note(key, [*noted, facts | start])


@functools.cache
def _installed() -> dict[str, str]:
    found = {"simcouple": "", "Python": platform.python_version()}
    for name in "simcouple", "numpy", "scipy":
        with suppress(PackageNotFoundError):
            found[name] = version(name)
    plugins = filter(None, (entry.dist for entry in entry_points(group="simcouple")))
    return found | {package.name: package.version for package in plugins}


def _options(options: Any) -> dict[str, str]:
    """Return the options that were given, as text. A file has its name alone."""
    given = sorted(options.model_fields_set) if isinstance(options, BaseModel) else []
    texts = {name: _text(getattr(options, name)) for name in given}
    return {
        name: f"{text[:_MOST_CHARACTERS]}…" if text[_MOST_CHARACTERS:] else text
        for name, text in texts.items()
    }


def _text(value: Any) -> str:
    match value:
        case PurePath():
            return value.name
        case list() | tuple():
            return f"[{', '.join(map(_text, value[:_MOST_CHARACTERS]))}]"
        case dict():
            return f"{{ {', '.join(f'{key} = {_text(item)}' for key, item in value.items())} }}"
        case BaseModel():
            return _text(_options(value))
        case str() | int() | float() | None:
            return str(value)
    return str(getattr(value, "__name__", type(value).__name__))
