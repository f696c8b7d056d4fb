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


@dataclass(frozen=True)
class LimitedValue:
    """A value that is `limit + sign * margin`."""

    title: str
    limit: float = 0.0
    sign: int = 1

    @classmethod
    def of(cls, problem: Problem, margin: str) -> "LimitedValue":
        """Undo the subtraction of a fixed limit, by which `sag <= 8` became `max(sag - 8)`."""
        node = parse(margin)
        match node:
            case ast.Call(func=ast.Name(id="max"), args=[inner]):
                node = inner
        match node:
            case ast.BinOp(left=inner, op=ast.Add(), right=ast.Constant(float(x))) if x < 1e-200:
                node = inner  # It only put equal sides on the one side.
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Sub):
            for value, bound, sign in (node.left, node.right, 1), (node.right, node.left, -1):
                if (limit := constant(problem, bound)) is not None and np.ndim(limit) == 0:
                    side = "at most" if sign > 0 else "at least"
                    return cls(f"{ast.unparse(value)}, {side} {number(limit)}", float(limit), sign)
        return cls("by how much it is broken")

    def __call__(self, result: Mapping[str, Any]) -> dict[str, Any]:
        """Return the value's `mean`, `std`, `quantiles` and `histogram`, from the margin's."""
        edges, shares = (result["histogram"][key][:: self.sign] for key in ("edges", "shares"))
        quantiles = {
            level if self.sign > 0 else f"{1 - float(level):.6g}": self._estimate(estimate)
            for level, estimate in list(result["quantiles"].items())[:: self.sign]
        }
        return {
            "mean": self._estimate(result["mean"]),
            "std": result["std"],
            "quantiles": quantiles,
            "histogram": {"edges": [self.limit + self.sign * x for x in edges], "shares": shares},
        }

    def _estimate(self, margin: Mapping[str, float]) -> dict[str, float]:
        value, *ends = (self.limit + self.sign * margin[key] for key in ("value", "low", "high"))
        return {"value": value, "low": min(ends), "high": max(ends)}
