"""The temporary folder that each run has to itself."""

import contextlib
import functools
import hashlib
import os
import socket
import tempfile
from collections.abc import Collection, Iterator, Mapping

from simcouple_plugins.launchers.supervision.files import remove

VARIABLES = ("TMPDIR", "TMP", "TEMP")


def is_wanted(env: Collection[str]) -> bool:
    """Tell whether runs get one. A study whose `env` names a folder for them keeps that."""
    return not any(name.upper() in VARIABLES for name in env)


@contextlib.contextmanager
def temporary_folder(mark: str, wanted: bool, turn: tuple[int, int]) -> Iterator[dict[str, str]]:
    """Yield the variables that name the folder of the run with this mark, for one launcher.

    A stage's launchers share it, so the files that one leaves stay for the next.
    """
    folder, (number, count) = _folder_of(mark), turn
    is_inherited = number > 1 and os.access(folder, os.W_OK)
    if wanted and not is_inherited:
        folder = _make(mark)
    try:
        yield dict.fromkeys(VARIABLES, folder) if wanted else {}
    except BaseException:
        # A launcher that is tried again needs what it inherited.
        _remove(folder, keep_files=is_inherited)
        raise
    _remove(folder, keep_files=is_inherited or number < count)


@contextlib.contextmanager
def shared_by_stage(mark: str, turn: tuple[int, int]) -> Iterator[None]:
    """Wrap all tries of a launcher. The folder goes unless the stage's next launcher follows."""
    number, count = turn
    goes_on = False
    try:
        yield
        goes_on = number < count
    finally:
        if number > 1 and not goes_on:
            _remove(_folder_of(mark))


def holds_files(variables: Mapping[str, str]) -> bool:
    """Tell whether anything is left in the folder that `temporary_folder` gave."""
    with contextlib.suppress(KeyError, OSError):
        return bool(os.listdir(variables["TMPDIR"]))  # noqa: PTH208
    return False


def remove_leftovers(marks: Collection[str]) -> None:
    """Remove the folders of runs whose supervisors were killed."""
    for mark in marks:
        _remove(_folder_of(mark))


def _folder_of(mark: str) -> str:
    """Name it after its run, so that any process can find it.

    The name is short: MPI and multiprocessing put sockets there, whose paths may have 104 bytes.
    """
    name = hashlib.blake2b(_host() + os.fsencode(mark), digest_size=6).hexdigest()
    return f"{tempfile.gettempdir()}{os.sep}sc{name}"


@functools.cache
def _host() -> bytes:
    return os.fsencode(socket.gethostname())  # Several machines may share one scratch disk.


def _make(mark: str) -> str:
    folder = _folder_of(mark)
    for _ in range(2):
        try:
            os.mkdir(folder, 0o700)  # noqa: PTH102 - each run does this, and a Path costs as much.
            return folder
        except FileExistsError:
            _remove(folder)
    return tempfile.mkdtemp(prefix="sc")  # The name is another user's.


def _remove(folder: str, *, keep_files: bool = False) -> None:
    try:
        os.rmdir(folder)  # noqa: PTH106
    except (FileNotFoundError, NotADirectoryError):
        return
    except OSError:
        if not keep_files:
            with contextlib.suppress(OSError):
                remove(folder)
