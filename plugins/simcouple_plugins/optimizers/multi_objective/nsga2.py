"""NSGA-II."""

from pydantic import Field

from simcouple.search import Floats, SurrogateChoice
from simcouple_plugins.optimizers.bases.evolution import Evolution
from simcouple_plugins.optimizers.parts.mating import (
    Chance,
    GeneticOptions,
    Size,
    mate,
    tournament_selection,
)
from simcouple_plugins.optimizers.parts.population import Population
from simcouple_plugins.optimizers.parts.prescreening import Predictor, fit_latest
from simcouple_plugins.optimizers.parts.variation import Crossover


class Nsga2Options(GeneticOptions):
    """The options of `nsga2`."""

    population: Size = 60
    """How many designs it keeps, and breeds in each generation."""
    crossover: Crossover = "blend"
    """How two parents make a child."""
    crossover_probability: Chance = 0.6
    """The share of children that have two parents. The others are only mutated."""
    surrogate: SurrogateChoice | None = None
    """A model, such as `"neural-network"`, that takes turns with the simulator."""
    simulated_generations: int = Field(3, ge=1, le=1000)
    """With a surrogate: how many generations of each cycle are simulated, and then modelled."""
    modelled_generations: int = Field(10, ge=1, le=1000)
    """With a surrogate: how many generations follow on the model."""


class Nsga2(Evolution):
    """NSGA-II: generations selected by rank and crowding, by turns on a surrogate if one is given.

    Deb, Pratap, Agarwal and Meyarivan (2002), "A fast and elitist multiobjective genetic
    algorithm: NSGA-II", with the settings and the alternation of Syberfeldt et al. (2008). Here
    the modelled generations only supply parents, so no prediction displaces a result. Deb's own
    settings are `population = 100`, `crossover = "simulated-binary"`,
    `crossover_probability = 0.9` and `mutation = "polynomial"`.
    """

    Options = Nsga2Options
    options: Nsga2Options

    def prepare(self) -> None:
        super().prepare()
        self._modelled_at = 0

    def breed(self, population: Population) -> Floats:
        surrogate = self.options.surrogate
        cycle = self.options.simulated_generations * self.size
        # Counted with the pending ones, lest a straggler put the model off by a generation.
        done = len(self.history) + len(self.history.pending)
        if surrogate and len(self.history) and done >= self._modelled_at + cycle:
            self._modelled_at = done
            predict = fit_latest(surrogate, cycle, self.space, self.history, self.rng)
            population = self._evolve_on(predict, population)
        return self._children(population)

    def survivors(self, rivals: Population) -> Population:
        return rivals.fittest(self.size)

    def _evolve_on(self, predict: Predictor, population: Population) -> Population:
        population = predict(population.points)
        for _ in range(self.options.modelled_generations):
            population = self.survivors(population + predict(self._children(population)))
        return population

    def _children(self, population: Population) -> Floats:
        parents = tournament_selection(population, self.size, self.rng)
        return mate(population, parents, self.options, self.space, self.history, self.rng).points
