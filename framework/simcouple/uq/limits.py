"""Shows a constraint's result as the value that it limits, which is what a reader knows."""

import ast
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from simcouple.formats import number
from simcouple.problem.expressions import parse
from simcouple.problem.problem import Problem
from simcouple.uq.rewriting import constant

Spread = Mapping[str, Any]
"""A result's `mean`, `std`, `quantiles` and `histogram`."""


@dataclass(frozen=True)
class Limit:
    """A fixed limit on a formula. Its margin is `side * (formula - value)`."""

    formula: str
    value: float
    side: int


def limits_of(problem: Problem, margin: str) -> list[Limit]:
    """Undo the subtractions by which `sag <= 8` became `max(sag - 8)`.

    Return one limit, or a lower and an upper one on the same formula, or else none.
    """
    match node := _worst_element(margin):
        case ast.Call(func=ast.Name(id="max"), args=[left, right]):
            first, second = _limit(problem, left), _limit(problem, right)
            if first and second and first.formula == second.formula and first.side != second.side:
                return sorted([first, second], key=lambda limit: limit.side)
    limit = _limit(problem, node)
    return [limit] if limit else []


def mixes_units(problem: Problem, margin: str) -> bool:
    """Tell whether a condition's margin joins several comparisons, so that only its sign counts."""
    match _worst_element(margin):
        case ast.Call(func=ast.Name(id="max" | "min"), args=[_, _, *_]):
            return not limits_of(problem, margin)
    return False


def as_limited(problem: Problem, margin: str, result: Spread) -> tuple[str, list[Limit], Spread]:
    """Return the title, the limits and the spread by which to show a margin's result."""
    match limits := limits_of(problem, margin):
        case [only]:
            side = "at most" if only.side > 0 else "at least"
            return f"{only.formula}, {side} {number(only.value)}", limits, _undone(result, only)
        case [lower, upper] if "limited" in result:
            between = f"{number(lower.value)} to {number(upper.value)}"
            return f"{lower.formula}, from {between}", limits, result["limited"]
    return "by how much it is broken", [Limit(margin, 0.0, 1)], result


def _worst_element(margin: str) -> ast.expr:
    match node := parse(margin):
        case ast.Call(func=ast.Name(id="max"), args=[inner]):
            return inner
    return node


def _limit(problem: Problem, node: ast.expr) -> Limit | None:
    match node:
        case ast.BinOp(left=inner, op=ast.Add(), right=ast.Constant(float(x))) if x < 1e-200:
            node = inner  # It only put equal sides on the one side.
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Sub):
        for formula, bound, side in (node.left, node.right, 1), (node.right, node.left, -1):
            if (value := constant(problem, bound)) is not None and np.ndim(value) == 0:
                return Limit(ast.unparse(formula), float(value), side)
    return None


def _undone(margin: Spread, limit: Limit) -> Spread:
    """Return the spread of a formula, from that of its margin."""

    def value_at(excess: float) -> float:
        return limit.value + limit.side * excess

    def estimate_at(excess: Mapping[str, float]) -> dict[str, float]:
        low, high = sorted(value_at(excess[end]) for end in ("low", "high"))
        return {"value": value_at(excess["value"]), "low": low, "high": high}

    edges, shares = (margin["histogram"][key][:: limit.side] for key in ("edges", "shares"))
    quantiles = {
        level if limit.side > 0 else f"{1 - float(level):.6g}": estimate_at(estimate)
        for level, estimate in list(margin["quantiles"].items())[:: limit.side]
    }
    return {
        "mean": estimate_at(margin["mean"]),
        "std": margin["std"],
        "quantiles": quantiles,
        "histogram": {"edges": list(map(value_at, edges)), "shares": shares},
    }
