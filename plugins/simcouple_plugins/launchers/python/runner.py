"""One call of a function, in whichever process supervises it."""

from collections import deque
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from simcouple_plugins import system
from simcouple_plugins.launchers.python.worker import Worker
from simcouple_plugins.launchers.supervision.files import signature
from simcouple_plugins.launchers.supervision.limits import Limits
from simcouple_plugins.launchers.supervision.monitor import Monitor
from simcouple_plugins.launchers.supervision.runner import Runner, drain
from simcouple_plugins.launchers.supervision.temporary import holds_files


class Request(NamedTuple):
    """What one call is given."""

    values: dict[str, Any]
    env: system.Environment


class FunctionRunner(Runner[Request]):
    """Calls the function, and keeps the workers that have loaded it for later calls."""

    def __init__(
        self, limits: Limits, gives_temporary: bool, source: object, modules: Sequence[str]
    ) -> None:
        super().__init__(limits, gives_temporary)
        self._source, self._modules = source, modules
        self._idle: deque[tuple[object, Worker]] = deque()

    def close(self) -> None:
        """End the workers."""
        for _, worker in drain(self._idle):
            worker.end()

    def _try(
        self, request: Request, folder: Path, monitor: Monitor, temporary_env: Mapping[str, str]
    ) -> dict[str, Any]:
        # A worker reads its environment and its modules once, so a change needs a new one.
        state = request.env, list(map(signature, self._modules))
        worker = self._take(state) or self._start(request.env, folder, monitor)
        try:
            return worker.call(request.values, folder, monitor, temporary_env)
        finally:
            # One that left processes or temporary files goes too: its model may count on them.
            if worker.is_idle and not holds_files(temporary_env):
                self._idle.append((state, worker))
            else:
                worker.end()

    def _take(self, state: object) -> Worker | None:
        for loaded_in, worker in drain(self._idle):
            if loaded_in == state and worker.is_alive():
                return worker
            worker.end()
        return None

    def _start(self, env: system.Environment, folder: Path, monitor: Monitor) -> Worker:
        worker = Worker(env)
        try:
            worker.load(self._source, folder, monitor)
        except BaseException:
            worker.end()
            raise
        return worker
