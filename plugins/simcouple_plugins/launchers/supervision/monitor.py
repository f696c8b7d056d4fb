"""Holds one try of a run to its limits."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Protocol, Self

from simcouple import LostError, SimulationError, UnavailableError
from simcouple_plugins.launchers.supervision import blame
from simcouple_plugins.launchers.supervision.activity import FolderWatcher
from simcouple_plugins.launchers.supervision.files import signature
from simcouple_plugins.launchers.supervision.gauges import (
    AwaitedFile,
    DiskGauge,
    MemoryGauge,
    StallTimer,
    SuspensionTimer,
)
from simcouple_plugins.launchers.supervision.limits import Limits
from simcouple_plugins.launchers.supervision.logs import STDERR, STDOUT, LogScanner, last_lines
from simcouple_plugins.launchers.supervision.tree import ProcessTree

TICK = 0.05
"""Seconds between checks of the limits. The end of a process is noticed at once."""

_SETTLE_SPAN = 5
"""How many seconds `wait_for` counts as, among the time limits that `SuspensionTimer` serves."""


class Cancellation(Protocol):
    """The part of `threading.Event` by which a run learns that it is no longer wanted."""

    def is_set(self) -> bool:
        """Tell whether the run is cancelled."""

    def wait(self, timeout: float) -> bool:
        """Wait for that for at most so many seconds, and tell whether it is."""


class TryAgainError(Exception):
    """A text of `retry_if` has appeared. The argument quotes it."""


class Monitor:
    """Waits for a run's processes, and raises `SimulationError` when they break a limit.

    Enter it before the run starts, and leave it once the run's processes are gone. On leaving, it
    judges what was printed, and adds the last lines to a failure's message.
    """

    def __init__(self, limits: Limits, folder: Path, cancelled: Cancellation) -> None:
        self.log_offsets: dict[str, int] = {}
        """Where this try's text begins in the files that it appends to."""
        self.exit_code: int | None = None
        """The exit code of the run's first process, once that has ended."""
        self._limits = limits
        self._folder = folder
        self._cancelled, self._disk = cancelled, DiskGauge(folder)
        self._files = (STDERR, STDOUT, *limits.logs)
        required = (text for text, _ in limits.require)
        texts = (*limits.retry_if, *limits.fail_if, *required)
        self._logs = LogScanner(folder, self._files, texts) if texts else None
        self._watcher = FolderWatcher(folder)
        self._awaited: AwaitedFile | None = None

    def until_exit(self, tree: ProcessTree, allowance: float = 0) -> None:
        """Wait until the first process exits or answers. Time limits begin after `allowance`."""
        self._until(tree, tree.exit.wait, allowance)

    def until_complete(
        self, tree: ProcessTree, file: AwaitedFile, failed: Callable[[], bool]
    ) -> None:
        """Wait until a file is complete, or the tree has failed."""
        self._awaited = file

        def done(seconds: float) -> bool:
            self._cancelled.wait(seconds)
            return failed()

        self._until(tree, done, 0)

    def _until(self, tree: ProcessTree, done: Callable[[float], bool], allowance: float) -> None:
        """Check the limits between calls of `done`, which waits for at most the given seconds."""
        limits, start = self._limits, time.monotonic() + allowance
        deadline = start + (limits.timeout or float("inf"))
        memory = MemoryGauge(limits.memory) if limits.memory else None
        stall = StallTimer(limits.stall, self._folder, self._watcher) if limits.stall else None
        timed = [gauge for gauge in (stall, self._awaited) if gauge]
        spans = [x for x in (limits.timeout, limits.stall, self._awaited and _SETTLE_SPAN) if x]
        suspension = SuspensionTimer(min(spans)) if spans else None
        while not done(min(TICK, max(deadline - time.monotonic(), 0.001), self._disk.measure())):
            now = time.monotonic()
            check_cancelled(self._cancelled)
            if suspension and (slept := suspension.since_last(tree, now, now >= deadline)):
                start, deadline = start + slept, deadline + slept
                for gauge in timed:
                    gauge.pause(slept, now)
            if self._awaited and self._awaited.is_complete(tree, self._missing_text):
                return
            if now >= deadline:
                goal = f'complete "{self._awaited.path.name}"' if self._awaited else "end"
                message = f"The run did not {goal} within {limits.timeout:g} s."
                raise SimulationError("timeout", message)
            if memory and limits.memory and (used := memory.excess(tree, now)):
                limit = f"{limits.memory / 1e6:.0f} MB"
                raise SimulationError("memory", f"The run held {used / 1e6:.0f} MB, over {limit}.")
            if (self._logs or stall or self._awaited) and self._watcher.due(now):
                self._scan_files(now)
            if stall and now >= start and stall.too_long(now):
                raise SimulationError("stall", f"The run wrote nothing for {limits.stall:g} s.")

    def _scan_files(self, now: float) -> None:
        """Read the logs for a tick at most, and raise at a text of `retry_if` or `fail_if`."""
        if self._awaited:
            self._awaited.note_change(now)
        if self._logs:
            while self._logs.search():
                if time.monotonic() > now + TICK:
                    self._watcher.look_again()
                    break
            self._raise_for_texts(self._logs)

    def _raise_for_texts(self, logs: LogScanner) -> None:
        if quoted := logs.quote(self._limits.retry_if):
            raise TryAgainError(quoted)
        if quoted := logs.quote(self._limits.fail_if):
            raise SimulationError("marker", quoted)

    def _missing_text(self) -> str | None:
        """Say which required text is not where it should be, if any."""
        for text, count in self._limits.require:
            assert self._logs
            if count is None:
                if text not in self._logs.found:
                    return f'"{text}" is required, but is not in'
            elif not self._logs.ends_with(text, count):
                lines = f"{count} lines" if count > 1 else "line"
                return f'"{text}" is required at the end, but is not in the last {lines} of'
        return None

    def __enter__(self) -> Self:
        check_cancelled(self._cancelled)
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        self._watcher.close()
        if not isinstance(error, SimulationError | None):
            return
        self._check_disk()
        if self._logs and not isinstance(error, LostError):
            while self._logs.search():
                check_cancelled(self._cancelled)
            self._raise_for_texts(self._logs)
        if error is None and (missing := self._missing_text()):
            error = SimulationError("marker", f"{missing} {', '.join(self._files)}.")
        if error:
            # A function's exception explains itself, and its traceback stays in stderr.txt.
            files = () if error.kind == "error" else self._files
            lines = last_lines(self._folder, files, self.log_offsets)
            if error.kind == "exit":
                blame.raise_if_disk_full(lines)
                blame.raise_if_machine_at_fault(self.exit_code, lines, self._folder)
            if error.kind == "exit" and not (lines or self._limits.logs):
                lines = " It printed nothing. To see the end of its report, list that under `logs`."
            raise type(error)(error.kind, error.message + lines) from None

    def _check_disk(self) -> None:
        if self._cancelled.is_set():
            return
        if self._disk.ran_out():
            cause = "the disk is full, or was during a run, whose files may be cut short"
            raise UnavailableError(f"{self._folder}: {cause}. {blame.ADVICE}")
        if (signature(f"{self._folder}/{STDERR}") or (0,))[0] > self.log_offsets.get(STDERR, 0):
            blame.raise_if_disk_full(last_lines(self._folder, [STDERR], self.log_offsets))


def check_cancelled(cancelled: Cancellation) -> None:
    """Fail the run if the study no longer wants it."""
    if cancelled.is_set():
        raise SimulationError("error", "The run was cancelled.")
