"""Finds the best design on the models of a robust study.

As in Du and Chen (2004), "Sequential Optimization and Reliability Assessment Method", a search sees
statistics of a few draws, which are shifted to agree with those of a large sample between searches.
"""

import itertools
from collections.abc import Iterator

import numpy as np
from scipy.stats import qmc

from simcouple.problem.problem import Problem
from simcouple.search.space import Floats, Space
from simcouple.uq.risk.margins import NEVER
from simcouple.uq.robust.inner_search import InnerProblem
from simcouple.uq.robust.model import PRECISE, Assessment, RobustModel, Terms
from simcouple.uq.robust.terms import Goal, Term, smooth_goals_of

_CANDIDATES = (24, 48)  # Near the last best design, and anywhere.
_REMEMBERED = 16
_CORRECTIONS = 3
_SETTLED = 1e-3  # In the cube.
_TIE = 0.01  # The weight of the other objectives, at an end of the front.
_PATHS, _ROWS = 32, 1024
_ONE_SIDED = (0.9, 1.28)  # A level, and its normal score.


def aims(objectives: int) -> Iterator[Floats]:
    """Yield each objective alone now and then, and between those an even spread of mixes.

    An aim is a point between the front's ends, as in Das and Dennis (1998), "Normal-Boundary
    Intersection". An objective that it leaves free is infinite.
    """
    shares = qmc.Halton(max(objectives - 1, 1), scramble=False).fast_forward(1)
    for turn in itertools.count():
        yield from np.where(np.eye(objectives), 0, np.inf)
        for cuts in shares.random(4 * objectives * 4**turn) if objectives > 1 else ():
            yield 1 - np.diff([0, *np.sort(cuts), 1])


class RobustOptimum:
    """Remembers where earlier searches ended, and the ends of the front."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._space, self._costs, self._rng = Space(problem.variables), len(problem.objectives), rng
        avoiding = Goal.of_term(problem, Term("nominal", NEVER, is_margin=True))
        self._goals = [*smooth_goals_of(problem), avoiding]
        self._found = self._space.snap(np.full((1, self._space.dimension), 0.5))
        self._ends: dict[int, Floats] = {}
        """The costs of the design that is best in each objective alone."""

    def remember(self, designs: Floats) -> None:
        """Start the next searches from these designs too, above all from the first."""
        self._found = np.vstack([designs, self._found])[: _REMEMBERED * self._costs]

    def promising(self, model: RobustModel, aim: Floats) -> Assessment:
        """Return the best design on the median, or as often on one path (Thompson sampling)."""
        on_path = len(self._ends) == self._costs and self._rng.random() < 0.5
        best = self._quick(model, aim, on_path)
        assessment = model.assess(self._goals, best, _PATHS, _ROWS, self._rng)
        if not on_path:
            self._note(assessment, aim)
        return assessment

    def conservative(self, model: RobustModel, aim: Floats, caution: float) -> Floats:
        """Return the best design that keeps `caution` standard errors away from each limit."""
        best = self._quick(model, aim, on_path=False)
        for _ in range(_CORRECTIONS):
            near = model.assess(self._goals, best, _PATHS, PRECISE // 4, self._rng)
            best = self._inner(model, near, aim, caution).solve(best, self._rng, thorough=True)
            if np.abs(best - near.design).max() < _SETTLED:
                break
        self._note(near, aim)
        return best

    def uncertainties(self, model: RobustModel, assessment: Assessment) -> dict[Term, float]:
        """Return each term's uncertainty, as far as it moves a cost or an active constraint."""
        medians = {term: values[..., :1] for term, values in assessment.values.items()}
        rows, uncertainties = self._rows(assessment.values), {}
        matters = (rows.max(axis=1) > -np.ptp(rows, axis=1)) | (np.arange(len(rows)) < self._costs)
        for term, values in assessment.values.items():
            shares = self._rows(medians | {term: values}).std(axis=1) / (rows.std(axis=1) + 1e-300)
            scale = values.mean() if term.kind == "probability" else model.response(term).spread
            own = values.std(axis=-1).max() / scale
            uncertainties[term] = float(np.nan_to_num(shares[matters].max() * own))
        return uncertainties

    def _quick(self, model: RobustModel, aim: Floats, on_path: bool) -> Floats:
        near = model.assess(self._goals, self._found[0], 0, _ROWS, self._rng)
        candidates = self._candidates()
        inner = self._inner(model, near, aim, 0.0, candidates if on_path else None)
        return inner.solve(inner.best_of(candidates), self._rng, thorough=False)

    def _inner(
        self,
        model: RobustModel,
        near: Assessment,
        aim: Floats,
        caution: float,
        anchors: Floats | None = None,
    ) -> InnerProblem:
        """Return the problem on small samples, shifted to agree with an assessment nearby."""
        precise, quick = self._rows(near.values), model.proxy(near, None, self._rng)
        shifts = precise[:, :1] - self._rows(quick(near.design[np.newaxis]))
        rises = np.quantile(precise, _ONE_SIDED[0], axis=1) - np.median(precise, axis=1)
        shifts[self._costs :, 0] += caution * rises[self._costs :] / _ONE_SIDED[1]
        terms = quick if anchors is None else model.proxy(near, anchors, self._rng)
        ideal, span, used = precise[: self._costs, 0], np.ones(1), np.isfinite(aim)
        if self._costs > 1:
            span = np.ptp(self._rows(quick(self._candidates()))[: self._costs], axis=1)
            if used.all():
                ends = np.array([*self._ends.values()])
                ideal, span = ends.min(axis=0), np.maximum(np.ptp(ends, axis=0), 1e-6 * span)

        def evaluate(designs: Floats) -> tuple[Floats, Floats]:
            costs, excesses = np.vsplit(self._rows(terms(designs)) + shifts, [self._costs])
            offsets = (costs.T - ideal) / (span + 1e-300)
            return (offsets - aim).T[used] + _TIE * offsets[:, ~used].sum(axis=1), excesses

        return InnerProblem(self._space, evaluate)

    def _rows(self, terms: Terms) -> Floats:
        """Return each cost and each element of a constraint, with a column for each case."""
        cases = max(each.shape[-1] for each in terms.values())
        rows = (goal(terms) for goal in self._goals)
        return np.vstack([np.broadcast_to(each, (len(each), cases)) for each in rows])

    def _note(self, best: Assessment, aim: Floats) -> None:
        self.remember(best.design)
        if np.isfinite(aim).sum() == 1:
            self._ends[int(aim.argmin())] = self._rows(best.values)[: self._costs, 0]

    def _candidates(self) -> Floats:
        (near, anywhere), rng, dimension = _CANDIDATES, self._rng, self._space.dimension
        steps = rng.standard_normal((near, dimension)) * 10 ** rng.uniform(-2, -0.5, (near, 1))
        designs = [self._found, self._found[0] + steps, rng.random((anywhere, dimension))]
        return self._space.snap(np.vstack(designs))
