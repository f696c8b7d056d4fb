"""Remembers why each pending point was asked for."""

from typing import Generic, TypeVar

import numpy as np

from simcouple.search import Floats

Note = TypeVar("Note")

_SAME_POINT = 1e-10  # A point comes back through its design, and so moves in the last places.


class PendingPoints(Generic[Note]):
    """A note on each point that is being simulated, such as the member that it competes with."""

    def __init__(self) -> None:
        self._points: list[Floats] = []
        self._notes: list[Note] = []

    def add(self, point: Floats, note: Note) -> Floats:
        """Keep a note on a point that has been settled, and return the point."""
        self._points.append(point)
        self._notes.append(note)
        return point

    def pop(self, point: Floats) -> Note | None:
        """Return and forget a point's note. One that was never added has none."""
        if not self._points:
            return None
        gaps = np.abs(np.subtract(self._points, point)).max(axis=1)
        if gaps[index := int(gaps.argmin())] > _SAME_POINT:
            return None
        del self._points[index]
        return self._notes.pop(index)
