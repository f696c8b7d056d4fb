"""Which stored designs a call takes up again, before the optimizer is asked."""

import logging

from simcouple.problem.problem import admits
from simcouple.problem.values import Design
from simcouple.running.cache import ResultCache
from simcouple.running.tasks import Task
from simcouple.search.method import Method
from simcouple.store.record import DRAWN, Origin, Record
from simcouple.store.store import Store

logger = logging.getLogger("simcouple")


def first_tasks(cache: ResultCache, method: Method | None, origin: Origin) -> list[Task]:
    """Take the unfinished designs that are due from the cache, and add the start if it is new."""
    problem, start = cache.problem, cache.problem.start
    unfinished, cache.unfinished = cache.unfinished, []
    tasks = [task for pair in unfinished if (task := _resumed(cache, *pair, origin))]
    asks = method and method.draws and origin != "run"
    if start is None or not method or method.supports.sweep or asks:
        return tasks
    if cache.holder(start) or start in [*cache.asked.values(), *(task.design for task in tasks)]:
        return tasks
    if problem.screen(start):
        logger.warning("The start breaks a constraint on the variables, and is not simulated.")
        return tasks
    return [*tasks, Task(start, number=cache.take_id())]


def reopen_failed(cache: ResultCache, store: Store) -> int:
    """Queue the failed evaluations to be run again, and return the simulations that frees."""
    before = cache.spent("run")
    with store.transaction():
        for evaluation in (e for e in cache.history() if e.failure):
            record = cache.records[evaluation.id or 0]
            ours = record.origin in ("run", "add", "import")
            wanted = admits(cache.problem, evaluation) or cache.problem.is_robust
            if (ours and wanted) or record.origin in DRAWN:
                for index, simulation in enumerate(record.simulations):
                    if simulation.failure or not record.failure:
                        store.disown(simulation, index)
                cache.reopen(record)
    return before - cache.spent("run")


def _resumed(cache: ResultCache, design: Design, record: Record, origin: Origin) -> Task | None:
    is_added = record.origin == "add"
    ours = record.origin in (origin, "import") and not is_added
    never_begun = not record.started and not record.finished
    nominal = cache.is_nominal(design, record.origin)
    wanted = is_added or cache.problem.is_robust or not nominal or design in cache.problem
    if origin == "run":
        due = ours or is_added or never_begun or (record.finished and not nominal)
    else:
        due = ours or (is_added and origin == "add")
    if not (record.running or (wanted and due)):
        return None
    return Task(design, record, record.id if never_begun else None, not ours, bool(record.running))
