"""SO-MI: surrogate optimization for mixed-integer problems."""

import numpy as np
from pydantic import Field

from simcouple import Supports
from simcouple.search import Floats
from simcouple_plugins.optimizers.bases.surface_search import CandidateOptions, SurfaceSearch
from simcouple_plugins.optimizers.parts.candidates import cycled_weight, perturbations
from simcouple_plugins.optimizers.parts.penalties import barrier, capped, scaled_penalty, violation


class SoMiOptions(CandidateOptions):
    """The options of `so-mi`."""

    candidates: int = Field(500, ge=1, le=10_000)
    """How many candidates each group holds, for each variable."""
    penalty: float = Field(100.0, gt=0)
    """p, the factor on the squared violation while the barrier holds."""
    barrier_until: int = Field(100, ge=0)
    """After so many results, a milder penalty lets the search come close to the constraints."""


class SoMi(SurfaceSearch):
    """SO-MI: a surrogate search for mixed-integer problems with costly constraints.

    Müller (2012), "Surrogate Model Algorithms for Computationally Expensive Black-Box Global
    Optimization Problems", algorithm 5. The four groups of candidates take turns, each on the
    newest model, so no worker waits for the other three. Steps are shares of each variable's own
    range, and the second penalty is scaled by typical values, not by extreme ones. The thesis is
    given a feasible design; without one, the violation is minimized first.
    """

    Options = SoMiOptions
    options: SoMiOptions
    supports = Supports(constraints=True, discrete=True)

    def infill(self) -> Floats:
        """Score the next group: real moves, discrete moves, both, or points from anywhere."""
        discrete = self.space.discrete
        moved = [axes for axes in (~discrete, discrete, np.ones_like(discrete)) if axes.any()]
        iteration, group = divmod(self.step, len(moved) + 1)
        count = self.options.candidates * self.space.dimension
        if group < len(moved):
            candidates = perturbations(self.space, self.best, count, self.rng, among=moved[group])
        else:
            candidates = self.space.sample(count, self.rng)
        return self.best_candidate(
            candidates, self.fit(self._penalized()), cycled_weight(iteration)
        )

    def _penalized(self) -> Floats:
        costs, constraints = self.history.costs[:, 0], self.history.constraints
        if violation(constraints).all():
            return violation(constraints)
        if len(costs) <= self.options.barrier_until:
            return capped(barrier(costs, constraints, self.options.penalty))
        return capped(scaled_penalty(costs, constraints))
