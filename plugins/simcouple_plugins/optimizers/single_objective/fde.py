"""Filtered differential evolution."""

import numpy as np
from pydantic import Field

from simcouple import Supports
from simcouple.search import Floats
from simcouple_plugins.optimizers.bases.population_search import PopulationSearch
from simcouple_plugins.optimizers.parts.distances import nearest, neighbours
from simcouple_plugins.optimizers.parts.variation import DIFFERENTIAL_PARENTS, differential_trials
from simcouple_plugins.optimizers.single_objective.de import DeOptions


class FdeOptions(DeOptions):
    """The options of `fde`."""

    trials: int = Field(4, ge=1, le=10_000)
    """How many trial points are bred for each member. Only the most promising is simulated."""


class FilteredDe(PopulationSearch):
    """Filtered differential evolution: simulates only the trials that could beat their parent.

    Aittokoski (2009), "On Challenges of Simulation-Based Global and Multiobjective Optimization",
    section 3.2.1, which gives it in words. Here a trial's prediction is its nearest known value,
    less the distance to it times the irregularity L, and L is the mean slope between members
    and their nearest fellows. If a whole generation is filtered away, its last trial is simulated.
    It takes no `surrogate`, as this prediction, which needs no fitting, is the method.
    """

    Options = FdeOptions
    options: FdeOptions
    supports = Supports(discrete=True)

    @property
    def parents(self) -> int:
        """The target, and those that make its mutant."""
        return 1 + DIFFERENTIAL_PARENTS

    def breed(self) -> Floats:
        """Go through the members until one has a trial that is predicted to beat it."""
        if not len(self.history):  # Every design so far was skipped, so nothing can be predicted.
            target = self.next_target()
            return self.challenge(target, self._trials(target, 1)[0])
        costs = np.where(self.population.violations > 0, np.inf, self.population.costs[:, 0])
        slope = _irregularity(self.space.features(self.population.points), costs)
        for _ in costs:
            target = self.next_target()
            trials = self.space.snap(self._trials(target, self.options.trials))
            predictions = self._predict(trials, slope)
            if predictions.min() < costs[target]:
                break
        return self.challenge(target, trials[predictions.argmin()])

    def _trials(self, target: int, count: int) -> Floats:
        scale, rate = self.options.scale, self.options.crossover_rate
        return differential_trials(self.population.points, target, count, scale, rate, self.rng)

    def _predict(self, trials: Floats, slope: float) -> Floats:
        """Return the least value that each trial could well have."""
        features = self.space.features
        rows, distances = nearest(features(trials), features(self.history.points))
        return np.asarray(self.history.costs[rows, 0] - slope * distances)


def _irregularity(points: Floats, costs: Floats) -> float:
    known = np.isfinite(costs)
    if known.sum() < 2:
        return 0.0
    rows, distances = neighbours(points[known])
    rises = np.abs(costs[known] - costs[known][rows])
    return float(np.mean(rises / np.where(distances > 0, distances, np.inf)))
