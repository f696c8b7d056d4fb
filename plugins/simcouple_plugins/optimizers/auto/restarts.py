"""Whole new searches, for spaces too large for a global step to land in a better valley."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from simcouple import Design, Evaluation, Problem, Signal
from simcouple.search import Floats, History, Space
from simcouple_plugins.optimizers.auto.allocation import reach_of
from simcouple_plugins.optimizers.auto.local_models import LocalModels
from simcouple_plugins.optimizers.parts.acquisition_optimizer import CANDIDATES
from simcouple_plugins.optimizers.parts.pending import PendingPoints

_RUNS_PER_AXIS = 2  # A search needs so many runs to come anywhere near a valley's bottom.


class LocalSearch(Protocol):
    """An optimizer that knows when it has reached the bottom of a valley."""

    history: History

    @property
    def converged(self) -> bool:
        """Whether its best design's trust region has nothing more to offer."""

    def ask(self, pending: Sequence[Design]) -> Design | Signal:
        """Give one more design."""

    def tell(self, evaluation: Evaluation) -> None:
        """Take one evaluation."""


class Restarts:
    """Searches from random starts. Each sees only its own runs, or it would find the same valley.

    See Eriksson et al. (2019), "Scalable Global Optimization via Local Bayesian Optimization".
    """

    def __init__(
        self,
        problem: Problem,
        space: Space,
        history: History,
        local: LocalModels,
        build: Callable[[Problem], LocalSearch],
        rng: np.random.Generator,
    ) -> None:
        self._problem, self._space, self._history, self._rng = problem, space, history, rng
        self._local, self._build = local, build
        self._search: LocalSearch | None = None
        self._search_of = PendingPoints[LocalSearch]()

    def step(self, runs_left: float) -> Floats | None:
        """Return the next point of a restart. With few variables, that is seldom its turn."""
        space, history = self._space, self._history
        if self._rng.random() < reach_of(space.dimension):
            return None
        if self._search is None or self._is_over(self._search):
            self._search = self._begin() if runs_left > _RUNS_PER_AXIS * space.dimension else None
        if self._search is None:
            return None
        design = self._search.ask([space.decode(point) for point in history.pending])
        if isinstance(design, Signal) or not history.is_new(point := space.encode(design)):
            self._search = None  # It has come upon the track of an earlier one.
            return None
        return self._search_of.add(point, self._search)

    def observe(self, point: Floats, evaluation: Evaluation) -> None:
        """Pass a result to the search that asked for it, if one did."""
        if search := self._search_of.pop(point):
            search.tell(evaluation)

    def _is_over(self, search: LocalSearch) -> bool:
        lost = len(search.history.failures) > len(search.history) + self._space.dimension / 4
        return lost or search.converged

    def _begin(self) -> LocalSearch | None:
        points = self._space.sample(CANDIDATES, self._rng)
        failure = self._local.classifier.around(points[0], self._local.outputs.flagged)
        if not len(safe := points[(failure(points) <= 0).all(axis=1)]):
            return None
        start = self._space.decode(safe[0])
        variables = tuple(replace(v, start=start[v.name]) for v in self._problem.variables)
        return self._build(replace(self._problem, variables=variables))
