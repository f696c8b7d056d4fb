"""What decides a stage run, as digests that do not depend on where the study or the run lies."""

import hashlib
import json
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from simcouple.errors import SimulationError
from simcouple.pipeline import folders
from simcouple.pipeline.context import RunContext
from simcouple.pipeline.jobs import StageRun
from simcouple.pipeline.stage import Module, Stage, reach
from simcouple.pipeline.versions import FileVersions, Stamp, Versions, files_below
from simcouple.problem.problem import Problem
from simcouple.problem.values import Values

_ANYWHERE = {"python": "python", "study_dir": "."}

_encode = json.JSONEncoder(sort_keys=True, default=str).encode


def digest_of(data: Any, without: Iterable[str] = ()) -> str:
    """Return a digest of JSON data, leaving out some texts."""
    text = _encode(data)
    for part in without:
        text = text.replace(_encode(part)[1:-1], "")
    return hashlib.blake2b(text.encode(), digest_size=16).hexdigest()


def is_study(file: Path) -> bool:
    """Tell whether a file is a study's own. Its sections are compared, and not its bytes."""
    return file.suffix == ".toml" and file.with_suffix(".results").is_dir()


def _targets(folder: Path) -> list[str]:
    """Return where the links in a run's folder lead. Any later stage may read through them."""
    return [folders.read_link(x.path) for _, x in folders.walk(folder) if x.is_symlink()]


class StageIdentity:
    """Tells what decides each run of one stage."""

    def __init__(
        self,
        stage: Stage,
        problem: Problem,
        study_dirs: Sequence[str],
        versions: FileVersions,
        loaded: Callable[[Module], Versions],
    ) -> None:
        self._stage, self._study_dirs, self._versions = stage, study_dirs, versions
        # What an input interface has loaded shows in what it writes. Not so for the others.
        self._launchers = [sorted(loaded(module).values()) for module in stage.launchers]
        self._reaches_parsers = reach(problem, stage.outputs)
        self._parsers = digest_of(
            [
                [[module.decisive, sorted(loaded(module).values())] for module in stage.outputs],
                {n: x.text for n, x in problem.derived.items() if self._reaches_parsers(n)},
            ]
        )
        named = [path for module in stage.simulating for path in module.live]
        self._folders = [path for path in named if path.is_dir()]
        self._studies = {path.name for path in named if is_study(path)}
        self._keys = [versions.key(p) for p in named if not (p.is_dir() or is_study(p))]

    def begin(
        self, context: RunContext, write: Callable[[], Values], before: StageRun, started: float
    ) -> tuple[Values, StageRun]:
        """Have the input written. Return what that gave, and the stage run as it begins."""
        keys = [*self._keys, *map(self._versions.key, files_below(self._folders))]
        seen = {key: self._versions.look(key) for key in keys}
        written = write()
        values = context.values(written)
        places = [str(context.folder.parent if self._stage.subfolder else context.folder)]
        places += self._study_dirs
        contents, copied, linked = self._contents(context.folder, seen, places)
        if before.files:
            linked += [
                t for t in _targets(context.folder.parent) if self._versions.key(t) in before.files
            ]
        reached = [path for module in self._stage.launchers for path in module.reached(values)]
        for key in map(self._versions.key, [*map(Path, linked), *reached]):
            seen.setdefault(key, self._versions.look(key))
        files = {key: version for key, (_, version) in seen.items()}
        anywhere = {**values, **_ANYWHERE}
        decisive = [before.digest, self._stage.subfolder, contents, self._launches(anywhere)]
        mixed = [key for key in files if before.files.get(key, files[key]) != files[key]]
        return written, StageRun(
            digest=digest_of([*decisive, self._launchers], places),
            files={**before.files, **files},
            reading=self.reading(context),
            given=self._stage.named(written),
            torn={**dict.fromkeys(mixed, "changed"), **before.torn},
            started=started,
            stamps={key: stamp for key, (stamp, _) in seen.items() if key not in copied},
        )

    def reading(self, context: RunContext) -> str:
        """Return the digest of what decides the outputs beside the stage's own work."""
        values = {**context.values({}), **_ANYWHERE}
        used = {name: value for name, value in values.items() if self._reaches_parsers(name)}
        return digest_of([self._parsers, used]) if used else self._parsers

    def _launches(self, values: Values) -> list[Any]:
        try:
            return [module.identity(values) for module in self._stage.launchers]
        except SimulationError:  # A launcher uses what an earlier one will return.
            return [values, *(module.decisive for module in self._stage.launchers)]

    def _contents(
        self, folder: Path, seen: Mapping[str, tuple[Stamp | None, str]], places: Sequence[str]
    ) -> tuple[dict[str, str], set[str], list[str]]:
        """Return the hash of all in a folder, the keys of its copies, and where its links lead.

        A file with the name, size and date of one that was seen is a copy, and is not read again.
        """
        contents: dict[str, str] = {}
        copied: set[str] = set()
        linked: list[str] = []
        sources: dict[tuple[str, int, int], list[str]] = {}
        for key, (stamp, _) in seen.items():
            if stamp:
                sources.setdefault((key.rpartition("/")[2], *stamp[:2]), []).append(key)
        for name, entry in folders.walk(folder) if self._stage.inputs else ():
            if entry.is_symlink():
                contents[name] = folders.read_link(entry.path)
                if Path(contents[name]).is_absolute() and not contents[name].startswith(places[0]):
                    linked.append(contents[name])
            elif entry.is_file() and entry.name not in self._studies:
                status = os.stat(entry.path)  # noqa: PTH116 - on Windows, only this counts links.
                alike = sources.get((entry.name, status.st_size, status.st_mtime_ns), [])
                if len({seen[key][1] for key in alike}) == 1:
                    contents[name] = seen[alike[0]][1]
                    copied.update(alike if status.st_nlink == 1 else ())
                else:
                    contents[name] = folders.content_hash(entry.path, [*map(os.fsencode, places)])
            else:
                contents[name] = ""
        launched = {self._versions.key(p) for m in self._stage.launchers for p in m.live if copied}
        return contents, copied - launched, linked
