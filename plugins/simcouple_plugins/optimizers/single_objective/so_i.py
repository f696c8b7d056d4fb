"""SO-I: surrogate optimization for integer problems."""

from pydantic import Field

from simcouple import Supports
from simcouple.search import Floats
from simcouple_plugins.optimizers.bases.surface_search import CandidateOptions, SurfaceSearch
from simcouple_plugins.optimizers.parts.candidates import integer_candidates
from simcouple_plugins.optimizers.parts.penalties import barrier, capped, violation


class IntegerOptions(CandidateOptions):
    """What `so-i` and `so-ic` both take."""

    chance: float = Field(0.5, gt=0, le=1)
    """The chance that a candidate moves each variable of the best design."""
    distance_weight: float = Field(0.1, ge=0, le=1)
    """How much distance from other designs counts beside a low prediction, where it is fixed."""


class SoIOptions(IntegerOptions):
    """The options of `so-i`."""

    penalty: float = Field(100.0, gt=0)
    """p, the factor on the squared violation."""


class SoI(SurfaceSearch):
    """SO-I: a surrogate search for problems whose variables are all discrete.

    Müller (2012), "Surrogate Model Algorithms for Computationally Expensive Black-Box Global
    Optimization Problems", algorithm 6. Its steps of 1, 2 or 3 values are read as standard
    deviations, as in its section 4.3.2. Fixed steps cannot refine a design of many variables.
    """

    Options = SoIOptions
    options: SoIOptions
    supports = Supports(constraints=True, discrete=True, reals=False)

    def infill(self) -> Floats:
        """Minimize the violation until a design is feasible, then the objective under a barrier."""
        costs, constraints = self.history.costs[:, 0], self.history.constraints
        weight = self.options.distance_weight
        if (violations := violation(constraints)).all():
            return self.best_candidate(self._candidates(), self.fit(violations), weight)
        model = self.fit(capped(barrier(costs, constraints, self.options.penalty)))
        return self.best_candidate(self._candidates(), model, weight)

    def _candidates(self) -> Floats:
        count = self.options.candidates * self.space.dimension
        return integer_candidates(self.space, self.best, count, self.options.chance, self.rng)
