"""What predicted costs would add to a front."""

import moocore
import numpy as np

from simcouple.search import Floats
from simcouple_plugins.optimizers.parts.s_metric import gains

# The hypervolumes of one batch that are affordable, by the number of objectives.
_SHORTLISTS = {2: 1000, 3: 60, 4: 20}
_NEAR = 1.1  # The usual reference point, in spans of the front.
_FAR = 1e6


class HypervolumeImprovement:
    """Scores costs against the front of those known and expected soon, in units of its span."""

    def __init__(self, costs: Floats, expected: Floats | None = None) -> None:
        front = costs[moocore.is_nondominated(costs)]
        self._ideal = costs.min(axis=0)
        typical = np.median(costs, axis=0) - self._ideal
        span = np.maximum(np.ptp(front, axis=0), 0.05 * typical)
        self.span: Floats = np.where(span > 0, span, 1.0)
        # A best value that several designs share is a floor, whatever a model says lies below.
        shared = (costs - self._ideal < 1e-9 * self.span).sum(axis=0) > 1
        self._floor = np.where(shared, 0.0, -_FAR)
        self.worst = self._scale(costs.max(axis=0))
        self._members = self._scale(np.vstack([front, costs[:0] if expected is None else expected]))

    def _leads(self, costs: Floats) -> Floats:
        """Return how far each row would have to worsen in every objective to be dominated.

        This is the additive epsilon indicator.
        """
        gaps = np.full((len(costs), len(self._members)), -np.inf)
        for ours, theirs in zip(self._scale(costs).T, self._members.T, strict=True):
            np.maximum(gaps, theirs - ours[:, None], out=gaps)
        return np.asarray(gaps.min(axis=1))

    def gains(self, costs: Floats, reference: float | Floats) -> Floats:
        """Return the hypervolume that each leading row adds, or a row's lead if it is behind.

        Only rows beyond the front's ends count up to a far reference, or its edges would be
        crowded. With too many objectives for hypervolumes, it is every row's lead.
        """
        leads, scaled = self._leads(costs), self._scale(costs)
        if costs.shape[1] not in _SHORTLISTS:
            return leads
        added, corner = np.minimum(leads, 0.0), np.full(costs.shape[1], reference)
        promise = leads * (scaled < corner).all(axis=1)
        rows = np.argsort(-promise)[: min(_SHORTLISTS[len(corner)], (promise > 0).sum())]
        within = (scaled[rows] < _NEAR).all(axis=1)
        for some, limit in (rows[within], corner.clip(max=_NEAR)), (rows[~within], corner):
            added[some] = gains(scaled[some], self._members, limit)
        return added

    def _scale(self, costs: Floats) -> Floats:
        return np.asarray((costs - self._ideal) / self.span).clip(self._floor, _FAR)
