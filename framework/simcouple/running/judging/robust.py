"""Gives the nominal runs of a robust study their statistics, by models of all its runs."""

import logging
from collections.abc import Iterator, Sequence

import numpy as np
from threadpoolctl import threadpool_limits

from simcouple.errors import StudyError
from simcouple.formats import counted
from simcouple.problem.dominance import front
from simcouple.problem.evaluation import Evaluation, amended
from simcouple.problem.problem import Problem, admits, statistics_of
from simcouple.running.result import Result
from simcouple.search.space import Floats
from simcouple.uq.risk.cautions import of_training
from simcouple.uq.risk.training import TrainingSet
from simcouple.uq.robust.model import PRECISE, RobustModel
from simcouple.uq.robust.terms import goals_of
from simcouple.uq.sampling import BLOCKS

logger = logging.getLogger("simcouple")

_ById = dict[int | None, Evaluation]


def judged(problem: Problem, runs: Sequence[Evaluation]) -> list[Evaluation]:
    """Return the runs with the goals that hold statistics, and the answer with its `estimates`.

    While the runs are too few for a model, they stay as they are, and none is feasible.
    """
    if (training := TrainingSet.anywhere(problem, runs)).lack:
        return list(runs)
    try:
        with np.errstate(all="ignore"), threadpool_limits(1):
            found = _with_statistics(RobustModel(training), runs)
    except StudyError as error:
        logger.warning("The statistics could not be estimated, so there is no answer. %s", error)
        return list(runs)
    return [found.get(run.id, run) for run in runs]


def _with_statistics(model: RobustModel, runs: Sequence[Evaluation]) -> _ById:
    """Estimate all designs roughly, and precisely those that may be on the front."""
    problem = model.training.problem
    goals = goals_of(problem)
    runs = [run for run in runs if run.status == "ok" and admits(problem, run)]
    if not runs:
        return {}
    points = {run.id: model.designs.encode(run.variables) for run in runs}
    terms = model.screen(goals, np.array(list(points.values())))
    cases = [_table(goal(terms), len(runs)) for goal in goals]
    found, optimistic = {}, {}
    for at, run in enumerate(runs):
        found[run.id] = _with_goals(problem, run, [each[:, 0, at] for each in cases])
        best_blocks = _with_goals(problem, run, [each[..., at].min(axis=1) for each in cases])
        optimistic[run.id] = amended(found[run.id], feasible=best_blocks.feasible)
    precise = set[int | None]()
    while due := [e for e in _leaders(problem, optimistic, found) if e.id not in precise]:
        for run in due:
            precise.add(run.id)
            terms = model.assess(goals, points[run.id], 0, PRECISE, np.random.default_rng(0)).values
            rows = [goal(terms)[:, 0] for goal in goals]
            optimistic[run.id] = found[run.id] = _with_goals(problem, run, rows)
    result = Result(problem, list(found.values()))
    if problem.objectives and (answer := result.best or result.nearest):
        found[answer.id] = _with_intervals(model, answer, points[answer.id])
    return found


def _leaders(problem: Problem, optimistic: _ById, found: _ById) -> list[Evaluation]:
    leaders = front(problem, optimistic.values())
    return leaders or [min(found.values(), key=lambda run: run.violation)]


def _with_goals(problem: Problem, run: Evaluation, rows: Sequence[Floats]) -> Evaluation:
    """Return a run with these elements of its goals. What it measured itself stays."""
    elements = iter(rows)
    objectives, constraints = dict(run.objectives), dict(run.constraints)
    for objective, row in zip(problem.objectives, elements, strict=False):
        if len(row) != 1:
            advice = "Reduce a vector with max(), sum() or an index."
            raise StudyError(f'The objective "{objective.name}" is not one number. {advice}')
        if statistics_of(problem, objective.expression):
            objectives[objective.name] = objective.sign * row.item()
    for constraint, row in zip(problem.constraints, elements, strict=True):
        if statistics_of(problem, constraint.expression):
            constraints[constraint.name] = row.item() if len(row) == 1 else row.tolist()
    if not np.isfinite(np.concatenate(rows)).all():
        return amended(run, feasible=False)
    return amended(
        run,
        objectives={o.name: objectives[o.name] for o in problem.objectives},
        constraints={c.name: constraints[c.name] for c in problem.constraints},
        feasible=all(np.max(excess, initial=0) <= 0 for excess in constraints.values()),
    )


def _with_intervals(model: RobustModel, run: Evaluation, point: Floats) -> Evaluation:
    """Return the answer with intervals about the values that it was chosen by."""
    problem, estimates = model.training.problem, model.estimates(point)
    for key, goal in problem.goals.items():
        section, _, name = key.partition(".")
        value, own = float(np.max(getattr(run, section)[name])), estimates[section][name]
        ends = (own["low"], own["high"]) if statistics_of(problem, goal) else (value,)
        own |= {"value": value, "low": min(value, *ends), "high": max(value, *ends)}
    return amended(run, estimates=estimates, warnings=(*run.warnings, *_doubts(model, point)))


def _doubts(model: RobustModel, point: Floats) -> Iterator[str]:
    training = model.training
    goals = goals_of(training.problem)
    terms = {t.formula for goal in goals for t in goal.terms if t.kind != "nominal"}
    worst = max(
        (model.responses[text] for text in sorted(terms)),
        key=lambda x: (x.is_rough, x.error),
    )
    if worst.is_rough:
        yield (
            "A model behind the statistics fits badly: it misses a run left out by "
            f'{worst.error:.0%} of the spread. Check this design with "simcouple uncertainty '
            '--budget N".'
        )
    yield from of_training(training, point)
    if failed := len(training.runs) - training.succeeded:
        yield (
            f"{counted(failed, 'run')} failed. A probability counts a part as broken where the "
            "simulator is taken to fail. Other statistics take the results to go on smoothly."
        )


def _table(rows: Floats, designs: int) -> Floats:
    """Return a goal's elements by case and by design."""
    cases = np.broadcast_to(rows, (len(rows), (BLOCKS + 1) * designs))
    return cases.reshape(len(rows), BLOCKS + 1, designs)
