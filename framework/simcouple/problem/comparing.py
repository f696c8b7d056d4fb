"""Compares a run's simulated values with the measured ones of a problem's observations."""

from collections.abc import Iterable

from simcouple.problem.deferred import opened
from simcouple.problem.evaluation import Evaluation, unloaded
from simcouple.problem.expressions import ExpressionError, compute
from simcouple.problem.measurements import Comparison
from simcouple.problem.problem import Problem, given_values, simulator_view


def compare(
    problem: Problem, evaluation: Evaluation, names: Iterable[str] | None = None
) -> dict[str, Comparison]:
    """Compare a run with these sets of observations, or all. It may raise `ExpressionError`."""
    sets = {name: problem.observations[name] for name in names or problem.observations}
    roots = problem.roots(name for formula in sets.values() for name in formula.names)
    simulated = simulator_view(problem)
    given = given_values(simulated, evaluation, opened(unloaded(evaluation, "outputs")))
    values = simulated.values(given)
    for name, formula in problem.derived.items():  # One set may be made of another.
        if name in roots and name not in simulated.derived:
            values[name] = compute(f'"{name}"', formula, values)
    return {name: compute(f'observations "{name}"', x.compare, values) for name, x in sets.items()}


def compare_each(
    problem: Problem, run: Evaluation
) -> tuple[dict[str, Comparison], list[ExpressionError]]:
    """Return the sets that can be matched with a run, and the fault of each of the others."""
    comparisons: dict[str, Comparison] = {}
    faults = []
    for name in problem.observations:
        try:
            comparisons |= compare(problem, run, [name])
        except ExpressionError as error:
            faults.append(error)
    return comparisons, faults
