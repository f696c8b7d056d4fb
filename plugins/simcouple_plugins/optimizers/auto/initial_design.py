"""The first designs, before there is anything to model."""

from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from simcouple import Problem
from simcouple.search import Floats, History, Space
from simcouple_plugins.optimizers.auto.local_models import LocalModels
from simcouple_plugins.optimizers.auto.ranking import Ranking
from simcouple_plugins.optimizers.parts import moves
from simcouple_plugins.optimizers.parts.acquisition_optimizer import (
    CANDIDATES,
    AcquisitionOptimizer,
)
from simcouple_plugins.optimizers.parts.admissible import admissible, excesses
from simcouple_plugins.optimizers.parts.initial import InitialDesign
from simcouple_plugins.optimizers.parts.sqp import FINE

_STEPS = (1e-3, 0.15)  # The least length of a step and its first, against the side of the cube.
_FILLED = 16  # From this many axes to twice as many, steps take the place of the hypercube.
_WIDEN, _NARROW = 1.15, 0.7  # The steps' length settles where about a quarter of them fail.


class AdaptiveDesign:
    """Some steps from the best design, at right angles to each other, and a Latin hypercube.

    The steps give the slopes at one place in d runs, as in Cartis et al. (2019), "Improving the
    Flexibility and Robustness of Model-Based Derivative-Free Optimization Solvers". The hypercube
    gives a view of the whole space, which is worth less with a user's start, with many variables,
    where most runs fail, and where the objective is made of many outputs, whose slopes show its
    curvature too.
    """

    def __init__(
        self,
        problem: Problem,
        space: Space,
        history: History,
        local: LocalModels,
        budget: int | None,
        rng: np.random.Generator,
    ) -> None:
        self._problem, self._space, self._history, self._rng = problem, space, history, rng
        self._local, self._budget = local, budget or np.inf
        self._optimizer = AcquisitionOptimizer(space, history, rng)
        self._hypercube = InitialDesign(space, 0, rng)
        self._normals = rng.standard_normal((space.dimension,) * 2)
        self._steps, self._step, self._begun = 0, _STEPS[1], False

    @property
    def over(self) -> bool:
        """Whether enough runs have succeeded, or are likely to, for models to take over."""
        done, size = len(self._history), self._sizes()[1]
        return done + len(self._history.pending) >= size and done >= max(size / 2, 2)

    def note(self, failed: bool) -> None:
        """Shorten the steps after a failure, and lengthen them again after a success."""
        self._step = float(np.clip(self._step * (_NARROW if failed else _WIDEN), *_STEPS))

    def next(self) -> Floats:
        """Return a planned point, or once those are used one that is far from all the tried."""
        history = self._history
        steps, self._hypercube.size = self._sizes()
        known = len(history) + len(history.pending)
        if not (self._begun or known or self._problem.start):
            point: Floats | None = self._mend(self._space.snap(np.full(self._space.dimension, 0.5)))
            self._begun = True
        elif known < steps:
            return self.step(self._centre())
        elif (point := self._hypercube.next(known + len(history.failures))) is not None:
            point = self._mend(point)
        if point is not None and history.is_new(point):
            return point
        points, tried = self._space.sample(CANDIDATES, self._rng), history.tried[-1000:]
        gaps = cdist(points, tried).min(axis=1, initial=np.inf)
        best = np.lexsort((-gaps, ~admissible(self._problem, self._space, points)))[0]
        return self._mend(points[best])

    @cached_property
    def _directions(self) -> Floats:
        """With thousands of variables these take minutes, which `check` need not spend."""
        return np.asarray(np.linalg.qr(self._normals)[0])

    def _sizes(self) -> tuple[int, int]:
        """Return after how many runs the steps end, and after how many the whole design does."""
        dimension, runs, local = self._space.dimension, self._budget, self._locality()
        size = max(min((2 - local) * (dimension + 1), runs / 4), min(dimension + 1, runs / 2), 2)
        return round(local * size), int(size)

    def _locality(self) -> float:
        """Return the share of the design that is steps."""
        history, single = self._history, len(self._problem.objectives) == 1
        if len(history.failures) > 2 * len(history):  # Only the ground near a success is safe.
            return float(len(history) > 0)
        if self._problem.start is not None:
            return 1.0 if single or len(history.failures) else 0.5
        if not single:
            return 0.0
        dimension = self._space.dimension
        outputs = self._local.outputs.cost_columns if len(history) else 1
        return float(np.clip(max((outputs - 1) / dimension, dimension / _FILLED - 1), 0, 1))

    def _centre(self) -> Floats:
        if not len(history := self._history):
            return self._space.encode(self._problem.middle)
        best = Ranking(self._problem, history, self._local.outputs).order[0]
        return np.asarray(history.points[best])

    def step(self, centre: Floats, share: float = 1.0) -> Floats:
        """Go a share of a step in the next direction, or against it where that is barred."""
        space, rng = self._space, self._rng
        centre, self._steps = space.snap(centre), self._steps + 1
        direction = self._directions[self._steps % space.dimension] * rng.choice([-1, 1])
        step = share * self._step * direction
        step = np.where(np.abs(centre + step - 0.5) > 0.5, -step, step)
        # A discrete axis moves a whole value by chance, and surely when its turn has come.
        whole = rng.random(len(step)) * moves.units(space, centre) < np.abs(step)
        whole[self._steps % space.dimension] = True
        step = whole * moves.lengthened(space, centre, step)
        both = moves.move(space, centre, np.array([step, -step]), rng)
        point = both[admissible(self._problem, space, both).argmax()]
        return self._mend(point, centre if len(self._history) else None)

    def _mend(self, point: Floats, near: Floats | None = None) -> Floats:
        """Return a point close to this that meets the constraints on the variables alone."""
        problem, space = self._problem, self._space
        if admissible(problem, space, point[None]).all():
            return point

        def subproblem(points: Floats) -> Floats:
            distances = ((points - point) ** 2).sum(axis=1)
            return np.column_stack([distances, excesses(problem, space, points)])

        starts = space.sample(CANDIDATES, self._rng) if near is None else near[None]
        start, cube = self._optimizer.best(subproblem, starts), np.array([0 * point, 0 * point + 1])
        found = np.vstack([self._optimizer.polish(subproblem, start[0], cube, effort=FINE), start])
        # Halfway back to the start lies inside, where the others would all be on an edge.
        halfway = space.snap((found[:1] + start) / 2)
        inside = admissible(problem, space, halfway).all()
        return np.asarray((halfway if inside else self._optimizer.best(subproblem, found))[0])
