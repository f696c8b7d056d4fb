"""The user's hand on a study from the page, and the logs of the runs in flight."""

import json
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

from flask import Blueprint, Response, jsonify, request
from pydantic import BaseModel, ConfigDict, Field

from simcouple.errors import StudyError
from simcouple.problem.evaluation import Evaluation
from simcouple.store.record import folder_of
from simcouple.study import steering
from simcouple.study.by_hand import require_launcher
from simcouple.study.overrides import whole_design
from simcouple.study.plan import Plan
from simcouple.web import files
from simcouple.web.live.activity import activity_of
from simcouple.web.live.commands import commands_of
from simcouple.web.live.study import LiveStudy

_SECONDS_IN_LINE, _NAP = 10, 0.1
_TAIL = 20_000  # Characters.
_PRINTED = ("stdout.txt", "stderr.txt")


class Order(BaseModel):
    """One press of a button."""

    model_config = ConfigDict(extra="forbid", strict=True)

    name: Literal["start", "stop", "budget", "add"]
    budget: int | None = Field(None, ge=1, le=10**9)
    """Simulations in all, so that a second press adds nothing."""
    now: bool = False
    variables: dict[str, Any] = {}


def steering_routes(study: LiveStudy) -> Blueprint:
    """Return the routes that steer the study and follow its logs."""
    routes, turn = Blueprint("steering", __name__), threading.Lock()

    @routes.get("/steering")
    def activity() -> Response:
        return jsonify(activity_of(study.plan, study.result))

    @routes.post("/steering")
    def steer() -> Response:
        order = Order.model_validate_json(request.get_data())
        # One at a time: two presses start one process, and a paused owner holds up one thread.
        if not turn.acquire(timeout=_SECONDS_IN_LINE):
            raise StudyError("An earlier request still waits for the study, which may be paused.")
        try:
            return jsonify(_obey(order, study))
        finally:
            turn.release()

    @routes.get("/logs/<int:run>")
    def log(run: int) -> Response:
        return jsonify(_log(study.plan.results_folder, run, request.args.get("file")))

    return routes


def _obey(order: Order, study: LiveStudy) -> dict[str, Any]:
    plan = study.plan
    if order.name == "stop":
        steering.stop(Path(plan.source), "now" if order.now else "finish")
        return {}
    require_launcher(plan.pipeline, plan.source)
    if order.name == "add":
        is_owned = steering.status_of(plan.results_folder).owner
        return _add(plan if is_owned else _as_saved(study), order.variables)
    if order.name == "start":
        _start(_as_saved(study), order.budget, study.result.simulations)
    elif order.budget:
        steering.set_budget(plan, order.budget)
    else:
        raise StudyError("Say how many simulations the study may spend in all.")
    return {}


def _as_saved(study: LiveStudy) -> Plan:
    """Return the study as a new process will read it. One that runs goes on through a typo."""
    page = study.look()
    if page.fault or page.misnamed:
        raise StudyError(page.fault or page.misnamed)
    return page.plan


def _start(plan: Plan, budget: int | None, spent: int) -> None:
    commands = commands_of(plan.results_folder)
    if commands.at_work or (status := steering.status_of(plan.results_folder)).owner:
        raise StudyError("The study is already running.")
    budget = budget or status.last.budget_beside(plan.settings.budget)
    is_spent = budget and spent and budget - spent < plan.settings.replications
    if is_spent and not status.having("left", "waiting"):
        raise StudyError(
            f"Of a budget of {budget:,} simulations, {spent:,} are spent. Give a larger one."
        )
    options = [f"--budget={budget}"] if budget else []
    commands.start("run", plan.source, f"--workers={plan.settings.workers}", *options)


def _add(plan: Plan, variables: dict[str, Any]) -> dict[str, Any]:
    design, commands = whole_design(plan.problem, variables), commands_of(plan.results_folder)
    # A command that is starting must get the study first, and one that is ending takes no design.
    while not (status := steering.status_of(plan.results_folder)).origin and commands.at_work:
        time.sleep(_NAP)
    if not status.owner and (outdated := plan.outdated()):
        raise StudyError(f'{outdated} Say with "simcouple run --history" what becomes of them.')
    reply = steering.add(plan, design, simulates=False)
    run, status = reply["id"], steering.status_of(plan.results_folder)
    if reply["state"] == "finished":
        message = f"Run {run} has simulated this design, so it is not paid for again."
    elif reply["state"] == "running" and status.owner:
        message = f"Run {run} is simulating this design."
    elif reply.get("taken") or (status.origin == "run" and not status.stopping):
        message = f"The next free worker takes this design, as run {run}."
    elif status.owner or status.having("left"):
        message = f"This design waits as run {run}. The study takes it first when it is started."
    else:
        values = (f"--set={name}={json.dumps(x, ensure_ascii=False)}" for name, x in design.items())
        commands.start("add", plan.source, *values)
        message = f"This design is being simulated, as run {run}."
    return {"run": run, "message": message}


def _log(results: Path | None, run: int, wanted: str | None) -> dict[str, Any]:
    """Return the names of a run's files, and the end of the one that is wanted or is its log."""
    folder, found, unlisted = folder_of(run), {}, ""
    with suppress(OSError):  # The simulator may remove a file at any moment.
        listed, unlisted = files.listing(results, Evaluation(id=run, variables={}, folder=folder))
        for entry in listed:
            if file := files.confined(results, f"{folder}/{entry['name']}"):
                found[entry["name"]] = file, file.stat()
    if not found:
        return {"files": []}

    def promise(name: str) -> tuple[bool, bool, float]:
        file, stat = found[name]
        return stat.st_size > 0, file.name in _PRINTED, stat.st_mtime

    name, text = wanted if wanted and wanted in found else max(found, key=promise), ""
    with suppress(OSError):
        text = files.excerpt(found[name][0])
    tail = {"text": text[-_TAIL:], "cut": len(text) > _TAIL}
    shown = {"file": name, "path": f"{folder}/{name}", **tail}
    return {"files": list(found), "unlisted": unlisted, **shown}
