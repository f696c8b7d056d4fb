"""A file that tells any later process what has become of one launch.

It grows by lines: `requested`, `started`, and then the outcome as JSON. Whoever supervises the run
holds a lock on it, which the system frees when that process dies. Any other growth, or the file's
removal, withdraws the run.
"""

import json
import os
import time
from pathlib import Path
from typing import Any, Self

from simcouple import LostError, SimulationError, UnavailableError
from simcouple_plugins import system

_STARTED = b"started\n"
_NAP = 0.02


def _requested() -> bytes:
    return b"requested %s\n" % system.this_boot()


def create_receipt(path: Path) -> bool:
    """Create the receipt for a new launch. Return False if it exists already."""
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL | system.BINARY, 0o666)
    except FileExistsError:
        return False
    try:
        os.write(descriptor, _requested())
    finally:
        os.close(descriptor)
    return True


class Receipt:
    """An open receipt. In a supervisor, it also serves as the run's `Cancellation`."""

    def __init__(self, path: str | Path) -> None:
        self._path = path
        self._descriptor = system.open_removable(path)
        self._expected: tuple[int, int] | None = None
        self.signalled = False
        """The supervising process itself was asked to end."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        os.close(self._descriptor)

    def try_lock(self) -> bool:
        """Become its only supervisor, unless another process is."""
        return system.try_lock(self._descriptor)

    def start(self, is_new: bool) -> bool:
        """Note that the run starts, unless it has been started or withdrawn before.

        A power cut may lose `started`, so an old request holds only until the next boot.
        """
        content = self._content()
        if content.count(b"\n") != 1 or not (is_new or content == _requested()):
            return False
        os.write(self._descriptor, _STARTED)
        self._expected = os.fstat(self._descriptor).st_ino, len(content + _STARTED)
        return True

    def finish(self, outcome: bytes) -> None:
        """Note how the run ended."""
        os.write(self._descriptor, outcome)

    def withdraw(self) -> None:
        """Have the run's supervisor end it."""
        os.write(self._descriptor, b"withdrawn\n")

    def outcome(self) -> bytes | None:
        """Return the line with the outcome, if a whole one was written."""
        lines = self._content().splitlines(keepends=True)
        return next((line for line in lines if _is_json(line)), None)

    def is_set(self) -> bool:
        """Tell whether the run is no longer wanted."""
        try:
            status = os.stat(self._path)  # noqa: PTH116
        except (FileNotFoundError, NotADirectoryError):
            return True
        except OSError:  # A network drive is away for a moment.
            return self.signalled
        return self.signalled or (status.st_ino, status.st_size) != self._expected

    def wait(self, timeout: float) -> bool:
        """Return within so many seconds whether the run is no longer wanted."""
        deadline = time.monotonic() + timeout
        while not self.is_set() and (left := deadline - time.monotonic()) > 0:
            time.sleep(min(left, _NAP))
        return self.is_set()

    def _content(self) -> bytes:
        os.lseek(self._descriptor, 0, os.SEEK_SET)
        return os.read(self._descriptor, os.fstat(self._descriptor).st_size)


def encode_outcome(kind: str, content: object) -> bytes:
    """Return an outcome as a line of JSON."""
    return json.dumps([kind, content]).encode() + b"\n"


def decode_outcome(line: bytes) -> dict[str, Any]:
    """Return the outputs of a run that ended well, or else raise its error."""
    kind, content = json.loads(line)
    if kind == "ok":
        outputs: dict[str, Any] = content
        return outputs
    if kind == "unavailable":
        raise UnavailableError(content)
    raise {"failed": SimulationError, "lost": LostError, "system": OSError}[kind](*content)


def _is_json(line: bytes) -> bool:
    try:
        outcome: Any = line.endswith(b"]\n") and json.loads(line)
    except ValueError:
        return False
    return bool(outcome)
