"""The inputs' influence on one result: Sobol' indices of its model, with intervals that hold.

An index is the squared cosine of the angle between the result and a subspace of functions, and a
model's relative error bounds the change in that angle. See Panin (2021), "Risk of Estimators for
Sobol' Sensitivity Indices Based on Metamodels". That bound is for an error that lies wholly along
one effect. Here the error of a good fit to many runs is taken to lie only partly so.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from simcouple.search.space import Floats
from simcouple.uq.sensitivity.populations import Population
from simcouple.uq.sensitivity.sobol import sobol_indices
from simcouple.uq.trust import DEVIATIONS
from simcouple.uq.validation import ValidatedEmulator

NEGLIGIBLE = 0.05
"""The inputs that can be fixed surely explain less than this share of the variance, together."""

_SMALL = 0.01  # An input whose total index is larger is never among them.
_AGAINST = (0.01, 0.1)  # An effect has one direction if no more of it goes against that.
_TOLERANCE = 0.007  # The sampling error that is aimed at, unless the model's own is larger.
_ROUNDING = 1e-12
_MOST_WORK = 6e7  # Predictions times what each costs, in covariances.


@dataclass(frozen=True)
class Influence:
    """A result's model over a population, and its error there."""

    population: Population
    model: ValidatedEmulator
    name: str
    values: Floats
    """The result's elements at points that stand for the population."""
    errors: Floats
    """Each element's error, against its spread there. At 1, the model knows nothing."""

    @classmethod
    def of(
        cls, population: Population, targets: Floats, model: ValidatedEmulator, unknown: float
    ) -> "Influence":
        """Take a model of one result. An `unknown` error comes on top of that which is seen."""
        ((name, values),) = model.emulator(targets).items()
        squares, variances = model.error(name, targets) ** 2, _filled(values).var(axis=0)
        shares = np.divide(squares, variances, out=1.0 * (squares > 0), where=_varies(values))
        shares += unknown**2 + 1 - np.isfinite(values).mean(axis=0)
        return cls(population, model, name, values, np.sqrt(shares.clip(max=1)))

    def elements(self) -> Iterator[dict[str, Any]]:
        """Yield each element's indices as the JSON has them."""
        emulator, varies = self.model.emulator, _varies(self.values)
        means = _filled(self.values).mean(axis=0)

        def function(points: Floats) -> Floats:
            values = emulator(points)[self.name]
            return np.where(np.isfinite(values) & varies, values - means, 0.0)

        cost = 100 + len(self.model.runs) * min(emulator.width, 4) + emulator.width + len(means)
        tolerance = max(_TOLERANCE, float(self.errors.min()) / 20)
        shares, margins, rising = sobol_indices(
            function, self.population, tolerance, int(_MOST_WORK / cost), varies
        )
        for at, error in enumerate(self.errors.tolist()):
            yield self._element(shares[..., at], margins[..., at], rising[:, at], error)

    def _element(
        self, shares: Floats, margins: Floats, rising: Floats, error: float
    ) -> dict[str, Any]:
        joint, axes = self.population.joint, self.population.axes
        labels = [joint.labels[axis] for axis in axes]
        alone = np.count_nonzero(self.population.correlation, axis=1) == 1
        lows, highs = self._bounds(shares - margins, shares + margins, error)
        first, total = tables = np.stack([shares, lows, highs], axis=1)
        first[:, alone] = np.minimum(first, total)[:, alone]
        order = np.argsort(total[0] + margins[1], kind="stable")
        order = order[(alone & (total[0] < _SMALL))[order]]
        sums = np.cumsum((total[0] + margins[1])[order])  # No group's total index is larger.
        negligible = order[self._bounds(sums, sums, error)[1] < NEGLIGIBLE]
        has_direction = (total[1] > _SMALL**2) & ~joint.space.unordered[axes]
        first_order, total_effect = (
            {
                label: dict(zip(("value", "low", "high"), column, strict=True))
                for label, column in zip(labels, table.T.tolist(), strict=True)
            }
            for table in tables
        )
        directions = map(_direction, rising, error / np.sqrt(total[0] + _ROUNDING), has_direction)
        return {
            "first": first_order,
            "total": total_effect,
            "direction": dict(zip(labels, directions, strict=True)),
            "negligible": list(itertools.compress(labels, np.isin(range(len(axes)), negligible))),
            "error": error,
        }

    def _bounds(self, lows: Floats, highs: Floats, error: float) -> tuple[Floats, Floats]:
        """Widen the model's indices. What it does not explain may be any input's, or none's."""
        turn = error * min(DEVIATIONS / np.sqrt(len(self.model.runs)) + error / 2, 1)
        low, high = (
            np.sin((np.arcsin(np.sqrt(ends.clip(0, 1))) + side * turn).clip(0, np.pi / 2)) ** 2
            for ends, side in ((lows, -1), (highs, 1))
        )
        return low * (1 - error**2), high + (1 - high) * error**2


def _direction(rising: float, error: float, is_known: bool) -> str | None:
    """The larger the error beside the effect, the more of the slopes are put down to it."""
    if not is_known:
        return None
    allowed = _AGAINST[0] + _AGAINST[1] * min(error, 1)
    return "rising" if rising > 1 - allowed else "falling" if rising < allowed else "both"


def _filled(values: Floats) -> Floats:
    """Put each column's mean in the place of what is no finite number."""
    finite = np.isfinite(values)
    means = np.where(finite, values, 0).sum(axis=0) / finite.sum(axis=0).clip(min=1)
    return np.where(finite, values, means)


def _varies(values: Floats) -> Any:
    values = _filled(values)
    return np.ptp(values, axis=0) > _ROUNDING * np.abs(values).max(axis=0)
