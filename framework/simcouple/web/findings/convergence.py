"""How a front grew."""

import numpy as np

from simcouple.problem.problem import admits
from simcouple.running.result import Result
from simcouple.search.scalarization import Extent
from simcouple.search.space import Floats

_SAMPLES = 16_384
_RUNS_AT_ONCE = 128
_REFERENCE = 1.1  # The box reaches a tenth of each range past the front's worst value.


def hypervolume_growth(result: Result) -> list[tuple[int | None, float]]:
    """Return each run that enlarged the hypervolume, with the percentage of today's it reached.

    It is estimated from samples, since the exact one takes too long with many objectives.
    """
    if len(result.front) < 2:
        return []
    problem = result.problem
    extent = Extent.of(np.array([problem.costs(evaluation) for evaluation in result.front]))
    runs = [e for e in result.evaluations if e.feasible and admits(problem, e)]
    costs = (np.array([problem.costs(run) for run in runs]) - extent.ideal) / extent.span
    inside = np.flatnonzero((costs < _REFERENCE).all(axis=1))
    gains = _newly_dominated(costs[inside])
    reached = 100 * gains.cumsum() / max(gains.sum(), 1)
    return [(runs[inside[n]].id, round(float(reached[n]), 2)) for n in np.flatnonzero(gains)]


def _newly_dominated(costs: Floats) -> Floats:
    """Count, for each row, the samples of the box that it is the first to dominate."""
    free = _REFERENCE * np.random.default_rng(0).random((costs.shape[1], _SAMPLES))
    gains = np.zeros(len(costs))
    for start in range(0, len(costs), _RUNS_AT_ONCE):
        pairs = zip(costs[start : start + _RUNS_AT_ONCE].T, free, strict=True)
        dominates = np.all([ours[:, None] <= theirs for ours, theirs in pairs], axis=0)
        taken = dominates.any(axis=0)
        np.add.at(gains, start + dominates[:, taken].argmax(axis=0), 1)
        free = free[:, ~taken]
    return gains
