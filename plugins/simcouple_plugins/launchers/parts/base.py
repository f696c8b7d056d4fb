"""What both launchers do alike: hand a run to a supervisor, and end what a dead study left."""

import time
from collections import deque
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Generic

from simcouple import Control, Values
from simcouple_plugins.launchers.supervision.family import end_leftovers
from simcouple_plugins.launchers.supervision.monitor import TICK, check_cancelled
from simcouple_plugins.launchers.supervision.receipt import Receipt, create_receipt, decode_outcome
from simcouple_plugins.launchers.supervision.runner import Request, Runner, drain
from simcouple_plugins.launchers.supervision.supervisor import PATIENCE, Supervisor

_SIGNAL_GAP = 1.0
"""The seconds by which a signal may reach a solver before it reaches the study."""


class SupervisedLauncher(Generic[Request]):
    """A launcher whose `Runner` works in a supervisor, or in this process if it has no receipt."""

    def __init__(self, make_runner: Callable[[], Runner[Request]]) -> None:
        self._make_runner = make_runner
        self._local_runner = make_runner()
        self._idle: deque[Supervisor] = deque()

    def withdraw(self, receipt: Path) -> Values | None:
        """End a receipt's run, and return its outputs if it was already over."""
        deadline = time.monotonic() + PATIENCE
        with Receipt(receipt) as opened:
            opened.withdraw()
            while not opened.try_lock() and time.monotonic() < deadline:
                time.sleep(TICK / 5)
            outcome = opened.outcome()
        return decode_outcome(outcome) if outcome else None

    def clean_up(self, folders: Sequence[Path]) -> None:
        """End what a killed study left running in these folders."""
        end_leftovers(folders)

    def close(self) -> None:
        """End the idle processes. A later launch starts new ones."""
        idle = list(drain(self._idle))
        for supervisor in idle:
            supervisor.dismiss()
        for supervisor in idle:
            supervisor.end()
        self._local_runner.close()

    def _run(self, request: Request, folder: Path, control: Control) -> Values:
        if control.receipt is None:
            return self._local_runner.run(request, folder, control.turn, control.cancelled)
        is_new = create_receipt(control.receipt)
        supervisor = self._take()
        try:
            answer = supervisor.ask(request, folder, control, is_new)
        except BaseException:
            supervisor.end()
            end_leftovers([folder])
            raise
        self._idle.append(supervisor)
        # The signal that stops the study may also have made a solver stop short, with code 0.
        if is_new and control.cancelled.is_set() and _age(control.receipt) < _SIGNAL_GAP:
            check_cancelled(control.cancelled)
        return decode_outcome(answer)

    def _take(self) -> Supervisor:
        for supervisor in drain(self._idle):
            if supervisor.is_alive():
                return supervisor
            supervisor.end()
        return Supervisor(self._make_runner())


def _age(receipt: Path) -> float:
    try:
        return time.time() - receipt.stat().st_mtime
    except OSError:
        return 0.0
