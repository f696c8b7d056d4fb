"""A study while one process owns it."""

import functools
import logging
import math
import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import Any, Self

from threadpoolctl import threadpool_limits

from simcouple.errors import HangUp, describe
from simcouple.pipeline.jobs import Executor, SupportsStages
from simcouple.problem.evaluation import Evaluation
from simcouple.problem.problem import Problem
from simcouple.registry import Registry
from simcouple.running.cache import ResultCache
from simcouple.running.coordinator import Coordinator
from simcouple.running.driver import OptimizerDriver
from simcouple.running.provenance import note_optimizer, note_software
from simcouple.running.related import related_runs
from simcouple.running.reporting import Reporter
from simcouple.running.result import Result
from simcouple.running.resuming import changes
from simcouple.running.resuming.changes import HistoryChoice
from simcouple.running.resuming.receipts import Receipts, Table
from simcouple.running.resuming.unfinished import first_tasks
from simcouple.running.retention import RetentionPolicy
from simcouple.running.reuse import StageCache
from simcouple.running.rounding import warn_of_hidden_scatter
from simcouple.running.seeds import optimizer_rngs, simulator_seed, study_seed
from simcouple.running.settings import RunSettings
from simcouple.running.steering import additions
from simcouple.running.steering.steering import STOPPED, Steering
from simcouple.running.stopping import TIME_IS_UP, Observer, StoppingRules
from simcouple.running.tasks import TaskQueue
from simcouple.running.workers import Workers
from simcouple.search.method import Method
from simcouple.store.inbox import Message
from simcouple.store.record import Origin

logger = logging.getLogger("simcouple")


