"""Chooses the draws to simulate next: those that would most reduce the models' uncertainty.

This is stepwise uncertainty reduction (Bect et al. 2012, "Sequential Design of Computer Experiments
for the Estimation of a Probability of Failure"), with the correlations taken from sample paths.
"""

import numpy as np
from scipy.spatial.distance import cdist

from simcouple.search.space import Floats
from simcouple.uq.risk.draws import Draws

_CANDIDATES = 256
_MOST_ELEMENTS = 16
_REACH = 2.0
_JITTER = 0.02  # Later samples have the same rows, and no draw should be simulated twice.


def _disagreement(draws: Draws) -> Floats:
    """Return each row's share in the paths' disagreement: on its sign in a tail, else its value."""
    if draws.margins is not None:
        above = (draws.margins > 0).mean(axis=0)
        return np.asarray(draws.sample.weights * np.sqrt(above * (1 - above)))
    variances = draws.sample.deviation(draws.values[0]) ** 2 + 1e-300
    errors = ((draws.values - draws.values[0]) ** 2).mean(axis=0) / variances[:, np.newaxis]
    return np.asarray(draws.sample.weights * np.nansum(errors, axis=0))


def infill_draw(draws: Draws, pending: Floats, rng: np.random.Generator) -> Floats | None:
    """Return the normals of the best row to simulate next, or None if all the paths agree."""
    if not (weights := _disagreement(draws)).sum() > 0:
        return None
    drawn = rng.choice(len(weights), _CANDIDATES, p=weights / weights.sum())
    rows, counts = np.unique(drawn, return_counts=True)
    pending = np.column_stack([pending, np.zeros(len(pending))])
    values = draws.paths(points := np.vstack([draws.points[rows], pending]))
    some = values[:, :: values.shape[1] // _MOST_ELEMENTS + 1]
    errors = np.nan_to_num(some[1:] - some[0]).reshape(-1, values.shape[-1])
    sizes = np.linalg.norm(errors, axis=0) + 1e-300
    explained = ((errors / sizes).T @ (errors / sizes)[:, : len(rows)]) ** 2
    # Few paths show correlations where there are none, so these fade with distance.
    squares = cdist(points[:, :-1], points[: len(rows), :-1], "sqeuclidean")
    explained *= np.exp(-squares / (_REACH * squares[: len(rows)].mean() + 1e-300))
    left = (1 - explained[len(rows) :]).prod(axis=0)
    gains = explained[: len(rows)] @ (counts * left) * left
    best = draws.sample.normals[rows[gains.argmax()]]
    return np.asarray(best + _JITTER * rng.standard_normal(len(best)))
