"""Predicts any formulas of a study from its runs, through the models of the outputs."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from simcouple.problem.evaluation import Evaluation
from simcouple.problem.expressions import Expression, ExpressionError
from simcouple.problem.goals import Constraint, Objective
from simcouple.problem.problem import Problem
from simcouple.search.formulas import Rows
from simcouple.search.history import History
from simcouple.search.output_models import OutputModels
from simcouple.search.space import Floats, Space

_FITS = 8  # Each improves the hyperparameters by a step, and every other tries another kernel.
_KERNELS = 4  # A sampler asks for a million predictions, and each kernel adds to their cost.
_HELD_OUT = 12
_DRAWS = 24
_MOST_INFLATION = 10.0  # More would show in runs that the models cannot describe at all.
_AT_ONCE = 2**21


class Emulator:
    """Gives, for each formula, a row of its elements at each point."""

    def __init__(
        self, problem: Problem, runs: Sequence[Evaluation], formulas: Mapping[str, Expression]
    ) -> None:
        """Fit runs that succeeded, the most important first, or raise `ExpressionError`."""
        vectors = tuple(Constraint(name, x.text, x) for name, x in formulas.items())
        none = Objective("none", Expression("0"))
        problem = replace(problem, objectives=(none,), constraints=vectors)
        self._space = Space(problem.variables)
        self._history = History(problem, self._space)
        judged = [problem.assess(run) for run in runs]
        if failure := judged[0].failure:
            raise ExpressionError(failure.message.removeprefix("constraint "))
        for run in judged:
            self._history.add(run)
        self._sizes = {name: np.size(judged[0].constraints[name]) for name in formulas}
        for name, size in self._sizes.items():
            if any(np.size(run.constraints[name]) != size for run in self._history.evaluations):
                raise _unsteady(name)
        self._models = OutputModels(problem, self._space, self._history, _KERNELS)
        for _ in range(_FITS):
            self._posterior = self._models.fit()
        try:
            self(self._history.points[:1])
        except ExpressionError:  # Such a formula's own values are modelled from now on.
            self._posterior(self._history.points[:1])
            self._posterior = self._models.fit()
        self._ranges = np.ptp(self._columns(np.arange(len(self))), axis=0)
        self._inflation = min(self._cross_validated(), _MOST_INFLATION)

    @property
    def is_constant(self) -> bool:
        """Whether the formulas read outputs, of which none ever changed."""
        return bool(self._posterior._formulas.width and not self._posterior._parts)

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
        return self._predict(points, self._inflation * self._posterior._scores(1, rng))

    def believing(self, pending: Floats) -> "Emulator":
        """Return one that predicts the same, but sees nothing more to learn at pending points."""
        sure = copy.copy(self)
        sure._posterior = self._posterior.believing(pending)
        return sure

    def _predict(self, points: Floats, scores: Floats | None) -> dict[str, Floats]:
        formulas = self._posterior._formulas
        found = {name: np.empty((len(points), size)) for name, size in self._sizes.items()}
        step = max(_AT_ONCE // (formulas.width + 1), 1)
        for batch in (slice(at, at + step) for at in range(0, len(points), step)):
            columns = self._posterior._columns(points[batch])[0]
            if scores is not None:  # Through a warp, a far quantile can be astronomical.
                errors = self._posterior._columns(points[batch], scores)[0] - columns
                columns += errors.clip(-self._ranges, self._ranges)
            _, *blocks = formulas.elements(points[batch], columns)
            for (name, values), block in zip(found.items(), blocks, strict=True):
                if block.shape[1] != values.shape[1]:
                    raise _unsteady(name)
                values[batch] = block
        return found

    def _cross_validated(self) -> float:
        """Return by how much the errors at runs that are held out exceed those expected."""
        rows, rng = np.arange(len(self)), np.random.default_rng(0)
        held = rows[1::4][:_HELD_OUT]
        if len(rows) - len(held) <= self._space.dimension + 1:
            return 1.0
        rest, points = self._models.fit(np.setdiff1d(rows, held)), self._history.points[held]
        actual, medians = self._columns(held), rest._columns(points)[0]
        spread = np.zeros_like(actual)
        for scores in rest._scores(_DRAWS, rng):
            spread += (rest._columns(points, scores[np.newaxis])[0] - medians) ** 2 / _DRAWS
        weights = np.divide(1, self._ranges**2, where=self._ranges > 0, out=0 * self._ranges)
        ratios = (actual - medians) ** 2 @ weights / (spread @ weights + 1e-300)
        return max(float(np.sqrt(np.median(np.nan_to_num(ratios)))), 1.0)

    def _columns(self, rows: Rows) -> Floats:
        formulas = self._posterior._formulas
        return formulas.columns(rows, np.arange(formulas.width))


def _unsteady(name: str) -> ExpressionError:
    advice = "Reduce it, or take it at fixed places with interp()"
    return ExpressionError(f'"{name}": its elements differ between runs. {advice}')
