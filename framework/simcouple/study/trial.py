"""Simulates one design outside the history, to see that a study works."""

import functools
import itertools
import logging
import secrets
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from filelock import FileLock, Timeout

from simcouple.contracts import Control, Reading, SupportsDetach
from simcouple.errors import LostError, UnavailableError
from simcouple.pipeline import folders
from simcouple.pipeline.jobs import Executor, Job, Simulation
from simcouple.pipeline.pipeline import Pipeline
from simcouple.problem.evaluation import Evaluation
from simcouple.problem.problem import Problem
from simcouple.problem.values import Design, Values
from simcouple.running.judging.layouts import LayoutGuard
from simcouple.running.seeds import simulator_seed
from simcouple.running.workers import share_of_cores
from simcouple.store.database import explaining
from simcouple.store.record import IMPORTED, Record
from simcouple.study.named_run import named_run
from simcouple.study.overrides import settable_constants, with_constants, with_settings
from simcouple.study.plan import Plan
from simcouple.study.plugins import chosen

logger = logging.getLogger("simcouple")


def trial_design(problem: Problem, settings: Iterable[str], base: Design | None = None) -> Design:
    """Return a design, changed by settings like `x=1` and `side[0]=40`.

    It starts from `base`, or else the start or the middle. Uncertain inputs may be set too, and
    the design then holds them beside the variables.
    """
    return with_settings(problem, {**problem.middle, **(base or {})}, settings, {})


@dataclass(frozen=True)
class Trial:
    """What `check` simulates."""

    plan: Plan
    """The study, with the constants that were set."""
    design: Design
    constants: Values
    """Those that were set."""
    source: Evaluation | None
    """The stored run that it starts from."""
    seed: int | None

    @classmethod
    def of(cls, plan: Plan, settings: Iterable[str], source: str | None) -> "Trial":
        """Start from the run with this name, if any, and apply the settings."""
        run, seed = (None, None) if source is None else _stored(plan, source)
        problem, settable = plan.problem, settable_constants(plan.pipeline)
        design = with_settings(
            problem, run.variables if run else problem.middle, settings, settable
        )
        own = {variable.name for variable in problem.variables}
        constants = {name: design.pop(name) for name in settable if name in design.keys() - own}
        pipeline = plan.pipeline
        if constants:
            blueprint = functools.partial(_rebuild_with, pipeline.blueprint, constants)
            pipeline = replace(with_constants(pipeline, constants), blueprint=blueprint)
        return cls(replace(plan, pipeline=pipeline), design, constants, run, seed)

    @property
    def nominal(self) -> bool:
        """Whether it is a design as it is meant, rather than a draw of the scatter."""
        means = self.plan.problem.constants
        at_means = all(means.get(name, value) == value for name, value in self.design.items())
        return at_means and (self.source is None or self.source.nominal)


def _rebuild_with(
    blueprint: Callable[[Path], Pipeline], constants: Values, folder: Path
) -> Pipeline:
    return with_constants(blueprint(folder), constants)


def _stored(plan: Plan, name: str) -> tuple[Evaluation, int | None]:
    """Return a run and its simulator's seed. A number may name a run of other constants."""
    cache = plan.stored()
    for record in cache.disagreeing:
        if str(record.id) == name.lstrip("0") and (design := cache.variables_of(record)):
            others = ", ".join(cache.other_constants(record, design))
            logger.warning("Run %d was made with other values of %s.", record.id, others)
            run = cache.judge(record.evaluation(design), record.origin)
            break
    else:
        run = named_run(plan, cache.result(plan.results_folder), name)
        record = cache.records[run.id or 0]
    return run, None if record.origin in IMPORTED else record.seed


def simulate_once(
    plan: Plan, design: Design, name: str, seed: int | None = None
) -> tuple[Evaluation, dict[str, Reading]]:
    """Simulate in a subfolder of the results with that name. Nothing is stored."""
    assert plan.results_folder is not None
    count = plan.settings.replications
    seed = simulator_seed(plan.settings.seed or 0) if seed is None else seed
    started, simulations = time.time(), []
    with (
        _executor(plan) as executor,
        explaining(plan.results_folder),
        _reserved(plan.results_folder, name) as folder,
    ):
        _withdraw(executor, folder)
        if folder.exists():
            plan.pipeline.clean_up([folder])
            folders.remove(folder)
        with closing(plan.pipeline):
            for index in range(count):
                job = Job(design, seed + index, folder / str(index + 1) if count > 1 else folder)
                simulations.append(_simulate(plan, executor, job, folder))
                if simulations[-1].failure:
                    break
    record = Record(id=0, variables=design, started=started, simulations=tuple(simulations))
    evaluation = replace(record.evaluation(design), id=None, folder=folder.name)
    evaluation = replace(evaluation, warnings=LayoutGuard().warnings(record))
    first = "1/" if count > 1 else ""
    readings = (simulations[0].readings or {}).items()
    return evaluation, {key: replace(r, file=r.file and first + r.file) for key, r in readings}


@contextmanager
def _reserved(results: Path, name: str) -> Iterator[Path]:
    """Hold the first folder of `name`, `name-2` and so on that no other call is using."""
    results.mkdir(parents=True, exist_ok=True)
    for number in itertools.count(1):
        folder = results / (f"{name}-{number}" if number > 1 else name)
        try:
            held = FileLock(f"{folder}.lock").acquire(blocking=False)
        except Timeout:
            continue
        with held:
            yield folder
        return


@contextmanager
def _executor(plan: Plan) -> Iterator[Executor]:
    """Give the study's queue, whose nodes alone may have the simulator, or else this machine."""
    table = chosen(plan.settings.executor, None, "local")
    plugin, _ = plan.registry.configure("executor", table, plan.pipeline.study_dir)
    with plan.executors() as build:
        queues = isinstance(plugin, type) and issubclass(plugin, SupportsDetach)
        yield build(table if queues else {"plugin": "local"})


def _simulate(plan: Plan, executor: Executor, job: Job, folder: Path) -> Simulation:
    """Simulate in a thread, so that Ctrl-C cancels the launch rather than breaks into it."""
    control = Control(cores=share_of_cores(plan.settings.workers))
    if isinstance(executor, SupportsDetach):
        _receipts(folder).mkdir(exist_ok=True)
        receipt, note = _receipts(folder) / secrets.token_hex(12), functools.lru_cache(1)(_say)
        control = replace(control, receipt=receipt, note=note)
    try:
        with ThreadPoolExecutor(1) as thread:
            future = thread.submit(executor.simulate, job, control)
            try:
                while not wait([future], timeout=0.2).done:
                    pass
            finally:
                control.cancelled.set()
        return future.result()
    except LostError as error:
        raise UnavailableError(f"The run was lost, so try again. {error}") from None
    finally:
        folders.remove(_receipts(folder))


def _say(note: str) -> None:
    logger.info("%s.", note)


def _receipts(folder: Path) -> Path:
    return Path(f"{folder}.running")


def _withdraw(executor: Executor, folder: Path) -> None:
    """End the job that a killed call left at work in a folder."""
    for receipt in _receipts(folder).glob("*"):
        if isinstance(executor, SupportsDetach) and not receipt.suffix:
            executor.withdraw(receipt)
    folders.remove(_receipts(folder))
