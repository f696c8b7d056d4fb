"""Designs with their results, and the ways to sort them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import moocore
import numpy as np
from numpy.typing import NDArray

from simcouple import Evaluation, Problem
from simcouple.search import Floats, History

Rows = NDArray[np.intp]

_SKIPPED = 1e100  # Puts a skipped design's violation behind that of every simulated one.


@dataclass(frozen=True, eq=False)
class Population:
    """Points with their costs and violations, simulated or predicted, row by row."""

    points: Floats
    costs: Floats
    violations: Floats

    @classmethod
    def of(cls, history: History) -> "Population":
        """Return all that a history holds."""
        return cls(history.points, history.costs, history.violations)

    @classmethod
    def member(cls, problem: Problem, point: Floats, evaluation: Evaluation) -> "Population | None":
        """Return one result as a population: none if it failed or is outside the bounds."""
        if evaluation.failure or evaluation.variables not in problem:
            return None
        if evaluation.skipped:
            costs = [np.nan] * len(problem.objectives)
            violation = _SKIPPED * (1 + evaluation.violation)
        else:
            costs, violation = problem.costs(evaluation), evaluation.violation
        return cls(point[None], np.array([costs]), np.array([violation]))

    @classmethod
    def joined(cls, parts: Sequence["Population"]) -> "Population":
        """Return the members of one or more populations, in order."""
        return cls(
            np.concatenate([part.points for part in parts]),
            np.concatenate([part.costs for part in parts]),
            np.concatenate([part.violations for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, rows: Any) -> "Population":
        return Population(self.points[rows], self.costs[rows], self.violations[rows])

    def __add__(self, other: "Population") -> "Population":
        return Population.joined([self, other])

    @cached_property
    def ranks(self) -> Rows:
        """Each member's front, from 0. The infeasible follow the feasible, by their violation.

        This is the constrained domination of Deb et al. (2002).
        """
        feasible = self.violations == 0
        ranks = np.zeros(len(self), dtype=np.intp)
        if feasible.any():
            ranks[feasible] = _fronts(self.costs[feasible])
        if not feasible.all():
            levels = np.unique(self.violations[~feasible], return_inverse=True)[1]
            ranks[~feasible] = ranks.max() + feasible.any() + levels
        return ranks

    @cached_property
    def front(self) -> "Population":
        """The members that no other one dominates."""
        least = self.violations.min()
        best = self[self.violations == least]
        return best if least else best[moocore.is_nondominated(best.costs, keep_weakly=True)]

    @cached_property
    def order(self) -> Rows:
        """The members from best to worst: by rank, then the less crowded first."""
        return np.lexsort((-crowding(np.nan_to_num(self.costs), self.ranks), self.ranks))

    def fittest(self, count: int) -> "Population":
        """Return the best members by rank and crowding, best first."""
        return self[self.order[:count]]

    def dominates(self, other: "Population") -> NDArray[np.bool_]:
        """Tell whether each member, as a row, dominates each of the others, as a column.

        With one objective, these are the feasibility rules of Deb (2000), "An efficient
        constraint handling method for genetic algorithms".
        """
        ours, theirs = self.costs[:, None], other.costs[None]
        better = (ours <= theirs).all(axis=2) & (ours < theirs).any(axis=2)
        mine, others = self.violations[:, None], other.violations[None]
        return np.asarray((mine < others) | (better & (mine == 0)))


def crowding(costs: Floats, ranks: Rows) -> Floats:
    """Return each row's crowding distance within its front: infinite at the front's ends."""
    distances = np.zeros(len(costs))
    for column in costs.T:
        order = np.lexsort((column, ranks))
        values, fronts = column[order], ranks[order]
        first, last = fronts.searchsorted(fronts), fronts.searchsorted(fronts, "right") - 1
        spans, places = values[last] - values[first], np.arange(len(costs))
        gaps = values[np.minimum(places + 1, last)] - values[np.maximum(places - 1, first)]
        inner = (first < places) & (places < last)
        distances[order] += np.where(inner, gaps / np.where(spans > 0, spans, 1.0), np.inf)
    return distances


def _fronts(costs: Floats) -> Rows:
    if costs.shape[1] == 1:
        return np.unique(costs[:, 0], return_inverse=True)[1]
    ranks = moocore.pareto_rank(costs)
    return np.asarray(ranks - ranks.min())  # Early versions of moocore count from 1.
