"""The stages of a study as one simulator."""

import logging
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from simcouple.contracts import Control, Reading, SupportsCleanUp, close
from simcouple.errors import LostError, SimulationError, StudyError, UnavailableError
from simcouple.pipeline import folders
from simcouple.pipeline.context import RunContext
from simcouple.pipeline.digests import StageIdentity, digest_of
from simcouple.pipeline.jobs import Job, Simulation, StageRun, simulation_of
from simcouple.pipeline.places import Place, Places
from simcouple.pipeline.stage import Module, Stage, reach
from simcouple.pipeline.versions import ABSENT, FileVersions, Versions, files_below, stamp_of
from simcouple.problem.deferred import loaded
from simcouple.problem.evaluation import Failure
from simcouple.problem.problem import Problem
from simcouple.problem.values import Values

logger = logging.getLogger("simcouple")

PATIENCE = 20.0
"""The seconds for which a run waits for a program that is away, as while it is rebuilt."""

_NOTHING = StageRun()
_STALE = (
    "this file was copied or linked in, and the run did not change it. If it is an old result, "
    "remove it from the case, and see where the simulator writes the new one."
)


@dataclass(frozen=True)
class Pipeline:
    """Writes, launches and reads a design, one stage at a time."""

    problem: Problem
    stages: tuple[Stage, ...]
    study_dir: Path
    blueprint: "Callable[[Path], Pipeline]"
    versions: FileVersions
    own_files: Sequence[Path] = ()
    """The study's plugin files, and the tables of its constants."""
    in_process: bool = False
    """Its one launcher calls a function in this process, and needs no folder."""
    home: Path | None = None
    """If it was built from a blueprint: the folder of the study that it stands for."""
    preloaded: dict[str, str] = field(init=False, default_factory=dict)
    """The files that were read for good when it was built, as they were then."""

    def __post_init__(self) -> None:
        files = [*self.own_files, *(f for m in self.modules for f in files_below(m.preloaded))]
        for key in map(self.versions.key, files):
            self.preloaded[key] = self.versions.version(key)

    @property
    def modules(self) -> list[Module]:
        """The modules of all stages, in order."""
        return [module for stage in self.stages for module in stage.modules]

    @property
    def files(self) -> list[Path]:
        """The templates, scripts, plugin files and data that it needs."""
        named = (file for module in self.modules for file in module.manifest.files)
        return sorted({*self.own_files, *named})

    @property
    def missing(self) -> list[str]:
        """What keeps it from running on this machine."""
        return [f"{m.key}.{fault}" for m in self.modules for fault in m.manifest.missing]

    def loaded(self, module: Module) -> Versions:
        """Return a module's share of `preloaded`, with the study's file that defines it."""
        source = getattr(sys.modules.get(type(module.plugin).__module__), "__file__", "")
        own = [file for file in self.own_files if str(file) == source]
        keys = map(self.versions.key, [*own, *files_below(module.preloaded)])
        return {key: self.preloaded[key] for key in keys if key in self.preloaded}

    def prepare(self, job: Job) -> Job:
        """Write the input of a job's next stage, and return the job with that stage run begun.

        If the input cannot be written, the job comes back as it was, and `simulate` says why.
        """
        earlier = [run for run in job.stages or () if run.ended]
        try:
            written, begun = self._begin(job, earlier, self._context(job, earlier))
        except SimulationError:
            return job
        begun = replace(begun, preloaded=self.preloaded)
        return Job(job.design, job.seed, job.folder, written, job.keep, (*earlier, begun))

    def deck_digest(self, job: Job) -> str | None:
        """Return a digest of a prepared job, which is equal for designs that write one deck."""
        if not job.stages or job.written is None:
            return None
        values = self._context(job, ()).values(job.written)
        later = {name: x for name, x in values.items() if self._reaches_later(name)}
        later |= {"python": "", "study_dir": ""}
        return digest_of([job.stages[0].digest, later, job.written], [str(job.folder)])

    def simulate(self, job: Job, control: Control) -> Simulation:
        """Take a job through its next stage, or through all. A failure is returned, not raised."""
        runs = [run for run in job.stages or () if run.ended]
        readings: dict[str, Reading] = {}
        while True:
            context = self._context(job, runs)
            runs.append(self._run(job, runs, context, control))
            readings |= context.readings
            last = len(runs) == len(self.stages)
            if last or runs[-1].failure or job.stages is not None:
                return simulation_of(runs, last and runs[-1].launched, readings=readings)
            job = replace(job, written=None)

    def reading(self, job: Job, earlier: Sequence[StageRun]) -> str:
        """Return the digest of today's output rules for the stage that follows these runs."""
        try:
            return self._identities[len(earlier)].reading(self._context(job, earlier))
        except SimulationError:
            return ""

    def read_again(
        self, job: Job, earlier: Sequence[StageRun], run: StageRun
    ) -> tuple[StageRun, set[str]]:
        """Apply a stage's parsers to the folder that a run left. Also return the files read."""
        context, failure, read = self._context(job, earlier), None, {}
        try:
            read = dict(context.parse(context.stage.own(loaded(run.given))))
        except SimulationError as error:
            failure = _failure(context.stage, error)
        places, reading = self._places(context, run), self.reading(job, earlier)
        new = replace(run, read=read, places=places, failure=failure, reading=reading, id=None)
        return new, {reading.file for reading in context.readings.values()}

    def end(self, begun: StageRun, failed: bool) -> StageRun:
        """Return a stage run with the files that have changed since it began noted as torn."""
        torn = dict(begun.torn)
        for key, stamp in begun.stamps.items():
            tear = self.versions.tear(key, stamp, begun.files[key], begun.started)
            # A program that was moved away and back has its old date, but explains a failure.
            if tear is None and failed and stamp_of(self.versions.path(key)) != stamp:
                tear = "touched"
            if tear:
                torn.setdefault(key, tear)
        return replace(begun, torn=torn) if torn else begun

    def rewind(self, job: Job) -> bool:
        """Put a job's folder back as its last stage left it, and tell whether it could."""
        then = job.stages[-1].listing if job.stages else None
        return then is not None and folders.rewind(job.folder, then)

    def clean_up(self, left: Sequence[Path]) -> None:
        """End the processes that a killed process left running in these folders."""
        for module in self.modules:
            if isinstance(module.plugin, SupportsCleanUp):
                module.plugin.clean_up(left)

    def close(self) -> None:
        """Let each module release what it holds."""
        for module in self.modules:
            close(module.plugin)

    def _context(self, job: Job, earlier: Sequence[StageRun]) -> RunContext:
        return RunContext(self.problem, self.study_dir, self.stages[len(earlier)], job, earlier)

    def _begin(
        self, job: Job, earlier: Sequence[StageRun], context: RunContext
    ) -> tuple[Values, StageRun]:
        def write() -> Values:
            if job.written is not None:
                return job.written
            if not (earlier or self.in_process):
                folders.make_fresh(job.folder)
            if context.stage.subfolder:
                folders.make_fresh(context.folder)
            return context.stage.write(context.seeing({}), context.folder)

        before = earlier[-1] if earlier else _NOTHING
        return self._identities[len(earlier)].begin(context, write, before, time.time())

    def _take_over(self, job: Job, earlier: Sequence[StageRun], context: RunContext) -> StageRun:
        """Begin a stage run whose input another pipeline wrote, perhaps long ago.

        What went into the input counts as it was then, and the programs as they are here and now.
        """
        assert job.stages
        begun, inputs = job.stages[-1], (m for stage in self.stages for m in stage.inputs)
        templates = {self.versions.key(f) for m in inputs for f in files_below(m.preloaded)}
        for key in sorted(begun.preloaded.keys() - templates):
            if self.preloaded.get(key) != begun.preloaded[key]:
                raise StudyError(
                    f'"{key}" has been edited since the study began, so this run was not made. '
                    "Run the study again."
                )
        run = self._begin(job, earlier, context)[1]
        read = files_below(path for module in context.stage.inputs for path in module.live)
        old = begun.files.keys() & map(self.versions.key, read)
        old |= begun.files.keys() - begun.stamps.keys()
        files = {**run.files, **{key: begun.files[key] for key in old}}
        stamps = {key: x for key, x in run.stamps.items() if key not in old}
        stamps |= {key: x for key, x in begun.stamps.items() if key in old}
        return replace(run, files=files, stamps=stamps)

    def _run(
        self, job: Job, earlier: Sequence[StageRun], context: RunContext, control: Control
    ) -> StageRun:
        """Write a stage's input unless that is done, launch it, and read its outputs."""
        stage, began = context.stage, time.perf_counter()
        run, given, read = _NOTHING, {}, {}
        failure, launched, lost = None, False, False
        try:
            written = job.written
            if job.stages and written is not None:
                run = self._take_over(job, earlier, context) if self.home else job.stages[-1]
            else:
                written, run = self._begin(job, earlier, context)
            if self._await_programs(stage, run, control):
                again = self._begin(replace(job, written=written), earlier, context)[1]
                run = replace(again, receipt=run.receipt)
            launches = stage.launch(context.seeing(written), context.folder, control, run.receipt)
            given, launched = {**written, **launches}, True
            read = dict(context.parse(given))
        except SimulationError as error:
            failure, lost = _failure(stage, error), isinstance(error, LostError)
        except UnavailableError as error:
            if self.end(run, failed=True).torn.keys().isdisjoint(self._programs(stage)):
                raise
            failure, lost = Failure("error", str(error)), True
        return StageRun(
            digest=run.digest,
            files=run.files,
            reading=run.reading,
            given=stage.named(given),
            read=read,
            places=self._places(context, run),
            failure=failure,
            launched=launched,
            lost=lost,
            torn=self.end(run, failure is not None).torn,
            remote=self.home is not None,
            preloaded=self.preloaded if self.home and job.written is None else {},
            started=run.started,
            seconds=time.perf_counter() - began,
            listing=None if self.in_process else folders.listing(job.folder),
        )

    def _places(self, context: RunContext, run: StageRun) -> Places:
        """Return where a stage's outputs stood, with a warning if that was in an old file."""
        files = {reading.file for reading in context.readings.values() if reading.file}
        paths = {file: f"{context.root}/{file}" for file in files}
        stale = {f for f, x in paths.items() if self.versions.is_copy(x, run.files, run.started)}
        places = {name: Place.of(reading) for name, reading in context.readings.items()}
        return {
            name: place._replace(warnings=(*place.warnings, _STALE))
            if place.file in stale
            else place
            for name, place in places.items()
        }

    def _programs(self, stage: Stage) -> list[str]:
        return [self.versions.key(path) for module in stage.launchers for path in module.live]

    def _await_programs(self, stage: Stage, run: StageRun, control: Control) -> bool:
        """Wait for the launchers' files that were away when a run began. Tell whether any was."""
        if ABSENT not in run.files.values():
            return False
        away = [key for key in self._programs(stage) if run.files.get(key) == ABSENT]
        deadline = time.monotonic() + PATIENCE
        for key in away:
            logger.info('"%s" is gone. The run waits %g s for it.', key, PATIENCE)
            while not stamp_of(self.versions.path(key)):
                if control.cancelled.wait(0.2):
                    raise SimulationError("error", "The run was cancelled.")
                if time.monotonic() > deadline:
                    raise UnavailableError(
                        f'"{self.versions.path(key)}" is gone, and no design is blamed for that. '
                        "Put it back, and run the study again."
                    )
        return bool(away)

    @cached_property
    def _identities(self) -> list[StageIdentity]:
        study_dirs = [str(folder) for folder in (self.study_dir, self.home) if folder]
        return [
            StageIdentity(stage, self.problem, study_dirs, self.versions, self.loaded)
            for stage in self.stages
        ]

    @cached_property
    def _reaches_later(self) -> Callable[[str], bool]:
        later = [module for stage in self.stages[1:] for module in stage.modules]
        return reach(self.problem, [*self.stages[0].outputs, *later])


def _failure(stage: Stage, error: SimulationError) -> Failure:
    return Failure(error.kind, (f"{stage.subfolder}: " if stage.subfolder else "") + error.message)
