"""The half of a launcher that starts processes, in the study's process or in a supervisor."""

import abc
import contextlib
from collections import deque
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Generic, TypeVar

from simcouple_plugins.launchers.supervision.family import mark_for
from simcouple_plugins.launchers.supervision.limits import Limits
from simcouple_plugins.launchers.supervision.monitor import Cancellation, Monitor
from simcouple_plugins.launchers.supervision.retry import with_retries
from simcouple_plugins.launchers.supervision.temporary import shared_by_stage, temporary_folder

Request = TypeVar("Request")
Item = TypeVar("Item")


class Runner(abc.ABC, Generic[Request]):
    """Does runs under limits. Any thread may call it, and it can be pickled until it is used."""

    def __init__(self, limits: Limits, gives_temporary: bool) -> None:
        self._limits = limits
        self._gives_temporary = gives_temporary

    def run(
        self, request: Request, folder: Path, turn: tuple[int, int], cancelled: Cancellation
    ) -> dict[str, Any]:
        """Do one run, in as many tries as `retry_if` asks for, and return its outputs."""
        mark = mark_for(folder)

        def attempt() -> dict[str, Any]:
            with (
                Monitor(self._limits, folder, cancelled) as monitor,
                temporary_folder(mark, self._gives_temporary, turn) as temporary_env,
            ):
                return self._try(request, folder, monitor, temporary_env)

        with shared_by_stage(mark, turn):
            return with_retries(attempt, self._limits, folder, cancelled)

    def close(self) -> None:
        """End the processes that it keeps between runs, if any."""

    @abc.abstractmethod
    def _try(
        self, request: Request, folder: Path, monitor: Monitor, temporary_env: Mapping[str, str]
    ) -> dict[str, Any]:
        """Start the run's processes, have the monitor wait for them, and end them."""


def drain(idle: deque[Item]) -> Iterator[Item]:
    """Take idle processes out one by one, the latest first. Several threads may do so at once."""
    with contextlib.suppress(IndexError):
        while True:
            yield idle.pop()
