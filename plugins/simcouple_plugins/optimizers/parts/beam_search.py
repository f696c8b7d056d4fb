"""Combines steps along the discrete axes, as if their effects on a subproblem were to add up.

This is the sequential linearization of Loh and Papalambros (1991), "A Sequential Linearization
Approach for Solving Mixed-Discrete Nonlinear Design Optimization Problems". A beam search takes
the place of their integer program: it gives many good points, and in a bounded time.
"""

import numpy as np

from simcouple.search import Floats, Space
from simcouple_plugins.optimizers.parts.moves import units
from simcouple_plugins.optimizers.parts.sqp import HUGE, Subproblem

_STRIDES = (-2, -1, 1, 2)
_PRICES = np.array([0.3, 1.5, 8, 40, 1e6])[:, None]  # Of a violation. Each has a part of the beam.
_WIDTH = 8
_DEPTH = 10
_MOST_CONSTRAINTS = 48


def combinations(subproblem: Subproblem, space: Space, start: Floats, box: Floats) -> Floats:
    """Return the start and promising points within the box that differ from it on a few axes."""
    axes = np.repeat(np.flatnonzero(space.discrete), len(_STRIDES))
    steps = np.resize(_STRIDES, len(axes)) * units(space, start)[axes]
    inside = (box[0, axes] <= start[axes] + steps) & (start[axes] + steps <= box[1, axes])
    axes, moves = axes[inside], np.eye(len(start))[axes[inside]] * steps[inside, None]
    if not len(axes):
        return start[None]
    values = subproblem(space.snap(np.vstack([start, start + moves]))).clip(-HUGE, HUGE)
    values /= np.abs(values[1:] - values[0]).mean(axis=0) + 1 / HUGE
    tightest = 1 + np.argsort(-values[:, 1:].max(axis=0))[:_MOST_CONSTRAINTS]
    values = values[:, [0, *tightest]]
    effects, beam, sums, found = values[1:] - values[0], start[None], values[:1], [start[None]]
    for _ in range(min(_DEPTH, len(np.unique(axes)))):
        trials = sums[:, None] + effects
        costs = np.where((beam != start)[:, axes], np.inf, trials[..., 0]).ravel()
        scores = costs + _PRICES * trials[..., 1:].max(axis=2, initial=0).ravel()
        # The same steps in another order give the same score, and take no second place.
        firsts = [np.unique(row.round(9), return_index=True)[1][:_WIDTH] for row in scores]
        kept = np.unique(np.concatenate(firsts))
        parents, added = np.divmod(kept[np.isfinite(costs[kept])], len(axes))
        beam, sums = beam[parents] + moves[added], trials[parents, added]
        found.append(beam)
    return space.snap(np.vstack(found))
