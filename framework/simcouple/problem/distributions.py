"""Distributions of one number: a standard shape, which is shifted, stretched and truncated.

Each works with the probability above a value as well as that below it, so both tails are exact.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist
from types import SimpleNamespace
from typing import Any, Protocol

import numpy as np

from simcouple.problem.conditions import Array

SCORES = np.linspace(-12, 12, 1201)
WEIGHTS = np.exp(-(SCORES**2) / 2) / np.exp(-(SCORES**2) / 2).sum()
"""The trapezoidal rule for an expectation over a standard normal score."""

# Reading a study takes only a few values, and `status` should not wait for SciPy's import.
_SPECIAL_WITHOUT_SCIPY = SimpleNamespace(
    ndtr=np.vectorize(lambda score: math.erfc(-score / math.sqrt(2)) / 2, otypes=[float]),
    ndtri=np.vectorize(NormalDist().inv_cdf, otypes=[float]),
)
_TINY = float(np.finfo(float).tiny)
_EPSILON = float(np.finfo(float).eps)
_LEAST_MASS = 1e-12


class Shape(Protocol):
    """A distribution apart from its location and scale."""

    @property
    def mean(self) -> float:
        """Its expected value."""

    def tails(self, value: float) -> tuple[float, float]:
        """Return the probabilities below and above a value."""

    def quantile(self, below: Array, above: Array, special: Any) -> Array:
        """Return the values with these probabilities. `special` is like `scipy.special`."""


@dataclass(frozen=True)
class Normal:
    """The standard normal."""

    mean = 0.0
    std = 1.0

    def tails(self, value: float) -> tuple[float, float]:
        return math.erfc(-value / math.sqrt(2)) / 2, math.erfc(value / math.sqrt(2)) / 2

    def quantile(self, below: Array, above: Array, special: Any) -> Array:
        depth: Array = special.ndtri(np.minimum(below, above))
        return np.where(below < above, depth, -depth)


@dataclass(frozen=True)
class Lognormal:
    """The exponential of a normal about 0."""

    sigma: float

    @property
    def mean(self) -> float:
        return math.exp(self.sigma**2 / 2)

    def tails(self, value: float) -> tuple[float, float]:
        return Normal().tails(math.log(value) / self.sigma if value > 0 else -math.inf)

    def quantile(self, below: Array, above: Array, special: Any) -> Array:
        return np.exp(self.sigma * Normal().quantile(below, above, special))


@dataclass(frozen=True)
class Uniform:
    """From 0 to 1."""

    mean = 0.5
    std = math.sqrt(1 / 12)

    def tails(self, value: float) -> tuple[float, float]:
        below = min(max(value, 0), 1)
        return below, 1 - below

    def quantile(self, below: Array, above: Array, special: Any) -> Array:
        return below


@dataclass(frozen=True)
class Triangular:
    """From 0 to 1, with its peak at the mode."""

    mode: float = 0.5

    @property
    def mean(self) -> float:
        return (1 + self.mode) / 3

    @property
    def std(self) -> float:
        return math.sqrt((1 - self.mode + self.mode**2) / 18)

    def tails(self, value: float) -> tuple[float, float]:
        if not 0 < value < 1:
            return Uniform().tails(value)
        if value < self.mode:
            return value**2 / self.mode, 1 - value**2 / self.mode
        above = (1 - value) ** 2 / (1 - self.mode)
        return 1 - above, above

    def quantile(self, below: Array, above: Array, special: Any) -> Array:
        rising, falling = np.sqrt(below * self.mode), 1 - np.sqrt(above * (1 - self.mode))
        return np.where(below <= self.mode, rising, falling)


@dataclass(frozen=True)
class Weibull:
    """That of minima, which starts at 0."""

    shape: float

    @classmethod
    def with_variation(cls, variation: float) -> "Weibull":
        """Return the one with this coefficient of variation, by bisection on its shape."""
        low, high = 0.05, 1e7
        for _ in range(64):
            shape = math.sqrt(low * high)
            squared = math.expm1(math.lgamma(1 + 2 / shape) - 2 * math.lgamma(1 + 1 / shape))
            low, high = (shape, high) if squared > variation**2 else (low, shape)
        if not 0.051 < shape < 1e6:
            raise ValueError(f"no Weibull distribution has a std of {variation:g} times its mean")
        return cls(shape)

    @property
    def mean(self) -> float:
        return math.gamma(1 + 1 / self.shape)

    def tails(self, value: float) -> tuple[float, float]:
        hazard = math.exp(min(self.shape * math.log(value), 700)) if value > 0 else 0.0
        return -math.expm1(-hazard), math.exp(-hazard)

    def quantile(self, below: Array, above: Array, special: Any) -> Array:
        return _negative_log(above, below) ** (1 / self.shape)


@dataclass(frozen=True)
class Gumbel:
    """That of maxima, with its long tail on the right."""

    mean = float(np.euler_gamma)
    std = math.pi / math.sqrt(6)

    def tails(self, value: float) -> tuple[float, float]:
        rate = math.exp(min(-value, 700))
        return math.exp(-rate), -math.expm1(-rate)

    def quantile(self, below: Array, above: Array, special: Any) -> Array:
        return -np.log(_negative_log(below, above))


def _negative_log(probability: Array, rest: Array) -> Array:
    return -np.where(rest < 0.5, np.log1p(-np.minimum(rest, 0.5)), np.log(probability))


@dataclass(frozen=True, eq=False)
class Empirical:
    """Samples, joined by straight lines at Hazen's plotting positions, which keeps their mean.

    It never leaves their range: half of one sample's probability lies on each of its ends.
    """

    ordered: Array

    @property
    def mean(self) -> float:
        return float(self.ordered.mean())

    @cached_property
    def _positions(self) -> Array:
        return (np.arange(len(self.ordered)) + 0.5) / len(self.ordered)

    def tails(self, value: float) -> tuple[float, float]:
        return Uniform().tails(float(np.interp(value, self.ordered, self._positions, 0, 1)))

    def quantile(self, below: Array, above: Array, special: Any) -> Array:
        return np.interp(below, self._positions, self.ordered)


@dataclass(frozen=True)
class SciPyShape:
    """Any other of SciPy's continuous distributions, by its name and its shape parameters."""

    name: str
    parameters: tuple[float, ...] = ()

    @property
    def mean(self) -> float:
        return float(self._call("mean"))

    @property
    def std(self) -> float:
        return float(self._call("std"))

    def tails(self, value: float) -> tuple[float, float]:
        return float(self._call("cdf", value)), float(self._call("sf", value))

    def quantile(self, below: Array, above: Array, special: Any) -> Array:
        # Many compute the upper tail from the lower one, so a smaller probability would be 0.
        tail, values = np.maximum(np.minimum(below, above), _EPSILON), np.empty(np.shape(below))
        for method, side in ("ppf", below < above), ("isf", below >= above):
            values[side] = self._call(method, tail[side])
        return values

    def _call(self, method: str, *arguments: Any) -> Any:
        from scipy import stats

        with np.errstate(all="ignore"):
            return getattr(getattr(stats, self.name), method)(*arguments, *self.parameters)


