"""Notices when a run writes: from the file system's events, or by polling where it has none."""

import contextlib
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from watchdog.observers.api import BaseObserver

POLL = 0.5
"""Seconds between looks while events are expected. A network file system sends none."""

# An observer costs three threads, which a short run would not repay, and every event costs
# Python code, so that polling is the cheaper way to follow a solver that never stops printing.
_OBSERVE_AFTER = 0.5
_FLOOD = 100


class FolderWatcher:
    """Tells when the files in a folder are worth another look."""

    def __init__(self, folder: Path) -> None:
        self.last_event = self._looked = time.monotonic()
        self._folder = folder
        self._observe_at = self._looked + _OBSERVE_AFTER
        self._observer: BaseObserver | None = None
        self._events = 0

    def due(self, now: float) -> bool:
        """Tell whether something may have been written since this last returned True."""
        if now >= self._observe_at:
            self._observe_at = float("inf")
            self._observe()
        if self._events > _FLOOD:
            self.close()
        if self._observer and not self._events and now - self._looked < POLL:
            return False
        self._events, self._looked = 0, now
        return True

    def look_again(self) -> None:
        """Make the next look due, because this one was cut short."""
        self._looked = float("-inf")

    def dispatch(self, event: object) -> None:
        """Take an event, in watchdog's thread."""
        self._events += 1
        self.last_event = time.monotonic()

    def close(self) -> None:
        """Stop observing."""
        if observer := self._observer:
            self._observer = None
            observer.stop()
            observer.join()

    def _observe(self) -> None:
        from watchdog import events, observers

        kinds: list[Any] = [
            events.FileCreatedEvent,
            events.FileModifiedEvent,
            events.FileMovedEvent,
        ]
        handler: Any = self
        observer = observers.Observer()
        with contextlib.suppress(OSError):  # The system allows only so many watches.
            observer.schedule(handler, str(self._folder), recursive=True, event_filter=kinds)
            observer.start()
            self._observer = observer
