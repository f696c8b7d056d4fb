"""Designs as points in the unit cube, where every optimizer can work alike."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simcouple.problem.domains import Listed, Range
from simcouple.problem.values import Design
from simcouple.problem.variables import Variable

Floats = NDArray[np.float64]
"""One point, or several as rows; or the numbers that belong to them."""

_WIDE = 2.0  # A positive range is worth a look in logarithms if its ends differ by this factor.


class Space:
    """One axis for each element of the variables that has more than one value."""

    def __init__(self, variables: Sequence[Variable]) -> None:
        self.variables = tuple(variables)
        self.domains = tuple(d for v in variables for d in v.domains if d.count > 1)
        self.dimension = len(self.domains)
        self.counts = np.array([domain.count for domain in self.domains], dtype=float)
        """How many values each axis has: infinitely many for a real one."""
        self.discrete = np.isfinite(self.counts)
        self._any_discrete = self.discrete.any()
        self.unordered = np.array([isinstance(d, Listed) and not d.ordered for d in self.domains])
        self.origins = np.array([_origin(domain) for domain in self.domains])
        """Where on its axis a wide, positive variable would be zero. NaN for any other."""
        self.size = math.prod(self.counts.tolist())
        self._catalogues = {
            axis: (sizes - sizes[0]) / np.ptp(sizes)
            for axis, domain in enumerate(self.domains)
            if (sizes := _sizes(domain)) is not None
        }
        self._log_integers = {
            axis: domain
            for axis, domain in enumerate(self.domains)
            if isinstance(domain, Range) and domain.integer and domain.log
        }

    def decode(self, point: Floats) -> Design:
        """Return the design within the bounds that is nearest to a point."""
        positions = iter(point.tolist())
        return {
            v.name: v.pack([d.value(next(positions) if d.count > 1 else 0.5) for d in v.domains])
            for v in self.variables
        }

    def encode(self, design: Design) -> Floats:
        """Return a design's point: outside the cube if it is outside the bounds.

        An axis on which it has no place, as for a choice that is no longer listed, is NaN.
        """
        return np.array(
            [
                domain.position(element)
                for v in self.variables
                for domain, element in zip(v.domains, v.unpack(design[v.name]), strict=True)
                if domain.count > 1
            ]
        )

    def snap(self, points: Floats) -> Floats:
        """Move points into the cube, and onto the values that discrete axes have."""
        snapped: Floats = np.minimum(np.maximum(points, 0.0), 1.0)
        if not self._any_discrete:
            return snapped
        logs = {axis: snapped[..., axis].copy() for axis in self._log_integers}
        counts = self.counts[self.discrete]
        cells = np.minimum(np.floor(snapped[..., self.discrete] * counts), counts - 1)
        snapped[..., self.discrete] = (cells + 0.5) / counts
        for axis, domain in self._log_integers.items():
            low, high = domain.edges
            values = np.clip(np.rint(low * (high / low) ** logs[axis]), domain.lower, domain.upper)
            snapped[..., axis] = np.log(values / low) / math.log(high / low)
        return snapped

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """Draw valid points evenly."""
        return self.snap(rng.random((count, self.dimension)))

    def latin_hypercube(self, count: int, rng: np.random.Generator) -> Floats:
        """Draw valid points that fill each axis's strata once."""
        from scipy.stats import qmc  # Slow to import, and `status` needs a `Space` too.

        return self.snap(qmc.LatinHypercube(self.dimension, rng=rng).random(count))

    def features(self, points: Floats) -> Floats:
        """Return points as a model should see them: each unordered choice on an axis of its own."""
        if not self.unordered.any():
            return points
        indicators = [
            np.floor(points[..., [axis]] * count).clip(0, count - 1) == np.arange(count)
            for axis, count in enumerate(self.counts)
            if self.unordered[axis]
        ]
        apart = math.sqrt(0.5)  # Two choices then lie as far apart as the ends of a range.
        return np.concatenate([points[..., ~self.unordered], *(apart * x for x in indicators)], -1)

    def _measured(self, points: Floats) -> Floats:
        """Return features in which a catalogue's numbers lie as far apart as they really do."""
        if self._catalogues:
            points = points.copy()
        for axis, sizes in self._catalogues.items():
            cells = (points[..., axis] * len(sizes)).astype(int).clip(0, len(sizes) - 1)
            points[..., axis] = sizes[cells]
        return self.features(points)

    def columns(self, points: Floats) -> dict[str, Any]:
        """Return the variables of many points, for `Problem.scope`. Integers are not rounded."""
        axes = iter(points.T)
        return {
            v.name: np.array(
                v.pack([_values(d, next(axes) if d.count > 1 else points[:, 0]) for d in v.domains])
            )
            for v in self.variables
        }


def axis_labels(variables: Sequence[Variable]) -> list[str]:
    """Return the label of each axis of the variables' space, such as `x[1]`."""
    pairs = (pair for v in variables for pair in zip(v.labels, v.domains, strict=True))
    return [label for label, domain in pairs if domain.count > 1]


def axis_variables(variables: Sequence[Variable]) -> list[str]:
    """Return the name of the variable that each axis of their space belongs to."""
    return [v.name for v in variables for domain in v.domains if domain.count > 1]


def _sizes(domain: Range | Listed) -> Floats | None:
    """Return the values of a catalogue of rising numbers."""
    if (
        isinstance(domain, Range)
        or not domain.ordered
        or any(isinstance(v, str) for v in domain.values)
    ):
        return None
    sizes = np.array(domain.values, dtype=float)
    return sizes if (np.diff(sizes) > 0).all() else None


def _origin(domain: Range | Listed) -> float:
    if isinstance(domain, Range):
        wide = not domain.log and 0 < _WIDE * domain.lower <= domain.upper
        return domain.position(0) if wide else math.nan
    if (sizes := _sizes(domain)) is None or not 0 < _WIDE * sizes[0] <= sizes[-1]:
        return math.nan
    return float(-sizes[0] / np.ptp(sizes))


def _values(domain: Range | Listed, positions: Floats) -> NDArray[Any]:
    if isinstance(domain, Listed):
        cells = (positions * domain.count).astype(int).clip(0, len(domain.values) - 1)
        return np.take(domain.values, cells)
    low, high = domain.edges if domain.count > 1 else (domain.lower, domain.upper)
    values = low * (high / low) ** positions if domain.log else low + positions * (high - low)
    return (
        np.where(np.abs(values - np.rint(values)) < 1e-9, np.rint(values), values)
        if domain.integer
        else values
    )
