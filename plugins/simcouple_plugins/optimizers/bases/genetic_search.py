"""Methods that breed by crossover and mutation."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from simcouple import Options
from simcouple.search import Floats
from simcouple_plugins.optimizers.bases.front_population_search import FrontPopulationSearch
from simcouple_plugins.optimizers.parts.moves import Mask
from simcouple_plugins.optimizers.parts.population import Population, Rows
from simcouple_plugins.optimizers.parts.variation import (
    Crossover,
    Mutation,
    Overshoot,
    cross,
    mutate,
)

Size = Annotated[int, Field(ge=2, le=10_000)]
Chance = Annotated[float, Field(ge=0, le=1)]
Step = Annotated[float, Field(gt=0, le=10)]


class GeneticOptions(Options):
    """What every genetic method takes. The defaults are MOPSA-EA's."""

    population: Size = 20
    """μ, how many designs it keeps."""
    crossover: Crossover = "single-point"
    """How two parents make a child."""
    crossover_probability: Chance = 0.8
    """The share of children that have two parents. The others are only mutated."""
    mutation: Mutation = "gaussian"
    """How a variable moves. Each of d variables does with a chance of 1/d, and at least one."""
    mutation_step: Step = 0.5
    """The standard deviation of a Gaussian mutation, as a share of the variable's range."""
    overshoot: Overshoot = "clip"
    """A Gaussian step past a bound ends on it, or is first shortened by a random factor."""


@dataclass(frozen=True, eq=False)
class Brood:
    """Children, with their descent."""

    points: Floats
    parents: Rows
    """Two members of the population in each row."""
    influence: Floats
    """The second parent's share in each."""


class GeneticSearch(FrontPopulationSearch):
    """Breeds by crossover and mutation."""

    options: GeneticOptions

    @property
    def size(self) -> int:
        return self.options.population

    def tournaments(self, population: Population, count: int) -> Rows:
        """Choose pairs of parents by crowded tournaments."""
        return population.tournament(2 * count, self.rng).reshape(count, 2)

    def offspring(self, population: Population, parents: Rows) -> Brood:
        """Return a child of each pair of parents, less those that are not worth simulating."""
        first, second = population.points[parents.T]
        options = self.options
        children, influence = cross(
            first, second, options.crossover, options.crossover_probability, self.rng
        )
        children = mutate(
            self.space,
            children,
            options.mutation,
            options.mutation_step,
            options.overshoot,
            self.rng,
        )
        new = np.array([self.history.is_new(child) for child in children])
        kept = _narrowed(new, self.viable(children))
        return Brood(children[kept], parents[kept], influence[kept])

    def viable(self, points: Floats) -> Mask:
        """Tell which children may go on: all, unless a method has reasons of its own."""
        return np.full(len(points), True)


def _narrowed(*conditions: Mask) -> Mask:
    """Apply conditions in turn, passing over any that would leave nothing."""
    kept = np.full(len(conditions[0]), True)
    for condition in conditions:
        if (kept & condition).any():
            kept &= condition
    return kept
