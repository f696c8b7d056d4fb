"""SO-M-c: surrogate optimization by candidate sampling."""

import numpy as np

from simcouple.search import Floats
from simcouple_plugins.optimizers.bases.surface_search import CandidateOptions, SurfaceSearch
from simcouple_plugins.optimizers.parts.candidates import cycled_weight, perturbations
from simcouple_plugins.optimizers.parts.penalties import without_outliers


class SoMC(SurfaceSearch):
    """SO-M-c: simulates the best of many candidates, trading predicted value against distance.

    Müller (2012), "Surrogate Model Algorithms for Computationally Expensive Black-Box Global
    Optimization Problems", algorithm 4. The default surrogate makes it the thesis's R-c, and
    `{ plugin = "mixture", members = [...], select = "all" }` any of its mixtures. Steps are
    shares of each variable's own range, not of the widest. Unlike there, outlying values are cut
    down before the fit, lest a few huge ones flatten the scores of all the rest.
    """

    Options = CandidateOptions
    options: CandidateOptions

    def infill(self) -> Floats:
        """Score candidates near the best design and everywhere, by the cycle's next weight."""
        model = self.fit(without_outliers(self.history.costs[:, 0]))
        count = self.options.candidates * self.space.dimension
        near = perturbations(self.space, self.best, count, self.rng)
        candidates = np.vstack([near, self.space.sample(count, self.rng)])
        return self.best_candidate(candidates, model, cycled_weight(self.step))
