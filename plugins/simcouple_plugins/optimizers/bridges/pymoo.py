"""The bridge to pymoo."""

import importlib
import math
from typing import Any, Literal

import numpy as np
from pydantic import Field

import simcouple
from simcouple import Supports
from simcouple_plugins.optimizers.bridges.bridge import Bridge
from simcouple_plugins.optimizers.bridges.own_loop import Search

_ALGORITHMS = {
    "ga": ("soo.nonconvex.ga", "GA"),
    "de": ("soo.nonconvex.de", "DE"),
    "pso": ("soo.nonconvex.pso", "PSO"),
    "nsga2": ("moo.nsga2", "NSGA2"),
    "nsga3": ("moo.nsga3", "NSGA3"),
    "sms-emoa": ("moo.sms", "SMSEMOA"),
}
_PAIRED = ("de", "pso")  # Each offspring competes with its own parent, so generations can't mix.


class PymooBridge(Bridge):
    """pymoo's algorithms: GA, DE, particle swarm, NSGA-II, NSGA-III and SMS-EMOA.

    pymoo sees the unit cube, and discrete variables as steps in it. The first population is the
    best of the history. Idle workers go on to the next generation, except in `de` and `pso`.
    """

    class Options(simcouple.Options):
        method: Literal["ga", "de", "pso", "nsga2", "nsga3", "sms-emoa"] | None = None
        """The algorithm. Unless given, it is `ga` for one objective and `nsga2` for several."""
        population: int | None = Field(None, ge=5, le=10_000)
        """The population's size. Unless given, a fifteenth of the budget, from 10 to 100."""

        @property
        def supports(self) -> Supports:
            """What the chosen method takes by itself."""
            return Supports(
                single_objective=self.method not in ("nsga2", "nsga3", "sms-emoa"),
                several_objectives=self.method not in ("ga", "de", "pso"),
                constraints=True,
                discrete=True,
            )

    options: Options
    supports = Supports(several_objectives=True, constraints=True, discrete=True)
    library = extra = "pymoo"

    def prepare(self) -> None:
        super().prepare()
        self._method = self.options.method or ("nsga2" if self.problem.objectives[1:] else "ga")
        self._size = self.options.population or self.population_size()
        self._algorithm: Any = None

    @property
    def overlaps(self) -> bool:
        return self._method not in _PAIRED

    def search(self, first: bool) -> Search:
        if first:
            yield from self._initialize()
        while True:
            offspring = self._algorithm.ask() if self._algorithm else None
            if offspring is None:  # There is no population yet, or it can breed nothing new.
                yield self.space.sample(1, self.rng)
                continue
            if self.overlaps and len(unasked := self.take_unasked()):
                offspring = offspring.merge(offspring, offspring.new(X=unasked))
            yield from _evaluate(offspring)
            self._algorithm.tell(infills=offspring)

    def _initialize(self) -> Search:
        from pymoo.config import Config
        from pymoo.core.problem import Problem
        from pymoo.core.termination import NoTermination

        Config.warnings["not_compiled"] = False  # It would be printed to standard output.
        problem = Problem(
            n_var=self.space.dimension,
            n_obj=len(self.problem.objectives),
            n_ieq_constr=sum(self.cache.widths.values()),
            xl=0.0,
            xu=1.0,
        )
        algorithm = self._build()
        algorithm.setup(problem, termination=NoTermination(), seed=int(self.rng.integers(2**31)))
        self.take_unasked()  # The best of them are in the population.
        population = algorithm.ask()
        yield from _evaluate(population)
        algorithm.tell(infills=population)
        self._algorithm = algorithm

    def _build(self) -> Any:
        module, name = _ALGORITHMS[self._method]
        settings: dict[str, Any] = {}
        if self._method == "nsga3":
            settings["ref_dirs"] = _directions(len(self.problem.objectives), self._size)
            self._size = max(self._size, len(settings["ref_dirs"]))
        algorithm = getattr(importlib.import_module(f"pymoo.algorithms.{module}"), name)
        # Points within one cell are one design. Apart, they give DE the differences that it needs.
        points = self.initial_population(self._size)
        jitter = self.rng.uniform(-0.25, 0.25, points.shape) / self.lattice.counts
        return algorithm(pop_size=self._size, sampling=points + jitter, **settings)


def _directions(objectives: int, most: int) -> Any:
    """Return the finest even lattice of at most so many directions, or else the axes."""
    from pymoo.util.ref_dirs import get_reference_directions

    partitions = 1
    while math.comb(partitions + objectives, objectives - 1) <= most:
        partitions += 1
    return get_reference_directions("das-dennis", objectives, n_partitions=partitions)


def _evaluate(population: Any) -> Search:
    answers = yield np.array(population.get("X"), dtype=float)
    population.set(F=answers.costs, G=answers.constraints, H=np.empty((len(population), 0)))
