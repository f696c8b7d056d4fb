"""Finds plugins by kind and name, and imports one only when it is used."""

import functools
import hashlib
import importlib.util
import logging
import pkgutil
import sys
from collections import defaultdict
from collections.abc import Mapping
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

import pluggy

from simcouple import hookspecs
from simcouple.contracts import Context
from simcouple.errors import StudyError, describe, suggest
from simcouple.options import Options, validate

logger = logging.getLogger("simcouple")

KINDS = ("optimizer", "input", "launcher", "output", "adapter", "surrogate", "executor")
BUILT_IN_PACKAGES = ("simcouple_plugins", "simcouple_adapters")


class Registry:
    """The installed plugins, and those in a study's own files."""

    def __init__(self) -> None:
        self.hooks = pluggy.PluginManager("simcouple")
        self.hooks.add_hookspecs(hookspecs)
        self.broken: dict[str, str] = {}
        """Why each package that could not be asked for its plugins failed."""
        for entry in entry_points(group="simcouple"):
            try:
                self.hooks.register(entry.load(), entry.value)
            except Exception as error:
                self.broken[entry.value] = describe(error)

    def add_file(self, path: Path) -> None:
        """Register the hooks in a Python file."""
        try:
            self.hooks.register(_import_file(path), str(path))
        except (Exception, SystemExit) as error:
            raise StudyError(f"{path.name} failed to load: {describe(error)}") from error

    def listing(self, kind: str) -> dict[str, dict[str, type | str]]:
        """Return each name of this kind, with who lists it as what."""
        names: dict[str, dict[str, type | str]] = defaultdict(dict)
        for hook in getattr(self.hooks.hook, f"simcouple_{kind}s").get_hookimpls():
            try:
                for name, plugin in (hook.function() or {}).items():
                    names[name][hook.plugin_name] = plugin
            except Exception as error:
                self.broken[hook.plugin_name] = describe(error)
        return dict(names)

    def apart(self, hook: str) -> list[pluggy.HookCaller]:
        """Return a caller for each plugin's share of a hook, so that its crash spoils no other."""
        plugins = [each.plugin for each in getattr(self.hooks.hook, hook).get_hookimpls()]
        others = ([other for other in plugins if other is not plugin] for plugin in plugins)
        return [self.hooks.subset_hook_caller(hook, without) for without in others]

    def load(self, kind: str, name: str | type) -> Any:
        """Return a plugin's class. From Python, a class may stand for its own name."""
        if isinstance(name, type):
            return name
        listing = self.listing(kind)
        if not isinstance(name, str) or name not in listing:
            broken = "".join(f" ({who} failed to load: {why})" for who, why in self.broken.items())
            raise StudyError(f'unknown {kind} "{name}".{suggest(str(name), listing)}{broken}')
        # A built-in plugin gives way, so that a release can add one without breaking a user's.
        owners = [who for who in listing[name] if not _is_built_in(who)] or list(listing[name])
        if len(owners) > 1:
            both = " and ".join(owners)
            raise StudyError(f'the {kind} "{name}" comes from both {both}. Rename or remove one.')
        if len(listing[name]) > 1:
            _warn_of_hidden_built_in(kind, name, owners[0])
        plugin = listing[name][owners[0]]
        try:
            return pkgutil.resolve_name(plugin) if isinstance(plugin, str) else plugin
        except Exception as error:
            raise StudyError(f'the {kind} "{name}" failed to load: {describe(error)}') from error

    def configure(self, kind: str, table: Mapping[str, Any], study_dir: Path) -> tuple[Any, Any]:
        """Return the class that a study's table names, and its validated options."""
        try:
            plugin = self.load(kind, table["plugin"])
        except StudyError as error:
            raise StudyError(f"plugin: {error}") from error
        given = {key: value for key, value in table.items() if key not in ("plugin", "name")}
        model = getattr(plugin, "Options", Options)
        return plugin, validate(model, given, study_dir=study_dir, registry=self)


@functools.cache
def installed() -> Registry:
    """Return the registry of the installed plugins alone."""
    return Registry()


def build_launcher(name: str, options: Mapping[str, Any], context: Context) -> Any:
    """Build an installed launcher, such as `"process"`, for another launcher to delegate to.

    The options are given as a study would write them. A wrong one raises `StudyError`.
    """
    table = {**options, "plugin": name}
    plugin, validated = installed().configure("launcher", table, context.study_dir)
    return plugin(validated, context)


def _is_built_in(owner: str) -> bool:
    return owner.partition(".")[0] in BUILT_IN_PACKAGES


@functools.cache  # Once is enough, however often the plugin is loaded.
def _warn_of_hidden_built_in(kind: str, name: str, owner: str) -> None:
    logger.warning('The %s "%s" of %s hides the built-in one of that name.', kind, name, owner)


def _import_file(path: Path) -> ModuleType:
    name = f"simcouple_study_{hashlib.sha256(bytes(path)).hexdigest()[:12]}"
    spec = importlib.util.spec_from_file_location(name, path)
    if spec is None:
        raise ImportError("a plugin file's name ends in .py")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    # Compiled here, since cached bytecode can miss an edit that was made within one second.
    exec(compile(path.read_bytes(), path, "exec"), module.__dict__)
    return module
