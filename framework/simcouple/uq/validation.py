"""Models of the runs whose errors are measured on runs that they have never seen.

Leave-one-out errors will not do. The hyperparameters have seen the run that is left out, and with
few runs for the inputs that hides most of the error. So each fold here learns from scratch.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from simcouple.problem.evaluation import Evaluation
from simcouple.search.emulator import Emulator, Paths
from simcouple.search.formulas import Rows
from simcouple.search.space import Floats
from simcouple.uq.coverage import distances, placed
from simcouple.uq.joint import JointSpace
from simcouple.uq.noise import Noise
from simcouple.uq.results import Formulas, numbers_read
from simcouple.uq.trust import DEVIATIONS

FEWEST_RUNS = 4
LEVEL = 0.95

HELD = 40  # So many runs are held out in all,
_SHARE = 1 / 7  # and at most this share of the runs at a time.
_QUANTILES = ((1 - LEVEL) / 2, 0.5, (1 + LEVEL) / 2)
_KERNELS = 4
_ANCHORS = 8
_PATHS = (32, 256)  # For a deviation, and for an interval's ends.
_AT_ONCE = 2**22
_MOST_INFLATION = 100.0


class Regression(Protocol):
    """A model that can be validated: an `Emulator`, or a `PolynomialChaos`."""

    @property
    def width(self) -> int:
        """How many values are modelled."""

    @property
    def is_constant(self) -> bool:
        """Whether the formulas read outputs, of which none ever changed."""

    @property
    def fitted(self) -> list[Evaluation]:
        """The runs that it could use."""

    def __call__(self, points: Floats) -> dict[str, Floats]:
        """Predict a row of each formula's elements for each point."""

    def held_out(self) -> dict[str, tuple[Floats, Floats]]:
        """Return each formula's elements in the runs, and as predicted from all the other runs."""

    def paths(self, anchors: Floats, scales: Floats, rng: np.random.Generator) -> Paths:
        """Draw whole functions that the runs allow. The prediction comes first."""


@dataclass(frozen=True)
class Effort:
    """How much time the models may take."""

    fits: int
    """How many steps the hyperparameters take."""
    teachers: int
    """How many of the runs choose the hyperparameters."""
    folds: int
    """With none, the held-out runs are not among the teachers, and one fit serves."""


@dataclass(frozen=True)
class _Errors:
    """A formula's errors in the held-out runs, with a column for each of its elements."""

    squares: Floats
    expected: Floats
    """The variances that the folds' own models gave."""
    noise: Noise


