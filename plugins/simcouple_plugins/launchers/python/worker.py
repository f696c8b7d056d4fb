"""The runner's end of a Python worker, whose program is `worker_main`."""

import contextlib
import os
import pickle
import subprocess
import sys
import time
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from simcouple import SimulationError, UnavailableError
from simcouple_plugins import system
from simcouple_plugins.launchers.supervision.blame import failure_of_exit
from simcouple_plugins.launchers.supervision.family import GRACE, MARK, mark_for
from simcouple_plugins.launchers.supervision.monitor import Monitor
from simcouple_plugins.launchers.supervision.tree import ProcessTree

LOAD_ALLOWANCE = 60.0
"""The seconds beyond `timeout` and `stall` that a new worker has for importing the model."""

# Unbuffered, so that prints are there after a crash and count against `stall`; and with the
# program's own folder off the path, where our modules would hide the model's.
_COMMAND = ("-u", "-P", "-X", "faulthandler", str(Path(__file__).with_name("worker_main.py")))


class Worker:
    """A process that loads the function once, and then calls it for one run at a time."""

    def __init__(self, env: system.Environment) -> None:
        self.is_idle = False
        """It has answered its last request, and left no other process."""
        self._name = f"python worker {uuid.uuid4()}"
        self._tree = ProcessTree(
            [sys.executable, *_COMMAND],
            self._name,
            env,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        assert self._tree.child.stdin and self._tree.child.stdout
        self._requests, self._answers = self._tree.child.stdin, self._tree.child.stdout

    def is_alive(self) -> bool:
        """Tell whether it still runs."""
        return self._tree.exit.code() is None

    def load(self, source: object, folder: Path, monitor: Monitor) -> None:
        """Have it import the function. What that starts, such as a pool, serves every call."""
        self._ask(source, folder, monitor, {}, LOAD_ALLOWANCE)
        self._tree.keep_members()

    def call(
        self, values: object, folder: Path, monitor: Monitor, env: Mapping[str, str]
    ) -> dict[str, Any]:
        """Have it call the function in a run's folder and `env`, and return the outputs."""
        outputs: dict[str, Any] = self._ask(values, folder, monitor, env, 0)
        return outputs

    def end(self) -> None:
        """End it with all that it started. An idle one may first run its exit handlers."""
        with contextlib.suppress(OSError):
            self._requests.close()
        if self.is_idle:
            self._tree.exit.wait(GRACE)
        self.is_idle = False
        self._tree.end()
        self._answers.close()

    def _ask(
        self,
        content: object,
        folder: Path,
        monitor: Monitor,
        env: Mapping[str, str],
        allowance: float,
    ) -> Any:
        mark = mark_for(folder)
        self.is_idle = False
        self._tree.marks.intersection_update({self._name})
        self._tree.marks.add(mark)
        request = system.working_folder(mark), {"PWD": mark, MARK: mark, **env}, content
        with contextlib.suppress(OSError):  # If it has died, the wait will show how.
            self._requests.write(pickle.dumps(request))
            self._requests.flush()
        monitor.until_exit(self._tree, allowance)
        kind, answer = self._receive()
        self.is_idle = self._tree.is_alone()
        if kind == "ok":
            return answer
        if kind == "system":
            raise OSError(answer, os.strerror(answer), mark)
        raise UnavailableError(answer) if kind == "unavailable" else SimulationError(kind, answer)

    def _receive(self) -> Any:
        if system.readable([self._answers.fileno()], 0):
            with contextlib.suppress(EOFError, pickle.UnpicklingError):
                return pickle.load(self._answers)
        # The pipe closes a moment before the exit code is there.
        deadline = time.monotonic() + GRACE
        while (code := self._tree.exit.code()) is None and time.monotonic() < deadline:
            time.sleep(0.001)
        ending = "closed its pipe" if code is None else system.describe_exit(code)
        raise failure_of_exit(code, f"The Python worker {ending}.")
