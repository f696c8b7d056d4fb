"""Selection by the S metric, which is the hypervolume."""

import moocore
import numpy as np
from numpy.typing import NDArray

from simcouple.search import Floats
from simcouple_plugins.optimizers.parts.population import Population, Rows
from simcouple_plugins.optimizers.parts.scales import beyond


def gains(costs: Floats, front: Floats, reference: Floats) -> Floats:
    """Return the hypervolume that each row of costs alone would add to a front."""
    costs, front = np.minimum(costs, reference), np.minimum(front, reference)
    if len(reference) == 2:  # The area over each of the front's steps, for all rows at once.
        left, height = front[front[:, 0].argsort()].T
        edges = np.maximum(np.concatenate([[-np.inf], left, reference[:1]]), costs[:, :1])
        ceilings = np.minimum.accumulate(np.concatenate([reference[1:], height]))
        return np.asarray((np.diff(edges) * (ceilings - costs[:, 1:]).clip(min=0)).sum(axis=1))
    added = np.zeros(len(costs))
    for row in np.flatnonzero(~covers(front, costs).any(axis=1)):
        covered = moocore.hypervolume(np.maximum(front, costs[row]), ref=reference)
        added[row] = np.prod(reference - costs[row]) - covered
    return added


def covers(front: Floats, costs: Floats) -> NDArray[np.bool_]:
    """Tell, in a row for each row of costs, which members of a front are nowhere worse."""
    return np.asarray((front <= costs[:, None]).all(axis=2))


def by_promise(candidates: Population, population: Population) -> Rows:
    """Sort candidates by the rank that each would have, then by the hypervolume it would add."""
    beaten = population.dominates(candidates)
    ranks = np.where(beaten, population.ranks[:, None] + 1, 0).max(axis=0)
    added = np.zeros(len(candidates))
    feasible = population[population.violations == 0]
    if len(feasible):
        reference = beyond(np.vstack([feasible.costs, candidates.costs]))
        for rank in np.unique(ranks):
            peers = feasible.costs[feasible.ranks == min(rank, feasible.ranks.max())]
            added[ranks == rank] = gains(candidates.costs[ranks == rank], peers, reference)
    return np.lexsort((-added, ranks, candidates.violations))


def hypervolume_survival(population: Population, size: int) -> Population:
    """Drop, one at a time, the member of the last front that adds the least hypervolume.

    Beume, Naujoks and Emmerich (2007), "SMS-EMOA: multiobjective selection based on dominated
    hypervolume".
    """
    if len(population) <= size:
        return population
    if len(population) > 2 * size:  # A long history, told at once, would take too long.
        population = population.fittest(2 * size)
    ranks = population.ranks
    last = np.sort(ranks)[size - 1]
    kept, rivals = np.flatnonzero(ranks < last), np.flatnonzero(ranks == last)
    while len(kept) + len(rivals) > size:
        costs = np.nan_to_num(population.costs[rivals])
        shares = moocore.hv_contributions(costs, ref=beyond(costs))
        rivals = np.delete(rivals, shares.argmin())
    return population[np.concatenate([kept, rivals])]
