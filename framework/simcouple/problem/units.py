"""The unit of a constraint's margin, where the study gives that of what is compared."""

import ast
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from simcouple.problem.expressions import Expression, parse
from simcouple.problem.goals import Constraint
from simcouple.problem.problem import Problem

_KEEPING = {"abs", "max", "min", "sum", "mean", "expected", "quantile"}
"""The functions that give a value in the unit of their first argument."""
_CHOOSING = {"max", "min"}


def with_units(problem: Problem) -> Problem:
    """Give each constraint that states no unit the one of its sides, if they agree on one."""
    known = [(variable.name, variable.unit) for variable in problem.variables]
    known += [(each.name, each.unit) for each in problem.scatter.uncertain]
    for objective in problem.objectives:
        # The columns of a grid may differ in their units, so one cell says nothing of the others.
        formulas = _alike([objective.expression], problem.derived, through_index=False)
        known += [(formula, objective.unit) for formula in formulas]

    def completed(constraint: Constraint) -> Constraint:
        formulas = set(_alike(constraint.sides, problem.derived, through_index=True))
        units = {unit for formula, unit in known if unit and formula in formulas}
        is_clear = len(units) == 1 and not constraint.unit
        return replace(constraint, unit=units.pop()) if is_clear else constraint

    return replace(problem, constraints=tuple(map(completed, problem.constraints)))


def _alike(
    formulas: Iterable[Expression], derived: Mapping[str, Expression], *, through_index: bool
) -> Iterator[str]:
    """Yield the formulas, and those of their parts that must have the same unit."""
    pending, seen = [parse(formula.text) for formula in formulas], set[str]()
    while pending:
        if isinstance(node := pending.pop(), ast.Constant) or (text := ast.unparse(node)) in seen:
            continue
        seen.add(text)
        yield text
        match node:
            case ast.Call(func=ast.Name(id=name), args=arguments) if name in _KEEPING:
                pending += arguments if name in _CHOOSING else arguments[:1]
            case ast.UnaryOp(op=ast.USub(), operand=inner):
                pending.append(inner)
            case ast.Subscript(value=inner) if through_index:
                pending.append(inner)
            case ast.Name(id=name) if type(derived.get(name)) is Expression:
                pending.append(parse(derived[name].text))
