"""Outputs as JSON, with the long ones in rows of their own that are read only on demand."""

import hashlib
import json
import sqlite3
import threading
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from simcouple.errors import StudyError
from simcouple.problem.deferred import LONG, Deferred, loaded, size, table
from simcouple.store import database

_REFERENCE = "long value "
"""`{"long value DIGEST": null}` stands for one. No output holds a null."""

_LEAST_SHARE = 10


@dataclass(frozen=True, slots=True)
class _Reference:
    values: "LongValues"
    digest: str

    def __call__(self) -> Any:
        return self.values.load(self.digest)


class LongValues:
    """Keeps each long value once, under a digest of its content. It outlasts its connection."""

    def __init__(
        self, connection: sqlite3.Connection, lock: threading.RLock, folder: Path | None
    ) -> None:
        self._connection: sqlite3.Connection | None = connection
        self._lock, self._folder = lock, folder
        self._in_use: dict[str, tuple[str, bytes] | None] = {}
        self._encode = json.JSONEncoder(
            separators=(",", ":"), allow_nan=False, default=self._as_reference
        ).encode
        self._decode = json.JSONDecoder(object_hook=self._from_reference).decode

    def shorten(self, value: Any, room: int = LONG) -> Any:
        """Store the long parts of a value, and return it with those deferred."""
        if isinstance(value, Deferred) and not isinstance(value.make, _Reference):
            value = loaded(value)
        if size(value) <= room:
            return value
        if isinstance(value, dict):
            parts = sum(isinstance(item, list | dict) for item in value.values())
            if len(value) <= room and parts * _LEAST_SHARE <= room:
                share = room // max(parts, 1)
                return table({name: self.shorten(item, share) for name, item in value.items()})
        return self._put(value)

    def encode(self, value: Any) -> str:
        """Return a shortened value as JSON."""
        return self._encode(value)

    def decode(self, text: str) -> Any:
        """Undo `encode`."""
        return self._decode(text) if _REFERENCE in text else json.loads(text)

    def load(self, digest: str) -> Any:
        """Return a long value."""
        encoding, content = self._in_use.get(digest) or self._fetch(digest)
        if encoding == "float64":
            return np.frombuffer(content, "<f8").tolist()
        return self.decode(content.decode())

    def detach(self, room: int) -> None:
        """Do without the connection from now on, and keep up to so many bytes in memory."""
        try:
            for digest in self._in_use if room and self._folder else ():
                row = self._fetch(digest)
                if (room := room - len(row[1])) < 0:
                    break
                self._in_use[digest] = row
        finally:
            with self._lock:
                self._connection = None

    def _put(self, value: Any) -> Deferred:
        if isinstance(value, list) and set(map(type, value)) == {float}:
            encoding, content = "float64", np.array(value, "<f8").tobytes()
        else:
            encoding, content = "json", self._encode(value).encode()
        digest = hashlib.sha256(encoding.encode() + content).hexdigest()[:32]
        if self._folder is None:  # As bytes, a number takes a quarter of the memory of a float.
            self._in_use[digest] = encoding, content
            return self._deferred(digest)
        with self._lock:
            assert self._connection
            statement = "INSERT OR IGNORE INTO long_values VALUES (?, ?, ?)"
            self._connection.execute(statement, (digest, encoding, content))
        return self._deferred(digest)

    def _fetch(self, digest: str) -> tuple[str, bytes]:
        query = "SELECT encoding, content FROM long_values WHERE digest = ?"
        with database.explaining(self._folder), self._lock:
            if self._connection:
                row = self._connection.execute(query, (digest,)).fetchone()
            else:
                with closing(database.connect_to_read(self._folder)) as connection:
                    row = connection.execute(query, (digest,)).fetchone()
        if row is None:
            raise StudyError(f"{self._folder}: the store that holds these long outputs is gone.")
        return row["encoding"], row["content"]

    def _deferred(self, digest: str) -> Deferred:
        self._in_use.setdefault(digest, None)
        return Deferred(_Reference(self, digest))

    def _as_reference(self, value: Any) -> Any:
        if not isinstance(value, Deferred):
            raise TypeError(f"{value!r:.60} cannot be stored")
        make = value.make
        return {_REFERENCE + make.digest: None} if isinstance(make, _Reference) else make()

    def _from_reference(self, entries: dict[str, Any]) -> Any:
        if len(entries) == 1 and None in entries.values():
            return self._deferred(next(iter(entries)).removeprefix(_REFERENCE))
        return table(entries)
