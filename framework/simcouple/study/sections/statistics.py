"""Checks the statistics in a study's formulas, before any run."""

import ast
import math
from collections.abc import Iterator

from simcouple.pipeline.pipeline import Pipeline
from simcouple.problem.expressions import Expression, ExpressionError, parse
from simcouple.problem.goals import Constraint
from simcouple.problem.problem import Problem, keyed_formulas, level_of, statistics_of
from simcouple.problem.replications import NONE_SEEN, no_condition
from simcouple.problem.statistics import Statistic
from simcouple.study.faults import Faults

_NOTHING_SCATTERS = (
    "has nothing to range over. Add [uncertain] inputs, a variable's scatter, or replications "
    'under [run]. Over the elements of a vector, use "mean", "std" or "percentile"'
)


def check_statistics(pipeline: Pipeline, replications: int, faults: Faults) -> None:
    """Note each statistic that can have no value, and warn of those that say little."""
    problem = pipeline.problem
    for key, formula in (keyed_formulas(problem) | problem.goals).items():
        for statistic in sorted(formula.statistics, key=lambda each: each.key):
            with faults.at(key):
                _require_value(problem, statistic, replications)
                doubts = _doubts(problem, statistic, replications)
                faults.warnings += (f"{key}: {statistic.key:.200} {doubt}." for doubt in doubts)
    for name, observations in problem.observations.items():
        for statistic in statistics_of(problem, observations)[:1]:
            advice = "Each run is held against the measurements, so write it in the goal"
            faults.add(f"observations.{name}", f"it holds {statistic.key:.200}. {advice}")
    for module in pipeline.modules:
        for name in sorted(problem.derived.keys() & (module.manifest.uses or {}).keys()):
            for statistic in statistics_of(problem, problem.derived[name])[:1]:
                reason = "which has no value in a single run, so only goals can read it"
                faults.add(module.key, f'"{name}" holds {statistic.key:.200}, {reason}')
    for constraint in problem.constraints if not faults else ():
        if limit := _allowed_probability(problem, constraint):
            doubts = _too_few(problem, limit, replications)
            faults.warnings += (f"constraints.{constraint.name}: {doubt}." for doubt in doubts)


def _require_value(problem: Problem, statistic: Statistic, replications: int) -> None:
    if not problem.scatter and replications == 1:
        raise ValueError(f"{statistic.key:.200} {_NOTHING_SCATTERS}")
    if inner := statistics_of(problem, Expression(statistic.argument)):
        raise ValueError(f"{inner[0].key:.60} stands inside another statistic")
    if statistic.kind == "probability" and _is_number(problem, parse(statistic.argument)):
        raise ValueError(no_condition(statistic))
    if statistic.kind == "quantile":
        if (level := _constant(problem, Expression(statistic.level))) is None:
            raise ValueError(f'the level "{statistic.level:.60}" should be one constant number')
        if not 0 < level < 1:
            hint = f". For {level:g}%, write {level / 100:g}" if 1 < level < 100 else ""
            raise ValueError(f"a quantile's level is above 0 and below 1, not {level:g}{hint}")


def _doubts(problem: Problem, statistic: Statistic, replications: int) -> Iterator[str]:
    argument, random = Expression(statistic.argument), problem.scatter.inputs
    outputs_vary = replications > 1 or any(each.simulated for each in random)
    reads_random = problem.roots(argument.names) & {each.name for each in random}
    if not (reads_random or (outputs_vary and problem.needs(argument))):
        if statistic.kind != "expected":
            yield "reads nothing that scatters"
    elif statistic.kind == "quantile" and not problem.scatter:
        needed = _trials(1, level_of(problem, statistic))
        if needed > replications:
            yield (
                f"lies beyond what {replications} replications show, so it is their most extreme "
                f"value, which falls short. It takes {needed:,} or more"
            )


def _allowed_probability(problem: Problem, constraint: Constraint) -> float | None:
    """Return the number that a constraint compares a probability with, if it does."""
    if {each.kind for each in statistics_of(problem, constraint.expression)} != {"probability"}:
        return None
    limits = (_constant(problem, side) for side in constraint.sides)
    return next((limit for limit in limits if limit and 0 < limit < 1), None)


def _too_few(problem: Problem, probability: float, replications: int) -> Iterator[str]:
    """Say where replications or measured samples cannot show so rare an event."""
    if not problem.scatter and (needed := _trials(NONE_SEEN, probability)) > replications:
        advice = f"It takes {needed:,} or more"
        yield f"{replications} replications are too few to show that this holds. {advice}"
    for each in problem.scatter.inputs:
        if (counts := each.sample_counts) and min(counts) < _trials(1, probability):
            yield (
                f'"{each.name}" never leaves the range of its {min(counts):,} samples, which are '
                "too few to show so rare an event. Give it a distribution with tails"
            )


def _trials(events: int, probability: float) -> int:
    """Return the trials in which the rarer outcome is expected so many times."""
    return math.ceil(round(min(events / min(probability, 1 - probability), 1e18), 6))


def _constant(problem: Problem, formula: Expression) -> float | None:
    """Return a formula's value, if it is one number that no design and no scatter changes."""
    if problem.roots(formula.names) & {each.name for each in problem.scatter.inputs}:
        return None
    try:
        value = formula(problem.values({}))
    except ExpressionError:
        return None
    return float(value) if isinstance(value, int | float) else None


def _is_number(problem: Problem, node: ast.expr) -> bool:
    """Tell what is surely no condition. An output may be a flag, which its first value shows."""
    match node:
        case ast.Name(id=name) if name in problem.derived and name not in problem.observations:
            return _is_number(problem, parse(problem.derived[name].text))
        case ast.Name(id=name):
            return not problem.needs(Expression(name))
        case ast.Subscript(value=inner) | ast.UnaryOp(op=ast.Not(), operand=inner):
            return _is_number(problem, inner)
        case ast.BoolOp(values=parts) | ast.List(elts=parts):
            return any(_is_number(problem, part) for part in parts)
        case ast.Call(func=ast.Name(id=name)):
            return name not in ("any", "all", "where")
    return isinstance(node, ast.BinOp | ast.UnaryOp | ast.Constant)
