"""The base of the bridges: it deals a library's batches out to the workers."""

import abc
import importlib.util
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from simcouple import Evaluation, Signal, StudyError
from simcouple.search import Floats, Searcher
from simcouple_plugins.optimizers.bridges.cache import EvaluationCache, key
from simcouple_plugins.optimizers.bridges.lattice import Lattice
from simcouple_plugins.optimizers.bridges.own_loop import Search, SolverSetup
from simcouple_plugins.optimizers.parts.population import Population

_PATIENCE = 30  # A search that repeats itself for so many batches yields its turn to chance.


class _ActiveSearch:
    """A search, and the batch that it waits for."""

    def __init__(self, search: Search) -> None:
        self.search = search
        self.points: Floats = np.empty((0, 0))
        self.keys: list[bytes] = []
        self.asked: set[bytes] = set()


class Bridge(Searcher):
    """Drives a library's searches, and answers from the history where it can.

    A search starts once a design has succeeded, for that shows how many constraints there are.
    The first one starts from the best of the history. When all of them wait for results and a
    worker is free, one more starts, if the library has a use for it.
    """

    library: ClassVar[str]
    """The name that the library is imported by."""
    extra: ClassVar[str]

    def prepare(self) -> None:
        if importlib.util.find_spec(self.library) is None:
            raise StudyError(
                f'the optimizer "{self.extra}" needs the package {self.library}. '
                f'Install it with: pip install ".[{self.extra}]" in a clone of simcouple.'
            )
        self.lattice = Lattice.of(self.space)
        self.cache = EvaluationCache(self.problem, self.history)
        self._active: list[_ActiveSearch] = []
        self._asked: set[bytes] = set()
        self._unasked: dict[bytes, Floats] = {}

    @abc.abstractmethod
    def search(self, first: bool) -> Search:
        """Start a search: the first one, or one more for a worker that would be idle."""

    @property
    @abc.abstractmethod
    def overlaps(self) -> bool:
        """Whether one more search is better than an idle worker."""

    @property
    def searches(self) -> int:
        """How many searches are under way."""
        return len(self._active)

    def propose(self) -> Floats | Signal:
        if not len(self.history):
            return self._random()
        for active in list(filter(self._answered, self._active)):
            self._advance(active)
        pending = set(map(key, self.history.pending))
        for active in self._active:
            for point, point_key in zip(active.points, active.keys, strict=True):
                if point_key not in self.cache and point_key not in pending:
                    return np.asarray(point)
        if any(map(self._answered, self._active)):  # It only repeats itself.
            return self._random()
        if self.searches and not self.overlaps:
            return Signal.WAIT
        if self.searches > len(pending):  # They wait for the same few designs.
            return self._random()
        self._active.append(_ActiveSearch(self.search(first=not self.searches)))
        return self.propose()

    def observe(self, point: Floats, evaluation: Evaluation) -> None:
        if evaluation.variables in self.problem:
            self.cache.add(point, evaluation)
            if key(point) not in self._asked:
                self._unasked[key(point)] = point

    def close(self) -> None:
        """End the searches and their processes."""
        while self._active:
            self._active.pop().search.close()

    def take_unasked(self) -> Floats:
        """Return the points that were tried without a search asking for them, each only once."""
        points, self._unasked = list(self._unasked.values()), {}
        return np.reshape(points, (len(points), self.space.dimension))

    def best(self, count: int) -> Floats:
        """Return at most so many points of the history, best first."""
        return self.space.snap(Population.of(self.history).fittest(count).points)

    def initial_population(self, size: int) -> Floats:
        """Return the best points of the history, filled up with a Latin hypercube."""
        best = self.best(size)
        return np.vstack([best, self.space.latin_hypercube(size - len(best), self.rng)])

    def solver_setup(self, method: str, starts: Floats, settings: Mapping[str, Any]) -> SolverSetup:
        """Describe a search for a library that runs in a process of its own."""
        return SolverSetup(
            method=method,
            settings=settings,
            starts=starts,
            lattice=self.lattice,
            objectives=len(self.problem.objectives),
            constraints=sum(self.cache.widths.values()),
            rng=np.random.default_rng(self.rng.integers(2**63)),
        )

    def population_size(self) -> int:
        """Return a size that leaves the budget about fifteen generations."""
        return min(max((self.budget or 300) // 15, 10), 100)

    def _answered(self, active: _ActiveSearch) -> bool:
        return all(point_key in self.cache for point_key in active.keys)

    def _advance(self, active: _ActiveSearch) -> None:
        """Answer a search until it asks for something new, and queue it behind older batches."""
        self._active.remove(active)
        self._active.append(active)
        repeats = 0
        while self._answered(active) and repeats < _PATIENCE:
            search = active.search
            batch = search.send(self.cache.answers(active.keys)) if active.keys else next(search)
            active.points = self.space.snap(np.nan_to_num(batch, nan=0.5))
            active.keys = [
                key(self.space.encode(self.space.decode(point))) for point in active.points
            ]
            repeats += active.asked.issuperset(active.keys)
            active.asked.update(active.keys)
            self._asked.update(active.keys)

    def _random(self) -> Floats:
        return np.asarray(self.space.sample(1, self.rng)[0])
