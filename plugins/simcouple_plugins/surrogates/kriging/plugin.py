"""The surrogate `kriging`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import NegativeFloat

import simcouple
from simcouple.search import Floats
from simcouple_plugins.surrogates.kriging.hyperparameters import Hyperparameters
from simcouple_plugins.surrogates.kriging.process import GaussianProcess
from simcouple_plugins.surrogates.kriging.selection import LearnedModel
from simcouple_plugins.surrogates.kriging.transforms import InputTransform

_MOST_FOR_LENGTHS = 200  # More points than these hardly change the length scales.
_FIRST_LENGTHS = (-2.5, -1.0, 0.5)  # Logarithms. Learning starts from the likeliest.
_STEPS = 10


@dataclass(frozen=True)
class KrigingModel:
    """One Gaussian process for each column of values."""

    processes: Sequence[GaussianProcess]
    shape: tuple[int, ...]

    def __call__(self, points: Floats) -> Floats:
        columns = [process(points) for process in self.processes]
        return np.hstack(columns).reshape(len(points), *self.shape)

    def refit(self, points: Floats, values: Floats) -> "KrigingModel":
        """Return a model of other data with as many columns, under the same length scales."""
        pairs = zip(self.processes, values.reshape(len(points), -1).T, strict=True)
        processes = [
            GaussianProcess(points, y[:, None], last.hyperparameters, last.transform)
            for last, y in pairs
        ]
        return KrigingModel(processes, self.shape)

    def deviation(self, points: Floats) -> Floats:
        """Return the standard error of each prediction."""
        bands = [process.quantiles(points, np.array([[0.0], [1.0]])) for process in self.processes]
        return np.hstack([high - low for low, high in bands]).reshape(len(points), *self.shape)


class Kriging:
    """A Gaussian process, which knows its own error.

    By default it is the kriging of Jones, Schonlau and Welch (1998), "Efficient Global Optimization
    of Expensive Black-Box Functions": it passes through every point, and each column of values gets
    a length scale for each axis. Unlike there, weak priors join the likelihood, the constant mean
    among them, and at most 200 of the points choose the length scales.
    """

    gives_deviation = True

    class Options(simcouple.Options):
        correlation: Literal["gaussian", "matern", "learned"] = "gaussian"
        """Gaussian, as in the DACE toolbox, or Matérn 5/2, which suits rougher outputs. "learned"
        is the model of `auto`: the likelihood chooses among correlations, trends, noise and
        logarithms, and all columns share what it chose."""
        noisy: bool = False
        """Whether runs of one design are known to differ. It then smooths the values."""
        origins: tuple[NegativeFloat | None, ...] = ()
        """For "learned": where the variable of each axis is zero, below 0, so that it may be taken
        in logarithms or powers. None rules that out."""

    def __init__(self, options: Options) -> None:
        self._options = options

    def fit(
        self, points: Floats, values: Floats, rng: np.random.Generator
    ) -> KrigingModel | LearnedModel:
        """Fit one value, or one row of values, for each point."""
        origins = np.full(points.shape[1], np.nan)
        origins[: len(self._options.origins)] = self._options.origins[: len(origins)]
        if self._options.correlation == "learned":
            return LearnedModel.first(points, values, origins, self._options.noisy)
        some, transform = (
            rng.permutation(len(points))[:_MOST_FOR_LENGTHS],
            InputTransform(points, origins),
        )
        columns = values.reshape(len(points), -1)[some].T
        processes = [self._learn(points[some], y[:, None], transform) for y in columns]
        return KrigingModel(processes, values.shape[1:]).refit(points, values)

    def _learn(self, points: Floats, column: Floats, transform: InputTransform) -> GaussianProcess:
        kind, noisy = self._options.correlation, self._options.noisy
        guesses = (Hyperparameters.guess(kind, points.shape[1], noisy, x) for x in _FIRST_LENGTHS)
        starts = (GaussianProcess(points, column, guess, transform) for guess in guesses)
        return min(starts, key=lambda start: start.negative_log_posterior).learn(column, _STEPS)
