"""Predicts any formulas of a study from its runs, through the models of the outputs."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from simcouple.problem.evaluation import Evaluation
from simcouple.problem.expressions import Expression, ExpressionError
from simcouple.problem.goals import Constraint, Objective
from simcouple.problem.problem import Problem
from simcouple.search.history import History
from simcouple.search.output_models import OutputModels
from simcouple.search.space import Floats, Space

_FITS = 8  # Each improves the hyperparameters by a step, and every other tries another kernel.
_KERNELS = 4  # A sampler asks for a million predictions, and each kernel adds to their cost.
_HELD_OUT = 12
_DRAWS = 24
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
        self.space = Space(problem.variables)
        self._history = History(problem, self.space)
        judged = [problem.assess(run) for run in runs]
        if failure := judged[0].failure:
            raise ExpressionError(failure.message.removeprefix("constraint "))
        for run in judged:
            self._history.add(run)
        self._sizes = {name: np.size(judged[0].constraints[name]) for name in formulas}
        self._models = OutputModels(problem, self.space, self._history, _KERNELS)
        for _ in range(_FITS):
            self._posterior = self._models.fit()
        self._inflation = 1.0
        try:
            self(self._history.points[:1])
        except ExpressionError:  # Such a formula's own values are modelled from now on.
            self._posterior(self._history.points[:1])
            self._posterior = self._models.fit()
        self._inflation = self._cross_validated()

    def __len__(self) -> int:
        return len(self._history)

    def __call__(self, points: Floats) -> dict[str, Floats]:
        """Predict from the outputs' medians."""
        return self._predict(points, None)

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
            columns = self._posterior._columns(points[batch], scores)[0]
            _, *blocks = formulas.elements(points[batch], columns)
            for (name, values), block in zip(found.items(), blocks, strict=True):
                if block.shape[1] != values.shape[1]:
                    advice = "Reduce it, or take it at fixed places with interp()"
                    raise ExpressionError(f'"{name}": its elements differ between runs. {advice}')
                values[batch] = block
        return found

    def _cross_validated(self) -> float:
        """Return by how much the errors at runs that are held out exceed those expected."""
        rows, rng = np.arange(len(self)), np.random.default_rng(0)
        held = rows[1::4][:_HELD_OUT]
        if len(rows) - len(held) <= self.space.dimension + 1:
            return 1.0
        rest, points = self._models.fit(np.setdiff1d(rows, held)), self._history.points[held]
        actual = rest._formulas.columns(held, np.arange(rest._formulas.width))
        medians, spread = rest._columns(points)[0], np.zeros_like(actual)
        for scores in rest._scores(_DRAWS, rng):
            spread += (rest._columns(points, scores[np.newaxis])[0] - medians) ** 2 / _DRAWS
        if not (doubted := (spread > 0).all(axis=0)).any():
            return 1.0
        ratios = ((actual - medians)[:, doubted] ** 2 / spread[:, doubted]).mean(axis=1)
        return max(float(np.sqrt(np.median(ratios))), 1.0)
