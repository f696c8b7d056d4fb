"""One run of a command, in whichever process supervises it."""

import contextlib
import errno
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from simcouple import SimulationError, UnavailableError
from simcouple_plugins import system
from simcouple_plugins.launchers.supervision.blame import ADVICE, failure_of_exit, is_made_by_run
from simcouple_plugins.launchers.supervision.family import mark_for
from simcouple_plugins.launchers.supervision.gauges import AwaitedFile
from simcouple_plugins.launchers.supervision.limits import Limits
from simcouple_plugins.launchers.supervision.logs import STDERR, STDOUT
from simcouple_plugins.launchers.supervision.monitor import Monitor
from simcouple_plugins.launchers.supervision.runner import Runner
from simcouple_plugins.launchers.supervision.tree import ProcessTree

_APPEND = os.O_WRONLY | os.O_CREAT | os.O_APPEND


class Request(NamedTuple):
    """A launcher's templates, filled in for one run."""

    command: list[str]
    env: system.Environment
    stdin: str | None
    wait_for: str | None


class CommandRunner(Runner[Request]):
    """Runs commands, and leaves no process behind."""

    def __init__(
        self, limits: Limits, gives_temporary: bool, exit_codes: tuple[int, ...], settle: float
    ) -> None:
        super().__init__(limits, gives_temporary)
        self._exit_codes, self._settle = exit_codes, settle

    def _try(
        self, request: Request, folder: Path, monitor: Monitor, temporary_env: Mapping[str, str]
    ) -> dict[str, Any]:
        file = AwaitedFile(folder / request.wait_for, self._settle) if request.wait_for else None
        accepted = (None, *self._exit_codes)
        env = request.env | system.encode_environment(temporary_env)
        tree = _start(request._replace(env=env), folder, monitor)
        try:
            if file:
                monitor.until_complete(tree, file, lambda: tree.exit.code() not in accepted)
            else:
                monitor.until_exit(tree)
            monitor.exit_code = code = tree.exit.code()
        finally:
            tree.end()
        if code is not None and code not in accepted:
            ending = f"{Path(request.command[0]).name} {system.describe_exit(code)}."
            raise failure_of_exit(code, ending)
        return {}


def _start(request: Request, folder: Path, monitor: Monitor) -> ProcessTree:
    place = mark_for(folder)
    with contextlib.ExitStack() as opened:
        streams = {"stdin": _open_stdin(folder, request.stdin)}
        opened.callback(os.close, streams["stdin"])
        for stream, name in (("stdout", STDOUT), ("stderr", STDERR)):
            streams[stream] = os.open(f"{place}{os.sep}{name}", _APPEND, 0o666)
            opened.callback(os.close, streams[stream])
            monitor.log_offsets[name] = os.lseek(streams[stream], 0, os.SEEK_END)
        try:
            return ProcessTree(request.command, place, request.env, cwd=place, **streams)
        except (OSError, ValueError) as error:
            raise _cannot_start(request.command[0], error, folder) from None


def _open_stdin(folder: Path, name: str | None) -> int:
    try:
        return os.open(folder / name if name else os.devnull, os.O_RDONLY)
    except FileNotFoundError:
        advice = "List it under the input's `files` or `copy`."
        raise SimulationError("input", f'stdin: the run has no file "{name}". {advice}') from None


def _cannot_start(program: str, error: OSError | ValueError, folder: Path) -> Exception:
    start, own = f'"{program}" could not be started:', is_made_by_run(program, folder)
    if isinstance(error, ValueError):
        return SimulationError("error", f"{start} {error}.")
    miswritten = error.errno in (errno.ENOEXEC, errno.E2BIG)
    if error.errno == errno.ENOEXEC:
        cause = "it is no program for this machine. A script needs a first line like #!/bin/sh"
    elif getattr(error, "winerror", None):  # Its `errno` is only a rough match.
        cause = str(error.strerror).rstrip(".")
    elif error.errno == errno.ENOENT and Path(program).is_file():
        cause = "its interpreter was not found. Check its #! line, and save it with LF line ends"
        with Path(program).open("rb") as script:
            miswritten = script.readline(4096).endswith(b"\r\n")
    else:
        cause = str(error.strerror)
    if own or miswritten:
        return SimulationError("error", f"{start} {cause}.")
    return UnavailableError(f"{start} {cause}. {ADVICE}")
