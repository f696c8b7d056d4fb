"""A study while one process owns it."""

import functools
import logging
import math
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import Any, Self

from threadpoolctl import threadpool_limits

from simcouple.errors import HangUp, StudyError, describe
from simcouple.formats import counted
from simcouple.pipeline.jobs import Executor, SupportsStages
from simcouple.problem.evaluation import Evaluation
from simcouple.problem.outputs import require_outputs
from simcouple.problem.problem import Problem
from simcouple.registry import Registry
from simcouple.running.cache import ResultCache
from simcouple.running.coordinator import Coordinator
from simcouple.running.driver import OptimizerDriver
from simcouple.running.judging.improvement import NO_IMPROVEMENT
from simcouple.running.provenance import note_optimizer, note_software
from simcouple.running.related import related_runs
from simcouple.running.reporting import EDITS_UNDONE, REVISED, Reporter
from simcouple.running.result import Result
from simcouple.running.resuming.changes import HistoryChoice, reconcile
from simcouple.running.resuming.receipts import Receipts, Table
from simcouple.running.resuming.unfinished import first_tasks, reopen_failed
from simcouple.running.retention import RetentionPolicy
from simcouple.running.reuse import StageCache
from simcouple.running.rounding import warn_of_hidden_scatter
from simcouple.running.seeds import optimizer_rngs, simulator_seed, study_seed
from simcouple.running.settings import RunSettings
from simcouple.running.steering import additions, last_run
from simcouple.running.steering.steering import STOPPED, Steering
from simcouple.running.stopping import TIME_IS_UP, Observer, StoppingRules, study_rules
from simcouple.running.tasks import TaskQueue
from simcouple.running.workers import Workers
from simcouple.search.method import Method
from simcouple.store.inbox import Message
from simcouple.store.record import Origin

logger = logging.getLogger("simcouple")

_MOST_FRUITLESS_ROUNDS = 3


