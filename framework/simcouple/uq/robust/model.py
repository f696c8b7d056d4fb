"""Goals that hold statistics, at any design, from one model of each formula over the joint space.

See Moustapha and Sudret (2019), "Surrogate-Assisted Reliability-Based Design Optimization".
"""

import functools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from simcouple.problem.evaluation import Evaluation
from simcouple.problem.problem import Problem
from simcouple.problem.values import Design
from simcouple.search.space import Floats
from simcouple.uq.risk.draws import Draws, over_bulk, over_tail
from simcouple.uq.risk.margins import as_margin
from simcouple.uq.risk.propagation import estimate
from simcouple.uq.risk.response import Paths, Response, Responses
from simcouple.uq.risk.training import TrainingSet
from simcouple.uq.robust.contours import along_contour
from simcouple.uq.robust.terms import Goal, Term, goals_of
from simcouple.uq.sampling import BLOCKS, Mixture, Sample, Statistic, moment_matched

Terms = Mapping[Term, Floats]
"""The values of terms, each in its own shape, with a last axis for the cases."""

PRECISE = 2**14
"""The rows of a sample that decides whether a design is feasible."""

_PATHS = 100
_LEAST_ROWS = 24
_SCREEN_ROWS = 512
_AT_ONCE = 2**21
_NOMINAL = Sample(np.empty((1, 0)), np.ones(1))


@dataclass(frozen=True, eq=False)
class Assessment:
    """The terms at one design. Each has a case for each path, the models' median first."""

    design: Floats
    values: dict[Term, Floats]
    draws: dict[Term, Draws]


class RobustModel:
    """Fits the model of each formula when it is first needed."""

    def __init__(self, training: TrainingSet, earlier: "RobustModel | None" = None) -> None:
        self.training, self.designs = training, training.joint.designs
        self.responses: Responses = Responses(training, earlier.responses if earlier else None)
        self._margin = functools.cache(lambda text: as_margin(self.responses[text]))

    def response(self, term: Term) -> Response:
        """Return the model of a term's formula."""
        return self._margin(term.formula) if term.is_margin else self.responses[term.formula]

    def assess(
        self, goals: Iterable[Goal], design: Floats, paths: int, rows: int, rng: np.random.Generator
    ) -> Assessment:
        """Estimate the goals' terms at one design. The paths include the error of sampling."""
        values, draws = {}, {}
        for term in _terms(goals):
            response = self.response(term)
            if term.kind == "nominal":
                point = self._points(term, design[np.newaxis], _NOMINAL)
                found = response.paths(point, paths, rng)(point)[..., 0]
            else:
                own = draws[term] = (
                    over_tail(response, design, paths, rows, rng, term.level)
                    if term.is_tail
                    else over_bulk(response, design, paths, rows // 4, rng)
                )
                found = term(own.sample, own.values)
                found[1:] += rng.standard_normal((paths, 1)) * own.sample.error(term, own.values[0])
            found = found.clip(0, 1) if term.kind == "probability" else found
            values[term] = found.T.reshape(*response.shape, paths + 1)
        return Assessment(design, values, draws)

    def screen(self, goals: Iterable[Goal], designs: Floats) -> Terms:
        """Estimate terms roughly at many designs: on a whole sample, and then on each block."""
        values = {}
        for term in _terms(goals):
            response, sample = self.response(term), _NOMINAL
            if term.is_tail:
                sample = Mixture.broad(response.dimension).sample(_SCREEN_ROWS, blocks=BLOCKS)
            elif term.kind != "nominal":
                sample = moment_matched(_SCREEN_ROWS // 2, response.dimension, BLOCKS)

            def cases(sample: Sample, found: Floats, term: Term = term) -> Floats:
                whole = term(sample, found)
                blocks = [whole] * BLOCKS if sample is _NOMINAL else sample.in_blocks(term, found)
                return np.stack([whole, *blocks], axis=1).reshape(len(whole), -1)

            median = response.paths(np.empty((0, 0)), 0, np.random.default_rng(0))
            parts = self._over(term, designs, sample, median, cases)
            grouped = [part.reshape(len(part), BLOCKS + 1, -1) for part in parts]
            values[term] = np.concatenate(grouped, axis=-1).reshape(*response.shape, -1)
        return values

    def proxy(
        self, near: Assessment, anchors: Floats | None, rng: np.random.Generator
    ) -> Callable[[Floats], Terms]:
        """Return what gives terms quickly and smoothly, from small samples that suit one design.

        With designs as anchors it follows one sample path, as in Thompson sampling.
        """
        parts = {}
        for term in near.values:
            response, sample = self.response(term), _NOMINAL
            statistic: Statistic = term
            if term.is_tail:
                sample, statistic = along_contour(term, near.draws[term])
            elif term.kind != "nominal":
                sample = moment_matched(
                    max(_LEAST_ROWS, 2 * response.dimension + 2), response.dimension
                )
            designs = near.design[np.newaxis] if anchors is None else anchors
            sites = self._points(term, designs, sample)
            parts[term] = sample, response.paths(sites, int(anchors is not None), rng), statistic

        def predict(designs: Floats) -> Terms:
            found = {
                term: np.hstack(self._over(term, designs, *each)) for term, each in parts.items()
            }
            return {term: x.reshape(*self.response(term).shape, -1) for term, x in found.items()}

        return predict

    def _over(
        self,
        term: Term,
        designs: Floats,
        sample: Sample,
        paths: Paths,
        statistic: Statistic,
    ) -> list[Floats]:
        """Return a statistic on the last path, for each batch of designs."""
        rows, found = len(sample.weights), []
        step = max(_AT_ONCE // rows // max(math.prod(self.response(term).shape), 64), 1)
        for at in range(0, len(designs), step):
            values = paths(self._points(term, designs[at : at + step], sample))[-1]
            found.append(statistic(sample, values.reshape(len(values), -1, rows)))
        return found

    def _points(self, term: Term, designs: Floats, sample: Sample) -> Floats:
        if sample is _NOMINAL:
            return np.pad(self.training.joint.nominal(designs), [(0, 0), (0, 1)])
        return self.response(term).points(designs, sample.normals)

    def on_paths(self, goals: Sequence[Goal], design: Floats) -> list[Floats]:
        """Return each goal at a design: a row for each element, and a column for each path."""
        terms = self.assess(goals, design, _PATHS, PRECISE // 2, np.random.default_rng(0)).values
        return [goal(terms) + np.zeros(_PATHS + 1) for goal in goals]

    def estimates(self, design: Floats) -> dict[str, Any]:
        """Return each goal at a design with its interval, and of a constraint its worst element."""
        problem = self.training.problem
        found = (rows.max(axis=0) for rows in self.on_paths(goals_of(problem), design))
        return {
            "objectives": {o.name: estimate(o.sign * next(found)) for o in problem.objectives},
            "constraints": {c.name: estimate(next(found)) for c in problem.constraints},
        }


def estimates(problem: Problem, runs: Sequence[Evaluation], design: Design) -> dict[str, Any]:
    """Return the `objectives` and `constraints` of a design, or raise `StudyError`."""
    training = TrainingSet.anywhere(problem, runs, design)
    training.require_enough('Use "simcouple run" first.')
    with np.errstate(all="ignore"), threadpool_limits(1):
        model = RobustModel(training)
        return model.estimates(model.designs.encode(design))


def _terms(goals: Iterable[Goal]) -> list[Term]:
    return list(dict.fromkeys(term for goal in goals for term in goal.terms))
