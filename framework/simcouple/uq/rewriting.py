"""Restates formulas that hold statistics or conditions as ones that a model can follow."""

import ast
from collections.abc import Callable, Mapping
from typing import Any

from simcouple.problem.expressions import Expression, parse
from simcouple.problem.goals import Constraint
from simcouple.problem.problem import Problem, statistics_of
from simcouple.problem.statistics import Statistic

_AT_EQUALITY = 1e-300  # Puts equal sides on the side where `>=` holds.
_PAIRS = [(ast.Lt, ast.GtE), (ast.Gt, ast.LtE), (ast.Eq, ast.NotEq)]
_OPPOSITES: dict[type, type[ast.cmpop]] = {a: b for pair in _PAIRS for a, b in (pair, pair[::-1])}


def rewritten(node: ast.expr, rule: Callable[[ast.expr], str | None]) -> ast.expr:
    """Replace, from the root down, each part for which the rule gives another formula."""

    class Rewriter(ast.NodeTransformer):
        def visit(self, node: ast.AST) -> ast.AST:
            if isinstance(node, ast.expr) and (text := rule(node)) is not None:
                return parse(text)
            if isinstance(node, ast.Call):
                node.args = [rewritten(argument, rule) for argument in node.args]
                return node
            return self.generic_visit(node)

    result = Rewriter().visit(node)
    assert isinstance(result, ast.expr)
    return result


def inlined(problem: Problem, text: str) -> ast.expr:
    """Return a formula's tree, with the derived values that hold statistics written out."""

    def rule(node: ast.expr) -> str | None:
        formula = problem.derived.get(node.id) if isinstance(node, ast.Name) else None
        if formula and statistics_of(problem, formula):
            return ast.unparse(inlined(problem, formula.text))
        return None

    return rewritten(parse(text), rule)


def without_statistics(problem: Problem, formula: Expression) -> Expression:
    """Return a formula for a single draw: `expected(x) + 3 * deviation(x)` gives `x`.

    For probabilities, that is the margin of their conditions. For any other formula of statistics
    that is no such sum, it is what the first of them ranges over.
    """
    if not (statistics := statistics_of(problem, formula)):
        return formula
    if found := chance(problem, formula):
        return margin(problem, found[0])
    if all(each.kind == "probability" for each in statistics):
        either = " or ".join(f"any({each.argument})" for each in statistics)
        return margin(problem, either if statistics[1:] else statistics[0].argument)
    if not is_sum_of_statistics(problem, formula):
        return Expression(next(x.argument for x in statistics if x.kind != "probability"))

    def rule(node: ast.expr) -> str | None:
        if not (statistic := Statistic.of(node)):
            return None
        return "0" if statistic.kind == "deviation" else statistic.argument

    return Expression(ast.unparse(rewritten(inlined(problem, formula.text), rule)))


def is_sum_of_statistics(problem: Problem, formula: Expression) -> bool:
    """Tell whether it only adds means or quantiles, deviations, and what does not scatter."""
    scattering = {each.name for each in problem.scatter.inputs}

    def is_fixed(node: ast.expr) -> bool:
        part = Expression(ast.unparse(node))
        return not (
            problem.needs(part) or part.statistics or problem.roots(part.names) & scattering
        )

    def is_sum(node: ast.expr) -> bool:
        match node:
            case ast.BinOp(left=left, op=ast.Add() | ast.Sub(), right=right):
                return is_sum(left) and is_sum(right)
            case ast.BinOp(left=left, op=ast.Mult() | ast.Div() as op, right=right):
                scaled = isinstance(op, ast.Mult) and is_fixed(left) and is_sum(right)
                return scaled or (is_fixed(right) and is_sum(left))
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return is_sum(operand)
            case ast.Call(func=ast.Name(id="max" | "min"), args=arguments):
                return all(map(is_sum, arguments))
        return bool(Statistic.of(node)) or is_fixed(node)

    kinds = {each.kind for each in statistics_of(problem, formula)}
    is_located = bool(kinds - {"deviation"}) and "probability" not in kinds
    return is_located and is_sum(inlined(problem, formula.text))


def margin(problem: Problem, condition: str) -> Expression:
    """Return, for each element of a condition, a number that is above 0 where it holds."""
    return Expression(_margin(problem, parse(condition)))


