"""Problems with noise, judged on the design that an optimizer names as its answer.

The score is the true regret of the answer, not of the best design that was tried: a lucky run must
not be taken for a good design. The first three came with the target; the others are fresh.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from problems import OPEN, Outputs, Problem, Vector, rotation


@dataclass(frozen=True)
class Noisy:
    """A problem, and the standard deviations of its objective and of each constraint."""

    problem: Problem
    budget: int
    objective: float
    constraints: float = 0.0
    factor: Callable[[Vector], float] = lambda x: 1.0
    """By how much the noise is multiplied at a design."""
    skewed: bool = False
    """Whether the noise is exponential, as waiting times are. Its mean is zero either way."""
    replications: int = 1
    shared: float = 0.0
    """The share of the noise's variance that the seed decides, alike for all designs."""

    def simulate(self, x: Vector, rng: np.random.Generator, seed: int = 0) -> tuple[float, Vector]:
        f, g = self.problem.evaluate(x)
        own = rng.exponential(size=1 + len(g)) - 1 if self.skewed else rng.normal(size=1 + len(g))
        common = np.random.default_rng(seed).normal(size=1 + len(g))
        noise = self.factor(x) * (np.sqrt(1 - self.shared) * own + np.sqrt(self.shared) * common)
        return f[0] + self.objective * noise[0], g + self.constraints * noise[1:]


def _problem(
    name: str, function: Callable[[Vector], Outputs], size: int, best: float, constraints: int = 0
) -> Problem:
    bounds = (-2.0,) * size, (2.0,) * size
    return Problem(name, function, *bounds, (False,) * size, 0, best, n_constraints=constraints)


def _bowl(x: Vector) -> Outputs:
    turned = rotation(len(x)) @ (x - np.linspace(-0.9, 0.7, len(x)))
    return [np.geomspace(0.3, 3, len(x)) @ turned**2], []


def _camel(x: Vector) -> Outputs:
    a, b = x
    return [(4 - 2.1 * a**2 + a**4 / 3) * a**2 + a * b + 4 * (b**2 - 1) * b**2], []


def _wells(x: Vector) -> Outputs:
    """Styblinski and Tang's function, with a deeper and a shallower valley on each axis."""
    z = 2.5 * x
    return [(z**4 - 16 * z**2 + 5 * z).sum() / 2], []


def _corner(x: Vector) -> Outputs:
    """The least sum lies where a ball and two planes meet, at (-0.5, -0.5, -1, -1)."""
    return [x.sum()], [x @ x - 2.5, -0.5 - x[0], -0.5 - x[1]]


NOISY = {
    "branin": Noisy(OPEN["branin"], 150, objective=2.0),
    "hartmann6": Noisy(OPEN["hartmann6"], 300, objective=0.2),
    "speed_reducer": Noisy(OPEN["speed_reducer"], 200, objective=20.0, constraints=0.02),
    "camel": Noisy(_problem("camel", _camel, 2, -1.031628), 100, 0.2, skewed=True),
    "wells3": Noisy(_problem("wells3", _wells, 3, -117.4985), 150, objective=3.0),
    "bowl4": Noisy(_problem("bowl4", _bowl, 4, 0), 150, 0.3, factor=lambda x: 2.0 ** x[0]),
    "bowl10": Noisy(_problem("bowl10", _bowl, 10, 0), 300, objective=0.5),
    "corner4": Noisy(_problem("corner4", _corner, 4, -3, 3), 120, 0.1, constraints=0.1),
    "bowl3_x4": Noisy(_problem("bowl3", _bowl, 3, 0), 200, objective=0.5, replications=4),
    "corner4_x5": Noisy(
        _problem("corner4", _corner, 4, -3, 3), 250, 0.1, 0.1, replications=5, shared=0.5
    ),
}
