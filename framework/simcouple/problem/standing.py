"""Whether each constraint is broken, active or met at a design, and which goals are in doubt."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from simcouple.problem.doubts import collected
from simcouple.problem.evaluation import Evaluation, amended, unloaded
from simcouple.problem.expressions import Expression, Lifted
from simcouple.problem.goals import Constraint
from simcouple.problem.neighbours import Neighbour, is_active, neighbours
from simcouple.problem.neighbours import margin as margin
from simcouple.problem.problem import Problem, keyed_formulas, single_run_view, values_of
from simcouple.problem.values import Values


@dataclass(frozen=True)
class Standing:
    """A constraint at one design, by its worst element."""

    constraint: Constraint
    state: Literal["broken", "active", "met", "empty"]
    margin: float | None
    """Negative if it is broken, and None if it is empty."""
    element: str
    """The worst one's index, such as "[2, 0]", if there are several."""
    doubts: tuple[str, ...]
    estimate: dict[str, float] | None = None
    """The margin with its 95% interval, if it comes from a model."""


def standings(
    problem: Problem, evaluation: Evaluation, runs: Sequence[Evaluation]
) -> list[Standing]:
    """Tell how each constraint stands at a successful evaluation, among the study's runs."""
    around = neighbours(problem.variables, evaluation, runs) if problem.constraints else []
    return [standing(problem, each, evaluation, around) for each in problem.constraints]


def standing(
    problem: Problem,
    constraint: Constraint,
    evaluation: Evaluation,
    around: Sequence[Neighbour] = (),
) -> Standing:
    """Tell how a constraint stands at a successful evaluation."""
    if constraint not in single_run_view(problem).constraints:
        return _modelled(constraint, evaluation)
    values, room = values_of(problem, evaluation), margin(evaluation, constraint)
    roots = problem.roots(constraint.expression.names)
    derived = (formula for name, formula in problem.derived.items() if name in roots)
    doubts = _doubts([*derived, constraint.expression], values, evaluation)
    if room is None:
        return Standing(constraint, "empty", None, "", doubts)
    estimate = evaluation.estimates and evaluation.estimates["constraints"][constraint.name]
    if estimate and estimate["low"] < estimate["high"]:
        return _estimated(constraint, estimate, doubts)
    excess = constraint.expression.batch(Lifted(values))[..., 0]
    index = ", ".join(map(str, np.unravel_index(excess.argmax(), excess.shape)))
    element = f"[{index}]" if excess.size > 1 else ""
    if room < 0:
        return Standing(constraint, "broken", room, element, doubts)
    is_tight = is_active(constraint, evaluation, around)
    return Standing(constraint, "active" if is_tight else "met", room, element, doubts)


def formula_warnings(problem: Problem, evaluation: Evaluation) -> Iterator[tuple[str, str]]:
    """Yield the key in the study of each formula that is in doubt at a design, and a warning."""
    if evaluation.status != "ok":
        return
    values = values_of(problem, evaluation)
    derived = {k: x for k, x in keyed_formulas(problem).items() if k.partition(".")[2] in values}
    excesses = evaluation.constraints
    measured = single_run_view(problem)
    empty = {
        f"constraints.{c.name}": c.text for c in measured.constraints if excesses[c.name] == []
    }
    for key, formula in (derived | measured.goals).items():
        doubts = _doubts([formula], values, evaluation)
        if key in empty:
            doubts = (f'"{empty[key]:.200}" is empty, so it checks nothing', *doubts)
        if doubts:
            run = "" if evaluation.id is None else f"in run {evaluation.id}, "
            yield key, f"{key}: {run}{'. '.join(doubts)}."


def with_formula_warnings(problem: Problem, evaluation: Evaluation) -> Evaluation:
    """Return an evaluation whose warnings take in those of its formulas."""
    messages = tuple(message for _, message in formula_warnings(problem, evaluation))
    return amended(evaluation, warnings=evaluation.warnings + messages) if messages else evaluation


def _modelled(constraint: Constraint, evaluation: Evaluation) -> Standing:
    """Tell how a constraint on statistics of the scatter stands, which only a model can."""
    if (room := margin(evaluation, constraint)) is None:
        return Standing(constraint, "empty", None, "", ())
    if not evaluation.estimates:
        return Standing(constraint, "broken" if room < 0 else "met", room, "", ())
    return _estimated(constraint, evaluation.estimates["constraints"][constraint.name], ())


def _estimated(
    constraint: Constraint, excess: dict[str, float], doubts: tuple[str, ...]
) -> Standing:
    """Tell how an estimated constraint stands: active, with less room than its interval is wide."""
    room = {"value": -excess["value"], "low": -excess["high"], "high": -excess["low"]}
    if room["low"] < 0 <= room["high"]:
        doubts = (*doubts, "its interval leaves open whether it is met")
    if room["value"] < 0:
        return Standing(constraint, "broken", room["value"], "", doubts, room)
    is_tight = room["value"] < room["high"] - room["low"]
    return Standing(constraint, "active" if is_tight else "met", room["value"], "", doubts, room)


def _doubts(
    formulas: Iterable[Expression], values: Values, evaluation: Evaluation
) -> tuple[str, ...]:
    with collected(of_means=bool(unloaded(evaluation, "replications"))) as doubts:
        for formula in formulas:
            formula(values)
    return tuple(dict.fromkeys(doubts))
