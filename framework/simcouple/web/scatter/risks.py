"""The probabilities of an answer, each with its place on a logarithmic scale."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from simcouple.formats import complement, probable
from simcouple.problem.problem import Problem
from simcouple.uq.rewriting import allowed_risk
from simcouple.uq.risk.propagation import Estimate
from simcouple.uq.sampling import RAREST

_FEWEST_DECADES, _MOST_DECADES = 4, 8


@dataclass(frozen=True, kw_only=True)
class RiskRow:
    """An event, with its probability by each answer that has one."""

    name: str
    text: str = ""
    allowed: float | None = None
    estimates: Sequence[tuple[Estimate, bool]]
    """Each with whether it comes from direct draws."""
    drivers: Mapping[str, Any]


def decades_for(rows: Sequence[RiskRow]) -> int:
    """Return how many decades below 1 show each estimate and each allowed risk: an even number."""
    values = [e["value"] or e["high"] for row in rows for e, _ in row.estimates]
    values += [row.allowed or 0 for row in rows]
    least = min((value for value in values if value > RAREST), default=1.0)
    decades = 2 * math.ceil((0.5 - math.log10(least)) / 2)
    return min(max(decades, _FEWEST_DECADES), _MOST_DECADES)


def log_place(probability: float, decades: int) -> float:
    """Return a probability's place on such a scale, in percent. A rarer one is at its end."""
    place = 1 + math.log10(probability) / decades if probability > 0 else 0
    return round(100 * max(place, 0), 1)


def risk_rows(problem: Problem, answers: Sequence[Mapping[str, Any]]) -> list[RiskRow]:
    """Return the constraints and the other events in order, any constraint, and a failed run."""
    constraints = {constraint.name: constraint for constraint in problem.constraints}
    texts = {objective.name: objective.expression.text for objective in problem.objectives}
    texts |= {name: constraint.text for name, constraint in constraints.items()}
    rows = []
    for name in answers[-1]["probabilities"] if answers else ():  # The last has them all.
        own = [found for found in answers if name in found["probabilities"]]
        rows.append(
            RiskRow(
                name=name,
                text=texts[name] if texts.get(name, name) != name else "",
                allowed=allowed_risk(problem, constraints[name]) if name in constraints else None,
                estimates=[(found["probabilities"][name], _is_direct(found)) for found in own],
                drivers=next(filter(None, (found["drivers"][name] for found in own)), {}),
            )
        )
    rows += _any_constraint(answers)
    if failures := [(each["failure"], _is_direct(each)) for each in answers if "failure" in each]:
        rows.append(RiskRow(name="a failed run", estimates=failures, drivers={}))
    return rows


def _any_constraint(answers: Sequence[Mapping[str, Any]]) -> list[RiskRow]:
    """An answer about only some of the constraints has no say in it."""
    whole = [
        found
        for found in answers
        if "any_constraint" in found
        and found["probabilities"].keys() == answers[-1]["probabilities"].keys()
    ]
    if not whole:
        return []
    estimates = [(found["any_constraint"]["probability"], _is_direct(found)) for found in whole]
    row = RiskRow(
        name="any of these constraints",
        text="yield {} ({})".format(*probable(complement(estimates[0][0]))),
        estimates=estimates,
        drivers=next(filter(None, (found["any_constraint"]["drivers"] for found in whole)), {}),
    )
    return [row]


def _is_direct(found: Mapping[str, Any]) -> bool:
    return bool(found["model"].get("direct"))