@dataclass(frozen=True)
class Distribution:
    """The distribution of `loc + scale * shape`, given that it lies between two bounds."""

    shape: Shape
    loc: float = 0.0
    scale: float = 1.0
    lower: float = -math.inf
    upper: float = math.inf

    def __call__(self, scores: Array) -> Array:
        """Return the values with as much probability below them as these normal scores have."""
        from scipy import special

        return self._values(np.asarray(scores, dtype=float), special)

    @cached_property
    def tabulated(self) -> Array:
        """Its values at `SCORES`."""
        return self._values(SCORES, _SPECIAL_WITHOUT_SCIPY)

    @cached_property
    def mean(self) -> float:
        """Its expected value."""
        if self._kept == (0, 1, 0):
            return self.loc + self.scale * self.shape.mean
        return float(WEIGHTS @ self.tabulated)

    @property
    def std(self) -> float:
        """Its standard deviation."""
        return math.sqrt(WEIGHTS @ (self.tabulated - self.mean) ** 2)

    @property
    def is_empty(self) -> bool:
        """Whether next to no probability lies between its bounds."""
        return self._kept[1] < _LEAST_MASS

    def transformed(self, offset: float, factor: float) -> "Distribution":
        """Return the distribution of `offset + factor * self`."""
        lower, upper = sorted(offset + factor * bound for bound in (self.lower, self.upper))
        loc, scale = offset + factor * self.loc, factor * self.scale
        return replace(self, loc=loc, scale=scale, lower=lower, upper=upper)

    @cached_property
    def _kept(self) -> tuple[float, float, float]:
        """The shape's probability below the bounds, between them, and above them."""
        ends = sorted((bound - self.loc) / self.scale for bound in (self.lower, self.upper))
        (below, from_lower), (up_to_upper, above) = map(self.shape.tails, ends)
        return below, up_to_upper - below if below < above else from_lower - above, above

    def _values(self, scores: Array, special: Any) -> Array:
        scores = scores if self.scale > 0 else -scores
        match self.shape, self._kept:
            case Normal(), (0, 1, 0):
                standard = scores
            case Lognormal(sigma), (0, 1, 0):
                standard = np.exp(sigma * scores)
            case shape, (cut_below, mass, cut_above):
                tail = np.maximum(special.ndtr(-np.abs(scores)) * mass, _TINY)
                below = np.where(scores < 0, tail, mass - tail)
                above = np.where(scores < 0, mass - tail, tail)
                standard = shape.quantile(cut_below + below, cut_above + above, special)
        return np.clip(self.loc + self.scale * standard, self.lower, self.upper)
