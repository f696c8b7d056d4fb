"""The step of a search for a whole front."""

import moocore
import numpy as np

from simcouple.search import Floats, History, Space
from simcouple_plugins.optimizers.auto.acquisition import Acquisition
from simcouple_plugins.optimizers.auto.hypervolume_improvement import HypervolumeImprovement
from simcouple_plugins.optimizers.auto.local_models import LocalModels
from simcouple_plugins.optimizers.auto.local_step import with_margins
from simcouple_plugins.optimizers.parts import moves
from simcouple_plugins.optimizers.parts.acquisition_optimizer import AcquisitionOptimizer
from simcouple_plugins.optimizers.parts.sqp import Subproblem

_FARTHEST = 4.0  # This reference point also takes in every feasible run, and so every piece.
# Each step draws an optimism, in standard deviations, and a reference point, in spans of the
# front. Sober steps fill the front in, and optimistic ones with a far reference extend it.
_INFILLS = ((0, 1.1), (0, 1.1), (0, 2.0), (0, _FARTHEST), (1, 2.0), (1, _FARTHEST), (2, _FARTHEST))
_CANDIDATES, _JUMPS = 300, 150  # Neighbours of the front, and members with an axis drawn anew.
_RADIUS = 0.2  # How far the best candidate may be moved.
_GAP = 1e-4  # A design nearer than this to a tried one would add nothing.
_AUGMENTATION = 0.02  # Keeps a descent from ending where only one objective is at its best.
_AFRESH = 0.3  # The share of the steps that also descend from a random point.
_ENDS = 0.4  # The share that also descend towards an end of the front.
_TRADE_OFFS = (-3.0, -0.5)  # The other objectives' weight at such an end, as a power of ten.


class HypervolumeInfill:
    """Adds the design whose lower confidence bound gains most hypervolume.

    See Ponweiser et al. (2008), "Multiobjective Optimization on a Limited Budget of Evaluations
    Using Model-Assisted S-Metric Selection". Here the bound and the reference vary by step.
    """

    def __init__(
        self, space: Space, history: History, local: LocalModels, rng: np.random.Generator
    ) -> None:
        self._space, self._history, self._local, self._rng = space, history, local, rng
        self._optimizer, self._models = AcquisitionOptimizer(space, history, rng), local.fork()

    def step(self) -> Floats | None:
        """Breed candidates from the front, descend from some, and return the best of all."""
        history, optimizer, rng = self._history, self._optimizer, self._rng
        feasible = np.flatnonzero(history.violations == 0)
        members = history.points[feasible[moocore.is_nondominated(history.costs[feasible])]]
        acquisition = self._local.around(rng.choice(members), 1.0, self._models)
        count = acquisition.objectives
        expected = acquisition(history.pending)[:, :count] if len(history.pending) else None
        improvement = HypervolumeImprovement(history.costs[feasible], expected)
        optimism, spans = rng.choice(_INFILLS)
        reference = np.maximum(spans, improvement.worst * (spans == _FARTHEST))
        subproblem = acquisition.lower_confidence_bound(optimism) if optimism else acquisition

        def losses(points: Floats) -> Floats:
            values = subproblem(points)
            gains = improvement.gains(values[:, :count], reference)
            return np.column_stack([-gains, values[:, count:]])

        candidates = self._candidates(members)
        start = optimizer.breed(losses, candidates, [_RADIUS, _RADIUS / 2], _GAP)
        if not len(start):
            return None
        outward = _chebyshev(subproblem, start, improvement.span)
        found = [self._descend(outward, acquisition, start[0], _RADIUS)]
        if rng.random() < _AFRESH:
            found.append(self._descend(outward, acquisition, self._space.sample(1, rng)[0], 1.0))
        if rng.random() < _ENDS:
            weights = np.full(count, 10 ** rng.uniform(*_TRADE_OFFS))
            weights[rng.integers(count)] = 1
            end = _weighted_sum(subproblem, weights / improvement.span)
            nearest = optimizer.best(end, candidates, costs=count)[0]
            found.append(self._descend(end, acquisition, nearest, 1.0))
        untried = optimizer.untried(np.vstack(found), _GAP)
        return np.asarray(optimizer.best(losses, np.vstack([untried, start]))[0])

    def _candidates(self, members: Floats) -> Floats:
        """Return neighbours of the front's members, and jumps that draw a variable or two anew."""
        space, rng = self._space, self._rng
        near = moves.perturb(space, members, 10 ** rng.uniform(-1.5, 0, _CANDIDATES), rng)
        chosen = moves.choose_axes(space, _JUMPS, 1 / space.dimension, rng)
        jumps = np.where(chosen, space.sample(_JUMPS, rng), rng.choice(members, _JUMPS))
        return np.vstack([near, space.snap(jumps)])

    def _descend(
        self, subproblem: Subproblem, acquisition: Acquisition, start: Floats, radius: float
    ) -> Floats:
        box = moves.box(self._space, start, radius)
        subproblem, start = with_margins(subproblem, acquisition, self._optimizer, start, box)
        return self._optimizer.polish(subproblem, start, box, acquisition.objectives)


def _chebyshev(subproblem: Subproblem, start: Floats, span: Floats) -> Subproblem:
    """Restate the costs so that the largest falls as a design beats the start in all of them."""
    anchor = np.nan_to_num(subproblem(start)[0, : len(span)], posinf=0.0)

    def scaled(points: Floats) -> Floats:
        values = subproblem(points)
        costs = (values[:, : len(span)] - anchor) / span
        return np.hstack(
            [costs + _AUGMENTATION * costs.sum(axis=1, keepdims=True), values[:, len(span) :]]
        )

    return scaled


def _weighted_sum(subproblem: Subproblem, weights: Floats) -> Subproblem:
    """Return a subproblem that has one weighted sum in the place of each cost."""

    def summed(points: Floats) -> Floats:
        costs, limits = np.hsplit(subproblem(points), [len(weights)])
        return np.hstack([np.tile(costs @ weights[:, None], len(weights)), limits])

    return summed
