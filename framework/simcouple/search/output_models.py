"""Models of a study's outputs, kept up to date at a small cost for each design."""

import copy
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np
from numpy.typing import NDArray

from simcouple.problem.evaluation import Evaluation
from simcouple.problem.expressions import Expression
from simcouple.problem.goals import Objective
from simcouple.problem.problem import Problem
from simcouple.search.cokriging import Trend
from simcouple.search.formulas import Formulas, Rows
from simcouple.search.history import History
from simcouple.search.low_fidelity import LowFidelityRuns
from simcouple.search.posterior import GaussianProcessModel, OutputPosterior, Posterior
from simcouple.search.space import Floats, Space
from simcouple.search.surrogate import SurrogateChoice
from simcouple.search.training_data import TrainingData

_KERNELS = (4, 16)  # With more columns than kernels, neighbours share one.
_MOST_LENGTHS = 120  # The length scales of all kernels together.
_REGROUP_EVERY = 4  # Fits. Those that are far harder to predict than the others then get a second:
_UNLIKE = 2.0  # where the logarithms of their errors are this far apart,
_EXACT = -7.0  # counting any below this as none.
_LEARNERS = 4  # How many kernels learn in one fit.
_TEACHERS = 16  # So many of its columns choose a kernel's hyperparameters.
_CHALLENGE_EVERY = 2
_CONSTANT = 1e-13
_MOST_NUMBERS = 25_000_000  # Rows times columns of one fit: 200 MB.


