"""Computes the parameters' intervals in the background, so that the page never waits for them."""

import threading
import time

from simcouple.running.result import Result
from simcouple.web.fit.intervals import Intervals, have_intervals

_REST = 3  # It waits this many times as long as it worked, to leave the cores to the simulator.

_History = frozenset[tuple[object, ...]]


class BackgroundIntervals:
    """Computes them once for a history of one problem, and for one history at a time."""

    def __init__(self, busy: "threading.Lock") -> None:
        """`busy` is held while it computes, and may be shared with those of earlier problems."""
        self._known: tuple[_History, Intervals] | None = None
        self._seen: tuple[Result, _History] | None = None
        self._free_at = 0.0
        self._busy = busy

    def latest(self, result: Result) -> Intervals | None:
        """Return at once those of these runs, or of the earlier among them, or None."""
        if not have_intervals(result):
            return None
        if self._seen is None or self._seen[0] is not result:
            marks = ((e.id, *e.objectives.values()) for e in result.evaluations)
            self._seen = result, frozenset(marks)
        runs = self._seen[1]
        if self._busy.acquire(blocking=False):
            if (self._known and self._known[0] == runs) or time.monotonic() < self._free_at:
                self._busy.release()
            else:
                threading.Thread(target=self._compute, args=self._seen, daemon=True).start()
        known = self._known
        return known[1] if known and known[0] <= runs else None

    def _compute(self, result: Result, runs: _History) -> None:
        began = time.monotonic()
        try:
            self._known = runs, Intervals.of(result)
        finally:
            self._free_at = time.monotonic() + _REST * (time.monotonic() - began)
            self._busy.release()
