"""What the store notes of the latest `run`: the budget that it had, and how it ended."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, fields
from typing import Any

from simcouple.errors import StudyError, UnavailableError, describe
from simcouple.search.method import Method
from simcouple.store.store import Store

_KEY = "last run"
INTERRUPTED = "The study was interrupted. Every finished run is stored."


@dataclass(frozen=True)
class LastRun:
    """The defaults stand for a study that has no such note."""

    budget: int | None = None
    """The one that applied last, which a flag or the page may have set."""
    written: int | None = None
    """The one that the study file had then."""
    began: float | None = None
    ending: str | None = ""
    """Why it ended, unless for the budget. None while it is under way, and if it was killed."""
    crashed: bool = False
    optimizer: str | None = None
    samples: bool = False
    """Its optimizer swept or sampled the space, and did not search."""
    sampled: int = 0
    """The runs up to this id came before the search, for an earlier call only sampled."""

    @classmethod
    def of(cls, store: Store) -> "LastRun":
        """Read the note."""
        note = store.note(_KEY) or {}
        return cls(**{x.name: note[x.name] for x in fields(cls) if x.name in note})

    def budget_beside(self, written: int | None) -> int | None:
        """Return the budget that applies: this one, unless the file's has been edited since."""
        is_kept = written is None and self.ending is None  # A running study keeps its budget.
        return self.budget if self.budget and (written == self.written or is_kept) else written


def only_samples(method: Method) -> bool:
    """Tell whether an optimizer chooses its designs whatever the results are."""
    return method.supports.sweep or method.supports.no_objective


def amend(store: Store, **changes: Any) -> None:
    """Change some fields of the note."""
    with store.transaction():
        store.set_note(_KEY, vars(LastRun.of(store)) | changes)


@contextmanager
def noting(store: Store, method: Method, budget: int | None, written: int | None) -> Iterator[None]:
    """Note that a run begins, and any error that ends it. The caller notes a proper ending."""
    before = LastRun.of(store)
    sampled = store.last_id() if before.samples else before.sampled
    amend(store, budget=budget, written=written, began=time.time(), ending=None, crashed=False)
    amend(store, optimizer=method.name, samples=only_samples(method), sampled=sampled)
    try:
        yield
    except BaseException as error:
        crashed = not isinstance(error, KeyboardInterrupt)
        words = str(error) if isinstance(error, StudyError | UnavailableError) else describe(error)
        with suppress(sqlite3.Error):  # The store itself may be what has failed.
            if store.is_in_place():
                amend(store, ending=words if crashed else INTERRUPTED, crashed=crashed)
        raise
