"""The user's own designs, which wait in the store until a worker is free."""

from simcouple.errors import StudyError
from simcouple.problem.values import Design
from simcouple.running.cache import ResultCache
from simcouple.running.tasks import Task
from simcouple.store.inbox import Message
from simcouple.store.record import Record
from simcouple.store.store import Store


def request_for(design: Design, constants: Design) -> Message:
    """Return the request that has the study's owner add a design."""
    return {"kind": "add", "variables": design, "constants": constants}


def add(request: Message, store: Store, cache: ResultCache) -> tuple[Message, Task | None]:
    """Store a requested design as waiting, unless it is known. Return the reply, and its task."""
    asked = Record(id=0, variables=request["variables"], constants=request["constants"])
    known = {v.name for v in cache.problem.variables} | cache.problem.constants.keys()
    if (design := cache.design_of(asked)) is None or asked.variables.keys() - known:
        raise StudyError(
            "The variables or constants have been edited since the running study began. "
            'Undo that, or "stop" the study and add the design then.'
        )
    for record in store.records(state="unfinished"):
        if (record.running or record.origin == "add") and cache.design_of(record) == design:
            return {"id": record.id, "state": "running" if record.running else "waiting"}, None
    if number := cache.holder(design):
        return {"id": number, "state": "finished"}, None
    record = Record(id=cache.take_id(), variables=design, constants=cache.constants, origin="add")
    with store.transaction(flush=True):
        store.save(record)
    return {"id": record.id, "state": "new"}, Task(design, record, record.id, free=True)
