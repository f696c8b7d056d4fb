"""`status`, `stop` and `add`, which work beside a running study."""

import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from simcouple.cli.arguments import AsJson, StudyPath
from simcouple.cli.terminal import answer, answer_json, answer_reserved, say
from simcouple.errors import StudyError
from simcouple.formats import aligned, counted, duration, shown

if TYPE_CHECKING:
    from simcouple.running.steering.status import State, StudyStatus, Unfinished
    from simcouple.store.inbox import Message
    from simcouple.study.plan import Plan

_MOST_ROWS = 20
_MOST_CHARACTERS = 60
_SECONDS_TO_STOP = 15

_LEFT = '"simcouple run" collects what they give, and "simcouple stop --now" ends them.'


def status(study: StudyPath, as_json: AsJson = False) -> None:
    """Show what is running, the counts, the best design so far and the failures by cause."""
    from simcouple.cli.summary import summary
    from simcouple.decision.storage import Storage
    from simcouple.study.loading import load
    from simcouple.study.steering import results_of, status_of

    with answer_reserved():
        try:
            plan = load(study, "read")
        except StudyError:  # A running study goes on through a mistaken edit.
            for line in _status_lines(status_of(results_of(study))):
                say(line)
            raise
        status = status_of(plan.results_folder, plan.pipeline)
        result = plan.result_with_warnings()
    result = replace(result, budget=status.last.budget_beside(plan.settings.budget))
    runs = {evaluation.id: evaluation for evaluation in result.evaluations}
    status = replace(status, designs=[x for x in status.designs if x.id not in runs])
    chosen = Storage(plan.results_folder).read().chosen
    if as_json:
        run = chosen and runs.get(chosen.run)
        answer_json(result.to_json() | status.to_json() | {"chosen": run and run.to_json()})
        return
    if lines := list(_status_lines(status)):
        answer("\n".join([*lines, ""]))
    answer(summary(result))
    if chosen:
        from simcouple.decision.front import Front  # It brings SciPy, which is slow.
        from simcouple.decision.wording import lapse_of, name_of

        more = ', which "simcouple decide" shows' if result.problem.objectives[1:] else ""
        holds = f"The decision has chosen {name_of(chosen)}{more}."
        answer(f"\n{lapse_of(chosen, Front(result)) or holds}")


def stop(
    study: StudyPath,
    now: Annotated[bool, typer.Option("--now", help="End the runs in flight.")] = False,
    detach: Annotated[
        bool, typer.Option("--detach", help='Leave them going, for the next "run" to collect.')
    ] = False,
) -> None:
    """Let the runs in flight finish, and start no more."""
    from simcouple.study import steering

    if now and detach:
        raise StudyError("--now ends the runs in flight, and --detach leaves them. Give one.")
    with answer_reserved():
        results = steering.results_of(study)
        reply = steering.stop(study, "now" if now else "detach" if detach else "finish")
    if ended := reply.get("ended"):
        say(f"Ended {counted(ended, 'run')} of an earlier call. What had finished is kept.")
    elif "owner" not in reply:
        say("The study is not running.")
    elif not (now or detach) and (running := steering.status_of(results).having("running")):
        say(f"The study starts no more runs, and stops after the {len(running):,} in flight.")
    elif _has_gone(results, reply["owner"]):
        say("The study has stopped.")
    elif detach:
        say("The study is still stopping. It waits for any runs that cannot be left, as on Dask.")
    else:
        say(f'The study is still stopping, in {reply["owner"]}. "simcouple status" shows when.')
    if left := steering.status_of(results).having("left"):
        say(f"Left under way: {counted(len(left), 'run')}. {_LEFT}")


