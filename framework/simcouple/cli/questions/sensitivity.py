"""`sensitivity`."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

import typer

from simcouple.cli.arguments import AsJson, HistoryOption, StudyPath
from simcouple.cli.questions.question import Budget, From, Of, Workers, asking, reply
from simcouple.formats import aligned, counted, listed, percent, shown

_MOST_RESULTS, _MOST_INPUTS = 20, 15
_MOST_NAMES = 40


def sensitivity(
    study: StudyPath,
    over: Annotated[
        str | None,
        typer.Option(metavar="variables", help="Range over the bounds, and not over the scatter."),
    ] = None,
    source: From = None,
    of: Of = None,
    budget: Budget = 0,
    workers: Workers = None,
    history: HistoryOption = None,
    as_json: AsJson = False,
) -> None:
    """Say which inputs matter, in which direction, and which can be fixed."""
    from simcouple.study.questions.sensitivity import sensitivity_of
    from simcouple.uq.results import constraint_results

    with asking(study, of, budget, workers, history) as question:
        found = sensitivity_of(question, over, source)
    constraints = constraint_results(question.plan.problem, question.of).values()
    results = list(found["results"].items())[:_MOST_RESULTS]
    tables = (_table(name, result, name in constraints) for name, result in results)
    reply(found, as_json, _heading(found), *tables, _conclusions(found))


def _heading(found: Mapping[str, Any]) -> Iterator[str]:
    over = "the variables' bounds" if found["over"] == "variables" else "the scatter"
    about = f" about {shown(found['design'])}" if found["design"] else ""
    yield f"Sobol' indices over {over}{about}, with 95% intervals."
    yield "An input explains its first-order share of the variance alone, its total with others."
    if found["correlated"]:
        yield (
            f"{listed(found['correlated'])} are correlated. The first order of each includes what "
            "it shares with the others, and its total leaves that out."
        )


def _table(name: str, result: Mapping[str, Any], is_constraint: bool) -> Iterator[str]:
    from simcouple.uq.sensitivity.answer import by_importance

    first, total = result["first"], result["total"]
    title = f"{name}, which rises towards being broken" if is_constraint else name
    if "formula" in result:
        title = f"{name}, by the value of {result['formula']}"
    if not (labels := by_importance(result)):
        yield f"{name} does not vary."
        return
    rows = [
        (label, *_index(first[label]), *_index(total[label]), result["direction"][label] or "")
        for label in labels[:_MOST_INPUTS]
    ]
    yield f"{title}:"
    yield from aligned([("", "first", "", "total", "", "direction"), *rows])
    if rest := len(labels[_MOST_INPUTS:]):
        yield f'  "--json" lists {rest:,} more, which seem to matter less.'
    if result["negligible"]:
        yield f"  Negligible: {listed(result['negligible'])}."


def _index(estimate: Mapping[str, float]) -> tuple[str, str]:
    return f"{estimate['value']:.3f}", f"({estimate['low']:.3f} to {estimate['high']:.3f})"


def _conclusions(found: Mapping[str, Any]) -> Iterator[str]:
    from simcouple.uq.sensitivity.influence import NEGLIGIBLE

    if (rest := len(found["results"]) - _MOST_RESULTS) > 0:
        yield f'"--json" lists {rest:,} more results.'
    if found["negligible"]:
        verdict = "can be fixed" if found["over"] == "variables" else "need no tighter control"
        yield (
            f"These {verdict}, as together they explain under {NEGLIGIBLE:.0%} of any result's "
            f"variance: {listed(found['negligible'], _MOST_NAMES)}."
        )
    else:
        yield "No input is shown to be negligible for every result."
    if runs := found["model"]["runs"]:
        yield (
            f"This rests on models of {counted(runs, 'run')}. By runs that they had not seen, "
            f"their error is {percent(found['model']['error'])} of a result's spread."
        )
