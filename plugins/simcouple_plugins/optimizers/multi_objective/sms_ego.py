"""SMS-EGO."""

from statistics import NormalDist

import numpy as np
from pydantic import Field

from simcouple.search import Floats
from simcouple_plugins.optimizers.bases.front_surface_search import (
    FrontSurfaceOptions,
    FrontSurfaceSearch,
)
from simcouple_plugins.optimizers.parts.inner_search import evolve
from simcouple_plugins.optimizers.parts.population import Population
from simcouple_plugins.optimizers.parts.s_metric import covers, gains

_TIE = 1e-9  # Costs closer than this share of their range differ only by rounding.
_SURE = 3.0  # So many deviations below a floor, a prediction shows that it was none.


class SmsEgoOptions(FrontSurfaceOptions):
    """The options of `sms-ego`."""

    confidence: float = Field(0.5, gt=0, lt=1)
    """Sets the width of the lower confidence bound: less looks farther from the known designs."""
    floors: bool = True
    """Whether an objective's least value counts as its floor once two designs have reached it.
    The paper has no floors."""


class SmsEgo(FrontSurfaceSearch):
    """SMS-EGO: simulates the design whose lower confidence bound adds the most hypervolume.

    Ponweiser, Wagner, Biermann and Vincze (2008), "Multiobjective optimization on a limited
    budget of evaluations using model-assisted S-metric selection". Our choices: costs are scaled
    from 0 to 1, the penalty is the largest over the front, pending designs count as members of
    it, gain and penalty reckon with the chance of meeting the constraints, and the inner search
    is the one that `ego` uses. The bound stops at an objective's floor, such as no damage or no
    delay: a bound just below it would promise hypervolume on the whole plateau, run after run.
    """

    Options = SmsEgoOptions
    options: SmsEgoOptions

    def infill(self) -> Floats:
        """Maximize the gain of the lower confidence bound, or else minimize its penalty."""
        history, costs = self.history, self.scaled_costs
        predict = self.predictor(costs)
        known = Population(history.points, costs, history.violations)
        if len(pending := history.pending):
            known += Population(pending, predict(pending)[0], np.zeros(len(pending)))
        front = known.front
        alpha = -NormalDist().inv_cdf(0.5 * self.options.confidence ** (1 / costs.shape[1]))
        margin, reference = self._margin(front.costs), front.costs.max(axis=0) + 1
        floors = _floors(costs) if self.options.floors else -np.inf

        def score(points: Floats) -> Floats:
            mean, deviation, log_chance = predict(points)
            if front.violations[0] > 0:
                return -log_chance
            lowest = np.minimum(floors, mean + _SURE * deviation)
            bounds = np.maximum(mean - alpha * deviation, lowest)
            beaten = covers(front.costs - margin, bounds)
            excess = (1 + (bounds[:, None] - front.costs).clip(min=0)).prod(axis=2) - 1
            scores, ahead = (excess * beaten).max(axis=1), ~beaten.any(axis=1)
            scores[ahead] = -gains(bounds[ahead], front.costs, reference)
            return np.asarray(np.where(ahead, scores * np.exp(log_chance), scores - log_chance))

        return evolve(self.guarded(score), self.space, front.points, self.rng)

    def _margin(self, front: Floats) -> Floats:
        """Return ε: the spacing of an even front, with the members that the budget may yet add."""
        left = max((self.budget or 0) - len(self.history.tried), 0)
        return np.asarray(np.ptp(front, axis=0) / (len(front) + (1 - 0.5 ** front.shape[1]) * left))


def _floors(costs: Floats) -> Floats:
    """Return each column's least value where two rows have it, and else minus infinity."""
    least = costs.min(axis=0)
    return np.where((costs <= least + _TIE).sum(axis=0) > 1, least, -np.inf)
