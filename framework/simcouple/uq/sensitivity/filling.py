"""Chooses runs that fill a population evenly, where the stored runs have left room."""

from collections.abc import Sequence

import numpy as np

from simcouple.contracts import Signal, Supports
from simcouple.problem.evaluation import Evaluation
from simcouple.problem.problem import Problem
from simcouple.problem.values import Design
from simcouple.search.space import Floats
from simcouple.uq.coverage import SAME, distances, placed
from simcouple.uq.sensitivity.populations import Population, sobol_scores

_FEWEST_CANDIDATES = 16


class SpaceFilling:
    """An optimizer by its contract, though it seeks no optimum.

    Its candidates are a Sobol' sequence with as many more points as runs are stored. It takes the
    farthest from all runs first, as in Kennard and Stone (1969), "Computer Aided Design of
    Experiments", so those left over are the ones that stored runs stand for.
    """

    supports = Supports(several_objectives=True, constraints=True, discrete=True)

    def __init__(
        self, problem: Problem, options: Population, budget: int | None, rng: np.random.Generator
    ) -> None:
        self._population, self._budget, self._rng = options, budget or 0, rng
        self._runs: list[Evaluation] = []
        self._queue: list[Floats] = []

    def tell(self, evaluation: Evaluation) -> None:
        """Take a result."""
        self._runs.append(evaluation)

    def ask(self, pending: Sequence[Design]) -> Design | Signal:
        """Return the next design, and plan the rest of the budget if there is none."""
        self._queue = self._queue or self._next_points(pending)
        return self._population.design(self._queue.pop(0)) if self._queue else Signal.DONE

    def _next_points(self, pending: Sequence[Design]) -> list[Floats]:
        population, joint = self._population, self._population.joint
        runs = [*self._runs, *(Evaluation(variables=design) for design in pending)]
        wanted = max(self._budget - sum(not run.skipped for run in runs), 1)
        _, taken = placed(joint, [run for run in runs if population.includes(run)])
        count = max(wanted + min(len(taken), 3 * wanted), _FEWEST_CANDIDATES)
        (scores,) = sobol_scores(population, count, self._rng)
        points, chosen = population.points(scores), list[Floats]()
        room = distances(joint, points, taken).min(axis=1, initial=np.inf)
        while len(chosen) < wanted and room.max() > SAME:
            chosen.append(scores[farthest := room.argmax()])
            room = np.minimum(room, distances(joint, points, points[[farthest]])[:, 0])
        return chosen
