"""SMS-EMOA, with a surrogate."""

import numpy as np

from simcouple.search import Floats
from simcouple_plugins.optimizers.bases.evolution import Evolution
from simcouple_plugins.optimizers.parts.mating import Offspring, Step
from simcouple_plugins.optimizers.parts.population import Population, Rows
from simcouple_plugins.optimizers.parts.prescreening import Prescreening, ScreeningOptions
from simcouple_plugins.optimizers.parts.s_metric import by_promise, hypervolume_survival
from simcouple_plugins.optimizers.parts.variation import Overshoot


class SmsEmoaOptions(ScreeningOptions):
    """The options of `sms-emoa`."""

    mutation_step: Step = 1.5
    """The standard deviation of a Gaussian mutation, as a share of the variable's range."""
    overshoot: Overshoot = "shorten"
    """A Gaussian step past a bound ends on it, or is first shortened by a random factor."""


class SmsEmoa(Evolution):
    """SMS-EMOA: steady-state evolution that chooses children and survivors by hypervolume.

    Emmerich, Beume and Naujoks (2005), "An EMO algorithm using the hypervolume measure as
    selection criterion", with the surrogate and settings of Syberfeldt et al. (2008). Three
    in four of their steps overshoot a bound, so we shorten those rather than clip them. The
    hypervolume takes long to compute beyond about six objectives.
    """

    Options = SmsEmoaOptions
    options: SmsEmoaOptions

    def prepare(self) -> None:
        super().prepare()
        self._screening = Prescreening(
            self.options, self.problem, self.space, self.history, self.rng
        )

    def breed(self, population: Population) -> Floats:
        """Draw one pair of parents at random, and simulate the best of their children."""
        pair = self.rng.choice(len(population), 2, replace=False)
        parents = np.tile(pair, (self.options.offspring, 1))
        return self._screening.breed(population, parents, self._choose)

    def survivors(self, rivals: Population) -> Population:
        return hypervolume_survival(rivals, self.size)

    def _choose(self, children: Offspring, population: Population) -> Rows:
        return by_promise(self._screening.predict(children.points), population)[:1]
