"""Objectives and constraints."""

import ast
import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from simcouple.problem.expressions import Expression, ExpressionError, compute, parse
from simcouple.problem.values import Values


@dataclass(frozen=True)
class Objective:
    """A number to minimize or maximize."""

    name: str
    expression: Expression
    maximize: bool = False
    unit: str = ""

    @property
    def sign(self) -> int:
        """The factor that makes it a number to minimize."""
        return -1 if self.maximize else 1


@dataclass(frozen=True)
class Constraint:
    """A condition as the user wrote it, and an expression that is at most 0 where it is met."""

    name: str
    text: str
    expression: Expression
    sides: tuple[Expression, ...] = ()
    """What is compared."""
    unit: str = ""
    """That of its margin, if it is known."""

    @classmethod
    def parse(cls, name: str, text: str, tolerance: float | None = None) -> "Constraint":
        """Read `a <= b`, `a >= b`, `a <= x <= b`, or `a == b` with a tolerance."""
        tree = parse(text)
        if isinstance(tree, ast.BoolOp | ast.Tuple):
            advice = "Write each comparison as a constraint of its own, and numbers with no comma"
            raise ExpressionError(f'"{text:.200}" is more than one comparison. {advice}')
        if not isinstance(tree, ast.Compare):
            raise ExpressionError(f'"{text:.200}" compares nothing. Write it like "stress <= 250"')
        sides = [ast.unparse(side) for side in (tree.left, *tree.comparators)]
        pairs = zip(tree.ops, itertools.pairwise(sides), strict=True)
        excesses = [_excess(op, *pair, tolerance) for op, pair in pairs]
        excess = excesses[0] if len(excesses) == 1 else f"max({', '.join(excesses)})"
        if tolerance is not None:
            excess = f"{excess} - {tolerance!r}"
        return cls(name, text, Expression(excess), tuple(map(Expression, sides)))


def objective_value(objective: Objective, values: Values) -> float:
    """Return an objective's value, or raise `ExpressionError` if it is not one number."""
    what = f'objective "{objective.name}"'
    value = compute(what, objective.expression, values)
    if isinstance(value, list) and len(value) == 1:
        value = value[0]
    if not isinstance(value, int | float):
        advice = "Reduce a vector with max(), sum() or an index"
        raise ExpressionError(f"{what}: {value!r:.60} is not one number. {advice}")
    return float(value)


def excesses_of(constraints: Iterable[Constraint], values: Values) -> dict[str, Any]:
    """Return a number or a flat list for each constraint, which is at most 0 where it is met."""
    computed = {
        c.name: compute(f'constraint "{c.name}"', c.expression, values) for c in constraints
    }
    return {
        name: np.ravel(value).astype(float).tolist() if isinstance(value, list) else float(value)
        for name, value in computed.items()
    }


def _excess(op: ast.cmpop, left: str, right: str, tolerance: float | None) -> str:
    match op:
        case ast.LtE():
            return f"({left}) - ({right})"
        case ast.GtE():
            return f"({right}) - ({left})"
        case ast.Eq() if tolerance is not None:
            return f"abs(({left}) - ({right}))"
        case ast.Eq():
            example = f'{{ expression = "{left} == {right}", tolerance = 0.01 }}'
            raise ExpressionError(f"an equality needs a tolerance. Write {example}")
    raise ExpressionError('a constraint compares with "<=" or ">=", or with "==" and a tolerance')
