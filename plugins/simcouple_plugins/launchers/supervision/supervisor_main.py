"""The program of a supervisor process, which sees a run to its end even if the study dies.

Standard input brings a pickled `Runner`, and then a request for each run. Each is answered with a
line of JSON: a kind and its content. It imports little, so that it starts quickly.
"""

import contextlib
import pickle
import sys
import time
from pathlib import Path
from typing import Any

from simcouple import LostError, SimulationError, UnavailableError
from simcouple_plugins import system
from simcouple_plugins.launchers.supervision.family import end_leftovers
from simcouple_plugins.launchers.supervision.monitor import TICK
from simcouple_plugins.launchers.supervision.receipt import Receipt, encode_outcome
from simcouple_plugins.launchers.supervision.runner import Runner

# In a shutdown, a simulator may get its signal, and fail, a moment before we get ours.
_SIGNAL_GAP = 2.0


def serve() -> None:
    """Answer requests until the study closes the pipe, or dies."""
    current: list[Receipt] = []

    def on_signal() -> None:
        if not current:
            sys.exit()
        current[0].signalled = True

    system.on_request_to_end(on_signal)
    with contextlib.suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        runner: Runner[Any] = pickle.load(sys.stdin.buffer)
        with contextlib.closing(runner):
            while not (current and current.pop().signalled):
                request, folder, turn, path, is_new = pickle.load(sys.stdin.buffer)
                try:
                    with Receipt(path) as receipt:
                        current.append(receipt)
                        answer = _run_or_adopt(runner, request, Path(folder), turn, receipt, is_new)
                except FileNotFoundError:
                    answer = _lost("Its folder was removed.")
                except OSError as error:
                    answer = encode_outcome("system", [error.errno, error.strerror, error.filename])
                sys.stdout.buffer.write(answer)
                sys.stdout.buffer.flush()


def _run_or_adopt(
    runner: Runner[Any],
    request: Any,
    folder: Path,
    turn: tuple[int, int],
    receipt: Receipt,
    is_new: bool,
) -> bytes:
    """Do the run of a receipt, or wait for the supervisor that does, and return its outcome."""
    while not receipt.try_lock():
        if receipt.signalled or _is_orphaned():
            return _lost("The run was ended from outside.")
        time.sleep(TICK)
    if not receipt.start(is_new):
        if outcome := receipt.outcome():
            return outcome
        end_leftovers([folder])
        return _lost("The run was ended before it left an outcome.")
    try:
        outcome = encode_outcome("ok", runner.run(request, folder, turn, receipt))
    except LostError as error:
        return encode_outcome("lost", [error.kind, error.message])
    except SimulationError as error:
        outcome = encode_outcome("failed", [error.kind, error.message])
        if _is_orphaned():
            receipt.wait(_SIGNAL_GAP)
    except UnavailableError as error:
        return encode_outcome("unavailable", str(error))
    if _is_orphaned():
        _flush(folder)
    if receipt.is_set() and (receipt.signalled or not outcome.startswith(b'["ok"')):
        return _lost("The run was ended from outside.")
    receipt.finish(outcome)
    return outcome


def _is_orphaned() -> bool:
    """Tell whether the study has died. It sends nothing during a run, so input means EOF."""
    return system.readable([sys.stdin.fileno()], 0)


def _flush(folder: Path) -> None:
    """Force a run's files to disk, so that its outcome never outlasts them in a power cut."""
    for file in folder.rglob("*"):
        with contextlib.suppress(OSError):
            if file.is_file() and not file.is_symlink():
                with file.open("rb+") as opened:
                    system.force_to_disk(opened.fileno())


def _lost(message: str) -> bytes:
    return encode_outcome("lost", ["error", message])
