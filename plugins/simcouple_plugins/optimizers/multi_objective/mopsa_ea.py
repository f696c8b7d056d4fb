"""MOPSA-EA."""

from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from simcouple.search import Floats
from simcouple_plugins.optimizers.bases.evolution import Evolution
from simcouple_plugins.optimizers.parts.mating import Offspring, tournament_selection
from simcouple_plugins.optimizers.parts.population import Population, Rows
from simcouple_plugins.optimizers.parts.prescreening import Prescreening, ScreeningOptions
from simcouple_plugins.optimizers.parts.scales import spans


class MopsaEa(Evolution):
    """MOPSA-EA: steady-state evolution whose surrogate is corrected by its errors on the parents.

    Syberfeldt, Grimm, Ng and John (2008), "A parallel surrogate-assisted multi-objective
    evolutionary algorithm for computationally expensive optimization problems", in its elitist
    form: a result competes for its place. The paper gives only a step size for its mutation;
    ours is Gaussian. Distances between costs are scaled by the population's ranges.
    """

    Options = ScreeningOptions
    options: ScreeningOptions

    def prepare(self) -> None:
        super().prepare()
        self._screening = Prescreening(
            self.options, self.problem, self.space, self.history, self.rng
        )

    def breed(self, population: Population) -> Floats:
        parents = tournament_selection(population, self.options.offspring, self.rng)
        return self._screening.breed(population, parents, self._choose)

    def survivors(self, rivals: Population) -> Population:
        return rivals.fittest(self.size)

    def _choose(self, children: Offspring, population: Population) -> Rows:
        """Pick the child that dominates most of the front, or else lies farthest from it."""
        predicted, front = self._corrected(children, population), population.front
        leaders = np.flatnonzero(predicted.ranks == 0)
        beaten = predicted[leaders].dominates(front).sum(axis=1)
        scales = spans(np.nan_to_num(population.costs))
        distances = cdist(predicted.costs[leaders] / scales, front.costs / scales).min(axis=1)
        return leaders[np.lexsort((distances, beaten))[-1:]]

    def _corrected(self, children: Offspring, population: Population) -> Population:
        """Predict the children, and add the errors that the model makes on their parents."""
        errors = population.costs - self._screening.predict(population.points).costs
        predicted = self._screening.predict(children.points)
        inherited = inherited_errors(np.nan_to_num(errors), children)  # A skipped parent has none.
        return replace(predicted, costs=predicted.costs + inherited)


def inherited_errors(errors: Floats, children: Offspring) -> Floats:
    """Return the mean of each child's parents' errors, weighted by their influence on it."""
    first, second = errors[children.parents.T]
    return np.asarray(first + children.influence[:, None] * (second - first))
