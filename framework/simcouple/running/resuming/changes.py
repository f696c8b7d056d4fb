"""Brings stored runs up to date with a study that the user has edited."""

import json
import logging
import time
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from typing import Literal, get_args

from simcouple.errors import StudyError
from simcouple.formats import counted
from simcouple.pipeline.digests import digest_of
from simcouple.pipeline.pipeline import Pipeline
from simcouple.problem.values import design_key
from simcouple.running.cache import ResultCache
from simcouple.running.resuming import fingerprints, rereading
from simcouple.running.resuming.edits import FileWatch
from simcouple.running.resuming.fingerprints import Setup
from simcouple.running.resuming.redo import redo
from simcouple.running.reuse import StageCache
from simcouple.store.record import IMPORTED, Record
from simcouple.store.store import Store

logger = logging.getLogger("simcouple")

HistoryChoice = Literal["keep", "redo", "fresh"]


def reconcile(
    stage_cache: StageCache, choice: HistoryChoice | None, replications: int
) -> list[Record]:
    """Return the records of the history, which the store now holds under the study as it is.

    Raise `StudyError`, and change nothing, if only the user can say whether they still hold.
    """
    if choice not in (None, *get_args(HistoryChoice)):
        raise StudyError(f'history is "keep", "redo" or "fresh", not {choice!r}.')
    store, pipeline, watch = stage_cache.store, stage_cache.pipeline, stage_cache.watch
    before, now = _setups(store, pipeline)
    records = stored = [] if choice == "fresh" else store.records()
    for begun in (record.running[-1] for record in stored if record.running):
        watch.note_made(pipeline.end(begun, failed=False))
    changed = list(dict.fromkeys([*now.changes_since(before, watch.written), *watch.changes()]))
    rules = fingerprints.differences(before.reading, now.reading)
    if changed and choice != "redo":
        caveats = list(_caveats(stored, before, now, pipeline)) if stored else []
        if not choice and (watch.concerns_workers(changed) or not _still_hold(stored, stage_cache)):
            raise _question(_naming(changed), *caveats)
        for caveat in caveats:
            logger.warning("%s", caveat)
        records = _vouched_for(stored, pipeline)
    is_upgraded = fingerprints.is_of_format_1(store.note("setup"))
    if is_upgraded and not rules and (correction := rereading.correction(store, pipeline, records)):
        logger.warning("This release reads %s. The kept folders are read again.", correction)
        rules = ["the parsers of this release"]
    if rules and choice != "redo":
        records, obstacles = rereading.reread(store, pipeline, now.reading, records, replications)
        if obstacles and not choice:
            what = f"The output rules have changed ({', '.join(rules)})"
            raise _question(f"{what}, but {obstacles[0]}.")
    limits = fingerprints.differences(before.limits, now.limits)
    if stored and limits and not is_upgraded:  # A release may change an adapter's limits.
        logger.warning(
            'The stored runs are not judged again by the new %s. "--retry-failed" repeats those '
            'that failed, and "--history fresh" sets all aside.',
            ", ".join(limits),
        )
    constants = digest_of(fingerprints.simulator_constants(pipeline))
    with store.transaction():
        if choice == "fresh":
            records = stored = _set_aside(store)
        watch.accept(records, choice)
        if rules and stored:
            rereading.remember(store, before.reading, stored)
        records = [_with_edits_settled(record, watch) for record in records]
        if constants != store.note("constants"):
            records = _under_grown_tables(records, stage_cache)
        if is_upgraded:
            records = _with_deck_digests(records, stage_cache)
        pairs = zip(stored, records, strict=True)
        records = [old if new is old else store.save(new) for old, new in pairs]
        if choice == "redo":
            records = redo(records, stage_cache, bool(changed or rules))
            watch.accept(records, None)
        store.set_note("setup", asdict(now))
        store.set_note("constants", constants)
        if changed or rules:
            store.set_note("edited", time.time())
    _mention_respelled(records, stage_cache)
    return records


def view(store: Store, pipeline: Pipeline) -> list[Record]:
    """Return the records of the history under today's output rules, without writing."""
    records, before = store.records(), store.note("setup")
    if before is None or before["reading"] == (rules := fingerprints.reading_fingerprint(pipeline)):
        return records
    records, obstacles = rereading.reread(store, pipeline, rules, records)
    if obstacles:
        logger.warning("The output rules have changed, but %s.", obstacles[0])
    return records


def unanswered(store: Store, pipeline: Pipeline) -> str:
    """Say so if the stored runs were made by another simulator than the study's."""
    if not store.count():
        return ""
    watch = FileWatch(store, pipeline)
    before, now = _setups(store, pipeline)
    changed = dict.fromkeys([*now.changes_since(before, watch.written), *watch.changes()])
    # Results may be read on a machine that lacks the program.
    absent = before.simulator.keys() - now.simulator.keys() if pipeline.missing else ()
    if not (named := [part for part in changed if part not in absent]):
        return ""
    return f"{_naming(named)} The stored runs are from before that, and may no longer hold."


def _setups(store: Store, pipeline: Pipeline) -> tuple[Setup, Setup]:
    """Return the setup that the runs were stored under, and that of today."""
    now, noted = Setup.of(pipeline), store.note("setup")
    return Setup.noted(noted, now, pipeline) if noted else now, now


