"""The stored runs that bear on the scatter about a design, and where they lie in it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from simcouple.errors import StudyError
from simcouple.formats import counted, listed
from simcouple.problem.evaluation import Evaluation
from simcouple.problem.problem import Problem
from simcouple.problem.values import Design
from simcouple.search.space import Floats
from simcouple.uq.coverage import placed
from simcouple.uq.joint import JointSpace
from simcouple.uq.sampling import maximin_rows

MOST_RUNS = 300
"""A model holds so many runs, as its cost grows with the cube of their number."""

_NEWEST = 100  # Of more runs than that, so many of the last are kept: they were chosen with care.
_SCORES = np.linspace(-8, 8, 321)
_SLACK = 0.1  # A run may lie this share of an axis beyond all that the scatter reaches.
_APART = 0.5  # A run shows the scatter if it has a score this far from 0.
_ROUNDING = 1.002  # Lets a run at the end of a bounded input count as there.


@dataclass(frozen=True, eq=False)
class TrainingSet:
    """Runs that succeeded or failed, and the space in which a model is to see them."""

    problem: Problem
    joint: JointSpace
    runs: list[Evaluation]
    left_out: int = 0
    """How many more there are than a model holds."""

    @classmethod
    def about(cls, problem: Problem, runs: Sequence[Evaluation], design: Design) -> "TrainingSet":
        """Take the draws about a design. While they are few, the nearest other runs join them."""
        local = Neighbourhood(problem, runs, design)
        tolerances = any(each.tolerance for each in problem.scatter.inputs)
        ids = {run.id for run in local.runs}
        others = [run for run in runs if run.id not in ids and (tolerances or not run.nominal)]
        dimension = int(local.axes.sum())
        if others and local.draws < 3 * dimension + 5:
            found = cls.anywhere(problem, runs, design)
            if local.draws < dimension + 2 or found.succeeded > 2 * found.joint.simulated.sum():
                return found
        rows = list(range(len(local.runs)))
        if len(rows) > MOST_RUNS:
            older, newest = local.scores[:-_NEWEST], local.scores[-_NEWEST:]
            rows = sorted(maximin_rows(older, newest, MOST_RUNS - _NEWEST)) + rows[-_NEWEST:]
        kept = [local.runs[row] for row in rows]
        return cls(problem, JointSpace(problem, design), kept, len(local.runs) - len(kept))

    @classmethod
    def anywhere(
        cls, problem: Problem, runs: Sequence[Evaluation], near: Design | None = None
    ) -> "TrainingSet":
        """Take runs of all designs. Of too many, take those `near` one, or else a spread."""
        joint = JointSpace(problem)
        runs, points = placed(joint, runs)
        rows = list(range(len(runs)))
        if len(rows) > MOST_RUNS:
            points = joint.space.features(points)
            rows = maximin_rows(points[:-_NEWEST], points[-_NEWEST:], MOST_RUNS - _NEWEST)
            rows += range(len(runs) - _NEWEST, len(runs))
            if near is not None:
                offsets = points - joint.space.features(joint.encode(near))
                nearest = np.linalg.norm(offsets, axis=1).argsort(kind="stable")[:_NEWEST]
                rows = list(dict.fromkeys([*nearest.tolist(), *reversed(rows[-_NEWEST:]), *rows]))
        kept = [runs[row] for row in sorted(rows[:MOST_RUNS])]
        return cls(problem, joint, kept, len(runs) - len(kept))

    @cached_property
    def points(self) -> Floats:
        """Each run's point in the joint space."""
        return self.joint.encode_all([run.variables for run in self.runs])

    @property
    def dimension(self) -> int:
        """How many of the numbers that scatter reach the simulator."""
        return int(self.joint.simulated[self.joint.random_axes].sum())

    @property
    def succeeded(self) -> int:
        """How many of the runs succeeded."""
        return sum(run.status == "ok" for run in self.runs)

    @property
    def example(self) -> Evaluation:
        """A run that succeeded."""
        return next(run for run in self.runs if run.status == "ok")

    @property
    def scarcity(self) -> float:
        """The share by which the runs are fewer than a model needs to know its own error."""
        dimension = int(self.joint.simulated.sum())
        needed = min(4 * dimension + 4, 2 * dimension + 12) if dimension else 1
        return max(1 - self.succeeded / needed, 0.0)

    @cached_property
    def lack(self) -> str:
        """Why the runs do not show the effect of each input that scatters, if they do not."""
        joint, points = self.joint, self.points[[run.status == "ok" for run in self.runs]]
        axes = [axis for axis in joint.random_axes.tolist() if joint.simulated[axis]]
        still = [joint.labels[axis] for axis in axes if len(set(points[:, axis].tolist())) < 2]
        if still and len(points):
            return f"No stored run varies {listed(still)}, so the effect of the scatter is unknown."
        if len(points) < (needed := len(axes) + 2 if axes else 1):
            return (
                f"It takes at least {counted(needed, 'successful run')} to see the effect of the "
                f"scatter, and the study has {len(points):,}."
            )
        return ""

    def require_enough(self, advice: str) -> None:
        """Raise `StudyError` if the runs are too few, or leave an input unvaried."""
        if (failed := len(self.runs) - self.succeeded) > self.succeeded:
            advice = f'{failed:,} failed, and "simcouple status" says why.'
        if self.lack:
            raise StudyError(f"{self.lack} {advice}")

    def beyond_draws(self, points: Floats) -> Floats:
        """Return how far each point's design lies from those at which uncertain inputs were varied.

        Only those runs show how the inputs' effect changes with the design.
        """
        if self._drawn is None:
            return np.zeros(len(points))
        axes, low, high = self._drawn
        gaps = np.maximum(low - points[:, axes], points[:, axes] - high).clip(min=0)
        return np.asarray(np.linalg.norm(gaps, axis=1))

    @cached_property
    def _drawn(self) -> tuple[np.ndarray, Floats, Floats] | None:
        """The variables' axes, and on each the draws' range, with as much again to either side."""
        draws = self.points[[run.status == "ok" and not run.nominal for run in self.runs]]
        if self.joint.about is not None or not len(draws):
            return None
        if not any(each.simulated for each in self.problem.scatter.uncertain):
            return None
        axes = np.flatnonzero(np.isin(self.joint.labels, self.problem.labels))
        low, high = draws[:, axes].min(axis=0), draws[:, axes].max(axis=0)
        return axes, low - (high - low), high + (high - low)


