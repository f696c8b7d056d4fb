"""The one score by which the peers and our own optimizer are compared."""

from __future__ import annotations

import math

import moocore
import numpy as np
from numpy.typing import ArrayLike
from problems import Problem

FEASIBILITY_TOLERANCE = 1e-6
DONE = 1.0  # The data cannot tell apart two fits whose sums of squares are closer than this.


def score(problem: Problem, objectives: ArrayLike, constraints: ArrayLike) -> float:
    """Score a set of evaluations, given as one row for each.

    One objective: the lowest feasible value, or inf without one. Lower is better.
    Several: the share of the box from `ideal` to `reference` that the feasible points
    dominate, or 0 without one inside the box. Higher is better.
    """
    f = np.asarray(objectives, dtype=np.float64).reshape(-1, problem.n_objectives)
    g = np.asarray(constraints, dtype=np.float64).reshape(len(f), problem.n_constraints)
    feasible = f[np.all(g <= FEASIBILITY_TOLERANCE, axis=1) & np.all(np.isfinite(f), axis=1)]
    if problem.n_objectives == 1:
        return float(feasible.min(initial=math.inf))
    ideal, reference = np.array(problem.ideal), np.array(problem.reference)
    scaled = (feasible - ideal) / (reference - ideal)
    inside = scaled[np.all(scaled < 1, axis=1)]
    if len(inside) == 0:
        return 0.0
    return float(moocore.hypervolume(inside, ref=np.ones(problem.n_objectives)))


def checkpoint_scores(
    problem: Problem, objectives: ArrayLike, constraints: ArrayLike
) -> list[float]:
    """Score a run's evaluations, in order, after a quarter, half and all of the budget.

    A run that ended before a checkpoint is scored there on the evaluations that it finished.
    """
    f, g = np.asarray(objectives), np.asarray(constraints)
    counts = (problem.budget // 4, problem.budget // 2, problem.budget)
    return [score(problem, f[:count], g[:count]) for count in counts]


def first_run(reached: ArrayLike) -> float:
    """Return the number of the first run for which something holds, or inf if there is none."""
    return min(np.flatnonzero(reached) + 1, default=math.inf)


def regret(problem: Problem, value: float) -> float:
    """Return how far a score falls short of the best known one. Lower is always better."""
    shortfall = value - problem.best_known
    return shortfall if problem.n_objectives == 1 else -shortfall
