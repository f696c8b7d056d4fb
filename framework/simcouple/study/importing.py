"""Adds results from elsewhere to a study, whether it is running or not."""

import logging
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from simcouple.errors import StudyError
from simcouple.exchange.importing import Importer, Row
from simcouple.files.tables import Table
from simcouple.formats import counted, listed
from simcouple.running.ask_and_tell import receiving
from simcouple.running.cache import ResultCache
from simcouple.running.resuming import changes
from simcouple.running.resuming.changes import HistoryChoice
from simcouple.running.resuming.fingerprints import simulator_constants
from simcouple.store.inbox import Message, deliver
from simcouple.store.record import Record
from simcouple.store.store import Store
from simcouple.study.plan import Plan, mention_unused

logger = logging.getLogger("simcouple")

_MOST_WARNINGS = 20
_MOST_IDS = 12


@dataclass(frozen=True)
class Taken:
    """What became of some rows."""

    entered: list[tuple[int, int]]
    """For each that was stored: its run, and which of that run's replications it is."""
    known: int
    """How many were filled in, but not stored."""
    amended: int
    """How many gave further outputs to a stored measurement."""
    closed: int
    """How many requests they have answered."""
    pending: list[int]
    """The ids that still wait."""


def still_pending(ids: Sequence[int]) -> str:
    """Say which designs wait for an answer."""
    rest = f" and {len(ids) - _MOST_IDS:,} more" if ids[_MOST_IDS:] else ""
    named = ", ".join(map(str, ids[:_MOST_IDS]))
    return f"Still pending: {named}{rest}." if ids else "No design is pending."


def import_table(
    plan: Plan, table: Table, history: HistoryChoice | None = None, correct: bool = False
) -> Taken:
    """Store a table's evaluations, all or none. If `correct`, they overrule the stored ones."""
    try:
        importer = Importer(table, plan.problem, simulator_constants(plan.pipeline))
        rows = importer.rows()
    except ValueError as error:
        raise StudyError(re.sub(r'decimal = ("[.,]")', r"--decimal \1", str(error))) from None
    if left_out := importer.left_out:
        logger.warning(
            "%s: left out %s. An output needs a plain name of its own, such as peak_stress (MPa).",
            *(table.name, listed(left_out)),
        )
    return hand_in(plan, rows, history=history, replace=correct)


def hand_in(plan: Plan, rows: Sequence[Row], history: HistoryChoice | None, **how: Any) -> Taken:
    """Have the study's owner store rows, or be that owner. Say what the user should know."""
    request = receiving.request_for(rows, plan.settings.replications, history=history, **how)

    def alone() -> Message:
        with owned(plan, history) as (store, records):
            cache = ResultCache(plan.pipeline, (), store.last_id())
            return receiving.take_in(request, store, cache, records)[0]

    reply = deliver(plan.results_folder, request, alone)
    for warning in (warnings := reply["warnings"])[:_MOST_WARNINGS]:
        logger.warning("%s", warning)
    if rest := len(warnings[_MOST_WARNINGS:]):
        logger.warning("There are %s.", counted(rest, "more such row"))
    _mention_unfit(plan, [row.record for row in rows if row.where in reply["entered"]])
    entered = [(run, count) for run, count in reply["entered"].values()]
    known = len(rows) - len(entered) - reply["blank"] - reply["amended"]
    return Taken(entered, known, reply["amended"], reply["closed"], reply["pending"])


@contextmanager
def owned(plan: Plan, history: HistoryChoice | None) -> Iterator[tuple[Store, list[Record]]]:
    """Own a study's store without simulating, and give its records brought up to date."""
    with replace(plan, retained=0).owned() as stages:
        yield stages.store, changes.reconcile(stages, history, plan.settings.replications)


def _mention_unfit(plan: Plan, records: Sequence[Record]) -> None:
    new = [replace(record, id=number) for number, record in enumerate(records, 1)]
    mention_unused(cache := ResultCache(plan.pipeline, new))
    drawn = {evaluation.id for evaluation in cache.history() if not evaluation.nominal}
    if drawn:
        logger.info("Off nominal, so never the answer: %s.", counted(len(drawn), "row"))
    if outside := sum(r.variables not in plan.problem for r in new if r.id not in drawn):
        logger.warning("Out of bounds, so never the answer: %s.", counted(outside, "row"))
