"""The files through which a study and one of its jobs communicate."""

import hashlib
import os
import pickle
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal

from simcouple import Job, Simulation, Simulator
from simcouple_plugins import system

Part = Literal["order", "sh", "answer", "claim", "report", "exit", "log"]
"""In the order of their making:

order   what the job is to do
sh      its batch script
answer  what the submitting command printed. Without it, nothing was submitted.
claim   made by whoever comes first: the one job that may run, or a study that gives the job up
report  how far the job has come
exit    the script's exit code
log     what the script and the queue system printed
"""


@dataclass(frozen=True)
class Order:
    """What a job is to do."""

    blueprint: Callable[[Path], Simulator]
    study_dir: Path
    job: Job


@dataclass(frozen=True)
class Report:
    """How far a job has come. The first is written as its simulation begins."""

    simulation: Simulation | None = None
    """As of the last stage that ended with no signal from the queue."""
    final: bool = False
    error: Exception | None = None
    """An error that is no design's fault, and stops the study."""


@dataclass(frozen=True)
class Spool:
    """A job's receipt, and the files beside it. The job runs only while the receipt exists."""

    receipt: Path

    @cached_property
    def name(self) -> str:
        """The job's name, in the 15 characters that PBS lists. A copied study has other names."""
        return "simc-" + hashlib.sha256(os.fsencode(self.receipt.resolve())).hexdigest()[:10]

    def path(self, part: Part) -> Path:
        """Return where a part is."""
        return Path(f"{self.receipt}.{part}")

    def text(self, part: Part) -> str:
        """Return a part's text, which is empty while it is not there."""
        try:
            return self.path(part).read_text(encoding="utf-8", errors="replace").strip()
        except FileNotFoundError:
            return ""

    def claim(self) -> bool:
        """Keep the job from ever starting. Tell whether that was in time."""
        try:
            self.path("claim").touch(exist_ok=False)
        except FileExistsError:
            return False
        return True

    def write(self, content: Order | Report) -> None:
        """Write the order or the report, so that no reader sees a part of it."""
        path = self.path("order" if isinstance(content, Order) else "report")
        partial = Path(f"{path}.partial")
        with partial.open("wb") as file:
            pickle.dump(content, file)
            file.flush()
            system.force_to_disk(file.fileno())
        partial.replace(path)

    def order(self) -> Order:
        """Return the order."""
        order: Order = pickle.loads(self.path("order").read_bytes())
        return order

    def report(self) -> Report | None:
        """Return the latest report, if there is one."""
        try:
            content = self.path("report").read_bytes()
        except FileNotFoundError:
            return None
        try:
            report: Report = pickle.loads(content)
        except Exception as error:  # As after an upgrade of simcouple.
            return Report(final=True, error=error)
        return report
