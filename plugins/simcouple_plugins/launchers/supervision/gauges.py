"""The limits that have to be measured while a run goes on."""

import contextlib
import time
from collections.abc import Callable
from pathlib import Path

import psutil

from simcouple_plugins import system
from simcouple_plugins.launchers.supervision.activity import FolderWatcher
from simcouple_plugins.launchers.supervision.files import signature, signatures_below
from simcouple_plugins.launchers.supervision.tree import ProcessTree

# After a measurement, rest this many times as long as it took: the cores are the simulators'.
_REST = 20

_LONGEST_STEP = 0.25  # A longer wait between two looks means that we were suspended.
_SEARCHES_PER_LIMIT = 20
_LONGEST_INTERVAL = 10.0
_FASTEST_WRITING = 4e9  # Bytes a second.
_BLOCK = 4096


class SuspensionTimer:
    """Measures the time for which this process or the run was stopped, as by a batch queue."""

    def __init__(self, shortest_limit: float) -> None:
        # The search for a stopped process is costly, so it is made only as often as a limit needs.
        self._interval = min(shortest_limit / _SEARCHES_PER_LIMIT, _LONGEST_INTERVAL)
        self._stepped = self._checked = time.monotonic()
        self._worked = time.thread_time()
        self._next = self._checked + self._interval

    def since_last(self, tree: ProcessTree, now: float, due: bool) -> float:
        """Return the seconds spent stopped since the last call. `due` forces a search."""
        worked = time.thread_time()
        slept = max(now - self._stepped - (worked - self._worked) - _LONGEST_STEP, 0)
        self._stepped, self._worked, self._checked = now, worked, self._checked + slept
        if due or now >= self._next:
            slept += now - self._checked if any(map(_is_stopped, tree.members())) else 0
            self._checked = now
            self._next = now + max(self._interval, _REST * (time.thread_time() - worked))
        return slept


def _is_stopped(process: psutil.Process) -> bool:
    try:
        return process.status() == psutil.STATUS_STOPPED
    except psutil.Error:
        return False


class DiskGauge:
    """Tracks the least free space on a run's disk, since a solver may fill it and then tidy up."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._least = float("inf")

    def measure(self) -> float:
        """Note the free space, and return the fewest seconds in which a run could fill it."""
        with contextlib.suppress(OSError):
            free = system.free_bytes(self._folder)
            self._least = min(self._least, free)
            return max(free / _FASTEST_WRITING, 0.001)
        return float("inf")

    def ran_out(self) -> bool:
        """Tell whether it was seen full, or was nearly full and a text file is cut short."""
        if self._least < system.LEAST_FREE_BYTES:
            return True
        tight = self._least < _FASTEST_WRITING * _LONGEST_STEP / 10
        return tight and any(map(_is_cut_short, signatures_below(self._folder)))


def _is_cut_short(path: Path) -> bool:
    """Tell whether a text file ends in mid-line, exactly at the end of a disk block."""
    size = (signature(path) or (0,))[0]
    if not size or size % _BLOCK or not path.is_file():
        return False
    with contextlib.suppress(OSError), path.open("rb") as file:
        file.seek(size - _BLOCK)
        end = file.read()
        return b"\n" in end and b"\0" not in end and not end.endswith(b"\n")
    return False


class MemoryGauge:
    """Sums the memory of all the processes of a tree."""

    def __init__(self, limit: float) -> None:
        self._limit = limit
        self._next = 0.0

    def excess(self, tree: ProcessTree, now: float) -> int | None:
        """Return the bytes in use if they are more than the limit."""
        if now < self._next:
            return None
        start = time.thread_time()
        members = tree.members()
        used = sum(_memory_of(process, _resident) for process in members)
        if used > self._limit and len(members) > 1:  # The exact figure is slow to get.
            used = sum(_memory_of(process, system.own_memory, _resident) for process in members)
        self._next = now + _REST * (time.thread_time() - start)
        return used if used > self._limit else None


def _resident(process: psutil.Process) -> int:
    return process.memory_info().rss


def _memory_of(process: psutil.Process, *ways: Callable[[psutil.Process], int]) -> int:
    for way in ways:
        with contextlib.suppress(psutil.Error, OSError):
            return way(process)
    return 0


class StallTimer:
    """Times how long nothing has been written in a folder."""

    def __init__(self, limit: float, folder: Path, watcher: FolderWatcher) -> None:
        self._limit = limit
        self._folder = folder
        self._watcher = watcher
        self._files = signatures_below(folder)
        self._written = self._surveyed = time.monotonic()

    def pause(self, seconds: float, now: float) -> None:
        """Leave so many seconds out of the count."""
        self._written = min(max(self._written, self._watcher.last_event) + seconds, now)

    def too_long(self, now: float) -> bool:
        """Tell whether the limit has passed. Events may be lost, so the files are compared too."""
        if now - max(self._surveyed, self._watcher.last_event) < self._limit / 10:
            return False
        files, self._surveyed = signatures_below(self._folder), now
        if files != self._files:
            self._files, self._written = files, now
        return now - max(self._written, self._watcher.last_event) >= self._limit


class AwaitedFile:
    """The file of `wait_for`. It is complete once written, closed and unchanged for `settle` s."""

    def __init__(self, path: Path, settle: float) -> None:
        self.path = path
        self._settle = settle
        self._stale = self._seen = signature(path)
        self._since = time.monotonic()

    def note_change(self, now: float) -> None:
        """Note whether the file has changed."""
        if (seen := signature(self.path)) != self._seen:
            self._seen, self._since = seen, now

    def pause(self, seconds: float, now: float) -> None:
        """Leave so many seconds out of the count."""
        self._since = min(self._since + seconds, now)

    def is_complete(self, tree: ProcessTree, missing_text: Callable[[], object]) -> bool:
        """Tell whether it is complete. It is not while a living solver owes a required text."""
        now = time.monotonic()
        if self._seen in (None, self._stale) or now - self._since < self._settle:
            return False
        self._since = now
        members = tree.members()
        if (members and missing_text()) or any(map(_is_stopped, members)):
            return False
        return (
            not system.is_being_written(self.path, members) and signature(self.path) == self._seen
        )
