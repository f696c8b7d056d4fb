"""Why a calibration's intervals may mislead."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import stats

from simcouple.calibration.inverse import InverseProblem
from simcouple.calibration.likelihood import SIGNIFICANCE
from simcouple.calibration.sampling import MOST_MODEL_ERROR, Sample
from simcouple.formats import counted
from simcouple.problem.dominance import front
from simcouple.problem.evaluation import Evaluation
from simcouple.problem.measurements import Comparison, Floats, grouped
from simcouple.problem.outliers import describe_outliers

_ON_LIMIT = 0.05  # In standard deviations. A value this near to a limit counts as on it.
_FEWEST_VALUES = 8
_FEWEST_SAMPLES = 200
_LEAST_CORRELATION = 0.2  # Less widens an interval by under a quarter.
_LEAST_FACTOR = 1.1
_MOST_EXTRAPOLATION = 100  # By how much chi-squared at the models' mode may beat the best run's.


def of_fit(
    inverse: InverseProblem, sample: Sample, evaluations: Sequence[Evaluation]
) -> Iterator[str]:
    """Yield a warning for each reason to distrust the intervals."""
    likelihood = inverse.likelihood
    yield from _outliers(inverse)  # First, since they can be the cause of all that follows.
    yield from _best_run_outside(inverse, sample, evaluations)
    simulated = inverse.simulated(inverse.mode[np.newaxis])[0]
    residuals = likelihood.residuals(simulated)
    for name, comparison in inverse.comparisons.items():
        own = likelihood.slices[name]
        if comparison.measurements.weights is not None:
            yield from _misfit(name, residuals[own], float(inverse.freedom[own].sum()))
        yield from _growing_scatter(name, simulated[own], residuals[own])
        yield from _serial_correlation(name, comparison, residuals[own])
    yield from _pressed_constraints(inverse, sample)
    yield from _limits_of_the_method(inverse, sample)
    yield from _failures(inverse, sample, evaluations)


def of_validation(name: str, comparison: Comparison, simulated: Floats) -> Iterator[str]:
    """Yield a warning if a set that was not fitted misses a sample of its simulated values."""
    if comparison.measurements.weights is None:
        return
    variances = comparison.weights**-2 + simulated.var(axis=0)
    squares = (np.median(simulated, axis=0) - comparison.measured) ** 2 / variances
    if stats.chi2.sf(squares.mean(), 1) < SIGNIFICANCE:  # Errors may be fully correlated.
        yield (
            f'The validation set "{name}" is missed by {squares.mean() ** 0.5:.3g} times what its '
            "sigma and its band allow. Forecasts may be as far off."
        )


def _outliers(inverse: InverseProblem) -> Iterator[str]:
    for name, comparison in inverse.comparisons.items():
        if outliers := describe_outliers(comparison):
            yield (
                f'In "{name}", {outliers}. Look for a slip in the data first: one wrong value can '
                "spoil the fit and its intervals."
            )


def _best_run_outside(
    inverse: InverseProblem, sample: Sample, evaluations: Sequence[Evaluation]
) -> Iterator[str]:
    if len(inverse.problem.objectives) > 1 or not (best := front(inverse.problem, evaluations)):
        return
    point = inverse.space.encode(best[0].variables)[inverse.free]
    low, high = np.quantile(sample.points, [SIGNIFICANCE, 1 - SIGNIFICANCE], axis=0)
    if (np.maximum(low - point, point - high) <= _ON_LIMIT * sample.points.std(axis=0)).all():
        return
    advice = "To leave values out, use `only`, `since`, `until` or a weight of 0."
    estimated = inverse.likelihood.groups
    if estimated and len(estimated[0].rows) < len(inverse.likelihood.measured):
        advice = (
            "Where no `sigma` is given, the goals take it as 1. Give each estimated one as the "
            "`sigma` of its own entry of [observations], and run on."
        )
    yield (
        "The study's best run lies outside these intervals. Either the search has not ended, "
        "or the goals ask for another fit: the intervals weigh every residual by its sigma. "
        f"{advice}"
    )


def _growing_scatter(name: str, simulated: Floats, residuals: Floats) -> Iterator[str]:
    """Test by Spearman's rank correlation whether the residuals' size follows the values'."""
    if len(residuals) < _FEWEST_VALUES or not (np.ptp(np.abs(simulated)) and np.ptp(residuals)):
        return
    test = stats.spearmanr(np.abs(simulated), np.abs(residuals), alternative="greater")
    if test.pvalue < SIGNIFICANCE and test.statistic > _LEAST_CORRELATION:
        yield (
            f'The residuals of "{name}" grow with the simulated value, so its large values count '
            "too much. Give `sigma` as a column that grows likewise."
        )