class Session:
    """Spends simulations on a study whose store is open."""

    def __init__(
        self,
        stages: StageCache,
        steering: Steering,
        registry: Registry,
        executors: Callable[[Table], Executor],
    ) -> None:
        self.pipeline, self.store = stages.pipeline, stages.store
        self._stages, self._steering, self._executors = stages, steering, executors
        self._registry, self._callers = registry, functools.cache(registry.apart)
        self._receipts = Receipts(stages, executors)
        self._crashed: set[object] = set()

    @property
    def settings(self) -> RunSettings:
        """The `[run]` table, with the edits that it has had since the call began."""
        return self._steering.settings

    def open(self, executor: Table, choice: HistoryChoice | None) -> None:
        """Bring the stored runs up to date, and adopt or end what a killed owner left running."""
        self._executor = self._executors(executor)
        if self.store.folder:
            (self.store.folder / "runs").mkdir(exist_ok=True)
        self._reconcile(choice)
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

    def run(self, method: Method, retry_failed: bool = False) -> Result:
        """Optimize until the history holds the study's budget."""
        budget, problem, ending = self.settings.budget, self.pipeline.problem, ""
        self._review(self._allowance())
        self._fire("run_started", problem=problem, budget=budget, result=self.result())
        try:
            with last_run.noting(self.store, method, budget, self._steering.written_budget):
                ending = self._optimize(method, retry_failed)
                last_run.amend(self.store, ending=ending)
        finally:
            if retry_failed and self.store.is_in_place():
                # The failed runs whose turn never came are still in the history.
                self.cache = ResultCache(self.pipeline, self.store.records())
            self._fire("run_finished", result=(result := self.result(ending)))
        for key, version in self.pipeline.preloaded.items():
            if self.pipeline.versions.version(key) != version:
                logger.warning('"%s" has been edited. These runs used it as it was before.', key)
        return result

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
            warn_of_hidden_scatter(self._stages)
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
            stage_cache=self._stages,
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
            stack.enter_context(self._steering.attending(coordinator, spent))
            Workers(coordinator, self._executor).run()
        self._stages.watch.close()
        unfinished_sweep = "The budget is spent, and the sweep may have more designs."
        ending = STOPPED if self._steering.stopped else tasks.ending
        return ending or (unfinished_sweep if sweep else "")

    def finish_waiting(self) -> None:
        """Run the designs that wait, as after `--history redo`, as far as the budget goes."""
        self.spend(None, self._allowance())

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

    def _reconcile(self, choice: HistoryChoice | None) -> None:
        records = reconcile(self._stages, choice, self.settings.replications)
        self.cache = ResultCache(self.pipeline, records, self.store.last_id())
        self._receipts.recover(self.cache, self.settings.replications)

    def _optimize(self, method: Method, retry_failed: bool) -> str:
        """Spend the budget, and return why it stopped short, if it did.

        That takes one round, unless an edit or a new result has changed which runs count.
        """
        began, fruitless = time.monotonic(), 0
        allowance = self._allowance()
        retries = reopen_failed(self.cache, self.store) if retry_failed else 0
        while True:
            stored = len(self.cache.records)
            ending, goes_on = self._round(method, allowance, retries, self._seconds_left(began))
            if self._steering.stopped:
                return STOPPED
            if not goes_on:
                return ending
            fruitless = 0 if len(self.cache.records) > stored else fruitless + 1
            if fruitless >= _MOST_FRUITLESS_ROUNDS:
                edited = sorted({key for record in self.cache.held for key in record.edits})
                raise StudyError(f"No run can count, since {', '.join(edited)} keeps changing.")
            self._reconcile(None)
            allowance, retries = self._allowance(), 0

    def _round(
        self, method: Method, allowance: float, retries: int, seconds: float | None
    ) -> tuple[str, bool]:
        """Simulate until there is a reason to stop. Return it, and whether to go on even so."""
        budget = self.settings.budget
        rules, reached = self._rules()
        if reached:  # The stored runs meet a stopping rule, so the optimizer is not asked.
            ending = self.spend(None, retries if reached == NO_IMPROVEMENT else 0, seconds=seconds)
        else:
            ending = self.spend(method, allowance + retries, observers=rules, seconds=seconds)
        is_outdated = bool(self.cache.held) or ending in (EDITS_UNDONE, REVISED)
        ending = reached or ending
        return ending, is_outdated or self._has_lapsed(ending, budget)

    def _seconds_left(self, began: float) -> float | None:
        limit = self.settings.max_time
        return None if limit is None else max(limit - (time.monotonic() - began), 0)

    def _rules(self) -> tuple[list[Observer], str]:
        return study_rules(self.cache, self.settings, self.store.note("redone") or 0)

    def _has_lapsed(self, ending: str, budget: int | None) -> bool:
        """Tell whether the reason to stop has gone while the last runs were in flight."""
        if ending == NO_IMPROVEMENT:
            return not self._rules()[1]
        return not ending and self.settings.budget != budget and self._allowance() > 0

    def _allowance(self) -> float:
        budget = self.settings.budget
        return math.inf if budget is None else max(budget - self.cache.spent("run"), 0)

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
            watch=self._stages.watch,
            rules=rules,
            observers=[*observers, self._announce, retention.take],
            stop=tasks.stop,
        )

    def _review(self, allowance: float) -> None:
        """Warn of stored runs with too few replications, and raise if they lack an output."""
        replications = self.settings.replications
        good = [r for r in self.cache.records.values() if r.origin == "run" and not r.failure]
        if good and allowance < replications and not self.result().nearest:
            require_outputs(self.pipeline.problem, good[-1].simulations[0].outputs)
        if fewer := sum(len(record.simulations) < replications for record in good):
            logger.warning(
                "%s with fewer than %d replications can be best by luck. "
                '"--history fresh" sets the stored runs aside.',
                counted(fewer, "stored evaluation"),
                replications,
            )
        if allowance < math.inf and (rest := allowance % replications):
            logger.info("%d of the budget will be left, too little for one more evaluation.", rest)

    def _announce(self, evaluation: Evaluation) -> None:
        record = self.cache.records[evaluation.id or 0]
        spent = len(record.simulations) if record.origin == "run" else 0
        self._fire(
            "evaluation_finished",
            evaluation=evaluation,
            simulations=spent,
            budget=self.settings.budget,
        )

    def _fire(self, event: str, **arguments: Any) -> None:
        for caller in reversed(self._callers(f"simcouple_{event}")):  # pluggy's own order.
            try:
                caller(**arguments)
            except (Exception, SystemExit) as error:
                if (crash := (event, describe(error))) not in self._crashed:
                    self._crashed.add(crash)
                    logger.warning("A plugin's hook simcouple_%s failed: %s", *crash)
