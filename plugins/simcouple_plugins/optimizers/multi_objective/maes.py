"""The metamodel-assisted evolution strategy."""

from pydantic import Field

from simcouple.search import Floats
from simcouple_plugins.optimizers.bases.evolution import Evolution
from simcouple_plugins.optimizers.parts.mating import Chance, Offspring, Size, tournament_selection
from simcouple_plugins.optimizers.parts.population import Population, Rows
from simcouple_plugins.optimizers.parts.prescreening import Prescreening, ScreeningOptions
from simcouple_plugins.optimizers.parts.s_metric import by_promise, hypervolume_survival


class MaesOptions(ScreeningOptions):
    """The options of `maes`."""

    population: Size = 100
    """μ, how many designs it keeps."""
    offspring: Size = 100
    """λ, how many children the surrogate chooses from."""
    simulated: int = Field(20, ge=1)
    """ν, how many of each generation's children are simulated."""
    crossover_probability: Chance = 0.4
    """The share of children that have two parents. The others are only mutated."""


class Maes(Evolution):
    """MAES: generations, of which only the children that promise most hypervolume are simulated.

    The (μ + ν < λ) strategy of Emmerich, Giannakoglou and Naujoks (2006), "Single- and
    multiobjective evolutionary optimization assisted by Gaussian random field metamodels", as
    Syberfeldt et al. (2008) set it up. They give no ν; ours is a fifth of their λ.
    """

    Options = MaesOptions
    options: MaesOptions

    def prepare(self) -> None:
        super().prepare()
        self._screening = Prescreening(
            self.options, self.problem, self.space, self.history, self.rng
        )

    def breed(self, population: Population) -> Floats:
        parents = tournament_selection(population, self.options.offspring, self.rng)
        return self._screening.breed(population, parents, self._choose)

    def survivors(self, rivals: Population) -> Population:
        return hypervolume_survival(rivals, self.size)

    def _choose(self, children: Offspring, population: Population) -> Rows:
        predicted = self._screening.predict(children.points)
        return by_promise(predicted, population)[: self.options.simulated]