def _pressed_constraints(inverse: InverseProblem, sample: Sample) -> Iterator[str]:
    for name, excess in inverse.excesses(np.vstack([inverse.mode, sample.points])).items():
        if (excess[:, 0] > -_ON_LIMIT * excess.std(axis=1)).any():
            yield f'The best fit presses against the constraint "{name}", which ends the intervals.'


def _misfit(name: str, residuals: Floats, freedom: float) -> Iterator[str]:
    """Hold the sum of squares against the chi-squared distribution."""
    if freedom < 1:
        return
    total = float(residuals @ residuals)
    factor = (total / freedom) ** 0.5
    found = f"its best fit has {total:.4g}, where about {freedom:.0f} is expected"
    if stats.chi2.sf(total, freedom) < SIGNIFICANCE and factor > _LEAST_FACTOR:
        yield (
            f'The misfit of "{name}" is too large for its sigma: {found}. The errors are '
            f"{factor:.2g} times as large as stated, or the model or the search falls short, so "
            "the intervals are too narrow. Raise `sigma`, or leave it out to have it estimated."
        )
    elif stats.chi2.cdf(total, freedom) < SIGNIFICANCE and factor < 1 / _LEAST_FACTOR:
        yield (
            f'The residuals of "{name}" are only {factor:.2g} of its sigma: {found}. The intervals '
            "may be wider than they need be."
        )


def _serial_correlation(name: str, comparison: Comparison, residuals: Floats) -> Iterator[str]:
    """Test the correlation of neighbours in time, in the whole set and in each series."""
    data = comparison.measurements
    if data.named and data.at is None:
        return
    series = {
        f' in "{label}"': residuals[rows[comparison.at[rows].argsort(kind="stable")]]
        for label, rows in grouped(comparison.series).items()
        if len(rows) > 2
    }
    cases = {"": [*series.values()]} | {label: [each] for label, each in series.items()}
    for label, parts in cases.items() if series else ():
        pairs = sum(len(each) - 1 for each in parts)
        lagged = sum(each[1:] @ each[:-1] for each in parts) / (sum(x @ x for x in parts) + 1e-300)
        least = stats.norm.isf(SIGNIFICANCE / (len(series) if label else 1)) / pairs**0.5
        if lagged > max(least, _LEAST_CORRELATION):
            factor = ((1 + lagged) / (1 - lagged)) ** 0.5
            yield (
                f'The residuals of "{name}" are correlated in time{label}: {lagged:.2f} from one '
                "to the next. The intervals take them to be independent, and may be too narrow by "
                f"a factor of {factor:.2g}. Mend the model's bias, or keep fewer values."
            )
            return


def _limits_of_the_method(inverse: InverseProblem, sample: Sample) -> Iterator[str]:
    best, mode = inverse.likelihood(
        inverse.simulated(np.array([inverse.run_points[0], inverse.mode]))
    )
    is_extrapolated = 2 * (mode - best) > _MOST_EXTRAPOLATION + inverse.dimension
    if sample.error > MOST_MODEL_ERROR or is_extrapolated:
        yield (
            "The stored runs say too little about the likely parameters, so the intervals are "
            "rough, and widened by the models' error. "
            f'"simcouple uncertainty --budget {2 * inverse.dimension + 10}" would sharpen them.'
        )
    if sample.effective < _FEWEST_SAMPLES:
        yield (
            f"The sampler stopped with about {sample.effective:.0f} independent samples, so the "
            "intervals are rough and may be too narrow. Fix what the data do not determine."
        )
    if held := [label for label, each in inverse.domains.items() if 1 < each.count < np.inf]:
        yield f"Not being real numbers, these are held as in the likeliest run: {', '.join(held)}."


def _failures(
    inverse: InverseProblem, sample: Sample, evaluations: Sequence[Evaluation]
) -> Iterator[str]:
    points = [inverse.space.encode(e.variables)[inverse.free] for e in evaluations if e.failure]
    low, high = sample.points.min(axis=0), sample.points.max(axis=0)
    inside = [point for point in points if ((low <= point) & (point <= high)).all()]
    least = inverse.log_posterior(sample.points[:_FEWEST_SAMPLES]).min() - inverse.dimension
    if inside and (count := int((inverse.log_posterior(np.array(inside)) >= least).sum())):
        yield (
            f"{counted(count, 'run')} failed among the likely parameters. The intervals take the "
            "simulator to go on smoothly there."
        )