class ValidatedEmulator:
    """An emulator, and its errors by K-fold cross-validation."""

    def __init__(
        self,
        joint: JointSpace,
        runs: Sequence[Evaluation],
        formulas: Formulas,
        effort: Effort,
        fit: Callable[[Sequence[Evaluation]], Regression] | None = None,
    ) -> None:
        """Fit runs that succeeded, or raise `ExpressionError`. The first are the ones held out."""
        self._joint, self._formulas, self._effort = joint, formulas, effort
        self._fit = fit or self._emulator
        self.emulator = self._fit(runs)
        self.runs, self.points = placed(joint, self.emulator.fitted)
        self._is_exact = not self.emulator.width or len(self.runs) < 2

    def error(self, name: str, targets: Floats) -> Floats:
        """Return the root mean square error of each of a formula's elements over some points.

        It is the models' own variance there, scaled to suit the held-out runs. But it is no less
        than two measures that need no faith in the models: the errors in the runs nearest to the
        points, and how far the folds' models stray from the whole one's there.
        """
        if self._is_exact:
            return np.zeros(self.emulator(targets[:1])[name].shape[1])
        held, (actual, predicted) = self._errors[name], self._held_out[name]
        ratio = held.squares.mean(axis=0) / (held.expected.mean(axis=0) + held.noise.own + 1e-300)
        own = self._variances(self.emulator, targets)[name].mean(axis=0)
        squares = np.nan_to_num(actual - predicted) ** 2
        squares[: len(held.squares)] = held.squares
        gaps = distances(self._joint, targets, self.points)
        nearest = np.where(gaps.min(axis=1)[:, None] > 0, squares[gaps.argmin(axis=1)], 0)
        scaled = own * ratio.clip(1, _MOST_INFLATION**2)
        whole = self.emulator(targets)[name]
        strays = [np.nan_to_num(rest(targets)[name] - whole) ** 2 for _, rest in self._folds]
        floors = nearest.mean(axis=0) - held.noise.own, np.median(np.mean(strays, axis=1), axis=0)
        # One standard error is added, which is large where a few runs hold most of the error.
        doubt = held.squares.std(axis=0) / (held.squares.mean(axis=0) + 1e-300)
        caution = 1 + doubt / math.sqrt(len(held.squares))
        return np.asarray(np.sqrt(caution * np.max([scaled, *floors], axis=0) + held.noise.varying))

    def intervals(self, points: Floats) -> dict[str, Floats]:
        """Return three tables of each formula's elements: their values, lows and highs.

        The models' own intervals are stretched until they hold enough of the held-out runs, as in
        Jaber et al. (2024), "Conformal Approach to Gaussian Process Surrogate Evaluation with
        Coverage Guarantees".
        """
        count = int(np.clip(_AT_ONCE // (self.emulator.width + 1), *_PATHS))
        found: dict[str, list[Floats]] = {name: [] for name in self._formulas}
        for batch in self._sampled(self.emulator, points, count):
            for name, (medians, departures) in batch.items():
                low, bias, high = np.quantile(departures, _QUANTILES, axis=0)  # As of a maximum.
                ends = np.array([0 * low, low - bias.clip(min=0), high - bias.clip(max=0)])
                found[name].append(medians + self._inflation(name) * ends)
        whole = {name: np.concatenate(tables, axis=1) for name, tables in found.items()}
        for name, held in ({} if self._is_exact else self._errors).items():
            near = distances(self._joint, points, self.points[: len(held.noise.margins)])
            value, low, high = whole[name]
            margins = held.noise.margins[near.argmin(axis=1)]
            low[:] = value - np.hypot(value - low, margins)
            high[:] = value + np.hypot(high - value, margins)
        return whole

    @cached_property
    def relative_errors(self) -> dict[str, float]:
        """Each formula's error in the held-out runs, against its spread over all the runs."""
        errors = dict.fromkeys(self._formulas, 0.0)
        for name, held in ({} if self._is_exact else self._errors).items():
            if spread := self._held_out[name][0].var(axis=0).sum():
                unexplained = (held.squares.mean(axis=0) - held.noise.own).clip(min=0).sum()
                errors[name] = math.sqrt(unexplained / spread)
        return errors

    def _inflation(self, name: str) -> float:
        if self._is_exact:
            return 1.0
        held = self._errors[name]
        ratios = held.squares / (held.expected + held.noise.own + 1e-300)
        level = min(LEVEL * (1 + 1 / len(ratios)), 1)
        score = math.sqrt(np.quantile(ratios, level, method="inverted_cdf"))
        return min(max(score / DEVIATIONS, 1.0), _MOST_INFLATION)

    @cached_property
    def _held_out(self) -> dict[str, tuple[Floats, Floats]]:
        return self.emulator.held_out()

    @cached_property
    def _folds(self) -> list[tuple[Rows, Regression]]:
        """Some of the first runs, each time with a model of all the others."""
        if not self._effort.folds and isinstance(self.emulator, Emulator):
            return [(np.arange(HELD), self.emulator.without_first(HELD))]
        every, count = np.arange(len(self.runs)), min(self._effort.folds, len(self.runs))
        held = every[: min(count * math.ceil(_SHARE * len(every)), HELD)]
        parts = (held[first::count] for first in range(count))
        return [(p, self._fit([self.runs[row] for row in np.delete(every, p)])) for p in parts]

    @cached_property
    def _errors(self) -> dict[str, _Errors]:
        count = sum(len(rows) for rows, _ in self._folds)
        actual = {name: pair[0][:count] for name, pair in self._held_out.items()}
        tables = {name: np.empty((2, *values.shape)) for name, values in actual.items()}
        for rows, rest in self._folds:
            variances = self._variances(rest, self.points[rows])
            for name, predicted in rest(self.points[rows]).items():
                tables[name][:, rows] = (predicted - actual[name][rows]) ** 2, variances[name]
        errors, runs = {}, self.runs[:count]
        for name, (squares, expected) in tables.items():
            squares = np.nan_to_num(squares, posinf=0)
            noise = Noise.of(self._joint.problem, self._formulas[name], runs, squares)
            errors[name] = _Errors(squares, expected, noise)
        return errors

    def _emulator(self, runs: Sequence[Evaluation]) -> Emulator:
        first = 0 if self._effort.folds else HELD
        teachers = slice(first, first + self._effort.teachers)
        return self._joint.emulator(
            runs, self._formulas, fits=self._effort.fits, teachers=teachers, inflates=False
        )

    def _variances(self, emulator: Regression, points: Floats) -> dict[str, Floats]:
        batches = [
            {name: (departures**2).mean(axis=0) for name, (_, departures) in batch.items()}
            for batch in self._sampled(emulator, points, _PATHS[0])
        ]
        return {name: np.vstack([each[name] for each in batches]) for name in self._formulas}

    def _sampled(
        self, emulator: Regression, points: Floats, count: int
    ) -> Iterator[dict[str, tuple[Floats, Floats]]]:
        """Yield, for batches of points, each formula's medians and its paths' departures."""
        rng = np.random.default_rng(0)
        anchors = self._joint.space.sample(_ANCHORS, rng)
        paths = emulator.paths(anchors, np.ones(count), rng)
        step = max(_AT_ONCE // (count * (emulator.width + len(self._formulas))), 1)
        for first in range(0, len(points), step):
            batch = paths(points[first : first + step]).items()
            yield {
                name: (x[0], np.nan_to_num(x[1:] - x[0], posinf=0, neginf=0)) for name, x in batch
            }


def affordable(
    efforts: Sequence[Effort], joint: JointSpace, runs: Sequence[Evaluation], formulas: Formulas
) -> Effort:
    """Return the first effort that takes about a second, or else the last.

    The cost of a fit was measured once. No clock is read, so the same runs give the same answer.
    """
    kernels = min(numbers_read(joint.problem, runs[0], formulas.values()), _KERNELS)

    def seconds(effort: Effort) -> float:
        count = min(len(runs), effort.teachers)
        each = 2e-3 + count * (4e-7 * count + 1e-6 * joint.space.dimension)
        return each * kernels * effort.fits * (effort.folds + 1)

    efforts = [each for each in efforts if each.folds or len(runs) >= 2 * HELD + each.teachers]
    return next((effort for effort in efforts if seconds(effort) < 1), efforts[-1])
