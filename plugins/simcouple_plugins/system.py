"""All that differs between Linux, macOS and Windows in starting, finding and awaiting processes."""

import contextlib
import functools
import hashlib
import os
import select
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import psutil

Child = subprocess.Popen[bytes]
Environment = dict[Any, Any]

# Linux has not enforced the limit on file locks since 2.4.25, yet every process inherits it.
_RLIMIT_LOCKS = 10
_NAP = 0.002
_MOST_PROBES = 500
_LOCKED_BYTE = 2**31 - 2  # Windows keeps others from reading what is locked, so this is no data.

LEAST_FREE_BYTES = 64 * 1024
"""A disk with less room counts as full."""

BINARY: int = getattr(os, "O_BINARY", 0)
"""The flag for `os.open` that keeps Windows from changing line ends."""


def encode_environment(variables: Mapping[str, str]) -> Environment:
    """Return variables in the form that costs `spawn` the least."""
    if sys.platform == "win32":
        return {name.upper(): value for name, value in variables.items()}
    return {os.fsencode(name): os.fsencode(value) for name, value in variables.items()}


def spawn(command: Sequence[str], **how: Any) -> Child:
    """Start a process that a terminal's Ctrl-C does not reach."""
    if sys.platform == "win32":
        return subprocess.Popen(command, creationflags=subprocess.CREATE_NEW_PROCESS_GROUP, **how)
    return subprocess.Popen(command, start_new_session=True, **how)


def leave_terminal() -> None:
    """Keep a terminal's Ctrl-C from this process and those that it starts, except on Windows."""
    if sys.platform != "win32":
        os.setpgid(0, 0)


def on_request_to_end(act: Callable[[], None]) -> None:
    """Have a function called when this process is asked to end."""
    for name in {"SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"} & signal.Signals.__members__.keys():
        if signal.getsignal(signal.Signals[name]) != signal.SIG_IGN:
            signal.signal(signal.Signals[name], lambda number, frame: act())


def limits_file_size() -> bool:
    """Tell whether this process was started under a limit on the size of files."""
    if sys.platform == "win32":
        return False
    import resource

    return resource.getrlimit(resource.RLIMIT_FSIZE)[0] != resource.RLIM_INFINITY


@functools.cache
def this_boot() -> bytes:
    """Return what tells this boot from others. Outside Linux, a step of the clock changes it."""
    return _kernel_file("/proc/sys/kernel/random/boot_id").strip() or b"%d" % psutil.boot_time()


def try_lock(descriptor: int) -> bool:
    """Lock an open file until it is closed or this process dies, unless another has locked it."""
    try:
        if sys.platform == "win32":
            import msvcrt

            os.lseek(descriptor, _LOCKED_BYTE, os.SEEK_SET)
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True


def free_bytes(folder: Path) -> int:
    """Return the room on a folder's disk: none, if it can take no more files."""
    if sys.platform == "win32":
        return shutil.disk_usage(folder).free
    disk = os.statvfs(folder)
    return 0 if disk.f_files and not disk.f_favail else disk.f_bavail * disk.f_frsize


if sys.platform == "linux":
    import resource

    def spawn_stamped(command: Sequence[str], stamp: int, **how: Any) -> Child:
        """Spawn with a stamp in two forms that outlast `env -i`, `setsid` and a parent's death.

        An open file is there from the start, but Python and daemons close it. A limit stays, but
        can be set only once the child runs, and a shell may have forked by then.
        """
        files = []
        with contextlib.suppress(OSError, AttributeError):  # Before glibc 2.27 there is none.
            files.append(os.memfd_create(f"simcouple-{stamp}"))
        try:
            child = spawn(command, pass_fds=files, **how)
        finally:
            for file in files:
                os.close(file)
        with contextlib.suppress(OSError, ValueError):
            resource.prlimit(child.pid, _RLIMIT_LOCKS, (stamp, resource.RLIM_INFINITY))
        return child

else:

    def spawn_stamped(command: Sequence[str], stamp: int, **how: Any) -> Child:
        """Spawn, since no stamp can be given here."""
        return spawn(command, **how)


