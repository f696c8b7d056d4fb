"""Where the simulator fails."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls
from scipy.spatial.distance import cdist

from simcouple.search import Floats, History, Space
from simcouple_plugins.optimizers.parts.distances import nearest
from simcouple_plugins.optimizers.parts.moves import Mask

_MOST_POINTS = 150
_SOFTNESS = 1e-6
_STEP_BACK = 0.5  # After a failure. The classifier is 0 on its edge, and -1 at the nearest success.
_FAILING_SHARE = 0.12  # The margin rests where this share of the runs fail.
_MARGINS = (0.2, 1.0)
_INHERITED_FOR = 4  # Runs per axis. By then its own show the edge, which may have moved.


class FeasibilityClassifier:
    """Parts failures from successes by a support vector machine, and keeps a margin from them.

    See Basudhar et al. (2012), "Constrained efficient global optimization with support vector
    machines".
    """

    def __init__(self, space: Space, history: History) -> None:
        self._space, self._history = space, history
        self._margin = _STEP_BACK
        self._inherited = np.empty((0, space.dimension)), np.empty(0, dtype=bool)

    def inherit(self, points: Floats, failed: Mask) -> None:
        """Take the outcomes under other constants. They count only once a run fails here too."""
        self._inherited = points, failed

    def note(self, failed: bool) -> None:
        """Widen the margin after a failure, and narrow it after a success."""
        change = _STEP_BACK * (failed - _FAILING_SHARE)
        self._margin = float(np.clip(self._margin + change, *_MARGINS))

    def around(self, centre: Floats, flagged: Mask) -> Callable[[Floats], Floats]:
        """Return a constraint that is broken near the failures, or none if no failure is near.

        The flagged rows of the history count as failures.
        """
        features, middle, margin = self._space.features, self._space.features(centre), self._margin
        points = np.vstack([self._history.points, self._history.failures])
        failed = np.append(flagged, np.ones(len(self._history.failures), dtype=bool))
        if failed.any() and len(points) < _INHERITED_FOR * (len(centre) + 1):
            points = np.vstack([points, self._inherited[0]])
            failed = np.append(failed, self._inherited[1])
        offsets = features(points) - middle
        distances = np.linalg.norm(offsets, axis=1)
        near = distances.argsort()[: _MOST_POINTS + 2 * len(centre)]
        if not failed[near].any():
            return lambda points: points[:, :0]
        labels = np.where(failed[near], 1.0, -1.0)
        size = distances[near].max() or 1.0
        known = offsets[near] / size
        weights = _support_weights(_kernel(known, known), labels)[:, None]
        return lambda points: _kernel((features(points) - middle) / size, known) @ weights + margin

    def overall(self, lost: Floats) -> Callable[[Floats], Mask]:
        """Return a test of which points anywhere in the box should succeed, at the least margin.

        It learns from the latest successes, the latest of the points that gave no value, and the
        success nearest to each of those.
        """
        history, features, most = self._history, self._space.features, _MOST_POINTS // 2
        if not len(history) or not len(lost):
            return lambda points: np.full(len(points), True)
        failures, successes = features(lost[-most:]), features(history.points)
        rows = np.union1d(nearest(failures, successes)[0], np.arange(len(history))[-most:])
        known = np.vstack([successes[rows], failures])
        middle = known.mean(axis=0)
        size = np.linalg.norm(known - middle, axis=1).max() or 1.0
        known = (known - middle) / size
        labels = np.repeat([-1.0, 1.0], [len(rows), len(failures)])
        weights = _support_weights(_kernel(known, known), labels)
        return lambda x: _kernel((features(x) - middle) / size, known) @ weights <= -_MARGINS[0]


def _kernel(points: Floats, known: Floats) -> Floats:
    distances = cdist(points, known)
    return np.asarray(1 + points @ known.T + (1 + distances) * np.exp(-distances))


def _support_weights(kernel: Floats, labels: Floats) -> Floats:
    """Solve the machine's dual, which under squared slacks is non-negative least squares."""
    root = cholesky(np.outer(labels, labels) * kernel + _SOFTNESS * np.eye(len(labels)))
    targets = solve_triangular(root, np.ones(len(labels)), trans="T")
    return np.asarray(labels * nnls(root, targets, maxiter=100 * len(labels))[0])
