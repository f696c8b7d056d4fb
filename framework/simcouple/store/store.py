"""Reads and writes the records of the current history."""

import json
import logging
import os
import sqlite3
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from simcouple.errors import UnavailableError
from simcouple.pipeline.jobs import Simulation, StageRun, simulation_of, stages_of
from simcouple.store import database, format1, inbox
from simcouple.store.long_values import LongValues
from simcouple.store.ownership import owning
from simcouple.store.record import Origin, Record
from simcouple.store.stage_runs import SharedValues, StageRuns, encode

logger = logging.getLogger("simcouple")


@dataclass(frozen=True)
class HistoryInfo:
    """What the store notes of a history. All but the current one have been set aside."""

    id: int
    generation: int
    set_aside: float | None
    cause: str | None
    """What set it aside. None for the current one."""


class Store:
    """A results folder's database. Any thread may call it, and each call is committed."""

    def __init__(self, connection: sqlite3.Connection, folder: Path | None) -> None:
        self.folder = folder
        self._connection = connection
        self._lock = threading.RLock()
        self._file = str(folder / database.FILE_NAME) if folder else None
        self._identity = _identity(self._file)
        self._format = database.format_of(connection)
        self._long_values = LongValues(connection, self._lock, folder)
        self._shared = SharedValues(self._run)
        self.stage_runs = self._stage_runs(self._format)
        self.history = next(history for history in self.histories() if history.cause is None)

    @classmethod
    @contextmanager
    def owned(cls, folder: Path | None, retain: int = 0) -> Iterator["Store"]:
        """Open a store as its one writer. With no folder it lives in memory.

        Up to `retain` bytes of long outputs stay in memory afterwards, in case the folder goes.
        """
        with database.explaining(folder), ExitStack() as stack:
            if folder:
                stack.enter_context(owning(folder))
                database.require_whole(folder)
                if (folder / "runs").exists() and not (folder / database.FILE_NAME).exists():
                    logger.warning("%s has run folders but no store, so it starts anew.", folder)
            store = cls(stack.enter_context(closing(database.connect_to_write(folder))), folder)
            stack.callback(store._long_values.detach, retain)
            if store._format < database.FORMAT:
                store._migrate()
            store.take_notes()
            yield store
            if store.is_in_place():
                store.take_notes()

    @classmethod
    @contextmanager
    def viewed(cls, folder: Path | None, retain: int = 0) -> Iterator["Store"]:
        """Open a snapshot of a store of any format, which never disturbs its owner."""
        with database.explaining(folder), ExitStack() as stack:
            if folder:
                database.require_whole(folder)
            connection = stack.enter_context(closing(database.connect_to_read(folder)))
            connection.execute("BEGIN")
            store = cls(connection, folder)
            stack.callback(store._long_values.detach, retain)
            yield store

    @contextmanager
    def transaction(self, flush: bool = False) -> Iterator[None]:
        """Commit the calls within all together, or not at all. `flush` forces them to disk."""
        with self._lock:
            if self._connection.in_transaction:
                yield
                return
            if flush:
                self._run("PRAGMA synchronous = FULL")
            try:
                with self._connection:
                    self._connection.execute("BEGIN IMMEDIATE")
                    yield
            except BaseException:
                self._shared.forget()
                raise
            if flush:
                self._run("PRAGMA synchronous = NORMAL")

    def is_in_place(self) -> bool:
        """Tell whether the folder still holds this store, so that its run folders are ours."""
        return _identity(self._file) == self._identity

    def require_in_place(self) -> None:
        """Raise `UnavailableError` if the folder was removed, moved or replaced."""
        if not self.is_in_place():
            raise UnavailableError(
                f"{self.folder} was removed or replaced while this study ran, so it has stopped."
            )

    def note(self, key: str) -> Any:
        """Return what was noted for the current history under a key, or None."""
        query = "SELECT value FROM notes WHERE history = ? AND key = ?"
        rows = self._run(query, self.history.id, key)
        with _decoding():
            return json.loads(rows[0]["value"]) if rows else None

    def set_note(self, key: str, value: Any) -> None:
        """Note JSON data for the current history."""
        self._run("REPLACE INTO notes VALUES (?, ?, ?)", self.history.id, key, encode(value))

    def take_notes(self) -> None:
        """Store the notes that other processes have posted."""
        for file, note in inbox.posted_notes(self.folder) if self.folder else ():
            with self.transaction(flush=True):
                statement = "REPLACE INTO notes VALUES (?, ?, ?)"
                self._run(statement, note["history"], note["key"], encode(note["value"]))
            try:
                file.unlink()
            except OSError:  # A reader has it open. It must go before any later one does.
                return

    def histories(self) -> list[HistoryInfo]:
        """Return the current history and those that were set aside, in order."""
        query = format1.HISTORIES if self._format == 1 else "SELECT * FROM histories"
        return [HistoryInfo(*row) for row in self._run(f"{query} ORDER BY id")]

    def set_aside(self, cause: str, reuse: bool) -> None:
        """Begin an empty history, which may reuse the old one's stage runs or not."""
        number = self.histories()[-1].id + 1
        self.switch(HistoryInfo(number, self.history.generation if reuse else number, 0, ""), cause)

    def switch(self, history: HistoryInfo, cause: str) -> None:
        """Set the current history aside for another."""
        with self.transaction():
            statement = "REPLACE INTO histories VALUES (?, ?, ?, ?)"
            self._run(statement, self.history.id, self.history.generation, time.time(), cause)
            self._run(statement, history.id, history.generation, None, None)
        self.history = replace(history, set_aside=None, cause=None)

    def last_id(self) -> int:
        """Return the highest id that any history or any run folder has."""
        ids = [self._run("SELECT max(id) FROM evaluations")[0][0] or 0]
        if self.folder and (self.folder / "runs").is_dir():
            ids += map(int, filter(str.isdecimal, os.listdir(self.folder / "runs")))  # noqa: PTH208
        return int(max(ids))

    def count(self) -> int:
        """Return how many designs the current history has ever taken in."""
        query = "SELECT count(*) FROM evaluations WHERE history = ?"
        return int(self._run(query, self.history.id)[0][0])

    def mark(self) -> object:
        """Return a value that changes whenever the current history's results do."""
        query = "SELECT state, count(*), sum(id) FROM evaluations WHERE history = ? GROUP BY state"
        states = list(map(tuple, self._run(query, self.history.id)))
        return self.history.id, states, self.note("setup")

    def records(self, history: HistoryInfo | None = None, state: str | None = None) -> list[Record]:
        """Return the records of a history in order: all but the replaced, or those of one state."""
        number = (history or self.history).id
        with self._lock, _decoding():
            if self._format == 1:
                return format1.records(self._connection, number, state)
            rows = self._run(
                "SELECT * FROM evaluations WHERE history = ? AND state != 'replaced' "
                "AND state = coalesce(?, state) ORDER BY id",
                *(number, state),
            )
            return list(map(self._record, rows, self.simulations(r["simulations"] for r in rows)))

    def record(self, number: int) -> Record | None:
        """Return one record of the current history."""
        if self._format == 1:
            return next((record for record in self.records() if record.id == number), None)
        query = "SELECT * FROM evaluations WHERE history = ? AND id = ?"
        with self._lock, _decoding():
            rows = self._run(query, self.history.id, number)
            simulations = self.simulations(row["simulations"] for row in rows)
            return next(map(self._record, rows, simulations), None)

    def origins(self) -> dict[int, Origin]:
        """Return who paid for each record of the current history, without reading the records."""
        query = "SELECT id, origin FROM evaluations WHERE history = ?"
        return {row["id"]: row["origin"] for row in self._run(query, self.history.id)}

    def simulations(self, texts: Iterable[str]) -> list[tuple[Simulation, ...]]:
        """Return the simulations that `references` gave for each of some records."""
        each = list(map(json.loads, texts))
        runs = self.stage_runs.by_id([n for listed in each for s in listed for n in s["stages"]])
        return [
            tuple(
                simulation_of([runs[n] for n in s["stages"]], s["launched"], s["folder"])
                for s in listed
            )
            for listed in each
        ]

    @staticmethod
    def references(simulations: Iterable[Simulation]) -> str:
        """Return the text by which the store finds stored simulations again."""
        return encode(
            [
                {"stages": [run.id for run in s.stages], "launched": s.launched, "folder": s.folder}
                for s in simulations
            ]
        )

    def save(self, record: Record, state: str | None = None) -> Record:
        """Add a record or bring it up to date, and return it as it is stored."""
        if any(not s.stages or not all(r.id for r in s.stages) for s in record.simulations):
            with self.transaction():
                stored = (self._stored(s, index) for index, s in enumerate(record.simulations))
                return self.save(replace(record, simulations=tuple(stored)), state)
        with self._lock:
            self._run(
                "REPLACE INTO evaluations VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                *(self.history.id, record.id),
                state or ("finished" if record.finished else "unfinished"),
                *(record.origin, self._shared.id_of(record.constants), record.digest),
                *(record.started, record.seed, encode(record.variables)),
                self.references(record.simulations),
                self._running_as_text(record.running) if record.running else None,
                encode(record.edits) if record.edits else None,
            )
        return record

    def save_all(self, records: Iterable[Record]) -> list[Record]:
        """Save all of these records, or none."""
        with self.transaction():
            return list(map(self.save, records))

    def retire(self, number: int) -> None:
        """Take a record out of its history, because a later try replaces it."""
        statement = "UPDATE evaluations SET state = 'replaced' WHERE history = ? AND id = ?"
        self._run(statement, self.history.id, number)

    def forget_running(self, number: int, history: HistoryInfo) -> None:
        """Note that a record's stage run is no longer under way."""
        statement = "UPDATE evaluations SET running = NULL WHERE history = ? AND id = ?"
        self._run(statement, history.id, number)

    def add_stage(self, run: StageRun, replication: int, folder: str | None) -> StageRun:
        """Store a stage run that has ended, so that an equal one need not be run."""
        with self._lock:
            return self.stage_runs.add(run, self.history.generation, replication, folder)

    def disown(self, simulation: Simulation, replication: int) -> None:
        """Have a simulation's failed stage, or else its last, run again rather than reused."""
        run = next((run for run in simulation.stages if run.failure), simulation.stages[-1])
        self.stage_runs.disown(run, self.history.generation, replication)

    def _stored(self, simulation: Simulation, index: int) -> Simulation:
        folder = simulation.folder
        runs = [r if r.id else self.add_stage(r, index, folder) for r in stages_of(simulation)]
        return simulation_of(runs, simulation.launched, folder)

    def _running_as_text(self, running: Sequence[StageRun]) -> str:
        begun = self.stage_runs.begun_to_json(running[-1])
        return encode({"stages": [run.id for run in running[:-1]], "begun": begun})

    def _record(self, row: sqlite3.Row, simulations: tuple[Simulation, ...]) -> Record:
        running: tuple[StageRun, ...] = ()
        if row["running"]:
            noted = json.loads(row["running"])
            ended = map(self.stage_runs.by_id(noted["stages"]).__getitem__, noted["stages"])
            running = (*ended, self.stage_runs.begun_from_json(noted["begun"]))
        return Record(
            id=row["id"],
            finished=row["state"] == "finished",
            origin=row["origin"],
            variables=json.loads(row["variables"]),
            constants=self._shared.value(row["constants"]),
            digest=row["digest"],
            started=row["started"],
            seed=row["seed"],
            simulations=simulations,
            running=running,
            edits=json.loads(row["edits"]) if row["edits"] else {},
        )

    def _stage_runs(self, of_format: int) -> StageRuns:
        return StageRuns(self._run, self._shared, self._long_values, has_places=of_format > 2)

    def _migrate(self) -> None:
        assert self.folder
        copy = self.folder / f"results.format-{self._format}.sqlite"
        logger.info("Upgrading the store. The old one is kept as %s.", copy)
        database.keep_copy(self._connection, copy)
        current, self.stage_runs = self.history, self._stage_runs(database.FORMAT)

        def save(history: int, state: str, record: Record) -> None:
            self.history = replace(current, id=history, generation=history)
            self.save(record, state if state == "replaced" else None)

        with self.transaction(flush=True), _decoding():
            if self._format == 1:
                format1.migrate(self._connection, save)
            else:
                self._run("ALTER TABLE stage_runs ADD COLUMN places INTEGER REFERENCES shared")
                self._run(f"PRAGMA user_version = {database.FORMAT}")
        self._format, self.history = database.FORMAT, current

    def _run(self, statement: str, *parameters: Any) -> list[sqlite3.Row]:
        with self._lock:
            return self._connection.execute(statement, parameters).fetchall()


def _identity(file: str | None) -> tuple[int, int] | None:
    try:
        status = os.stat(file or "")  # noqa: PTH116
    except (FileNotFoundError, NotADirectoryError):
        return None
    return status.st_dev, status.st_ino


@contextmanager
def _decoding() -> Iterator[None]:
    """Raise `DamagedError` for a row that cannot be decoded, which SQLite does not notice."""
    try:
        yield
    except (ValueError, TypeError, LookupError) as error:
        raise database.DamagedError("a row cannot be read") from error
