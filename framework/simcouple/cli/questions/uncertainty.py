"""`uncertainty`."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any

import typer

from simcouple.cli.arguments import AsJson, HistoryOption, StudyPath
from simcouple.cli.questions import posterior
from simcouple.cli.questions.question import Budget, From, Of, Workers, asking, reply
from simcouple.formats import aligned, complement, counted, estimated, probable, shown
from simcouple.problem.problem import statistics_of

if TYPE_CHECKING:
    from simcouple.problem.problem import Problem
    from simcouple.uq.results import Formulas

_MOST_RESULTS = 40
_MOST_DRIVERS = 4
_LEAST_SHARE = 0.05
_SIDES = {"high": "high ", "low": "low ", "both": ""}


def uncertainty(
    study: StudyPath,
    source: From = None,
    budget: Budget = 0,
    of: Of = None,
    direct: Annotated[
        bool, typer.Option("--direct", help="Sample the simulator itself, with no model.")
    ] = False,
    workers: Workers = None,
    history: HistoryOption = None,
    as_json: AsJson = False,
) -> None:
    """Say how sure a design is under its scatter, or how well observations fix the variables."""
    from simcouple.study.questions.uncertainty import uncertainty_of

    with asking(study, of, budget, workers, history) as question:
        found = uncertainty_of(question, source, direct)
    problem, parts = question.plan.problem, []
    if "parameters" in found:
        units = {label: v.unit for v in problem.variables for label in v.labels}
        parts += [posterior.parameters(found, units), posterior.correlations(found)]
    if "design" in found:
        results = _results(problem, question.of, found)
        parts += [_design(problem, found), results, _statistics(problem, found)]
        parts += [_risks(found), _yield(found), _trust(found)]
    else:
        parts += [posterior.results(found), posterior.trust(found)]
    reply(found, as_json, *parts)


def _design(problem: "Problem", found: Mapping[str, Any]) -> Iterator[str]:
    if problem.variables:
        run = found["run"]
        yield f"The design of run {run}:" if run else "The start, or the middle of the bounds:"
        values = found["design"]
        yield from aligned((v.name, shown(values[v.name], v.unit)) for v in problem.variables)


def _results(problem: "Problem", of: "Formulas", found: Mapping[str, Any]) -> Iterator[str]:
    from simcouple.uq.limits import as_limited
    from simcouple.uq.results import constraint_results, margin_names, mixed_margins, results_of

    formulas, written = results_of(problem, of), results_of(problem, of, whole=True)
    margins, constraints = margin_names(found), set(constraint_results(problem, of).values())
    # A condition's probability says it all.
    hidden = (margins - constraints) | mixed_margins(problem, of)
    units, rows = {objective.name: objective.unit for objective in problem.objectives}, []
    for name, result in list(found["results"].items())[:_MOST_RESULTS]:
        if name in hidden:
            continue
        title = f"{name} ({units[name]})" if units.get(name) else name
        if name in margins and name in formulas:
            limited, _, result = as_limited(problem, formulas[name].text, result)
            title = f"{name}: {limited}"
        elif name in written and statistics_of(problem, written[name]):
            title = formulas[name].text if name in of else f"{name}: {formulas[name].text}"
        tails = (_value(result["quantiles"].get(level)) for level in ("0.05", "0.95"))
        rows.append((title, _with_interval(result["mean"]), _with_interval(result["std"]), *tails))
    if rows:
        yield "Results under the scatter, with 95% intervals of the estimates:"
        yield from aligned(
            [("", "mean", "deviation", "5% below", "5% above"), *dict.fromkeys(rows)]
        )
    if (rest := len(found["results"]) - _MOST_RESULTS) > 0:
        yield f'"--json" lists {rest:,} more.'


def _statistics(problem: "Problem", found: Mapping[str, Any]) -> Iterator[str]:
    constraints = {c.name for c in problem.constraints} | problem.goals.keys()
    rows = []
    for name, estimate in found.get("statistics", {}).items():
        state = "met" if estimate["value"] <= 0 else "BROKEN"
        rows.append((name, _with_interval(estimate), state if name in constraints else ""))
    if rows:
        rule = ", where a constraint is met if it is at most 0" * any(row[-1] for row in rows)
        yield f"Statistics{rule}:"
        yield from aligned(rows[:_MOST_RESULTS])


def _risks(found: Mapping[str, Any]) -> Iterator[str]:
    rows = [
        (name, *probable(estimate), _drivers(found["drivers"][name]))
        for name, estimate in found["probabilities"].items()
    ]
    if overall := found.get("any_constraint"):
        drivers = _drivers(overall["drivers"])
        rows.append(("any constraint", *probable(overall["probability"]), drivers))
    if "failure" in found:
        rows.append(("a failed run", *probable(found["failure"]), ""))
    if rows:
        yield "The probability that one part breaks a constraint, or that a condition holds:"
        yield from aligned(rows)


def _yield(found: Mapping[str, Any]) -> Iterator[str]:
    if overall := found.get("any_constraint"):
        value, interval = probable(complement(overall["probability"]))
        yield f"The yield, the share of parts that meet every constraint, is {value} ({interval})."


def _drivers(drivers: Mapping[str, Any]) -> str:
    main = [
        f"{_SIDES[each['side']]}{name} ({each['share']['value']:.0%})"
        for at, (name, each) in enumerate(list(drivers.items())[:_MOST_DRIVERS])
        if not at or each["share"]["value"] >= _LEAST_SHARE
    ]
    return f"driven by {', '.join(main)}" if main else ""


def _with_interval(estimate: Mapping[str, float]) -> str:
    value, interval = estimated(estimate)
    return value if len(set(interval.split(" to "))) == 1 else f"{value} ({interval})"


def _value(estimate: Mapping[str, float] | None) -> str:
    return estimated(estimate)[0] if estimate else "too few runs"


def _trust(found: Mapping[str, Any]) -> Iterator[str]:
    model = found["model"]
    runs = counted(model["runs"], "run")
    if model.get("direct"):
        yield f"This rests on {runs} of the simulator itself, and on no model."
        return
    if left_out := model.get("left_out"):
        runs += f", the most that they hold, out of {model['runs'] + left_out:,}"
    share = f"{model['error']:.0%}" if model["error"] >= 0.01 else "under 1%"
    yield f"This rests on models of {runs}. They miss a run left out by {share} of the spread."
