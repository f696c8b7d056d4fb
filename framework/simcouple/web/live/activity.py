"""What a study is doing now, in words for the page."""

import time
from dataclasses import replace
from typing import Any, Literal

from simcouple.formats import counted, duration, shown
from simcouple.pipeline.versions import stamp_of
from simcouple.problem.problem import Problem
from simcouple.running.result import Result, has_begun
from simcouple.running.steering.last_run import INTERRUPTED
from simcouple.running.steering.status import StudyStatus, Unfinished
from simcouple.running.steering.steering import STOPPED
from simcouple.running.stopping import ALL_FAILED, TIME_IS_UP
from simcouple.study.by_hand import is_by_hand
from simcouple.study.plan import Plan
from simcouple.study.steering import status_of
from simcouple.web.live.commands import commands_of
from simcouple.web.live.outlook import seconds_left

State = Literal["running", "stopping", "starting", "busy", "dead", "finished", "stopped", "by hand"]

_MOST_DESIGNS = 200
_CUT_SHORT = ("", STOPPED, INTERRUPTED, TIME_IS_UP, ALL_FAILED)
_WORK = {
    "run": "The study is running",
    "add": "Only added designs are being simulated",
    "decision": "A step of the decision is being refined",
}


def activity_of(plan: Plan, result: Result) -> dict[str, Any]:
    """Return what changes from one moment to the next. It reads no finished run from the store."""
    commands, now = commands_of(plan.results_folder), time.time()
    is_starting = commands.at_work  # Asked first, for it may take the study and then end.
    status = _as_of_today(status_of(plan.results_folder, plan.pipeline), plan)
    # Once a run has begun, the store says what became of it.
    complaint = commands.complaint(since=status.last.began or 0)
    budget = status.last.budget_beside(plan.settings.budget)
    is_spent = bool(budget and budget - result.simulations < plan.settings.replications)
    state = _state(plan, status, is_starting, is_spent)
    if state == "dead" and status.last.crashed:
        complaint = complaint or status.last.ending or ""
    elif state == "finished" and status.last.ending and (idle := commands.idle_start()):
        complaint = f"{idle} {status.last.ending}"
    designs = [
        *status.having("running", "left"),
        *status.having("waiting"),
        *status.having("asked"),
    ]
    return {
        "state": state,
        "origin": status.origin,
        "left": _time_left(plan, status, result, now),
        "words": " ".join(filter(None, [_words(state, status, result), _on_budget(plan, budget)])),
        "complaint": complaint,
        "budget": budget,
        "spent": result.simulations,
        "designs": [_row(design, plan.problem, now) for design in designs[:_MOST_DESIGNS]],
        "unlisted": len(designs[_MOST_DESIGNS:]),
    }


def _as_of_today(status: StudyStatus, plan: Plan) -> StudyStatus:
    """Forget an ending by one of the study's own rules, if the study has been edited since."""
    last, saved = status.last, stamp_of(plan.source)
    is_by_rule = last.ending and last.ending not in _CUT_SHORT and not last.crashed
    if is_by_rule and saved and saved.modified > (last.began or 0) * 1e9:
        return replace(status, last=replace(last, ending=""))
    return status


def _state(plan: Plan, status: StudyStatus, is_starting: bool, is_spent: bool) -> State:
    if status.origin:
        return "stopping" if status.stopping else "running"
    if is_by_hand(plan.pipeline):
        return "by hand"
    if status.owner:
        return "busy"
    if is_starting:
        return "starting"
    if status.has_died:
        return "dead"
    is_done = is_spent or status.last.ending not in _CUT_SHORT
    return "finished" if is_done and not status.having("left", "waiting") else "stopped"


def _words(state: State, status: StudyStatus, result: Result) -> str:
    match state:
        case "running":
            work = _WORK.get(status.origin or "", "A question to the study is spending runs")
            return f"{work}, in {status.owner}, with {counted(status.workers or 1, 'worker')}."
        case "stopping":
            return "No more runs are started. The study stops when those in flight have finished."
        case "starting":
            return "The study is starting."
        case "busy":
            return f"The study is held by {status.owner}, which is starting, ending or storing."
        case "by hand":
            return 'This study has no launcher. "simcouple ask" and "simcouple tell" take it on.'
        case "dead":
            cause = "ended with an error" if status.last.crashed else "was killed"
            return f"The study's process {cause}. Every finished run is stored."
        case _ if status.last.ending not in ("", STOPPED):
            return status.last.ending or ""
        case "finished":
            return "The budget is spent."
    return "The study is not running." if has_begun(result) else "Nothing has been simulated."


def _on_budget(plan: Plan, budget: int | None) -> str:
    if (written := plan.settings.budget) in (None, budget):
        return ""
    return f'The study file\'s budget is {written:,}, and a plain "simcouple run" goes by that.'


def _time_left(plan: Plan, status: StudyStatus, result: Result, now: float) -> str:
    if (seconds := seconds_left(status, result, plan.settings, now)) is None:
        return ""
    may_end_sooner = plan.settings.patience or plan.settings.target is not None
    is_a_bound = may_end_sooner and status.origin == "run" and not status.stopping
    rough = f"{seconds / 60:.0f} min" if 120 <= seconds < 3570 else duration(max(round(seconds), 1))
    return f"{'up to' if is_a_bound else 'about'} {rough} left"


def _row(design: Unfinished, problem: Problem, now: float) -> dict[str, Any]:
    units = {variable.name: variable.unit for variable in problem.variables}
    values = (f"{name} = {shown(x, units.get(name, ''))}" for name, x in design.variables.items())
    return {
        "id": design.id,
        "state": design.state,
        "stage": design.stage,
        "age": design.started and duration(max(round(now - design.started), 0)),
        "design": ", ".join(values),
        "note": design.note,
    }
