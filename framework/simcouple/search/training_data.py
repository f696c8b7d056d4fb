"""The outputs and goals of a history, in the form that models are fitted to."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from simcouple.problem.comparing import compare
from simcouple.problem.evaluation import Evaluation
from simcouple.problem.measurements import Comparison
from simcouple.problem.problem import Problem
from simcouple.problem.values import Values
from simcouple.search import anomalies, columns
from simcouple.search.columns import Path
from simcouple.search.formulas import Formulas, Goal
from simcouple.search.history import History
from simcouple.search.space import Floats, Space

_NEIGHBOURS = 10  # So many more runs than a linear model needs show whether it fits.


class TrainingData:
    """The outputs that the goals need and the goals themselves, in step with a history."""

    def __init__(self, problem: Problem, space: Space, history: History) -> None:
        self._problem, self._space, self._history = problem, space, history
        self._goals = [Goal.of(problem, o.expression, o.sign) for o in problem.objectives]
        self._goals += [Goal.of(problem, c.expression, 1) for c in problem.constraints]
        self._outputs: dict[Path, list[NDArray[Any]]] = {
            path: [] for goal in self._goals for path in goal.paths
        }
        self._sets = sorted(problem.observations.keys() & {path[0] for path in self._outputs})
        self._comparisons: dict[str, Comparison] = {}
        self.observed = np.empty((0, 0))
        """The goals of each of the history's rows."""
        self.flagged = np.empty(0, dtype=bool)
        """The rows in which a flag, such as 1e20, makes a goal bad."""

    def updated(self) -> "TrainingData":
        """Take in the history's new rows."""
        if new := self._history.evaluations[len(self.observed) :]:
            for evaluation in new:
                columns.gather(self._outputs, self._outputs_of(evaluation))
                values = [*self._problem.costs(evaluation)]
                values += [evaluation.constraints[c.name] for c in self._problem.constraints]
                for goal, value in zip(self._goals, values, strict=True):
                    goal.add(value)
            shuffled = self._shuffled()
            for goal in self._goals:
                goal.computable &= goal.paths <= self._outputs.keys()
                goal.shuffled = bool(goal.paths & shuffled)
            self.observed = np.hstack([goal.observed() for goal in self._goals])
            simulated = np.array([bool(g.paths) for g in self._goals for _ in range(g.width)])
            self.flagged = anomalies.tame(tamed := self.observed[:, simulated])
            self.observed[:, simulated] = tamed
        return self

    @property
    def read_whole(self) -> set[str]:
        """The names that are read by goals whose own values are modelled."""
        whole = (goal for goal in self.updated()._goals if goal.modelled)
        return self._problem.roots(name for goal in whole for name in goal.expression.names)

    def formulas(self) -> Formulas:
        """Lay out the columns to model as they are now, those of the objectives first."""
        observed, costs = self.updated().observed, len(self._problem.objectives)
        blocks = {
            key: goal.observed() if isinstance(key, int) else self._outputs[key]
            for index, goal in enumerate(self._goals)
            for key in goal.blocks(index)
        }
        allowance = np.append(np.zeros(costs), _allowance(observed[:, costs:]))
        problem, comparisons = self._problem, self._comparisons
        return Formulas(problem, self._space, self._goals, blocks, allowance, comparisons)

    def _outputs_of(self, evaluation: Evaluation) -> Values:
        if not self._sets:
            return evaluation.outputs
        comparisons = compare(self._problem, evaluation, self._sets)
        self._comparisons = self._comparisons or comparisons
        sets = {name: {"simulated": each.simulated} for name, each in comparisons.items()}
        return {**evaluation.outputs, **sets}

    def _shuffled(self) -> set[Path]:
        """Return the vectors whose order changes between the runs nearest to the best."""
        points = self._space.features(self._history.points)
        distances = np.linalg.norm(points - points[self._history.order[0]], axis=1)
        near = distances.argsort()[: points.shape[1] + _NEIGHBOURS]
        return {
            path
            for path, rows in self._outputs.items()
            if path[0] not in self._sets
            and anomalies.is_shuffled(points[near], [rows[row] for row in near])
        }


def _allowance(constraints: Floats) -> Floats:
    """Return how far above 0 each constraint's prediction may be, and still count as met.

    One that is 0 wherever it is met, as a flag is, has its edge halfway to its least violation.
    """
    flat = (constraints.min(axis=0) == 0) & (constraints.max(axis=0) > 0)
    least = np.where(constraints > 0, constraints, np.inf).min(axis=0)
    return np.where(flat, least / 2, 0.0)
