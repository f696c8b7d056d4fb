"""The optimizer of a study whose goals hold statistics of the scatter.

Each round finds the best design on the models, and simulates the draws about it that tell most
about the goals that decide there. Only a nominal run can be the answer, so some runs, and the last
ones, are those.
"""

import math
from collections.abc import Sequence

import numpy as np

from simcouple.contracts import Signal, Supports
from simcouple.problem.evaluation import Evaluation
from simcouple.problem.problem import Problem, admits
from simcouple.problem.values import Design, design_key
from simcouple.search.space import Floats
from simcouple.uq.joint import JointSpace
from simcouple.uq.risk.infill import infill_draw
from simcouple.uq.risk.training import TrainingSet
from simcouple.uq.robust.model import RobustModel
from simcouple.uq.robust.optimum import RobustOptimum, aims
from simcouple.uq.sampling import maximin_rows

_RUNS_PER_ROUND = 0.03  # A search gives this share of the runs,
_LEAST_ROUNDS = 20  # but few enough for so many searches in a budget.
_NUDGE = 0.07  # A round's later draws move the design by this share of a few variables' ranges,
_NUDGED = 3  # so that the models learn its slopes too.
_CAUTIONS = (0.5, 1.2, 2.5)  # The last runs, from the end, keep so many deviations from a limit.
_RUNS_PER_CAUTION = 6
_SHARE_FOR_FRONT = 0.4
_LEAST_GAP, _GAP = 12, 0.25  # A nominal run comes after so many runs, or that share of all.
_SPREAD, _FARTHEST = 1.6, 4.0  # Of the draws that explore, in deviations.
_EXPLORING = 0.15
_CANDIDATES = (48, 4)  # Of so many first designs, so many that are allowed vie to be the farthest.
_MOST_REPEATS = 50


