"""The study's end of a supervisor: a process that lets a run and its limits outlive the study."""

import contextlib
import pickle
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

from simcouple import Control, LostError, UnavailableError
from simcouple_plugins import system
from simcouple_plugins.launchers.supervision.monitor import TICK
from simcouple_plugins.launchers.supervision.receipt import Receipt
from simcouple_plugins.launchers.supervision.runner import Runner

_PROGRAM = f"""
import pickle, sys
sys.path[:] = pickle.load(sys.stdin.buffer)
from {__name__}_main import serve
serve()
"""
PATIENCE = 15.0
"""The seconds that a supervisor has for ending its run."""


class Supervisor:
    """Starts `supervisor_main`, and has it do one run at a time."""

    def __init__(self, runner: Runner[Any]) -> None:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        root = Path(sys.executable).anchor  # It must hold no folder that a user may want to remove.
        self._child = system.spawn([sys.executable, "-P", "-c", _PROGRAM], cwd=root, **pipes)
        assert self._child.stdin and self._child.stdout
        self._requests, self._answers = self._child.stdin, self._child.stdout
        self._send([str(Path(folder).absolute()) for folder in sys.path])
        self._send(runner)

    def is_alive(self) -> bool:
        """Tell whether it still runs."""
        return self._child.poll() is None

    def ask(self, request: Any, folder: Path, control: Control, is_new: bool) -> bytes:
        """Return the outcome of the run of `control.receipt`, and withdraw it if cancelled."""
        assert control.receipt
        self._send((request, str(folder), control.turn, str(control.receipt), is_new))
        deadline = None
        while not system.readable([self._answers.fileno()], TICK):
            if deadline is None and control.cancelled.is_set():
                deadline = time.monotonic() + PATIENCE
                with contextlib.suppress(OSError), Receipt(control.receipt) as receipt:
                    receipt.withdraw()
            if deadline and time.monotonic() > deadline:
                self._child.kill()
        if (answer := self._answers.readline()).endswith(b"\n"):
            return answer
        ending = f"The process that supervised the run {system.describe_exit(self._child.wait())}."
        if self._child.returncode > 0:
            raise UnavailableError(f"{ending} No design is blamed. Run the study again.")
        raise LostError("error", ending)

    def dismiss(self) -> None:
        """Tell it that no more runs will come."""
        with contextlib.suppress(OSError):
            self._requests.close()

    def end(self) -> None:
        """Dismiss it, and wait until it has gone."""
        self.dismiss()
        if not system.readable([self._answers.fileno()], PATIENCE):
            self._child.kill()
        self._answers.close()
        self._child.wait()

    def _send(self, message: object) -> None:
        with contextlib.suppress(OSError):  # If it has died, the wait will show how.
            self._requests.write(pickle.dumps(message))
            self._requests.flush()
