"""One job in the queue, from its submission until it is gone."""

import logging
import math
import re
import time
from contextlib import suppress

import psutil

from simcouple import Control, StudyError, UnavailableError
from simcouple_plugins import system
from simcouple_plugins.executors.queue.options import QueueOptions
from simcouple_plugins.executors.queue.poller import TICK, Listing, Poller
from simcouple_plugins.executors.queue.scheduler import Entry, Scheduler
from simcouple_plugins.executors.queue.spool import Part, Spool

logger = logging.getLogger("simcouple")

_LONGEST_CANCEL = 120
_LONGEST_SILENCE = 20


class CancelledError(Exception):
    """The study no longer wants the job."""


class BatchJob:
    """A job is known by its name, which is fixed before it is submitted, and is submitted once."""

    def __init__(
        self,
        spool: Spool,
        scheduler: Scheduler,
        poller: Poller,
        options: QueueOptions,
        control: Control,
    ) -> None:
        self.spool, self.scheduler, self.options = spool, scheduler, options
        self.entries: list[Entry] = []
        """How the queue last listed it."""
        self._poller, self._control = poller, control
        self._own_id: str | None = None
        """Its id, if this process submitted it. An older id may since have gone to another job."""
        self.id = self._answered_id()

    @property
    def title(self) -> str:
        """How a message names it."""
        return f"{self.scheduler.title} job {self.id or self.spool.name}"

    def submit(self) -> None:
        """Submit it, when it is its turn and the user's limit leaves room."""
        title = self.scheduler.title
        self._control.note(f"Its job is being submitted to {title}")
        while not self._poller.submit_lock.acquire(timeout=TICK):
            self.pause(0)
        try:
            while full := self._try_to_submit():
                self._poller.warn_once(f"{title} takes no more jobs for now, so they wait. {full}")
                self.pause(self.options.poll)
        finally:
            self._poller.submit_lock.release()

    def follow(self) -> None:
        """Wait until it has succeeded, or has left the queue and its files are here or overdue."""
        while not self.id and self._submitters():
            self.pause(1)
        self.id = self.id or self._answered_id()
        if not self.id:
            wait = f"{self.options.latency:g} s"
            logger.info("%s may not have been submitted. It gets %s to show.", self.title, wait)
        self._control.note(f"{self.title} is waiting")
        # When the queue was last asked, when the job started, and when it was first not listed.
        seen, started, gone = time.monotonic(), math.inf, math.inf
        while not self._has_succeeded():
            if started == math.inf and self._has_files("claim"):
                started = time.monotonic()
                self._control.note(f"{self.title} is running")
            if (listing := self._poller.listing()).time > seen:
                seen, live = listing.time, self._live(listing)
                gone = math.inf if live else min(gone, seen)
                waits = live and all(entry.state == "waiting" for entry in live)
                if waits and started < seen:  # It was requeued, and will find its claim taken.
                    self._poller.cancel(live)
                elif waits and started == math.inf:
                    self._note_why_it_waits(live[0])
            if gone <= seen and (self._has_settled() or seen - gone >= self.options.latency):
                return
            if gone <= seen and self.id:
                wait = f"{self.options.latency:g} s"
                self._control.note(
                    f"{self.title} is not in the queue. Its files get {wait} to show"
                )
            self.pause(2 * TICK)

    def cancel(self) -> None:
        """End it, and wait until it is gone."""
        if not self.spool.path("answer").exists() or self._has_succeeded():
            return
        self.spool.claim()
        for submitter in () if self.id else self._submitters():
            with suppress(psutil.Error):
                submitter.kill()
        since = time.monotonic()
        while (listing := self._poller.listing(hurry=True)).time <= since or self._live(listing):
            self._poller.cancel(self._live(listing))
            deadline = min(since + _LONGEST_CANCEL, self._poller.silent_since + _LONGEST_SILENCE)
            if self._poller.closed.wait(TICK) or time.monotonic() > deadline:
                logger.warning("%s may still be in the queue. It will end by itself.", self.title)
                return

    def pause(self, seconds: float) -> None:
        """Wait, but raise if the study cancels the job or leaves it."""
        deadline = time.monotonic() + seconds
        while not self._control.cancelled.wait(min(seconds, TICK)):
            if self._poller.closed.is_set():
                raise UnavailableError(f"{self.title} is left for the next run.")
            if time.monotonic() >= deadline:
                return
        raise CancelledError

    def _try_to_submit(self) -> str:
        """Return the queue's words if it has no room. Raise `StudyError` if it refuses the job."""
        self.pause(0)
        code, scheduler = self._call_submit(), self.scheduler
        answer = self.spool.text("answer")
        self.id = self._own_id = self._answered_id()
        if not self.id and code > 0 and not re.search(scheduler.unsure, answer):
            self.spool.path("answer").unlink()
            if re.search(scheduler.full, answer):
                return answer
            raise StudyError(
                f"run.executor: {scheduler.title} refused the job. No design is blamed.\n{answer}"
            )
        if not self.id:
            logger.warning("%s was not confirmed, and is looked for. %s", self.title, answer)
        return ""

    def _call_submit(self) -> int:
        """Run the command so that it, and its answer, outlive this process."""
        spool, env = self.spool, self.scheduler.environment()
        command = self.scheduler.submit(spool.name, spool.path("log"), self.options)
        with spool.path("sh").open("rb") as script, spool.path("answer").open("wb") as answer:
            child = system.spawn(command, stdin=script, stdout=answer, stderr=answer, env=env)
        try:
            while (code := child.poll()) is None:
                self.pause(0.02)
        except CancelledError:
            child.kill()
            child.wait()
            raise
        return code

    def _answered_id(self) -> str | None:
        match = re.search(self.scheduler.accepted, self.spool.text("answer"))
        return match and match[1]

    def _submitters(self) -> list[psutil.Process]:
        """Return the commands, such as sbatch, that a dead study left submitting it."""
        processes = psutil.process_iter(["cmdline"])
        return [x for x in processes if self.spool.name in (x.info["cmdline"] or ())]

    def _live(self, listing: Listing) -> list[Entry]:
        name = self.spool.name
        found = [x for x in listing.entries if x.name == name or x.id == self._own_id]
        self.entries = found or self.entries
        self.id = self.id or next((entry.id for entry in found), None)
        return [entry for entry in found if entry.is_live]

    def _note_why_it_waits(self, waiting: Entry) -> None:
        self._control.note(f"{self.title} is waiting: {waiting.remark}".removesuffix(": "))
        if re.search(self.scheduler.stuck, waiting.remark):
            self._poller.warn_once(
                f"{self.scheduler.title} will not start a job as it is: {waiting.remark}. If it "
                "asks for more than is allowed, press Ctrl-C and change run.executor."
            )

    def _has_files(self, *parts: Part) -> bool:
        receipt = self.spool.receipt
        names = self._poller.files(receipt.parent)
        return all(f"{receipt.name}.{part}" in names for part in parts)

    def _has_succeeded(self) -> bool:
        """A success counts at once. After a failure, the queue must say if it was the cause."""
        report = self._has_files("exit", "log", "report") and self.spool.report()
        if not (report and report.final and report.simulation):
            return False
        return not (report.error or report.simulation.failure)

    def _has_settled(self) -> bool:
        """Tell whether no more files are to come, now that the job has left the queue."""
        if not self._has_files("claim"):
            return any(entry.state == "lost" for entry in self.entries)
        if not self._has_files("exit", "log"):  # A job that is killed for a limit may note no exit.
            limits = "|".join(self.scheduler.endings[cause] for cause in ("timeout", "memory"))
            return self._has_files("log", "report") and bool(
                re.search(limits, self.spool.text("log"))
            )
        report = self.spool.report()
        return self.spool.text("exit") not in ("", "0") or bool(report and report.final)
