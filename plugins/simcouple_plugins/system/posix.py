"""Linux and macOS."""

import contextlib
import fcntl
import os
import resource
import select
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, BinaryIO, Protocol

import psutil

from simcouple_plugins.system.linux import RLIMIT_LOCKS

assert sys.platform != "win32"

Environment = dict[Any, Any]

SHELL = ("sh", "-c")
"""What runs a command line."""
INDIRECTLY = '"env" or its interpreter'
"""What goes before a program that is to be looked for only as a run starts."""
MAKE_EXECUTABLE = "Run chmod +x on it"
"""The advice for a file that is no program."""


class Job(Protocol):
    """All of a run's processes, where the system itself keeps track of them."""

    def members(self) -> list[psutil.Process]:
        """Return the living ones."""

    def end(self) -> None:
        """Kill them, and wait until they are gone."""


def encode_environment(variables: Mapping[str, str]) -> Environment:
    """Return variables in the form that costs `spawn` the least."""
    return {os.fsencode(name): os.fsencode(value) for name, value in variables.items()}


def spawn(command: Sequence[str], **how: Any) -> subprocess.Popen[bytes]:
    """Start a process that neither a terminal's Ctrl-C reaches, nor its closing."""
    return subprocess.Popen(command, start_new_session=True, **how)


def spawn_run(
    command: Sequence[str], stamp: int, **how: Any
) -> tuple[subprocess.Popen[bytes], Job | None]:
    """Start a run's first process, in such a way that all its descendants can be found.

    Linux gives it a stamp in two forms that outlast `env -i`, `setsid` and a parent's death. An
    open file is there from the start, but Python and daemons close it. A limit stays, but can be
    set only once the child runs, and a shell may have forked by then.
    """
    with contextlib.ExitStack() as opened:
        files: list[int] = []
        if sys.platform == "linux":
            with contextlib.suppress(OSError, AttributeError):  # Before glibc 2.27 there is none.
                files.append(os.memfd_create(f"simcouple-{stamp}"))
                opened.callback(os.close, files[0])
        child = spawn(command, **how, pass_fds=tuple(files))
    if sys.platform == "linux":
        with contextlib.suppress(OSError, ValueError):
            resource.prlimit(child.pid, RLIMIT_LOCKS, (stamp, resource.RLIM_INFINITY))
    return child, None


def require_passable(command: Sequence[str]) -> None:
    """Raise `ValueError` if an argument would not reach the program as it is."""


def working_folder(folder: str) -> str:
    """Return the name under which any program can work in a folder."""
    return folder


def spellings(name: str) -> list[str]:
    """Return the files that a program's name may stand for, in the order of the search."""
    return [name]


def is_executable(file: str) -> bool:
    """Tell a file that can be started with no interpreter before it."""
    return os.path.isfile(file) and os.access(file, os.X_OK)  # noqa: PTH113 - it takes any text.


def leave_terminal() -> None:
    """Keep a terminal's Ctrl-C from this process and those that it starts, except on Windows."""
    os.setpgid(0, 0)


def session_of(pid: int) -> int | None:
    """Return a process's session, or None if it is gone. On Windows, each has its own."""
    try:
        return os.getsid(pid)
    except PermissionError:
        return pid
    except ProcessLookupError:
        return None


def parent_of(process: psutil.Process) -> int | None:
    """Return the parent's id, where descendants are found by that."""
    return process.ppid()


def readable(descriptors: Sequence[int], seconds: float) -> bool:
    """Return within so many seconds whether a read from one of the pipes would not block."""
    poll = select.poll()  # Unlike `select`, it takes descriptors past 1023.
    for descriptor in descriptors:
        poll.register(descriptor, select.POLLIN)
    return bool(poll.poll(seconds * 1000))


def open_removable(path: str | Path) -> int:
    """Open a file to read and append, and let others remove it meanwhile."""
    return os.open(path, os.O_RDWR | os.O_APPEND)


def open_to_follow(path: Path) -> BinaryIO:
    """Open a file to read, and let its writer remove or rename it meanwhile."""
    return path.open("rb")


def try_lock(descriptor: int) -> bool:
    """Lock an open file until it is closed or this process dies, unless another has locked it."""
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True


def force_to_disk(descriptor: int) -> None:
    """Make an open file outlast a power cut. On macOS, `fsync` leaves it in the drive's cache."""
    if sys.platform == "darwin":
        with contextlib.suppress(OSError):  # Network drives have only `fsync`.
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def written_files(process: psutil.Process) -> list[str]:
    """Return the files that a process has open for writing. macOS adds those that it reads."""
    return [file.path for file in process.open_files() if getattr(file, "mode", "w") != "r"]


def is_being_written(path: Path, own: Sequence[psutil.Process]) -> bool:
    """Tell whether a file is open for writing. macOS hides modes, so it asks only `own`."""
    name = str(path.resolve())
    for process in [*own, *psutil.process_iter()] if sys.platform == "linux" else own:
        with contextlib.suppress(psutil.Error, OSError):
            if name in written_files(process):
                return True
    return False


def limits_file_size() -> bool:
    """Tell whether this process was started under a limit on the size of files."""
    return resource.getrlimit(resource.RLIMIT_FSIZE)[0] != resource.RLIM_INFINITY


def free_bytes(folder: Path) -> int:
    """Return the room on a folder's disk: none, if it can take no more files."""
    disk = os.statvfs(folder)
    return 0 if disk.f_files and not disk.f_favail else disk.f_bavail * disk.f_frsize
