"""Chooses the draws about one design that `uncertainty` simulates, until its answer is tight."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtri

from simcouple.contracts import Signal
from simcouple.problem.evaluation import Evaluation
from simcouple.problem.problem import Problem
from simcouple.problem.values import Design
from simcouple.search.space import Floats
from simcouple.uq.joint import JointSpace
from simcouple.uq.results import Formulas, events_of, formulas_or_outputs, results_of
from simcouple.uq.risk.draws import Draws, over_bulk, over_tail
from simcouple.uq.risk.infill import infill_draw
from simcouple.uq.risk.margins import as_margin
from simcouple.uq.risk.propagation import Risk, estimate
from simcouple.uq.risk.response import Responses
from simcouple.uq.risk.training import Neighbourhood, TrainingSet
from simcouple.uq.sampling import maximin_rows

MOST_PROBED = 10
"""With up to so many simulated inputs, a run looks far out along each, to either side."""

_TIGHT = 0.04  # A probability's interval is tight if its ends lie this share from its value,
_NEGLIGIBLE = 1e-7  # or differ by less than this,
_TIGHT_MOMENT = 0.01  # and those of a mean or a deviation lie within this share of the deviation.
_RADII = (4.0, 5.5)  # Those of the runs that look for other ways to fail, in deviations,
_BEYOND = 1.5  # which lie so much farther out than the rarest event.
_FIRST_SPREAD = 1.5
_RUNS_PER_ROUND = 0.07  # The models are fitted anew when the runs have grown by this share.
_MOST_REPEATS = 20
_PATHS, _ROWS = 48, 2048


@dataclass(frozen=True)
class Subject:
    """What the question is about."""

    design: Design
    of: Formulas
    repeats: list[Evaluation] = field(default_factory=list)
    """Takes the direct draws that wrote the same deck as a stored run, and so are not stored."""


class ScatterDesign:
    """Active learning as in Echard, Gayton and Lemaire (2011), "AK-MCS".

    It departs from it in two ways. `infill_draw` chooses the runs. And a third of them explore,
    because a model knows nothing of a failure mode that no run has shown.
    """

    def __init__(
        self, problem: Problem, subject: Subject, budget: int | None, rng: np.random.Generator
    ) -> None:
        self._problem, self._design, self._rng = problem, subject.design, rng
        self._of, self._events = subject.of, events_of(problem, subject.of)
        self._joint = JointSpace(problem, subject.design)
        self._runs: list[Evaluation] = []
        self._repeats: list[Design] = []
        """The draws that wrote the same deck as a stored run."""
        self._turns, self._radius = itertools.count(), _RADII[0]
        self._training: TrainingSet | None = None
        self._responses: Responses | None = None
        self._targets: Iterator[Draws] | None = None
        """Yields at random the sample of an estimate that is too wide, or is None if none is."""
        self._chosen: list[Design] = []
        """The draws that the present models have not seen."""
        self._due, self._is_rough, self._is_confirmed = 0, False, False

    def tell(self, evaluation: Evaluation) -> None:
        """Take a result."""
        if evaluation.id is None:
            self._repeats.append(evaluation.variables)
        else:
            self._runs.append(evaluation)

    def ask(self, pending: Sequence[Design]) -> Design | Signal:
        """Return the next draw."""
        local = Neighbourhood(self._problem, self._runs, self._design)
        taken = np.vstack([local.scores, local.scores_of([*pending, *self._repeats])])
        if len(self._repeats) > _MOST_REPEATS + len(self._runs) or (len(taken) and not taken.size):
            return Signal.DONE
        if len(self._runs) >= self._due or (self._targets is None and self._chosen):
            self._assess(pending)
        if self._training is None:
            return self._draw(self._space_filling(local, taken))
        exploring = self._exploring(local, taken)
        if exploring is not None and (self._targets is None or next(self._turns) % 3 == 0):
            return self._draw(exploring)
        if self._targets is None and (pending or self._is_confirmed):
            return Signal.WAIT if pending else Signal.DONE
        if self._targets is None:  # The answer's models will be new ones, so those must agree.
            self._responses, self._due = None, 0
            return self.ask(pending)
        points = self._training.joint.encode_all([*self._chosen, *self._repeats])
        row = infill_draw(next(self._targets), points, self._rng)
        return self._draw(self._space_filling(local, taken) if row is None else row)

    def _draw(self, row: Floats) -> Design:
        scores = self._problem.scatter.correlated(row)
        self._chosen.append(draw := self._joint.draw(self._design, scores))
        return draw

    def _assess(self, pending: Sequence[Design]) -> None:
        """Fit the models, and note the estimates whose intervals are still too wide."""
        training = TrainingSet.about(self._problem, self._runs, self._design)
        self._chosen, self._training, self._targets = list(pending), None, None
        if training.lack:
            return
        self._training = training
        self._due = len(self._runs) + math.ceil(_RUNS_PER_ROUND * len(training.runs))
        point = training.joint.designs.encode(self._design)
        self._is_confirmed = self._responses is None
        responses = self._responses = Responses(training, self._responses)
        margins = [as_margin(responses[x.text]) for x in self._events.values()]
        risks = [Risk(x, over_tail(x, point, _PATHS, _ROWS, self._rng)) for x in margins]
        rarest = min((risk.on_paths[0] for risk in risks), default=0.5)
        self._radius = float(np.clip(_BEYOND - ndtri(rarest), *_RADII))
        events = [risk.draws for risk in risks if _is_too_wide(risk)]
        results = results_of(
            self._problem, formulas_or_outputs(self._problem, self._of, self._runs)
        )
        spreads = (
            over_bulk(responses[text], point, _PATHS, _ROWS // 4, self._rng)
            for text in dict.fromkeys(formula.text for formula in results.values())
        )
        moments = list(filter(_moments_too_wide, spreads))
        self._is_rough = any(each.is_rough for each in responses.fitted.values())
        targets = events * (4 * len(moments) // max(len(events), 1) + 1) + moments
        if targets:
            self._targets = (targets[self._rng.integers(len(targets))] for _ in itertools.count())

    def _space_filling(self, local: Neighbourhood, taken: Floats) -> Floats:
        """Return a wide draw, far from all others."""
        if not local.axes.any():
            return np.zeros(len(local.axes))
        rows = _FIRST_SPREAD * self._rng.standard_normal((2 + len(taken), len(local.axes)))
        return self._farthest(rows.clip(-3, 3), local, taken)

    def _exploring(self, local: Neighbourhood, taken: Floats) -> Floats | None:
        """Return a draw where no run has looked, unless there are enough of them."""
        dimension, count = taken.shape[1], len(local.axes)
        if not dimension:
            return None
        if self._events and dimension <= MOST_PROBED:
            reaches = np.concatenate([taken.max(axis=0, initial=0), -taken.min(axis=0, initial=0)])
            if reaches.min() < self._radius - 0.5:
                side, axis = divmod(int(reaches.argmin()), dimension)
                along = self._problem.scatter.correlated(np.eye(count))[:, local.axes][:, axis]
                return np.asarray((1 - 2 * side) * self._radius * along)
        enough = min(10 * dimension + 10, 3 * dimension + 40) if self._events else 3 * dimension + 6
        if len(taken) >= enough and not self._is_rough:
            return None
        if not self._events or dimension > MOST_PROBED:
            return self._space_filling(local, taken)
        rows = self._rng.standard_normal((256, count)) * local.axes
        radii = self._radius * self._rng.random(len(rows)) ** (1 / dimension)
        return self._farthest(rows * (radii / np.linalg.norm(rows, axis=1))[:, None], local, taken)

    def _farthest(self, rows: Floats, local: Neighbourhood, taken: Floats) -> Floats:
        scores = self._problem.scatter.correlated(rows)[:, local.axes]
        return np.asarray(rows[maximin_rows(scores, taken, 1)[0]])


def _is_too_wide(risk: Risk) -> bool:
    found = estimate(risk.on_paths)
    scale = min(found["value"], 1 - found["value"])
    return found["high"] - found["low"] > max(2 * _TIGHT * scale, _NEGLIGIBLE)


def _moments_too_wide(draws: Draws) -> bool:
    moments = np.array([draws.sample.mean(draws.values), draws.sample.deviation(draws.values)])
    widths = np.ptp(np.quantile(moments, [0.02, 0.98], axis=1), axis=0)
    scales = np.maximum(moments[1, 0], 1e-3 * moments[1, 0].max() + 1e-9 * np.abs(moments[0, 0]))
    return bool((widths > 2 * _TIGHT_MOMENT * scales).any())
