"""SO-Ic: surrogate optimization for integer problems, with a surface for each constraint."""

import numpy as np

from simcouple import Supports
from simcouple.search import Floats
from simcouple_plugins.optimizers.bases.surface_search import SurfaceSearch
from simcouple_plugins.optimizers.parts.candidates import cycled_weight, integer_candidates
from simcouple_plugins.optimizers.parts.penalties import violation
from simcouple_plugins.optimizers.single_objective.so_i import IntegerOptions

_SETS = 5


class SoIc(SurfaceSearch):
    """SO-Ic: as `so-i`, but models each constraint and drops candidates predicted to break one.

    Müller (2012), "Surrogate Model Algorithms for Computationally Expensive Black-Box Global
    Optimization Problems", algorithm 7. The thesis draws candidates until one is predicted to be
    feasible. Here, after five sets without one, the least predicted violation is sought instead.
    """

    Options = IntegerOptions
    options: IntegerOptions
    supports = Supports(constraints=True, discrete=True, reals=False)

    def infill(self) -> Floats:
        """Minimize the violation until a design is feasible, then score those predicted to be."""
        costs, constraints = self.history.costs[:, 0], self.history.constraints
        weight = self.options.distance_weight
        if (violations := violation(constraints)).all():
            return self.best_candidate(self._candidates(), self.fit(violations), weight)
        model, clearance = self.fit(np.column_stack([costs, constraints])), self.clearance()

        def predicted_violation(points: Floats) -> Floats:
            return violation(model(points)[:, 1:])

        for _ in range(_SETS):
            candidates = self._candidates()
            feasible = candidates[predicted_violation(candidates) == 0]
            if len(feasible) and clearance(feasible).any():
                return self.best_candidate(
                    feasible, lambda x: model(x)[:, 0], cycled_weight(self.step)
                )
        return self.best_candidate(candidates, predicted_violation, weight)

    def _candidates(self) -> Floats:
        count = self.options.candidates * self.space.dimension
        return integer_candidates(self.space, self.best, count, self.options.chance, self.rng)
