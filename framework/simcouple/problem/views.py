"""Parts of a problem: what the simulator sees of it, and what one run or replication can give.

They are functions, since every name of `Problem` is public.
"""

import functools
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

from simcouple.problem.expressions import Expression
from simcouple.problem.goals import Objective

if TYPE_CHECKING:
    from simcouple.problem.problem import Problem

View = Callable[["Problem"], "Problem"]


def _cached(view: View) -> View:
    """Keep a view on its problem, as `cached_property` does. Every run asks for it."""
    key = f"_{view.__name__}"

    @functools.wraps(view)
    def cached(problem: "Problem") -> "Problem":
        kept: dict[str, Problem] = vars(problem)
        if key not in kept:
            kept[key] = view(problem)
        return kept[key]

    return cached


@_cached
def simulator_view(problem: "Problem") -> "Problem":
    """Return the problem without the derived values that hold observations or statistics.

    The simulator never sees those, so no change of the measured data can change a run.
    """
    derived = {
        name: formula
        for name, formula in problem.derived.items()
        if name not in problem.observations
        and not observations_read(problem, [formula])
        and not problem.statistics_of(formula)
    }
    return replace(problem, derived=derived)


@_cached
def single_run_view(problem: "Problem") -> "Problem":
    """Return the problem without the goals that hold statistics of the scatter."""
    if not problem.is_robust:
        return problem
    objectives = tuple(o for o in problem.objectives if not problem.statistics_of(o.expression))
    constraints = tuple(c for c in problem.constraints if not problem.statistics_of(c.expression))
    return replace(problem, objectives=objectives, constraints=constraints)


@_cached
def replication_view(problem: "Problem") -> "Problem":
    """Return the problem of one replication. Its objectives are the statistics' arguments."""
    arguments = [Objective(each.key, Expression(each.argument)) for each in problem.statistics]
    roots = problem.roots(name for each in arguments for name in each.expression.names)
    derived = {name: formula for name, formula in problem.derived.items() if name in roots}
    return replace(problem, objectives=tuple(arguments), constraints=(), derived=derived)


def observations_read(problem: "Problem", formulas: Iterable[Expression]) -> list[str]:
    """Return the sets of observations that formulas read, themselves or through derived values."""
    if not problem.observations:
        return []
    roots = problem.roots(name for formula in formulas for name in formula.names)
    return [name for name in problem.observations if name in roots]


def keyed_formulas(problem: "Problem") -> dict[str, Expression]:
    """Return the derived values and the observations, under their keys in a study."""
    return {
        f"{'observations' if name in problem.observations else 'derived'}.{name}": formula
        for name, formula in problem.derived.items()
    }
