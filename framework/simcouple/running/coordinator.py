"""Gives out jobs and takes their outcomes. Who does them, and where, is not its concern."""

import logging
import threading
import time
from dataclasses import dataclass, field, replace

from simcouple.errors import LostError, UnavailableError
from simcouple.formats import listed
from simcouple.pipeline.jobs import Job, Simulation, StageRun, stages_of
from simcouple.pipeline.pipeline import Pipeline
from simcouple.problem.evaluation import amended
from simcouple.problem.values import design_key
from simcouple.running.cache import ResultCache
from simcouple.running.recording import Recorder
from simcouple.running.reporting import Reporter
from simcouple.running.resuming.receipts import Receipts
from simcouple.running.reuse import StageCache
from simcouple.running.seeds import own_seed
from simcouple.running.settings import RunSettings
from simcouple.running.tasks import INTERRUPTED, Task, TaskQueue
from simcouple.store.database import disk_full, is_full
from simcouple.store.record import Origin, Record
from simcouple.store.store import Store

logger = logging.getLogger("simcouple")

_MOST_LOSSES = 10
_SIGNAL_GAP = 1.0  # A signal that is sent to everyone may reach the study this much later.


@dataclass(kw_only=True)
class Coordinator:
    """Takes each design to the store, one stage run at a time. Any thread may call it."""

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
    seed: int
    screens: bool = True
    """Whether a design that breaks a constraint on the variables alone is skipped."""
    by_stage: bool
    """The executor takes one stage at a time. If not, it is given whole simulations."""
    leaving: threading.Event = field(default_factory=threading.Event)
    """Once set, the jobs that can outlive this process are left for the next one."""
    notes: dict[int, str] = field(default_factory=dict)
    """What executors say of their jobs, by the run's id."""
    _out: dict[int, tuple[Task, StageRun | None]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._recorder = Recorder(self.stage_cache, self.cache, self.settings)

    def next_job(self) -> Job | None:
        """Return a job that is screened, new and committed, or None when there are no more."""
        while task := self.tasks.next():
            try:
                self.store.require_in_place()
                if job := self._adopt(task) if task.adopted else self._advance(task):
                    return job
            except BaseException:
                self._drop(task)
                raise
        return None

    def take(self, job: Job, outcome: Simulation | LostError | None) -> bool:
        """Take what a job gave, or None if the machine could not do it. False if it was left."""
        if not (out := self._out.pop(id(job), None)):
            return False
        task, begun = out
        self.notes.pop(task.current.id, None)
        try:
            self.store.require_in_place()
            if outcome and not self.pipeline.in_process and is_full(self.stage_cache.root):
                self.receipts.discard(begun)  # Any of its files may be cut short.
                raise disk_full(self.stage_cache.root)
            if isinstance(outcome, LostError):
                self._lose(task, begun, outcome)
            elif outcome and not (outcome.failure and self.cancelled.is_set()):
                self._take(task, begun, outcome)
            elif not outcome and self.receipts.of_executor(begun) and self.receipts.exists(begun):
                self._drop(task)  # Its job may still be in the queue.
            else:
                self._abandon(task, begun)
        except BaseException:
            self._drop(task)
            raise
        return True

    def leave(self, job: Job) -> bool:
        """Leave a job for the next run, if that is wanted and possible. Tell whether it is left."""
        task, begun = self._out.get(id(job), (None, None))
        wanted = self.leaving.is_set() and not self.cancelled.is_set()
        if not (task and wanted and self.receipts.exists(begun) and self._out.pop(id(job), None)):
            return False
        self._drop(task)
        return True

    def note(self, job: Job, text: str) -> None:
        """Take what an executor says of a job."""
        if out := self._out.get(id(job)):
            self.notes[out[0].current.id] = text

    def is_adopted(self, job: Job) -> bool:
        """Tell whether a job's simulator was started by an earlier process."""
        return self._out[id(job)][0].adopted

    def _advance(self, task: Task) -> Job | None:
        """Go through a task's stages until one has to be run, or the task is over."""
        is_new = not task.stages  # A simulation that has begun may finish after a plain stop.
        if self.cancelled.is_set() or self.leaving.is_set() or (is_new and self.tasks.halted):
            self._drop(task)
            return None
        if task.record is None and not self._begin(task):
            return None
        while not task.current.finished:
            job = self.pipeline.prepare(self._recorder.job(task))
            if twin := self._twin(task, job):
                self._repeat(task, twin)
                return None
            begun = job.stages[-1] if job.stages and job.written is not None else None
            if begun and (run := self._reuse(task, job, begun)):
                is_last = len(task.stages) + 1 == len(self.pipeline.stages)
                self._recorder.add_stages(task, [run], is_last)
            elif task.stages and not (task.has_files and self.by_stage):
                self.reporter.repeats_for_files(task.has_files)
                self._recorder.restart(task)
            else:
                return self._commit(task, job, begun)
        self._finish(task)
        return None

    def _begin(self, task: Task) -> bool:
        """Give a task its record, unless its design needs no simulation."""
        earlier = task.earlier
        origin = earlier.origin if earlier and task.free else self.origin
        is_nominal = self.cache.is_nominal(task.design, origin)
        if self.screens and is_nominal and (skipped := self.pipeline.problem.screen(task.design)):
            self.reporter.skipped(skipped)
            self.tasks.finish(task, skipped)
            return False
        if twin := self._recorder.claim(task, design_key(task.design)):
            self._repeat(task, twin)
            return False
        shares_seed = is_nominal and not self.pipeline.problem.is_robust
        seed = self.seed if shares_seed else own_seed(self.seed, task.design)
        self._recorder.begin(task, origin, seed)
        return True

    def _twin(self, task: Task, job: Job) -> Record | None:
        """Return the stored run that wrote the same deck as a task's first job, if there is one."""
        record = task.current
        if record.digest or record.simulations or task.stages:
            return None
        task.record = replace(record, digest=(digest := self.pipeline.deck_digest(job)))
        return self._recorder.claim(task, digest) if digest else None

    def _reuse(self, task: Task, job: Job, begun: StageRun) -> StageRun | None:
        """Return the stored run of a job's stage, once any equal run under way has ended."""
        if self.by_stage:
            self._recorder.claim_stage(task, begun)
        if task.needs_files and not self.by_stage:
            return None
        run = self.stage_cache.reuse(job, len(task.current.simulations))
        last = len(task.stages) + 1 == len(self.pipeline.stages)
        if run is None or (task.needs_files and not (run.listing or last or run.failure)):
            return None
        task.has_files = run.listing is not None
        return run

    def _commit(self, task: Task, job: Job, begun: StageRun | None) -> Job:
        """Store that a job is under way, before anything is launched."""
        if begun and self.by_stage:
            folder = self._recorder.folder(task.current)
            begun = self.receipts.issue(begun, len(task.stages), folder)
        stages = (*task.stages, begun) if begun else tuple(task.stages)
        with self.store.transaction(flush=bool(self.receipts.of_executor(begun))):
            self._recorder.save(task, running=stages if begun else ())
        task.has_files = True
        job = replace(job, stages=stages if self.by_stage else None)
        self._out[id(job)] = task, begun
        return job

    def _adopt(self, task: Task) -> Job:
        """Return the job that a dead process left under way, as that process gave it out."""
        begun = self._recorder.adopt(task)
        written = self.pipeline.stages[len(task.stages)].own(begun.given)
        job = replace(self._recorder.job(task), written=written, stages=task.current.running)
        self._out[id(job)] = task, begun
        return job

    def _take(self, task: Task, begun: StageRun | None, outcome: Simulation) -> None:
        if [run.id for run in outcome.stages[: len(task.stages)]] != [r.id for r in task.stages]:
            task.stages = []  # The executor has had to start over.
        new = outcome.stages[len(task.stages) :] or [self._as_stage(begun, outcome)]
        runs = list(map(self.stage_cache.watch.under_our_keys, new))
        adopted, task.adopted = task.adopted, False
        if adopted and begun and not self.receipts.of_executor(begun):
            runs[0] = replace(runs[0], seconds=self.receipts.seconds(begun))
        elif adopted and outcome.stages and self.receipts.predates_edit(task.current):
            # The job knew the study as it was. Digests will tell which of its stages still hold.
            self.receipts.keep_for_reuse(task.current, runs, self.store.history)
            return self._begin_anew(task, begun)
        if adopted and (torn := self.stage_cache.watch.standing(runs[-1].torn)):
            doubt = f"{listed(list(torn))} got a new date before it was collected"
            logger.warning("Run %d is repeated, since %s.", task.current.id, doubt)
        if runs[-1].lost and adopted:
            return self._begin_anew(task, begun)
        began = begun.started if begun else time.time()
        if runs[-1].failure and self._tries_again(task, runs[-1]):
            if runs[:-1] and self.receipts.of_executor(begun):  # These ended well, in that folder.
                lost = task.lost
                self._recorder.add_stages(task, runs[:-1], False, began)
                task.lost = lost
            self.stage_cache.watch.note_made(runs[-1])
            self._recorder.rewind(task)
        else:
            whole = outcome.launched or not outcome.stages
            self._recorder.add_stages(task, runs, whole, began)
        self.receipts.discard(begun)
        return self._finish(task) if task.current.finished else self.tasks.go_on(task)

    def _lose(self, task: Task, begun: StageRun | None, error: LostError) -> None:
        """Try again after an executor has lost a job, which is never the design's fault."""
        task.losses, number = task.losses + 1, task.current.id
        if self.tasks.halted or self.cancelled.is_set():
            return self._abandon(task, begun)
        if task.losses >= _MOST_LOSSES:
            self.receipts.discard(begun)
            self._recorder.save(task, running=())
            raise UnavailableError(
                f"Run {number} was lost {task.losses} times in a row, so the study has stopped. "
                f"No design is blamed. The last time: {error}"
            )
        logger.warning("Run %d is tried again: %s", number, error)
        if task.adopted:
            return self._begin_anew(task, begun)
        if begun:
            self.stage_cache.watch.note_made(self.pipeline.end(begun, failed=False))
        self._recorder.rewind(task)
        self.receipts.discard(begun)
        return self.tasks.go_on(task)

    def _finish(self, task: Task) -> None:
        """Let a finished record count, unless it was made with edited files."""
        self._recorder.finish(task)
        evaluation = self.reporter.finished(task.current, task.design)
        self.cache.release(task.claims)
        self.tasks.finish(task, evaluation, len(task.current.simulations))

    def _repeat(self, task: Task, twin: Record) -> None:
        """Let a stored run stand in for a design that is the same to the simulator."""
        self._recorder.discard(task, twin)
        evaluation = self.cache.judge(amended(twin.evaluation(task.design), id=None), self.origin)
        self.reporter.repeated(task.design, twin)
        self.cache.release(task.claims)
        self.tasks.finish(task, evaluation)

    def _abandon(self, task: Task, begun: StageRun | None) -> None:
        """Leave a design unfinished and unblamed, for a later try."""
        if begun:
            self.stage_cache.watch.note_made(self.pipeline.end(begun, failed=False))
        self.receipts.discard(begun)
        self._recorder.save(task, running=())
        self._drop(task)

    def _drop(self, task: Task) -> None:
        """Give up a task, and leave its record as it is."""
        if self.cancelled.is_set():
            self.tasks.stop(INTERRUPTED)
        self.cache.release(task.claims)
        self.tasks.finish(task, None)

    def _begin_anew(self, task: Task, begun: StageRun | None) -> None:
        self.tasks.put_first(Task(task.design, task.record, free=task.free))
        self._abandon(task, begun)

    def _as_stage(self, begun: StageRun | None, outcome: Simulation) -> StageRun:
        """Return the outcome of an executor that says nothing of stages, as one stage run."""
        (run,) = stages_of(outcome)
        if begun is None:
            return run
        begun = self.pipeline.end(begun, failed=run.failure is not None)
        digest = begun.digest if len(self.pipeline.stages) == 1 else None
        return replace(
            run, digest=digest, reading=begun.reading, files=begun.files, torn=begun.torn
        )

    def _tries_again(self, task: Task, run: StageRun) -> bool:
        """Tell whether a stage run that failed is to be repeated, and count that try."""
        assert run.failure
        if run.lost and not task.lost:
            task.lost = True
            if not self.cancelled.wait(_SIGNAL_GAP):
                cause = run.failure.message.partition("\n")[0]
                logger.warning("Run %d is tried again: %s", task.current.id, cause)
            return True
        task.tries += 1
        return run.failure.kind != "input" and task.tries <= self.settings.retries
