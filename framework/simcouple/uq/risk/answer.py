"""What `uncertainty` says of the scatter about a design, shaped like its JSON."""

import logging
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from simcouple.problem.evaluation import Evaluation
from simcouple.problem.expressions import Expression
from simcouple.problem.problem import Problem
from simcouple.problem.statistics import Statistic
from simcouple.problem.values import Design
from simcouple.search.space import Floats
from simcouple.uq.results import Formulas, element_names, events_of, formulas_or_outputs, results_of
from simcouple.uq.rewriting import allowed_risk, inlined
from simcouple.uq.risk import cautions
from simcouple.uq.risk.design import MOST_PROBED
from simcouple.uq.risk.draws import over_bulk, over_tail
from simcouple.uq.risk.margins import NEVER, as_margin
from simcouple.uq.risk.propagation import Estimate, Risk, estimate, spreads
from simcouple.uq.risk.response import Response, Responses
from simcouple.uq.risk.training import MOST_RUNS, TrainingSet, unseen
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
        for name, formula in events_of(problem, of).items():
            answer.add_event(name, formula)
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
        self._unseen, self._loosest = unseen(training.problem, training.runs, design)

    def add_result(self, name: str, formula: Expression) -> None:
        response = self._responses[formula.text]
        draws = over_bulk(response, self.point, _PATHS, _ROWS // 2, np.random.default_rng(0))
        self._warnings += cautions.of_gaps(name, draws.values[0])
        self._warnings += cautions.of_model(name, response)
        self._error = max(self._error, response.error)
        names = element_names(name, np.empty(response.shape))
        self.found["results"] |= zip(names, spreads(draws), strict=True)

    def add_event(self, name: str, margin: Expression) -> None:
        response, training = self._responses[margin.text], self._training
        risk = self._risk(as_margin(response))
        probability = risk.estimate
        if response.failed.any():
            lenient = self._risk(as_margin(response, counts_failures=False))
            probability["low"] = min(lenient.estimate["low"], probability["low"])
        else:
            self._warnings += cautions.of_width(name, probability)
        if training.problem.needs(margin) and training.dimension <= MOST_PROBED:
            probability["high"] = min(probability["high"] + self._unseen, 1.0)
        self.found["probabilities"][name], self.found["drivers"][name] = probability, risk.drivers()

    def finished(self) -> dict[str, Any]:
        training, warnings, chances = self._training, self._warnings, self.found["probabilities"]
        if failed := len(training.runs) - training.succeeded:
            self.found["failure"] = self._risk(as_margin(self._responses[NEVER])).estimate
            warnings.append(cautions.of_failures(failed, len(training.runs)))
        warnings += cautions.of_training(training, self.point)
        warnings += cautions.of_reach(chances, self._unseen, self._loosest, training.dimension)
        warnings += cautions.beyond_samples(training.problem, chances)
        model = {"runs": training.succeeded, "error": self._error}
        model |= {"left_out": training.left_out} if training.left_out else {}
        return {**self.found, "model": model, "warnings": warnings}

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
        kinds = {each.kind for each in problem.statistics_of(formula)}
        tree = inlined(problem, formula.text)
        limits = (c for c in problem.constraints if formula.text == f"max({c.expression.text})")
        is_chance = any(allowed_risk(problem, each) is not None for each in limits)
        if kinds and not is_chance and not (kinds == {"probability"} and Statistic.of(tree)):
            (rows,) = models.on_paths([Goal(problem, formula.text)], design)
            names = element_names(name, np.empty(len(rows) if rows[1:].size else ()))
            yield from zip(names, map(estimate, rows), strict=True)
