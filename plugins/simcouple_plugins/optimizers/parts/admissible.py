"""The constraints on the variables alone, for many points at once."""

import numpy as np

from simcouple import ExpressionError, Problem
from simcouple.search import Floats, Space
from simcouple_plugins.optimizers.parts.moves import Mask


def excesses(problem: Problem, space: Space, points: Floats) -> Floats:
    """Return a row of their elements for each point, at most 0 where they are met."""
    try:
        scope = problem.scope(space.columns(points)) if problem.exact_constraints else {}
        values = [constraint.expression.batch(scope) for constraint in problem.exact_constraints]
    except ExpressionError:  # The runner screens each design again, and reports the fault.
        values = []
    rows = [
        np.broadcast_to(v, (*v.shape[:-1], len(points))).reshape(-1, len(points)) for v in values
    ]
    return np.asarray(np.nan_to_num(np.vstack([points.T[:0], *rows]).T, nan=np.inf))


def admissible(problem: Problem, space: Space, points: Floats) -> Mask:
    """Tell which points meet them, and so would be simulated."""
    return np.asarray((excesses(problem, space, points) <= 0).all(axis=1))
