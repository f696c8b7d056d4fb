"""The executor `queue`."""

import logging
import os
import shutil
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from simcouple import (
    Control,
    Failure,
    Job,
    LostError,
    Simulation,
    Simulator,
    StudyError,
    UnavailableError,
)
from simcouple_plugins.executors.queue.batch_job import BatchJob, CancelledError
from simcouple_plugins.executors.queue.lsf import Lsf
from simcouple_plugins.executors.queue.options import QueueOptions
from simcouple_plugins.executors.queue.pbs import Pbs
from simcouple_plugins.executors.queue.poller import Poller
from simcouple_plugins.executors.queue.scheduler import Scheduler
from simcouple_plugins.executors.queue.script import batch_script, directives_of
from simcouple_plugins.executors.queue.slurm import Slurm
from simcouple_plugins.executors.queue.spool import Order, Spool
from simcouple_plugins.executors.queue.verdict import verdict

logger = logging.getLogger("simcouple")

# Slurm comes first, for it may be installed with commands that mimic the others.
_SCHEDULERS: dict[str, Scheduler] = {"slurm": Slurm(), "lsf": Lsf(), "pbs": Pbs()}


class QueueExecutor:
    """Runs each simulation as a batch job of Slurm, PBS or LSF, on a shared file system."""

    Options = QueueOptions
    takes_stages = True

    def __init__(self, options: QueueOptions, simulator: Simulator, workers: int) -> None:
        self._options, self._simulator = options, simulator
        self._scheduler = _installed(options.system)
        directives_of(options, self._scheduler)  # A wrong one is refused before any job.
        self._poller = Poller(self._scheduler, options.poll)

    def simulate(self, job: Job, control: Control) -> Simulation:
        """Submit a job, unless its receipt shows that an earlier call did, and wait for it."""
        if control.receipt is None:  # Its input cannot be written, so it fails here, with no job.
            return self._simulator.simulate(job, control)
        batch, adopted = self._batch(control.receipt, control), control.receipt.exists()
        try:
            if not adopted:
                self._submit(batch, job)
            elif not batch.spool.path("answer").exists():
                raise LostError("error", "It had not been submitted yet.")
            batch.follow()
            return self._collect(batch, job, adopted)
        except CancelledError:
            batch.cancel()
            cancelled = Simulation(failure=Failure("error", "The run was cancelled."))
            return self._good_stages(batch.spool, job) or cancelled

    def withdraw(self, receipt: Path) -> Simulation | None:
        """Cancel a job, and wait until it is gone. Return the stages that it had ended."""
        batch = self._batch(receipt, Control())
        batch.cancel()
        report = batch.spool.report()
        return report.simulation if report else None

    def close(self) -> None:
        """Stop waiting for the jobs, and leave them in the queue."""
        self._poller.closed.set()

    def _batch(self, receipt: Path, control: Control) -> BatchJob:
        return BatchJob(Spool(receipt), self._scheduler, self._poller, self._options, control)

    def _submit(self, batch: BatchJob, job: Job) -> None:
        spool, study_dir = batch.spool, self._simulator.study_dir
        spool.write(Order(self._simulator.blueprint, study_dir, job))
        script = batch_script(spool, study_dir, self._options, self._scheduler)
        spool.path("sh").write_bytes(os.fsencode(script))
        spool.receipt.write_text(spool.name, encoding="utf-8")
        try:
            batch.submit()
        except (StudyError, OSError):
            spool.receipt.unlink()
            raise

    def _collect(self, batch: BatchJob, job: Job, adopted: bool) -> Simulation:
        """Return the result of a job that is over. If it broke off, keep the stages that ended."""
        try:
            simulation = verdict(batch, job)
        except (LostError, StudyError, UnavailableError) as error:
            batch.spool.claim()
            if good := self._good_stages(batch.spool, job):
                number, cause = len(good.stages) + 1, str(error).partition("\n")[0]
                logger.warning(
                    '%s A new job takes "%s" on from stage %d.', cause, job.folder, number
                )
                return good
            batch.spool.receipt.unlink()
            if adopted:  # What stopped a job of an earlier call may have been mended since.
                raise LostError("error", str(error)) from None
            raise
        self._await_files(batch, job.folder, simulation)
        return simulation

    def _good_stages(self, spool: Spool, job: Job) -> Simulation | None:
        """Return the stages that a job ended well, if the next can begin from their files."""
        simulation = (report := spool.report()) and report.simulation
        if not simulation or simulation.failure:
            return None
        done = replace(job, stages=simulation.stages)
        return simulation if simulation.launched or self._simulator.rewind(done) else None

    def _await_files(self, batch: BatchJob, folder: Path, simulation: Simulation) -> None:
        """Wait until a run's files show here, since they may be read, reused or removed next."""
        names = (simulation.stages and simulation.stages[-1].listing) or ()
        deadline = time.monotonic() + self._options.latency
        with suppress(CancelledError):
            for name in names:
                while not os.path.lexists(folder / name) and time.monotonic() < deadline:
                    batch.pause(1)


def _installed(system: str | None) -> Scheduler:
    """Return the system of that name, or else the first that is here."""
    wanted = [_SCHEDULERS[system]] if system else list(_SCHEDULERS.values())
    absent = []
    for scheduler in wanted:
        if not (missing := [name for name in scheduler.programs if not shutil.which(name)]):
            return scheduler
        absent.append(f"{scheduler.title}'s {missing[0]}")
    raise StudyError(
        f"run.executor: the PATH does not lead to {' or '.join(absent)}. Run the study where jobs "
        'are submitted, or on this machine with "--executor local".'
    )
