"""UPS-EMOA."""

import numpy as np
from pydantic import Field

from simcouple import Options
from simcouple.search import Floats
from simcouple_plugins.optimizers.bases.evolution import Evolution
from simcouple_plugins.optimizers.parts.distances import nearest
from simcouple_plugins.optimizers.parts.moves import choose_axes
from simcouple_plugins.optimizers.parts.population import Population
from simcouple_plugins.optimizers.parts.variation import differential_mutants


class UpsEmoaOptions(Options):
    """The options of `ups-emoa`."""

    min_population: int = Field(60, ge=4, le=10_000)
    """While the front has fewer designs than this, the next best ones fill the population."""
    burst: int = Field(25, ge=1, le=10_000)
    """How many trial designs are bred before the front is found again."""
    scale: float = Field(0.5, gt=0, le=2)
    """F, the factor on the difference of two members."""
    crossover_rate: float = Field(0.3, ge=0, le=1)
    """CR, the share of a trial's variables that come from the mutant. Raise it if they interact."""
    trials: int = Field(1, ge=1, le=1000)
    """How many trials are bred for each that is simulated. More than one adds a filter."""


class UpsEmoa(Evolution):
    """UPS-EMOA: differential evolution whose population is the whole front, however large.

    Aittokoski (2009), "On challenges of simulation-based global and multiobjective
    optimization", gives it in words: every design that is not dominated stays, and a trial's
    four parents are drawn at random. The options' defaults are our choice. So is the filter,
    which the thesis only suggests: of a target's trials, it keeps the one whose nearest known
    design ranks best. It takes no `surrogate`, as it is meant to run without fitting a model.
    """

    Options = UpsEmoaOptions
    options: UpsEmoaOptions

    @property
    def size(self) -> int:
        return self.options.min_population

    def breed(self, population: Population) -> Floats:
        targets = self.rng.choice(population.points, self.options.burst)
        trials = self._trials(targets.repeat(self.options.trials, axis=0), population)
        if self.options.trials > 1 and len(self.history):
            trials = self._filtered(trials, population)
        new = self.history.unseen(trials)
        return new if len(new) else trials[:1]

    def survivors(self, rivals: Population) -> Population:
        return rivals.front if len(rivals.front) >= self.size else rivals.fittest(self.size)

    def _trials(self, targets: Floats, population: Population) -> Floats:
        """Cross each target with a mutant. Fronts often lie on bounds, so trials stop at them."""
        count, options = len(targets), self.options
        mutants = differential_mutants(population.points, count, options.scale, self.rng)
        crossed = choose_axes(self.space, count, options.crossover_rate, self.rng)
        return self.space.snap(np.where(crossed, mutants, targets))

    def _filtered(self, trials: Floats, population: Population) -> Floats:
        """Keep one trial of each target. Of equals, the farthest from the known promises most."""
        features, known = self.space.features, Population.of(self.history)
        rows, distances = nearest(features(trials), features(known.points))
        beaten = population.dominates(known[rows]).sum(axis=0)
        shape = self.options.burst, self.options.trials
        best = np.lexsort((-distances.reshape(shape), beaten.reshape(shape)))[:, 0]
        return trials.reshape(*shape, -1)[np.arange(len(best)), best]
