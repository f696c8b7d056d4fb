"""The inputs whose influence is asked for, each a function of a standard normal score."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from simcouple.problem.evaluation import Evaluation
from simcouple.problem.problem import Problem
from simcouple.problem.values import Design
from simcouple.search.formulas import Rows
from simcouple.search.space import Floats, axis_labels
from simcouple.uq.joint import JointSpace, space_of
from simcouple.uq.sampling import sobol_normals

_NEAR = 1.0  # In axes of the space about a design, each of which spans six deviations.


@dataclass(frozen=True)
class Bounds:
    """The variables, spread evenly over their bounds. All that scatters is nominal."""

    joint: JointSpace

    @property
    def axes(self) -> Rows:
        """The axis of each variable's element that is not fixed."""
        labels = axis_labels(self.joint.designs.variables)
        return np.array([self.joint.labels.index(label) for label in labels], np.intp)

    @property
    def correlation(self) -> Floats:
        """The correlation of the inputs' scores: none."""
        return np.eye(self.joint.designs.dimension)

    def points(self, scores: Floats) -> Floats:
        """Return the point at each row of scores."""
        return self.joint.nominal(self.joint.designs.snap(ndtr(scores)))

    def design(self, scores: Floats) -> Design:
        """Return the design at one row of scores."""
        return self.joint.designs.decode(ndtr(scores))

    def includes(self, run: Evaluation) -> bool:
        """Tell whether a run bears on it, as all do."""
        return True


@dataclass(frozen=True)
class Scattered:
    """The uncertain inputs and the tolerances, about one design."""

    joint: JointSpace
    about: Design

    @property
    def axes(self) -> Rows:
        """The axis of each of the scatter's elements."""
        return self.joint.random_axes

    @property
    def correlation(self) -> Floats:
        """The correlation of the inputs' scores: that of the scatter's copula."""
        given = self.joint.scatter.correlation
        return np.eye(len(self.axes)) if given is None else given

    def points(self, scores: Floats) -> Floats:
        """Return the point at each row of scores."""
        return self.joint.points(self.joint.designs.encode(self.about)[np.newaxis], scores)

    def design(self, scores: Floats) -> Design:
        """Return the draw at one row of scores."""
        return self.joint.draw(self.about, scores)

    def includes(self, run: Evaluation) -> bool:
        """In the space about the design, only its own draws and their neighbours have a place."""
        if self.joint.about is None:
            return True
        tolerances = {each.name for each in self.joint.scatter.inputs if each.tolerance}
        if any(run.variables[x] != value for x, value in self.about.items() if x not in tolerances):
            return False
        offsets = np.abs(self.joint.encode(run.variables) - 0.5)
        return bool((offsets[: self._tolerances] <= _NEAR).all())

    @property
    def _tolerances(self) -> int:
        return sum(len(each.marginals) for each in self.joint.scatter.inputs if each.tolerance)


Population = Bounds | Scattered
"""A distribution of points in a joint space."""


def populations(
    problem: Problem, runs: Sequence[Evaluation], about: Design | None
) -> list[Population]:
    """Return the variables' bounds, or the scatter about a design in its own space and in all."""
    if about is None:
        return [Bounds(space_of(problem, runs))]
    return [Scattered(JointSpace(problem, each), about) for each in (about, None)]


def sobol_scores(
    population: Population, count: int, rng: np.random.Generator, sets: int = 1
) -> Floats:
    """Return independent tables of correlated scores, from one scrambled Sobol' sequence."""
    size = len(population.axes)
    rows = sobol_normals(count, sets * size, int(rng.integers(2**32)))
    tables = rows.reshape(count, sets, size).swapaxes(0, 1)
    return np.asarray(tables @ np.linalg.cholesky(population.correlation).T)
