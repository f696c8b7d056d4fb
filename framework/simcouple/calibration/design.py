"""Chooses the runs that sharpen a posterior: where it has mass, and the models are least sure.

See Kandasamy, Schneider and Póczos (2015), "Bayesian Active Learning for Posterior Estimation".
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from simcouple.calibration.inverse import InverseProblem, TooFewRunsError
from simcouple.calibration.proposals import Whitening
from simcouple.calibration.sampling import TAIL_FACTOR
from simcouple.contracts import Signal, Supports
from simcouple.problem.evaluation import Evaluation
from simcouple.problem.problem import Problem
from simcouple.problem.values import Design
from simcouple.search.history import History
from simcouple.search.space import Floats, Space

_REALIZATIONS = 18
_NORMALS = 100
_ROUNDS = 6  # How often the posterior is estimated anew while a budget is spent.
_DRAWS = 3


class PosteriorDesign:
    """Proposes the runs for `uncertainty --budget`, through the optimizers' ask and tell."""

    supports = Supports(several_objectives=True, constraints=True, discrete=True)

    def __init__(
        self, problem: Problem, options: None, budget: int | None, rng: np.random.Generator
    ) -> None:
        self._problem, self._budget, self._rng = problem, budget or 0, rng
        self._space = Space(problem.variables)
        self._history, self._told = History(problem, self._space), 0
        self._round = 0
        self._queue: list[Floats] = []

    def tell(self, evaluation: Evaluation) -> None:
        """Take a result."""
        self._history.add(evaluation)
        self._told += evaluation.id is not None

    def ask(self, pending: Sequence[Design]) -> Design | Signal:
        """Return the next design of this round, and plan a round if there is none."""
        self._history._set_pending(pending)
        self._round = self._round or max(math.ceil((self._budget - self._told) / _ROUNDS), 1)
        if not self._queue:
            try:
                self._queue = self._next_round(
                    InverseProblem(self._problem, self._history.evaluations)
                )
            except TooFewRunsError:
                self._queue = list(
                    self._space.latin_hypercube(self._space.dimension + 2, self._rng)
                )
        return self._space.decode(self._queue.pop(0)) if self._queue else Signal.DONE

    def _next_round(self, inverse: InverseProblem) -> list[Floats]:
        candidates = self._history.unseen(inverse.embed(self._candidates(inverse)))
        if (safe := self._safe(inverse, candidates)).any():
            candidates = candidates[safe]
        chosen: list[Floats] = []
        while len(candidates) and len(chosen) < self._round:
            taken = np.vstack([self._history.failures, self._history.pending, *chosen])
            emulator, rng = inverse.emulator.believing(taken), np.random.default_rng(0)
            draws = (
                inverse.errors(candidates[:, inverse.free], rng, emulator) for _ in range(_DRAWS)
            )
            best = np.argmax(sum((errors**2).sum(axis=1) for errors in draws))
            chosen.append(candidates[best])
            candidates = np.delete(candidates, best, axis=0)
        return chosen

    def _safe(self, inverse: InverseProblem, candidates: Floats) -> np.ndarray:
        """Tell which are much nearer to a success than to a failure, by the posterior's measure."""
        standard = Whitening(inverse.mode, inverse.covariance()).forward
        here = standard(candidates[:, inverse.free])
        good, bad = (
            cdist(here, standard(runs[:, inverse.free])).min(axis=1, initial=np.inf)
            for runs in (self._history.points, self._history.failures)
        )
        return np.asarray(2 * good < bad)

    def _candidates(self, inverse: InverseProblem) -> Floats:
        fits = inverse.realizations(_REALIZATIONS, self._rng)
        mean, count = np.zeros(inverse.dimension), _NORMALS + 2 * self._round
        steps = self._rng.multivariate_normal(mean, inverse.covariance(), count, method="eigh")
        near = inverse.plausible(np.vstack([fits, (inverse.mode + TAIL_FACTOR * steps).clip(0, 1)]))
        around = (np.resize(fits, steps.shape) + steps / 4).clip(0, 1)
        return np.vstack([near, inverse.plausible(np.vstack([fits, around]))])
