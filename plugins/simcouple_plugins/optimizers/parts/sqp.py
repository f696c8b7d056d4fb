"""Minimizes cheap goals under their constraints, within a box."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

from simcouple.search import Floats

Goals = Callable[[Floats], Floats]
"""From points to a row for each: its costs, then values that must be at most 0."""

_DIFFERENCE = 1e-4  # The step of the finite differences, as a share of the box.
_PENALTY = 1e3
_CLEARANCE = 1e-8  # SLSQP ends on either side of a constraint, and only one side is feasible.
_OUT_OF_REACH = 10.0  # In diagonals of the box, by a constraint's slope at the start.
HUGE = 1e100  # Larger numbers are cut off here, so that their squares stay finite.


@dataclass(frozen=True)
class Effort:
    """How many times to call the goals, and the step, as a share of the box, at which to stop."""

    calls: int
    step: float


FINE, ROUGH = Effort(40, 1e-6), Effort(10, 1e-3)


class _Expansion:
    """The goals and their slopes, from one batch, against moves along the free axes."""

    def __init__(self, goals: Goals, start: Floats, moves: Floats) -> None:
        self._goals, self._start, self._moves = goals, start, moves
        self._stencil = _DIFFERENCE * np.vstack([0 * start, moves, -moves])
        self.visited: list[Floats] = []

    def __call__(self, unknowns: Floats) -> tuple[Floats, Floats]:
        count = len(self._moves)
        if not self.visited or (unknowns[:count] != self.visited[-1]).any():
            self.visited.append(unknowns[:count].copy())
            point = self._start + unknowns[:count] @ self._moves
            rows = self._goals(point + self._stencil).clip(-HUGE, HUGE)
            self._last = rows[0], (rows[1 : count + 1] - rows[count + 1 :]).T / (2 * _DIFFERENCE)
        return self._last

    def spent(self, effort: Effort) -> bool:
        calls = len(self.visited)
        return calls > effort.calls or (
            calls > 2 and np.abs(self.visited[-1] - self.visited[-2]).max() < effort.step
        )


def descend(
    goals: Goals, start: Floats, box: Floats, free: NDArray[np.bool_], costs: int, effort: Effort
) -> Floats:
    """Return a local minimum of the largest of the first `costs` goals, moving the free axes.

    If the other goals cannot all be brought to 0, it makes the worst of them small.
    """
    axes = np.flatnonzero(free & (box[1] > box[0]))
    if not len(axes):
        return start
    moves = np.diag(box[1] - box[0])[axes]
    bounds = (box - start)[:, axes] / (box[1] - box[0])[axes]
    shares = _solve(_Expansion(goals, start, moves), bounds, costs, effort)
    return np.asarray((start + np.nan_to_num(shares) @ moves).clip(*box))


def _solve(expand: _Expansion, bounds: Floats, costs: int, effort: Effort) -> Floats:
    """Run SLSQP with two more unknowns: the level that no cost exceeds, and a paid violation."""
    guess = np.zeros(bounds.shape[1] + 2)
    first, slopes = expand(guess)
    is_cost, scales = np.arange(len(first)) < costs, np.linalg.norm(slopes, axis=1)
    scales[is_cost] = scales[is_cost].max() or 1.0
    kept = is_cost | ((scales > 0) & (first > -_OUT_OF_REACH * np.sqrt(len(guess)) * scales))
    offsets, scales = np.where(is_cost, first[is_cost].max(), 0.0)[kept], scales[kept]
    slack = np.column_stack([is_cost, ~is_cost / _PENALTY])[kept]
    prices = np.append(guess[2:], [1.0, 1.0])

    def room(z: Floats) -> Floats:
        return np.asarray(slack @ z[-2:] - (expand(z)[0][kept] - offsets) / scales - _CLEARANCE)

    def room_slopes(z: Floats) -> Floats:
        return np.hstack([-expand(z)[1][kept] / scales[:, None], slack])

    def stop(z: Floats) -> None:
        if expand.spent(effort):
            raise StopIteration

    guess[-1] = _PENALTY * max(0.0, -room(guess).min())
    result = minimize(
        lambda z: (prices @ z, prices),
        guess,
        jac=True,
        method="SLSQP",
        bounds=[*bounds.T, (None, None), (0, None)],
        constraints={"type": "ineq", "fun": room, "jac": room_slopes},
        callback=stop,
        options={"maxiter": effort.calls, "ftol": effort.step**1.5},
    )
    return np.asarray(result.x[:-2])
