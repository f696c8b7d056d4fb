"""The hyperparameters of a Gaussian process, and their priors. All are logarithms."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from simcouple.search import Floats

GAUSSIAN, MATERN_32, MATERN_52, LINEAR, SQUARES, QUADRATIC, ADDITIVE, NOISE = range(8)
"""Where the weight of each of the kernel's terms stands."""
REACH, LENGTHS = 8, 9
"""Where the additive term's length scale stands, and the first of those of the axes."""
TREND = slice(LINEAR, QUADRATIC + 1)

_PRIORS = {  # The mean, standard deviation, and lowest and highest value of each.
    GAUSSIAN: (0, 5, -28, 3),
    MATERN_32: (-3, 6, -28, 3),
    MATERN_52: (0, 5, -28, 3),
    LINEAR: (-1, 4, -28, 3),
    SQUARES: (-2, 5, -28, 3),
    QUADRATIC: (-3, 5, -28, 3),
    ADDITIVE: (-2, 5, -28, 3),
    NOISE: (-22, 4.5, -28, 3),  # A simulator is taken to be exact until its runs say otherwise.
    REACH: (-0.5, 1.3, -4, 3),
    # Points have a size of 1, so this is about √d ranges (Hvarfner, Hellsten and Nardi 2024).
    LENGTHS: (0.7, 1.3, -4, 7),
}
_KNOWN_NOISE = -4.0  # The mean of the noise's prior where replications are known to differ.
_NEGLIGIBLE = 20.0  # A term whose weight is this far below another's does not matter.
_PER_ANGLE = 1.0  # What each angle of a rotation must add to the log-likelihood, by Akaike's rule.

GUESSES: Mapping[str, Mapping[int, float]] = {
    "gaussian": {GAUSSIAN: 0},
    "matern": {MATERN_52: 0},
    "general": {GAUSSIAN: 0, MATERN_32: -2, LINEAR: -1, SQUARES: -1, QUADRATIC: -2, NOISE: -8},
    "quadratic": {GAUSSIAN: -14, MATERN_32: -14, LINEAR: 0, SQUARES: -2, QUADRATIC: 0, NOISE: -16},
    "additive": {
        GAUSSIAN: -3,
        MATERN_32: -5,
        LINEAR: -1,
        SQUARES: -1,
        QUADRATIC: -4,
        NOISE: -8,
        ADDITIVE: 0,
        REACH: -1,
    },
}
"""The terms of each kind of kernel, with the weights from which learning starts."""


@dataclass(frozen=True)
class Prior:
    """Independent normal distributions of the hyperparameters, between bounds."""

    means: Floats
    deviations: Floats
    lowest: Floats
    highest: Floats


@dataclass(frozen=True)
class Hyperparameters:
    """What has been learnt of an output, and carries over to the next fit."""

    logs: Floats
    used: NDArray[np.bool_]
    """Which of them the kernel has."""
    noisy: bool = False
    """Whether replications of one design are known to differ."""
    axes: Floats | None = None
    """The directions to which the length scales belong, as columns, if not the variables' own."""

    @classmethod
    def guess(
        cls, kind: str, dimension: int, noisy: bool, length: float = 0.5
    ) -> "Hyperparameters":
        """Return one of the `GUESSES`."""
        weights = {**GUESSES[kind], **({NOISE: _KNOWN_NOISE} if noisy else {})}
        logs = [weights.get(term, 0.0) for term in range(LENGTHS)] + [length] * dimension
        used = [term in weights for term in range(LENGTHS)] + [True] * dimension
        return cls(np.array(logs, dtype=float), np.array(used), noisy)

    @property
    def weights(self) -> Floats:
        """The weight of each of the kernel's terms."""
        return np.asarray(np.exp(self.logs[:REACH]) * self.used[:REACH])

    @property
    def prior(self) -> Prior:
        """The distribution of its values."""
        return _prior(len(self.logs) - LENGTHS, self.noisy)

    @property
    def is_polynomial(self) -> bool:
        """Whether the trend alone explains the output, so that no other kernel can do better."""
        others = np.delete(self.weights, TREND)
        return bool(others.max() < self.weights[TREND].max() * np.exp(-_NEGLIGIBLE))

    @property
    def negative_log_prior(self) -> float:
        """Minus the logarithm of its prior density, up to a constant."""
        scores = ((self.logs - self.prior.means) / self.prior.deviations)[self.used]
        angles = 0 if self.axes is None else len(self.axes) * (len(self.axes) - 1) / 2
        return float(scores @ scores / 2 + _PER_ANGLE * angles)

    def moved(self, step: Floats) -> "Hyperparameters":
        """Return those a step away, within their bounds."""
        return replace(self, logs=(self.logs + step).clip(self.prior.lowest, self.prior.highest))

    def rotated(self, axes: Floats, logs: Floats) -> "Hyperparameters":
        """Return those with other axes, whose length scales differ as these logarithms do."""
        lengths = self.logs[LENGTHS:].mean() + logs - logs.mean()
        used = self.used & ~np.isin(np.arange(len(self.used)), [ADDITIVE, REACH])
        return replace(self, logs=np.append(self.logs[:LENGTHS], lengths), used=used, axes=axes)


@functools.cache
def _prior(dimension: int, noisy: bool) -> Prior:
    rows = [_PRIORS[min(index, LENGTHS)] for index in range(LENGTHS + dimension)]
    prior = Prior(*np.array(rows, dtype=float).T)
    if noisy:
        prior.means[NOISE] = _KNOWN_NOISE
    return prior
