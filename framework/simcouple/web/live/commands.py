"""Starts `run` and `add` as processes of their own, which outlive the server."""

import functools
import os
import shlex
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from simcouple.files.encodings import decoder
from simcouple.store.database import explaining

LOG = "commands.log"

_MOST_BYTES = 4000


class Commands:
    """Those that the page has started on one study. They print into a log among its results."""

    def __init__(self, results: Path) -> None:
        self._log = results / LOG
        self._latest: tuple[subprocess.Popen[bytes], int] | None = None
        """The process, and where in the log its words begin."""

    @property
    def at_work(self) -> bool:
        """Whether the latest has yet to end."""
        return bool(self._latest and self._latest[0].returncode is None)

    def start(self, command: str, study: str, *options: str) -> None:
        """Start a command, and return at once."""
        arguments = [command, *options, "--", study]
        with explaining(self._log.parent):
            self._log.parent.mkdir(exist_ok=True)
            with self._log.open("ab", buffering=0) as log:
                log.write(os.fsencode(f"\n$ simcouple {shlex.join(arguments)}\n"))
                start = log.tell()
                # With -P, no file beside the study is mistaken for a module.
                program = [sys.executable, "-P", "-m", "simcouple", *arguments]
                process = _detached(program, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        threading.Thread(target=process.wait, daemon=True).start()
        self._latest = process, start

    def complaint(self) -> str:
        """Return the last words of the latest, if it has failed."""
        if not self._latest or not (code := self._latest[0].returncode):
            return ""
        if code < 0 or code == 130:  # It was killed or interrupted, as the study's state shows.
            return ""
        with suppress(OSError), self._log.open("rb") as log:
            start = log.seek(max(self._latest[1], log.seek(0, os.SEEK_END) - _MOST_BYTES))
            words = decoder(None)(log.read(_MOST_BYTES), True).strip()
            return words if start == self._latest[1] else f"[… {LOG} has the rest …]\n{words}"
        return f"It ended with the exit code {code}."

    def forget(self) -> None:
        """Drop a complaint, for the study has been started in another way since."""
        if not self.at_work:
            self._latest = None


@functools.cache
def commands_of(results: Path | None) -> Commands:
    """Return a study's commands: the same ones, however often its file is read anew."""
    assert results  # A study file always has a results folder.
    return Commands(results)


def _detached(program: list[str], **streams: Any) -> subprocess.Popen[bytes]:
    """Start a process that neither this terminal's Ctrl-C nor its closing reaches."""
    if sys.platform == "win32":
        flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
        with suppress(PermissionError):  # Not every job may be left.
            leaving = flags | subprocess.CREATE_BREAKAWAY_FROM_JOB
            return subprocess.Popen(program, creationflags=leaving, **streams)
        return subprocess.Popen(program, creationflags=flags, **streams)
    return subprocess.Popen(program, start_new_session=True, **streams)
