"""What the scatter does to one design, as `uncertainty` answers from the stored runs."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

import numpy as np

from simcouple.errors import StudyError, describe
from simcouple.problem.evaluation import Evaluation
from simcouple.problem.expressions import ExpressionError
from simcouple.problem.goals import Constraint
from simcouple.problem.problem import Problem, statistics_of
from simcouple.problem.values import Design
from simcouple.running.result import Result, default_design
from simcouple.search.space import Space
from simcouple.uq.results import Formulas, single_outputs, value_in
from simcouple.uq.rewriting import without_statistics
from simcouple.uq.risk.answer import uncertainty
from simcouple.uq.risk.direct import direct
from simcouple.uq.risk.propagation import Estimate
from simcouple.uq.risk.training import MOST_RUNS, Neighbourhood, TrainingSet
from simcouple.uq.sampling import RAREST
from simcouple.web.scatter.histograms import histograms
from simcouple.web.scatter.risks import RiskRow, risk_rows

_MOST_CONSTRAINTS = 8  # Each takes a model of its own, and so does each output.
_MOST_OUTPUTS = 6
_RANKING_RUNS = 40
_LEAST_DIRECT = 30  # Fewer direct draws are no check of the models.
_WIDE = 3.0  # The ratio of the ends of an interval that leaves a probability open.
_LATEST_DRAWS = 20

Found = Mapping[str, Any]


@dataclass(frozen=True)
class Subject:
    """The design whose scatter is shown, and its run if it has one."""

    design: Design
    run: int | None

    @classmethod
    def of(cls, result: Result, run: Evaluation | None) -> "Subject | None":
        """Take a run's design, or else the default of `uncertainty`. None if nothing scatters."""
        if not result.problem.scatter:
            return None
        if run is None:
            return cls(*default_design(result))
        return cls({v.name: run.variables[v.name] for v in result.problem.variables}, run.id)


@dataclass(frozen=True, eq=False)
class Propagation:
    """The answers of `uncertainty` with and without `--direct`, or why there is neither."""

    problem: Problem
    """With only the constraints that were asked about."""
    of: Formulas = field(default_factory=dict)
    modelled: Found | None = None
    direct: Found | None = None
    reason: str = ""
    runs: int = 0
    """How many evaluations the study had."""
    drawn_near: int | None = None
    """The run that the latest draws lie near, if few lie about the subject."""

    @classmethod
    def about(cls, result: Result, subject: Subject) -> "Propagation":
        """Compute them, which is slow. No failure of it costs the rest of the page."""
        try:
            return cls._computed(result, subject)
        except Exception as error:
            return cls(result.problem, reason=f"Their computation failed: {describe(error)}")

    @classmethod
    def _computed(cls, result: Result, subject: Subject) -> "Propagation":
        runs, design = result.evaluations, subject.design
        problem, of = _tightest(result, design), _outputs(result)
        sampled, modelled, reason = None, None, ""
        with suppress(StudyError):  # There are no direct draws.
            sampled = direct(problem, runs, design, of)
        try:
            if not (sampled and _outnumbers_models(sampled)):
                modelled = uncertainty(problem, runs, design, of)
            elif rare := _unresolved(problem, sampled):
                modelled = uncertainty(rare, runs, design, {})
        except StudyError as error:
            reason = str(error)
        if modelled and sampled and sampled["model"]["runs"] < _LEAST_DIRECT:
            sampled = None
        return cls(problem, of, modelled, sampled, reason, len(runs), _drawn_near(result, subject))

    @property
    def leading(self) -> Found | None:
        """The answer that rests on more runs, from which the histograms are drawn."""
        if self.direct and _outnumbers_models(self.direct):
            return self.direct
        return self.modelled or self.direct

    @property
    def answers(self) -> list[Found]:
        """Those that there are."""
        return list(filter(None, [self.modelled, self.direct]))

    @property
    def warnings(self) -> list[str]:
        """Those of both answers, each once."""
        return list(dict.fromkeys(text for found in self.answers for text in found["warnings"]))

    def risks(self) -> Sequence[RiskRow]:
        """Return each probability by each answer."""
        return risk_rows(self.problem, self.answers)

    def likeliest(self) -> tuple[str, Estimate] | None:
        """Return the constraint that most parts break, of those that are judged at nominal."""
        problem = self.problem
        names = {c.name for c in problem.constraints if not statistics_of(problem, c.expression)}
        risks = [(row.name, row.estimates[0][0]) for row in self.risks() if row.name in names]
        possible = (risk for risk in risks if risk[1]["value"] > RAREST)
        return max(possible, key=lambda risk: risk[1]["value"], default=None)

    def to_json(self) -> list[dict[str, Any]]:
        """Return what the histograms are drawn from."""
        return list(histograms(self.problem, self.of, self.leading)) if self.leading else []


def _outnumbers_models(sampled: Found) -> bool:
    return bool(sampled["model"]["runs"] > MOST_RUNS)


def _unresolved(problem: Problem, sampled: Found) -> Problem | None:
    """Keep only the constraints that too few direct draws break, for models are slow to fit."""
    rare = {name for name, p in sampled["probabilities"].items() if p["high"] > _WIDE * p["low"]}
    constraints = tuple(each for each in problem.constraints if each.name in rare)
    return replace(problem, objectives=(), constraints=constraints) if constraints else None


def _outputs(result: Result) -> Formulas:
    """Return the first single outputs of a study that has no objective to show."""
    try:
        found = {} if result.problem.objectives else single_outputs(result.evaluations)
    except StudyError:
        return {}
    return dict(islice(found.items(), _MOST_OUTPUTS))


def _tightest(result: Result, design: Design) -> Problem:
    """Keep the constraints whose mean lies the fewest deviations from being broken."""
    problem = result.problem
    if len(problem.constraints) <= _MOST_CONSTRAINTS:
        return problem
    near = TrainingSet.about(problem, result.evaluations, design).runs
    runs = [run for run in near if run.status == "ok"][-_RANKING_RUNS:]

    def reliability_index(constraint: Constraint) -> float:
        excesses = list(_excesses(problem, constraint, runs)) or [0.0]
        return float(-np.mean(excesses) / (np.std(excesses) + 1e-100))

    kept = sorted(problem.constraints, key=reliability_index)[:_MOST_CONSTRAINTS]
    return replace(problem, constraints=tuple(c for c in problem.constraints if c in kept))


def _excesses(problem: Problem, constraint: Constraint, runs: list[Evaluation]) -> Iterator[float]:
    formula = without_statistics(problem, constraint.expression)
    for run in runs:
        try:
            yield float(np.max(value_in(problem, run, formula), initial=-1e100))
        except ExpressionError:
            continue


def _drawn_near(result: Result, subject: Subject) -> int | None:
    """A robust search draws about many designs, so only other studies have such a run."""
    problem, draws = result.problem, [run for run in result.evaluations if not run.nominal]
    designs = [run for run in result.evaluations if run.nominal and run.status == "ok"]
    if problem.is_robust or not (draws and designs):
        return None
    local, space = Neighbourhood(problem, draws, subject.design), Space(problem.variables)
    if local.draws >= min(len(draws) / 2, local.axes.sum() + 2):
        return None
    centre = np.nanmedian([space.encode(run.variables) for run in draws[-_LATEST_DRAWS:]], axis=0)
    distances = [np.nansum((space.encode(run.variables) - centre) ** 2) for run in designs]
    nearest = designs[int(np.argmin(distances))]
    return None if nearest.id == subject.run else nearest.id
