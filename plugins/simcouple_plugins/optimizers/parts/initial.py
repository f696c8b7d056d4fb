"""The designs that a method evaluates before it has anything to learn from."""

from collections.abc import Callable

import numpy as np

from simcouple.search import Floats, Space
from simcouple_plugins.optimizers.parts.distances import neighbours

Sampling = Callable[[Space, int, np.random.Generator], Floats]
"""Draws so many valid points."""

_HYPERCUBES = 20


def symmetric_latin_hypercube(space: Space, count: int, rng: np.random.Generator) -> Floats:
    """Draw a Latin hypercube that holds each point's mirror image through the centre.

    Ye, Li and Sudjianto (2000), "Algorithmic construction of optimal symmetric Latin hypercube
    designs". Each point lies at random within its cell, so that no two designs are alike.
    """
    strata = rng.permuted(np.tile(np.arange(count // 2), (space.dimension, 1)), axis=1).T
    half = (strata + rng.random(strata.shape)) / count
    half = np.where(rng.random(half.shape) < 0.5, half, 1 - half)
    centre = np.full((count % 2, space.dimension), 0.5)
    return space.snap(np.vstack([half, 1 - half, centre]))


def maximin_latin_hypercube(space: Space, count: int, rng: np.random.Generator) -> Floats:
    """Return the one of several Latin hypercubes whose closest two points lie farthest apart."""
    designs = [space.latin_hypercube(count, rng) for _ in range(_HYPERCUBES)]
    return max(designs, key=lambda design: neighbours(design)[1].min())


class InitialDesign:
    """A space-filling design, shortened by as many points as are known already."""

    def __init__(
        self,
        space: Space,
        size: int,
        rng: np.random.Generator,
        sampling: Sampling = Space.latin_hypercube,
    ) -> None:
        self._space, self._rng, self._sampling = space, rng, sampling
        self.size = size
        self._queue: list[Floats] = []

    def next(self, known: int) -> Floats | None:
        """Return a point while fewer than `size` are known, counting those told and pending."""
        if known >= self.size:
            return None
        if not self._queue:
            self._queue = list(self._sampling(self._space, self.size - known, self._rng))
        return self._queue.pop()
