"""Has runs done by supervisor processes, so that they and their limits outlive the study."""

import contextlib
import json
import pickle
import subprocess
import sys
import time
from collections import deque
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from simcouple import Control, LostError, SimulationError, UnavailableError, Values
from simcouple_plugins import system
from simcouple_plugins.launchers.parts import receipt as receipts
from simcouple_plugins.launchers.parts.family import end_leftovers
from simcouple_plugins.launchers.parts.idle import taken
from simcouple_plugins.launchers.parts.receipt import Receipt
from simcouple_plugins.launchers.parts.supervisor import TICK, Runner, check_cancelled

_PROGRAM = f"""
import pickle, sys
sys.path[:] = pickle.load(sys.stdin.buffer)
from {__name__}_main import serve
serve()
"""
_PATIENCE = 15.0
"""The seconds that a supervisor has for ending its run."""
_SIGNAL_GAP = 1.0


class Detachable:
    """The base of a launcher whose `Runner` works in this process, or detached from it."""

    def __init__(self, make_runner: Callable[[], Runner]) -> None:
        self._make_runner = make_runner
        self._here = make_runner()
        self._idle: deque[SupervisorProcess] = deque()

    def withdraw(self, receipt: Path) -> Values | None:
        """End a receipt's run, and return its outputs if it was already over."""
        deadline = time.monotonic() + _PATIENCE
        with Receipt(receipt) as opened:
            opened.append(b"withdrawn\n")
            while not opened.try_lock() and time.monotonic() < deadline:
                time.sleep(TICK / 5)
            outcome = opened.outcome()
        return _outputs(outcome) if outcome else None

    def clean_up(self, folders: Sequence[Path]) -> None:
        """End what a killed study left running in these folders."""
        end_leftovers(folders)

    def close(self) -> None:
        """End the helper processes. A later launch starts new ones."""
        idle = list(taken(self._idle))
        for process in idle:
            process.dismiss()
        for process in idle:
            process.end()
        self._here.close()

    def _run(self, request: Any, folder: Path, control: Control) -> Values:
        if control.receipt is None:
            return self._here.run(request, folder, control.cancelled)
        is_new = receipts.request(control.receipt)
        process = self._take()
        try:
            answer = process.ask(request, folder, control, is_new)
        except BaseException:
            process.end()
            end_leftovers([folder])
            raise
        self._idle.append(process)
        # The signal that stops the study may also have made a solver stop short, with code 0.
        if is_new and control.cancelled.is_set() and _age(control.receipt) < _SIGNAL_GAP:
            check_cancelled(control.cancelled)
        return _outputs(answer)

    def _take(self) -> "SupervisorProcess":
        for process in taken(self._idle):
            if process.is_alive():
                return process
            process.end()
        return SupervisorProcess(self._make_runner())


class SupervisorProcess:
    """Our end of a process that does one run at a time."""

    def __init__(self, runner: Runner) -> None:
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
        """Return its answer for the run of `control.receipt`, which is withdrawn if cancelled."""
        assert control.receipt
        self._send((request, str(folder), str(control.receipt), is_new))
        deadline = None
        while not system.readable([self._answers.fileno()], TICK):
            if deadline is None and control.cancelled.is_set():
                deadline = time.monotonic() + _PATIENCE
                with contextlib.suppress(OSError), Receipt(control.receipt) as receipt:
                    receipt.append(b"withdrawn\n")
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
        if not system.readable([self._answers.fileno()], _PATIENCE):
            self._child.kill()
        self._answers.close()
        self._child.wait()

    def _send(self, message: object) -> None:
        with contextlib.suppress(OSError):  # If it has died, the wait will show how.
            self._requests.write(pickle.dumps(message))
            self._requests.flush()


def _age(receipt: Path) -> float:
    try:
        return time.time() - receipt.stat().st_mtime
    except OSError:
        return 0.0


def _outputs(answer: bytes) -> Values:
    kind, content = json.loads(answer)
    if kind == "ok":
        outputs: Values = content
        return outputs
    if kind == "unavailable":
        raise UnavailableError(content)
    raise {"failed": SimulationError, "lost": LostError, "system": OSError}[kind](*content)
