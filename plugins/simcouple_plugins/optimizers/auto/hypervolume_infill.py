"""The step of a search for a whole front."""

import numpy as np

from simcouple.search import Floats, History, Space
from simcouple_plugins.optimizers.auto.acquisition import Acquisition
from simcouple_plugins.optimizers.auto.front import Front
from simcouple_plugins.optimizers.auto.local_models import LocalModels
from simcouple_plugins.optimizers.auto.local_step import with_margins
from simcouple_plugins.optimizers.parts import moves
from simcouple_plugins.optimizers.parts.acquisition_optimizer import AcquisitionOptimizer
from simcouple_plugins.optimizers.parts.sqp import Goals

_HOPES = (0.0, 0.0, 1.0, 2.0)  # In standard deviations.
_REFERENCES = (1.1, 1.1, 2.0)  # In spans of the front. The far one favours its ends.
_CANDIDATES = 300
_RADIUS = 0.2
_GAP = 1e-4
_AUGMENTATION = 0.02
_AFRESH = 0.3  # The share of the steps that also descend from a random point.


class HypervolumeInfill:
    """Adds the design that is predicted to gain most hypervolume."""

    def __init__(
        self, space: Space, history: History, local: LocalModels, rng: np.random.Generator
    ) -> None:
        self._space, self._history, self._local, self._rng = space, history, local, rng
        self._optimizer, self._models = AcquisitionOptimizer(space, history, rng), local.fork()

    def step(self) -> Floats | None:
        """Breed candidates from the front, and push the best of them outwards."""
        history, optimizer, rng = self._history, self._optimizer, self._rng
        feasible = np.flatnonzero(history.violations == 0)
        members = history.points[feasible[Front(history.costs[feasible]).rows]]
        acquisition = self._local.around(rng.choice(members), 1.0, self._models)
        count = acquisition.objectives
        expected = acquisition(history.pending)[:, :count] if len(history.pending) else None
        front = Front(history.costs[feasible], expected)
        hope, reference = rng.choice(_HOPES), rng.choice(_REFERENCES)
        goals = acquisition.lower_confidence_bound(hope) if hope else acquisition

        def losses(points: Floats) -> Floats:
            values = goals(points)
            return np.column_stack([-front.gains(values[:, :count], reference), values[:, count:]])

        near = moves.perturb(self._space, members, 10 ** rng.uniform(-1.5, 0, _CANDIDATES), rng)
        if not len(start := optimizer.breed(losses, near, [_RADIUS, _RADIUS / 2], _GAP)):
            return None
        outward = _beyond(goals, start, front.span)
        found = [self._push(outward, acquisition, start[0], _RADIUS)]
        if rng.random() < _AFRESH:
            found.append(self._push(outward, acquisition, self._space.sample(1, rng)[0], 1.0))
        return np.asarray(
            optimizer.best(losses, np.vstack([optimizer.untried(np.vstack(found), _GAP), start]))[0]
        )

    def _push(self, goals: Goals, acquisition: Acquisition, start: Floats, radius: float) -> Floats:
        box = moves.box(self._space, start, radius)
        goals, start = with_margins(goals, acquisition, self._optimizer, start, box)
        return self._optimizer.polish(goals, start, box, acquisition.objectives)


def _beyond(goals: Goals, start: Floats, span: Floats) -> Goals:
    """Return goals whose largest cost falls as a design gains on the start in every objective."""
    anchor = np.nan_to_num(goals(start)[0, : len(span)], posinf=0.0)

    def scaled(points: Floats) -> Floats:
        values = goals(points)
        costs = (values[:, : len(span)] - anchor) / span
        return np.hstack(
            [costs + _AUGMENTATION * costs.sum(axis=1, keepdims=True), values[:, len(span) :]]
        )

    return scaled
