"""Decides which design a free worker takes next, within the allowance."""

import threading
from collections import deque
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field

from simcouple.contracts import Signal
from simcouple.pipeline.jobs import StageRun
from simcouple.problem.evaluation import Evaluation
from simcouple.problem.values import Design
from simcouple.running.driver import OptimizerDriver
from simcouple.store.record import Record

ERRED = "An error stopped the run."
INTERRUPTED = "The run was interrupted."

# With many workers, results come faster than a model is fitted. A spare thread then chooses a
# design ahead of time and waits for a worker, at the price of knowing one result fewer.
_WORKERS_PER_SPARE = 8


@dataclass(eq=False)
class Task:
    """A design on its way to an evaluation."""

    design: Design
    earlier: Record | None = None
    """The stored try at it that this one replaces or adopts."""
    number: int | None = None
    """Its id, if one is reserved for it."""
    free: bool = False
    """It costs none of the allowance."""
    adopted: bool = False
    """Its stage run was left under way by a process that has died."""
    stages: list[StageRun] = field(default_factory=list)
    """The stage runs of its present simulation that have ended."""
    claims: set[Hashable] = field(default_factory=set)
    """The design and the digests that it holds in the `ResultCache`, so that no twin is run."""
    stage_claim: str | None = None
    """That one of its claims which is for the stage run under way."""
    record: Record | None = None
    committed: bool = False
    """Its record is in the store."""
    has_files: bool = True
    """False while it stands on reused stage runs whose files are gone."""
    needs_files: bool = False
    """Its simulation has started over, and may reuse only stage runs whose files are kept."""
    tries: int = 0
    """How many times its present simulation has failed."""
    lost: bool = False
    """Its present stage run was lost once, and has had the one repeat that is not counted."""
    losses: int = 0
    """How many of its jobs in a row an executor has lost."""

    @property
    def current(self) -> Record:
        """Its record, once it has begun."""
        assert self.record
        return self.record

    @property
    def rank(self) -> int:
        """What is under way comes first, and then what the user has added."""
        return 0 if self.adopted else 1 if self.earlier and self.earlier.origin == "add" else 2


class TaskQueue:
    """The state that workers share. Results are taken in even during the optimizer's `ask`."""

    def __init__(
        self,
        driver: OptimizerDriver | None,
        history: Iterable[Evaluation],
        first: Iterable[Task],
        *,
        allowance: float,
        cost: int,
        workers: int,
    ) -> None:
        self.ending: str | None = None
        """Why no more designs are handed out: empty if the allowance is spent."""
        self.halted = False
        """Not even the designs in flight get another simulation."""
        self.workers, self.in_flight = workers, 0
        self._driver, self._allowance, self._used, self._cost = driver, allowance, 0, cost
        self._untold = list(history)
        self._first = deque(sorted(first, key=lambda task: task.rank))
        self._going_on: deque[Task] = deque()
        self._pending: list[Task] = []
        self._changed = threading.Condition()
        self._asking = threading.Lock()

    @property
    def places(self) -> int:
        """How many designs may be in flight or ready for it."""
        return self.workers + self.workers // _WORKERS_PER_SPARE

    def next(self) -> Task | None:
        """Return a task, waiting for it and for a free worker; None when the run is over."""
        with self._changed:
            if self._going_on:
                return self._going_on.popleft()
        with self._asking:
            task = self._choose()
        with self._changed:
            self._changed.wait_for(lambda: task is None or self.in_flight < self.workers)
            if task is None or (self.ending and not task.adopted):
                return None
            self.in_flight += 1
            if self._first and self._first[0].rank < task.rank:  # It came while this one waited.
                self._pending.remove(task)
                self._used -= 0 if task.free else self._cost
                self._insert(task)
                return self._admit(self._first.popleft())
            return task

    def go_on(self, task: Task) -> None:
        """Take back a task that has more to do. It keeps its worker."""
        with self._changed:
            self._going_on.append(task)

    def finish(self, task: Task, evaluation: Evaluation | None, spent: int = 0) -> None:
        """Take what became of a task, and how many simulations it added to the history."""
        with self._changed:
            self._pending.remove(task)
            self.in_flight -= 1
            self._used -= 0 if task.free else self._cost - spent
            self._untold += [evaluation] if evaluation else []
            if spent and self._driver:
                self._driver.note_progress()
            self._changed.notify_all()

    def put_first(self, task: Task) -> bool:
        """Have a design tried before any new one, and tell whether that is still possible."""
        with self._changed:
            if self.ending is None:
                self._insert(task)
                self._changed.notify_all()
            return self.ending is None

    def tell(self, evaluation: Evaluation) -> None:
        """Take an evaluation that was made elsewhere."""
        with self._changed:
            self._untold.append(evaluation)
            self._changed.notify_all()

    def staff(self, workers: int) -> None:
        """Change the number of workers. With fewer, the runs in flight still finish."""
        with self._changed:
            self.workers = workers
            self._changed.notify_all()

    def grant(self, allowance: int) -> None:
        """Change how many simulations may be spent in all."""
        with self._changed:
            if self.ending is None and self._driver:
                self._allowance = allowance
                self._driver.plan_for(max(allowance, 0) // self._cost)
                self._changed.notify_all()

    def charge(self, simulations: int) -> None:
        """Count simulations that were made elsewhere against the allowance."""
        with self._changed:
            self._used += simulations

    def stop(self, ending: str, at_once: bool = False) -> None:
        """Hand out no more designs, or `at_once` no more simulations. The first reason stands."""
        with self._changed:
            self.ending, self.halted = self.ending or ending, self.halted or at_once
            self._changed.notify_all()

    def _choose(self) -> Task | None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._can_choose() or not self._pending)
                if task := self._next_of_first():
                    return self._admit(task)
                if self.ending or not (self._driver and self._has_room()):
                    self.stop("")
                    return None
                untold, self._untold = self._untold, []
                pending = [task.design for task in self._pending]
            answer = self._driver.ask(untold, pending)
            with self._changed:
                if not isinstance(answer, Signal):
                    return self._admit(Task(answer))
                if not pending:
                    self.stop(self._driver.ending(answer))
                self._changed.wait_for(lambda: self._untold or self._first or self.ending)

    def _has_room(self) -> bool:
        return self._allowance - self._used >= self._cost

    def _can_choose(self) -> bool:
        room = self._has_room() and bool(self._driver or self._first)
        is_due = room or any(task.adopted or task.free for task in self._first)
        return bool(self.ending) or (is_due and len(self._pending) < self.places)

    def _next_of_first(self) -> Task | None:
        """Take a queued task that may start. An adopted one always may, as it is paid for."""
        for task in self._first:
            if task.adopted or (not self.ending and (self._has_room() or task.free)):
                self._first.remove(task)
                return task
        return None

    def _insert(self, task: Task) -> None:
        ahead = (other.rank <= min(task.rank, 1) for other in self._first)
        self._first.insert(sum(ahead), task)

    def _admit(self, task: Task) -> Task:
        self._pending.append(task)
        self._used += 0 if task.free else self._cost
        return task