class OutputModels:
    """Gaussian processes of the outputs that a study's goals read, put through its formulas.

    Each fit starts from the hyperparameters of the last, and improves them by a step.
    """

    def __init__(
        self, problem: Problem, space: Space, history: History, kernels: int = _KERNELS[1]
    ) -> None:
        """Outputs share so many `kernels` at most. Each takes about as long to predict."""
        self._most_kernels = kernels
        self._space, self._history = space, history
        self._data = TrainingData(problem, space, history)
        self._kernel_of = np.empty(0, dtype=int)
        self._learners: dict[int, GaussianProcessModel] = {}
        self._fits, self._noisy = 0, False
        self._related: list[LowFidelityRuns] = []

    @property
    def observed(self) -> Floats:
        """The goals of each of the history's rows, in the columns that a `Posterior` gives."""
        return self._data.updated().observed

    @property
    def flagged(self) -> NDArray[np.bool_]:
        """The rows in which a flag, such as 1e20, makes a goal bad. No model is fitted to them."""
        return self._data.updated().flagged

    @property
    def cost_columns(self) -> int:
        """How many modelled values the objectives are made of. The history must hold a run."""
        return self._data.formulas().for_costs

    @property
    def widths(self) -> list[int]:
        """How many of the observed columns each objective and constraint has."""
        return self._data.formulas().widths

    @property
    def reliance(self) -> float:
        """The share of the outputs that follow their related runs, by the history so far."""
        trend = self._trend(self._data.formulas(), np.arange(len(self._history)))
        return trend.share if trend else 0.0

    def relate(self, problem: Problem, evaluations: Sequence[Evaluation]) -> tuple[Floats, Floats]:
        """Learn from runs of other constants too, as `SupportsRelatedRuns` gives them.

        Return the nearest valid point to each that succeeded, and its goals by their own models.
        """
        if not problem.objectives:  # A history ranks its rows by one.
            problem = replace(problem, objectives=(Objective("none", Expression("0")),))
            evaluations = [problem.assess(evaluation) for evaluation in evaluations]
        history = History(problem, space := Space(problem.variables))
        for evaluation in evaluations:
            history.add(evaluation)
        models = OutputModels(problem, space, history)
        models._related = self._related.copy()
        group = LowFidelityRuns(problem, space, history, partial(fit_outputs, models))
        self._related.append(group)
        points = np.array([self._space.encode(e.variables) for e in history.evaluations])
        points = self._space.snap(points[~models.flagged])
        return points, group.seen_from(self._space).goals(points)

    def fork(self, noisy: bool = False) -> "OutputModels":
        """Return models of the same history that learn hyperparameters of their own.

        `noisy` tells them to expect noise, as replications that differ do.
        """
        forked = copy.copy(self)
        forked._kernel_of, forked._fits = self._kernel_of[:0], 0
        forked._noisy |= noisy
        return forked

    def fit(self, rows: NDArray[np.intp] | None = None) -> Posterior:
        """Model these rows of the history, or all. The cost grows with the cube of their number.

        Give the most important first: past 25 million values in all, the last rows are left out.
        """
        return Posterior(self._fit(rows, learns=True))

    def _fit(self, rows: Rows | None, learns: bool) -> OutputPosterior:
        formulas = self._data.formulas()
        rows = self._fitted(np.arange(len(self._history)) if rows is None else rows, formulas)
        points = self._space._measured(self._history.points[rows])
        noisy = self._noisy or self._replications_differ(rows)
        if noisy != self._noisy or len(self._kernel_of) != formulas.width:
            most = min(max(_MOST_LENGTHS // points.shape[1], _KERNELS[0]), self._most_kernels)
            self._kernel_of = 2 * _shared(formulas.width, formulas.for_costs, most)
            self._learners, self._noisy = {}, noisy
        self._fits += 1
        trend = self._trend(formulas, rows)
        constants, parts = np.empty(formulas.width), []
        for index, kernel in enumerate(kernels := np.unique(self._kernel_of).tolist()):
            columns = np.flatnonzero(self._kernel_of == kernel)
            values = trend.discrepancies[:, columns] if trend else formulas.columns(rows, columns)
            constants[columns], low, high = values[0], values.min(axis=0), values.max(axis=0)
            if (varies := high - low > _CONSTANT * np.maximum(-low, high)).any():
                turn, waits = divmod(self._fits + index, math.ceil(len(kernels) / _LEARNERS))
                values = values if varies.all() else values[:, varies]
                process = self._process(kernel, turn, bool(waits) or not learns, points, values)
                parts.append((columns[varies], process))
        if learns and not self._fits % _REGROUP_EVERY:
            self._regroup([part for part in parts if part[0][0] >= formulas.for_costs])
        restore = trend.restore if trend else None
        return OutputPosterior(formulas, rows, self._space._measured, constants, parts, restore)

    def _fitted(self, rows: Rows, formulas: Formulas) -> Rows:
        flagged = self.flagged[rows]
        rows = rows if flagged.all() else rows[~flagged]
        return rows[: max(_MOST_NUMBERS // (formulas.width + 1), 2)]

    def _trend(self, formulas: Formulas, rows: Rows) -> Trend | None:
        points = self._history.points[rows]
        models = [group.seen_from(self._space, points[0]) for group in self._related]
        if not models:
            return None
        return Trend(models, formulas, rows, points, self._space.features(points))

    def _process(
        self, kernel: int, turn: int, waits: bool, points: Floats, values: Floats
    ) -> GaussianProcessModel:
        """Fit the columns of one kernel. A few of them teach it, when its turn has come."""
        some = np.linspace(0, values.shape[1] - 1, min(values.shape[1], _TEACHERS)).round()
        teachers = values[:, some.astype(int)]
        if (learner := self._learners.get(kernel)) is None:
            first = self._surrogate().fit(points, teachers, np.random.default_rng(0))
            learner = cast(GaussianProcessModel, first)
        elif waits:
            return learner.refit(points, values)
        else:
            learner = learner.update(points, teachers, not (turn + kernel // 2) % _CHALLENGE_EVERY)
        self._learners[kernel] = learner
        return learner if len(some) == values.shape[1] else learner.refit(points, values)

    def _regroup(self, parts: list[tuple[Rows, GaussianProcessModel]]) -> None:
        """Part each group of neighbours at the widest gap in their errors, into an odd kernel."""
        log_errors = np.full(len(self._kernel_of), np.nan)
        for columns, process in parts:
            log_errors[columns] = process.log_errors.clip(min=_EXACT)
        for group in np.unique(self._kernel_of // 2).tolist():
            members = self._kernel_of // 2 == group
            errors = np.sort(log_errors[members & np.isfinite(log_errors)])
            gaps, harder = np.diff(errors), np.zeros_like(members)
            if gaps.max(initial=0) > _UNLIKE:
                harder = members & (log_errors > errors[gaps.argmax()])
            if (harder != (self._kernel_of == 2 * group + 1)).any():
                self._learners.pop(2 * group + 1, None)
            self._kernel_of[members] = 2 * group + harder[members]

    def _surrogate(self) -> SurrogateChoice:
        origins = self._space.origins[~self._space.unordered].tolist()
        known = [origin if math.isfinite(origin) else None for origin in origins]
        return SurrogateChoice("kriging", correlation="learned", noisy=self._noisy, origins=known)

    def _replications_differ(self, rows: Rows) -> bool:
        runs = (self._history.evaluations[row].replications for row in rows)
        return any(len(each) > 1 and each[0] != each[1] for each in runs)


def fit_outputs(models: OutputModels, rows: Rows | None, learns: bool = True) -> OutputPosterior:
    """Fit as `OutputModels.fit` does. Unless it `learns`, the hyperparameters stay as they are."""
    return models._fit(rows, learns)


def read_whole(models: OutputModels) -> set[str]:
    """Return the names that are read by goals whose own values are modelled."""
    return models._data.read_whole


def _shared(columns: int, for_costs: int, kernels: int) -> NDArray[np.int_]:
    """Return the kernel of each column. Those of the objectives are the last to share one."""
    rest = columns - for_costs
    first = min(for_costs, max(kernels // 2, kernels - rest))
    return np.append(
        np.arange(for_costs) * first // max(for_costs, 1),
        first + np.arange(rest) * min(kernels - first, rest) // max(rest, 1),
    )
