"""What `uncertainty` says of the scatter about a design, shaped like its JSON."""

import logging
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from simcouple.problem.evaluation import Evaluation
from simcouple.problem.expressions import Expression, ExpressionError
from simcouple.problem.problem import Problem, statistics_of
from simcouple.problem.statistics import Statistic
from simcouple.problem.values import Design
from simcouple.search.space import Floats
from simcouple.uq.results import (
    Formulas,
    between_limits,
    element_names,
    events_of,
    formulas_or_outputs,
    margins_of_a_part,
    results_of,
)
from simcouple.uq.rewriting import allowed_risk, inlined
from simcouple.uq.risk import cautions
from simcouple.uq.risk.design import MOST_PROBED
from simcouple.uq.risk.draws import Draws, over_bulk, over_tail
from simcouple.uq.risk.margins import NEVER, as_margin
from simcouple.uq.risk.propagation import Estimate, Risk, estimate, spreads
from simcouple.uq.risk.response import Response, Responses
from simcouple.uq.risk.training import MOST_RUNS, TrainingSet, unexplored
from simcouple.uq.robust.model import RobustModel
from simcouple.uq.robust.terms import Goal

logger = logging.getLogger("simcouple")

_MANY = 20
_PATHS, _ROWS = 150, 2**14


def uncertainty(
    problem: Problem, runs: Sequence[Evaluation], design: Design, of: Formulas
) -> dict[str, Any]:
    """Propagate the scatter through models of the runs, or raise `StudyError`.

    The same runs give the same answer, whichever other results are asked about.
    """
    training = TrainingSet.about(problem, runs, design)
    advised = min(20 + 10 * training.dimension, MOST_RUNS)
    training.require_enough(f'Spend some, as in "simcouple uncertainty --budget {advised}".')
    of, models = formulas_or_outputs(problem, of, runs), RobustModel(training)
    answer = _Answer(models.responses, design)
    if len(results := results_of(problem, of)) > _MANY:
        logger.info("Each of the %d results gets its own model, which takes time.", len(results))
    with np.errstate(all="ignore"), threadpool_limits(1):
        for name, formula in results.items():
            answer.add_result(name, formula)
        for name, formula in between_limits(problem, of, training.runs).items():
            answer.add_limited(name, formula)
        for name, formula in events_of(problem, of).items():
            answer.add_event(name, formula)
        if len(margins := margins_of_a_part(problem, of)) > 1:
            answer.add_any_constraint(margins)
        if statistics := dict(_statistics(models, answer.point, of)):
            answer.found["statistics"] = statistics
        return answer.finished()


