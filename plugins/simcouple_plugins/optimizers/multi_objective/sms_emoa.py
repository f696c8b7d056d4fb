"""SMS-EMOA, with a surrogate."""

import numpy as np

from simcouple_plugins.optimizers.bases.genetic_search import Brood, Step
from simcouple_plugins.optimizers.bases.screening_search import ScreeningOptions, ScreeningSearch
from simcouple_plugins.optimizers.parts.population import Population, Rows
from simcouple_plugins.optimizers.parts.s_metric import by_promise, reduced
from simcouple_plugins.optimizers.parts.variation import Overshoot


class SmsEmoaOptions(ScreeningOptions):
    """The options of `sms-emoa`."""

    mutation_step: Step = 1.5
    """The standard deviation of a Gaussian mutation, as a share of the variable's range."""
    overshoot: Overshoot = "shorten"
    """A Gaussian step past a bound ends on it, or is first shortened by a random factor."""


class SmsEmoa(ScreeningSearch):
    """SMS-EMOA: steady-state evolution that chooses children and survivors by hypervolume.

    Emmerich, Beume and Naujoks (2005), "An EMO algorithm using the hypervolume measure as
    selection criterion", with the surrogate and settings of Syberfeldt et al. (2008). Three
    in four of their steps overshoot a bound, so we shorten those rather than clip them. The
    hypervolume takes long to compute beyond about six objectives.
    """

    Options = SmsEmoaOptions

    def parents(self) -> Rows:
        """Draw one pair at random, for all the children."""
        pair = self.rng.choice(len(self.population), 2, replace=False)
        return np.tile(pair, (self.options.offspring, 1))

    def choose(self, brood: Brood) -> Rows:
        return by_promise(self.predict(brood.points), self.population)[:1]

    def survivors(self, rivals: Population) -> Population:
        return reduced(rivals, self.size)
