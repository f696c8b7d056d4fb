"""The study's side of the cluster: it submits jobs, and takes in their results and files."""

import logging
import pickle
import shutil
import threading
import uuid
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import dask.config
from distributed import KilledWorker

from simcouple import Control, Failure, Job, Simulation, Simulator, StudyError, UnavailableError
from simcouple_plugins.executors.dask import cluster
from simcouple_plugins.executors.dask.archive import MOST_BYTES, Archive
from simcouple_plugins.executors.dask.options import DaskOptions
from simcouple_plugins.executors.dask.plugins import (
    StudySchedulerPlugin,
    StudyWorkerPlugin,
    do_job,
)

logger = logging.getLogger("simcouple")


class Connection:
    """Holds the connection. Each of the study's worker threads waits here for its own job."""

    def __init__(self, options: DaskOptions, simulator: Simulator, workers: int) -> None:
        self._study_dir = simulator.study_dir
        self._cluster_size, self._in_flight = workers, 0
        self._count_lock, self._suspect_lock = threading.Lock(), threading.Lock()
        self._name = f"simcouple-{uuid.uuid4().hex}"
        with ExitStack() as stack:
            if address := options.address or dask.config.get("scheduler-address", None):
                study: Archive | Path = _pack_study(simulator, options)
                self._client = cluster.connect(address, options.connect_timeout, stack)
                self._report_capacity(workers)
            else:
                if simulator.missing:
                    raise StudyError(*simulator.missing)
                study, self._client = simulator.study_dir, cluster.start_local(workers, stack)
            self._register(StudyWorkerPlugin(pickle.dumps(simulator.blueprint), study, self._name))
            self._stack = stack.pop_all()

    def simulate(self, job: Job, control: Control) -> Simulation:
        """Have a job done. Dask runs it again if its worker dies, until that keeps happening."""
        with self._slot():
            try:
                return self._submit(job, control)
            except KilledWorker as error:
                deaths = error.allowed_failures + 1
            if max(self._client.nthreads().values(), default=1) > 1:
                # Another job on the same workers may have killed them, so suspects take turns.
                with self._suspect_lock, suppress(KilledWorker):
                    return self._submit(job, control)
        message = f"{deaths} Dask workers died while they ran this design."
        return Simulation(failure=Failure("error", message))

    def close(self) -> None:
        """Have every worker end the study's simulators and remove its files, then disconnect."""
        with self._stack, suppress(OSError, ValueError, CancelledError):
            if self._client.status == "running":
                self._client.unregister_worker_plugin(self._name)
                self._client.unregister_scheduler_plugin(self._name)

    @contextmanager
    def _slot(self) -> Iterator[None]:
        """Count a job as in flight. A cluster that we started grows if `workers` was raised."""
        with self._count_lock:
            self._in_flight += 1
            if self._in_flight > self._cluster_size and self._client.cluster:
                self._cluster_size = self._in_flight
                self._client.cluster.scale(self._cluster_size)
        try:
            yield
        finally:
            with self._count_lock:
                self._in_flight -= 1

    def _submit(self, job: Job, control: Control) -> Simulation:
        # The key is new each time, since Dask would answer a known one from its memory.
        key, done = f"{self._name}-{uuid.uuid4().hex}", threading.Event()
        is_later_stage = any(run.ended for run in job.stages or ())
        before = Archive.of_run(job.folder, self._study_dir) if is_later_stage else Archive()
        if before.left_out:
            name = before.left_out[-1]
            logger.warning("%s is too large to send, so the stage that made it is run again.", name)
            job, before = replace(job, stages=None, written=None), Archive()
        try:
            self._require_scheduler()
            future = self._client.submit(do_job, self._name, key, job, before, key=key, pure=False)
            future.add_done_callback(lambda _: done.set())
            while not done.wait(0.1):
                self._require_scheduler()
                if control.cancelled.is_set():
                    future.cancel()
                    return Simulation(failure=Failure("error", "The run was cancelled."))
            reply: tuple[Simulation, Archive] | Exception = future.result()
        except (CancelledError, OSError):
            advice = "Nothing stored is lost: run the same command to go on."
            raise UnavailableError(f"The Dask scheduler is gone. {advice}") from None
        if isinstance(reply, Exception):
            raise reply
        simulation, after = reply
        if job.written is None:
            shutil.rmtree(job.folder, ignore_errors=True)
        after.unpack(job.folder, self._study_dir)
        if after.left_out:
            names = ", ".join(after.left_out[:5])
            logger.warning("%s: too large to bring back from the worker: %s.", job.folder, names)
        return simulation

    def _require_scheduler(self) -> None:
        if self._client.status != "running":
            raise ConnectionError

    def _register(self, plugin: StudyWorkerPlugin) -> None:
        try:
            self._client.register_plugin(
                StudySchedulerPlugin(self._client.id, self._name), name=self._name
            )
            self._client.register_plugin(plugin, name=self._name)
        except Exception as error:
            advice = "Is the same simcouple installed for the scheduler and every worker?"
            raise StudyError(
                f"run.executor: the cluster refused the study: {error}. {advice}"
            ) from None

    def _report_capacity(self, workers: int) -> None:
        slots = sum(self._client.nthreads().values())
        if slots == 0:
            logger.info("The Dask scheduler has no workers yet. The study waits for them.")
        elif slots > workers:
            logger.info(
                "The cluster has room for %d runs at once, and workers is %d.", slots, workers
            )


def _pack_study(simulator: Simulator, options: DaskOptions) -> Archive:
    folder, named = simulator.study_dir, list(simulator.files)
    for pattern in options.send:
        found = [] if Path(pattern).anchor or ".." in pattern else list(folder.glob(pattern))
        if not found:
            raise StudyError(f'run.executor.send: "{pattern}" matches nothing beside the study.')
        named += found
    inside = [path for path in named if path.is_relative_to(folder) and ".." not in path.parts]
    archive = Archive.of_study(folder, inside)
    if archive.left_out:
        raise StudyError(
            f"run.executor: at most {MOST_BYTES:,} bytes travel to the workers, and "
            f"{archive.left_out[-1]} has no room. Put it on each, and name it by its full path."
        )
    return archive
