"""One call of a function, in whichever process supervises it."""

from collections import deque
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from simcouple_plugins import system
from simcouple_plugins.launchers.parts.family import mark_for
from simcouple_plugins.launchers.parts.idle import taken
from simcouple_plugins.launchers.parts.logs import signature
from simcouple_plugins.launchers.parts.retry import with_retries
from simcouple_plugins.launchers.parts.supervisor import Cancellation, Supervisor
from simcouple_plugins.launchers.parts.temporary import handing_on, holds_files, temporary_folder
from simcouple_plugins.launchers.python.worker import Worker

if TYPE_CHECKING:
    from simcouple_plugins.launchers.parts.limits import Limits


class Request(NamedTuple):
    """What one call is given."""

    values: dict[str, Any]
    env: system.Environment
    turn: tuple[int, int]


class FunctionRunner:
    """Keeps workers that have loaded the function. Any thread may call it."""

    def __init__(
        self, limits: "Limits", source: object, modules: Sequence[str], gives_temporary: bool
    ) -> None:
        self._gives_temporary = gives_temporary
        self._limits, self._source, self._modules = limits, source, modules
        self._idle: deque[tuple[object, Worker]] = deque()

    def run(self, request: Request, folder: Path, cancelled: Cancellation) -> dict[str, Any]:
        """Call the function, and return its outputs."""
        with handing_on(mark_for(folder), request.turn):
            return with_retries(
                lambda: self._try(request, folder, cancelled), self._limits, folder, cancelled
            )

    def close(self) -> None:
        """End the workers."""
        for _, worker in taken(self._idle):
            worker.end()

    def _try(self, request: Request, folder: Path, cancelled: Cancellation) -> dict[str, Any]:
        # A worker reads its variables and its modules once, so it serves only while they stay.
        state = request.env, list(map(signature, self._modules))
        with (
            Supervisor(self._limits, folder, cancelled) as supervisor,
            temporary_folder(mark_for(folder), self._gives_temporary, request.turn) as added,
        ):
            worker = self._take(state) or self._start(request.env, folder, supervisor)
            try:
                outputs = worker.call(request.values, folder, supervisor, added)
            finally:
                # One that left processes or temporary files goes too: its model may count on them.
                if worker.is_idle and not holds_files(added):
                    self._idle.append((state, worker))
                else:
                    worker.end()
        return outputs

    def _take(self, state: object) -> Worker | None:
        for loaded_in, worker in taken(self._idle):
            if loaded_in == state and worker.is_alive():
                return worker
            worker.end()
        return None

    def _start(self, env: system.Environment, folder: Path, supervisor: Supervisor) -> Worker:
        worker = Worker(env)
        try:
            worker.load(self._source, folder, supervisor)
        except BaseException:
            worker.end()
            raise
        return worker
