"""What differs between queue systems, and how their commands are called."""

import re
import subprocess
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Literal, NamedTuple, Protocol

from simcouple_plugins import system
from simcouple_plugins.executors.queue.options import QueueOptions

State = Literal["waiting", "running", "done", "lost", "timeout", "memory"]
"""A job is `done` if its script ended by itself, and `lost` if it was ended from outside."""

_LONGEST_CALL = 120


class Entry(NamedTuple):
    """A job, as the queue lists it."""

    id: str
    name: str
    state: State
    remark: str = ""
    """The queue's own word for why it waits, or for how it ended."""

    @property
    def is_live(self) -> bool:
        """Whether it runs, or may yet."""
        return self.state in ("waiting", "running")


class Scheduler(Protocol):
    """One queue system's commands, and regular expressions for what it prints."""

    title: str
    programs: tuple[str, ...]
    """Those that show it to be installed."""
    directive: str
    """How a line of options begins in a batch script."""
    reserved: str
    """The options that would hide a job, its output or its end."""
    cores: str
    """For bash: the cores of a job that did not ask with `cores`."""
    accepted: str
    """The answer to a submission. Its group is the job's id."""
    full: str
    """The answer when the user may submit no more for now."""
    unsure: str
    """The answer when the job may have been taken after all."""
    stuck: str
    """The remarks on a waiting job that will not start without someone's help."""
    endings: Mapping[State, str]
    """What it writes into the output of a job that it ends."""
    cancel: tuple[str, ...]
    """The command that takes the ids of jobs to end."""

    def submit(self, name: str, log: Path, options: QueueOptions) -> list[str]:
        """Return the command that submits the script on its standard input."""

    def entries(self) -> Iterator[Entry]:
        """Yield the user's jobs, or raise `NoAnswerError`."""

    def environment(self) -> dict[str, str]:
        """Return the variables for its commands, and so for the jobs."""


class NoAnswerError(Exception):
    """A command of the queue system failed. That says nothing about any job."""


def call(command: list[str], env: Mapping[str, str], harmless: str | None = None) -> str:
    """Return what a command prints. It may fail only with a message that matches `harmless`."""
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    try:
        with system.spawn(command, env=env, **pipes) as child:
            try:
                printed, complaint = map(decoded, child.communicate(timeout=_LONGEST_CALL))
            finally:
                child.kill()
    except (OSError, subprocess.TimeoutExpired) as error:
        raise NoAnswerError(f"{command[0]}: {error}") from None
    if child.returncode and not (harmless and re.search(harmless, complaint + printed)):
        raise NoAnswerError(complaint.strip() or f"{command[0]} ended with {child.returncode}.")
    return printed


def decoded(printed: bytes) -> str:
    """Return a command's output as text, whatever it holds."""
    return printed.decode(errors="replace")


def flags(values: Mapping[str, object]) -> list[str]:
    """Return each flag with its value, but for those that have none."""
    return [word for flag, value in values.items() if value for word in (flag, str(value))]
