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
    stage_claim: str | None = None
    record: Record | None = None
    committed: bool = False
    has_files: bool = True
    """False while it stands on reused stage runs whose files are gone."""
    needs_files: bool = False
    tries: int = 0
    lost: bool = False


class TaskQueue:
    """The state that workers share. A result never waits while the optimizer thinks."""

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
        self._driver, self._allowance, self._cost = driver, allowance, cost
        self._untold = list(history)
        self._first = deque(sorted(first, key=lambda task: not task.adopted))
        self._going_on: deque[Task] = deque()
        self._pending: list[Task] = []
        self._free_workers = workers
        self._changed = threading.Condition()
        self._asking = threading.Lock()

    def next(self) -> Task | None:
        """Return a task, waiting for it and for a free worker; None when the run is over."""
        with self._changed:
            if self._going_on:
                return self._going_on.popleft()
        with self._asking:
            task = self._choose()
        with self._changed:
            self._changed.wait_for(lambda: task is None or self._free_workers)
            if task is None or (self.ending and not task.adopted):
                return None
            self._free_workers -= 1
            return task

    def go_on(self, task: Task) -> None:
        """Take back a task that has more to do. It keeps its worker."""
        with self._changed:
            self._going_on.append(task)

    def finish(self, task: Task, evaluation: Evaluation | None, spent: int = 0) -> None:
        """Take what became of a task, and how many simulations it added to the history."""
        with self._changed:
            self._pending.remove(task)
            self._free_workers += 1
            self._allowance += 0 if task.free else self._cost - spent
            self._untold += [evaluation] if evaluation else []
            if spent and self._driver:
                self._driver.note_progress()
            self._changed.notify_all()

    def put_back(self, task: Task) -> None:
        """Have a design tried again before any new one."""
        with self._changed:
            self._first.insert(sum(other.adopted for other in self._first), task)

    def stop(self, ending: str) -> None:
        """Hand out no more designs. The first reason given stands."""
        with self._changed:
            self.ending = self.ending or ending
            self._changed.notify_all()

    def _choose(self) -> Task | None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._can_choose() or not self._pending)
                if task := self._next_of_first():
                    return self._admit(task)
                if self.ending or not (self._driver and self._allowance >= self._cost):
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

    def _can_choose(self) -> bool:
        room = self._allowance >= self._cost and bool(self._driver or self._first)
        return bool(self.ending) or room or any(t.adopted or t.free for t in self._first)

    def _next_of_first(self) -> Task | None:
        """What is under way is paid for, so it is collected whatever else is over."""
        room = self._allowance >= self._cost
        for task in self._first:
            if task.adopted or (not self.ending and (room or task.free)):
                self._first.remove(task)
                return task
        return None

    def _admit(self, task: Task) -> Task:
        self._pending.append(task)
        self._allowance -= 0 if task.free else self._cost
        return task
