"""The runs near a design, which show how much a result varies about it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simcouple.problem.evaluation import Evaluation
from simcouple.problem.goals import Constraint
from simcouple.problem.values import Design
from simcouple.problem.variables import Variable

_STEP = 0.01
"""A small move of a design, as a share of its bounds."""
_FIRST, _MOST = 16, 64  # The first runs of a study are the ones that lie apart.
_ENOUGH = 7  # For a median that three wild runs do not move.


class Neighbour(NamedTuple):
    """A successful run, and how far its design lies from another."""

    run: Evaluation
    distance: float
    """The largest difference in any variable, as a share of its bounds."""


def neighbours(
    variables: Sequence[Variable], centre: Evaluation, runs: Sequence[Evaluation]
) -> list[Neighbour]:
    """Return a sample of the other runs, without those that crowd on a design if enough remain."""

    def position(design: Design) -> list[float]:
        pairs = (zip(v.domains, v.unpack(design[v.name]), strict=True) for v in variables)
        return [domain.position(value) for each in pairs for domain, value in each]

    good = [e for e in runs if e.status == "ok" and e.nominal and e.variables != centre.variables]
    sample = good[:_FIRST] + good[_FIRST :: len(good) // _MOST + 1]
    here = position(centre.variables)
    offsets = (np.abs(np.subtract(position(run.variables), here)) for run in sample)
    distances = (float(np.fmax.reduce(offset, initial=0)) for offset in offsets)
    found = list(map(Neighbour, sample, distances))
    apart = [each for each in found if each.distance >= _STEP]
    return apart if len(apart) >= _ENOUGH else found


def margin(evaluation: Evaluation, constraint: Constraint) -> float | None:
    """Return the room that a constraint's worst element has left, if the run gave any."""
    excess = evaluation.constraints.get(constraint.name)
    worst = max(excess, default=None) if isinstance(excess, list) else excess
    return None if worst is None else 0.0 - worst


def is_active(constraint: Constraint, evaluation: Evaluation, around: Sequence[Neighbour]) -> bool:
    """Tell whether a small move of the design would use up a margin, at the runs' median slope.

    A slope is the same for any zero of the scale, and however closely the runs crowd.
    """
    if (room := margin(evaluation, constraint)) is None:
        return False
    changes = sorted(
        abs(other - room) * _STEP / max(distance, _STEP)
        for run, distance in around
        if (other := margin(run, constraint)) is not None
    )
    return room <= (changes[(len(changes) - 1) // 2] if changes else 0)
