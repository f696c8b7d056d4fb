"""What Linux tells of its processes, to find a run's quickly. Elsewhere each has a fallback."""

import contextlib
import functools
import hashlib
import os
import sys
import time
from collections.abc import Collection, Sequence
from pathlib import Path

import psutil

if sys.platform == "linux":
    import resource

# Linux has not enforced the limit on file locks since 2.4.25, yet every process inherits it.
RLIMIT_LOCKS = 10
_MOST_PROBES = 500


@functools.cache
def this_boot() -> bytes:
    """Return what tells this boot from others. Outside Linux, a step of the clock changes it."""
    return _kernel_file("/proc/sys/kernel/random/boot_id").strip() or b"%d" % psutil.boot_time()


def stamp_for(mark: str) -> int:
    """Return the number that stands for a mark."""
    return int.from_bytes(hashlib.blake2b(os.fsencode(mark), digest_size=7).digest())


def is_stamped(pid: int, stamps: Collection[int]) -> bool:
    """Tell whether a process has inherited one of the stamps that `spawn_run` gave."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            if resource.prlimit(pid, RLIMIT_LOCKS)[0] in stamps:
                return True
            names = {f"/memfd:simcouple-{stamp} (deleted)" for stamp in stamps}
            for descriptor in Path(f"/proc/{pid}/fd").iterdir():
                with contextlib.suppress(OSError):
                    if str(descriptor.readlink()) in names:
                        return True
    return False


def last_pid() -> int | None:
    """Return the newest process or thread id, where the system tells."""
    text = _kernel_file("/proc/sys/kernel/ns_last_pid")
    return int(text) if text else None


class RecentPids:
    """The ids of the processes made after a recent one, and perhaps of some others."""

    def __init__(self, last: int | None) -> None:
        self._last = last
        self._forks = _forks_before(int(time.monotonic()))

    def ids(self, newest: int | None) -> Sequence[int]:
        """Return them, given `last_pid()`. Linux hands out ids in order, until they wrap around."""
        if self._last is None or newest is None or newest < self._last:
            return psutil.pids()
        if not 0 <= _forks() - self._forks < _pid_max() // 4:
            return psutil.pids()
        ids = range(self._last + 1, newest + 1)
        return ids if len(ids) < _MOST_PROBES else [pid for pid in psutil.pids() if pid in ids]


def _forks() -> int:
    return int(_kernel_file("/proc/stat").partition(b"\nprocesses ")[2].partition(b"\n")[0] or 0)


@functools.lru_cache(maxsize=1)
def _forks_before(second: int) -> int:
    """Count forks once a second at most. An older count only errs towards a full search."""
    return _forks()


@functools.cache
def _pid_max() -> int:
    return int(_kernel_file("/proc/sys/kernel/pid_max") or 0)


def _kernel_file(path: str) -> bytes:
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            descriptor = os.open(path, os.O_RDONLY)
            try:
                return os.read(descriptor, 2**18 if path == "/proc/stat" else 64)
            finally:
                os.close(descriptor)
    return b""
