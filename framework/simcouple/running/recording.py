"""Keeps a task's record, its folder and its claims."""

import time
from collections.abc import Hashable
from dataclasses import replace
from itertools import takewhile

from simcouple.pipeline import folders
from simcouple.pipeline.jobs import Job, StageRun, simulation_of
from simcouple.problem.values import design_key
from simcouple.running.cache import ResultCache
from simcouple.running.reuse import StageCache
from simcouple.running.settings import RunSettings
from simcouple.running.tasks import Task
from simcouple.store.record import Origin, Record, folder_of

_WORTH_A_FLUSH = 1.0  # A result that took this many seconds is forced to disk, against power cuts.


class Recorder:
    """Stores what the coordinator decides. Any thread may call it, with a task of its own."""

    def __init__(self, stage_cache: StageCache, cache: ResultCache, settings: RunSettings) -> None:
        self._stage_cache, self._cache, self._settings = stage_cache, cache, settings
        self._store = stage_cache.store

    def begin(self, task: Task, origin: Origin, seed: int) -> None:
        """Give a task its record, with the replications of an earlier try that still hold."""
        earlier, wanted = task.earlier, self._settings.replications
        holds = earlier and earlier.seed == seed and not earlier.edits
        done = earlier.simulations[:wanted] if earlier and holds else ()
        good = tuple(takewhile(lambda simulation: not simulation.failure, done))
        task.record = Record(
            id=task.number or self._cache.take_id(),
            variables=task.design,
            constants=self._cache.constants,
            origin=origin,
            digest=earlier.digest if earlier and good else None,
            started=time.time(),
            seed=seed,
            simulations=good,
            finished=len(good) == wanted,
        )

    def adopt(self, task: Task) -> StageRun:
        """Give a task the record and the claims of a dead process. Return its run under way."""
        assert task.earlier
        task.record, task.committed, task.earlier = task.earlier, True, None
        *task.stages, begun = task.record.running
        self.claim(task, design_key(task.design))
        self.claim(task, task.record.digest or task.record.id)
        self.claim_stage(task, begun)
        return begun

    def add_stages(self, task: Task, runs: list[StageRun], whole: bool, began: float = 0) -> None:
        """Commit stage runs that have ended. `whole` says that the last stage is among them."""
        record, watch = task.current, self._stage_cache.watch
        edits, folder = dict(record.edits), self.folder(record)
        for before, run in zip(
            [task.stages[-1] if task.stages else None, *runs], runs, strict=False
        ):
            edits |= watch.judge(run, before, began)
        with self._store.transaction(flush=sum(run.seconds for run in runs) >= _WORTH_A_FLUSH):
            for run in runs:
                run = replace(run, files=watch.without_written(run.files)) if watch.written else run
                for earlier in task.stages if run.listing else ():
                    self._store.stage_runs.note_changes(earlier, run.listing or {})
                task.stages.append(self._store.add_stage(run, len(record.simulations), folder))
            done, failed = record.simulations, runs[-1].failure is not None
            if whole or failed:
                kept = folder if task.has_files else None
                done += (simulation_of(task.stages, whole and runs[-1].launched, kept),)
                task.stages, task.tries, task.needs_files = [], 0, False
            finished = failed or len(done) >= self._settings.replications
            self.save(task, simulations=done, edits=edits, running=(), finished=finished)
        task.lost, task.losses = False, 0
        self._release_stage(task)

    def save(self, task: Task, **changes: object) -> None:
        """Commit a task's record with these changes, in place of any earlier try."""
        record = replace(task.current, **changes)  # type: ignore[arg-type]
        if task.earlier and not task.committed:
            with self._store.transaction():
                self._store.retire(task.earlier.id)
                saved = self._store.save(record)
        else:
            saved = self._store.save(record)
        task.record, task.committed = saved, True

    def finish(self, task: Task) -> None:
        """Commit a finished record, and remove the folders that it does not need."""
        if not task.committed:
            self.save(task)
        record = task.current
        if not (task.has_files or any(s.folder for s in record.simulations)):
            self._remove_folder(record)
        if (earlier := task.earlier) and earlier.id != record.id and self._settings.keep != "all":
            kept = (s.folder or "" for s in record.simulations)
            if not any(folder.startswith(folder_of(earlier.id)) for folder in kept):
                self._remove_folder(earlier)

    def discard(self, task: Task, twin: Record) -> None:
        """Undo a task's folder, id and earlier try, since a stored run stands in for it."""
        if task.record:
            self._remove_folder(task.record)
        if task.record and not task.earlier:
            self._cache.return_id(task.record.id)
        if task.earlier and not task.earlier.finished:
            self._store.retire(task.earlier.id)
            self._cache.twins[task.earlier.id] = twin.id

    def rewind(self, task: Task) -> None:
        """Put a task's folder back as its last good stage left it, or else start over."""
        then = self._store.stage_runs.listing(task.stages[-1]) if task.stages else None
        if task.stages and not (then and folders.rewind(self.job(task).folder, then)):
            self.restart(task)
        self.save(task, running=())

    def restart(self, task: Task) -> None:
        """Have a task's simulation begin again with its first stage."""
        task.stages, task.needs_files = [], True
        self._release_stage(task)

    def claim(self, task: Task, key: Hashable) -> Record | None:
        """Claim a design or a digest for a task, or return the record that has it."""
        if key in task.claims or (twin := self._cache.claim(key)) is None:
            task.claims.add(key)
            return None
        return twin

    def claim_stage(self, task: Task, begun: StageRun) -> None:
        """Wait until no other task has an equal stage run under way."""
        key = f"{begun.digest}/{len(task.current.simulations)}"
        if key != task.stage_claim:
            self._release_stage(task)
            self.claim(task, key)
            task.stage_claim = key

    def _release_stage(self, task: Task) -> None:
        if task.stage_claim:
            task.claims.remove(task.stage_claim)
            self._cache.release([task.stage_claim])
            task.stage_claim = None

    def job(self, task: Task) -> Job:
        """Return the job of a task's next stage, before its input is written."""
        record = task.current
        folder = self._stage_cache.root / (self.folder(record) or "")
        seed = record.seed + len(record.simulations)
        return Job(task.design, seed, folder, None, self._settings.keep, tuple(task.stages))

    def folder(self, record: Record) -> str | None:
        """Return the folder of a record's next simulation, within the results."""
        several = f"/{len(record.simulations) + 1}" if self._settings.replications > 1 else ""
        return None if self._stage_cache.pipeline.in_process else folder_of(record.id) + several

    def _remove_folder(self, record: Record) -> None:
        folders.remove(self._stage_cache.root / folder_of(record.id))
