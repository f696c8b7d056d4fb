"""The ZDT and DTLZ problems, with points on their true fronts.

Zitzler, Deb and Thiele (2000), "Comparison of multiobjective evolutionary algorithms: empirical
results". Deb, Thiele, Laumanns and Zitzler (2002), "Scalable multi-objective optimization test
problems", here with three objectives.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import moocore
import numpy as np

FRONT_POINTS = 500  # For two objectives, as in Syberfeldt et al. (2008).
INNER_OPTIMUM = 0.35


@dataclass(frozen=True)
class Benchmark:
    """A problem whose first variables move along the front, while the rest lead away from it."""

    costs: Callable[[np.ndarray, np.ndarray], list]
    """From the first variables and the rest, each with one row per variable."""
    dimension: int
    objectives: int = 2
    bounds: tuple[float, float] = (0, 1)
    """Of the rest. The first variables run from 0 to 1."""
    optimum: float = 0.0
    """The value of the rest on the front."""

    @property
    def variables(self):
        along, (low, high) = self.objectives - 1, self.bounds
        return {
            "x": {"min": 0, "max": 1, "size": along},
            "y": {"min": low, "max": high, "size": self.dimension - along},
        }

    @property
    def names(self):
        return [f"f{number}" for number in range(1, self.objectives + 1)]

    def simulate(self, values):
        costs = self.costs(np.array(values["x"]), np.array(values["y"]))
        return dict(zip(self.names, map(float, costs), strict=True))

    @cached_property
    def front(self):
        """Points that are evenly spaced along a curve, or that lie on a grid over a surface."""
        axes = [np.linspace(0, 1, 200_001 if self.objectives == 2 else 101)] * (self.objectives - 1)
        x = np.array([axis.ravel() for axis in np.meshgrid(*axes)])
        costs = np.array(self.costs(x, np.full((1, x.shape[1]), self.optimum))).T
        costs = np.unique(costs.round(12), axis=0)
        costs = costs[moocore.is_nondominated(costs)]
        if self.objectives > 2:
            return costs
        steps = np.linalg.norm(np.diff(costs, axis=0, prepend=costs[:1]), axis=1)
        lengths = np.where(steps < 0.01, steps, 0).cumsum()  # A longer step crosses a gap.
        return costs[lengths.searchsorted(np.linspace(0, lengths[-1], FRONT_POINTS))]


def zdt1(x, y):
    g = 1 + 9 * y.mean(axis=0)
    return [x[0], g - np.sqrt(x[0] * g)]


def zdt2(x, y):
    g = 1 + 9 * y.mean(axis=0)
    return [x[0], g - x[0] ** 2 / g]


def zdt3(x, y):
    first, second = zdt1(x, y)
    return [first, second - first * np.sin(10 * np.pi * first)]


def zdt4(x, y):
    g = 1 + (10 + y**2 - 10 * np.cos(4 * np.pi * y)).sum(axis=0)
    return [x[0], g - np.sqrt(x[0] * g)]


def zdt6(x, y):
    first = 1 - np.exp(-4 * x[0]) * np.sin(6 * np.pi * x[0]) ** 6
    g = 1 + 9 * y.mean(axis=0) ** 0.25
    return [first, g - first**2 / g]


def inner(costs):
    """Move a ZDT problem's optimum from the bounds into the box, and off its middle."""
    return lambda x, y: costs(x, np.abs(y - INNER_OPTIMUM))


def dtlz2(x, y):
    radius, (up, around) = 1 + ((y - 0.5) ** 2).sum(axis=0), x * np.pi / 2
    flat = radius * np.cos(up)
    return [flat * np.cos(around), flat * np.sin(around), radius * np.sin(up)]


def dtlz5(x, y):
    g = ((y - 0.5) ** 2).sum(axis=0)
    return dtlz2(np.array([x[0], (1 + 2 * g * x[1]) / (2 + 2 * g)]), y)


def dtlz7(x, y):
    g = 1 + 9 * y.mean(axis=0)
    return [*x, 3 * (1 + g) - (x * (1 + np.sin(3 * np.pi * x))).sum(axis=0)]


PROBLEMS = {
    "ZDT1": Benchmark(zdt1, 30),
    "ZDT2": Benchmark(zdt2, 30),
    "ZDT3": Benchmark(zdt3, 30),
    "ZDT4": Benchmark(zdt4, 10, bounds=(-5, 5)),
    "ZDT6": Benchmark(zdt6, 10),
    "DTLZ2": Benchmark(dtlz2, 12, objectives=3, optimum=0.5),
    "DTLZ5": Benchmark(dtlz5, 12, objectives=3, optimum=0.5),
    "DTLZ7": Benchmark(dtlz7, 22, objectives=3),
}
PROBLEMS["ZDT1-6"] = replace(PROBLEMS["ZDT1"], dimension=6)
PROBLEMS["DTLZ2-6"] = replace(PROBLEMS["DTLZ2"], dimension=6)
PROBLEMS["inner ZDT1-6"] = Benchmark(inner(zdt1), 6, optimum=INNER_OPTIMUM)
PROBLEMS["inner ZDT1-10"] = replace(PROBLEMS["inner ZDT1-6"], dimension=10)
PROBLEMS["inner ZDT3-10"] = Benchmark(inner(zdt3), 10, optimum=INNER_OPTIMUM)
