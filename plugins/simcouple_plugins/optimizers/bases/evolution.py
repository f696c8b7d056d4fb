"""The loop of the methods that evolve a population towards a front."""

import abc
from typing import ClassVar

from simcouple import Evaluation, Supports
from simcouple.search import Floats, Searcher
from simcouple_plugins.optimizers.parts.initial import InitialDesign
from simcouple_plugins.optimizers.parts.population import Population


class Evolution(Searcher):
    """Starts from random designs, then breeds a batch whenever the last has been handed out.

    A method composes `breed` and `survivors` from the operators in `parts/`. The loop never waits:
    the results that have arrived compete with the population, whoever asked for them, and late
    ones do so before the next batch. A failed design takes no part.
    """

    supports: ClassVar[Supports] = Supports(
        single_objective=False, several_objectives=True, constraints=True, discrete=True
    )

    @property
    def size(self) -> int:
        """How many random designs come first, and how many members survive."""
        return int(self.options.population)

    @abc.abstractmethod
    def breed(self, population: Population) -> Floats:
        """Return one or more points to simulate, as rows."""

    @abc.abstractmethod
    def survivors(self, rivals: Population) -> Population:
        """Choose the next population from the last one and the new results."""

    def prepare(self) -> None:
        self.population = Population.of(self.history)
        self._initial = InitialDesign(self.space, self.size, self.rng)
        self._arrivals: list[Population] = []
        self._batch: list[Floats] = []

    def observe(self, point: Floats, evaluation: Evaluation) -> None:
        if member := Population.member(self.problem, point, evaluation):
            self._arrivals.append(member)

    def propose(self) -> Floats:
        members = len(self.population) + len(self._arrivals)
        if members < self.size:
            point = self._initial.next(members + len(self.history.pending))
            return self.space.sample(1, self.rng)[0] if point is None else point
        if not self._batch:
            if self._arrivals:
                rivals = Population.joined([self.population, *self._arrivals])
                self.population, self._arrivals = self.survivors(rivals), []
            self._batch = list(self.breed(self.population))
        return self._batch.pop(0)
