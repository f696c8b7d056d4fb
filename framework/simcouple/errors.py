"""What can go wrong, by who has to act on it."""

import difflib
import errno
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

FailureKind = Literal["input", "exit", "timeout", "memory", "stall", "marker", "output", "error"]

EXHAUSTED = (errno.ENOSPC, errno.EDQUOT, errno.ENOMEM, errno.EAGAIN, errno.EMFILE, errno.ENFILE)
"""The system's errors that say that a resource has run out, which is no design's fault."""


class StudyError(ValueError):
    """The study or the call is wrong. Each argument is one fault: where, what, and what to do.

    A plugin starts each fault with the key of its option, as in `files: no such file`, and the
    loader puts the study's file and section before that.
    """

    def __str__(self) -> str:
        return "\n".join(self.args)


class SimulationError(Exception):
    """One simulation failed. That is a result, and the study goes on."""

    def __init__(self, kind: FailureKind, message: str) -> None:
        super().__init__(kind, message)
        self.kind = kind
        self.message = message

    def __str__(self) -> str:
        return self.message


class LostError(SimulationError):
    """A run was ended from outside, as by a signal or a reboot.

    Its stage is run again. Only a design to which that happens twice in a row is given the failure.
    If an executor raises it, as for a job that was preempted, no design is ever blamed.
    """


class UnavailableError(Exception):
    """The machine cannot simulate now, through no design's fault: a full disk, no licence.

    The study stops, and the designs in flight are run again when it is resumed.
    """


class HangUp(KeyboardInterrupt):
    """The terminal was closed. That is no wish to end the jobs in a queue."""


def suggest(name: str, known: Iterable[str]) -> str:
    """Return a sentence, with its leading blank, that names the nearest of the known names."""
    by_lower_case = {other.lower(): other for other in sorted(known)}
    if close := difflib.get_close_matches(name[:100].lower(), by_lower_case, n=1):
        return f' Did you mean "{by_lower_case[close[0]]}"?'
    if 0 < len(by_lower_case) <= 12:
        names = (x if len(x) <= 200 else f"{x[:60]}..." for x in by_lower_case.values())
        return f" Known here: {', '.join(names)}."
    return ""


def describe(error: BaseException) -> str:
    """Return an unexpected error in one line, with the place where it was raised."""
    frames = traceback.extract_tb(error.__traceback__)
    place = (
        f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})"
        if frames and not isinstance(error, SyntaxError)
        else ""
    )
    return f"{type(error).__name__}: {error}{place}"


def cannot_use(error: OSError) -> str:
    """Return which file the system refused, and why."""
    return f'cannot use "{error.filename!s:.200}": {error.strerror}'


@contextmanager
def blaming(plugin: str) -> Iterator[None]:
    """Turn a plugin's crash into a `StudyError` that names it."""
    try:
        yield
    except (StudyError, UnavailableError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.filename:
            raise StudyError(f"{plugin} {cannot_use(error)}.") from error
        raise StudyError(f"{plugin} failed: {describe(error)}.") from error
