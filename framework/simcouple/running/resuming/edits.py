"""Notices when a stage run used another version of a file than the rest of its history did."""

import logging
import shutil
import threading
import time
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import get_args

from simcouple.errors import StudyError
from simcouple.pipeline.jobs import StageRun
from simcouple.pipeline.pipeline import Pipeline
from simcouple.pipeline.versions import ABSENT, EMPTY, Tear, Versions, stamp_of
from simcouple.running.resuming import fingerprints
from simcouple.store.record import Record
from simcouple.store.store import Store

logger = logging.getLogger("simcouple")

Edits = Mapping[str, str]
"""The files that were not as expected, each with the version that it had, or with its tear."""


class FileWatch:
    """Tells a user's edit from a file that the runs themselves write. Any thread may call it.

    A file is the runs' own if one of them made it, or if it changed during two runs, one after
    the other, before any had left it alone.
    """

    def __init__(self, store: Store, pipeline: Pipeline) -> None:
        self._store, self._pipeline, self._versions = store, pipeline, pipeline.versions
        noted = store.note("files") or {}
        self._versions.recall(noted.get("large"))
        self.written: dict[str, str | None] = noted.get("written") or self._written_in_format_1()
        """The runs' own files, each with its version if the last run left it alone."""
        self._touched: set[str] = set(noted.get("touched", ()))
        """The files whose date the runs change, but not their content."""
        self._reached: dict[str, str] = noted.get("reached", {})
        """The files that no manifest lists, as the first run to reach each found it."""
        self._on_path: dict[str, str] = noted.get("on path", {})
        """Those of them that the PATH led to, by their names."""
        self._on_workers: dict[str, list[str]] = noted.get("on workers", {})
        """The versions that workers may have of the files outside the study's folder."""
        self._disputed: dict[str, str] = noted.get("disputed", {})
        """Versions that a worker has reported, and that are not among those."""
        self._expected: dict[str, str] = {}
        self._used: set[str] = set()
        """The files that the runs of earlier calls reached."""
        self._steady: set[str] = set()
        self._first_torn: dict[str, float] = {}
        self._last_began = 0.0
        self._warned: set[str] = set()
        self._lock = threading.RLock()

    def concerns_workers(self, changed: Collection[str]) -> bool:
        """Tell whether these changes may extend to files of which workers have their own."""
        names = {name for key in self._on_workers for name in (key, fingerprints.part_of(key))}
        return bool(self._disputed) or not names.isdisjoint(changed)

    def changes(self) -> list[str]:
        """Return the files that have changed since the last call, and are in no manifest."""
        here = self._versions.version
        reached = [k for k, v in self._reached.items() if k not in self.written and here(k) != v]
        reached += [n for n, v in self._on_path.items() if self._found(n) not in (v, ABSENT)]
        return [*reached, *self._edited_since(), *(f"{k} on a worker" for k in self._disputed)]

    def accept(self, records: Iterable[Record], answer: str | None) -> None:
        """Take the files as they are now for those of the history, which has these records."""
        here, modules = self._versions.version, self._pipeline.modules
        for key in self._edited_since():
            del self.written[key]
        listed = [key for m in modules for key in fingerprints.live_files(self._pipeline, m)]
        self._reached = {key: here(key) for key in self._reached.keys() - listed}
        self._on_path = {name: self._found(name) or v for name, v in self._on_path.items()}
        self._expected = self._reached | {key: here(key) for key in listed}
        if answer == "keep":
            for key, versions in self._on_workers.items():
                versions += {self._disputed.get(key, versions[0]), here(key)} - {*versions}
        elif answer:
            self._on_workers = {key: [version] for key, version in self._disputed.items()}
        self._disputed, self.written = {}, dict.fromkeys(self.written)
        good = (r for r in records if r.finished and not r.edits)
        tables = {id(run.files): run.files for r in good for run in r.simulations[-1].stages}
        self._used = {key for files in tables.values() for key in files}
        self._steady = set(self._used)
        self._save()

    def under_our_keys(self, run: StageRun) -> StageRun:
        """Return a run with the programs that a worker keeps elsewhere under their paths here."""
        if not run.remote:
            return run
        unseen = self._expected.keys() - self._reached.keys() - run.files.keys()
        if self._pipeline.missing:  # Then a worker's program is known by its name alone.
            unseen |= self._on_workers.keys() - run.files.keys()
        paths = {fingerprints.part_of(key): key for key in unseen if Path(key).anchor}
        theirs = (key for key in run.files.keys() - self._expected.keys() if Path(key).anchor)
        ours = {key: paths.get(fingerprints.part_of(key), key) for key in theirs}
        files = {ours.get(key, key): version for key, version in run.files.items()}
        return replace(run, files=files, torn={ours.get(k, k): how for k, how in run.torn.items()})

    def judge(self, run: StageRun, before: StageRun | None, began: float) -> Edits:
        """Return a stage run's edits, and learn from it. `began` is when it was handed out."""
        with self._lock:
            self._last_began = max(self._last_began, began)
            for key in run.torn.keys() - (before.torn if before else ()):
                self._note_tear(key, run, began)
            self._steady |= run.files.keys() - run.torn.keys()
            for key in (self._first_torn.keys() & run.files.keys()) - run.torn.keys():
                del self._first_torn[key]
            edits = {k: v for k, v in run.files.items() if not self._expects(k, v, run.remote)}
            edits |= {k: v for k, v in run.preloaded.items() if not self._was_loaded(k, v)}
            edits = self.standing(edits | dict(run.torn)) if edits or run.torn else edits
            for key in edits.keys() - self._warned if self._steady.issuperset(edits) else ():
                self._warned.add(key)
                logger.warning(
                    '"%s" has changed while the study runs. It goes on, but the runs that are '
                    "made with another version do not count until you say that they do.",
                    key,
                )
            return edits

    def note_made(self, run: StageRun) -> None:
        """Learn of the files that a run made, though it never came to an end."""
        with self._lock:
            for key in [key for key, tear in run.torn.items() if tear == "made"]:
                self._note_tear(key, run, run.started)

    def standing(self, edits: Edits) -> dict[str, str]:
        """Return those edits that have not turned out to be the runs' own doing."""
        return {
            key: how
            for key, how in edits.items()
            if key not in self.written and not (how == "touched" and key in self._touched)
        }

    def are_undone(self, edits: Edits) -> bool:
        """Tell whether these files are again as the history has them."""
        here = self._versions.version
        return all(k not in self._disputed and here(k) == self._expected.get(k) for k in edits)

    def are_accepted(self, edits: Edits) -> bool:
        """Tell whether the history now has the files as a run with these edits found them."""
        return all(
            how not in get_args(Tear)
            and how in (self._expected.get(key), *self._on_workers.get(key, ()))
            for key, how in self.standing(edits).items()
        )

    def same_files(self, stored: StageRun, begun: StageRun) -> bool:
        """Tell whether a stored run had the files that one which begins now would have."""
        with self._lock:
            agreed = (v in self._on_workers.get(key, [v]) for key, v in stored.files.items())
            if self.standing(stored.torn) or not all(agreed):
                return False
            if self._anywhere(stored.files) == self._anywhere(begun.files):
                return True
            then, now = (
                {k: v for k, v in run.files.items() if not Path(k).anchor}
                for run in (stored, begun)
            )
            outside = stored.files.keys() - then.keys() - self.written.keys()
            return (
                stored.remote
                and self._anywhere(then) == self._anywhere(now)
                and outside <= self._on_workers.keys() - self._disputed.keys()
            )

    def without_written(self, files: Versions) -> Versions:
        """Return versions without those that differ from run to run."""
        return {k: v for k, v in files.items() if k not in self.written} if self.written else files

    def close(self) -> None:
        """Note which of the runs' own files they have stopped writing, so that an edit shows."""
        for key in self.written if self._last_began else ():
            stamp = stamp_of(self._versions.path(key))
            if stamp and stamp.modified < (self._last_began - 0.02) * 1e9:
                self.written[key] = self._versions.version(key)
        self._save()

    def _anywhere(self, files: Versions) -> list[tuple[str, str]]:
        """Return the versions by name. Those of one name stay in the order of their folders."""
        named = sorted(
            (PurePosixPath(k).name, k, v) for k, v in self.without_written(files).items()
        )
        return [(name, version) for name, _, version in named if version]

    def _found(self, name: str) -> str:
        """Return the version of the program that the PATH leads to now."""
        return self._versions.version(self._versions.key(shutil.which(name) or ""))

    def _edited_since(self) -> list[str]:
        here = self._versions.version
        return [key for key, v in self.written.items() if v and here(key) not in (v, ABSENT)]

    def _was_loaded(self, key: str, version: str) -> bool:
        return self._pipeline.preloaded.get(key, version) == version or (
            bool(Path(key).anchor) and self._expects(key, version, remote=True)
        )

    def _expects(self, key: str, version: str, remote: bool) -> bool:
        """Tell whether a version is the history's. That of a file seen for the first time is."""
        if key in self.written:
            return True
        if key in self._on_workers or (remote and Path(key).anchor):
            return self._expects_on_worker(key, version)
        if key not in self._expected:
            self._expected[key] = self._reached[key] = (
                self._versions.version(key) if remote else version
            )
            name = PurePosixPath(key).name
            if self._versions.key(shutil.which(name) or "") == key:
                self._on_path[name] = version
            self._save()
        # A file in the study's folder that is in no manifest does not travel to a worker.
        return version == self._expected[key] or (remote and not version and key in self._reached)

    def _expects_on_worker(self, key: str, version: str) -> bool:
        ours = self._expected.get(key)
        if key not in self._on_workers:
            binding = key in self._used or version == self._versions.version(key)
            self._on_workers[key] = [ours if ours and binding else version]
            self._save()
            if ours and not binding and self._store.count() > 1:
                logger.warning('"%s" is another file on the workers than on this machine.', key)
        if version in self._on_workers[key]:
            return True
        if version != self._versions.version(key) or ours not in self._on_workers[key]:
            self._disputed[key] = version
            self._save()
        return False

    def _note_tear(self, key: str, run: StageRun, began: float) -> None:
        tear = run.torn[key]
        if key in self.written or (tear == "touched" and key in self._touched):
            return
        made = tear == "made" and self._expected.get(key, ABSENT) in (ABSENT, EMPTY)
        again = began > self._first_torn.setdefault(key, time.time())
        if tear == "touched" and again:
            self._touched.add(key)
        elif made or (again and key not in self._steady):
            self._require_no_input(key)
            self.written[key] = None
            if not made or key in self._steady:
                logger.warning(
                    'The runs seem to write "%s", so it is not watched. If the change was yours, '
                    'the results are mixed: run the study with "--history fresh".',
                    key,
                )
        self._save()

    def _require_no_input(self, key: str) -> None:
        for module in (m for stage in self._pipeline.stages for m in stage.inputs):
            if key in fingerprints.live_files(self._pipeline, module):
                raise StudyError(
                    f'{module.key}: the simulator writes to "{key}", so each run changes the '
                    "input of the next. Those runs do not count. Put the file back as it was, "
                    "and list it under `copy` rather than `link`."
                )

    def _written_in_format_1(self) -> dict[str, str | None]:
        names = (self._store.note("setup") or {}).get("written", ())
        keys = fingerprints.launcher_files(self._pipeline) if names else ()
        return {key: None for key in keys if fingerprints.part_of(key) in names}

    def _save(self) -> None:
        note = {
            "written": self.written,
            "touched": sorted(self._touched),
            "reached": self._reached,
            "large": self._versions.of_large_files(),
            "on workers": self._on_workers,
            "disputed": self._disputed,
            "on path": self._on_path,
        }
        self._store.set_note("files", note)
