"""The rows of a user's table that are draws of the scatter."""

import logging
import math
from dataclasses import replace

from simcouple.exchange.columns import headers_for
from simcouple.exchange.groups import NOMINAL
from simcouple.files.tables import Table
from simcouple.problem.domains import Range
from simcouple.problem.problem import Problem
from simcouple.problem.values import Design
from simcouple.problem.variables import Variable

logger = logging.getLogger("simcouple")

_ANY_NUMBER = Range(-math.inf, math.inf)
_FLAGS = dict.fromkeys(["true", "yes", "1", ""], True) | dict.fromkeys(["false", "no", "0"], False)


def any_numbers(variable: Variable) -> Variable:
    """Return a variable whose elements may be any real numbers."""
    return replace(variable, domains=(_ANY_NUMBER,) * len(variable.domains))


def uncertain_columns(table: Table, problem: Problem) -> list[Variable]:
    """Return the simulator's uncertain inputs that have columns, to be read as variables are."""
    simulated = [each for each in problem.scatter.uncertain if each.simulated]
    found = [each for each in simulated if any(headers_for(table, x) for x in each.labels)]
    if len(found) < len(simulated):
        absent = ", ".join(f'"{each.labels[0]}"' for each in simulated if each not in found)
        if not (found or problem.variables):
            raise ValueError(f"{table.name}: no column holds an uncertain input, such as {absent}.")
        logger.warning(
            "%s has no column %s, so every row counts as at the mean.", table.name, absent
        )
    return [
        Variable(each.name, (_ANY_NUMBER,) * len(each.marginals), each.vector, unit=each.unit)
        for each in found
    ]


def marks_draws(table: Table, problem: Problem) -> bool:
    """Tell whether a column `nominal` is ours. A study with no scatter may have such an output."""
    return bool(problem.scatter) or table.names[:4] == ["id", "status", "feasible", NOMINAL]


def design_or_draw(
    problem: Problem, variables: Design, uncertain: Design, flag: str, where: str
) -> tuple[Design, bool]:
    """Return a row's design, with the uncertain inputs if it is a draw, and whether it is one."""
    if flag.lower() not in _FLAGS:
        raise ValueError(f'{where}: "{NOMINAL}" is true or false, not "{flag:.60}".')
    means = {x.name: problem.constants[x.name] for x in problem.scatter.uncertain if x.simulated}
    if not _FLAGS[flag.lower()] or {**means, **uncertain} != means:
        return {**variables, **means, **uncertain}, True
    try:
        return {v.name: v.coerce(variables[v.name]) for v in problem.variables}, False
    except ValueError as error:
        advice = f'If the row is a draw of the scatter, write "false" in a column "{NOMINAL}".'
        raise ValueError(f"{where}: {error}. {advice}") from None
