"""The table of stage runs, which any number of evaluations and histories may share."""

import functools
import json
import sqlite3
import zlib
from collections.abc import Callable, Collection, Hashable, Iterator
from dataclasses import replace
from typing import Any

from simcouple.pipeline.folders import Listing, spoiled
from simcouple.pipeline.jobs import StageRun
from simcouple.pipeline.places import Place, Places, signature
from simcouple.pipeline.versions import Stamp
from simcouple.problem.evaluation import Failure
from simcouple.store.long_values import LongValues

Execute = Callable[..., list[sqlite3.Row]]

_COLUMNS = (
    "id, folder, digest, files, reading, torn, remote, launched, failure_kind, failure_message, "
    "seconds, given, read"
)
_PAGE = 20
_WORTH_COMPRESSING = 2000

encode = json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode


class SharedValues:
    """JSON that is stored once, however many rows have it."""

    def __init__(self, execute: Execute) -> None:
        self._execute = execute
        self._recent: list[tuple[Any, int]] = []
        self._id_of_text = functools.lru_cache(maxsize=64)(self._row)
        self.value = functools.cache(self._value)

    def id_of(self, value: Any) -> int:
        """Return the row of a value, adding it if need be."""
        # A value that keeps coming, as a large table of constants does, is not encoded again.
        number = next((n for known, n in self._recent if known is value), None)
        number = number or self._id_of_text(encode(value))
        self._recent = [(value, number), *self._recent[:15]]
        return number

    def forget(self) -> None:
        """Drop what a transaction that failed may have left in memory."""
        self._recent = []
        self.value.cache_clear()
        self._id_of_text.cache_clear()

    def _row(self, text: str) -> int:
        self._execute("INSERT OR IGNORE INTO shared (value) VALUES (?)", text)
        return int(self._execute("SELECT id FROM shared WHERE value = ?", text)[0]["id"])

    def _value(self, number: int) -> Any:
        return json.loads(self._execute("SELECT value FROM shared WHERE id = ?", number)[0][0])


class StageRuns:
    """Adds stage runs, and finds them by id or by digest."""

    def __init__(
        self, execute: Execute, shared: SharedValues, long_values: LongValues, has_places: bool
    ) -> None:
        self._execute, self._shared, self._long = execute, shared, long_values
        self._columns = f"{_COLUMNS}, {'' if has_places else 'NULL AS '}places"
        self._specimens: dict[Hashable, Places] = {}
        """For each layout of the outputs, the places of the first run that had it."""
        self._places: dict[int | None, Places] = {None: {}}

    def add(self, run: StageRun, generation: int, replication: int, folder: str | None) -> StageRun:
        """Store a stage run that has ended, and return it as it would be read back."""
        given, read = self._long.shorten(run.given), self._long.shorten(run.read)
        listing = None if run.listing is None else _packed(run.listing)
        files = self._shared.id_of(run.files)
        specimen = self._specimens.setdefault(signature(run.places), run.places)
        places = self._shared.id_of(specimen) if specimen else None
        self._execute(
            "INSERT INTO stage_runs VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            *(generation, replication, folder, run.digest, files, run.reading),
            *(encode(run.torn) if run.torn else None, run.remote, run.launched),
            *((run.failure.kind, run.failure.message) if run.failure else (None, None)),
            *(run.seconds, self._long.encode(given), self._long.encode(read), listing, places),
        )
        return StageRun(
            id=self._execute("SELECT last_insert_rowid()")[0][0],
            digest=run.digest,
            files=self._shared.value(files),
            reading=run.reading,
            given=given,
            read=read,
            places=specimen,
            failure=run.failure,
            launched=run.launched,
            torn=run.torn,
            remote=run.remote,
            seconds=run.seconds,
        )

    def by_id(self, ids: Collection[int]) -> dict[int, StageRun]:
        """Return these stage runs."""
        query = (
            f"SELECT {self._columns} FROM stage_runs WHERE id IN (SELECT value FROM json_each(?))"
        )
        return {row["id"]: self._run(row) for row in self._execute(query, encode(list(ids)))}

    def by_digest(self, digest: str, generation: int, replication: int) -> Iterator[StageRun]:
        """Yield those that may be reused, the latest first."""
        query = (
            f"SELECT {self._columns} FROM stage_runs WHERE digest = ? AND generation = ? "
            f"AND replication = ? AND id < ? ORDER BY id DESC LIMIT {_PAGE}"
        )
        below = 2**62
        while rows := self._execute(query, digest, generation, replication, below):
            yield from (replace(self._run(row), folder=row["folder"]) for row in rows)
            below = rows[-1]["id"]

    def listing(self, run: StageRun) -> Listing | None:
        """Return what the simulation's folder held when a stored stage run ended."""
        rows = self._execute("SELECT listing FROM stage_runs WHERE id = ?", run.id)
        if not (rows and (content := rows[0]["listing"])):
            return None
        listing: Listing = json.loads(content if content[:1] == b"{" else zlib.decompress(content))
        return listing

    def note_changes(self, run: StageRun, later: Listing) -> None:
        """Note which files of a stage run a later one changed. In a copy, dates would not tell."""
        if (then := self.listing(run)) and (now := spoiled(then, later)) != then:
            self._execute("UPDATE stage_runs SET listing = ? WHERE id = ?", _packed(now), run.id)

    def disown(self, run: StageRun, generation: int, replication: int) -> None:
        """Have a stage run again, rather than reuse this run of it or an equal one."""
        self._execute(
            "UPDATE stage_runs SET generation = NULL "
            "WHERE digest = ? AND generation = ? AND replication = ?",
            *(run.digest, generation, replication),
        )

    def begun_to_json(self, run: StageRun) -> dict[str, Any]:
        """Return what a later process needs to adopt a stage run that has begun."""
        fields = ("digest", "reading", "given", "torn", "started", "stamps", "receipt", "folder")
        return {"files": self._shared.id_of(run.files)} | {n: getattr(run, n) for n in fields}

    def begun_from_json(self, fields: dict[str, Any]) -> StageRun:
        """Undo `begun_to_json`."""
        run = StageRun(**fields)
        stamps = {key: stamp and Stamp(*stamp) for key, stamp in run.stamps.items()}
        return replace(run, files=self._shared.value(fields["files"]), stamps=stamps)

    def _stored_places(self, number: int | None) -> Places:
        if number not in self._places:
            stored = self._shared.value(number).items()
            self._places[number] = {name: Place(*at) for name, at in stored}
        return self._places[number]

    def _run(self, row: sqlite3.Row) -> StageRun:
        return StageRun(
            id=row["id"],
            digest=row["digest"],
            files=self._shared.value(row["files"]),
            reading=row["reading"],
            given=self._long.decode(row["given"]),
            read=self._long.decode(row["read"]),
            places=self._stored_places(row["places"]),
            failure=row["failure_kind"] and Failure(row["failure_kind"], row["failure_message"]),
            launched=bool(row["launched"]),
            torn=json.loads(row["torn"]) if row["torn"] else {},
            remote=bool(row["remote"]),
            seconds=row["seconds"],
        )


def _packed(listing: Listing) -> bytes:
    text = encode(listing).encode()
    return zlib.compress(text) if len(text) > _WORTH_COMPRESSING else text
