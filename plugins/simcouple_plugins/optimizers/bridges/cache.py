"""Every evaluation by its point, and as the plain numbers that a library needs."""

import numpy as np

from simcouple import Evaluation, Problem
from simcouple.search import Floats, History
from simcouple_plugins.optimizers.bridges.own_loop import Answers
from simcouple_plugins.optimizers.parts.scales import beyond

_DECIMALS = 12  # As in the history.


def key(point: Floats) -> bytes:
    """Return what the points of one design have in common."""
    return (point.round(_DECIMALS) + 0.0).tobytes()


class EvaluationCache:
    """Answers a library for the points that have been tried, once one of them has succeeded.

    Most libraries need numbers even where there are none, so they are shown stand-ins, which
    go no further. A failed design is worse than all others. A skipped one is like its nearest
    neighbour, but for the constraints that it is known to break.
    """

    def __init__(self, problem: Problem, history: History) -> None:
        self._problem, self._history = problem, history
        self._entries: dict[bytes, tuple[Floats, Evaluation]] = {}

    def __contains__(self, point_key: bytes) -> bool:
        return point_key in self._entries

    def add(self, point: Floats, evaluation: Evaluation) -> None:
        """Note an evaluation within the bounds."""
        self._entries[key(point)] = point, evaluation

    @property
    def widths(self) -> dict[str, int]:
        """How many elements of each constraint a library sees: those of the first result."""
        first = self._history.evaluations[0]
        return {
            c.name: max(np.size(first.constraints[c.name]), 1) for c in self._problem.constraints
        }

    def answers(self, keys: list[bytes]) -> Answers:
        """Return the answers for points that have been tried."""
        costs, constraints, failed = zip(*(self._row(*self._entries[k]) for k in keys), strict=True)
        return Answers(np.array(costs), np.array(constraints), np.array(failed))

    def _row(self, point: Floats, evaluation: Evaluation) -> tuple[Floats, Floats, bool]:
        history = self._history
        if evaluation.failure or (evaluation.skipped and not self._problem.constraints):
            worst = history.constraints.max(initial=0.0) or 1.0
            return beyond(history.costs), np.full(sum(self.widths.values()), worst), True
        like = evaluation
        if evaluation.skipped:
            like = history.evaluations[np.linalg.norm(history.points - point, axis=1).argmin()]
        excesses = {**like.constraints, **evaluation.constraints}
        columns = [_resize(excesses[name], width) for name, width in self.widths.items()]
        return np.array(self._problem.costs(like)), np.concatenate([[], *columns]), False


def _resize(excess: float | list[float], width: int) -> Floats:
    """Fit a constraint whose length has changed, so that it is met exactly when it was before."""
    elements = np.atleast_1d(excess)
    if len(elements) <= width:
        return np.concatenate([elements, np.zeros(width - len(elements))])
    return np.append(elements[: width - 1], elements[width - 1 :].max())
