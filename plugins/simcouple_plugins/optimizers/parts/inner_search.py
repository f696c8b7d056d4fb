"""Minimizers for functions as cheap as a model, which take many points in one call."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from simcouple.search import Floats, Space
from simcouple_plugins.optimizers.parts.moves import choose_axes, move, units

Score = Callable[[Floats], Floats]
"""One number for each row of points. Less is better, and infinity rules a point out."""

_ELITE = 8
_STEP_EXPONENTS = (-3.0, -0.3)

_ARS_CONTRACTION = 2.0  # Appel, LaBarre and Radulović (2004).
_ARS_PRECISION = 1e-4


def evolve(
    score: Score,
    space: Space,
    starts: Floats,
    rng: np.random.Generator,
    rounds: int = 16,
    brood: int = 96,
) -> Floats:
    """Return the valid point of least score that a short evolutionary search finds.

    It begins with random points and the starts' neighbours, and its steps are of every length.
    """
    points = np.vstack([space.sample(2 * brood, rng), _mutants(space, starts, 2 * brood, rng)])
    mutations = [lambda elite: _mutants(space, elite, brood, rng)] * rounds
    return plus_strategy(score, np.argsort, points, mutations)


def plus_strategy(
    evaluate: Callable[[Floats], Floats],
    order: Callable[[Floats], NDArray[np.intp]],
    points: Floats,
    mutations: Sequence[Callable[[Floats], Floats]],
) -> Floats:
    """Return the best point of a (μ + λ) evolution strategy, one generation to a mutation."""
    values = evaluate(points)
    for mutate in mutations:
        elite = order(values)[:_ELITE]
        if len(children := mutate(points[elite])):
            points = np.vstack([points[elite], children])
            values = np.concatenate([values[elite], evaluate(children)])
    best: Floats = points[order(values)[0]]
    return best


def _mutants(space: Space, parents: Floats, count: int, rng: np.random.Generator) -> Floats:
    lengths = np.maximum(10 ** rng.uniform(*_STEP_EXPONENTS, (count, 1)), units(space, parents[0]))
    chances = float(space.dimension) ** -rng.random((count, 1))
    chosen = choose_axes(space, count, chances, rng)
    steps = chosen * lengths * rng.standard_normal(chosen.shape)
    return move(space, parents[rng.integers(len(parents), size=count)], steps, rng)


def accelerated_search(
    score: Score, space: Space, starts: Floats, rounds: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Run an accelerated random search from each start, and return their ends and scores.

    Appel, LaBarre and Radulović (2004). A row keeps its place, so each may have its own score.
    """
    points, scores, radii = starts, score(starts), np.ones((len(starts), 1))
    for _ in range(rounds):
        trials = space.snap(rng.uniform((points - radii).clip(min=0), (points + radii).clip(max=1)))
        tried = score(trials)
        better = (tried < scores)[:, None]
        points, scores = np.where(better, trials, points), np.minimum(tried, scores)
        radii = np.where(better | (radii < _ARS_PRECISION), 1.0, radii / _ARS_CONTRACTION)
    return points, scores