def _still_hold(stored: Sequence[Record], stage_cache: StageCache) -> bool:
    """Tell whether an edit leaves every stage run as it was, as a template's comment does."""
    today = ResultCache(stage_cache.pipeline, ())
    for record in (record for record in stored if record.simulations and not record.edits):
        design = today.design_of(record)
        if design is None or not stage_cache.is_current(record, design):
            return False
    return True


def _set_aside(store: Store) -> list[Record]:
    """Begin a new history, and return all that it holds: the designs that people wait for."""
    records, number = store.records(), store.history.id
    store.set_aside("--history fresh", reuse=False)
    if finished := sum(record.finished for record in records):
        advice = f'"simcouple history STUDY --restore {number}" brings them back'
        logger.info("Set aside %s. %s.", counted(finished, "stored run"), advice)
    wanted = (r for r in records if r.is_pending or (r.origin == "add" and not r.started))
    return store.save_all(replace(record, simulations=()) for record in wanted)


def _with_edits_settled(record: Record, watch: FileWatch) -> Record:
    """Let a held record count if its files are now the history's, or else have it run again."""
    if not record.edits:
        return record
    if watch.are_accepted(record.edits):
        return replace(record, edits={})
    return replace(record, edits={}, simulations=(), running=(), digest=None, finished=False)


def _under_grown_tables(records: Sequence[Record], stage_cache: StageCache) -> list[Record]:
    """Give today's constants to the runs that used only what is unchanged of a table or list."""
    today = ResultCache(stage_cache.pipeline, ())
    designs = (today.design_of(record) for record in records if record.finished)
    taken = {design_key(design) for design in designs if design is not None}

    def updated(record: Record) -> Record:
        design = today.variables_of(record)
        if design is None or not record.finished or design_key(design) in taken:
            return record
        others = (today.constants.get(name) for name in today.other_constants(record, design))
        if not all(isinstance(value, list | dict) for value in others):
            return record
        if not stage_cache.is_current(record, design):
            return record
        taken.add(design_key(design))
        return replace(record, constants={**record.constants, **today.constants})

    return list(map(updated, records))


def _mention_respelled(records: Sequence[Record], stage_cache: StageCache) -> None:
    """Warn of constants that are equal to the stored ones but give another deck, as 53.0 for 53."""
    today = ResultCache(stage_cache.pipeline, ())
    simulated = (r for r in records if r.finished and r.origin not in IMPORTED)
    for record in {id(record.constants): record for record in simulated}.values():
        then, now = record.constants, today.constants
        names = [n for n in now if n in then and json.dumps(then[n]) != json.dumps(now[n])]
        design = today.design_of(record) if names else None
        if design and not stage_cache.is_current(record, design):
            logger.warning(
                'The constant "%s" is equal to that of the stored runs, but is written otherwise, '
                'so the deck may differ. They still count: "--history redo" runs them again.',
                names[0],
            )
            return


def _with_deck_digests(records: Sequence[Record], stage_cache: StageCache) -> list[Record]:
    """Let the runs of format 1 go on standing in for designs that write the same deck."""
    today = ResultCache(stage_cache.pipeline, ())
    designs = (
        today.design_of(r) if r.origin not in IMPORTED and r.finished else None for r in records
    )
    return [
        replace(record, digest=stage_cache.deck_digest(design, record.seed)) if design else record
        for record, design in zip(records, designs, strict=True)
    ]


def _naming(changed: Sequence[str]) -> str:
    more = f" and {len(changed) - 20:,} more" if changed[20:] else ""
    return f"What reaches the simulator has changed: {', '.join(changed[:20])}{more}."


def _question(what: str, *caveats: str) -> StudyError:
    return StudyError(
        f'{what} Say whether the stored runs still hold: "--history keep" uses them, '
        '"--history redo" runs their designs again and pays only for the stages that changed, '
        '"--history fresh" sets them aside and deletes nothing.',
        *caveats,
    )


def _caveats(
    stored: Sequence[Record], before: Setup, now: Setup, pipeline: Pipeline
) -> Iterator[str]:
    """Say where keeping the runs will not do what a user would expect."""
    given = [{**record.constants, **record.variables} for record in stored]
    for name in (variable.name for variable in pipeline.problem.variables):
        if not any(name in values for values in given):
            yield (
                f'The stored runs have no value of the new variable "{name}", so none can be used. '
                "To use them, first make it a constant with the value that they had, and run that "
                'with "--history keep".'
            )
    for name in sorted(before.values.keys() - now.values.keys()):
        if len({str(values[name]) for values in given if name in values}) > 1:
            yield (
                f'The stored runs differ in "{name}", which is gone, so kept runs all count alike. '
                "As a constant in the deck, it would pick those that agree with it."
            )


def _vouched_for(stored: Sequence[Record], pipeline: Pipeline) -> list[Record]:
    """Give the runs today's value of each new constant, so that a later one will not pass."""
    today = fingerprints.simulator_constants(pipeline)

    def completed(record: Record) -> Record:
        had = {**record.constants, **record.variables}
        new = {name: x for name, x in today.items() if fingerprints.seen(had, name) is None}
        return replace(record, constants={**record.constants, **new}) if new else record

    return list(map(completed, stored))
