"""The loop itself: each worker gets a job, has it simulated, and hands in the outcome."""

import threading
import time
from dataclasses import dataclass, field

from simcouple.contracts import Control
from simcouple.errors import UnavailableError
from simcouple.pipeline.jobs import Executor
from simcouple.running.coordinator import INTERRUPTED, Coordinator

# With many workers, results come faster than a model is fitted. A spare thread then chooses a
# design ahead of time and waits for a worker, at the price of knowing one result fewer.
_WORKERS_PER_SPARE = 8


@dataclass
class Workers:
    """Threads that carry jobs from the coordinator to an executor, and outcomes back."""

    coordinator: Coordinator
    executor: Executor
    control: Control
    _errors: list[BaseException] = field(default_factory=list)

    def run(self, workers: int) -> None:
        """Run to the end. An error lets the other workers' simulations finish, and is raised."""
        if self.coordinator.pipeline.in_process:
            self._work()
            return
        finished = threading.Semaphore(0)
        threads = [
            threading.Thread(target=self._work_then, args=[finished], daemon=True)
            for _ in range(workers + workers // _WORKERS_PER_SPARE)
        ]
        interrupted = None
        try:
            for thread in threads:
                _start(thread)
            for _ in threads:
                while not finished.acquire(timeout=0.2):  # Windows only sees Ctrl-C between waits.
                    pass
        except BaseException:
            self.control.cancelled.set()
            interrupted = time.monotonic()
            self.coordinator.tasks.stop(INTERRUPTED)
            raise
        finally:
            for thread in filter(threading.Thread.is_alive, threads):
                thread.join()
            if interrupted:
                self.coordinator.reporter.pardon(interrupted)
        if self._errors:
            raise self._errors[0]

    def _work(self) -> None:
        coordinator = self.coordinator
        while job := coordinator.next_job():
            simulator = coordinator.pipeline if coordinator.is_adopted(job) else self.executor
            outcome = None
            try:
                outcome = simulator.simulate(job, self.control)
            except BaseException:
                coordinator.tasks.stop("An error stopped the run.")
                raise
            finally:
                coordinator.take(job, outcome)

    def _work_then(self, finished: threading.Semaphore) -> None:
        """Work on after an error, for there may be runs to adopt or to take to their end."""
        while True:
            try:
                self._work()
                break
            except BaseException as error:
                self._errors.append(error)
                self.coordinator.tasks.stop("An error stopped the run.")
        finished.release()


def _start(thread: threading.Thread) -> None:
    try:
        thread.start()
    except RuntimeError:
        advice = "Run the study again, perhaps with fewer workers."
        raise UnavailableError(f"The machine has run out of threads. {advice}") from None
