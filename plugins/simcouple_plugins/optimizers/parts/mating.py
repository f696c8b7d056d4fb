"""The genetic operators: selection of parents, then crossover and mutation."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from simcouple import Options
from simcouple.search import Floats, History, Space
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
class Offspring:
    """Children, with their descent."""

    points: Floats
    parents: Rows
    """Two members of the population in each row."""
    influence: Floats
    """The second parent's share in each."""


def tournament_selection(population: Population, count: int, rng: np.random.Generator) -> Rows:
    """Choose so many pairs of parents. Each is the better of two, by rank and then crowding."""
    places = rng.integers(len(population), size=(2, 2 * count))
    return np.asarray(population.order[places.min(axis=0)]).reshape(count, 2)


def mate(
    population: Population,
    parents: Rows,
    options: GeneticOptions,
    space: Space,
    history: History,
    rng: np.random.Generator,
    viable: Callable[[Floats], Mask] | None = None,
) -> Offspring:
    """Return a child of each pair of parents, less those that have been seen or are not viable.

    Either test is passed over if it would leave no child.
    """
    first, second = population.points[parents.T]
    children, influence = cross(
        first, second, options.crossover, options.crossover_probability, rng
    )
    children = mutate(
        space, children, options.mutation, options.mutation_step, options.overshoot, rng
    )
    kept = np.array([history.is_new(child) for child in children])
    if not kept.any():
        kept = ~kept
    if viable and (both := kept & viable(children)).any():
        kept = both
    return Offspring(children[kept], parents[kept], influence[kept])
