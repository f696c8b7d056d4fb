"""One process owns a study's results at a time."""

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from simcouple.errors import StudyError


class OwnedError(StudyError):
    """Another process is running the study."""


@contextmanager
def owning(folder: Path) -> Iterator[None]:
    """Hold a results folder. The system frees the lock if the process dies."""
    folder.mkdir(parents=True, exist_ok=True)
    lock, card = FileLock(folder / "owner.lock", thread_local=False), folder / "owner.txt"
    try:
        lock.acquire(blocking=False)
    except Timeout:
        owner = "another process"
        with suppress(OSError):
            owner = card.read_text(encoding="utf-8") or owner
        raise OwnedError(
            f"{folder}: this study is already running, in {owner}. "
            'Wait for it or stop it; "simcouple status" shows how far it is.'
        ) from None
    ours = f"process {os.getpid()} on {socket.gethostname()}"
    try:
        card.write_text(ours, encoding="utf-8")
        yield
    finally:
        with suppress(OSError):  # If the folder was made anew, the card there is another's.
            if card.read_text(encoding="utf-8") in (ours, ""):
                card.unlink()
        lock.release()
