"""Predicts any formulas of a study from its runs, through the models of the outputs."""

import copy
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from simcouple.problem.evaluation import Evaluation
from simcouple.problem.expressions import Expression, ExpressionError
from simcouple.problem.goals import Constraint, Objective
from simcouple.problem.problem import Problem
from simcouple.problem.variables import Variable
from simcouple.search.formulas import Rows
from simcouple.search.history import History
from simcouple.search.output_models import OutputModels, fit_outputs, read_whole
from simcouple.search.posterior import Posterior
from simcouple.search.space import Floats, Space, axis_variables

_FITS = 8  # Each improves the hyperparameters by a step, and every other tries another kernel.
_KERNELS = 4  # A sampler asks for a million predictions, and each kernel adds to their cost.
_HELD_OUT = 12
_DRAWS = 24
_MOST_INFLATION = 10.0  # More would show in runs that the models cannot describe at all.
_AT_ONCE = 2**21
_ANCHORS = 96
_ALL = slice(None)
_FARTHEST = 5.0  # In ranges of an output. No path strays farther from the median.

Paths = Callable[[Floats], dict[str, Floats]]
"""Gives each formula's elements at some points, as a table for each path."""


class Emulator:
    """Gives, for each formula, a row of its elements at each point."""

    def __init__(
        self,
        problem: Problem,
        runs: Sequence[Evaluation],
        formulas: Mapping[str, Expression],
        idle: Collection[str] = (),
        fits: int = _FITS,
        *,
        teachers: slice = _ALL,
        inflates: bool = True,
    ) -> None:
        """Fit runs that succeeded, the most important first, or raise `ExpressionError`.

        No output depends on the `idle` variables, though formulas may. Only the `teachers`
        among the runs choose the hyperparameters, which takes most of the time. Unless it
        `inflates` them to suit some held-out runs, its errors are the models' own.
        """
        vectors = tuple(Constraint(name, x.text, x) for name, x in formulas.items())
        none = Objective("none", Expression("0"))
        problem = replace(problem, objectives=(none,), constraints=vectors)
        self._space = _Projection(problem.variables, idle)
        self._history = History(problem, self._space)
        self._problem, self._inflates = problem, inflates
        if failure := (first := problem.assess(runs[0])).failure:
            raise ExpressionError(failure.message.removeprefix("constraint "))
        self._sizes = {name: np.size(first.constraints[name]) for name in formulas}
        self._models = OutputModels(problem, self._space, self._history, _KERNELS)
        self.learn(runs, fits, teachers)

    def learn(self, runs: Sequence[Evaluation], fits: int, teachers: slice = _ALL) -> None:
        """Take in more runs. The hyperparameters go on from where they are."""
        for run in map(self._problem.assess, runs):
            for name, size in self._sizes.items() if not run.failure else ():
                if np.size(run.constraints[name]) != size:
                    raise _unsteady(name)
            self._history.add(run)
        some = np.arange(len(self))[teachers]
        for _ in range(fits):
            self._space.spare(read_whole(self._models))
            self._posterior = fit_outputs(self._models, some)
        try:
            self(self._history.points[:1])
        except ExpressionError:  # Such a formula's own values are modelled from now on.
            Posterior(self._posterior)(self._history.points[:1])
            self._space.spare(read_whole(self._models))
            self._posterior = fit_outputs(self._models, some)
        if len(some) < len(self):
            self._posterior = fit_outputs(self._models, None, learns=False)
        self._ranges = np.ptp(self._columns(np.arange(len(self))), axis=0)
        self._inflation = min(self._cross_validated(), _MOST_INFLATION) if self._inflates else 1.0

    @property
    def is_constant(self) -> bool:
        """Whether the formulas read outputs, of which none ever changed."""
        return bool(self._posterior.formulas.width and not self._posterior.processes)

    @property
    def width(self) -> int:
        """How many values are modelled. The cost of a prediction grows with it."""
        return self._posterior.formulas.width

    @property
    def fitted(self) -> list[Evaluation]:
        """The runs, less those in which a formula has no value, or a flag such as 1e20."""
        return [self._history.evaluations[row] for row in self._posterior.rows]

    def __len__(self) -> int:
        return len(self._history)

    def __call__(self, points: Floats) -> dict[str, Floats]:
        """Predict from the outputs' medians."""
        return self._predict(points, None)

    def observed(self, name: str) -> Floats:
        """Return a formula's elements in each run."""
        return np.array([np.ravel(run.constraints[name]) for run in self._history.evaluations])

    def draw(self, points: Floats, rng: np.random.Generator) -> dict[str, Floats]:
        """Predict with one draw of the models' errors, which all the points share."""
        return self._predict(points, self._inflation * self._posterior.draw_scores(1, rng))

    def paths(self, anchors: Floats, scales: Floats, rng: np.random.Generator) -> Paths:
        """Draw whole functions that the runs allow, each with its error times one of the scales.

        The medians come before them. They are most lifelike about the anchors.
        """
        scales = np.append(0, self._inflation * scales)
        some = anchors[rng.permutation(len(anchors))[:_ANCHORS]]
        columns_at, limits = self._posterior.paths(some, scales, rng), _FARTHEST * self._ranges

        def predict(points: Floats) -> dict[str, Floats]:
            columns = columns_at(points)
            columns.clip(columns[0] - limits, columns[0] + limits, out=columns)
            flat = columns.reshape(len(scales) * len(points), -1)
            found = self._elements(np.tile(points, (len(scales), 1)), flat)
            return {name: x.reshape(len(scales), len(points), -1) for name, x in found.items()}

        step = max(_AT_ONCE // (len(scales) * self.width + len(self) + _ANCHORS) // 4, 1)
        return lambda points: _in_batches(predict, points, step)

    def held_out(self) -> dict[str, tuple[Floats, Floats]]:
        """Return each formula's elements in the runs, and as predicted from all the other runs."""
        rows = self._posterior.rows
        found = self._elements(self._history.points[rows], self._posterior.held_out())
        return {name: (self.observed(name)[rows], each) for name, each in found.items()}

    def without_first(self, count: int) -> "Emulator":
        """Return one with the same hyperparameters that has not seen the first fitted runs."""
        rest = copy.copy(self)
        rest._posterior = fit_outputs(self._models, self._posterior.rows[count:], learns=False)
        return rest

    def believing(self, pending: Floats) -> "Emulator":
        """Return one that predicts the same, but sees nothing more to learn at pending points."""
        sure = copy.copy(self)
        sure._posterior = self._posterior.believing(pending)
        return sure

    def _predict(self, points: Floats, scores: Floats | None) -> dict[str, Floats]:
        def predict(batch: Floats) -> dict[str, Floats]:
            columns = self._posterior(batch)[0]
            if scores is not None:  # Through a warp, a far quantile can be astronomical.
                errors = self._posterior(batch, scores)[0] - columns
                columns += errors.clip(-self._ranges, self._ranges)
            return self._elements(batch, columns)

        if not len(points):
            return {name: np.empty((0, size)) for name, size in self._sizes.items()}
        return _in_batches(predict, points, max(_AT_ONCE // (self.width + 8 * len(self)), 1))

    def _elements(self, points: Floats, columns: Floats) -> dict[str, Floats]:
        _, *blocks = self._posterior.formulas.elements(points, columns)
        found = {}
        for (name, size), block in zip(self._sizes.items(), blocks, strict=True):
            if block.shape[1] != size:
                raise _unsteady(name)
            found[name] = np.broadcast_to(block, (len(points), size)).astype(float)
        return found

    def _cross_validated(self) -> float:
        """Return by how much the errors at runs that are held out exceed those expected."""
        rows, rng = np.arange(len(self)), np.random.default_rng(0)
        held = rows[1::4][:_HELD_OUT]
        if len(rows) - len(held) <= self._space.dimension + 1:
            return 1.0
        rest = fit_outputs(self._models, np.setdiff1d(rows, held))
        points = self._history.points[held]
        actual, medians = self._columns(held), rest(points)[0]
        spread = np.zeros_like(actual)
        for scores in rest.draw_scores(_DRAWS, rng):
            spread += (rest(points, scores[np.newaxis])[0] - medians) ** 2 / _DRAWS
        weights = np.divide(1, self._ranges**2, where=self._ranges > 0, out=0 * self._ranges)
        ratios = (actual - medians) ** 2 @ weights / (spread @ weights + 1e-300)
        return max(float(np.sqrt(np.median(np.nan_to_num(ratios)))), 1.0)

    def _columns(self, rows: Rows) -> Floats:
        formulas = self._posterior.formulas
        return formulas.columns(rows, np.arange(formulas.width))


class _Projection(Space):
    """A space of which the models do not see some variables."""

    def __init__(self, variables: Sequence[Variable], hidden: Collection[str]) -> None:
        super().__init__(variables)
        self._owners = axis_variables(variables)
        self._hidden = np.isin(self._owners, list(hidden))

    def spare(self, names: Collection[str]) -> None:
        """Let the models see these variables after all."""
        self._hidden &= ~np.isin(self._owners, list(names))

    def _measured(self, points: Floats) -> Floats:
        return super()._measured(np.where(self._hidden, 0.5, points))


def _in_batches(predict: Paths, points: Floats, step: int) -> dict[str, Floats]:
    batches = [predict(points[at : at + step]) for at in range(0, len(points), step)]
    return {name: np.concatenate([each[name] for each in batches], -2) for name in batches[0]}


def _unsteady(name: str) -> ExpressionError:
    advice = "Reduce it, or take it at fixed places with interp()"
    return ExpressionError(f'"{name}": its elements differ between runs. {advice}')
