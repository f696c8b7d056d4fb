"""How a run compares with the measurements, in words."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from simcouple.formats import aligned, counted
from simcouple.problem.comparing import compare
from simcouple.problem.evaluation import Evaluation
from simcouple.problem.expressions import ExpressionError
from simcouple.problem.goodness import bias, nse, rmse
from simcouple.problem.measurements import Comparison
from simcouple.problem.problem import Problem


def observation_lines(problem: Problem, evaluation: Evaluation) -> list[str]:
    """Return, for each set, how many values were matched and left out, and how well they fit."""
    rows = []
    for name, found in _comparisons(problem, evaluation):
        use = "" if name in problem.fitted or not problem.objectives else ", for validation"
        lines = [found] if isinstance(found, str) else list(_lines(found, use))
        rows += [(name, lines[0]), *(("", line) for line in lines[1:])]
    return aligned(rows)


def observation_counts(problem: Problem, evaluation: Evaluation) -> dict[str, Any]:
    """Return the counts as JSON."""
    return {
        name: {"error": found}
        if isinstance(found, str)
        else {"matched": len(found.measured), "left_out": found.left_out}
        for name, found in _comparisons(problem, evaluation)
    }


def _comparisons(
    problem: Problem, evaluation: Evaluation
) -> Iterator[tuple[str, Comparison | str]]:
    """Yield each set's comparison, or why it has none. Only one for validation can lack it."""
    for name in problem.observations:
        try:
            yield name, compare(problem, evaluation, [name])[name]
        except ExpressionError as error:
            yield name, f"NOT MATCHED: {str(error).partition(': ')[2]}"


def _lines(comparison: Comparison, use: str) -> Iterator[str]:
    pair, series = (comparison.simulated, comparison.measured), len(set(comparison.series.tolist()))
    within = f" in {series:,} series" if 1 < series < len(comparison.series) else ""
    yield f"{counted(len(comparison.measured), 'value')} matched{within}{use}"
    for reason, count in comparison.left_out.items():
        yield f"{count:,} left out, {reason}"
    if comparison.measurements.weights is not None:
        yield f"the residuals are {np.sqrt(np.mean(comparison.residuals**2)):.3g} sigma (rms)"
    if series == 1:  # Several may have different units.
        measures = (rmse, bias, nse) if np.ptp(comparison.measured) else (rmse, bias)
        yield ", ".join(f"{measure.__name__} {measure(*pair):.4g}" for measure in measures)
