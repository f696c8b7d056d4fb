"""Where the stored runs lie: where they succeeded or failed, and how far they reach."""

import itertools
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from simcouple.formats import listed
from simcouple.problem.evaluation import Evaluation
from simcouple.search.formulas import Rows
from simcouple.search.space import Floats
from simcouple.uq.joint import JointSpace

Mask = NDArray[np.bool_]

SAME = 1e-12
"""Points that differ by less are one."""

_MARGIN = 0.1  # Within the bounds, a design may pass the runs' range by this share of it.
_FAR = 1.5  # A design is far if its nearest run is this many times farther than any run's own.
_GAP = (0.25, 0.5)  # The runs may miss this share of an input's values; if they are few, that.
_SPACINGS = 8
_BATCH = 1000


class Coverage:
    """The successful and the failed runs, as points of a joint space."""

    def __init__(self, joint: JointSpace, runs: Sequence[Evaluation]) -> None:
        self.joint = joint
        self.runs, self.points = placed(joint, [run for run in runs if run.status == "ok"])
        self.failed, self._failures = placed(joint, [run for run in runs if run.failure])

    @cached_property
    def of_draws(self) -> "Coverage":
        """The coverage of the draws alone, if the simulator reads an uncertain input."""
        draws = [run for run in self.runs if not run.nominal]
        is_needed = any(each.simulated for each in self.joint.scatter.uncertain)
        return Coverage(self.joint, draws) if draws and is_needed else self

    def nearest(self, points: Floats, failed: bool = False) -> tuple[Rows, Floats]:
        """Return each point's nearest run that succeeded, or `failed`, and its distance."""
        if not len(others := self._failures if failed else self.points):
            return np.zeros(len(points), np.intp), np.full(len(points), np.inf)
        batches = (points[at : at + _BATCH] for at in range(0, len(points), _BATCH))
        tables = (distances(self.joint, batch, others) for batch in batches)
        rows, gaps = np.hstack([[table.argmin(axis=1), table.min(axis=1)] for table in tables])
        return rows.astype(np.intp), gaps

    def failing(self, points: Floats) -> Mask:
        """Tell which points are nearer to a failed run than to any other."""
        return self.nearest(points, failed=True)[1] < self.nearest(points)[1]

    def ranked(self, targets: Floats, most: int) -> list[int]:
        """Return at most so many rows, in the order in which they represent the targets.

        The targets take turns to pick the nearest run that is left. So a crowd of runs about an
        optimum counts for no more than the space that it fills.
        """
        gaps, order = distances(self.joint, targets[:most], self.points), []
        for turn in range(min(len(self.points), most)):
            order.append(int(gaps[turn % len(gaps)].argmin()))
            gaps[:, order[-1]] = np.inf
        return order

    def unvaried(self, targets: Floats) -> list[str]:
        """Return the simulator's inputs that have one value in all runs, and others in targets."""
        moved = np.abs(targets - self.points[0]).max(axis=0) > SAME
        return self._labels(moved & (np.ptp(self.points, axis=0) <= SAME))

    def missed(self, targets: Floats) -> dict[str, float]:
        """Return the share of the targets beyond the runs' range, by input, where it is large."""
        shares = self._beyond(targets, _MARGIN).mean(axis=0)
        allowed = np.clip(_SPACINGS / len(self.points), *_GAP) * ~self.joint.space.unordered
        pairs = zip(self.joint.labels, shares.tolist(), shares > allowed, strict=True)
        return {label: share for label, share, is_missed in pairs if is_missed}

    def extrapolations(self, points: Floats, inside: Mask) -> Iterator[tuple[str, Mask]]:
        """Yield each way in which some points extrapolate. Those `inside` are within the bounds."""
        beyond = self._beyond(points, _MARGIN * inside)
        if (outside := np.asarray(beyond.any(axis=1))).any():
            yield f"outside the runs' range of {listed(self._labels(beyond.any(axis=0)))}", outside
        among = distances(self.joint, self.points[:: len(self.points) // _BATCH + 1], self.points)
        spacing = np.where(among > SAME, among, np.inf).min(axis=1).max()
        if (far := (self.nearest(points)[1] > _FAR * spacing) & ~outside).any():
            yield "far from every stored run", far

    def _beyond(self, points: Floats, margins: Any) -> Mask:
        """Tell on which axes points pass the runs' range by a share of it, or are new choices."""
        low, high = self.points.min(axis=0), self.points.max(axis=0)
        beyond = np.maximum(low - points, points - high) > np.outer(margins, high - low) + SAME
        for axis in np.flatnonzero(self.joint.space.unordered):
            beyond[:, axis] = ~np.isin(points[:, axis], self.points[:, axis])
        return np.asarray(beyond & self.joint.simulated)

    def _labels(self, axes: Any) -> list[str]:
        return list(itertools.compress(self.joint.labels, axes & self.joint.simulated))


def placed(joint: JointSpace, runs: Sequence[Evaluation]) -> tuple[list[Evaluation], Floats]:
    """Return the runs that have a value on every axis of a space, and their points."""
    points = joint.encode_all([run.variables for run in runs])
    known = np.flatnonzero(np.isfinite(points).all(axis=1)).tolist()
    return [runs[row] for row in known], points[known]


def distances(joint: JointSpace, points: Floats, others: Floats) -> Floats:
    """Return how far points, as rows, lie from others, on the axes that reach the simulator."""
    features = (joint.space.features(np.where(joint.simulated, x, 0.5)) for x in (points, others))
    return np.asarray(cdist(*features))
