"""`history`."""

from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Any

import typer

from simcouple.cli.arguments import AsJson, StudyPath
from simcouple.cli.terminal import answer, answer_json, answer_reserved, say
from simcouple.formats import aligned, estimated, shown

if TYPE_CHECKING:
    from simcouple.running.result import Result
    from simcouple.store.store import HistoryInfo


def history(
    study: StudyPath,
    restore: Annotated[
        int | None,
        typer.Option(metavar="NUMBER", help="Bring this one back, and set the current one aside."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """List the current runs and those that were set aside, or bring some back."""
    from simcouple.study.loading import load

    with answer_reserved():
        plan = load(study, "read")
        if restore is not None:
            plan.restore(restore)
            say(f"History {restore} is the current one. {plan.outdated()}".strip())
        found = plan.histories()
    if as_json:
        answer_json([_as_json(*each) for each in found])
    else:
        header = ("history", "stored", "runs", "best under today's study", "state")
        answer("\n".join(aligned([header, *(_as_row(*each) for each in found)], indent=0)))


def _as_json(history: "HistoryInfo", ids: list[int], result: "Result") -> dict[str, Any]:
    best = result.best and result.best.to_json()
    return {"id": history.id, "current": history.cause is None, "runs": ids, "best": best}


def _as_row(history: "HistoryInfo", ids: list[int], result: "Result") -> list[str]:
    state = f"set aside by {history.cause}" if history.cause else "current"
    if history.set_aside:
        state += f" on {datetime.fromtimestamp(history.set_aside):%Y-%m-%d %H:%M}"
    best = ""
    if result.best:
        values = {name: shown(value) for name, value in result.best.objectives.items()}
        for name, estimate in (result.best.estimates or {}).get("objectives", {}).items():
            values[name] = "{} (estimated, {})".format(*estimated(estimate))
        best = f"run {result.best.id}: {', '.join(f'{k} {v}' for k, v in values.items())}"
    return [str(history.id), f"{len(ids):,}", f"{ids[0]} to {ids[-1]}" if ids else "", best, state]
