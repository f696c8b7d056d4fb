"""Steps from a point along some of its axes, for variables of every kind."""

import numpy as np
from numpy.typing import NDArray

from simcouple import Range
from simcouple.search import Floats, Space

Mask = NDArray[np.bool_]


def choose_axes(
    space: Space,
    count: int,
    chance: float | Floats,
    rng: np.random.Generator,
    among: Mask | None = None,
) -> Mask:
    """Pick axes by chance in each of `count` rows, and at least one. `among` allows only some."""
    among = np.full(space.dimension, True) if among is None else among
    chosen = (rng.random((count, len(among))) < chance) & among
    empty = np.flatnonzero(~chosen.any(axis=1))
    chosen[empty, rng.choice(np.flatnonzero(among), len(empty))] = True
    return chosen


def units(space: Space, point: Floats) -> Floats:
    """Return how far it is from a point to the next value on each axis: zero on a real one."""
    widths: Floats = 1 / space.counts
    for axis, domain in enumerate(space.domains):
        if isinstance(domain, Range) and domain.integer and domain.log:
            value = domain.value(point[axis])
            widths[axis] = domain.position(value + 1) - domain.position(value)
    return widths


def lengthened(space: Space, point: Floats, steps: Floats) -> Floats:
    """Return steps from a point that reach at least the next value on each discrete axis."""
    return np.copysign(np.maximum(np.abs(steps), units(space, point)), steps)


def move(space: Space, origins: Floats, steps: Floats, rng: np.random.Generator) -> Floats:
    """Take steps, and return valid points. An unordered choice has no near values: it is drawn."""
    points = origins + steps
    if space.unordered.any():
        points = np.where(space.unordered & (steps != 0), rng.random(steps.shape), points)
    return space.snap(points)


def dds_neighbours(
    space: Space, origin: Floats, count: int, chance: float, radius: float, rng: np.random.Generator
) -> Floats:
    """Draw neighbours as dynamically dimensioned search does (Tolson and Shoemaker 2007).

    A step past a bound is reflected in it, and a discrete variable moves by at least one value.
    """
    steps = lengthened(space, origin, radius * rng.standard_normal((count, space.dimension)))
    reflected = 1 - np.abs(1 - np.abs(origin + steps))
    chosen = choose_axes(space, count, chance, rng)
    return move(space, origin, np.where(chosen, reflected - origin, 0), rng)


def box(space: Space, centre: Floats, radius: float) -> Floats:
    """Return the lowest and highest corner around a point, at least a discrete step away."""
    reach = np.maximum(radius, 1.01 / space.counts)
    return np.array([centre - reach, centre + reach]).clip(0, 1)


def perturb(space: Space, parents: Floats, radii: Floats, rng: np.random.Generator) -> Floats:
    """For each radius, move one of the parents by up to that much along one, a few or all axes.

    Few axes suit many variables: see Regis and Shoemaker (2013), "Combining radial basis function
    surrogates and dynamic coordinate search in high-dimensional expensive black-box optimization".
    """
    centres = parents[rng.integers(len(parents), size=len(radii))]
    chances = space.dimension ** -rng.uniform(0, 1.5, (len(radii), 1))
    steps = lengthened(space, parents[0], rng.uniform(-1, 1, centres.shape) * radii[:, None])
    return move(space, centres, steps * choose_axes(space, len(radii), chances, rng), rng)


def lattice_neighbours(space: Space, point: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Return a point, and others that are up to four steps from it along the discrete axes."""
    steps, axes = np.zeros((count + 1, len(point))), np.flatnonzero(space.discrete)
    for share in (1.0, 0.8, 0.4, 0.2):
        rows = 1 + np.flatnonzero(rng.random(count) < share)
        steps[rows, rng.choice(axes, len(rows))] += rng.choice([-1, 1], len(rows))
    return move(space, point, steps * units(space, point), rng)
