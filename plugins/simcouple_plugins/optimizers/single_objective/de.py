"""Differential evolution."""

import itertools
from typing import ClassVar

import numpy as np
from pydantic import Field

from simcouple.search import Floats
from simcouple_plugins.optimizers.bases.population_search import PopulationOptions, PopulationSearch
from simcouple_plugins.optimizers.parts.pending import PendingPoints
from simcouple_plugins.optimizers.parts.population import Population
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

    Options: ClassVar[type[DeOptions]] = DeOptions
    options: DeOptions

    @property
    def parents(self) -> int:
        """The target, and those that make its mutant."""
        return 1 + DIFFERENTIAL_PARENTS

    def prepare(self) -> None:
        """Forget the targets of an earlier population."""
        super().prepare()
        self._turns = itertools.count()
        self._targets = PendingPoints[int]()

    def breed(self) -> Floats:
        """Give each member in turn a trial point."""
        target = self.next_target()
        return self.challenge(target, self.trials(target, 1)[0])

    def admit(self, point: Floats, member: Population | None) -> None:
        """Keep the better of a trial and its target."""
        target = self._targets.pop(point)
        if member is not None:
            self.offer(member, target)

    def next_target(self) -> int:
        """Return the member whose turn it is."""
        return next(self._turns) % len(self.population)

    def trials(self, target: int, count: int) -> Floats:
        """Return trial points for one member, by mutation and crossover."""
        points, options = self.population.points, self.options
        others = np.delete(points, target, axis=0)
        targets = points[[target] * count]
        return differential_trials(targets, others, options.scale, options.crossover_rate, self.rng)

    def challenge(self, target: int, trial: Floats) -> Floats:
        """Return a trial as it will be simulated, noting the member that it competes with."""
        return self._targets.add(self.settle(trial), target)
