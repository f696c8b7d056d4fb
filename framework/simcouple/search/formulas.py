"""What is modelled, and how the goals follow from it through the study's own formulas.

The goals of a design are one row: its costs, then the elements of its constraints.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simcouple.problem.expressions import Expression, ExpressionError
from simcouple.problem.measurements import Comparison
from simcouple.problem.problem import Problem, statistics_of
from simcouple.search import anomalies, columns
from simcouple.search.columns import HUGE, Path
from simcouple.search.space import Floats, Space

Rows = NDArray[np.intp]
Key = Path | int
"""Names a block of columns: an output, or the number of a goal that is modelled whole."""


@dataclass
class Goal:
    """An objective or a constraint."""

    expression: Expression
    sign: int
    problem: Problem
    """With only the derived values that it uses."""
    paths: frozenset[Path]
    """The outputs that it reads."""
    values: list[Floats] = field(default_factory=list)
    """Its elements in each run."""
    computable: bool = True
    """Whether its formula works on predicted outputs. If not, its own values are modelled."""
    ragged: bool = False
    """Whether its number of elements differs between runs."""
    shuffled: bool = False
    """Whether it reads a vector whose order differs between runs."""

    @classmethod
    def of(cls, problem: Problem, expression: Expression, sign: int) -> "Goal":
        """Return a goal that is computed from its outputs."""
        roots = problem.roots(expression.names)
        sets = {name for name, formula in problem.observations.items() if problem.needs(formula)}
        derived = {name: x for name, x in problem.derived.items() if name in roots - sets}
        problem = replace(problem, derived=derived)
        # Values at the measurements correspond between runs, whatever the simulator's time steps.
        read = columns.paths(problem, expression)
        used = frozenset((path[0], "simulated") if path[0] in sets else path for path in read)
        return cls(
            expression, sign, problem, used, computable=not statistics_of(problem, expression)
        )

    @property
    def by_worst(self) -> bool:
        """Whether only its worst element counts, as the elements of two runs do not correspond."""
        return self.ragged or self.shuffled

    @property
    def modelled(self) -> bool:
        """Whether its own values are modelled, in place of its outputs."""
        return self.shuffled or not self.computable

    @property
    def width(self) -> int:
        """How many columns it has among the goals."""
        return 1 if self.by_worst else len(self.values[0])

    def blocks(self, index: int) -> list[Key]:
        """Return the blocks of columns that it is computed from, given its own number."""
        return [index] if self.modelled else [*sorted(self.paths)]

    def add(self, value: Any) -> None:
        """Note its value in one more run."""
        elements = columns.regionalized(np.ravel(value).astype(float).clip(-HUGE, HUGE))
        self.values.append(elements)
        self.ragged |= len(elements) != len(self.values[0])

    def observed(self) -> list[Floats]:
        """Return its columns in each run. A constraint without elements is just met."""
        if self.by_worst:
            return [row.max(keepdims=True) if len(row) else np.zeros(1) for row in self.values]
        return self.values

    def compute(self, scope: dict[str, Any]) -> Floats | None:
        """Return a row for each of its columns, unless its formula fails on these values."""
        try:
            values = self.expression.batch(self.problem.scope(scope))
        except ExpressionError:
            return None
        rows = values.reshape(values.size // values.shape[-1], values.shape[-1])
        rows = rows.max(axis=0, keepdims=True) if self.by_worst and len(rows) else rows
        rows = columns.regionalized(rows)
        return self.sign * rows if len(rows) == self.width else None


class Formulas:
    """Computes goals from columns of outputs.

    So what needs no output is exact, and a maximum of smooth outputs keeps its sharp edge. See
    Astudillo and Frazier (2019), "Bayesian Optimization of Composite Functions".
    """

    def __init__(
        self,
        problem: Problem,
        space: Space,
        goals: list[Goal],
        blocks: Mapping[Key, list[NDArray[Any]]],
        allowance: Floats,
        comparisons: Mapping[str, Comparison],
    ) -> None:
        self._comparisons = comparisons
        self._space, self._goals, self._blocks, self._allowance = space, goals, blocks, allowance
        names = problem.roots(name for goal in goals for name in goal.expression.names)
        self._uses_variables = any(variable.name in names for variable in problem.variables)
        self.widths = [goal.width for goal in goals]
        ends = np.cumsum([0, *(rows[0].size for rows in blocks.values())]).tolist()
        self._places = {key: slice(*ends[at : at + 2]) for at, key in enumerate(blocks)}
        self.width: int = ends[-1]
        """How many columns there are."""
        costs = goals[: len(problem.objectives)]
        keys = [key for at, goal in enumerate(costs) for key in goal.blocks(at)]
        self.for_costs: int = max((self._places[key].stop for key in keys), default=0)
        """How many of the first columns the objectives need."""

    @property
    def places(self) -> dict[Path | str, slice]:
        """Where the columns stand, by their output, or by the formula of a goal modelled whole."""
        return {
            self._goals[key].expression.text if isinstance(key, int) else key: place
            for key, place in self._places.items()
        }

    @property
    def goal_places(self) -> dict[Path | str, slice]:
        """Where each goal stands, by its formula, in a row of the columns and then the goals."""
        ends = np.cumsum([self.width, *(goal.width for goal in self._goals)]).tolist()
        return {g.expression.text: slice(*ends[at : at + 2]) for at, g in enumerate(self._goals)}

    def columns(self, rows: Rows, chosen: Rows) -> Floats:
        """Return some of the columns to model, given in rising order, for rows of the history."""
        values = np.empty((len(rows), len(chosen)))
        for key, place in self._places.items():
            first, last = chosen.searchsorted([place.start, place.stop])
            within, block = chosen[first:last] - place.start, self._blocks[key]
            for at, row in enumerate(rows if last > first else ()):
                values[at, first:last] = block[row].take(within)
        anomalies.tame(values)
        return values

    def __call__(self, points: Floats, values: Floats) -> Floats:
        """Return the goals of points that have these columns. What has no value is infinite."""
        scope = self._scope(points, values)
        goals, start = np.empty((len(self._allowance), len(points))), 0
        for index, (goal, width) in enumerate(zip(self._goals, self.widths, strict=True)):
            own = self._places.get(index)
            goals[start : start + width] = (
                values[:, own].T if own else self._compute(goal, scope, points)
            )
            start += width
        return np.where(np.isfinite(goals), goals, np.inf).T - self._allowance

    def elements(self, points: Floats, values: Floats) -> list[Floats]:
        """Return each goal whole, as its formula gives it, or raise `ExpressionError`."""
        scope, found = self._scope(points, values), []
        for index, goal in enumerate(self._goals):
            if own := self._places.get(index):
                found.append(values[:, own])
            else:
                whole = goal.expression.batch(goal.problem.scope(scope))
                found.append(whole.reshape(-1, whole.shape[-1]).T)
        return found

    def _scope(self, points: Floats, values: Floats) -> dict[str, Any]:
        scope = self._space.columns(points) if self._uses_variables else {}
        for key, place in self._places.items():
            if isinstance(key, tuple):
                shape = self._blocks[key][0].shape
                columns.put(scope, key, values[:, place].T.reshape(*shape, len(points)))
        for name in self._comparisons.keys() & scope.keys():
            scope[name] = self._comparisons[name].table(scope[name]["simulated"])
        return scope

    def _compute(self, goal: Goal, scope: dict[str, Any], points: Floats) -> Floats | float:
        values = goal.compute(scope)
        if values is None and self._uses_variables:  # An integer that is an index must be whole.
            values = goal.compute(scope | self._space.columns(self._space.snap(points)))
        if values is None:  # Predictions can break a formula that every real run suits.
            goal.computable = False
        return np.inf if values is None else values
