"""`--history redo`: a new history, in which the designs of the outdated runs wait their turn."""

import logging
from collections.abc import Sequence
from dataclasses import replace

from simcouple.formats import counted
from simcouple.problem.dominance import ranked
from simcouple.problem.values import design_key
from simcouple.running.cache import ResultCache
from simcouple.running.provenance import OPTIMIZERS, SOFTWARE, note_redo
from simcouple.running.reuse import StageCache
from simcouple.store.record import IMPORTED, Record

logger = logging.getLogger("simcouple")

_INHERITED = ("seed", "decision", OPTIMIZERS, SOFTWARE)


def redo(records: Sequence[Record], stage_cache: StageCache, changed: bool) -> list[Record]:
    """Return the records of the new history, or these if all are as today's study would have them.

    The waiting ones are stored, so that any later call goes on with them.
    """
    store, old = stage_cache.store, ResultCache(stage_cache.pipeline, records)
    asked = [replace(record, simulations=()) for record in records if record.is_pending]
    simulated = [e for e in old.history() if old.records[e.id or 0].origin not in IMPORTED]
    current, outdated = [], []
    for evaluation in simulated:
        record = old.records[evaluation.id or 0]
        if stage_cache.is_current(record, evaluation.variables, read_alike=True):
            current.append(record)
        else:
            outdated.append(evaluation)
    if not (old.records or old.unfinished):  # All are of other constants: those are the change.
        for record in old.disagreeing:
            if record.origin not in IMPORTED and (design := old.variables_of(record)) is not None:
                outdated.append(old.problem.assess(record.evaluation(design)))
    partial = [(design, record) for design, record in old.unfinished if record.simulations]
    spoilt = {
        r.id for design, r in partial if not stage_cache.is_current(r, design, read_alike=True)
    }
    ended = len(records) - len(old.unfinished) - len(asked)
    if not (outdated or spoilt or (changed and len(current) < ended)):
        return list(records)
    by_id = {record.id: record for record in records}
    designs = [(e.variables, by_id[e.id or 0]) for e in ranked(old.problem, outdated)]
    designs += [(design, record) for design, record in old.unfinished if not record.started]
    designs += [
        (d, r) for d, r in old.unfinished if r.id in spoilt or (r.started and not r.running)
    ]
    unique = {design_key(design): (design, record) for design, record in designs}
    waiting = [
        Record(id=n, variables=design, constants=old.constants, origin=was.origin, seed=was.seed)
        for n, (design, was) in enumerate(unique.values(), store.last_id() + 1)
    ]
    running = [r for _, r in old.unfinished if r.running and r.id not in spoilt]
    notes, number = {key: store.note(key) for key in _INHERITED}, store.history.id
    store.set_aside("--history redo", reuse=True)
    for key, note in notes.items():
        store.set_note(key, note)
    note_redo(store)
    store.set_note("redone", store.last_id() + len(waiting))  # No optimizer chose those up to it.
    logger.info("Running %s again, best first.", counted(len(waiting), "stored design"))
    if left := sum(r.finished for r in records) - len(current) - len(outdated):
        logger.warning(
            "Set aside in history %d, being imported or of other constants or variables: %s.",
            number,
            counted(left, "stored run"),
        )
    return store.save_all([*current, *running, *waiting, *asked])
