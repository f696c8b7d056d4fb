"""What a study is doing now, as another process sees it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Literal

from simcouple.pipeline.pipeline import Pipeline
from simcouple.problem.values import Design
from simcouple.running.resuming.receipts import files_of
from simcouple.running.steering.last_run import LastRun
from simcouple.store.inbox import read_json
from simcouple.store.ownership import is_abandoned, owner_of
from simcouple.store.record import Origin, Record, folder_of
from simcouple.store.store import Store

CALL = "owner.json"
"""Where the owner notes its settings, and what executors say of their jobs."""

State = Literal["running", "left", "asked", "waiting"]


@dataclass(frozen=True)
class Unfinished:
    """A design on its way to an evaluation."""

    id: int
    variables: Design
    state: State
    """It is simulated for the owner, or for one that has gone; or it waits for a person's
    answer, or for a worker."""
    stage: str | None = None
    started: float | None = None
    folder: str | None = None
    note: str = ""
    """What its executor says of it."""

    def to_json(self) -> dict[str, Any]:
        """Return it as `status` prints it."""
        started = self.started and datetime.fromtimestamp(self.started, UTC).isoformat()
        return vars(self) | {"started": started}


@dataclass(frozen=True)
class StudyStatus:
    """The process that runs a study, if any does, and the designs that have yet to finish."""

    owner: str | None
    origin: Origin | None
    """What the owner simulates for. None while it starts, ends or only stores."""
    workers: int | None
    stopping: bool
    designs: list[Unfinished]
    last: LastRun
    has_died: bool
    """The latest owner was killed, or the latest run crashed."""

    @classmethod
    def of(cls, store: Store, pipeline: Pipeline | None = None) -> "StudyStatus":
        """Look at a study without disturbing it. Its pipeline gives the stages' names."""
        owner = owner_of(store.folder) if store.folder else None
        call = (store.folder and read_json(store.folder / CALL)) or {}
        notes, call = call.get("notes", {}), call if call.get("owner") == owner else {}
        stages = [stage.subfolder for stage in pipeline.stages] if pipeline else []
        designs = []
        for record in store.records(state="unfinished"):
            if (state := _state(record, store, bool(call))) is None:
                continue
            note = notes.get(str(record.id), "")
            designs.append(
                Unfinished(
                    *(record.id, record.variables, state, _stage(record, stages, store)),
                    started=None if state == "waiting" else record.started,
                    folder=folder_of(record.id) if record.running else None,
                    note=f"when last seen, {note}" if note and not call else note,
                )
            )
        last = LastRun.of(store)
        doing = call.get("origin"), call.get("workers"), call.get("stopping", False)
        return cls(owner, *doing, designs, last, not owner and _has_died(store, last))

    def to_json(self) -> dict[str, Any]:
        """Return the fields that `status` prints. Only `running` is always there."""
        running = [design.to_json() for design in self.having("running", "left", "asked")]
        waiting = [design.to_json() for design in self.having("waiting")]
        more = {"waiting": waiting, "owner": self.owner, "stopping": self.stopping}
        return {"running": running} | {key: value for key, value in more.items() if value}

    def having(self, *states: State) -> list[Unfinished]:
        """Return the designs in these states."""
        return [design for design in self.designs if design.state in states]


def _has_died(store: Store, last: LastRun) -> bool:
    if not store.folder or last.ending is not None:
        return last.crashed or bool(store.folder and is_abandoned(store.folder))
    with Store.viewed(store.folder) as later:  # It may have ended well since the snapshot.
        return LastRun.of(later) == last


def _stage(record: Record, stages: Sequence[str], store: Store) -> str | None:
    """Name the stage that a run has come to. A job goes on through them, and its folder shows."""
    if not (record.running and store.folder and stages[len(record.running) - 1 :]):
        return None
    first, *later = stages[len(record.running) - 1 :]
    folder = store.folder / (record.running[-1].folder or folder_of(record.id))
    return next((name for name in reversed(later) if (folder / name).is_dir()), first or None)


def _state(record: Record, store: Store, is_run: bool) -> State | None:
    if record.is_pending:
        return "asked"
    if record.running and is_run:
        return "running"
    if record.running and store.folder and files_of(store.folder, record.running[-1]):
        return "left"
    return "waiting" if record.origin == "add" else None
