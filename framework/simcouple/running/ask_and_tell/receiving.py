"""The message in which `import` and `tell` send their rows to the store's owner, and its reply."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from simcouple.exchange.importing import Row
from simcouple.pipeline.jobs import Simulation
from simcouple.problem.evaluation import Failure
from simcouple.running.ask_and_tell.intake import Intake
from simcouple.running.ask_and_tell.logbook import Logbook
from simcouple.running.ask_and_tell.sheets import enter_sheet
from simcouple.running.cache import ResultCache
from simcouple.store.inbox import Message
from simcouple.store.record import Record
from simcouple.store.store import Store


def request_for(rows: Sequence[Row], replications: int, **how: Any) -> Message:
    """Return the request that has the study's owner take these rows in.

    They are a sheet, unless `told` gives the id that they answer. With `replace` they correct.
    """
    return {"kind": "rows", "rows": list(map(_to_json, rows)), "replications": replications, **how}


def take_in(
    request: Message, store: Store, cache: ResultCache, records: Sequence[Record] = ()
) -> tuple[Message, list[Record]]:
    """Store a request's rows, all or none. Return the reply, and the records that were saved.

    A caller that has just read the store's `records` spares it from being read again.
    """
    rows = list(map(_from_json, request["rows"]))
    logbook = Logbook(store, records or store.records(), request["replications"], cache.take_id)
    number, pending = request.get("told"), logbook.pending
    intake = Intake(logbook, cache.problem, request["replace"], told=number is not None)
    if number is None:
        enter_sheet(intake, rows)
    else:
        intake.tell(number, rows)
    (saved, gone), left = logbook.commit(), logbook.pending
    for number in gone | {record.id for record in saved if record.finished}:
        cache.forget(number)
    reply = {"closed": len({*pending} - {*left}), "pending": left, "warnings": intake.warnings}
    return reply | {
        "entered": intake.entered,
        "blank": intake.blank,
        "amended": intake.amended,
    }, saved


def _to_json(row: Row) -> Message:
    record = {k: getattr(row.record, k) for k in ("variables", "constants", "origin", "started")}
    made = [
        {"given": each.given, "failure": each.failure and asdict(each.failure), "s": each.seconds}
        for each in row.record.simulations
    ]
    return vars(row) | {"record": record, "made": made}


def _from_json(message: Message) -> Row:
    fields = dict(message)
    made = tuple(
        Simulation(
            given=x["given"], failure=x["failure"] and Failure(**x["failure"]), seconds=x["s"]
        )
        for x in fields.pop("made")
    )
    record = Record(id=0, simulations=made, finished=True, **fields.pop("record"))
    return Row(record=record, **fields)