def add(
    study: StudyPath,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="A variable's value, or an element's."),
    ] = None,
    source: Annotated[
        str | None,
        typer.Option("--from", metavar="RUN", help="Start from a run: a number, best or chosen."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Simulate your own design into the history, outside the budget."""
    from simcouple.study import steering
    from simcouple.study.loading import load
    from simcouple.study.named_run import named_run
    from simcouple.study.trial import trial_design

    if not (settings or source):
        raise StudyError("Say which design to add, as in --set x=1. --from RUN gives the rest.")
    try:
        with answer_reserved():
            plan = load(study, "read")
            nominal = None
            if source:
                run = named_run(plan, plan.result(judged=source == "best"), source)
                nominal = {v.name: run.variables[v.name] for v in plan.problem.variables}
            design = trial_design(plan.problem, settings or [], nominal)
            reply = steering.add(plan, design)
    except KeyboardInterrupt:
        say('Interrupted. If the design was stored as waiting, "simcouple run" takes it first.')
        raise typer.Exit(130) from None
    if "ending" in reply or reply["state"] == "finished":
        _show_run(plan, reply, as_json)
        return
    if as_json:
        answer_json({"id": reply["id"], "variables": design})
    else:
        answer("\n".join(aligned([name, shown(value)] for name, value in design.items())))
    if reply["state"] != "new":
        say(f"This design is already {reply['state']}, as run {reply['id']}.")
    elif "taken" not in reply:
        say(
            f"Runs of an earlier call are under way, so this design waits as run {reply['id']}. "
            '"simcouple run" collects those, and takes it next.'
        )
    elif reply["taken"]:
        say(f"The running study takes this design next, as run {reply['id']}.")
    else:
        say(f'The study is stopping. The next "run" takes this design first, as run {reply["id"]}.')


def _show_run(plan: "Plan", reply: "Message", as_json: bool) -> None:
    from simcouple.cli.summary import run_lines
    from simcouple.problem.problem import single_run_view

    result = plan.result(judged=False)
    if not (run := next((e for e in result.evaluations if e.id == reply["id"]), None)):
        say(reply.get("ending") or 'The design has given no result. "simcouple status" says more.')
        raise typer.Exit(1)
    if reply["state"] == "finished":
        say(f"Run {run.id} has simulated this design or its deck, so it is not paid for again.")
    if as_json:
        answer_json(run.to_json())
    else:
        lines = run_lines(
            single_run_view(plan.problem), run, plan.results_folder, result.evaluations
        )
        answer("\n".join([f"Run {run.id}:", *lines]))
    if run.failure:
        say(f"The simulation failed ({run.failure.kind}): {run.failure.message}")
        raise typer.Exit(1)


def _has_gone(results: Path, owner: str) -> bool:
    from simcouple.store.ownership import owner_of

    deadline = time.monotonic() + _SECONDS_TO_STOP
    while (is_there := owner_of(results) == owner) and time.monotonic() < deadline:
        time.sleep(0.05)
    return not is_there


def _status_lines(status: "StudyStatus") -> Iterator[str]:
    if status.workers:
        doing = "stopping" if status.stopping else "running"
        yield f"The study is {doing}, in {status.owner}, with {counted(status.workers, 'worker')}."
    elif status.owner:
        yield f"The study is held by {status.owner}, which is starting, ending or storing."
    elif status.last.crashed:
        yield f"The last run ended with an error: {status.last.ending}"
    elif status.has_died:
        yield 'The study\'s process was killed. "simcouple run" goes on from what is stored.'
    titles: dict[State, str] = {
        "running": "In flight:",
        "left": f"Left under way by an earlier call. {_LEFT}",
        "waiting": "Added, and next in turn:" if status.workers else 'Added, for the next "run":',
        "asked": 'Asked for, and waiting for "simcouple tell":',
    }
    for state, title in titles.items():
        if designs := status.having(state):
            columns = filter(any, zip(*map(_cells, designs[:_MOST_ROWS]), strict=True))
            yield from [title, *aligned(zip(*columns, strict=True))]
        if more := len(designs[_MOST_ROWS:]):
            yield f'  "--json" lists {more:,} more.'


def _cells(design: "Unfinished") -> list[str]:
    age = f"for {duration(max(time.time() - design.started, 0))}" if design.started else ""
    values = ", ".join(f"{name} = {shown(x, most=4)}" for name, x in design.variables.items())
    if len(values) > _MOST_CHARACTERS:
        values = f"{values[:_MOST_CHARACTERS].rsplit(', ', 1)[0]}, ..."
    return [f"run {design.id}", design.stage or "", age, design.folder or "", values, design.note]
