"""Lets a surrogate choose which children of a genetic method are simulated."""

from collections.abc import Callable

import numpy as np
from pydantic import Field

from simcouple import Problem
from simcouple.search import Floats, History, Space, SurrogateChoice
from simcouple_plugins.optimizers.parts.admissible import admissible
from simcouple_plugins.optimizers.parts.feasibility import FeasibilityClassifier
from simcouple_plugins.optimizers.parts.mating import GeneticOptions, Offspring, Size, mate
from simcouple_plugins.optimizers.parts.moves import Mask
from simcouple_plugins.optimizers.parts.population import Population, Rows

Predictor = Callable[[Floats], Population]
"""Gives points their predicted costs and violations."""


class ScreeningOptions(GeneticOptions):
    """What the methods take that screen children with a surrogate."""

    offspring: Size = 60
    """λ, how many children the surrogate chooses from."""
    surrogate: SurrogateChoice = SurrogateChoice("neural-network")
    """The model: a surrogate's name, or a table with `plugin` and its options."""
    samples: Size = 50
    """How many of the latest results the surrogate is fitted to."""
    refit_every: int = Field(10, ge=1)
    """After how many more results it is fitted again."""


def fit_latest(
    surrogate: SurrogateChoice,
    samples: int,
    space: Space,
    history: History,
    rng: np.random.Generator,
) -> Predictor:
    """Model the costs and constraints of the latest results. The history must hold one."""
    values = np.hstack([history.costs[-samples:], history.constraints[-samples:]])
    model = surrogate.fit(space.features(history.points[-samples:]), values, rng)

    def predict(points: Floats) -> Population:
        costs, constraints = np.hsplit(model(space.features(points)), [history.costs.shape[1]])
        return Population(points, costs, constraints.clip(min=0).sum(axis=1))

    return predict


class Prescreening:
    """Breeds more children than are simulated, and predicts their results to choose among them.

    No model learns from a design without a value, so it would choose the like again and again.
    Children that would be skipped, or that a classifier expects to fail, are left out.
    """

    def __init__(
        self,
        options: ScreeningOptions,
        problem: Problem,
        space: Space,
        history: History,
        rng: np.random.Generator,
    ) -> None:
        self._options, self._problem = options, problem
        self._space, self._history, self._rng = space, history, rng
        self._predictor: Predictor | None = None
        self._fitted_at = 0

    def breed(
        self, population: Population, parents: Rows, choose: Callable[[Offspring, Population], Rows]
    ) -> Floats:
        """Mate the parents, and return the children that `choose` picks to join the population."""
        children = mate(
            population, parents, self._options, self._space, self._history, self._rng, self._viable
        )
        if not len(self._history):  # Every design so far was skipped, so there is no model.
            return children.points[:1]
        return children.points[choose(children, population)]

    def predict(self, points: Floats) -> Population:
        """Return points with their predictions, from a model that is fitted again now and then."""
        options, history = self._options, self._history
        if self._predictor is None or len(history) >= self._fitted_at + options.refit_every:
            self._predictor = fit_latest(
                options.surrogate, options.samples, self._space, history, self._rng
            )
            self._fitted_at = len(history)
        return self._predictor(points)

    def _viable(self, points: Floats) -> Mask:
        succeeds = FeasibilityClassifier(self._space, self._history).overall(self._history.failures)
        return admissible(self._problem, self._space, points) & succeeds(points)
