"""Choosing among many cheap candidates, after Regis and Shoemaker (2007) and Müller (2012)."""

import numpy as np

from simcouple.search import Floats, Space
from simcouple_plugins.optimizers.parts.moves import Mask, choose_axes, move, units

_DEVIATIONS = (0.1, 0.01, 0.001)  # Large, medium and small: Müller's algorithm 4, step 5.
_AXES_MOVED, _LEAST_CHANCE = 5, 0.1  # Müller's equation 3.4.
_INTEGER_STEPS = (1, 2, 3)  # Müller's section 5.3.
_DISTANCE_WEIGHTS = np.linspace(1, 0, 11)  # Müller's algorithm 4, step 8.


def perturbations(
    space: Space, origin: Floats, count: int, rng: np.random.Generator, among: Mask | None = None
) -> Floats:
    """Move about five of the allowed axes by large, medium or small normal steps.

    On a discrete axis, the steps' standard deviation is at least one value.
    """
    chance = max(_LEAST_CHANCE, _AXES_MOVED / space.dimension)
    chosen = choose_axes(space, count, chance, rng, among)
    deviations = np.maximum(rng.choice(_DEVIATIONS, (count, 1)), units(space, origin))
    return move(space, origin, chosen * deviations * rng.standard_normal(chosen.shape), rng)


def integer_candidates(
    space: Space, origin: Floats, count: int, chance: float, rng: np.random.Generator
) -> Floats:
    """Return so many moves of a point by about one to three values, and as many points anywhere."""
    chosen = choose_axes(space, count, chance, rng)
    lengths = rng.choice(_INTEGER_STEPS, (count, 1)) * rng.standard_normal(chosen.shape)
    near = move(space, origin, chosen * lengths * units(space, origin), rng)
    return np.vstack([near, space.sample(count, rng)])


def cycled_weight(step: int) -> float:
    """Return the weight of distance, which falls from a global search to a local one, and again."""
    return float(_DISTANCE_WEIGHTS[step % len(_DISTANCE_WEIGHTS)])


def weighted_score(predictions: Floats, distances: Floats, distance_weight: float) -> Floats:
    """Score candidates by a low prediction and a long distance: Müller's equations 3.6 to 3.8."""
    return (1 - distance_weight) * _scaled(predictions) + distance_weight * _scaled(-distances)


def _scaled(values: Floats) -> Floats:
    span = np.ptp(values)
    return (values - values.min()) / span if span > 0 else np.ones_like(values)
