"""Differential evolution."""

from pydantic import Field

from simcouple.search import Floats
from simcouple_plugins.optimizers.bases.population_search import PopulationOptions, PopulationSearch
from simcouple_plugins.optimizers.parts.variation import DIFFERENTIAL_PARENTS, differential_trials


class DeOptions(PopulationOptions):
    """The options of `de`."""

    scale: float = Field(0.8, gt=0, le=2)
    """F, the factor on the difference of two members. Less converges sooner, perhaps too soon."""
    crossover_rate: float = Field(0.9, ge=0, le=1)
    """CR, the share of a trial's variables that come from the mutant."""


class DifferentialEvolution(PopulationSearch):
    """Differential evolution: robust, for thousands of cheap simulations.

    Storn and Price (1997), "Differential evolution: a simple and efficient heuristic for global
    optimization over continuous spaces", as DE/rand/1/bin. Here a trial replaces its target as
    soon as its result arrives, so no worker waits for a generation.
    """

    Options = DeOptions
    options: DeOptions

    @property
    def parents(self) -> int:
        """The target, and those that make its mutant."""
        return 1 + DIFFERENTIAL_PARENTS

    def breed(self) -> Floats:
        """Give each member in turn a trial point."""
        target, options = self.next_target(), self.options
        (trial,) = differential_trials(
            self.population.points, target, 1, options.scale, options.crossover_rate, self.rng
        )
        return self.challenge(target, trial)
