"""Selection by the S metric, which is the hypervolume."""

import moocore
import numpy as np
from numpy.typing import NDArray

from simcouple.search import Floats
from simcouple_plugins.optimizers.parts.population import Population, Rows
from simcouple_plugins.optimizers.parts.scales import beyond

# The hypervolumes of one batch that are affordable, by the number of objectives.
_SHORTLISTS = {2: 1000, 3: 60, 4: 20}
_NEAR = 1.1  # The usual reference point, in spans of the front.
_FAR = 1e6


class Front:
    """The costs that nothing dominates, and those expected soon, in units of the front's span."""

    def __init__(self, costs: Floats, expected: Floats | None = None) -> None:
        self.rows = np.flatnonzero(moocore.is_nondominated(costs))
        self._ideal = costs.min(axis=0)
        typical = np.median(costs, axis=0) - self._ideal
        span = np.maximum(np.ptp(costs[self.rows], axis=0), 0.05 * typical)
        self.span: Floats = np.where(span > 0, span, 1.0)
        # A best value that several designs share is a floor, whatever a model says lies below.
        shared = (costs - self._ideal < 1e-9 * self.span).sum(axis=0) > 1
        self._floor = np.where(shared, 0.0, -_FAR)
        self.worst = self._scale(costs.max(axis=0))
        self._members = self._scale(
            np.vstack([costs[self.rows], costs[:0] if expected is None else expected])
        )

    def leads(self, costs: Floats) -> Floats:
        """Return how far each row would have to worsen in every objective to be dominated.

        This is the additive epsilon indicator.
        """
        gaps = np.full((len(costs), len(self._members)), -np.inf)
        for ours, theirs in zip(self._scale(costs).T, self._members.T, strict=True):
            np.maximum(gaps, theirs - ours[:, None], out=gaps)
        return np.asarray(gaps.min(axis=1))

    def gains(self, costs: Floats, reference: float | Floats) -> Floats:
        """Return the hypervolume that each leading row adds, or a row's lead if it is behind.

        Only rows beyond the front's ends count up to a far reference, or its edges would be
        crowded. With too many objectives for hypervolumes, it is every row's lead.
        """
        leads, scaled = self.leads(costs), self._scale(costs)
        if costs.shape[1] not in _SHORTLISTS:
            return leads
        added, corner = np.minimum(leads, 0.0), np.full(costs.shape[1], reference)
        promise = leads * (scaled < corner).all(axis=1)
        rows = np.argsort(-promise)[: min(_SHORTLISTS[len(corner)], (promise > 0).sum())]
        within = (scaled[rows] < _NEAR).all(axis=1)
        for some, limit in (rows[within], corner.clip(max=_NEAR)), (rows[~within], corner):
            added[some] = gains(scaled[some], self._members, limit)
        return added

    def _scale(self, costs: Floats) -> Floats:
        return np.asarray((costs - self._ideal) / self.span).clip(self._floor, _FAR)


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
