"""One process owns a study's results at a time."""

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from simcouple.errors import StudyError

_LOCK, _CARD = "owner.lock", "owner.txt"
_BRIEFLY = 1.0  # Whoever only looks for the owner, or stores a note, holds the lock for less.


class OwnedError(StudyError):
    """Another process is running the study."""


@contextmanager
def owning(folder: Path) -> Iterator[None]:
    """Hold a results folder. The system frees the lock if the process dies."""
    folder.mkdir(parents=True, exist_ok=True)
    lock, card = FileLock(folder / _LOCK, thread_local=False), folder / _CARD
    try:
        lock.acquire(timeout=_BRIEFLY)
    except Timeout:
        raise OwnedError(
            f"{folder}: this study is already running, in {owner_of(folder) or 'another process'}. "
            '"simcouple status" shows how far it is, and "simcouple stop" stops it.'
        ) from None
    ours = this_process()
    try:
        card.write_text(ours, encoding="utf-8")
        yield
    finally:
        with suppress(OSError):  # If the folder was made anew, the card there is another's.
            if card.read_text(encoding="utf-8") in (ours, ""):
                card.unlink()
        lock.release()


def this_process() -> str:
    """Return how others know this process while it is the owner."""
    return f"process {os.getpid()} on {socket.gethostname()}"


def owner_of(folder: Path) -> str | None:
    """Name the process that owns a results folder, if any does."""
    try:
        owner = (folder / _CARD).read_text(encoding="utf-8", errors="replace")
    except OSError:
        return None
    # A killed owner leaves its card, so the lock decides, unless the folder is not ours to lock.
    with suppress(Timeout, OSError), FileLock(folder / _LOCK).acquire(timeout=0.02):
        return None
    return owner or None


def is_abandoned(folder: Path) -> bool:
    """Tell whether the latest owner was killed, and so left the file that names it."""
    with suppress(Timeout, OSError):
        if (folder / _CARD).exists():
            with FileLock(folder / _LOCK).acquire(timeout=0.02):
                return (folder / _CARD).exists()
    return False
