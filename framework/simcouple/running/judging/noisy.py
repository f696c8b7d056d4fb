"""The answer of a noisy study, which a model chooses. It follows from the stored runs alone."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from simcouple.problem.deferred import size
from simcouple.problem.dominance import front
from simcouple.problem.evaluation import Evaluation, amended
from simcouple.problem.expressions import ExpressionError, parse
from simcouple.problem.problem import Problem
from simcouple.problem.statistics import Statistic
from simcouple.search.columns import HUGE
from simcouple.search.estimates import MOST_RUNS, Estimates, NoiseModel
from simcouple.search.history import History
from simcouple.search.noise import MOST_REPLICATIONS, allowances, evident_noise, has_replications
from simcouple.search.output_models import OutputModels
from simcouple.search.scalarization import Extent, Scalarization
from simcouple.search.space import Floats, Space

# The model sees as many runs as hold this many output values, which take seconds to read.
_MOST_NUMBERS = 4_000_000
_RUNS = (40, 1000)  # The least and the most of those runs.
_LEARNING = (3, 6)  # Tuning steps of the first two fits, which let each kernel be tried.
_CHECKS = 4  # Further fits, each about the run that the last one chose, where the noise may differ.
_CONTENDING = 4.0  # A run within so many deviations of the luckiest may be the best.


@dataclass(frozen=True)
class NoisyAnswer:
    """A run with its `estimates`, and the front that the model leaves."""

    run: Evaluation
    front: list[Evaluation]


def choose(
    problem: Problem, runs: Sequence[Evaluation], leader: Evaluation, noise: Floats
) -> NoisyAnswer | None:
    """Return the model's choice, or None if what looked like noise turns out to be none.

    `leader` is the best run as measured, and `noise` what `evident_noise` found.
    """
    space, runs = Space(problem.variables), [run for run in runs if run.status == "ok"]
    history = _surroundings(problem, space, runs, leader, noise[0])
    models = OutputModels(problem, space, history)
    model, widths = NoiseModel(problem, space, history, models), models.widths
    if len(noise) != sum(widths):
        noise = evident_noise(problem, runs, leader, widths)
    measured_front = front(problem, runs) if problem.objectives[1:] else []
    badness = partial(_badness, problem, history, measured_front)
    row, checked = 0, dict[int, Estimates]()
    with threadpool_limits(1):  # The matrices are small, and the answer must not vary.
        for fits, steps in enumerate([*_LEARNING, *[1] * _CHECKS]):
            replicated = has_replications(history.evaluations[row])
            estimates = model.fit(row, model.measured(row) if replicated else noise, steps)
            if fits:
                checked[row] = estimates
            row = int(estimates.rows[np.lexsort(badness(estimates).T[::-1])[0]])  # The best run's.
            if row in checked:
                break
    estimates = min(checked.values(), key=lambda each: badness(each)[0].tolist())
    run = history.evaluations[estimates.rows[0]]
    if not (estimates.noise if leader.replications else estimates.smoothed).any():
        return None
    feasible = bool((estimates.values[0, len(problem.objectives) :] <= 0).all())
    # Allowances are much alike among the runs, so they enter the interval but not the choice.
    margins = np.hypot(estimates.margins, allowances(problem, run, widths))
    stated = _by_name(problem, replace(estimates, margins=margins), widths)
    chosen = amended(run, estimates=_possible(problem, stated), feasible=feasible)
    sure = _sure_front(problem, history, measured_front, estimates)
    members = [chosen if each is run else each for each in sure]
    whole = any(each is chosen for each in members)
    return NoisyAnswer(chosen, members if whole else [chosen] if feasible else [])


def _badness(
    problem: Problem, history: History, measured_front: Sequence[Evaluation], estimates: Estimates
) -> Floats:
    """Return two keys for each run: its doubt unless it is surely feasible, then its cost."""
    count = len(problem.objectives)
    costs, doubts = estimates.cautious(count)[:, :count], _doubts(problem, history, estimates)
    sure = _sure_front(problem, history, measured_front, estimates)
    if members := {id(run): run for run in sure}:
        runs = [history.evaluations[row] for row in estimates.rows]
        on_front = np.array([members.pop(id(run), None) is not None for run in runs])
        known = np.vstack([costs[on_front], *map(problem.costs, members.values())])
        values = Scalarization.neutral(Extent.of(known))(costs)
        return np.column_stack([doubts, np.where(on_front, values, np.inf)])
    return np.column_stack([doubts, costs[:, 0]])


def _sure_front(
    problem: Problem, history: History, measured_front: Sequence[Evaluation], estimates: Estimates
) -> list[Evaluation]:
    """Return the measured front of several objectives, less the runs in doubt."""
    if len(problem.objectives) < 2:
        return []
    runs = {id(run): run for run in (*measured_front, *history.evaluations)}
    for row in estimates.rows[_doubts(problem, history, estimates) > -np.inf]:
        del runs[id(history.evaluations[row])]
    return front(problem, sorted(runs.values(), key=lambda run: run.id or 0))


def _doubts(problem: Problem, history: History, estimates: Estimates) -> Floats:
    """Return each run's worst constraint in margins; minus infinity if all surely hold."""
    count = len(problem.objectives)
    values, margins = estimates.values[:, count:], estimates.margins[:, count:]
    exact = np.where(values > 0, HUGE * np.minimum(values + 1, HUGE), -np.inf)
    scores = np.divide(values, margins, out=exact, where=margins > 1 / HUGE)
    sure = (estimates.cautious(count)[:, count:] <= 0).all(axis=1)
    doubts = np.where(sure, -np.inf, scores.max(axis=1, initial=-np.inf))
    return np.where(np.isinf(history.violations[estimates.rows]), np.inf, doubts)


