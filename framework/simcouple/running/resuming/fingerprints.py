"""A fingerprint of a study, by which an edit is noticed and named without writing any deck."""

import hashlib
import itertools
import json
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from simcouple.pipeline.digests import is_study
from simcouple.pipeline.pipeline import Pipeline
from simcouple.pipeline.stage import Module, reach
from simcouple.pipeline.versions import files_below
from simcouple.problem.values import Values

Fingerprint = Mapping[str, str]
"""A digest for each part, under the name by which the user knows that part."""

_LAYOUT = "the folders of"


@dataclass(frozen=True)
class Setup:
    """A study as it was when it was run. It is stored as JSON."""

    simulator: Fingerprint
    """The input interfaces and launchers."""
    values: Mapping[str, str]
    """Each name that reaches them, with its formula if it is derived."""
    reading: Fingerprint
    """The output parsers."""
    limits: Fingerprint
    """The options by which a launch is judged."""
    portable: Fingerprint
    """The options that give a template's absolute path, with the template in place of its path."""

    @classmethod
    def of(cls, pipeline: Pipeline) -> "Setup":
        """Take the fingerprint of a study, with every file that its modules name."""
        problem, modules = pipeline.problem, _simulating(pipeline)
        stages = {"the names of the stages": json.dumps([s.name for s in pipeline.stages])}
        given = dict.fromkeys([*(v.name for v in problem.variables), *problem.constants], "")
        values = given | {name: x.text.replace(" ", "") for name, x in problem.derived.items()}
        reaches = reach(problem, modules)
        return cls(
            simulator=stages | _of_modules(pipeline, modules),
            values={name: formula for name, formula in values.items() if reaches(name)},
            reading=reading_fingerprint(pipeline),
            limits={
                f"{module.key}.{key}": _digest(module.table[key])
                for module in modules
                for key in module.table.keys() & module.manifest.limits
            },
            portable=_portable_options(pipeline),
        )

    @classmethod
    def noted(cls, note: Mapping[str, Any], today: "Setup", pipeline: Pipeline) -> "Setup":
        """Return a stored setup.

        Format 1 knew fewer of the files that a command reaches. The others are taken as they are.
        So is an option whose template has only moved, as an adapter's does with its installation.
        """
        simulator = dict(note["simulator"])
        for name in map(part_of, launcher_files(pipeline)) if is_of_format_1(note) else ():
            now = today.simulator.get(name, "")
            if now and all(old in now for old in re.findall(".{64}", simulator.get(name, ""))):
                simulator[name] = now
        if is_of_format_1(note):
            simulator |= {k: x for k, x in today.simulator.items() if k.startswith(_LAYOUT)}
        portable = note.get("portable", {})
        for part, digest in portable.items():
            if digest == today.portable.get(part):
                simulator[part] = today.simulator[part]
        return cls(simulator, note["values"], note["reading"], note["limits"], portable)

    def changes_since(self, before: "Setup", ignored: Collection[str]) -> list[str]:
        """Return what reaches the simulator and is no longer as it was, apart from some files."""
        parts = set(differences(before.simulator, self.simulator)) - set(map(part_of, ignored))
        names = differences(before.values, self.values)
        return [*sorted(parts), *(f'the value "{name}"' for name in names)]


def is_of_format_1(note: Mapping[str, Any] | None) -> bool:
    """Tell a stored setup that was last written by the first release."""
    return note is not None and "written" in note


def reading_fingerprint(pipeline: Pipeline) -> Fingerprint:
    """Return the parsers' fingerprint, with the constants and formulas that only they use."""
    problem, modules = pipeline.problem, [m for stage in pipeline.stages for m in stage.outputs]
    reaches, simulated = reach(problem, modules), reach(problem, _simulating(pipeline))
    values = {**problem.constants, **{name: x.text for name, x in problem.derived.items()}}
    return _of_modules(pipeline, modules) | {
        f'the value "{name}"': _digest(value)
        for name, value in values.items()
        if reaches(name) and not simulated(name)
    }


def simulator_constants(pipeline: Pipeline) -> Values:
    """Return the constants that reach the simulator. A stage's own carry its folder's name."""
    reaches = reach(pipeline.problem, _simulating(pipeline))
    shared = {name: value for name, value in pipeline.problem.constants.items() if reaches(name)}
    return shared | {
        f"{stage.subfolder}/{name}": value
        for stage in pipeline.stages
        for name, value in stage.constants.items()
    }


def seen(values: Values, name: str) -> Any:
    """Return the value of `name` or `stage/name`. A stage without its own sees the study's."""
    return values.get(name, values.get(name.rpartition("/")[2]))


def launcher_files(pipeline: Pipeline) -> list[str]:
    """Return the keys of the files that launchers read anew for each run."""
    launchers = (module for stage in pipeline.stages for module in stage.launchers)
    return [key for module in launchers for key in live_files(pipeline, module)]


def live_files(pipeline: Pipeline, module: Module) -> list[str]:
    """Return the keys of the files that a module reads anew for each run."""
    return [pipeline.versions.key(file) for file in files_below(module.live) if not is_study(file)]


def part_of(key: str) -> str:
    """Name a file by its key, or by its own name if it lies outside the study's folder."""
    return PurePosixPath(key).name if Path(key).anchor else key


def differences(old: Fingerprint, new: Fingerprint) -> list[str]:
    """Return the parts that were changed, added or removed."""
    return sorted(part for part in old.keys() | new.keys() if old.get(part) != new.get(part))


def _simulating(pipeline: Pipeline) -> list[Module]:
    return [module for stage in pipeline.stages for module in stage.simulating]


def _of_modules(pipeline: Pipeline, modules: Iterable[Module]) -> dict[str, str]:
    parts: dict[str, str] = {}
    for module in modules:
        parts |= {f"{module.key}.{key}": _digest(x) for key, x in module.decisive.items()}
        live = {key: pipeline.versions.version(key) for key in live_files(pipeline, module)}
        for key, version in (*pipeline.loaded(module).items(), *live.items()):
            if version:
                parts[part_of(key)] = parts.get(part_of(key), "") + version
        outside = [key for key in live if Path(key).anchor] if module.kind == "input" else []
        if len(outside) > 1:  # Their names alone would not show a move from one folder to another.
            levels = itertools.zip_longest(*(key.split("/") for key in outside))
            below = itertools.dropwhile(lambda names: len(set(names)) == 1, levels)
            parts[f"{_LAYOUT} {module.key}"] = _digest(list(below))
    return parts


def _portable_options(pipeline: Pipeline) -> dict[str, str]:
    """Return `Setup.portable`. Launchers have no part in it: a program's place may matter."""
    parts = {}
    for module in (module for stage in pipeline.stages for module in stage.inputs):
        loaded = pipeline.loaded(module).items()
        templates = {Path(pipeline.versions.path(key)): version for key, version in loaded}
        for key, option in module.decisive.items():
            if (digest := _digest(_by_content(option, templates))) != _digest(option):
                parts[f"{module.key}.{key}"] = digest
    return parts


def _by_content(option: Any, templates: Mapping[Path, str]) -> Any:
    """Return an option with each template's name and version in place of its absolute path."""
    if isinstance(option, Mapping):
        return {key: _by_content(value, templates) for key, value in option.items()}
    if isinstance(option, list | tuple):
        return [_by_content(value, templates) for value in option]
    if isinstance(option, str | Path) and (path := Path(option)) in templates:
        return [path.name, templates[path]]
    return option


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()