class _Answer:
    """Gathers the estimates about one design, and their warnings."""

    def __init__(self, responses: Responses, design: Design) -> None:
        self._responses, self._training = responses, (training := responses.training)
        self.point = training.joint.designs.encode(design)
        self.found: dict[str, Any] = {"design": design}
        self.found |= {"results": {}, "probabilities": {}, "drivers": {}}
        self._warnings: list[str] = []
        self._error = 0.0
        self._deviations: dict[str, float] = {}
        """The deviation of each result, by its formula."""
        self._sizes: dict[str, int] = {}
        """How many elements each event has. Its probability is that of the likeliest."""
        self._unexplored, self._least_explored = unexplored(training.problem, training.runs, design)

    def add_result(self, name: str, formula: Expression) -> None:
        response = self._responses[formula.text]
        draws = self._bulk(response)
        self._warnings += cautions.of_gaps(name, draws.values[0])
        self._warnings += cautions.of_model(name, response)
        self._error = max(self._error, response.error)
        names = element_names(name, np.empty(response.shape))
        self.found["results"] |= zip(names, spreads(draws), strict=True)
        self._deviations[formula.text] = self.found["results"][names[0]]["std"]["value"]

    def add_limited(self, name: str, formula: Expression) -> None:
        """Add to a two-sided constraint's result the number that it limits."""
        (spread,) = spreads(self._bulk(self._responses[formula.text]))
        self.found["results"][name]["limited"] = spread

    def add_event(self, name: str, margin: Expression) -> None:
        response = self._responses[margin.text]
        probability, drivers = self._event(response)
        if not response.failed.any():
            self._warnings += cautions.of_width(name, probability)
        self.found["probabilities"][name] = self._with_unexplored(probability, margin)
        self.found["drivers"][name], self._sizes[name] = drivers, math.prod(response.shape)

    def add_any_constraint(self, margins: Mapping[str, Expression]) -> None:
        """Add the event that the largest of these margins is above 0, each in its deviations.

        Its probability is kept between the largest of theirs and their sum (Fréchet's bounds).
        That covers the margins that do not scatter, and a model that fits worse than theirs.
        """
        deviations = {margin.text: self._deviations[margin.text] for margin in margins.values()}
        scaled = [f"{text} / {size!r}" for text, size in deviations.items() if size > 0]
        try:
            response = self._responses[f"max({', '.join([NEVER, *scaled])})"]
        except ExpressionError as error:
            self._warnings.append(f"The yield is left out, as it joins all constraints: {error}.")
            return
        joined, drivers = self._event(response)
        joined = self._with_unexplored(joined, response.formula)
        if response.noise:  # It is taken to be normal, which that of a maximum is not.
            joined["high"] = 1.0
        sizes, probability = [self._sizes[name] for name in margins], {}
        for end, value in joined.items():
            each = [self.found["probabilities"][name][end] for name in margins]
            probability[end] = float(np.clip(value, max(each), np.dot(each, sizes)))
        self.found["any_constraint"] = {"probability": probability, "drivers": drivers}

    def finished(self) -> dict[str, Any]:
        training, warnings, chances = self._training, self._warnings, self.found["probabilities"]
        if failed := len(training.runs) - training.succeeded:
            self.found["failure"] = self._risk(as_margin(self._responses[NEVER])).estimate
            warnings.append(cautions.of_failures(failed, len(training.runs)))
        warnings += cautions.of_training(training, self.point)
        warnings += cautions.of_reach(
            chances, self._unexplored, self._least_explored, training.dimension
        )
        warnings += cautions.beyond_samples(training.problem, self.found)
        model = {"runs": training.succeeded, "error": self._error}
        model |= {"left_out": training.left_out} if training.left_out else {}
        return {**self.found, "model": model, "warnings": warnings}

    def _event(self, margin: Response) -> tuple[Estimate, dict[str, Any]]:
        """Return the probability of a margin above 0, and its drivers."""
        risk = self._risk(as_margin(margin))
        probability = risk.estimate
        if margin.failed.any():
            lenient = self._risk(as_margin(margin, counts_failures=False))
            probability["low"] = min(lenient.estimate["low"], probability["low"])
        return probability, risk.drivers()

    def _with_unexplored(self, probability: Estimate, margin: Expression) -> Estimate:
        """Raise the high end by the probability of what lies beyond all runs."""
        if self._training.problem.needs(margin) and self._training.dimension <= MOST_PROBED:
            return probability | {"high": min(probability["high"] + self._unexplored, 1.0)}
        return probability

    def _bulk(self, response: Response) -> Draws:
        return over_bulk(response, self.point, _PATHS, _ROWS // 2, np.random.default_rng(0))

    def _risk(self, margin: Response) -> Risk:
        draws = over_tail(margin, self.point, _PATHS, _ROWS, rng := np.random.default_rng(0))
        is_short = len(draws.points) < _ROWS // 2
        return Risk(
            margin, draws, over_tail(margin, self.point, 0, _ROWS, rng) if is_short else None
        )


def _statistics(
    models: RobustModel, design: Floats, of: Formulas
) -> Iterator[tuple[str, Estimate]]:
    """Yield each goal and formula that holds statistics, unless its probability says it all."""
    problem = models.training.problem
    for name, formula in results_of(problem, of, whole=True).items():
        kinds = {each.kind for each in statistics_of(problem, formula)}
        tree = inlined(problem, formula.text)
        limits = (c for c in problem.constraints if formula.text == f"max({c.expression.text})")
        is_chance = any(allowed_risk(problem, each) is not None for each in limits)
        if kinds and not is_chance and not (kinds == {"probability"} and Statistic.of(tree)):
            (rows,) = models.on_paths([Goal(problem, formula.text)], design)
            names = element_names(name, np.empty(len(rows) if rows[1:].size else ()))
            yield from zip(names, map(estimate, rows), strict=True)
