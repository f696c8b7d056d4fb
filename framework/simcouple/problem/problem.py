"""The problem as a whole, and how a design's outputs are judged by it."""

from collections import ChainMap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from simcouple.problem.compiler import BUILT_IN, Scope
from simcouple.problem.deferred import LONG, Deferred, opened, size
from simcouple.problem.evaluation import Evaluation, Failure, amended, unloaded
from simcouple.problem.expressions import Expression, ExpressionError, Lifted
from simcouple.problem.goals import Constraint, Objective
from simcouple.problem.values import Design, Values
from simcouple.problem.variables import Variable

_ACTIVE_SHARE = 0.01


@dataclass(frozen=True)
class Problem:
    """Variables, and what is wanted of them."""

    variables: tuple[Variable, ...]
    objectives: tuple[Objective, ...] = ()
    constraints: tuple[Constraint, ...] = ()
    constants: Values = field(default_factory=dict)
    derived: Mapping[str, Expression] = field(default_factory=dict)
    """Each comes after the derived values that it uses."""

    @property
    def middle(self) -> Design:
        """The design with each variable at its start, or else in the middle of its bounds."""
        return {v.name: v.middle if v.start is None else v.start for v in self.variables}

    @property
    def start(self) -> Design | None:
        """The design to run first, if any variable has a start."""
        return None if all(variable.start is None for variable in self.variables) else self.middle

    @property
    def labels(self) -> list[str]:
        """The full name of each element of each variable, as a table's columns have them."""
        return [label for variable in self.variables for label in variable.labels]

    @property
    def goals(self) -> dict[str, Expression]:
        """The expression of each objective and constraint, under its key in a study."""
        objectives = {f"objectives.{o.name}": o.expression for o in self.objectives}
        return objectives | {f"constraints.{c.name}": c.expression for c in self.constraints}

    def __contains__(self, design: Design) -> bool:
        return all(design[variable.name] in variable for variable in self.variables)

    def roots(self, names: Iterable[str]) -> set[str]:
        """Return these names and all that the derived values among them are made of."""
        found = set(names)
        for name in reversed(list(self.derived)):
            if name in found:
                found |= self.derived[name].names
        return found

    def needs(self, expression: Expression) -> set[str]:
        """Return the outputs that an expression needs. With none, it is exact and free."""
        known = {v.name for v in self.variables}.union(self.constants, self.derived, BUILT_IN)
        return self.roots(expression.names) - known

    @cached_property
    def exact_constraints(self) -> tuple[Constraint, ...]:
        """The constraints on the variables alone."""
        return tuple(c for c in self.constraints if not self.needs(c.expression))

    def values(self, given: Values) -> dict[str, Any]:
        """Return the given values with the constants, and the derived values that they allow."""
        values = {**self.constants, **given}
        for name, expression in self.derived.items():
            if name not in values and expression.names - BUILT_IN.keys() <= values.keys():
                values[name] = _compute(f'derived value "{name}"', expression, values)
        return values

    def scope(self, given: Scope) -> Scope:
        """Do as `values` does for a batch of designs, for `Expression.batch`."""
        scope = ChainMap[str, Any](dict(given), Lifted(self.constants))  # type: ignore[arg-type]
        for name, expression in self.derived.items():
            if all(used in scope or used in BUILT_IN for used in expression.names):
                scope[name] = expression.batch(scope)
        return scope

    def screen(self, design: Design) -> Evaluation | None:
        """Return a skipped evaluation if the design breaks a constraint on the variables alone."""
        if not self.exact_constraints:
            return None
        try:
            excesses = _excesses(self.exact_constraints, self.values(design))
        except ExpressionError:
            return None  # Its simulation will fail, and say why.
        evaluation = Evaluation(variables=design, constraints=excesses, skipped=True)
        return evaluation if evaluation.violation > 0 else None

    def assess(self, evaluation: Evaluation) -> Evaluation:
        """Return an evaluation with the objectives and constraints that its outputs give."""
        if evaluation.status != "ok":
            return evaluation
        try:
            values = values_of(self, evaluation)
            objectives = {o.name: _number(o, values) for o in self.objectives}
            excesses = _excesses(self.constraints, values)
        except ExpressionError as error:
            failure = Failure("output", str(error))
            return amended(
                evaluation, objectives={}, constraints={}, feasible=False, failure=failure
            )
        feasible = all(np.all(np.less_equal(excess, 0)) for excess in excesses.values())
        held: Any = excesses
        if size(excesses) > LONG and evaluation.id is not None:
            held = Deferred(lambda: _excesses(self.constraints, values_of(self, evaluation)))
        return amended(evaluation, objectives=objectives, constraints=held, feasible=feasible)

    def is_active(self, constraint: Constraint, evaluation: Evaluation) -> bool:
        """Tell whether a constraint's margin is small beside the values that it compares."""
        values = values_of(self, evaluation)
        scale = max((np.abs(side(values)).max(initial=0) for side in constraint.sides), default=0)
        worst = np.max(evaluation.constraints[constraint.name], initial=-np.inf)
        against_zero = any(side.text in ("0", "0.0") for side in constraint.sides)
        return bool(worst >= -_ACTIVE_SHARE * (max(scale, 1.0) if against_zero else scale))

    def costs(self, evaluation: Evaluation) -> list[float]:
        """Return an evaluation's objectives in order, each signed so that less is better."""
        return [o.sign * evaluation.objectives[o.name] for o in self.objectives]


def values_of(problem: Problem, evaluation: Evaluation) -> Values:
    """Return all values. A name that the study has taken since hides a stored output's."""
    stored = opened(unloaded(evaluation, "outputs"))
    outputs = {name: x for name, x in stored.items() if name not in problem.derived}
    return problem.values({**outputs, **problem.constants, **evaluation.variables})


def _compute(what: str, expression: Expression, values: Values) -> Any:
    try:
        return expression(values)
    except ExpressionError as error:
        raise ExpressionError(f"{what}: {error}") from None


def _number(objective: Objective, values: Values) -> float:
    what = f'objective "{objective.name}"'
    value = _compute(what, objective.expression, values)
    if isinstance(value, list) and len(value) == 1:
        value = value[0]
    if not isinstance(value, int | float):
        advice = "Reduce a vector with max(), sum() or an index"
        raise ExpressionError(f"{what}: {value!r:.60} is not one number. {advice}")
    return float(value)


def _excesses(constraints: Iterable[Constraint], values: Values) -> dict[str, Any]:
    computed = {
        c.name: _compute(f'constraint "{c.name}"', c.expression, values) for c in constraints
    }
    return {
        name: np.ravel(value).astype(float).tolist() if isinstance(value, list) else float(value)
        for name, value in computed.items()
    }
