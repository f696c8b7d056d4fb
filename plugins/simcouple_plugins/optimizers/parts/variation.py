"""Ways to make new points of old ones."""

from typing import Literal

import numpy as np

from simcouple.search import Floats, Space
from simcouple_plugins.optimizers.parts.moves import choose_axes, lengthened, move

_BLEND = 0.5  # BLX-α, as Eshelman and Schaffer (1993) advise.
_INDEX = 20  # The distribution index of both of NSGA-II's operators (Deb et al. 2002).
_SHORTENING = 100.0  # Even a step of several ranges may then end within a few percent of one.

Crossover = Literal["single-point", "blend", "uniform", "simulated-binary"]
Mutation = Literal["gaussian", "polynomial"]
Overshoot = Literal["shorten", "clip"]

DIFFERENTIAL_PARENTS = 3
"""A base point, and two more for a difference."""


def differential_mutants(
    pool: Floats, count: int, scale: float, rng: np.random.Generator
) -> Floats:
    """Return points that are each one of the pool, plus the scaled difference of two others."""
    base, plus, minus = pool[distinct_rows(len(pool), count, DIFFERENTIAL_PARENTS, rng).T]
    return np.asarray(base + scale * (plus - minus))


def differential_trials(
    points: Floats, target: int, count: int, scale: float, rate: float, rng: np.random.Generator
) -> Floats:
    """Return DE/rand/1/bin trials for one of the points, each from three of the others.

    Storn and Price (1997). A coordinate that leaves the cube lands at random between the
    target and the bound, which keeps the population off the faces yet lets it reach them.
    """
    parent = points[target]
    mutants = differential_mutants(np.delete(points, target, axis=0), count, scale, rng)
    crossed = rng.random(mutants.shape) < rate
    crossed[np.arange(count), rng.integers(len(parent), size=count)] = True
    trials = np.where(crossed, mutants, parent)
    bounds = trials.clip(0, 1)
    return np.where(trials == bounds, trials, bounds + rng.random(trials.shape) * (parent - bounds))


def distinct_rows(size: int, count: int, each: int, rng: np.random.Generator) -> np.ndarray:
    """Draw `count` rows of `each` indices below `size`, none twice in a row if there are enough."""
    if size < each:
        return rng.integers(size, size=(count, each))
    return rng.random((count, size)).argsort(axis=1)[:, :each]


def cross(
    first: Floats,
    second: Floats,
    crossover: Crossover,
    probability: float,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """Return a child of each pair of rows, and the second parent's influence on it."""
    shares = _shares(crossover, first.shape, rng)
    shares *= rng.random((len(first), 1)) < probability
    return (first + shares * (second - first)).clip(0, 1), shares.clip(0, 1).mean(axis=1)


def _shares(crossover: Crossover, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
    """Draw how far each variable lies from the first parent towards the second."""
    (count, dimension), draws = shape, rng.random(shape)
    match crossover:
        case "single-point":
            cuts = rng.integers(1, max(dimension, 2), size=(count, 1))
            return (np.arange(dimension) >= cuts).astype(float)
        case "uniform":
            return draws.round()
        case "blend":
            return draws * (1 + 2 * _BLEND) - _BLEND
        case "simulated-binary":
            spreads = np.where(draws < 0.5, 2 * draws, 0.5 / (1 - draws)) ** (1 / (_INDEX + 1))
            sides = rng.choice([-1.0, 1.0], draws.shape)
            return np.where(rng.random(draws.shape) < 0.5, (1 + sides * spreads) / 2, 0.0)


def mutate(
    space: Space,
    points: Floats,
    mutation: Mutation,
    step: float,
    overshoot: Overshoot,
    rng: np.random.Generator,
) -> Floats:
    """Return valid points near these. A discrete variable that moves reaches another value."""
    if mutation == "gaussian":
        steps = step * rng.standard_normal(points.shape)
        if overshoot == "shorten":
            steps = _shortened(points, steps, rng)
    else:
        draws = rng.uniform(-1, 1, points.shape)
        steps = np.copysign(1 - np.abs(draws) ** (1 / (_INDEX + 1)), draws)
    steps = lengthened(space, points[0], steps)
    chosen = choose_axes(space, len(points), 1 / space.dimension, rng)
    return move(space, points, chosen * steps, rng)


def _shortened(points: Floats, steps: Floats, rng: np.random.Generator) -> Floats:
    """Divide each step that would leave the cube by a log-uniform factor.

    Clipped, most long steps end on a bound, which helps only if the optimum is there. Reflected,
    none does. Shortened, they are of every length, and those from near a bound still reach it.
    """
    leaves = np.abs(points + steps - 0.5) > 0.5
    return np.where(leaves, steps / _SHORTENING ** rng.random(steps.shape), steps)
