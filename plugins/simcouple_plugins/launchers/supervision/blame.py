"""Recognises the failures that are the machine's fault, and say nothing about the design."""

import re
from pathlib import Path

from simcouple import LostError, SimulationError, UnavailableError
from simcouple_plugins import system

ADVICE = "No design is blamed, and the same command goes on once that is mended."

_FROM_OUTSIDE = (1, 2, 9, 15)
"""SIGHUP, SIGINT, SIGKILL and SIGTERM. A shell reports each as its number plus 128."""
_WINDOWS_FROM_OUTSIDE = (0xC000013A, 0x40010004)  # Ctrl-C or a closed console, and a shutdown.
_CANNOT_START = (126, 127)
_NO_SUCH_COMMAND, _NO_SUCH_DLL = 9009, 0xC0000135  # Of cmd.exe in any language, and of Windows.
_OVERSIZED = (-25, 128 + 25)  # SIGXFSZ

_NO_ROOM = re.compile(
    r"^(?!.*(?:inotify|watch)).*"
    r"(No space left on device|Disk quota exceeded|There is not enough space on the disk)",
    re.M,
)
_EXHAUSTED = re.compile(
    r"fork.*(Resource temporarily unavailable|Cannot allocate memory)|Cannot fork"
    r"|Too many open files"
)
_NOT_STARTED = re.compile(
    r"""([^\s:'"‘’]+)['"’]?: (?:(?:command )?not found|No such file or directory|Text file busy"""
    r"|Permission denied|error while loading shared libraries)"
)
_NOT_RECOGNIZED = re.compile(r"""'"?([^'"]+)"?' is not recognized as an internal or external""")
_TOO_LARGE = re.compile("File too large|File size limit exceeded")
_NOT_STARTED_BY_A_WRAPPER = re.compile(
    r"unable to find the specified executable|unable to launch the specified application"
    r"|execvp error on file [^.]|error: execve\(\): [^.]"
    r"|in _execute_child\n(?:.*\n){1,2}.*No such file or directory: '[^/']+'"
)
"""Open MPI in two forms, MPICH, Slurm and Python."""


def failure_of_exit(code: int | None, message: str) -> SimulationError:
    """Return the error for a process that ended with this code."""
    signalled = code is not None and (-code in _FROM_OUTSIDE or code - 128 in _FROM_OUTSIDE)
    lost = signalled or code in _WINDOWS_FROM_OUTSIDE
    return (LostError if lost else SimulationError)("exit", message)


def raise_if_disk_full(printed: str) -> None:
    """Raise `UnavailableError` if a run, even one that ended well, said that a disk is full."""
    if _NO_ROOM.search(printed):
        raise UnavailableError(f"The simulator found that the disk is full. {ADVICE}{printed}")


def raise_if_machine_at_fault(code: int | None, printed: str, folder: Path) -> None:
    """Raise `UnavailableError` if a run failed for want of a program, of processes or of files."""
    if _EXHAUSTED.search(printed):
        raise UnavailableError(f"The machine has run out of processes or files. {ADVICE}{printed}")
    if system.limits_file_size() and (code in _OVERSIZED or _TOO_LARGE.search(printed)):
        raise UnavailableError(f"A file has outgrown the limit of `ulimit -f`. {ADVICE}{printed}")
    names = _NOT_STARTED.findall(printed) if code in _CANNOT_START else []
    names += _NOT_RECOGNIZED.findall(printed)
    missing = (
        not is_made_by_run(names[-1], folder) if names else code in (_NO_SUCH_COMMAND, _NO_SUCH_DLL)
    )
    if missing or _NOT_STARTED_BY_A_WRAPPER.search(printed):
        what = "A DLL" if code == _NO_SUCH_DLL else "A program"
        raise UnavailableError(f"{what} that the simulator needs is missing. {ADVICE}{printed}")


def is_made_by_run(program: str, folder: Path) -> bool:
    """Tell whether the run or an earlier stage was to make a program, and may have failed."""
    relative = not Path(program).is_absolute() and Path(program).name != program
    return relative or program.startswith((str(folder), str(folder.resolve())))
