"""One formula under scatter, as the models of its outputs see it."""

import ast
import copy
import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property

import numpy as np
from scipy import stats
from scipy.special import ndtri

from simcouple.errors import StudyError
from simcouple.problem.evaluation import Evaluation, amended
from simcouple.problem.expressions import Expression, ExpressionError, parse
from simcouple.search.emulator import Emulator
from simcouple.search.space import Floats
from simcouple.uq.results import value_in, value_or_none
from simcouple.uq.risk.training import TrainingSet
from simcouple.uq.sampling import Mixture
from simcouple.uq.trust import ROUGH, relative_error

Paths = Callable[[Floats], Floats]
"""Takes points, and gives for each path a row for each element, with a column for each point."""
Amendment = Callable[[Floats, Floats, Floats], Floats]
"""Changes those values, given their points and a number from -1 to 1 for each path."""

_FITS, _FITS_ON = 20, 4  # Steps for the hyperparameters: at first, and after more runs.
_SUBSET = (100, 10)  # So many runs choose them at first, or so many for each input.
_MOST_STALE = 1.3  # A model that goes on learning may hold this many times the runs of a new one.
_FULL_EFFORT_GOALS = 10  # So many goals get the full effort.
_NOISY_RUNS = (40, 20)  # So many runs, with so many replications each, measure the noise.
_JUMP = 0.3  # Two runs that are missed by this share of the runs' range are no chance,
_CROSSING = 0.12  # nor is one that is put on the wrong side of 0 by this share.

# The paths allow for four errors that a Gaussian process's own variance leaves out.
_CAUTION, _MOST_FREEDOM = 1.3, 4  # Runs that a model chose make it surer than it should be.
_DISTRUST = 3.0  # Its variance hides a bad fit, so it grows with the error at runs left out.
_UNSEEN = 0.5  # Very few runs are fitted too well. This is their error, in spreads of the runs.
_CARRYING, _SLIGHT = 1.0, 0.01  # Across a variable's range, an input's effect may change e-fold.


