"""Models of a study's outputs, kept up to date at a small cost for each design."""

import copy
import math
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from simcouple.problem.domains import Domain, Range
from simcouple.problem.problem import Problem
from simcouple.search.formulas import Rows, Table
from simcouple.search.history import History
from simcouple.search.posterior import Posterior, Process
from simcouple.search.space import Floats, Space
from simcouple.search.surrogate import SurrogateChoice

_KERNELS = (6, 16)  # With more columns than kernels, neighbours share one.
_MOST_LENGTHS = 120  # The length scales of all kernels together.
_LEARNERS = 4  # How many kernels learn in one fit.
_TEACHERS = 16  # So many of its columns choose a kernel's hyperparameters.
_CHALLENGE_EVERY = 2
_CONSTANT = 1e-13
_WIDE = 3.0  # A positive range is worth a look in logarithms if its ends differ by this factor.


class OutputModels:
    """Gaussian processes of the outputs that a study's goals read, put through its formulas.

    Each fit starts from the hyperparameters of the last, and improves them by a step.
    """

    def __init__(self, problem: Problem, space: Space, history: History) -> None:
        self._space, self._history, self._table = space, history, Table(problem, space, history)
        self._learners: dict[int, Process] = {}
        self._fits, self._noisy = 0, False

    @property
    def observed(self) -> Floats:
        """The goals of each of the history's rows, in the columns that a `Posterior` gives."""
        return self._table.observed

    def fork(self) -> "OutputModels":
        """Return models of the same history that learn hyperparameters of their own."""
        forked = copy.copy(self)
        forked._learners, forked._fits = {}, 0
        return forked

    def fit(self, rows: NDArray[np.intp] | None = None) -> Posterior:
        """Model these rows of the history, or all. The cost grows with the cube of their number."""
        rows = np.arange(len(self._history)) if rows is None else rows
        formulas, points = self._table.formulas(), self._space.features(self._history.points[rows])
        values = formulas.columns(rows)
        self._fits += 1
        if not self._noisy and self._replications_differ(rows):
            self._learners, self._noisy = {}, True
        low, high = values.min(axis=0), values.max(axis=0)
        varying = np.flatnonzero(high - low > _CONSTANT * np.maximum(-low, high))
        groups = _groups(varying, formulas.for_costs, points.shape[1])
        parts = [
            (columns, self._process(index, len(groups), points, values[:, columns]))
            for index, columns in enumerate(groups)
        ]
        return Posterior(formulas, self._space.features, values[0].astype(float), parts)

    def _process(self, index: int, kernels: int, points: Floats, values: NDArray[Any]) -> Process:
        """Fit the columns of one kernel. A few of them teach it, when its turn has come."""
        some = np.linspace(0, values.shape[1] - 1, min(values.shape[1], _TEACHERS)).round()
        teachers = values[:, some.astype(int)].astype(float)
        turn, waits = divmod(self._fits + index, math.ceil(kernels / _LEARNERS))
        if (learner := self._learners.get(index)) is None:
            learner = cast(
                Process, self._surrogate().fit(points, teachers, np.random.default_rng(0))
            )
        elif waits:
            return learner.refit(points, values)
        else:
            learner = learner.update(points, teachers, not (turn + index) % _CHALLENGE_EVERY)
        self._learners[index] = learner
        return learner if len(some) == values.shape[1] else learner.refit(points, values)

    def _surrogate(self) -> SurrogateChoice:
        ordered = zip(self._space.domains, ~self._space.unordered, strict=True)
        origins = [_origin(domain) for domain, kept in ordered if kept]
        return SurrogateChoice("kriging", correlation="learned", noisy=self._noisy, origins=origins)

    def _replications_differ(self, rows: Rows) -> bool:
        runs = (self._history.evaluations[row].replications for row in rows)
        return any(len(each) > 1 and each[0] != each[1] for each in runs)


def _groups(columns: Rows, for_costs: int, dimension: int) -> list[Rows]:
    """Return the columns of each kernel. Those of the objectives are the last to share one."""
    kernels = int(np.clip(_MOST_LENGTHS // dimension, *_KERNELS))
    first, rest = columns[columns < for_costs], columns[columns >= for_costs]
    for_first = max(min(len(first), max(kernels // 2, kernels - len(rest))), 1)
    groups = np.array_split(first, for_first) + np.array_split(rest, max(kernels - for_first, 1))
    return [group for group in groups if len(group)]


def _origin(domain: Domain) -> float | None:
    """Return where on its axis a wide, positive variable is zero."""
    if not isinstance(domain, Range) or domain.log or not 0 < _WIDE * domain.lower <= domain.upper:
        return None
    return domain.position(0)