def _surroundings(
    problem: Problem, space: Space, runs: Sequence[Evaluation], leader: Evaluation, noise: float
) -> History:
    """Return the runs around the likeliest place of the best design, the nearest first."""
    each = size(leader.outputs) * (1 + min(len(leader.replications), MOST_REPLICATIONS))
    most = int(np.clip(_MOST_NUMBERS // (each + 1), *_RUNS))
    if len(runs) > min(most, MOST_RUNS) and len(problem.objectives) == 1 and leader.feasible:
        leader = _densest(problem, space, runs, noise)
    points = np.array([space.encode(run.variables) for run in runs]).reshape(len(runs), -1)
    offsets = space.features(points) - space.features(space.encode(leader.variables))
    distances = np.linalg.norm(offsets, axis=1) + 0 * points.sum(axis=1)
    distances[[run is leader for run in runs]] = -1
    history = History(problem, space)
    for index in distances.argsort(kind="stable")[:most]:
        history.add(runs[index])
    return history


def _densest(
    problem: Problem, space: Space, runs: Sequence[Evaluation], noise: float
) -> Evaluation:
    """Return the run around which good results crowd most. Luck is spread evenly."""
    feasible = [run for run in runs if run.feasible and run.variables in problem]
    costs = np.array([problem.costs(run)[0] for run in feasible])
    top = costs.argsort(kind="stable")[: math.isqrt(len(costs))]
    top = top[costs[top] <= costs.min() + _CONTENDING * noise]
    points = space.features(np.array([space.encode(feasible[i].variables) for i in top]))
    reaches = [np.median(np.linalg.norm(points - point, axis=1)) for point in points]
    return feasible[int(top[np.argmin(reaches)])]


def _by_name(problem: Problem, estimates: Estimates, widths: Sequence[int]) -> dict[str, Any]:
    """Return the first run's estimates as the JSON has them."""
    ends = np.cumsum([0, *widths])
    found = iter(estimates.worst(slice(*ends[at : at + 2])) for at in range(len(widths)))
    objectives = {}
    for objective in problem.objectives:
        cost = next(found)
        flipped = {"value": -cost["value"], "low": -cost["high"], "high": -cost["low"]}
        objectives[objective.name] = flipped if objective.maximize else cost
    constraints = {constraint.name: next(found) for constraint in problem.constraints}
    return {"objectives": objectives, "constraints": constraints}


def _possible(problem: Problem, stated: dict[str, Any]) -> dict[str, Any]:
    """Keep the estimates of a probability from 0 to 1, and those of a deviation above 0."""
    tops = {"probability": 1.0, "deviation": HUGE}
    limits = [c for c in problem.constraints if len(c.sides) == 2 and "==" not in c.text]
    goals = [("objectives", o.name, o.expression, [o.expression]) for o in problem.objectives]
    goals += [("constraints", c.name, c.expression, list(c.sides)) for c in limits]
    for section, name, formula, sides in goals:
        for statistic in (Statistic.of(parse(side.text)) for side in sides):
            if statistic and statistic.kind in tops:
                with suppress(ExpressionError):  # The other side is no constant.
                    ends = (problem.values({statistic.key: x}) for x in (0, tops[statistic.kind]))
                    low, high = sorted(np.max(formula(values)) for values in ends)
                    estimate = stated[section][name]
                    estimate |= {key: float(np.clip(x, low, high)) for key, x in estimate.items()}
    return stated