class Neighbourhood:
    """The runs that could be draws about a design, by the normal score of each input."""

    def __init__(self, problem: Problem, runs: Sequence[Evaluation], design: Design) -> None:
        self._joint = joint = JointSpace(problem, design)
        self.axes = joint.simulated[joint.random_axes]
        """Which of the scatter's elements reach the simulator."""
        scores = np.tile(_SCORES[:, np.newaxis], len(self.axes))
        self._grid = joint.points(joint.designs.encode(design)[np.newaxis], scores)
        fixed = design.keys() - {each.name for each in problem.scatter.inputs}
        alike = [run for run in runs if all(run.variables[name] == design[name] for name in fixed)]
        points = joint.encode_all([run.variables for run in alike])
        low, high = self._grid.min(axis=0) - _SLACK, self._grid.max(axis=0) + _SLACK
        near = ((low <= points) & (points <= high)).all(axis=1)
        self.runs = [run for run, is_near in zip(alike, near, strict=True) if is_near]
        self.scores = self._scores(points[near])
        good = np.array([run.status == "ok" for run in self.runs], dtype=bool)
        self.draws = int((good & (np.abs(self.scores).max(axis=1, initial=0) >= _APART)).sum())
        """How many succeeded that lie far enough from nominal to show the scatter."""

    def scores_of(self, designs: Sequence[Design]) -> Floats:
        """Return a row of the scores of the simulated inputs for each design or draw."""
        return self._scores(self._joint.encode_all(designs))

    def _scores(self, points: Floats) -> Floats:
        scores = np.empty((len(points), len(self.axes)))
        for element, axis in enumerate(self._joint.random_axes):
            grid = self._grid[:, axis]
            median, side = np.median(grid), np.sign(grid[-1] - grid[0])  # Of a negative value too.
            offsets = side * _ROUNDING * (points[:, axis] - median)
            scores[:, element] = np.interp(offsets, side * (grid - median), _SCORES)
        return scores[:, self.axes]


def unexplored(problem: Problem, runs: Sequence[Evaluation], design: Design) -> tuple[float, str]:
    """Return the most probability that lies beyond all runs along one input, and that input."""
    local = Neighbourhood(problem, [], design)
    if not local.axes.any():
        return 0.0, ""
    scores = local.scores_of([run.variables for run in runs])
    beyond = ndtr(-np.minimum(np.nanmax(scores, axis=0), -np.nanmin(scores, axis=0)))
    return float(beyond.max()), str(np.array(problem.scatter.labels)[local.axes][beyond.argmax()])
