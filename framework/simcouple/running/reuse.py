"""Stage runs by their digest, so that an equal one is not run again."""

import itertools
import logging
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from simcouple.pipeline import folders
from simcouple.pipeline.copying import copy_run
from simcouple.pipeline.jobs import Job, StageRun
from simcouple.pipeline.pipeline import Pipeline
from simcouple.problem.deferred import loaded, merged
from simcouple.problem.values import Design
from simcouple.running.resuming.edits import FileWatch
from simcouple.store.record import Record
from simcouple.store.store import Store

logger = logging.getLogger("simcouple")

_MOST_FOLDERS = 20
"""Of equal runs, so many of the latest are searched for one whose files are still there."""


@dataclass(frozen=True)
class StageCache:
    """Finds the stored run of a stage, and tells whether a stored run is still today's."""

    pipeline: Pipeline
    store: Store
    watch: FileWatch
    root: Path
    """The folder that holds `runs/`."""

    def reuse(self, job: Job, replication: int) -> StageRun | None:
        """Return the stage run that a job has begun as ended, if an equal one is stored.

        Its files are copied into the job's folder. If they are gone, it has no `listing`.
        """
        *earlier, begun = job.stages or ()
        assert begun.digest
        stored = self.store.stage_runs.by_digest(
            begun.digest, self.store.history.generation, replication
        )
        equal = (run for run in stored if self.watch.same_files(run, begun))
        outputs_alone, used = None, len(earlier) + 1 < len(self.pipeline.stages)
        for run in itertools.islice(equal, _MOST_FOLDERS):
            found = replace(
                run,
                files=run.files if run.remote else begun.files,
                given=merged(run.given, begun.given),
                torn=begun.torn,
                seconds=0.0,
                id=None,
            )
            same_reading = run.reading == begun.reading and (
                not begun.given or loaded(found.given) == loaded(run.given)
            )
            is_read = same_reading or not run.launched
            folder, listing = run.folder, self.store.stage_runs.listing(run)
            if (
                folder
                and listing
                and copy_run(self.root / folder, job.folder, listing, self.root, used)
            ):
                found = found if is_read else self.pipeline.read_again(job, earlier, found)[0]
                return replace(found, listing=folders.listing(job.folder))
            outputs_alone = outputs_alone or (found if is_read else None)
        return outputs_alone

    def is_current(self, record: Record, design: Design, read_alike: bool = False) -> bool:
        """Tell whether today's study would make the very stage runs that a record holds."""
        for index, simulation in enumerate(record.simulations):
            job = Job(design, record.seed + index, self.root / (simulation.folder or "gone"))
            runs = simulation.stages
            whole = simulation.failure or len(runs) == len(self.pipeline.stages)
            if not (runs and whole and self.replays(job, runs)):
                return False
            readings = (self.pipeline.reading(job, runs[:n]) for n in range(len(runs)))
            pairs = zip(runs, readings, strict=True)
            if read_alike and any(run.launched and run.reading != now for run, now in pairs):
                return False
        return True

    def replays(self, job: Job, runs: Sequence[StageRun]) -> bool:
        """Tell whether a job would make these stage runs, by writing their input once more."""
        if len(runs) > len(self.pipeline.stages) or not all(run.digest for run in runs):
            return False
        probe = self.root / "runs" / "probe"
        try:
            for number, (run, stage) in enumerate(zip(runs, self.pipeline.stages, strict=False)):
                begun = self._begin(job, runs[:number])
                if not (begun and begun.digest == run.digest and self.watch.same_files(run, begun)):
                    return False
                if stage.subfolder and (job.folder / stage.subfolder).is_dir():
                    folders.remove(probe / stage.subfolder)  # A later input may read its files.
                    with suppress(OSError):
                        os.symlink(job.folder / stage.subfolder, probe / stage.subfolder)  # noqa: PTH211
            return True
        finally:
            folders.remove(probe)

    def deck_digest(self, design: Design, seed: int) -> str | None:
        """Return what `Record.digest` would be for a design."""
        job = self.pipeline.prepare(Job(design, seed, self.root / "runs" / "probe"))
        folders.remove(job.folder)
        return self.pipeline.deck_digest(job)

    def _begin(self, job: Job, earlier: Sequence[StageRun]) -> StageRun | None:
        """Return the stage run that would follow these, with its input in a folder apart."""
        probe = Job(job.design, job.seed, self.root / "runs" / "probe", stages=tuple(earlier))
        stages = self.pipeline.prepare(probe).stages or ()
        return stages[-1] if len(stages) > len(earlier) else None
