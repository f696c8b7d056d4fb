"""Objectives and constraints."""

import ast
import itertools
from dataclasses import dataclass

from simcouple.problem.expressions import Expression, ExpressionError, parse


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
