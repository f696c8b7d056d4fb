"""What `run` does with a session: it spends the study's budget, in as many rounds as that takes."""

import logging
import math
import time

from simcouple.errors import StudyError
from simcouple.formats import counted
from simcouple.problem.outputs import require_outputs
from simcouple.running.cache import ResultCache
from simcouple.running.reporting import EDITS_UNDONE, REVISED
from simcouple.running.result import Result
from simcouple.running.resuming.unfinished import reopen_failed
from simcouple.running.session import Session
from simcouple.running.steering import last_run
from simcouple.running.steering.steering import STOPPED
from simcouple.running.stopping import NO_IMPROVEMENT, Observer, study_rules
from simcouple.search.method import Method

logger = logging.getLogger("simcouple")

_MOST_FRUITLESS_ROUNDS = 3


def run_to_budget(session: Session, method: Method, retry_failed: bool) -> Result:
    """Optimize until the history holds the study's budget, or a stopping rule is met."""
    pipeline, store, budget, ending = session.pipeline, session.store, session.settings.budget, ""
    _check_stored_runs(session)
    session.fire("run_started", problem=pipeline.problem, budget=budget, result=session.result())
    try:
        with last_run.noting(store, method, budget, session.steering.written_budget):
            ending = _rounds(session, method, retry_failed)
            last_run.amend(store, ending=ending)
    finally:
        if retry_failed and store.is_in_place():
            # The failed runs whose turn never came are still in the history.
            session.cache = ResultCache(pipeline, store.records())
        result = session.result(ending)
        session.fire("run_finished", result=result)
    for key, version in pipeline.preloaded.items():
        if pipeline.versions.version(key) != version:
            logger.warning('"%s" has been edited. These runs used it as it was before.', key)
    return result


def _check_stored_runs(session: Session) -> None:
    """Warn of stored runs with too few replications, and raise if they lack an output."""
    replications, allowance = session.settings.replications, session.allowance()
    good = [r for r in session.cache.records.values() if r.origin == "run" and not r.failure]
    if good and allowance < replications and not session.result().nearest:
        require_outputs(session.pipeline.problem, good[-1].simulations[0].outputs)
    if fewer := sum(len(record.simulations) < replications for record in good):
        logger.warning(
            "%s with fewer than %d replications can be best by luck. "
            '"--history fresh" sets the stored runs aside.',
            counted(fewer, "stored evaluation"),
            replications,
        )
    if allowance < math.inf and (rest := allowance % replications):
        logger.info("%d of the budget will be left, too little for one more evaluation.", rest)


def _rounds(session: Session, method: Method, retry_failed: bool) -> str:
    """Spend the budget, and return why it stopped short, if it did.

    That takes one round, unless an edit or a new result has changed which runs count.
    """
    began, fruitless = time.monotonic(), 0
    allowance = session.allowance()
    retries = reopen_failed(session.cache, session.store) if retry_failed else 0
    while True:
        stored, limit = len(session.cache.records), session.settings.max_time
        seconds = None if limit is None else max(limit - (time.monotonic() - began), 0)
        ending, goes_on = _round(session, method, allowance, retries, seconds)
        if session.steering.stopped:
            return STOPPED
        if not goes_on:
            return ending
        fruitless = 0 if len(session.cache.records) > stored else fruitless + 1
        if fruitless >= _MOST_FRUITLESS_ROUNDS:
            edited = sorted({key for record in session.cache.held for key in record.edits})
            raise StudyError(f"No run can count, since {', '.join(edited)} keeps changing.")
        session.reconcile(None)
        allowance, retries = session.allowance(), 0


def _round(
    session: Session, method: Method, allowance: float, retries: int, seconds: float | None
) -> tuple[str, bool]:
    """Simulate until there is a reason to stop. Return it, and whether to go on even so."""
    budget = session.settings.budget
    rules, reached = _rules(session)
    if reached:  # The stored runs meet a stopping rule, so the optimizer is not asked.
        ending = session.spend(None, retries if reached == NO_IMPROVEMENT else 0, seconds=seconds)
    else:
        ending = session.spend(method, allowance + retries, observers=rules, seconds=seconds)
    is_outdated = bool(session.cache.held) or ending in (EDITS_UNDONE, REVISED)
    ending = reached or ending
    return ending, is_outdated or _has_lapsed(session, ending, budget)


def _rules(session: Session) -> tuple[list[Observer], str]:
    return study_rules(session.cache, session.settings, session.store.note("redone") or 0)


def _has_lapsed(session: Session, ending: str, budget: int | None) -> bool:
    """Tell whether the reason to stop has gone while the last runs were in flight."""
    if ending == NO_IMPROVEMENT:
        _, reached = _rules(session)
        return not reached
    return not ending and session.settings.budget != budget and session.allowance() > 0
