"""Genetic methods in which a surrogate chooses the children to simulate."""

import abc

from pydantic import Field

from simcouple.search import Floats, SurrogateChoice
from simcouple_plugins.optimizers.bases.genetic_search import (
    Brood,
    GeneticOptions,
    GeneticSearch,
    Size,
)
from simcouple_plugins.optimizers.parts.admissible import admissible
from simcouple_plugins.optimizers.parts.feasibility import FeasibilityClassifier
from simcouple_plugins.optimizers.parts.local_surrogate import LocalSurrogate
from simcouple_plugins.optimizers.parts.moves import Mask
from simcouple_plugins.optimizers.parts.population import Rows


class ScreeningOptions(GeneticOptions):
    """What the methods take that screen children with a surrogate."""

    offspring: Size = 60
    """λ, how many children the surrogate chooses from."""
    surrogate: SurrogateChoice = SurrogateChoice("neural-network")
    """The model: a surrogate's name, or a table with `plugin` and its options."""
    samples: Size = 50
    """How many of the latest results the surrogate is fitted to."""
    refit_every: int = Field(10, ge=1)
    """After how many more results it is fitted again."""


class ScreeningSearch(GeneticSearch):
    """Breeds more children than it simulates, and lets a surrogate choose.

    No model learns from a design without a value, so it would choose the like again and again.
    Children that would be skipped, or that a classifier expects to fail, are left out.
    """

    options: ScreeningOptions

    def prepare(self) -> None:
        super().prepare()
        self.predict = LocalSurrogate(
            self.options.surrogate,
            self.history,
            self.space,
            self.rng,
            samples=self.options.samples,
            interval=self.options.refit_every,
        )

    @abc.abstractmethod
    def parents(self) -> Rows:
        """Choose the pairs of parents."""

    @abc.abstractmethod
    def choose(self, brood: Brood) -> Rows:
        """Return which children to simulate."""

    def breed(self) -> Floats:
        brood = self.offspring(self.population, self.parents())
        return brood.points[self.choose(brood)] if len(self.history) else brood.points[:1]

    def viable(self, points: Floats) -> Mask:
        succeeds = FeasibilityClassifier(self.space, self.history).overall(self.history.failures)
        return admissible(self.problem, self.space, points) & succeeds(points)
