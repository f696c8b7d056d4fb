"""A checked study: all that it takes to run it, or to read its results."""

import json
import logging
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from simcouple.contracts import close
from simcouple.errors import StudyError
from simcouple.formats import counted, shown
from simcouple.options import validate
from simcouple.pipeline import folders
from simcouple.pipeline.jobs import Executor
from simcouple.pipeline.pipeline import Pipeline
from simcouple.problem.evaluation import Evaluation
from simcouple.problem.problem import Problem
from simcouple.registry import Registry
from simcouple.running.cache import ResultCache
from simcouple.running.optimizing import run_to_budget
from simcouple.running.result import Result
from simcouple.running.resuming import changes
from simcouple.running.resuming.changes import HistoryChoice
from simcouple.running.resuming.edits import FileWatch
from simcouple.running.reuse import StageCache
from simcouple.running.session import Session
from simcouple.running.settings import RunSettings
from simcouple.running.steering.steering import Steering
from simcouple.search.method import Method
from simcouple.store.store import HistoryInfo, Store
from simcouple.study.by_hand import require_launcher
from simcouple.study.faults import Faults
from simcouple.study.following import StudyWatch
from simcouple.study.plugins import DEFAULT_OPTIMIZER, Choice, chosen, method_for

logger = logging.getLogger("simcouple")

_ONE_DESIGN = (
    "With no variables, there is only the nominal design to simulate. "
    'For its scatter, ask "simcouple uncertainty" or "simcouple sensitivity" with a --budget.'
)


@dataclass(frozen=True, kw_only=True)
class Plan:
    """What the commands work with, and what the public `Study` stands in front of."""

    source: str
    """How messages name the study: its file as the user wrote it."""
    pipeline: Pipeline
    optimizer: Mapping[str, Any]
    settings: RunSettings
    registry: Registry
    results_folder: Path | None
    retained: int = 0
    """How many bytes of long outputs its results keep in memory, rather than load on demand."""

    @property
    def problem(self) -> Problem:
        """Its variables, objectives and constraints."""
        return self.pipeline.problem

    @property
    def _has_one_design(self) -> bool:
        return bool(self.problem.scatter) and not self.problem.variables

    def run(
        self,
        optimizer: Choice | None = None,
        history: HistoryChoice | None = None,
        retry_failed: bool = False,
    ) -> Result:
        """Optimize, going on from the stored runs."""
        faults = Faults(self.source)
        with faults.at("optimizer"):
            method = self.method(optimizer)
            self.require_aim(method, faults)
        faults.raise_any()
        with self.session(history) as session:
            result = run_to_budget(session, method, retry_failed)
        is_done = self._has_one_design and result.evaluations
        return replace(result, ending=_ONE_DESIGN) if is_done else result

    def result(self, judged: bool = True) -> Result:
        """Return what is stored, without disturbing a run that is under way.

        Unless `judged`, runs lack the statistics of the scatter, which take seconds.
        """
        with Store.viewed(self.results_folder, self.retained) as store:
            cache = self._view(store)
        if not judged:
            return Result(self.problem, cache.history())
        unused = [text for _, text in _unused(cache)]
        return replace(cache.result(self.results_folder), _unused=unused)

    def result_with_warnings(self) -> Result:
        """Return what is stored, with the warnings that `stored` logs."""
        return self.stored().result(self.results_folder)

    def evaluations(self) -> list[Evaluation]:
        """Return the stored runs as measured, with no model's estimates, and log those warnings."""
        return self.stored().history()

    def stored(self) -> ResultCache:
        """Return the stored runs, and warn of a changed simulator and of runs that do not count."""
        with Store.viewed(self.results_folder, self.retained) as store:
            if notice := changes.unanswered(store, self.pipeline):
                logger.warning("%s", notice)
            mention_unused(cache := self._view(store))
        return cache

    def outdated(self) -> str:
        """Say so if the simulator was changed, and `run` has not yet been told what to do."""
        with Store.viewed(self.results_folder) as store:
            return changes.unanswered(store, self.pipeline)

    def _view(self, store: Store) -> ResultCache:
        return ResultCache(self.pipeline, changes.view(store, self.pipeline))

    def histories(self) -> list[tuple[HistoryInfo, list[int], Result]]:
        """Return each history with the ids of its finished runs, and what today's study finds."""
        found = []
        with Store.viewed(self.results_folder) as store:
            for history in store.histories():
                records = [record for record in store.records(history) if record.finished]
                result = ResultCache(self.pipeline, records).result(self.results_folder)
                if records or not history.cause:
                    found.append((history, [record.id for record in records], result))
        return found

    def restore(self, number: int) -> None:
        """Make a history that was set aside the current one."""
        with Store.viewed(self.results_folder) as store:
            known = {history.id: history for history in store.histories()}
        if number not in known:
            raise StudyError(
                f"--restore: there is no history {number}. They are 1 to {max(known)}."
            )
        with Store.owned(self.results_folder) as store:
            if number != store.history.id:
                store.switch(known[number], "--restore")

    def settle(self, history: HistoryChoice) -> None:
        """Say what becomes of the stored runs after a change to the simulator."""
        with self.session(history) as session:
            if history == "redo":
                session.finish_waiting()

    def protect(self, output: Path) -> None:
        """Raise `StudyError` if writing this file would destroy the study or its results."""
        own = [Path(self.source), *self.pipeline.files]
        own += self.results_folder.glob("results.sqlite*") if self.results_folder else []
        if output.resolve() in {file.resolve() for file in own}:
            raise StudyError(f"{output}: this file is part of the study. Choose another name.")

    def require_aim(self, method: Method, faults: Faults) -> None:
        """Note a missing objective or budget. `run` needs them, but `check` and `status` do not."""
        budget, replications = self.settings.budget, self.settings.replications
        if not self.problem.objectives and method.refusal(self.problem):
            others = 'sample with "lhs" or "sobol", or sweep with "grid" or "list"'
            example = 'cost = { minimize = "mass" }'
            if self.problem.scatter:
                example += ' or yield = { maximize = "probability(9 <= gain <= 11)" }'
            faults.add("objectives", f"add one, like {example}, or {others}")
        if not method.supports.sweep and budget is None:
            faults.add("run.budget", "say how many simulations to spend, here or with --budget")
        if budget and budget < replications:
            faults.add("run.budget", f"one evaluation alone takes {replications} replications")

    def adjusted(self, executor: Choice | None = None, **settings: Any) -> "Plan":
        """Return the plan with those of its `[run]` keys replaced that are not None."""
        given = {key: value for key, value in settings.items() if value is not None}
        given["executor"] = chosen(self.settings.executor, executor, "local")
        return replace(self, settings=validate(RunSettings, {**dict(self.settings), **given}))

    def method(self, override: Choice | None = None, problem: Problem | None = None) -> Method:
        """Return the study's optimizer or another, for its problem or a restatement of that."""
        table = chosen(self.optimizer, override, DEFAULT_OPTIMIZER)
        table = {"plugin": "grid"} if self._has_one_design else table
        problem = problem or self.problem
        method = method_for(problem, table, self.registry, self.pipeline.study_dir)
        if not problem.is_robust or method.supports.sweep or not problem.objectives:
            return method
        from simcouple.uq.robust.search import RobustSearch  # It brings SciPy, which is slow.

        return Method(method.name, RobustSearch, None, draws=True)

    @contextmanager
    def session(self, history: HistoryChoice | None = None) -> Iterator[Session]:
        """Own the study, with its stored runs brought up to date."""
        require_launcher(self.pipeline, self.source)
        with self.owned() as stages, self.executors() as executors, closing(self.pipeline):
            steering = Steering(self.settings, dict)
            if self.source:
                watch = StudyWatch(self.pipeline.study_dir / Path(self.source).name, self.source)
                steering = Steering(self.settings, watch.changes, watch.budget)
            with Session(stages, steering, self.registry, executors) as session:
                session.open(chosen(self.settings.executor, None, "local"), history)
                mention_unused(session.cache)
                yield session

    @contextmanager
    def owned(self) -> Iterator[StageCache]:
        """Own the store, as it is."""
        with Store.owned(self.results_folder, self.retained) as store, ExitStack() as stack:
            root = store.folder or stack.enter_context(_scratch(self.pipeline))
            yield StageCache(self.pipeline, store, FileWatch(store, self.pipeline), root)

    @contextmanager
    def executors(self) -> Iterator[Callable[[Mapping[str, Any]], Executor]]:
        """Give a function that builds each table's executor once. All are closed afterwards."""
        built: dict[str, Executor] = {}

        def executor(table: Mapping[str, Any]) -> Executor:
            if (key := json.dumps(table, sort_keys=True, default=str)) not in built:
                built[key] = self._executor(table)
                stack.callback(close, built[key])
            return built[key]

        with ExitStack() as stack:
            yield executor

    def _executor(self, table: Mapping[str, Any]) -> Executor:
        faults = Faults(self.source)
        with faults.at("run.executor"):
            plugin, options = self.registry.configure("executor", table, self.pipeline.study_dir)
        faults.raise_any()
        with faults.at(""):
            executor: Executor = plugin(options, self.pipeline, self.settings.workers)
        faults.raise_any()
        return executor