class Session:
    """Spends simulations on a study whose store is open."""

    def __init__(
        self,
        stage_cache: StageCache,
        steering: Steering,
        registry: Registry,
        executors: Callable[[Table], Executor],
    ) -> None:
        self.pipeline, self.store, self.steering = stage_cache.pipeline, stage_cache.store, steering
        self._stage_cache, self._executors = stage_cache, executors
        self._registry, self._callers = registry, functools.cache(registry.apart)
        self._receipts = Receipts(stage_cache, executors)
        self._crashed: set[object] = set()

    @property
    def settings(self) -> RunSettings:
        """The `[run]` table, with the edits that it has had since the call began."""
        return self.steering.settings

    def open(self, executor: Table, choice: HistoryChoice | None) -> None:
        """Bring the stored runs up to date, and adopt or end what a killed owner left running."""
        self._executor = self._executors(executor)
        if self.store.folder:
            (self.store.folder / "runs").mkdir(exist_ok=True)
        self.reconcile(choice)
        self._receipts.open(executor)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        """After an interrupt, no simulator is left. After an error, the adopted ones go on."""
        if self.store.is_in_place():
            leaves = isinstance(error, HangUp) and self._receipts.are_of_executors
            if isinstance(error, KeyboardInterrupt) and not leaves:
                self._receipts.withdraw_all()
            self._receipts.close()

    def result(self, ending: str = "") -> Result:
        """Return what has been found so far."""
        return replace(self.cache.result(self.store.folder, ending), budget=self.settings.budget)

    def allowance(self) -> float:
        """Return how many simulations are left of the study's budget."""
        budget = self.settings.budget
        return math.inf if budget is None else max(budget - self.cache.spent("run"), 0)

    def spend(
        self,
        method: Method | None,
        simulations: float,
        *,
        problem: Problem | None = None,
        origin: Origin = "run",
        observers: Sequence[Observer] = (),
        cancelled: threading.Event | None = None,
        seconds: float | None = None,
    ) -> str:
        """Spend up to this many simulations, and return why it stopped short, if it did.

        The optimizer may be given a `problem` of its own, made of the study's variables and
        outputs; with no optimizer, only the designs that wait are run. Another thread can end the
        simulations in flight through `cancelled`.
        """
        settings, history = self.settings, self.cache.history()
        seed, draws = study_seed(self.store, settings.seed), bool(method and method.draws)
        history = [evaluation for evaluation in history if evaluation.nominal or draws]
        if draws and simulations:
            warn_of_hidden_scatter(self._stage_cache)
        note_software(self.store, self._registry)
        if method and simulations:
            note_optimizer(self.store, method, settings.seed, origin)
        driver = self._driver(method, problem, len(history), simulations, seed) if method else None
        tasks = TaskQueue(
            driver,
            history,
            first_tasks(self.cache, method, origin),
            allowance=simulations,
            cost=settings.replications,
            workers=settings.workers,
        )
        sweep = bool(method and method.supports.sweep)
        rules = StoppingRules(self.pipeline.problem, history, sweep)
        coordinator = Coordinator(
            pipeline=self.pipeline,
            settings=settings,
            store=self.store,
            tasks=tasks,
            cache=self.cache,
            stage_cache=self._stage_cache,
            receipts=self._receipts,
            reporter=self._reporter(tasks, rules, observers),
            cancelled=cancelled or threading.Event(),
            origin=origin,
            seed=simulator_seed(seed),
            screens=not draws,
            by_stage=isinstance(self._executor, SupportsStages) and self._executor.takes_stages,
        )
        with ExitStack() as stack:
            if driver:
                stack.enter_context(closing(driver))
            if not self.pipeline.in_process:  # The cores are for the simulators.
                stack.enter_context(threadpool_limits(1))
            if (seconds := settings.max_time if seconds is None else seconds) is not None:
                timer = threading.Timer(seconds, tasks.stop, [TIME_IS_UP])
                stack.callback(timer.cancel)
                timer.start()
            spent = self.cache.spent("run") if origin == "run" else None
            stack.enter_context(self.steering.attending(coordinator, spent))
            Workers(coordinator, self._executor).run()
        self._stage_cache.watch.close()
        unfinished_sweep = "The budget is spent, and the sweep may have more designs."
        ending = STOPPED if self.steering.stopped else tasks.ending
        return ending or (unfinished_sweep if sweep else "")

    def finish_waiting(self) -> None:
        """Run the designs that wait, as after `--history redo`, as far as the budget goes."""
        self.spend(None, self.allowance())

    def add(self, request: Message) -> Message:
        """Store the user's own design, and simulate it if it is new."""
        reply, task = additions.add(request, self.store, self.cache)
        if task and task.earlier:
            self.cache.unfinished.append((task.design, task.earlier))
        if reply["state"] == "finished":
            return reply
        ending = self.spend(None, 0, origin="add")
        if twin := self.cache.twins.get(reply["id"]):
            return {"id": twin, "state": "finished"}
        number = self.cache.holder(request["variables"]) or reply["id"]
        return reply | {"id": number, "ending": ending}

    def reconcile(self, choice: HistoryChoice | None) -> None:
        """Read the stored runs anew, as today's study has them."""
        records = changes.reconcile(self._stage_cache, choice, self.settings.replications)
        self.cache = ResultCache(self.pipeline, records, self.store.last_id())
        self._receipts.recover(self.cache, self.settings.replications)

    def fire(self, event: str, **arguments: Any) -> None:
        """Call the plugins' hooks for an event. One that crashes is named, and stops nothing."""
        for caller in reversed(self._callers(f"simcouple_{event}")):  # pluggy's own order.
            try:
                caller(**arguments)
            except (Exception, SystemExit) as error:
                if (crash := (event, describe(error))) not in self._crashed:
                    self._crashed.add(crash)
                    logger.warning("A plugin's hook simcouple_%s failed: %s", *crash)

    def _driver(
        self, method: Method, problem: Problem | None, told: int, simulations: float, seed: int
    ) -> OptimizerDriver:
        shown = problem or self.pipeline.problem
        return OptimizerDriver(
            method,
            shown,
            optimizer_rngs(seed, self.store.count()),
            None if simulations == math.inf else int(simulations // self.settings.replications),
            stored=told,
            restated=bool(problem),
            related=lambda: related_runs(self.cache, shown),
            elsewhere=lambda: self.cache.asked.values(),
        )

    def _reporter(
        self, tasks: TaskQueue, rules: StoppingRules, observers: Sequence[Observer]
    ) -> Reporter:
        retention = RetentionPolicy(self.settings.keep, self.cache, self.store)
        return Reporter(
            store=self.store,
            cache=self.cache,
            watch=self._stage_cache.watch,
            rules=rules,
            observers=[*observers, self._announce, retention.take],
            stop=tasks.stop,
        )

    def _announce(self, evaluation: Evaluation) -> None:
        record = self.cache.records[evaluation.id or 0]
        spent = len(record.simulations) if record.origin == "run" else 0
        self.fire(
            "evaluation_finished",
            evaluation=evaluation,
            simulations=spent,
            budget=self.settings.budget,
        )
