"""`predict`."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any

import typer

from simcouple.cli.arguments import AsJson, HistoryOption, StudyPath
from simcouple.cli.questions.question import From, Of, Workers, asking, reply
from simcouple.formats import aligned, counted, estimated, number, percent, probable, shown

if TYPE_CHECKING:
    from simcouple.problem.goals import Constraint
    from simcouple.problem.problem import Problem

_MOST_LINES = 40


def predict(
    study: StudyPath,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="A variable's value, or an element's."),
    ] = None,
    source: From = None,
    of: Of = None,
    budget: Annotated[
        int, typer.Option(min=0, help="New simulations, to run the design itself.")
    ] = 0,
    workers: Workers = None,
    history: HistoryOption = None,
    as_json: AsJson = False,
) -> None:
    """Say what a design would give, from models of the stored runs."""
    from simcouple.study.questions.prediction import base_design, prediction_of, unbounded
    from simcouple.study.trial import trial_design

    with asking(study, of, budget, workers, history) as question:
        problem, base = question.plan.problem, base_design(question, source)
        found = prediction_of(question, [trial_design(unbounded(problem), settings or [], base)])
    reply(found, as_json, _design(problem, found), _results(problem, found), _trust(found))


def _design(problem: "Problem", found: Mapping[str, Any]) -> Iterator[str]:
    units = {each.name: each.unit for each in problem.scatter.uncertain}
    units |= {variable.name: variable.unit for variable in problem.variables}
    yield from ["Design:"] * bool(found["design"])
    yield from (f"  {name} = {shown(x, units[name])}" for name, x in found["design"].items())


def _results(problem: "Problem", found: Mapping[str, Any]) -> Iterator[str]:
    units = {objective.name: objective.unit for objective in problem.objectives}
    sections = {
        "Objectives, with 95% intervals:": [
            (name, *_figures(each), units[name]) for name, each in found["objectives"].items()
        ],
        "Constraints, which are met up to 0:": [
            _constraint(problem, each, found["constraints"][each.name])
            for each in problem.constraints
        ],
        "Results:": [(name, *_figures(each), "") for name, each in found["results"].items()],
    }
    for title, rows in sections.items():
        yield from [title, *aligned(rows[:_MOST_LINES])] if rows else []
        if rest := len(rows[_MOST_LINES:]):
            yield f'"--json" lists {rest:,} more.'


def _figures(estimate: Mapping[str, float]) -> tuple[str, str]:
    is_exact = estimate["low"] == estimate["high"]
    return (number(estimate["value"]), "") if is_exact else estimated(estimate)


def _constraint(
    problem: "Problem", constraint: "Constraint", excess: Mapping[str, float]
) -> tuple[str, str, str, str]:
    """Return its row. That of a chance constraint has the risk itself."""
    from simcouple.uq.rewriting import allowed_risk, risk

    verdict = "met" if excess["high"] <= 0 else "broken" if excess["low"] > 0 else "in doubt"
    if (allowed := allowed_risk(problem, constraint)) is None:
        return constraint.name, *_figures(excess), verdict
    margin = {"value": -excess["value"], "low": -excess["high"], "high": -excess["low"]}
    verdict += f": this is a risk, of which {allowed:g} is allowed"
    return constraint.name, *probable(risk(margin, allowed)), verdict


def _trust(found: Mapping[str, Any]) -> Iterator[str]:
    if runs := found["model"]["runs"]:
        yield (
            f"This rests on models of {counted(runs, 'run')}. In runs that they had not seen, "
            f"their error was {percent(found['model']['error'])} of a result's spread."
        )
    elif found["run"]:
        yield f"These are the results of run {found['run']}."
