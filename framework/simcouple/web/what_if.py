"""What if: the variables that may be moved, and the goals of a design as the page shows them."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

from simcouple.errors import StudyError
from simcouple.formats import estimated, probable
from simcouple.problem.domains import Listed
from simcouple.problem.evaluation import Evaluation
from simcouple.problem.expressions import Expression
from simcouple.problem.problem import Problem, single_run_view, statistics_of
from simcouple.problem.standing import margin
from simcouple.problem.values import Design
from simcouple.study.questions.prediction import measured_goals
from simcouple.uq.prediction import Predictor
from simcouple.uq.rewriting import allowed_risk, risk

Estimate = Mapping[str, float]
"""A goal's `value`, `low` and `high`. A constraint's is its excess, which is at most 0 if met."""

_SECTION = re.compile(r'(?<=")(objectives|constraints)\.')


def outline(problem: Problem, answer: Evaluation | None) -> dict[str, Any]:
    """Return the variables and the goals, with the answer's design in full precision."""
    return {
        "elements": list(_elements(problem)),
        "goals": list(_goals(problem)),
        "scatters": bool(problem.scatter),
        "answer": answer
        and {
            "run": answer.id,
            "values": [x for v in problem.variables for x in v.unpack(answer.variables[v.name])],
            "figures": _figures(problem, _estimates_of(problem, answer)),
        },
    }


def predicted(problem: Problem, predictor: Predictor, design: Design) -> dict[str, Any]:
    """Return the goals as `simcouple predict` gives them, or the reason why it gives none."""
    try:
        found = predictor([design], [measured_goals(problem)])
    except StudyError as error:
        return unpredicted(str(error))
    ends = {key: table.ravel().tolist() for key, table in found.tables.items()}
    finite = {key: each for key, each in ends.items() if all(map(math.isfinite, each))}
    estimates = {key: _estimate(*each) for key, each in finite.items()}
    undefined = [f'"{key}" is not a finite number here.' for key in ends if key not in finite]
    warnings = [_SECTION.sub("", warning) for warning in [*found.warnings, *undefined]]
    return {"figures": _figures(problem, estimates), "runs": found.runs, "warnings": warnings}


def unpredicted(reason: str) -> dict[str, Any]:
    """Return a prediction of nothing."""
    return {"figures": {}, "runs": 0, "warnings": [f"There is no prediction. {reason}"]}


def simulated(problem: Problem, run: Evaluation) -> dict[str, Any]:
    """Return what a run itself gave, which is no statistic of the scatter."""
    measured = {
        key: _estimate(x, x, x) for key, x in _values(single_run_view(problem), run).items()
    }
    failure = run.failure and run.failure.message
    return {"run": run.id, "figures": _figures(problem, measured), "failure": failure}


def _elements(problem: Problem) -> Iterator[dict[str, Any]]:
    for v in problem.variables:
        for label, domain in zip(v.labels, v.domains, strict=True):
            kind = "listed" if isinstance(domain, Listed) else "range"
            names = {"variable": v.name, "label": label, "unit": v.unit, "vector": v.vector}
            yield names | {kind: vars(domain)}


def _goals(problem: Problem) -> Iterator[dict[str, Any]]:
    def goal(key: str, name: str, role: str, formula: Expression) -> dict[str, Any]:
        is_statistic = problem.is_robust and bool(statistics_of(problem, formula))
        return {"key": key, "name": name, "role": role, "statistic": is_statistic}

    for o in problem.objectives:
        yield goal(f"objectives.{o.name}", o.name, "objective", o.expression)
    for c in problem.constraints:
        allowed = allowed_risk(problem, c)
        role = "margin" if allowed is None else "risk"
        yield goal(f"constraints.{c.name}", c.name, role, c.expression) | {"allowed": allowed}


def _values(problem: Problem, run: Evaluation) -> dict[str, float]:
    objectives = {f"objectives.{o.name}": run.objectives.get(o.name) for o in problem.objectives}
    margins = {f"constraints.{c.name}": margin(run, c) for c in problem.constraints}
    values = {key: x for key, x in objectives.items() if x is not None}
    return values | {key: -room for key, room in margins.items() if room is not None}


def _estimates_of(problem: Problem, run: Evaluation) -> dict[str, Estimate]:
    """Return a run's goals as the answer has them: from a model, if one chose it."""
    found = {key: _estimate(x, x, x) for key, x in _values(problem, run).items()}
    for section in ("objectives", "constraints") if run.estimates else ():
        each = (run.estimates or {})[section].items()
        found |= {f"{section}.{name}": x for name, x in each if f"{section}.{name}" in found}
    return found


def _estimate(value: float, low: float, high: float) -> Estimate:
    return {"value": value, "low": low, "high": high}


def _figures(problem: Problem, estimates: Mapping[str, Estimate]) -> dict[str, dict[str, Any]]:
    """Return each goal's numbers. An estimate has its words too, and a constraint its verdict."""
    allowed = {f"constraints.{c.name}": allowed_risk(problem, c) for c in problem.constraints}
    return {
        key: _constraint(each, allowed[key]) if key in allowed else _worded(each)
        for key, each in estimates.items()
    }


def _constraint(excess: Estimate, allowed: float | None) -> dict[str, Any]:
    verdict = "met" if excess["high"] <= 0 else "broken" if excess["low"] > 0 else "open"
    room = _estimate(0.0 - excess["value"], 0.0 - excess["high"], 0.0 - excess["low"])
    figure = _worded(room) if allowed is None else _worded(risk(room, allowed), is_risk=True)
    return figure | {"verdict": verdict}


def _worded(estimate: Estimate, is_risk: bool = False) -> dict[str, Any]:
    if estimate["low"] == estimate["high"]:
        return dict(estimate)
    text, interval = probable(estimate) if is_risk else estimated(estimate)
    return {**estimate, "text": text, "interval": interval}
