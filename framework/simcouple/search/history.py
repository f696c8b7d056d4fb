"""What an optimizer has been told, as arrays."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from simcouple.problem.evaluation import Evaluation
from simcouple.problem.problem import Problem
from simcouple.problem.values import Design
from simcouple.search.space import Floats, Space

_DECIMALS = 12  # Encoding a decoded point moves it by a few units in the last place.


class _Rows:
    """A matrix that grows by rows in constant time. Short rows are filled with NaN."""

    def __init__(self, width: int) -> None:
        self._array = np.empty((0, width))
        self._count = 0

    def append(self, row: Sequence[float] | Floats) -> None:
        height, width = self._array.shape
        if self._count == height or len(row) > width:
            more = (
                (0, max(height, 16) if self._count == height else 0),
                (0, max(len(row) - width, 0)),
            )
            self._array = np.pad(self._array, more, constant_values=np.nan)
        self._array[self._count, : len(row)] = row
        self._count += 1

    @property
    def array(self) -> Floats:
        return self._array[: self._count]


class History:
    """The successful evaluations, row by row, and the points that must not be tried again."""

    def __init__(self, problem: Problem, space: Space) -> None:
        self._problem, self._space = problem, space
        self.evaluations: list[Evaluation] = []
        """The evaluation behind each row."""
        self.pending = np.empty((0, space.dimension))
        """The points that are being simulated."""
        self._points, self._failures = _Rows(space.dimension), _Rows(space.dimension)
        self._costs, self._violations = _Rows(len(problem.objectives)), _Rows(1)
        self._constraints = {constraint.name: _Rows(0) for constraint in problem.constraints}
        self._seen: set[bytes] = set()
        self._pending: set[bytes] = set()

    def __len__(self) -> int:
        return len(self.evaluations)

    def add(self, evaluation: Evaluation) -> Floats | None:
        """Note an evaluation, and return its point if it has a place in the space."""
        point = self._space.encode(evaluation.variables)
        if any(map(math.isnan, point.tolist())):
            return None
        if inside := evaluation.variables in self._problem:
            self._seen.add(_key(point))
        if evaluation.failure:
            self._failures.append(point)
        elif not evaluation.skipped:
            self.evaluations.append(evaluation)
            self._points.append(point)
            self._costs.append(self._problem.costs(evaluation))
            self._violations.append([evaluation.violation if inside else math.inf])
        return point

    def _set_pending(self, designs: Sequence[Design]) -> None:
        """Note which designs are being simulated now. This and `_exhausted` serve `Searcher`."""
        points = [self._space.encode(design) for design in designs]
        self.pending = np.array(points).reshape(len(points), self._space.dimension)
        self._pending = set(map(_key, points))

    @property
    def points(self) -> Floats:
        """The point of each row. One from outside the bounds is outside the cube."""
        return self._points.array

    @property
    def costs(self) -> Floats:
        """The objectives of each row, as columns, signed so that less is better."""
        return self._costs.array

    @property
    def constraints(self) -> Floats:
        """The constraints' elements as columns. One that a row's output lacks counts as 0."""
        for name, rows in self._constraints.items():  # Long ones take memory only once asked for.
            for evaluation in self.evaluations[len(rows.array) :]:
                rows.append(np.atleast_1d(evaluation.constraints[name]))
        columns = [rows.array for rows in self._constraints.values()]
        stacked: Floats = np.nan_to_num(np.hstack([np.empty((len(self), 0)), *columns]))
        return stacked

    @property
    def violations(self) -> Floats:
        """The sum of all that each row's constraints are broken by; infinite outside the bounds."""
        return self._violations.array[:, 0].copy()

    @property
    def order(self) -> NDArray[np.intp]:
        """The rows from best to worst, by their violation and then their first objective."""
        return np.lexsort((self.costs[:, 0], self.violations))

    @property
    def failures(self) -> Floats:
        """The points at which the simulator failed."""
        return self._failures.array

    @property
    def tried(self) -> Floats:
        """The points that succeeded, failed or are pending."""
        return np.vstack([self.points, self.failures, self.pending])

    @property
    def _exhausted(self) -> bool:
        """Whether every design of the space has been seen or is pending."""
        return len(self._seen) + len(self._pending - self._seen) >= self._space.size

    def is_new(self, point: Floats) -> bool:
        """Tell whether a valid point has been neither seen nor launched."""
        key = _key(point)
        return key not in self._seen and key not in self._pending

    def unseen(self, points: Floats) -> Floats:
        """Snap points, and return those that are new, each once, in their order."""
        by_key = {_key(point): point for point in self._space.snap(points)}
        new = [p for key, p in by_key.items() if key not in self._seen and key not in self._pending]
        return np.reshape(new, (len(new), self._space.dimension))


def _key(point: Floats) -> bytes:
    return (point.round(_DECIMALS) + 0.0).tobytes()  # Adding zero turns -0.0 into 0.0.