class RobustSearch:
    """An optimizer by its contract. It is told of draws, and gives them."""

    supports = Supports(several_objectives=True, constraints=True, discrete=True)

    def __init__(
        self, problem: Problem, options: None, budget: int | None, rng: np.random.Generator
    ) -> None:
        self._problem, self._budget, self._rng = problem, budget or 0, rng
        self._joint, self._optimum = JointSpace(problem), RobustOptimum(problem, rng)
        self._space, self._has_front = self._joint.designs, len(problem.objectives) > 1
        self._aims, self._last_aims = (aims(len(problem.objectives)) for _ in range(2))
        self._runs: list[Evaluation] = []
        self._tried: set[object] = set()
        self._repeats = self._since_nominal = self._due = 0
        self._most_per_round = 0
        self._closing = 0
        """How many of the last runs are nominal."""
        self._model: RobustModel | None = None
        self._unseen: list[Design] = []
        """The runs that the model has not seen."""
        self._queue: list[Design] = []

    def tell(self, evaluation: Evaluation) -> None:
        """Take a result."""
        self._tried.add(design_key(evaluation.variables))
        self._repeats = 0 if evaluation.id else self._repeats + 1
        self._runs += [evaluation] if evaluation.id else []

    def ask(self, pending: Sequence[Design]) -> Design | Signal:
        """Return a draw, or a nominal design."""
        left = self._budget - len(self._runs) - len(pending)
        if not self._closing:
            few = min(len(_CAUTIONS), math.ceil(left / _RUNS_PER_CAUTION))
            self._closing = math.ceil(_SHARE_FOR_FRONT * left) if self._has_front else few
            self._most_per_round = math.ceil(left / _LEAST_ROUNDS)
            self._optimum.remember(self._late_designs())
        if self._repeats > _MOST_REPEATS:
            return Signal.DONE
        if left == self._closing and pending:
            return Signal.WAIT
        with np.errstate(all="ignore"):
            if len(self._runs) >= self._due or left == self._closing or left <= len(_CAUTIONS):
                self._fit(left, pending)
            design = self._next(self._model, left) if self._model else self._space_filling()
        self._tried.add(design_key(design))
        self._unseen.append(design)
        return design

    def _fit(self, left: int, pending: Sequence[Design]) -> None:
        """Let the models learn, unless there are too few runs for a first one."""
        training = TrainingSet.anywhere(self._problem, self._runs)
        dimension = int(self._joint.simulated.sum())
        wanted = max(min(2 * dimension + 4, self._budget // 3), dimension + 2)
        draws = sum(not run.nominal and not run.failure for run in self._runs)
        inputs = sum(len(x.marginals) for x in self._problem.scatter.uncertain if x.simulated)
        is_early = training.succeeded < wanted or draws <= inputs > 0
        if training.lack or (is_early and left > 1):
            return
        earlier = None if left == self._closing else self._model  # The answer's models are new.
        self._model, self._unseen, self._queue = RobustModel(training, earlier), list(pending), []
        self._due = len(self._runs) + self._round_size(self._model)

    def _next(self, model: RobustModel, left: int) -> Design:
        self._since_nominal += 1
        is_closing = left <= self._closing
        if is_closing or self._since_nominal > max(_LEAST_GAP, _GAP * len(self._runs)):
            self._since_nominal = 0
            turn = left - 1 if left < self._closing else -1  # The first is the surest.
            caution = _CAUTIONS[1 if self._has_front else turn]
            aim = next(self._last_aims if is_closing else self._aims)
            design = self._space.decode(self._optimum.conservative(model, aim, caution))
            if design_key(design) not in self._tried:
                return design
        self._queue = self._queue or self._round(model)
        return self._queue.pop(0)

    def _round(self, model: RobustModel) -> list[Design]:
        """Return runs at a promising design, each for a term that is drawn by its uncertainty."""
        assessment = self._optimum.promising(model, next(self._aims))
        design = self._space.decode(assessment.design)
        uncertainties = self._optimum.uncertainties(model, assessment)
        chosen: list[Design] = []
        for _ in range(self._round_size(model)):
            term = max(uncertainties, key=lambda each: uncertainties[each] * self._rng.random())
            uncertainties[term] /= 4
            exploits = uncertainties[term] > 0 and self._rng.random() > _EXPLORING
            row = None
            if exploits and term in assessment.draws:
                taken = self._joint.encode_all([*self._unseen, *chosen])
                row = infill_draw(assessment.draws[term], taken, self._rng)
            candidates = [design] if exploits and term not in assessment.draws else []
            about = self._nudged(assessment.design) if chosen else design
            candidates.append(self._draw(about, row))
            new = [x for x in candidates if design_key(x) not in self._tried and x not in chosen]
            chosen.append(new[0] if new else self._space_filling())
        return chosen

    def _round_size(self, model: RobustModel) -> int:
        return min(math.ceil(_RUNS_PER_ROUND * len(model.training.runs)), self._most_per_round)

    def _nudged(self, point: Floats) -> Design:
        """With few variables, the searches themselves move the design enough."""
        moves = (self._rng.random(len(point)) < _NUDGED / len(point)) & (len(point) > _NUDGED)
        steps = _NUDGE * self._rng.choice([-1, 1], len(point)) * moves
        nudged = self._space.decode(self._space.snap(1 - np.abs(1 - np.abs(point + steps))))
        return self._space.decode(point) if self._problem.screen(nudged) else nudged

    def _space_filling(self) -> Design:
        """Return a draw far from all runs. After many nominal ones, it is about a late design."""
        designs, late = self._space.sample(_CANDIDATES[0], self._rng), self._late_designs()
        if len(late) > 2 * self._space.dimension + 2 and not self._model:
            designs = self._rng.choice(late[: self._space.dimension], len(designs))
        decoded = [self._space.decode(each) for each in designs]
        allowed = [each for each in decoded if not self._problem.screen(each)] or decoded
        draws = [self._draw(design, None) for design in allowed[: _CANDIDATES[1]]]
        taken = self._joint.encode_all([*(run.variables for run in self._runs), *self._unseen])
        return draws[maximin_rows(self._joint.encode_all(draws), np.nan_to_num(taken), 1)[0]]

    def _late_designs(self) -> Floats:
        """Return those of the nominal runs that succeeded, the latest first."""
        runs = (run for run in self._runs[::-1] if not run.failure and admits(self._problem, run))
        points = [self._space.encode(run.variables) for run in runs]
        return np.reshape(points, (len(points), self._space.dimension))

    def _draw(self, design: Design, normals: Floats | None) -> Design:
        """Return the draw at these normals, or else one that explores."""
        if normals is None:
            wide = _SPREAD * self._rng.standard_normal(len(self._joint.random_axes))
            normals = wide.clip(-_FARTHEST, _FARTHEST)
        return self._joint.draw(design, self._problem.scatter.correlated(normals))
