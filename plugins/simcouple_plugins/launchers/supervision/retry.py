"""Trying a run again when the machine was at fault, in a folder as it was before."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from simcouple import UnavailableError
from simcouple_plugins.launchers.supervision.files import remove, signature, signatures_below
from simcouple_plugins.launchers.supervision.limits import Limits
from simcouple_plugins.launchers.supervision.logs import STDERR, STDOUT
from simcouple_plugins.launchers.supervision.monitor import (
    Cancellation,
    TryAgainError,
    check_cancelled,
)

LONGEST_WAIT = 600.0
_KEPT_BYTES = 2**25

Result = TypeVar("Result")


def with_retries(
    attempt: Callable[[], Result], limits: Limits, folder: Path, cancelled: Cancellation
) -> Result:
    """Call `attempt` until no text of `retry_if` appears, or the tries are used up."""
    if not limits.retry_if:
        return attempt()
    before = _Snapshot(folder)
    wait, tries = limits.retry_wait, 0
    while True:
        try:
            return attempt()
        except TryAgainError as error:
            tries += 1
            if tries > limits.retry_limit:
                raise UnavailableError(
                    f"The simulator could not run in {tries} {'try' if tries == 1 else 'tries'}. "
                    f"Run the study again later, or raise retry_limit.\n{error}"
                ) from None
        cancelled.wait(wait)
        check_cancelled(cancelled)
        wait = max(wait, min(2 * wait, LONGEST_WAIT))
        before.restore()


class _Snapshot:
    """A folder's listing, and the content of as many of its files as memory can spare."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._listing = signatures_below(folder)
        self._links = {path: path.readlink() for path in self._listing if path.is_symlink()}
        self._folders = {path for path in self._listing if path.is_dir()} - self._links.keys()
        files = [path for path in self._listing if path.is_file() and path not in self._links]
        self._sizes = {path: path.stat().st_size for path in files}
        self._contents: dict[Path, tuple[bytes, int]] = {}
        room = _KEPT_BYTES
        for path in sorted(files, key=self._sizes.__getitem__):
            if (room := room - self._sizes[path]) >= 0:
                self._contents[path] = path.read_bytes(), path.stat().st_mode

    def restore(self) -> None:
        for path in signatures_below(self._folder).keys() - self._listing.keys():
            remove(path)
        for path in sorted(self._folders):
            path.mkdir(exist_ok=True)
        for path, target in self._links.items():
            path.unlink(missing_ok=True)
            path.symlink_to(target)
        for path in self._sizes:
            if signature(path) != self._listing[path]:
                self._put_back(path)
                self._listing[path] = signature(path)

    def _put_back(self, path: Path) -> None:
        if path in self._contents:
            content, mode = self._contents[path]
            remove(path)
            path.write_bytes(content)
            path.chmod(mode)
        elif path.name in (STDOUT, STDERR):
            os.truncate(path, self._sizes[path])
        else:
            raise UnavailableError(
                f'A try that met a text of retry_if changed "{path}", which is too large to put '
                "back. Run the study again, and the design gets a fresh folder."
            )
