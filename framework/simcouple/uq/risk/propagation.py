"""What scatter does to a result, and how likely it makes an event, each with its 95% interval."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from simcouple.search.space import Floats
from simcouple.uq.risk.draws import Draws
from simcouple.uq.risk.response import Response
from simcouple.uq.sampling import RAREST, Sample, Statistic
from simcouple.uq.trust import DEVIATIONS

Estimate = dict[str, float]

LEVELS = (0.01, 0.05, 0.5, 0.95, 0.99)
"""The levels of the quantiles in an answer."""

_BINS = 40
# All paths may miss a kink alike. So a probability's interval also spans this multiple of the
# model's relative error.
_MISFIT = 1.5
_ONE_SIDED = 0.5  # An input drives from one side if its shift outweighs its change of spread so.


def estimate(paths: Floats, error: float = 0.0) -> Estimate:
    """Return the first path's value, with an interval from the other paths and a sampling error.

    A rough model may put all other paths on one side of it. The interval still spans both sides.
    """
    value, (low, middle, high) = float(paths[0]), np.nanquantile(paths, [0.02, 0.5, 0.98]).tolist()
    gaps = max(value, middle) - low, high - min(value, middle)
    below, above = (math.hypot(gap, DEVIATIONS * error) for gap in gaps)
    return {"value": value, "low": value - below, "high": value + above}


def spreads(draws: Draws) -> Iterator[dict[str, Any]]:
    """Yield each element's `mean`, `std`, `quantiles` and `histogram`."""
    sample = draws.sample

    def of(statistic: Statistic, values: Floats) -> Estimate:
        return estimate(statistic(sample, values), float(sample.error(statistic, values[0])))

    for values in draws.values.transpose(1, 0, 2):
        if np.ptp(values) == 0:  # Sums of one number would differ by rounding.
            yield _of_constant(float(values[0, 0]))
            continue
        deviation, ordered = of(Sample.deviation, values), np.nanquantile(values, LEVELS, axis=1)
        errors = sample.error(lambda _, block: np.nanquantile(block, LEVELS), values[0])
        yield {
            "mean": of(Sample.mean, values),
            "std": deviation | {"low": max(deviation["low"], 0.0)},
            "quantiles": dict(zip(map(str, LEVELS), map(estimate, ordered, errors), strict=True)),
            "histogram": histogram(values[0][~np.isnan(values[0])]),
        }


def _of_constant(value: float) -> dict[str, Any]:
    exact = {
        name: dict.fromkeys(("value", "low", "high"), number)
        for name, number in (("mean", value), ("std", 0.0))
    }
    quantiles = {str(level): dict(exact["mean"]) for level in LEVELS}
    return {**exact, "quantiles": quantiles, "histogram": histogram(np.array([value]))}


def histogram(values: Floats) -> dict[str, list[float]]:
    """Return the edges of bins, and the share of the values in each. The outer ones are open."""
    low, high = np.quantile(values, [0.001, 0.999])
    if high - low <= 1e-12 * abs(high):
        return {"edges": [float(low), float(high)], "shares": [1.0]}
    counts, edges = np.histogram(values.clip(low, high), min(_BINS, math.isqrt(len(values))))
    return {"edges": edges.tolist(), "shares": (counts / len(values)).tolist()}


@dataclass(frozen=True, eq=False)
class Risk:
    """The probability of a margin above 0. Of several elements, the likeliest counts."""

    response: Response
    draws: Draws
    median: Draws | None = None
    """A larger sample of the median alone, where all the paths of long outputs cost too much."""

    @cached_property
    def on_paths(self) -> Floats:
        """The probability on each path."""
        return np.asarray(self.draws.sample.probability(self.draws.values).max(axis=1))

    @cached_property
    def _margins(self) -> Floats:
        values = self.draws.values
        return values[:, self.draws.sample.probability(values[0]).argmax()]

    @property
    def estimate(self) -> Estimate:
        """The probability with its interval."""
        finer = Risk(self.response, self.median) if self.median else self
        error = finer.draws.sample.error(Sample.probability, finer._margins[0])
        paths = self.on_paths + finer.on_paths[0] - self.on_paths[0]
        misfit = _MISFIT * self.response.error * min(paths[0], 1 - paths[0])
        found = estimate(paths, math.hypot(error, misfit / DEVIATIONS))
        value, low, high = (min(end, 1.0) if end >= RAREST else 0.0 for end in found.values())
        return {"value": value, "low": min(low, 1 - RAREST), "high": max(high, RAREST)}

    def drivers(self) -> dict[str, dict[str, Any]]:
        """Say how much each input's distribution differs where the event happens."""
        scatter, sample = self.response.joint.scatter, self.draws.sample
        scores = scatter.correlated(sample.normals)
        happens = self._margins > 0
        possible = (self.on_paths > RAREST) & (self.on_paths < 1 - RAREST)
        if not possible[0]:
            return {}
        return drivers(scatter.labels, Sample(scores, sample.weights), happens[possible])


def drivers(labels: list[str], scores: Sample, happens: np.ndarray) -> dict[str, dict[str, Any]]:
    """Return each input's share, and the side of its scatter on which the event lies.

    A share is the change in the mean and the variance of the input's score, given the event. For
    a linear margin of independent inputs, these are the importance factors of the first-order
    reliability method. `happens` has a row for each path, and the largest share comes first.
    """
    is_usual = happens[0] @ scores.weights > 0.5
    weights = (happens != is_usual) * scores.weights
    weights /= weights.sum(axis=1, keepdims=True) + 1e-300
    means = weights @ scores.normals
    narrowing = 1 - (weights @ scores.normals**2 - means**2)
    noise = math.sqrt(2 * weights[0] @ weights[0])  # That of a variance, by chance alone.
    changes = means**2 + np.abs(narrowing) * (np.abs(narrowing[0]) > 2 * noise)
    shares = changes / changes.sum(axis=1, keepdims=True)
    error = noise / changes[0].sum()
    found = {}
    for axis in (-shares[0]).argsort(kind="stable"):
        side = "high" if (means[0, axis] > 0) != is_usual else "low"
        one_sided = means[0, axis] ** 2 > -_ONE_SIDED * narrowing[0, axis]
        share = estimate(shares[:, axis], error * math.sqrt(1 + 2 * changes[0, axis]))
        found[labels[axis]] = {
            "share": {key: min(max(end, 0.0), 1.0) for key, end in share.items()},
            "side": side if one_sided else "both",
        }
    return found
