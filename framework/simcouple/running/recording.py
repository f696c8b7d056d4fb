"""What becomes of a task: its record, its folder and its claims."""

import threading
from collections.abc import Hashable
from dataclasses import dataclass, replace

from simcouple.pipeline import folders
from simcouple.pipeline.jobs import Job, StageRun, simulation_of
from simcouple.pipeline.pipeline import Pipeline
from simcouple.problem.evaluation import amended
from simcouple.running.cache import ResultCache
from simcouple.running.reporting import Reporter
from simcouple.running.resuming.receipts import Receipts
from simcouple.running.reuse import StageCache
from simcouple.running.settings import RunSettings
from simcouple.running.tasks import Task, TaskQueue
from simcouple.store.record import Origin, Record, folder_of
from simcouple.store.store import Store

ERRED = "An error stopped the run."
INTERRUPTED = "The run was interrupted."

_WORTH_A_FLUSH = 1.0  # A result that took this many seconds is forced to disk, against power cuts.


@dataclass(frozen=True, kw_only=True)
class Recorder:
    """Carries out what the coordinator decides. Any thread may call it, with a task of its own."""

    pipeline: Pipeline
    settings: RunSettings
    store: Store
    tasks: TaskQueue
    cache: ResultCache
    stage_cache: StageCache
    receipts: Receipts
    reporter: Reporter
    cancelled: threading.Event
    origin: Origin

    def add_stages(self, task: Task, runs: list[StageRun], whole: bool, began: float = 0) -> None:
        """Commit stage runs that have ended. `whole` says that the last stage is among them."""
        record, watch = task.current, self.stage_cache.watch
        edits, folder = dict(record.edits), self.folder(record)
        for before, run in zip(
            [task.stages[-1] if task.stages else None, *runs], runs, strict=False
        ):
            edits |= watch.judge(run, before, began)
        with self.store.transaction(flush=sum(run.seconds for run in runs) >= _WORTH_A_FLUSH):
            for run in runs:
                run = replace(run, files=watch.without_written(run.files)) if watch.written else run
                for earlier in task.stages if run.listing else ():
                    self.store.stage_runs.note_changes(earlier, run.listing or {})
                task.stages.append(self.store.add_stage(run, len(record.simulations), folder))
            done, failed = record.simulations, runs[-1].failure is not None
            if whole or failed:
                kept = folder if task.has_files else None
                done += (simulation_of(task.stages, whole and runs[-1].launched, kept),)
                task.stages, task.tries, task.needs_files = [], 0, False
            finished = failed or len(done) >= self.settings.replications
            self.save(task, simulations=done, edits=edits, running=(), finished=finished)
        task.lost, task.losses = False, 0
        self._release_stage(task)

    def save(self, task: Task, **changes: object) -> None:
        """Commit a task's record with these changes, in place of any earlier try."""
        record = replace(task.current, **changes)  # type: ignore[arg-type]
        if task.earlier and not task.committed:
            task.record = self.store.save_in_place_of(task.earlier.id, record)
        else:
            task.record = self.store.save(record)
        task.committed = True

    def finish(self, task: Task) -> None:
        """Let a finished record count, unless it was made with edited files."""
        if not task.committed:
            self.save(task)
        record = task.current
        if not (task.has_files or any(s.folder for s in record.simulations)):
            self._remove_folder(record)
        if (earlier := task.earlier) and earlier.id != record.id and self.settings.keep != "all":
            kept = (s.folder or "" for s in record.simulations)
            if not any(folder.startswith(folder_of(earlier.id)) for folder in kept):
                self._remove_folder(earlier)
        evaluation = self.reporter.finished(record, task.design)
        self.cache.release(task.claims)
        self.tasks.finish(task, evaluation, len(record.simulations))

    def repeat(self, task: Task, twin: Record) -> None:
        """Let a stored run stand in for a design that is the same to the simulator."""
        if task.record:
            self._remove_folder(task.record)
        if task.record and not task.earlier:
            self.cache.return_id(task.record.id)
        if task.earlier and not task.earlier.finished:
            self.store.retire(task.earlier.id)
            self.cache.twins[task.earlier.id] = twin.id
        evaluation = self.cache.judge(amended(twin.evaluation(task.design), id=None), self.origin)
        self.reporter.repeated(task.design, twin)
        self.cache.release(task.claims)
        self.tasks.finish(task, evaluation)

    def abandon(self, task: Task, begun: StageRun | None) -> None:
        """Leave a design unfinished and unblamed, for a later try."""
        if begun:
            self.stage_cache.watch.note_made(self.pipeline.end(begun, failed=False))
        self.receipts.discard(begun)
        self.save(task, running=())
        self.drop(task)

    def drop(self, task: Task) -> None:
        """Give up a task, and leave its record as it is."""
        if self.cancelled.is_set():
            self.tasks.stop(INTERRUPTED)
        self.cache.release(task.claims)
        self.tasks.finish(task, None)

    def rewind(self, task: Task) -> None:
        """Put a task's folder back as its last good stage left it, or else start over."""
        then = self.store.stage_runs.listing(task.stages[-1]) if task.stages else None
        if task.stages and not (then and folders.rewind(self.job(task).folder, then)):
            self.restart(task)
        self.save(task, running=())

    def restart(self, task: Task) -> None:
        """Have a task's simulation begin again with its first stage."""
        task.stages, task.needs_files = [], True
        self._release_stage(task)

    def claim(self, task: Task, key: Hashable) -> Record | None:
        """Claim a design or a digest for a task, or return the record that has it."""
        if key in task.claims or (twin := self.cache.claim(key)) is None:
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
            self.cache.release([task.stage_claim])
            task.stage_claim = None

    def job(self, task: Task) -> Job:
        """Return the job of a task's next stage, before its input is written."""
        record = task.current
        folder = self.stage_cache.root / (self.folder(record) or "")
        seed = record.seed + len(record.simulations)
        return Job(task.design, seed, folder, None, self.settings.keep, tuple(task.stages))

    def folder(self, record: Record) -> str | None:
        """Return the folder of a record's next simulation, within the results."""
        several = f"/{len(record.simulations) + 1}" if self.settings.replications > 1 else ""
        return None if self.pipeline.in_process else folder_of(record.id) + several

    def _remove_folder(self, record: Record) -> None:
        folders.remove(self.stage_cache.root / folder_of(record.id))
