"""The first designs, where runs of other constants show where to begin."""

from collections.abc import Sequence

import moocore
import numpy as np
from scipy.spatial.distance import cdist

from simcouple import Evaluation, Problem
from simcouple.search import Floats, History, Space
from simcouple_plugins.optimizers.auto.initial_design import AdaptiveDesign
from simcouple_plugins.optimizers.auto.local_models import LocalModels
from simcouple_plugins.optimizers.parts.acquisition_optimizer import best_first
from simcouple_plugins.optimizers.parts.admissible import admissible
from simcouple_plugins.optimizers.parts.sqp import HUGE

WARM_RADIUS = 0.1  # The trust region's first: another mesh seldom moves the optimum farther.
_STEP = 1 / 3  # Of the initial design's: short enough for the discrepancy to be nearly linear.
_MOST_RUNS = 7  # More steps cost more than their slopes save.
_TRUSTED = 0.5  # The initial design is skipped while this share of the outputs follows the old.


class WarmStart:
    """The best of the old designs, and some short steps that show the discrepancy's slopes.

    With several objectives, it spreads those runs over the old front.
    """

    def __init__(
        self,
        problem: Problem,
        space: Space,
        history: History,
        local: LocalModels,
        initial: AdaptiveDesign,
        budget: int | None,
    ) -> None:
        self._problem, self._space, self._history = problem, space, history
        self._outputs, self._classifier, self._initial = local.outputs, local.classifier, initial
        self._size = max(min(space.dimension + 1, _MOST_RUNS, (budget or np.inf) // 2), 2)
        self._points = np.empty((0, space.dimension))
        """The better half of the old designs, the best first."""
        self._old_runs = 0

    def add(self, problem: Problem, evaluations: Sequence[Evaluation]) -> None:
        """Let the models learn from a group of runs, which is more alike than any before it."""
        (points, goals), count = self._outputs.relate(problem, evaluations), len(problem.objectives)
        failures = [self._space.encode(e.variables) for e in evaluations if e.status == "failed"]
        tried = np.vstack([points, *failures])
        self._classifier.inherit(tried, np.arange(len(tried)) >= len(points))
        allowed = admissible(self._problem, self._space, points)
        if count < len(self._problem.objectives) or not allowed.any():
            return
        points, goals = points[allowed], goals[allowed].clip(-HUGE, HUGE)
        order = best_first(goals, count)
        if count > 1 and (feasible := (goals[order, count:] <= 0).all(axis=1)).any():
            order = order[feasible][moocore.is_nondominated(goals[order[feasible], :count])]
        else:
            order = order[: len(order) // 2 + 1]
        self._points = np.vstack([points[order], self._points])
        self._old_runs += len(points)

    @property
    def suffices(self) -> bool:
        """Whether the old runs take the place of an initial design, by their number and worth."""
        done = len(self._history)
        enough = done >= 2 and done + self._old_runs >= 2 * (self._space.dimension + 1)
        return bool(self._old_runs) and enough and self._outputs.reliance >= _TRUSTED

    def next(self) -> Floats | None:
        """Return the next design, unless there are no old runs or it has given enough."""
        history, points = self._history, self._points
        if not len(points) or len(history.failures) >= 2 * self._size:
            return None
        if len(history) + len(history.pending) >= self._size and len(history) >= 2:
            return None
        if history.is_new(points[0]):
            return np.asarray(points[0])
        known = np.vstack([history.points[~self._outputs.flagged], history.pending])
        repeated = points[cdist(points, known).min(axis=1, initial=np.inf) < 1e-9]
        if len(repeated) and len(self._problem.objectives) == 1:
            return self._step(repeated[0])
        if not len(new := history.unseen(points)):
            return None
        gaps = cdist(self._space.features(new), self._space.features(history.tried)).min(axis=1)
        return np.asarray(new[gaps.argmax()])

    def _step(self, centre: Floats) -> Floats:
        """Step from the centre, backwards if that is less likely to fail."""
        step = self._initial.step(centre, _STEP)
        both = np.array([step, self._space.snap(2 * centre - step)])
        risks = self._classifier.around(centre, self._outputs.flagged)(both).sum(axis=1)
        turn = risks[1] < risks[0] and admissible(self._problem, self._space, both).all()
        return np.asarray(both[int(turn)])
