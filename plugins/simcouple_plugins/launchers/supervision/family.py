"""The processes that belong to a run, however they have detached, and no others.

A run's first process has a session of its own and carries a mark, which its descendants inherit:
in their environment, and on Linux also as a stamp.
A process belongs if it has the mark, or if its parent or the leader of its session belongs.
"""

import contextlib
import functools
import os
import time
from collections.abc import Callable, Collection, Iterable, Sequence
from pathlib import Path

import psutil

from simcouple_plugins import system
from simcouple_plugins.launchers.supervision import temporary

MARK = "SIMCOUPLE_RUN"
"""The environment variable that holds the mark: the run's folder, or a Python worker's name."""

GRACE = 1.0
"""Seconds between asking processes to end and killing them."""

# A process that waits for a dead disk outlasts even SIGKILL, and must not hold up the study.
_PATIENCE = 10.0
_MOST_PASSES = 5


class ProcessFamily:
    """Finds and ends the processes that carry some marks, with all that they started."""

    def __init__(
        self, marks: Collection[str], search: Callable[[int | None], Iterable[int]]
    ) -> None:
        self._marks = marks
        self._search = search
        self._known: set[psutil.Process] = set()

    def members(self, leader: int | None = None) -> list[psutil.Process]:
        """Return the living ones. `leader` is a pid that is known to belong, dead or alive."""
        for _ in range(_MOST_PASSES):
            newest = system.last_pid()
            found = self._among(self._search(newest), leader)
            # A daemon may have forked and exited between the listing and the look at it.
            if found or newest == system.last_pid():
                break
        return found

    def end(self, leader: int | None = None) -> None:
        """Ask each member to end, kill those that stay, and wait until none is left."""
        start = time.monotonic()
        asked: set[psutil.Process] = set()
        while (members := self.members(leader)) and time.monotonic() - start < _PATIENCE:
            for process in members:
                with contextlib.suppress(psutil.Error):  # psutil refuses a pid that was reused.
                    if time.monotonic() - start >= GRACE:
                        process.kill()
                    elif process not in asked:
                        process.terminate()
            asked.update(members)
            time.sleep(0.005)

    def _among(self, pids: Iterable[int], leader: int | None) -> list[psutil.Process]:
        ours = system.session_of(os.getpid())
        sessions = {pid: s for pid in pids if (s := system.session_of(pid)) not in (None, ours)}
        if not sessions:
            return []
        stamps = {system.stamp_for(mark) for mark in self._marks}
        found: list[psutil.Process] = []
        others: dict[psutil.Process, set[int | None]] = {}
        for pid in sessions.keys() & psutil.pids():  # The listing leaves out the ids of threads.
            with contextlib.suppress(psutil.Error):
                process = psutil.Process(pid)
                if pid == leader or process in self._known or self._is_marked(process, stamps):
                    found.append(process)
                else:
                    others[process] = {sessions[pid], system.parent_of(process)}
        heads = {process.pid for process in found} | ({leader} - {None})
        while kin := [process for process, elders in others.items() if elders & heads]:
            found += kin
            heads.update(process.pid for process in kin)
            others = {process: elders for process, elders in others.items() if process not in kin}
        self._known = set(found)
        return [process for process in found if _is_alive(process)]

    def _is_marked(self, process: psutil.Process, stamps: Collection[int]) -> bool:
        if _mark_of(process) in self._marks:
            return True
        return not _is_starting(process) and system.is_stamped(process.pid, stamps)


def mark_for(folder: Path) -> str:
    """Return a run's mark: its folder, spelled the same by whichever link the study was reached."""
    above, name = os.path.split(folder)
    return _real(above) + os.sep + name


@functools.lru_cache
def _real(folder: str) -> str:
    return os.path.realpath(folder)


def end_leftovers(folders: Sequence[Path]) -> None:
    """End the runs that a killed study had in these folders or below, and clear up after them."""
    marks = {below for folder in folders for below, _, _ in os.walk(mark_for(folder))}
    marks.update(map(mark_for, folders))
    if marks:
        strays = {mark for process in psutil.process_iter() if (mark := _stray(process, marks))}
        ProcessFamily(marks | strays, lambda _: psutil.pids()).end()
        temporary.remove_leftovers(marks | strays)


def _stray(process: psutil.Process, folders: Collection[str]) -> str | None:
    """Return the mark of a process that works in the folders under a mark that names no folder.

    That is a Python worker, or a simulator whose study has since been moved.
    """
    mark = _mark_of(process)
    if mark and not Path(mark).is_dir():
        with contextlib.suppress(psutil.Error):
            written = [str(Path(file).parent) for file in system.written_files(process)]
            if any(place in folders for place in [process.cwd(), *written]):
                return mark
    return None


def _mark_of(process: psutil.Process) -> str | None:
    try:
        return process.environ().get(MARK)
    except (psutil.Error, OSError):
        return None


def _is_starting(process: psutil.Process) -> bool:
    """Tell a child of ours that has yet to start its program, and so holds all our open files."""
    return process.ppid() == os.getpid() and process.cmdline() in ([], psutil.Process().cmdline())


def _is_alive(process: psutil.Process) -> bool:
    try:
        # A process whose main thread has exited shows as a zombie, though its others run on.
        return process.status() != psutil.STATUS_ZOMBIE or process.num_threads() > 1
    except psutil.Error:
        return False
