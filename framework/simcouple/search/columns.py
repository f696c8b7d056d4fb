"""The numbers of the history that models are fitted to, as compact arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from simcouple.problem.deferred import LONG
from simcouple.problem.expressions import Expression
from simcouple.problem.problem import Problem
from simcouple.problem.values import Values
from simcouple.search.space import Floats

Path = tuple[str, ...]
"""An output's name, and the columns that follow it."""

HUGE = 1e100  # Larger numbers are cut off here, so that their squares stay finite.
_MOST_REGIONS = 512


def paths(problem: Problem, expression: Expression) -> frozenset[Path]:
    """Return the outputs that an expression reads, itself or through derived values."""
    derived = [problem.derived[n] for n in problem.roots(expression.names) & problem.derived.keys()]
    needed = problem.needs(expression)
    return frozenset(p for e in (expression, *derived) for p in e.paths if p[0] in needed)


def gather(rows: dict[Path, list[NDArray[Any]]], outputs: Values) -> None:
    """Add one run's outputs to their rows. Drop a path that has no numbers, or changes shape."""
    for path, earlier in list(rows.items()):
        value = _numbers(outputs, path)
        if value is None or (earlier and value.shape != earlier[0].shape):
            del rows[path]
        else:
            earlier.append(value)


def put(scope: dict[str, Any], path: Path, value: Floats) -> None:
    """Place a value in a scope, within as many tables as its path needs."""
    for name in path[:-1]:
        scope = scope.setdefault(name, {})
    scope[path[-1]] = value


def regionalized(elements: Floats) -> Floats:
    """Return the worst of each run of neighbours, along the first axis of a long constraint.

    The same designs are feasible, and an inner search has few enough constraints. Structural
    optimization knows this kind of constraint screening as regionalization.
    """
    if len(elements) <= _MOST_REGIONS:
        return elements
    starts = np.arange(_MOST_REGIONS) * len(elements) // _MOST_REGIONS
    return np.maximum.reduceat(elements, starts)


def _numbers(outputs: Any, path: Path) -> NDArray[Any] | None:
    try:
        for name in path:
            outputs = outputs[name]
        value = np.asarray(outputs).astype(float, casting="same_kind").clip(-HUGE, HUGE)
    except (KeyError, TypeError, ValueError, IndexError):
        return None
    # Single precision holds all the digits that reports print, in half the memory.
    return value.clip(-1e38, 1e38).astype(np.float32) if value.size > LONG else value
