"""Wrappers that show an optimizer a problem of the kind that it supports."""

import abc
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from simcouple.contracts import Optimizer, Signal, close
from simcouple.problem.domains import Domain, Listed, Range
from simcouple.problem.evaluation import Evaluation, amended
from simcouple.problem.expressions import Expression
from simcouple.problem.goals import Objective
from simcouple.problem.problem import Problem
from simcouple.problem.values import Design
from simcouple.problem.variables import Variable
from simcouple.search.history import History
from simcouple.search.scalarization import Extent, Scalarization
from simcouple.search.space import Floats, Space

Build = Callable[[Problem], Optimizer]

_GROWTH = 1.5  # Scales are measured again each time the history has grown by this factor,
_DRIFT = 0.5  # and adopted if one has moved by this share of its size.
_PENALTY = 10.0  # A typical violation costs this many spreads of the objective.


class _Restated(abc.ABC):
    """Shows an optimizer a restated problem, whose scales only the results can give.

    When the scales move, a new optimizer is built and told the history in the new terms.
    """

    def __init__(self, build: Build, problem: Problem) -> None:
        self._build, self._problem = build, problem
        self._history = History(problem, Space(problem.variables))
        self._told: list[Evaluation] = []
        self._measured_at = 0
        self._scales: Floats | None = None
        self._restated = self._restate(None)
        self._inner = build(self._restated)

    @abc.abstractmethod
    def _measure(self) -> Floats:
        """Return the scales as two rows: offsets, and sizes that are never zero."""

    @abc.abstractmethod
    def _restate(self, scales: Floats | None) -> Problem:
        """Return the problem under these scales, or under none before there are results."""

    def ask(self, pending: Sequence[Design]) -> Design | Signal:
        if len(self._history) > max(_GROWTH * self._measured_at, 1):
            self._measured_at = len(self._history)
            self._rescale(self._measure())
        return self._inner.ask(pending)

    def tell(self, evaluation: Evaluation) -> None:
        self._history.add(evaluation)
        self._told.append(evaluation)
        self._inner.tell(self._restated.assess(evaluation))

    def close(self) -> None:
        close(self._inner)

    def _rescale(self, scales: Floats) -> None:
        old = self._scales
        if old is not None and (abs(scales - old) <= _DRIFT * np.minimum(old[1], scales[1])).all():
            return
        self.close()
        self._scales, self._restated = scales, self._restate(scales)
        self._inner = self._build(self._restated)
        for evaluation in self._told:
            self._inner.tell(self._restated.assess(evaluation))


class Scalarized(_Restated):
    """Lets a single-objective optimizer seek the neutral compromise of several objectives."""

    def _measure(self) -> Floats:
        feasible = self._history.costs[self._history.violations == 0]
        costs = feasible if len(feasible) > 1 else self._history.costs
        extent = Extent.of(costs)
        if (extent.nadir == extent.ideal).any():  # One design dominates: its front has no range.
            extent = Extent(extent.ideal, costs.max(axis=0))
        return np.array([extent.ideal, extent.span])

    def _restate(self, scales: Floats | None) -> Problem:
        count = len(self._problem.objectives)
        ideal, span = (np.zeros(count), np.ones(count)) if scales is None else scales
        return Scalarization.neutral(Extent(ideal, ideal + span)).apply(self._problem)


class Penalized(_Restated):
    """Lets an optimizer that knows no constraints pay for breaking them in its objectives."""

    def _measure(self) -> Floats:
        costs, evaluations = self._history.costs, self._history.evaluations
        names = [constraint.name for constraint in self._problem.constraints]
        excesses = [[np.atleast_1d(e.constraints[name]) for name in names] for e in evaluations]
        typical = np.median([[abs(x).max(initial=0) for x in row] for row in excesses], axis=0)
        typical = np.where(typical > 0, typical, 1.0)
        violations = np.array([[x.clip(min=0).sum() for x in row] for row in excesses]) @ (
            1 / typical
        )
        spreads = [_price_scale(column, violations) for column in costs.T]
        return np.array([np.zeros(len(spreads) + len(names)), [*spreads, *typical]])

    def _restate(self, scales: Floats | None) -> Problem:
        objectives, constraints = self._problem.objectives, self._problem.constraints
        ones = [1.0] * (len(objectives) + len(constraints))
        sizes = iter(ones if scales is None else scales[1].tolist())
        prices = [o.sign * _PENALTY * next(sizes) for o in objectives]
        excesses = [f"sum(max({c.expression.text}, 0)) / {next(sizes)}" for c in constraints]
        violation = f"sum([{', '.join(excesses)}])"
        penalized = tuple(
            Objective(o.name, Expression(f"({o.expression.text}) + {p} * {violation}"), o.maximize)
            for o, p in zip(objectives, prices, strict=True)
        )
        return replace(self._problem, objectives=penalized, constraints=())


def _price_scale(costs: Floats, violations: Floats) -> float:
    """Return an objective's spread, raised if breaking the constraints would still have paid."""
    spread = float(np.median(np.abs(costs - np.median(costs)))) or 1.0
    gains = costs[violations == 0].min(initial=np.inf) - costs
    cheats = (violations > 0) & (gains > 0) & np.isfinite(gains)
    if not cheats.any():
        return spread
    return max(spread, 2 * float((gains[cheats] / violations[cheats]).max()) / _PENALTY)


class Relaxed:
    """Shows an optimizer real variables in place of discrete ones, and rounds what it asks for.

    An integer keeps its scale, and a listed value becomes its index. Each result is told at the
    very point that was asked for, so the optimizer sees steps.
    """

    def __init__(self, build: Build, problem: Problem) -> None:
        self._variables = problem.variables
        self._asked: list[tuple[Design, Design]] = []
        relaxed = tuple(
            Variable(v.name, tuple(map(_relaxed, v.domains)), v.vector) for v in self._variables
        )
        self._inner = build(replace(problem, variables=relaxed))

    def ask(self, pending: Sequence[Design]) -> Design | Signal:
        answer = self._inner.ask([self._relax(design) for design in pending])
        if isinstance(answer, Signal):
            return answer
        design = self._convert(answer, _rounded)
        self._asked.append((design, answer))
        return design

    def tell(self, evaluation: Evaluation) -> None:
        relaxed = self._relax(evaluation.variables)
        if (evaluation.variables, relaxed) in self._asked:
            self._asked.remove((evaluation.variables, relaxed))
        self._inner.tell(amended(evaluation, variables=relaxed))

    def close(self) -> None:
        close(self._inner)

    def _relax(self, design: Design) -> Design:
        asked = next((asked for rounded, asked in self._asked if rounded == design), None)
        return asked or self._convert(design, _as_real)

    def _convert(self, design: Design, convert: Callable[[Domain, Any], Any]) -> Design:
        return {
            v.name: v.pack(list(map(convert, v.domains, v.unpack(design[v.name]))))
            for v in self._variables
        }


def _relaxed(domain: Domain) -> Range:
    if isinstance(domain, Listed):
        return Range(-0.5, domain.count - 0.5)
    return Range(*domain.edges, log=domain.log)


def _as_real(domain: Domain, value: Any) -> float:
    if isinstance(domain, Listed):
        return float(domain.values.index(value)) if value in domain else -1.0
    return float(value)


def _rounded(domain: Domain, real: float) -> Any:
    if isinstance(domain, Listed):
        return domain.value(_relaxed(domain).position(real))
    return (
        min(max(round(real), round(domain.lower)), round(domain.upper)) if domain.integer else real
    )