class Response:
    """Gives a formula on sample paths of the models. The first path is always their median.

    Its points have the axes of the joint space, and a last one for the noise of replications.
    """

    def __init__(
        self, training: TrainingSet, formula: Expression, earlier: "Response | None" = None
    ) -> None:
        """Fit the runs that succeeded, or raise `StudyError`. It uses up an `earlier` one."""
        self.training, self.joint, self.formula = training, training.joint, formula
        good = [run for run in training.runs if run.status == "ok"]
        try:
            first = next((run for run in good if self._value(run) is not None), good[0])
            self.shape: tuple[int, ...] = np.shape(value_in(training.problem, first, formula))
            self.emulator: Emulator = earlier.emulator if earlier else self._fitted(first, good)
            if earlier:
                new = self.joint.restated([run for run in good if run.id not in earlier._learnt])
                self.emulator.learn(list(new), math.ceil(_FITS_ON * self.effort))
        except ExpressionError as error:
            raise StudyError(f"{error}.") from None
        self._learnt: set[int | None] = {run.id for run in good}
        self._learnt |= earlier._learnt if earlier else set()
        self.mixtures: dict[float | None, Mixture] = earlier.mixtures if earlier else {}
        """Where each tail was last found, by its level. The next search starts there."""
        fitted = {run.id for run in self.emulator.fitted}
        self.failed = np.array([run.id not in fitted for run in training.runs])
        """The runs that failed, or in which it has no value, or a flag such as 1e20."""
        self.observed, self.held_out = self.emulator.held_out()[formula.text]
        self.spread = float(self.observed.std()) or 1.0
        self._amendment: Amendment | None = None

    def _fitted(self, first: Evaluation, runs: list[Evaluation]) -> Emulator:
        """Fit the hyperparameters to a subset of many runs first, and refine them on all."""
        most = max(_SUBSET[0], _SUBSET[1] * int(self.joint.simulated.sum()))
        stride = math.ceil(len(runs) / most)
        ordered = [run for start in range(stride) for run in runs[::-1][start::stride]]
        ordered.sort(key=lambda run: run is not first)
        some, formulas = math.ceil(len(runs) / stride), {self.formula.text: self.formula}
        is_exact = not first.replications  # Noise is no error of the model's.
        fits = math.ceil(_FITS * self.effort)
        emulator = self.joint.emulator(ordered[:some], formulas, fits=fits, inflates=is_exact)
        if rest := list(self.joint.restated(ordered[some:])):
            emulator.learn(rest, math.ceil(_FITS_ON * self.effort))
        return emulator

    @property
    def effort(self) -> float:
        """A factor on the fitting steps and sample sizes, which falls below 1 with many goals."""
        return float(
            np.clip(_FULL_EFFORT_GOALS / max(len(self.training.problem.goals), 1), 0.25, 1)
        )

    @property
    def dimension(self) -> int:
        """How many normals a draw takes."""
        return len(self.joint.random_axes) + (self.noise is not None)

    @cached_property
    def error(self) -> float:
        """The leave-one-out error, as a share of the runs' spread."""
        return relative_error(self.observed, self.held_out)

    @property
    def is_rough(self) -> bool:
        """Whether it fits badly: on the whole, or at a few runs as it does on a jump."""
        misses = np.abs(self.observed - self.held_out) / (np.ptp(self.observed) or 1.0)
        crosses = (self.observed > 0) != (self.held_out > 0)
        jumps = (misses > _JUMP).any(axis=1).sum() > 1 or (misses[crosses] > _CROSSING).any()
        return self.error > ROUGH or bool(jumps)

    @cached_property
    def noise(self) -> tuple[Floats, Floats, int] | None:
        """The bias and the deviation of one replication, and their degrees of freedom."""
        offsets, freedom = [], 0
        for run in self.training.runs[-_NOISY_RUNS[0] :]:
            if (mean := self._value(run)) is not None and run.replications:
                each = run.replications[: _NOISY_RUNS[1]]
                values = [self._value(amended(run, outputs=x, replications=())) for x in each]
                if own := [x - mean for x in values if x is not None and x.shape == mean.shape]:
                    offsets.append(np.array(own))
                    freedom += len(own) - 1
        squares = sum(((each - each.mean(axis=0)) ** 2).sum(axis=0) for each in offsets)
        if not np.any(np.sqrt(squares) > 1e-12 * self.spread):
            return None
        return np.vstack(offsets).mean(axis=0), np.sqrt(squares / freedom), freedom

    def amended(self, amendment: Amendment) -> "Response":
        """Return a copy whose paths' values are changed by this function."""
        other = copy.copy(self)
        other._amendment = amendment
        return other

    def points(self, designs: Floats, normals: Floats) -> Floats:
        """Return the points of designs at rows of normals. All the first design's come first."""
        points = self.joint.points(designs, self.joint.scatter.correlated(normals))
        noise = np.tile(normals[:, len(self.joint.random_axes) :].sum(axis=1), len(designs))
        return np.column_stack([points, noise])

    def paths(self, anchors: Floats, count: int, rng: np.random.Generator) -> Paths:
        """Return the median and `count` sample paths. They give NaN where there is no value."""

        def ranks() -> Floats:
            return np.append(0.5, (rng.permutation(count) + 0.5) / max(count, 1))

        modelled, shifts = self._modelled(anchors, ranks()[1:], rng), ranks()
        offsets, stretches = ndtri(ranks()), _CARRYING * ndtri(ranks())
        unseen = _UNSEEN * self.training.scarcity * bool(self.emulator.width) * self.observed.std(0)

        def predict(whole: Floats) -> Floats:
            points, noises = whole[:, :-1], whole[:, -1]
            values = modelled(points)
            if count and (beyond := self.training.beyond_draws(points)).max() > _SLIGHT:
                effects = values - modelled(self.joint.at_means(points))
                values += effects * np.expm1(np.outer(stretches, beyond.clip(max=0.5)))[:, None]
            values += np.outer(offsets, unseen)[..., np.newaxis]
            if self.noise:
                bias, deviation, freedom = self.noise
                deviations = np.outer(np.sqrt(freedom / stats.chi2.ppf(shifts, freedom)), deviation)
                values += bias[:, np.newaxis] + deviations[..., np.newaxis] * noises
            values[np.isinf(values)] = np.nan
            return self._amendment(values, points, 2 * shifts - 1) if self._amendment else values

        return predict

    def _modelled(self, anchors: Floats, ranks: Floats, rng: np.random.Generator) -> Paths:
        """Return the emulator's paths. Their errors are Student's, as the runs are few."""
        freedom = np.clip(len(self.observed) - self.joint.simulated.sum() - 1, 1, _MOST_FREEDOM)
        caution = _CAUTION * (1 + _DISTRUST * self.error)
        scales = caution * np.sqrt(freedom / stats.chi2.ppf(ranks, freedom))
        drawn = self.emulator.paths(anchors[:, :-1], scales, rng) if len(ranks) else self.emulator

        def predict(points: Floats) -> Floats:
            found = drawn(points)[self.formula.text]
            return found.reshape(len(ranks) + 1, len(points), -1).transpose(0, 2, 1)

        return predict

    def _value(self, run: Evaluation) -> Floats | None:
        value = value_or_none(self.training.problem, run, self.formula)
        return None if value is None else np.array(value, dtype=float).ravel()


class Responses:
    """Fits the model of each formula once, when it is first needed."""

    def __init__(self, training: TrainingSet, earlier: "Responses | None" = None) -> None:
        """Warm-start from `earlier` models of fewer of these runs, which is much quicker."""
        self.training, self.fitted = training, dict[str, Response]()
        is_alike = earlier and earlier.training.joint.about == training.joint.about
        self._earlier = earlier.fitted if earlier and is_alike else {}

    def __getitem__(self, text: str) -> Response:
        if text not in self.fitted:
            self.fitted[text] = self._of_only_element(text) or self._fit(text)
        return self.fitted[text]

    def _fit(self, text: str) -> Response:
        earlier = self._earlier.pop(text, None)
        if earlier and len(earlier.emulator) > _MOST_STALE * len(self.training.runs):
            earlier = None
        return Response(self.training, Expression(text), earlier)

    def _of_only_element(self, text: str) -> Response | None:
        """The largest element of one number is that number, which may have a model already."""
        match parse(text):
            case ast.Call(func=ast.Name(id="max"), args=[inner]):
                formula, run = Expression(ast.unparse(inner)), self.training.example
                with suppress(ExpressionError):
                    if not np.ndim(value_in(self.training.problem, run, formula)):
                        return self[formula.text]
        return None if (plain := ast.unparse(parse(text))) == text else self[plain]
