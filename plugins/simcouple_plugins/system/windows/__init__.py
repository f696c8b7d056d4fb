"""Windows. Each name is documented in `posix`."""

import _winapi
import contextlib
import msvcrt
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import psutil

from simcouple import UnavailableError
from simcouple_plugins.system.windows import api, batch, drives, jobs

assert sys.platform == "win32"

Environment = dict[Any, Any]
Job = jobs.Job

SHELL = ("cmd", "/c")
INDIRECTLY = '"cmd", "/c"'
MAKE_EXECUTABLE = "Name an .exe or a .bat file"

_STARTABLE = (".com", ".exe", *batch.SUFFIXES)
_LOCKED_BYTE = 2**31 - 2  # Windows keeps others from reading what is locked, so this is no data.
_FIRST_NAP, _LONGEST_NAP = 0.001, 0.016


def encode_environment(variables: Mapping[str, str]) -> Environment:
    return {name.upper(): value for name, value in variables.items()}


def spawn(command: Sequence[str], **how: Any) -> subprocess.Popen[bytes]:
    # It gets a hidden console of its own, and leaves the job that an SSH session ends with.
    flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
    with contextlib.suppress(PermissionError):  # Not every job may be left.
        leaving = flags | subprocess.CREATE_BREAKAWAY_FROM_JOB
        return subprocess.Popen(command, creationflags=leaving, **how)
    return subprocess.Popen(command, creationflags=flags, **how)


def spawn_run(
    command: Sequence[str], stamp: int, **how: Any
) -> tuple[subprocess.Popen[bytes], Job | None]:
    # The child inherits this mode, so a missing DLL is an exit code and no dialog box.
    msvcrt.SetErrorMode(msvcrt.SEM_FAILCRITICALERRORS | msvcrt.SEM_NOOPENFILEERRORBOX)
    if folder := how.get("cwd"):
        how["cwd"] = working_folder(folder)
        if drives.is_unc(how["cwd"]) and batch.needs_cmd(command[0]):
            raise UnavailableError(
                f'cmd.exe cannot work in "{folder}", and no drive letter could be mapped to it. '
                f'Map one, as with: net use * "{Path(folder).drive}"'
            )
    line: str | Sequence[str] = command
    if batch.is_batch_file(command[0]):
        line = batch.command_line([drives.with_letter(command[0]), *command[1:]])
    job = Job()
    return job.start(line, **how), job


def require_passable(command: Sequence[str]) -> None:
    if batch.is_batch_file(command[0]):
        batch.command_line(command)


def working_folder(folder: str) -> str:
    return drives.with_letter(folder)


def spellings(name: str) -> list[str]:
    if name.lower().endswith(_STARTABLE):
        return [name]
    # PATHEXT also has such as .vbs and .py, which only a shell can start.
    suffixes = os.environ.get("PATHEXT", "").lower().split(";")
    return [*(name + x for x in [x for x in suffixes if x in _STARTABLE] or _STARTABLE), name]


def is_executable(file: str) -> bool:
    if not os.path.isfile(file):  # noqa: PTH113 - it takes any text.
        return False
    if file.lower().endswith(_STARTABLE):
        return True
    with contextlib.suppress(OSError), Path(file).open("rb") as opened:
        return opened.read(2) == b"MZ"  # A compiled program may have any name, such as a.out.
    return False


def leave_terminal() -> None:
    pass


def session_of(pid: int) -> int | None:
    return pid


def parent_of(process: psutil.Process) -> int | None:
    return None  # The id may be another's by now, and a run's descendants end with its job.


def readable(descriptors: Sequence[int], seconds: float) -> bool:
    deadline, nap = time.monotonic() + seconds, _FIRST_NAP
    try:
        while not any(_winapi.PeekNamedPipe(msvcrt.get_osfhandle(x))[0] for x in descriptors):
            if (left := deadline - time.monotonic()) <= 0:
                return False
            time.sleep(min(nap, left))  # An anonymous pipe cannot be waited for.
            nap = min(2 * nap, _LONGEST_NAP)
    except BrokenPipeError:
        pass
    return True


def open_removable(path: str | Path) -> int:
    handle = api.open_file(path, api.READ | api.WRITE, api.SHARE_ALL)
    return msvcrt.open_osfhandle(handle, os.O_APPEND | os.O_NOINHERIT)


def open_to_follow(path: Path) -> BinaryIO:
    handle = api.open_file(path, api.READ, api.SHARE_ALL)
    return os.fdopen(msvcrt.open_osfhandle(handle, os.O_RDONLY | os.O_NOINHERIT), "rb")


def try_lock(descriptor: int) -> bool:
    os.lseek(descriptor, _LOCKED_BYTE, os.SEEK_SET)
    try:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    except PermissionError:
        return False
    return True


def force_to_disk(descriptor: int) -> None:
    os.fsync(descriptor)


def written_files(process: psutil.Process) -> list[str]:
    return []  # Asking would search the handles of all processes, and can hang.


def is_being_written(path: Path, own: Sequence[psutil.Process]) -> bool:
    try:  # A reader that will not share with writers is turned away while there is one.
        api.CloseHandle(api.open_file(path, api.READ, api.SHARE_ALL & ~api.SHARE_WRITE))
    except OSError as error:
        return error.winerror == api.ERROR_SHARING_VIOLATION
    return False


def limits_file_size() -> bool:
    return False


def free_bytes(folder: Path) -> int:
    return shutil.disk_usage(folder).free
