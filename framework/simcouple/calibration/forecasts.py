"""What follows from the likely parameters: the goals, and any other formula."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy import stats

from simcouple.calibration.inverse import InverseProblem
from simcouple.calibration.sampling import MOST_MODEL_ERROR, Sample
from simcouple.errors import StudyError
from simcouple.problem.expressions import Expression, ExpressionError
from simcouple.search.emulator import Emulator
from simcouple.search.space import Floats
from simcouple.uq.results import element_names, value_in

Estimate = dict[str, float]

QUANTILES = {"value": 0.5, "low": 0.025, "high": 0.975}

_DEVIATIONS = float(stats.norm.ppf(QUANTILES["high"]))
_DRAWS = 40
_MOST_VALUES = 20_000_000
_PLATEAU_RUNS = 3  # A plateau is one extreme value in at least this many runs,
_PLATEAU_SHARE = 0.2  # and in at least this share of all.


def estimates(samples: Floats) -> list[Estimate]:
    """Return each column's median and interval."""
    quantiles = np.quantile(samples, list(QUANTILES.values()), axis=0).T.tolist()
    return [dict(zip(QUANTILES, each, strict=True)) for each in quantiles]


class Predictions:
    """A sample of some formulas' elements, in blocks that each draw the models' errors once."""

    def __init__(
        self,
        inverse: InverseProblem,
        sample: Sample,
        formulas: Mapping[str, Expression],
        rng: np.random.Generator,
    ) -> None:
        self._runs, self._effective = len(inverse.runs), sample.effective
        try:
            self._emulator = Emulator(inverse.problem, inverse.runs, formulas)
            points = inverse.embed(sample.points)
            width = sum(each.shape[1] for each in self._emulator(points[:1]).values())
            self._points = points[: max(_MOST_VALUES // width, 5 * _DRAWS)]
            draws = [self._emulator.draw(x, rng) for x in np.array_split(self._points, _DRAWS)]
        except ExpressionError as error:
            raise StudyError(f"{error}.") from None
        self.values = {name: np.vstack([each[name] for each in draws]) for name in formulas}

    def results(self, name: str) -> Iterator[dict[str, Estimate]]:
        """Give each element a `mean`, whose interval holds its true value, and its deviation."""
        if not np.isfinite(values := self.values[name]).all():
            raise StudyError(f'"{name}" is not a finite number for some of the likely parameters.')
        doubt = _DEVIATIONS / np.sqrt(2 * self._effective) * np.array([0, -1, 1])
        for column, estimate in zip(values.T, estimates(values), strict=True):
            if estimate["low"] <= (mean := float(column.mean())) <= estimate["high"]:
                estimate["value"] = mean
            spreads = (column.std() * np.exp(doubt)).tolist()
            yield {"mean": estimate, "std": dict(zip(QUANTILES, spreads, strict=True))}

    def probability(self, name: str) -> Estimate:
        """Return the probability of a value above 0, with the sample's and the models' errors."""
        broken = ~(self.values[name][:, 0] <= 0)
        share, count = float(broken.mean()), max(round(self._effective), 1)
        low, high = stats.binomtest(round(share * count), count).proportion_ci(method="wilson")
        changes = broken.astype(float) - ~(self._emulator(self._points)[name][:, 0] <= 0)
        shifts = [block.mean() for block in np.array_split(changes, _DRAWS)]
        doubt = _DEVIATIONS * float(np.std(shifts))
        low, high = max(min(low, share) - doubt, 0), min(max(high, share) + doubt, 1)
        return {"value": share, "low": float(low), "high": float(high)}

    def warnings(self, name: str) -> Iterator[str]:
        """Yield why the models may be wrong about this formula."""
        emulator, drawn = self._emulator, self.values[name]
        medians, observed = emulator(self._points)[name], emulator.observed(name)
        if lacking := self._runs - len(emulator):
            yield (
                f'"{name}" has no value in {lacking} of the {self._runs} likeliest runs. Its '
                "interval takes it to go on smoothly there."
            )
        smooth = "Ask for a formula of a smooth output, as in max(level - 3, 0) or level > 3."
        if emulator.is_constant:
            yield f'"{name}" is the same in all these runs, and is taken never to change. {smooth}'
        elif _has_plateau(observed, medians):
            yield (
                f'"{name}" stays at one value in many runs, as a flag or a clipped value does. The '
                f"models take it to be smooth, so what is said of it may be wrong. {smooth}"
            )
        elif ((drawn - medians).std(axis=0) > MOST_MODEL_ERROR * drawn.std(axis=0)).any():
            yield (
                f'The stored runs say too little about "{name}", so its interval is rough. '
                '"simcouple uncertainty --budget N" may sharpen it.'
            )


def forecast(
    inverse: InverseProblem,
    sample: Sample,
    objectives: Predictions,
    forecasts: Mapping[str, Expression],
    rng: np.random.Generator,
) -> tuple[dict[str, Any], list[str]]:
    """Return the answer's `results` and `probabilities`, and their warnings.

    Each formula has models of its own, lest one that fails in some runs spoil another.
    """
    problem, results, probabilities = inverse.problem, {}, {}
    warnings: list[str] = []
    for objective in problem.objectives:
        key = f"objectives.{objective.name}"
        (results[key if objective.name in forecasts else objective.name],) = objectives.results(key)
    for constraint in problem.constraints:
        name, worst = constraint.name, Expression(f"max({constraint.expression.text})")
        own = Predictions(inverse, sample, {name: worst}, rng)
        taken = name in results or name in forecasts
        (results[f"constraints.{name}" if taken else name],) = own.results(name)
        probabilities[name] = own.probability(name)
        warnings += own.warnings(name)
    for text, formula in forecasts.items():
        own = Predictions(inverse, sample, {text: formula}, rng)
        names = element_names(text, value_in(problem, inverse.runs[0], formula))
        results |= zip(names, own.results(text), strict=True)
        warnings += own.warnings(text)
    return {"results": results, "probabilities": probabilities}, warnings


def _has_plateau(observed: Floats, predicted: Floats) -> bool:
    """Tell whether many runs share an extreme value that the predictions only come near."""
    least = max(_PLATEAU_RUNS, _PLATEAU_SHARE * len(observed))
    for end in observed.min(axis=0), observed.max(axis=0):
        near = np.abs(predicted - end).min(axis=0) <= 2 * predicted.std(axis=0)
        if (((observed == end).sum(axis=0) >= least) & near & (predicted != end).all(axis=0)).any():
            return True
    return False
