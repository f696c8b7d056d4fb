"""Stores of format 1, which keep each evaluation with all of its outputs in one row."""

import json
import sqlite3
from collections.abc import Callable, Iterator
from typing import Any

from simcouple.pipeline.jobs import Simulation
from simcouple.problem.evaluation import Failure
from simcouple.store.database import SCHEMA
from simcouple.store.record import Record

_TABLES = ("evaluations", "constants", "notes", "histories")

HISTORIES = """
SELECT id, id AS generation, NULL AS set_aside,
    CASE WHEN id < (SELECT max(id) FROM histories) THEN '--history fresh' END AS cause
FROM histories"""


def records(connection: sqlite3.Connection, history: int, wanted: str | None) -> list[Record]:
    """Do as `Store.records`, and change nothing."""
    rows = _rows(connection, "", history)
    return [r for _, state, r in rows if state != "replaced" and wanted in (None, state)]


def migrate(connection: sqlite3.Connection, save: Callable[[int, str, Record], None]) -> None:
    """Bring the store to today's format, within the caller's transaction."""
    histories = [tuple(row) for row in connection.execute(HISTORIES)]
    for table in _TABLES:
        connection.execute(f"ALTER TABLE {table} RENAME TO old_{table}")
    for statement in SCHEMA:
        connection.execute(statement)
    connection.executemany("INSERT INTO histories VALUES (?, ?, ?, ?)", histories)
    connection.execute("INSERT INTO notes SELECT * FROM old_notes")
    for history, state, record in _rows(connection, "old_", None):
        save(history, state, record)
    for table in _TABLES:
        connection.execute(f"DROP TABLE old_{table}")


def _rows(
    connection: sqlite3.Connection, prefix: str, history: int | None
) -> Iterator[tuple[int, str, Record]]:
    rows = connection.execute(f"SELECT id, value FROM {prefix}constants")
    constants = {number: json.loads(text) for number, text in rows}
    query = f"SELECT * FROM {prefix}evaluations WHERE history = coalesce(?, history) ORDER BY id"
    for row in connection.execute(query, (history,)):
        record = Record(
            id=row["id"],
            finished=row["state"] == "finished",
            origin=row["origin"],
            variables=json.loads(row["variables"]),
            constants=constants[row["constants"]],
            started=row["started"],
            seed=row["seed"],
            simulations=tuple(map(_simulation, json.loads(row["simulations"]))),
        )
        yield row["history"], row["state"], record


def _simulation(fields: list[Any]) -> Simulation:
    given, read, failure, launched, seconds, folder = fields
    return Simulation(
        given=given,
        read=read,
        failure=failure and Failure(*failure),
        launched=launched,
        seconds=seconds,
        folder=folder,
    )