def chance(problem: Problem, excess: Expression) -> tuple[str, float] | None:
    """Return the condition that a chance constraint bounds, and the probability that it allows."""
    match inlined(problem, excess.text):
        case ast.BinOp(left=left, op=ast.Sub(), right=right):
            for side, other in (left, right), (right, left):
                statistic, bound = Statistic.of(side), constant(problem, other)
                if statistic and statistic.kind == "probability" and isinstance(bound, int | float):
                    opposite = f"not ({statistic.argument})", 1 - bound
                    return (statistic.argument, bound) if side is left else opposite
    return None


def allowed_risk(problem: Problem, constraint: Constraint) -> float | None:
    """Return the probability of a broken part that a chance constraint allows, if it is one."""
    found = statistics_of(problem, constraint.expression) and chance(problem, constraint.expression)
    return found[1] if found else None


def risk(margin: Mapping[str, float], allowed: float) -> dict[str, float]:
    """Return the probability of a broken part, from the estimated margin of a chance constraint."""
    ends = {"value": margin["value"], "low": margin["high"], "high": margin["low"]}
    return {key: min(max(round(allowed - room, 9), 0.0), 1.0) for key, room in ends.items()}


def constant(problem: Problem, node: ast.expr) -> Any:
    """Return a formula's value, if neither a design nor its scatter can change that."""
    formula = Expression(ast.unparse(node))
    changing = {v.name for v in problem.variables} | {x.name for x in problem.scatter.inputs}
    if problem.needs(formula) or statistics_of(problem, formula):
        return None
    return None if problem.roots(formula.names) & changing else formula(problem.values({}))


def is_condition(problem: Problem, node: ast.expr) -> bool:
    """Tell whether a formula is true or false, rather than a number."""
    match node:
        case ast.Name(id=name) if name in problem.derived and name not in problem.observations:
            return is_condition(problem, parse(problem.derived[name].text))
        case ast.Call(func=ast.Name(id="any" | "all")) | ast.UnaryOp(op=ast.Not()):
            return True
    return isinstance(node, ast.Compare | ast.BoolOp)


def _margin(problem: Problem, node: ast.expr, holds: bool = True) -> str:
    """Return a condition's margin as text, or with `holds=False` that of its opposite."""
    every, some = ("min", "max") if holds else ("max", "min")
    match node:
        case ast.Name(id=name) if is_condition(problem, node):
            return _margin(problem, parse(problem.derived[name].text), holds)
        case ast.Compare(left=left, ops=ops, comparators=others):
            ops = ops if holds else [_OPPOSITES[type(op)]() for op in ops]
            return _joined(every, list(map(_compared, [left, *others], ops, others)))
        case ast.BoolOp(op=op, values=values):
            margins = [_margin(problem, value, holds) for value in values]
            return _joined(every if isinstance(op, ast.And) else some, margins)
        case ast.UnaryOp(op=ast.Not(), operand=operand):
            return _margin(problem, operand, not holds)
        case ast.Call(func=ast.Name(id="any" | "all" as name), args=[argument]):
            return _reduced(some if name == "any" else every, _margin(problem, argument, holds))
    return _compared(node, ast.NotEq() if holds else ast.Eq(), ast.Constant(0))  # A flag.


def _compared(left: ast.expr, op: ast.cmpop, right: ast.expr) -> str:
    a, b = (f"({ast.unparse(side)})" for side in (left, right))
    if any(isinstance(x, ast.Constant) and isinstance(x.value, str) for x in (left, right)):
        return f"where({ast.unparse(ast.Compare(left, [op], [right]))}, 1, -1)"
    match op:
        case ast.Eq() | ast.NotEq():  # Only codes and counts are ever equal under scatter.
            return f"0.5 - abs({a} - {b})" if isinstance(op, ast.Eq) else f"abs({a} - {b}) - 0.5"
        case ast.Lt() | ast.LtE():
            a, b = b, a
    return f"{a} - {b}" + f" + {_AT_EQUALITY}" * isinstance(op, ast.GtE | ast.LtE)


def _joined(function: str, margins: list[str]) -> str:
    return f"{function}({', '.join(margins)})" if margins[1:] else margins[0]


def _reduced(function: str, text: str) -> str:
    match parse(text):
        case ast.Call(func=ast.Name(id="max" | "min"), args=[_]):
            return text
    return f"{function}({text})"