def session_of(pid: int) -> int | None:
    """Return a process's session, or None if it is gone. On Windows, each has its own."""
    if sys.platform == "win32":
        return pid
    try:
        return os.getsid(pid)
    except PermissionError:
        return pid
    except ProcessLookupError:
        return None


def stamp_for(mark: str) -> int:
    """Return the number that stands for a mark."""
    return int.from_bytes(hashlib.blake2b(os.fsencode(mark), digest_size=7).digest())


def is_stamped(pid: int, stamps: Collection[int]) -> bool:
    """Tell whether a process has inherited one of the stamps that `spawn_stamped` gave."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            if resource.prlimit(pid, _RLIMIT_LOCKS)[0] in stamps:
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


class Newcomers:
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


class Exit:
    """Waits for a child to exit, or else to write to its pipe.

    On Linux it leaves the child a zombie, so that its id names no other process or session
    before `close`.
    """

    def __init__(self, child: Child) -> None:
        self._child = child
        self._pidfd: int | None = None
        if sys.platform == "linux":
            with contextlib.suppress(OSError, AttributeError):  # Before Linux 5.3 there is none.
                self._pidfd = os.pidfd_open(child.pid)

    def code(self) -> int | None:
        """Return the exit code, negative for a signal, or None while the child runs."""
        if sys.platform == "linux":
            with contextlib.suppress(ChildProcessError):
                end = os.waitid(os.P_PID, self._child.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT)
                if end is None:
                    return None
                return end.si_status if end.si_code == os.CLD_EXITED else -end.si_status
        return self._child.poll()

    def wait(self, seconds: float) -> bool:
        """Return within so many seconds whether the child has exited or written."""
        pipes = [self._child.stdout.fileno()] if self._child.stdout else []
        if self._pidfd is not None:
            return readable([self._pidfd, *pipes], seconds)
        deadline = time.monotonic() + seconds
        while self.code() is None and not readable(pipes, _NAP):
            if time.monotonic() >= deadline:
                return False
        return True

    def close(self) -> None:
        """Release the child's id."""
        if self._pidfd is not None:
            os.close(self._pidfd)
            self._pidfd = None
        self._child.poll()


def readable(descriptors: Sequence[int], seconds: float) -> bool:
    """Return within so many seconds whether a read from one of the pipes would not block."""
    if sys.platform == "win32":
        import _winapi
        import msvcrt

        try:
            if any(_winapi.PeekNamedPipe(msvcrt.get_osfhandle(pipe))[0] for pipe in descriptors):
                return True
        except BrokenPipeError:
            return True
        time.sleep(seconds)
        return False
    poll = select.poll()  # Unlike `select`, it takes descriptors past 1023.
    for descriptor in descriptors:
        poll.register(descriptor, select.POLLIN)
    return bool(poll.poll(seconds * 1000))


def own_memory(process: psutil.Process) -> int:
    """Return the bytes that a process holds, without counting shared pages once per sharer."""
    memory = process.memory_full_info()
    return int(getattr(memory, "pss", memory.uss))


def written_files(process: psutil.Process) -> list[str]:
    """Return the files that a process has open for writing; where modes are hidden, all it has."""
    return [file.path for file in process.open_files() if getattr(file, "mode", "w") != "r"]


def possible_writers(own: Sequence[psutil.Process]) -> Sequence[psutil.Process]:
    """Return whom to ask for `written_files`: others too, where a mere reader can be told apart."""
    return [*own, *psutil.process_iter()] if sys.platform == "linux" else own


def describe_exit(code: int) -> str:
    """Say how a process ended, after its name."""
    if code >= 0:
        return f"exited with code {code}" + (f" (0x{code:X})" if code > 0xFFFF else "")
    try:
        return f"was ended by {signal.Signals(-code).name} ({signal.strsignal(-code)})"
    except ValueError:
        return f"was ended by signal {-code}"


def parent_of(process: psutil.Process) -> int | None:
    """Return the parent's id. Windows keeps that of a dead parent, which another may now have."""
    if sys.platform == "win32":
        parent = process.parent()
        return parent.pid if parent else None
    return process.ppid()
