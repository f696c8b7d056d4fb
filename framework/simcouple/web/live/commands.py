"""Starts `run` and `add` as processes of their own, which outlive the server."""

import functools
import os
import shlex
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from simcouple.files.encodings import decoder
from simcouple.store.database import explaining
from simcouple.store.store import Store

_LOG = "commands.log"
_MOST_BYTES = 4000
# Windows has these flags in place of a new session. Each system ignores the other's. The plugins'
# `system.spawn` sets the same, but the core imports no plugin.
_APART = sum(getattr(subprocess, f"CREATE_{x}", 0) for x in ("NEW_PROCESS_GROUP", "NO_WINDOW"))
_OUT_OF_JOB: int = getattr(subprocess, "CREATE_BREAKAWAY_FROM_JOB", 0)


@dataclass(frozen=True)
class _Command:
    name: str
    process: "subprocess.Popen[bytes]"
    started: float
    offset: int
    """Where in the log its words begin."""
    last_run: int
    """The highest id of a run when it started."""

    @property
    def clock_time(self) -> str:
        return time.strftime("%H:%M", time.localtime(self.started))


class Commands:
    """Those that the page has started on one study. They print into a log among its results."""

    def __init__(self, results: Path) -> None:
        self._log = results / _LOG
        self._latest: _Command | None = None

    @property
    def at_work(self) -> bool:
        """Whether the latest has yet to end."""
        return bool(self._latest and self._latest.process.returncode is None)

    def start(self, command: str, study: str, *options: str) -> None:
        """Start a command, and return at once."""
        arguments, last_run = [command, *options, "--", study], self._last_run()
        with explaining(self._log.parent):
            self._log.parent.mkdir(exist_ok=True)
            with self._log.open("ab", buffering=0) as log:
                log.write(os.fsencode(f"\n$ simcouple {shlex.join(arguments)}\n"))
                offset, started = log.tell(), time.time()
                # With -P, no file beside the study is mistaken for a module.
                program = [sys.executable, "-P", "-m", "simcouple", *arguments]
                process = _detached(program, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        threading.Thread(target=process.wait, daemon=True).start()
        self._latest = _Command(command, process, started, offset, last_run)

    def complaint(self, since: float) -> str:
        """Return the last words of the latest, if it was started after this time and has failed."""
        latest = self._latest
        if not latest or latest.started < since or not (code := latest.process.returncode):
            return ""
        words = ""
        with suppress(OSError), self._log.open("rb") as log:
            offset = log.seek(max(latest.offset, log.seek(0, os.SEEK_END) - _MOST_BYTES))
            words = f"[… {_LOG} has more …]\n" if offset > latest.offset else ""
            words += decoder(None)(log.read(_MOST_BYTES), True)
        ending = f'At {latest.clock_time}, "simcouple {latest.name}" ended with the code {code}.'
        return f"{ending}\n{words}".strip()

    def idle_start(self) -> str:
        """Say so if the latest was a `run` that ended well, but made no new run."""
        latest = self._latest
        if not latest or (latest.name, latest.process.returncode) != ("run", 0):
            return ""
        if latest.last_run != self._last_run():
            return ""
        return f"At {latest.clock_time}, the study was started and ended without a new design."

    def _last_run(self) -> int:
        with Store.viewed(self._log.parent) as store:
            return store.last_id()


@functools.cache
def commands_of(results: Path | None) -> Commands:
    """Return a study's commands: the same ones, however often its file is read anew."""
    assert results  # A study file always has a results folder.
    return Commands(results)


def _detached(program: list[str], **streams: Any) -> subprocess.Popen[bytes]:
    """Start a process that neither this terminal's Ctrl-C nor its closing reaches."""
    streams["start_new_session"] = True
    with suppress(PermissionError):  # Not every job of Windows may be left.
        return subprocess.Popen(program, creationflags=_APART | _OUT_OF_JOB, **streams)
    return subprocess.Popen(program, creationflags=_APART, **streams)
