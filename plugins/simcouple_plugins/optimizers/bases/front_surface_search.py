"""Methods that seek a front on a response surface."""

from collections.abc import Callable
from typing import ClassVar

import numpy as np
from pydantic import Field
from scipy.special import log_ndtr

from simcouple import Supports
from simcouple.search import Floats, Space, SurrogateChoice
from simcouple_plugins.optimizers.bases.surface_search import SurfaceOptions, SurfaceSearch
from simcouple_plugins.optimizers.parts.acquisition import UncertainSurrogate
from simcouple_plugins.optimizers.parts.initial import Sampling
from simcouple_plugins.optimizers.parts.scales import spans

_MOST_CONSTRAINTS = 10  # Each costs a model, and a vector may have thousands of elements.
_TINY = 1e-100


class FrontSurfaceOptions(SurfaceOptions):
    """The options of a method that seeks a front on a model that knows its own error."""

    surrogate: UncertainSurrogate = SurrogateChoice("kriging")
    """The model. It must estimate its own error, as `kriging` does."""
    initial: int | None = Field(None, ge=2, le=100_000)
    """How many designs come first: 11d - 1 for d variables unless given, or half of the budget."""


class FrontSurfaceSearch(SurfaceSearch):
    """Starts from the Latin hypercube of Jones et al. (1998), and models the constraints too."""

    supports: ClassVar[Supports] = Supports(
        single_objective=False, several_objectives=True, constraints=True, discrete=True
    )

    def initial_design(self) -> tuple[int, Sampling]:
        size = 11 * self.space.dimension - 1
        return max(min(size, (self.budget or 2 * size) // 2), 2), Space.latin_hypercube

    @property
    def scaled_costs(self) -> Floats:
        """The history's costs, each from 0 at its least to 1 at its most."""
        costs = self.history.costs
        return np.asarray((costs - costs.min(axis=0)) / spans(costs))

    def predictor(self, values: Floats) -> Callable[[Floats], tuple[Floats, Floats, Floats]]:
        """Model columns of values, and with them the constraints that are broken most often.

        The function gives the values' means, their deviations, and the logarithm of the chance
        that a point is feasible (Schonlau, Welch and Jones 1998).
        """
        constraints, count = self.history.constraints, values.shape[1]
        breaches = (constraints > 0).sum(axis=0)
        worst = np.sort(np.argsort(-breaches, kind="stable")[:_MOST_CONSTRAINTS])
        modelled = constraints[:, worst[breaches[worst] > 0]]
        mean, deviation = self.fit_with_error(np.hstack([values, modelled]))

        def predict(points: Floats) -> tuple[Floats, Floats, Floats]:
            means, deviations = mean(points), deviation(points)
            margins = -means[:, count:] / np.maximum(deviations[:, count:], _TINY)
            return means[:, :count], deviations[:, :count], log_ndtr(margins).sum(axis=1)

        return predict
