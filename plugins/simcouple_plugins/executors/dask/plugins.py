"""The plugins that a study installs in Dask's scheduler and in each worker, late ones too."""

import asyncio
import threading
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

from distributed import Reschedule, Scheduler, SchedulerPlugin, Worker, WorkerPlugin, get_worker

from simcouple import Control, Job, Simulation, StudyError, UnavailableError
from simcouple_plugins.executors.dask.archive import Archive
from simcouple_plugins.executors.dask.workspace import Workspace


class StudyWorkerPlugin(WorkerPlugin):
    """Does the study's jobs, and cancels those that the scheduler no longer wants."""

    def __init__(self, blueprint: bytes, study: Archive | Path, name: str) -> None:
        self._blueprint, self._study, self._name = blueprint, study, name

    def setup(self, worker: Worker) -> None:
        # A fault here would keep the worker from starting, so the rest waits for the first job.
        self._scratch = Path(worker.local_directory).parent
        self._workspace: Workspace | None = None
        self._cancelled: dict[object, threading.Event] = defaultdict(threading.Event)
        self._running = 0
        self._closing = False
        self._changed = threading.Condition()

    def transition(self, key: Any, start: str, finish: str, **details: Any) -> None:
        # Dask never stops a task that has begun. It only marks it, and forgets it when it ends.
        if finish == "cancelled" and str(key).startswith(self._name):
            self._cancelled[key].set()
        elif finish == "forgotten":
            self._cancelled.pop(key, None)

    async def teardown(self, worker: Worker) -> None:
        self._closing = True
        for event in list(self._cancelled.values()):
            event.set()
        await asyncio.to_thread(self._leave)

    def do(self, key: str, job: Job, before: Archive) -> tuple[Simulation, Archive]:
        """Do a job. One that is cut short, as when the worker shuts down, blames no design."""
        control = Control(self._cancelled[key])
        with self._changed:
            if self._closing:
                raise Reschedule
            self._workspace = self._workspace or Workspace(
                self._scratch, self._blueprint, self._study
            )
            self._running += 1
        try:
            simulation, folder = self._workspace.simulate(job, before, control)
        finally:
            with self._changed:
                self._running -= 1
                self._changed.notify_all()
        if simulation.failure and control.cancelled.is_set():
            raise Reschedule
        return replace(simulation, readings=None), folder

    def _leave(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._running == 0)
            if self._workspace:
                self._workspace.close()


def do_job(
    name: str, key: str, job: Job, before: Archive
) -> tuple[Simulation, Archive] | Exception:
    """Do a job as a Dask task. An error that must stop the study is returned, not raised."""
    worker = get_worker()
    plugin = worker.plugins.get(name)
    if not isinstance(plugin, StudyWorkerPlugin):
        raise Reschedule
    where = f"On the Dask worker {worker.address}"
    try:
        return plugin.do(key, job, before)
    except StudyError as error:
        return StudyError(*(f"{where}: {fault}" for fault in error.args))
    except (UnavailableError, OSError) as error:
        return UnavailableError(f"{where}: {error}")


class StudySchedulerPlugin(SchedulerPlugin):
    """Takes a study off the workers when the study's process has died."""

    def __init__(self, client: str, name: str) -> None:
        self._client, self._name = client, name

    def remove_client(self, scheduler: Scheduler, client: str) -> None:
        if client == self._client:
            scheduler.remove_plugin(self._name)
            if self._name in scheduler.worker_plugins:
                self._leaving = asyncio.create_task(
                    scheduler.unregister_worker_plugin(None, self._name)
                )
