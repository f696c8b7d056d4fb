"""Answers other processes' requests to a running study, and follows the edits of its file."""

import logging
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from simcouple.errors import StudyError
from simcouple.formats import counted
from simcouple.running.ask_and_tell import receiving
from simcouple.running.coordinator import Coordinator
from simcouple.running.settings import RunSettings
from simcouple.running.steering import additions, last_run
from simcouple.running.steering.status import CALL
from simcouple.running.tasks import ERRED
from simcouple.store import inbox
from simcouple.store.inbox import Message
from simcouple.store.ownership import this_process

logger = logging.getLogger("simcouple")

STOPPED = 'The study was stopped. "simcouple run" goes on from here.'

_TICK = 0.1


@dataclass
class Steering:
    """What the user has asked for so far. It holds for the rest of the call."""

    settings: RunSettings
    edits: Callable[[], Mapping[str, int]]
    """Returns the keys of `[run]` that have been edited since it was last called."""
    written_budget: int | None = None
    """The study file's, as the call began."""
    stopped: bool = False
    _published: Message | None = None

    @contextmanager
    def attending(self, coordinator: Coordinator, spent: int | None) -> Iterator[None]:
        """Serve the user from a thread while a coordinator works.

        If that spends the study's budget, `spent` is how much of it was gone before.
        """
        if self.stopped:
            coordinator.tasks.stop(STOPPED, at_once=True)
        if not (folder := coordinator.store.folder):
            yield
            return
        done, errors = threading.Event(), list[Exception]()

        def attend() -> None:
            while not done.wait(_TICK):
                try:
                    self._attend(coordinator, spent)
                except Exception as error:
                    errors.append(error)
                    coordinator.tasks.stop(ERRED)

        self._publish(coordinator)
        thread = threading.Thread(target=attend, daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()
            if coordinator.store.is_in_place():
                if coordinator.notes:  # What was last said of the jobs that are left stays.
                    self._publish(coordinator)
                else:
                    with suppress(OSError):
                        (folder / CALL).unlink()
            self._published = None
        if errors:
            raise errors[0]
        self._follow(coordinator, spent)

    def _attend(self, coordinator: Coordinator, spent: int | None) -> None:
        self._follow(coordinator, spent)
        if (store := coordinator.store).folder and store.is_in_place():
            store.take_notes()
            with suppress(OSError):  # A network drive is away, or the disk is full.
                inbox.attend(store.folder, lambda request: self._reply(coordinator, request, spent))
            self._publish(coordinator)

    def _follow(self, coordinator: Coordinator, spent: int | None) -> None:
        if "budget" in (edits := self.edits()):
            last_run.amend(coordinator.store, budget=edits["budget"], written=edits["budget"])
        self._adjust(coordinator, edits, spent)

    def _adjust(self, coordinator: Coordinator, keys: Mapping[str, int], spent: int | None) -> None:
        changes = {key: x for key, x in keys.items() if x != getattr(self.settings, key)}
        self.settings = self.settings.model_copy(update=changes)
        if "workers" in changes:
            logger.info("Going on with %s.", counted(changes["workers"], "worker"))
            coordinator.tasks.staff(changes["workers"])
        if "budget" in changes and spent is not None:
            logger.info("The budget is now %s.", counted(changes["budget"], "simulation"))
            coordinator.tasks.grant(changes["budget"] - spent)

    def _reply(self, coordinator: Coordinator, request: Message, spent: int | None) -> Message:
        if request.get("history"):
            raise StudyError('--history: the study is running. Leave that out, or "stop" it first.')
        match request["kind"]:
            case "stop":
                return self._stop(coordinator, request["how"])
            case "add":
                reply, task = additions.add(request, coordinator.store, coordinator.cache)
                return reply | {"taken": bool(task and coordinator.tasks.put_first(task))}
            case "budget":
                last_run.amend(coordinator.store, **request["note"])
                self._adjust(coordinator, {"budget": request["note"]["budget"]}, spent)
                self._publish(coordinator)
                return {}
            case "rows":
                return _take_in(coordinator, request, charges=spent is not None)
        raise StudyError('The study is running, and cannot do this meanwhile. "stop" it first.')

    def _stop(self, coordinator: Coordinator, how: str) -> Message:
        coordinator.tasks.stop(STOPPED, at_once=True)
        self.stopped, count = True, coordinator.tasks.in_flight
        if how == "now":
            coordinator.cancelled.set()
        elif how == "detach":
            coordinator.leaving.set()
        elif count:
            logger.info("Stopping once the %s in flight can be stored.", counted(count, "run"))
        self._publish(coordinator)
        return {"owner": this_process()}

    def _publish(self, coordinator: Coordinator) -> None:
        """Note for `status` what the store does not know."""
        call = {
            "owner": this_process(),
            "origin": coordinator.origin,
            "workers": self.settings.workers,
            "stopping": self.stopped,
            "notes": coordinator.notes.copy(),
        }
        if call != self._published and coordinator.store.folder:
            with suppress(OSError):
                inbox.write_json(coordinator.store.folder / CALL, call)
                self._published = call


def _take_in(coordinator: Coordinator, request: Message, charges: bool) -> Message:
    """Let results from elsewhere count. Answers to `ask` are part of the study's budget."""
    cache, tasks, before = coordinator.cache, coordinator.tasks, coordinator.cache.told()
    reply, records = receiving.take_in(request, coordinator.store, cache)
    for record in records:
        if record.finished and (design := cache.design_of(record)) is not None:
            tasks.tell(coordinator.reporter.received(record, design))
    if charges:
        tasks.charge(cache.told() - before)
    return reply
