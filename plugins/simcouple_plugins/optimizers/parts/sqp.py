"""Solves a subproblem within a box, by sequential quadratic programming."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

from simcouple.search import Floats

Subproblem = Callable[[Floats], Floats]
"""A problem on the models, cheap enough to solve for every design that is proposed.

It gives a row for each point: its costs, then constraints that must be at most 0.
"""

_DIFFERENCE = 1e-4  # The step of the finite differences, as a share of the box.
_PENALTY = 1e3
_CLEARANCE = 1e-8  # SLSQP ends on either side of a constraint, and only one side is feasible.
_OUT_OF_REACH = 10.0  # In diagonals of the box, by a constraint's slope at the start.
HUGE = 1e100  # Larger numbers are cut off here, so that their squares stay finite.


@dataclass(frozen=True)
class Effort:
    """How many slopes to take, and the step, as a share of the box, at which to stop."""

    calls: int
    step: float


FINE, ROUGH, _RESTORING = Effort(40, 1e-6), Effort(10, 1e-3), Effort(3, 1e-9)


class _Expansion:
    """A subproblem's values and slopes at shares of a box, from one batch of points."""

    def __init__(self, subproblem: Subproblem) -> None:
        self._subproblem = subproblem
        self.visited: list[Floats] = []

    def __call__(self, shares: Floats) -> tuple[Floats, Floats]:
        """Take central differences once, and then forward ones less the bend that those showed."""
        if not self.visited or (shares != self.visited[-1]).any():
            steps = _DIFFERENCE * np.eye(len(shares) + 1, len(shares), -1)
            probes = steps if self.visited else np.vstack([steps, -steps[1:]])
            rows = self._subproblem(shares + probes)
            here, ahead, behind = np.split(rows.clip(-HUGE, HUGE), [1, len(steps)])
            if len(behind):
                self._bends = (ahead + behind) / 2 - here
            self._last = here[0], (ahead - here - self._bends).T / _DIFFERENCE
            self.visited.append(shares.copy())
        return self._last

    def spent(self, effort: Effort) -> bool:
        calls = len(self.visited)
        return calls > effort.calls or (
            calls > 2 and np.abs(self.visited[-1] - self.visited[-2]).max() < effort.step
        )


def descend(
    subproblem: Subproblem,
    start: Floats,
    box: Floats,
    free: NDArray[np.bool_],
    costs: int,
    effort: Effort,
    origins: Floats | None = None,
) -> Floats:
    """Return a local minimum of the largest of the first `costs` columns, moving the free axes.

    If the constraints cannot all be brought to 0, it makes the worst of them small. An axis with
    an origin is searched in the logarithm of the distance from it, where power laws are straight.
    """
    axes = np.flatnonzero(free & (box[1] > box[0]))
    if not len(axes):
        return start
    origin = np.full(len(axes), np.nan) if origins is None else origins[axes]
    logs = np.isfinite(origin)
    ends = np.vstack([box[:, axes], start[axes].clip(*box[:, axes])])
    low, high, first = np.where(logs, np.log(ends - origin), ends)

    def points(shares: Floats) -> Floats:
        moved, placed = low + shares * (high - low), np.tile(start, (len(shares), 1))
        placed[:, axes] = np.where(logs, origin + np.exp(moved), moved)
        return placed

    end = _solve(lambda z: subproblem(points(z)), (first - low) / (high - low), costs, effort)
    if (subproblem(points(end[None]))[0, costs:] > 0).any():
        # SQP nears a curved constraint from outside, so a search that is cut short must step back.

        def distance_and_limits(shares: Floats) -> Floats:
            distances = ((shares - end) ** 2).sum(axis=1) / 2
            return np.column_stack([distances, subproblem(points(shares))[:, costs:]])

        end = _solve(distance_and_limits, end, 1, _RESTORING, curved=True)
    return np.asarray(points(end[None])[0].clip(*box))


def _solve(
    subproblem: Subproblem, start: Floats, costs: int, effort: Effort, curved: bool = False
) -> Floats:
    """Run SLSQP with two more unknowns: the level that no cost exceeds, and a paid violation."""
    expand, guess = _Expansion(subproblem), np.append(start, [0.0, 0.0])
    first, slopes = expand(start)
    is_cost, scales = np.arange(len(first)) < costs, np.linalg.norm(slopes, axis=1)
    scales[is_cost] = 1.0 if curved else scales[is_cost].max() or 1.0
    kept = is_cost | ((scales > 0) & (first > -_OUT_OF_REACH * np.sqrt(len(guess)) * scales))
    offsets, scales = np.where(is_cost, first[is_cost].max(), 0.0)[kept], scales[kept]
    slack = np.column_stack([is_cost, ~is_cost / _PENALTY])[kept]
    prices = np.append(0 * start, [1.0, 1.0])

    def room(z: Floats) -> Floats:
        excesses = (expand(z[:-2])[0][kept] - offsets) / scales
        return np.asarray(slack @ z[-2:] - excesses - _CLEARANCE)

    def room_slopes(z: Floats) -> Floats:
        return np.hstack([-expand(z[:-2])[1][kept] / scales[:, None], slack])

    def stop(z: Floats) -> None:
        if expand.spent(effort):
            raise StopIteration

    guess[-1] = _PENALTY * max(0.0, -room(guess).min())
    result = minimize(
        lambda z: (prices @ z, prices),
        guess,
        jac=True,
        method="SLSQP",
        bounds=[*[(0, 1)] * len(start), (None, None), (0, None)],
        constraints={"type": "ineq", "fun": room, "jac": room_slopes},
        callback=stop,
        options={"maxiter": effort.calls, "ftol": effort.step**1.5},
    )
    return np.asarray(np.where(np.isfinite(result.x), result.x, guess)[:-2])