def mention_unused(cache: ResultCache) -> None:
    """Say which stored runs do not count, and what would make them count."""
    for level, text in _unused(cache):
        logger.log(level, "%s", text)


def _unused(cache: ResultCache) -> Iterator[tuple[int, str]]:
    fixed: Counter[str] = Counter()
    names: set[str] = set()
    for record in cache.disagreeing:
        design = cache.variables_of(record)
        others = cache.other_constants(record, design) if design is not None else []
        fixed.update(name for name in others if name in record.variables)
        names.update(others)
    for name, count in fixed.most_common(5):
        text = (
            f'"{name}" is now fixed at {shown(cache.constants.get(name, ""))}, and had other '
            f"values in {counted(count, 'stored run')}. Those stay stored, and count again if it "
            "is freed. Until then they are no part of the answer or of the budget."
        )
        yield logging.WARNING, text
    if cache.disagreeing:
        runs = counted(len(cache.disagreeing), "stored run")
        which = f" They differ in {', '.join(sorted(names)[:20])}." if names else ""
        yield logging.INFO, f"Not counted, being of other constants or variables: {runs}.{which}"
    if cache.held:
        edited = ", ".join(sorted({key for record in cache.held for key in record.edits})[:20])
        runs = counted(len(cache.held), "stored run")
        yield logging.WARNING, f"Not used, being made while {edited} was edited: {runs}."


@contextmanager
def _scratch(pipeline: Pipeline) -> Iterator[Path]:
    """Give worker processes a place to work, for a study that keeps no results."""
    if pipeline.in_process:
        yield folders.NOWHERE
    else:
        with tempfile.TemporaryDirectory(prefix="simcouple-", ignore_cleanup_errors=True) as name:
            yield Path(name)
