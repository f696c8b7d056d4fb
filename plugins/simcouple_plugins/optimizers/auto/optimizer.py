"""The strategy of the default optimizer."""

import math
from collections.abc import Sequence

from simcouple import Evaluation, Problem, Supports
from simcouple.search import Floats, Searcher
from simcouple_plugins.optimizers.auto.hypervolume_infill import HypervolumeInfill
from simcouple_plugins.optimizers.auto.initial_design import AdaptiveDesign
from simcouple_plugins.optimizers.auto.local_models import LocalModels
from simcouple_plugins.optimizers.auto.multistart import Multistart
from simcouple_plugins.optimizers.auto.noise_probe import NoiseProbe
from simcouple_plugins.optimizers.auto.noisy_step import NoisyStep
from simcouple_plugins.optimizers.auto.restarts import Restarts
from simcouple_plugins.optimizers.auto.trust_region import TrustRegion
from simcouple_plugins.optimizers.auto.warm_start import WARM_RADIUS, WarmStart
from simcouple_plugins.optimizers.parts.pending import PendingPoints


class Auto(Searcher):
    """The default: learns what kind of problem it has, to spend few simulator runs on it.

    It models each output with a Gaussian process, and puts the predictions through the study's
    formulas. With one objective, a trust region refines the best design while that pays, and the
    other runs look for a better valley. With several, each run widens the front.
    """

    supports = Supports(several_objectives=True, constraints=True, discrete=True)

    def prepare(self) -> None:
        space, history, rng = self.space, self.history, self.rng
        self._local = LocalModels(self.problem, space, history)
        self._initial = AdaptiveDesign(self.problem, space, history, self._local, self.budget, rng)
        self._warm = WarmStart(
            self.problem, space, history, self._local, self._initial, self.budget
        )
        self._multistart = Multistart(space, history, self._local, self.budget, rng)
        self._infill = HypervolumeInfill(space, history, self._local, rng)
        self._restarts = Restarts(self.problem, space, history, self._local, self._afresh, rng)
        self._probe = NoiseProbe(space, history, self._local.outputs, self.budget, rng)
        self._noise = NoisyStep(self.problem, space, history, self._local, self.budget, rng)
        self._region_of = PendingPoints[TrustRegion]()
        self._asked = self._expects_noise = False

    def tell_related(self, problem: Problem, evaluations: Sequence[Evaluation]) -> None:
        """Take runs of other constants, which inform the models and show where to begin."""
        self._warm.add(problem, evaluations)
        self._multistart = Multistart(
            self.space, self.history, self._local, self.budget, self.rng, WARM_RADIUS
        )

    def propose(self) -> Floats:
        self._asked = True
        if (point := self._warm.next()) is not None:
            return point
        if not (self._initial.over or self._warm.suffices):
            return self._initial.next()
        ranking, region = self._noise.update(), None
        if self._noise.noisy:
            self._expect_noise()
        elif (point := self._probe.step(ranking)) is not None:
            return point
        if len(self.problem.objectives) > 1 and (self.history.violations == 0).any():
            point = self._infill.step()
        elif self.converged and (point := self._restarts.step(self._runs_left)) is not None:
            return point
        elif (point := self._noise.step(ranking)) is None:
            point, region = self._multistart.step(ranking)
        if point is None:
            return self._initial.next()
        return self._region_of.add(self.settle(point), region) if region else point

    def observe(self, point: Floats, evaluation: Evaluation) -> None:
        if self._asked:  # A stored history is taken in at once, when the first design is asked for.
            ok = evaluation.status == "ok"
            failed = bool(self._local.outputs.flagged[-1]) if ok else not evaluation.skipped
            self._local.classifier.note(failed)
            self._initial.note(failed)
        self._restarts.observe(point, evaluation)
        self._probe.observe(point, evaluation)
        if region := self._region_of.pop(point):
            row = len(self.history) - 1 if evaluation.status == "ok" else None
            region.observe(row, self._noise.ranking())

    @property
    def converged(self) -> bool:
        """Whether the trust region around the best design has nothing more to offer."""
        if self._noise.noisy or not self._initial.over:  # Under noise, every run adds precision.
            return False
        return self._multistart.primary(self._noise.ranking()).converged

    @property
    def _runs_left(self) -> float:
        return (self.budget or math.inf) - len(self.history.tried)

    def _afresh(self, problem: Problem) -> "Auto":
        return Auto(problem, self.options, self.budget and int(self._runs_left), self.rng)

    def _expect_noise(self) -> None:
        """Start the searches afresh, once: their regions have shrunk, and their models fit luck."""
        if not self._expects_noise:
            space, history, local = self.space, self.history, self._local
            self._expects_noise, local.outputs = True, local.outputs.fork(noisy=True)
            self._multistart = Multistart(space, history, local, self.budget, self.rng)
            self._infill = HypervolumeInfill(space, history, local, self.rng)
