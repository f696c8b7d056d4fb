"""How a run compares with the measurements, in words."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from simcouple.formats import aligned, counted
from simcouple.problem.comparing import compare
from simcouple.problem.evaluation import Evaluation
from simcouple.problem.expressions import ExpressionError
from simcouple.problem.goodness import bias, nse, rmse
from simcouple.problem.measurements import Comparison, Floats, Rows, grouped
from simcouple.problem.outliers import describe_outliers
from simcouple.problem.problem import Problem, fitted_sets

_MOST_SERIES = 6


def observation_lines(problem: Problem, evaluation: Evaluation) -> list[str]:
    """Return, for each set, how many values were matched and left out, and how well they fit."""
    rows = []
    for name, found in _comparisons(problem, evaluation):
        use = "" if name in fitted_sets(problem) or not problem.objectives else ", for validation"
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
    series, count = grouped(comparison.series), len(comparison.measured)
    within = f" in {len(series):,} series" if 1 < len(series) < count else ""
    yield f"{counted(count, 'value')} matched{within}{use}"
    for reason, left_out in comparison.left_out.items():
        yield f"{left_out:,} left out, {reason}"
    yield from _goodness(comparison, series)
    if outliers := describe_outliers(comparison):
        yield outliers


def _goodness(comparison: Comparison, series: Mapping[str, Rows]) -> Iterator[str]:
    """Measure each series alone if there are few, since they may have different units."""
    rms = np.sqrt(np.mean(comparison.residuals**2))
    if comparison.measurements.weights is not None:
        yield f"the residuals are {rms:.3g} sigma (rms)"
    if len(series) == 1:
        yield _measures(comparison.simulated, comparison.measured)
    elif len(series) <= _MOST_SERIES and len(series) < len(comparison.measured):
        for name, rows in series.items():
            yield f"{name:.60}: {_measures(comparison.simulated[rows], comparison.measured[rows])}"
    elif comparison.measurements.weights is None:
        yield f"rmse {rms:.4g}, over all series"


def _measures(simulated: Floats, measured: Floats) -> str:
    measures = (rmse, bias, nse) if np.ptp(measured) else (rmse, bias)
    return ", ".join(f"{each.__name__} {each(simulated, measured):.4g}" for each in measures)
