"""A process that we started, together with all that it starts."""

import errno
from collections.abc import Iterable, Sequence
from typing import Any

import psutil

from simcouple import UnavailableError
from simcouple_plugins import system
from simcouple_plugins.launchers.supervision.family import MARK, ProcessFamily

_MACHINE_FAULTS = (errno.EAGAIN, errno.ENOMEM, errno.EMFILE, errno.ENFILE)

_leaders: set[int] = set()
"""The first process of every tree under way. One tree need not look into another's session."""


class ProcessTree:
    """Starts a command under a mark, and leaves none of its processes behind.

    On Windows a Job Object holds them. Elsewhere a `ProcessFamily` searches for them.
    """

    def __init__(
        self, command: Sequence[str], mark: str, env: system.Environment, **how: Any
    ) -> None:
        self.marks = {mark}
        self._residents: set[psutil.Process] = set()
        env = env | system.encode_environment({MARK: mark})
        stamp = system.stamp_for(mark)
        try:
            self.child, self._job = system.spawn_run(command, stamp, env=env, **how)
        except OSError as error:
            if error.errno in _MACHINE_FAULTS:
                raise UnavailableError(f"No process can be started: {error.strerror}.") from None
            raise
        _leaders.add(self.child.pid)
        self.exit = system.ChildExit(self.child)
        self._recent = system.RecentPids(self.child.pid)
        self._family = ProcessFamily(self.marks, self._candidates)

    def members(self) -> list[psutil.Process]:
        """Return the tree's living processes."""
        return self._job.members() if self._job else self._family.members(self._leader())

    def keep_members(self) -> None:
        """Have `is_alone` overlook the processes that are alive now, such as a model's pool."""
        self._residents = {process for process in self.members() if process.pid != self.child.pid}

    def is_alone(self) -> bool:
        """Tell whether no process but the first is alive."""
        newest = system.last_pid()
        if self.child.returncode is None and newest == self.child.pid:
            return True  # The machine has made no process since, so there is nothing to search.
        if any(process.pid != self.child.pid for process in set(self.members()) - self._residents):
            return False
        self._recent = system.RecentPids(newest)  # The next search can start from here.
        return True

    def end(self) -> None:
        """End every process of the tree."""
        try:
            if self._job:
                self._job.end()
            elif self.exit.code() is None or self._residents or not self.is_alone():
                self._family.end(self._leader())
        finally:
            _leaders.discard(self.child.pid)
            self.exit.close()

    def _leader(self) -> int | None:
        """Return the first process's id, unless it was released and another process has it."""
        reused = self.child.returncode is not None and psutil.pid_exists(self.child.pid)
        return None if reused else self.child.pid

    def _candidates(self, newest: int | None) -> Iterable[int]:
        first = self.child.pid
        others = _leaders - {first}
        ids = self._recent.ids(newest)
        found = [pid for pid in ids if pid != first and system.session_of(pid) not in others]
        found += [process.pid for process in self._residents]
        return [first, *found] if self.exit.code() is None else found
