"""Polls the queue and the file server once for all jobs, to keep the load on them low."""

import logging
import math
import os
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from simcouple_plugins.executors.queue.scheduler import Entry, NoAnswerError, Scheduler, call

logger = logging.getLogger("simcouple")

TICK = 0.25
_HURRIED = 1.0
"""The seconds between polls while jobs are being cancelled, and between looks at their files."""


class Listing(NamedTuple):
    """The user's jobs at one time."""

    time: float = -math.inf
    """When the queue was asked, so that all that was submitted before is in it."""
    entries: Sequence[Entry] = ()


class Poller:
    """Polls in a thread of its own, for as long as `listing` is called. Any thread may call it."""

    def __init__(self, scheduler: Scheduler, interval: float) -> None:
        self.closed = threading.Event()
        self.silent_since = math.inf
        """When the queue stopped answering."""
        self.submit_lock = threading.Lock()
        """Jobs are submitted one at a time."""
        self._warned: set[str] = set()
        self._scheduler, self._interval = scheduler, interval
        self._listing, self._wanted, self._hurried = Listing(), False, False
        self._to_cancel: set[str] = set()
        self._cancelled: set[str] = set()
        self._files: dict[Path, tuple[float, set[str]]] = {}
        self._lock = threading.Lock()
        threading.Thread(target=self._poll, daemon=True).start()

    def listing(self, hurry: bool = False) -> Listing:
        """Return the latest listing that the queue gave, and have it asked again in time."""
        self._wanted = True
        if hurry:
            self._hurried = True
        return self._listing

    def cancel(self, entries: Sequence[Entry]) -> None:
        """Have these jobs cancelled, with all others that are asked for about now."""
        self._to_cancel.update(entry.id for entry in entries)

    def warn_once(self, message: str) -> None:
        """Log a warning only once, however many jobs give it."""
        if message not in self._warned:
            self._warned.add(message)
            logger.warning("%s", message)

    def files(self, folder: Path) -> set[str]:
        """Return the names in a folder. One recent look serves all jobs."""
        with self._lock:
            then, names = self._files.get(folder, (-math.inf, set()))
            if time.monotonic() - then > min(_HURRIED, self._interval):
                with suppress(OSError):
                    names = set(os.listdir(folder))  # noqa: PTH208
                self._files[folder] = time.monotonic(), names
        return names

    def _poll(self) -> None:
        last = -math.inf
        while not self.closed.wait(TICK):
            interval = min(_HURRIED, self._interval) if self._hurried else self._interval
            if self._wanted and time.monotonic() - last >= interval:
                self._wanted = self._hurried = False
                self._cancel()
                self._ask()
                last = time.monotonic()

    def _cancel(self) -> None:
        if ids := self._to_cancel - self._cancelled:
            self._to_cancel -= ids
            with suppress(NoAnswerError):  # Whoever still finds a job listed will ask again.
                call([*self._scheduler.cancel, *sorted(ids)], self._scheduler.environment())
                self._cancelled |= ids
                logger.info(
                    "Cancelled in %s: job %s.", self._scheduler.title, ", ".join(sorted(ids))
                )

    def _ask(self) -> None:
        began = time.monotonic()
        try:
            self._listing = Listing(began, list(self._scheduler.entries()))
            self.silent_since = math.inf
        except NoAnswerError as error:
            if self.silent_since > began:
                self.silent_since = began
                title = self._scheduler.title
                logger.warning("%s does not answer, and will be asked again. %s", title, error)
