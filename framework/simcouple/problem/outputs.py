"""Checks a problem's formulas against the first outputs, which show what names there are."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from simcouple.errors import StudyError, suggest
from simcouple.problem.deferred import loaded
from simcouple.problem.expressions import Expression, ExpressionError
from simcouple.problem.problem import Problem, statistics_of
from simcouple.problem.replications import no_condition
from simcouple.problem.statistics import Statistic
from simcouple.problem.values import Values


def require_outputs(problem: Problem, outputs: Values) -> None:
    """Raise `StudyError` if objectives or constraints name outputs that a result does not have."""
    faults, outputs = [], loaded(outputs)
    for key, goal in problem.goals.items():
        needed, used = problem.needs(goal), problem.roots(goal.names)
        formulas = [goal, *(formula for name, formula in problem.derived.items() if name in used)]
        paths = sorted(
            {path for formula in formulas for path in formula.paths if path[0] in needed}
        )
        faults += [f"{key}: {fault}" for path in paths if (fault := _lacks(outputs, path))]
        faults += [f"{key}: {no_condition(x)}." for x in _of_numbers(problem, goal, outputs)]
    if faults:
        raise StudyError(*faults)


def _of_numbers(problem: Problem, goal: Expression, outputs: Values) -> Iterator[Statistic]:
    """Yield a goal's probabilities of outputs that turn out to be no flags."""
    for statistic in (x for x in statistics_of(problem, goal) if x.kind == "probability"):
        with suppress(ExpressionError):
            values = problem.values({**outputs, **problem.middle})
            if not np.isin(Expression(statistic.argument)(values), (0, 1)).all():
                yield statistic


def _lacks(table: object, path: Sequence[str]) -> str | None:
    for name in path:
        table = table[0] if isinstance(table, list) and table else table
        if not isinstance(table, dict) or name not in table:
            hint = suggest(name, table) if isinstance(table, dict) else ""
            return f'unknown name "{".".join(path)}": the simulator gave no such output.{hint}'
        table = table[name]
    return None
