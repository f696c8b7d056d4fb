"""Tells when a run's end is the machine's doing, and so says nothing about its design."""

import re
from pathlib import Path

from simcouple import LostError, SimulationError, UnavailableError

ADVICE = "No design is blamed, and the same command goes on once that is mended."

_FROM_OUTSIDE = (1, 2, 9, 15)
"""SIGHUP, SIGINT, SIGKILL and SIGTERM. A shell reports each as its number plus 128."""
_CANNOT_START = (126, 127)

_NO_ROOM = re.compile(
    r"^(?!.*(?:inotify|watch)).*(No space left on device|Disk quota exceeded)", re.M
)
_EXHAUSTED = re.compile(
    r"fork.*(Resource temporarily unavailable|Cannot allocate memory)|Cannot fork"
    r"|Too many open files in system"
)
_NOT_STARTED = re.compile(
    r"""([^\s:'"‘’]+)['"’]?: (?:(?:command )?not found|No such file or directory|Text file busy"""
    r"|Permission denied|error while loading shared libraries)"
)
_NOT_STARTED_BY_A_WRAPPER = re.compile(
    r"unable to find the specified executable|unable to launch the specified application"
    r"|execvp error on file [^.]|error: execve\(\): [^.]"
    r"|is not recognized as an internal or external command"
)
"""Open MPI in two forms, MPICH, Slurm and cmd.exe."""


def failure_of_exit(code: int | None, message: str) -> SimulationError:
    """Return the error for a process that ended with this code."""
    signalled = code is not None and (-code in _FROM_OUTSIDE or code - 128 in _FROM_OUTSIDE)
    return (LostError if signalled else SimulationError)("exit", message)


def require_room(printed: str) -> None:
    """Raise `UnavailableError` if a run, even one that ended well, said that a disk is full."""
    if _NO_ROOM.search(printed):
        raise UnavailableError(f"The simulator found that the disk is full. {ADVICE}{printed}")


def require_means(code: int | None, printed: str, folder: Path) -> None:
    """Raise `UnavailableError` if a run failed for want of a program, of processes or of files."""
    if _EXHAUSTED.search(printed):
        raise UnavailableError(f"The machine has run out of processes or files. {ADVICE}{printed}")
    names = _NOT_STARTED.findall(printed) if code in _CANNOT_START else []
    # What the run should have made in its own folder, it may have failed to make.
    own = ("./", str(folder), str(folder.resolve()))
    if (names and not names[-1].startswith(own)) or _NOT_STARTED_BY_A_WRAPPER.search(printed):
        raise UnavailableError(f"A program that the simulator needs is missing. {ADVICE}{printed}")
