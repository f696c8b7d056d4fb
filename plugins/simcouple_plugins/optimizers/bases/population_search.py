"""Methods for one objective that breed from a population, and take results one at a time."""

import abc
import itertools
import math

import numpy as np
from pydantic import Field

from simcouple import Evaluation, Options
from simcouple.search import Floats, Searcher, Space
from simcouple_plugins.optimizers.parts.initial import InitialDesign, Sampling
from simcouple_plugins.optimizers.parts.moves import dds_neighbours
from simcouple_plugins.optimizers.parts.pending import PendingPoints
from simcouple_plugins.optimizers.parts.population import Population

_MEMBERS_PER_VARIABLE = 10  # Ali and Storey's advice for CRS, and Storn's for DE.
_FEWEST_GENERATIONS = 10
_IDLE_GENERATIONS = 20
_START_CHANCE, _START_RADIUS = 0.5, 0.2
_SAME_PLACE = 1e-7
_SAME_VALUE = 1e-12


class PopulationOptions(Options):
    """What every method with a population takes."""

    population: int | None = Field(None, ge=4, le=100_000)
    """How many designs it keeps: ten per variable unless given, and fewer on a small budget."""


class PopulationSearch(Searcher):
    """Fills a population, breeds from it with no generations, and restarts once it converges.

    A result competes with the member that it was bred to challenge, or else with the worst. So a
    history that is told first leaves its best designs as the population.
    """

    @property
    @abc.abstractmethod
    def parents(self) -> int:
        """How many members it takes to breed."""

    @abc.abstractmethod
    def breed(self) -> Floats:
        """Return a trial point."""

    def prepare(self) -> None:
        """Start with an empty population."""
        size = _MEMBERS_PER_VARIABLE * self.space.dimension
        if self.budget is not None:
            size = min(size, self.budget // _FEWEST_GENERATIONS)
        self._size = max(self.options.population or max(size, 2 * self.parents), self.parents)
        self.population = Population.of(self.history)[:0]
        self._turns, self._targets = itertools.count(), PendingPoints[int]()
        self._idle = 0
        fresh = self.problem.start is None or len(self.history) > 0
        sampling: Sampling = Space.latin_hypercube if fresh else self._partly_near_start
        self._initial = InitialDesign(self.space, self._size, self.rng, sampling)

    def propose(self) -> Floats:
        """Sample until the population is full, then breed."""
        if len(self.population) == self._size and self._converged():
            self.prepare()
        members = len(self.population)
        if (point := self._initial.next(members + len(self.history.pending))) is not None:
            return point
        return self.breed() if members >= self.parents else self.space.sample(1, self.rng)[0]

    def observe(self, point: Floats, evaluation: Evaluation) -> None:
        target = self._targets.pop(point)
        if member := Population.member(self.problem, point, evaluation):
            self._admit(member, target)

    def next_target(self) -> int:
        """Return the member whose turn it is to be challenged."""
        return next(self._turns) % len(self.population)

    def challenge(self, target: int, trial: Floats) -> Floats:
        """Return a trial as it will be simulated, noting the member that it competes with."""
        return self._targets.add(self.settle(trial), target)

    @property
    def best(self) -> int:
        """The index of the best member."""
        return int(self.population.ranks.argmin())

    @property
    def worst(self) -> int:
        """The index of the worst member."""
        return int(self.population.ranks.argmax())

    def _admit(self, member: Population, rival: int | None) -> None:
        """Admit a member if there is room, or if no worse than its rival or else the worst."""
        population = self.population
        if len(population) < self._size:
            self.population = population + member
            return
        rival = self.worst if rival is None else rival
        self._idle = 0 if member.dominates(population[[rival]]).all() else self._idle + 1
        if not population[[rival]].dominates(member).all():
            self.population = population[:rival] + member + population[rival + 1 :]

    def _converged(self) -> bool:
        """Tell whether the members have come together, in place or in value, or stopped moving."""
        violations = self.population.violations
        values = violations if violations.any() else self.population.costs
        return bool(
            math.isclose(values.min(), values.max(), rel_tol=_SAME_VALUE)
            or np.ptp(self.population.points, axis=0).max() < _SAME_PLACE
            or self._idle > _IDLE_GENERATIONS * self._size
        )

    def _partly_near_start(self, space: Space, count: int, rng: np.random.Generator) -> Floats:
        """Draw half around the start, as Aittokoski (2009) advises where a good design is known."""
        start = space.encode(self.problem.start or {})
        near = dds_neighbours(space, start, count // 2, _START_CHANCE, _START_RADIUS, rng)
        return np.vstack([near, space.latin_hypercube(count - len(near), rng)])
