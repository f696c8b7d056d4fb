"""The loop itself: each worker gets a job, has it simulated, and hands in the outcome."""

import functools
import os
import threading
import time
from dataclasses import dataclass, field, replace

from simcouple.contracts import Control
from simcouple.errors import HangUp, LostError, UnavailableError
from simcouple.pipeline.jobs import Executor, Job, Simulation
from simcouple.running.coordinator import Coordinator
from simcouple.running.tasks import ERRED, INTERRUPTED


@dataclass
class Workers:
    """Threads that carry jobs from the coordinator to an executor, and outcomes back."""

    coordinator: Coordinator
    executor: Executor
    _errors: list[BaseException] = field(default_factory=list)
    _started: int = 0
    _busy: dict[threading.Thread, Job | None] = field(default_factory=dict)
    """The threads that are waited for, each with the job that it has or last had."""
    _changed: threading.Event = field(default_factory=threading.Event)

    def run(self) -> None:
        """Run to the end. An error lets the other workers' simulations finish, and is raised."""
        coordinator = self.coordinator
        if coordinator.pipeline.in_process:
            self._work()
            return
        try:
            self._wait(hiring=True)
        except BaseException as error:
            interrupted = time.monotonic()
            leaves = isinstance(error, HangUp) and coordinator.receipts.are_of_executors
            (coordinator.leaving if leaves else coordinator.cancelled).set()
            coordinator.tasks.stop(INTERRUPTED, at_once=True)
            self._wait(hiring=False)
            coordinator.reporter.pardon(interrupted)
            raise
        if self._errors:
            raise self._errors[0]

    def _wait(self, hiring: bool) -> None:
        """Wait for all threads but those whose jobs are left for the next run."""
        while True:
            self._changed.clear()
            while hiring and self._started < self.coordinator.tasks.places:
                self._hire()
            for thread, job in self._busy.copy().items():
                if not thread.is_alive() or (job and self.coordinator.leave(job)):
                    self._busy.pop(thread, None)
            if not self._busy:
                return
            self._changed.wait(0.2)  # Windows only sees Ctrl-C between waits.

    def _hire(self) -> None:
        thread = threading.Thread(target=self._work_on, daemon=True)
        self._busy[thread] = None
        self._started += 1
        try:
            thread.start()
        except RuntimeError:
            advice = "Run the study again, perhaps with fewer workers."
            raise UnavailableError(f"The machine has run out of threads. {advice}") from None

    def _work(self) -> None:
        coordinator = self.coordinator
        while job := coordinator.next_job():
            outcome: Simulation | LostError | None = None
            try:
                outcome = self._simulate(job)
            except LostError as error:
                outcome = error
            except BaseException:
                coordinator.tasks.stop(ERRED)
                raise
            finally:
                is_ours = coordinator.take(job, outcome)
            if not is_ours:
                return

    def _simulate(self, job: Job) -> Simulation:
        """Have a job done. One that was adopted goes back to whoever had it."""
        coordinator = self.coordinator
        simulator = coordinator.pipeline if coordinator.is_adopted(job) else self.executor
        control = Control(coordinator.cancelled, share_of_cores(coordinator.tasks.workers))
        self._busy[threading.current_thread()] = job
        if job.stages and (issued := coordinator.receipts.of_executor(job.stages[-1])):
            simulator, receipt = issued
            note = functools.partial(coordinator.note, job)
            control = replace(control, receipt=receipt, note=note)
            job = replace(job, stages=(*job.stages[:-1], replace(job.stages[-1], receipt=None)))
        return simulator.simulate(job, control)

    def _work_on(self) -> None:
        """Work on after an error, for there may be runs to adopt or to take to their end."""
        while True:
            try:
                self._work()
                break
            except BaseException as error:
                if threading.current_thread() not in self._busy:  # Its job was left.
                    return
                self._errors.append(error)
                self.coordinator.tasks.stop(ERRED)
        self._busy.pop(threading.current_thread(), None)
        self._changed.set()


def share_of_cores(workers: int) -> int:
    """Return how many of this machine's cores each worker may use."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max((cores or 1) // workers, 1)
