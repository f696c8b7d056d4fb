"""The question `predict`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from simcouple.contracts import Signal
from simcouple.errors import StudyError
from simcouple.problem.domains import Domain, Listed, Range
from simcouple.problem.evaluation import Evaluation
from simcouple.problem.expressions import Expression
from simcouple.problem.problem import Problem, single_run_view, statistics_of
from simcouple.problem.values import Design
from simcouple.search.columns import HUGE
from simcouple.search.method import Method
from simcouple.search.space import Floats
from simcouple.study.by_hand import is_by_hand
from simcouple.study.named_run import named_run
from simcouple.study.plan import Plan
from simcouple.study.questions.question import Question
from simcouple.uq.prediction import Predictor
from simcouple.uq.results import Formulas, element_names, formulas_or_outputs


class Predictors:
    """Keeps a study's models for as long as its runs are the same."""

    def __init__(self) -> None:
        self._last: tuple[object, Predictor] | None = None

    def of(self, plan: Plan, runs: Sequence[Evaluation], scatters: bool) -> Predictor:
        """Return the predictor of these runs."""
        key = scatters, [(run.id, run.started, run.status, run.objectives) for run in runs]
        if not self._last or self._last[0] != key:
            self._last = key, Predictor(plan.problem, runs, scatters, is_by_hand(plan.pipeline))
        return self._last[1]


def unbounded(problem: Problem) -> Problem:
    """Return the problem with its ranges open, as a design outside them may be predicted too."""

    def opened(domain: Domain) -> Domain:
        if isinstance(domain, Listed) or domain.count == 1:
            return domain
        return Range(-HUGE, HUGE, domain.integer)

    variables = (replace(v, domains=tuple(map(opened, v.domains))) for v in problem.variables)
    return replace(problem, variables=tuple(variables))


def base_design(question: Question, source: str | int | None) -> Design:
    """Return the design of the run that is named, or else the start or the middle."""
    plan = question.plan
    return (
        plan.problem.middle
        if source is None
        else named_run(plan, plan.result(judged=source == "best"), source).variables
    )


def prediction_of(
    question: Question,
    designs: Sequence[Design],
    shape: tuple[int, ...] = (),
    predictors: Predictors | None = None,
) -> dict[str, Any]:
    """Predict one design, or an array of them with this shape, whose answer then holds arrays."""
    problem = question.plan.problem
    scatters = any(design.keys() & problem.constants.keys() for design in designs)
    runs = _runs(question, designs)
    goals, results = measured_goals(problem), _results(problem, question.of, runs)
    groups = [goals, *({name: formula} for name, formula in results.items())]
    found = (predictors or Predictors()).of(question.plan, runs, scatters)(designs, groups)

    def estimates(key: str, name: str) -> Iterator[tuple[str, dict[str, Any]]]:
        table = found.tables[key]
        columns = np.moveaxis(table.reshape(3, len(designs), -1), 2, 0)
        for element, column in zip(element_names(name, table[0, 0]), columns, strict=True):
            yield element, _estimate(element, column, shape)

    answer: dict[str, Any] = {"objectives": {}, "constraints": {}, "results": {}}
    for key in problem.goals:
        section, _, name = key.partition(".")
        ((_, answer[section][name]),) = estimates(key, name)
    for name in results:
        answer["results"].update(estimates(name, name))
    if shape:
        answer["extrapolating"] = found.extrapolating.reshape(shape)
    else:
        run, extrapolating = found.stored[0], found.extrapolating.item()
        answer |= {"design": designs[0], "run": run and run.id, "extrapolating": extrapolating}
    model = {"runs": found.runs, "error": max(found.errors.values(), default=0.0)}
    return answer | {"model": model, "warnings": found.warnings}


def _runs(question: Question, designs: Sequence[Design]) -> list[Evaluation]:
    """Return the stored runs, after the budget is spent on the designs themselves."""
    problem = question.plan.problem
    if question.budget and not all(design in problem for design in designs):
        raise StudyError("budget: a design outside the bounds can be predicted, but not simulated.")
    simulated = [each.name for each in problem.scatter.uncertain if each.simulated]
    are_draws = any(name in design for design in designs for name in simulated)
    names = [variable.name for variable in problem.variables] + simulated * are_draws
    cases = ({name: {**problem.constants, **design}[name] for name in names} for design in designs)
    method = Method("predict", _Listed, cases, draws=True)
    return question.runs(method, "scatter" if are_draws else "question")


def measured_goals(problem: Problem) -> Formulas:
    """Return the goals that one run gives, by their keys. A constraint's is its worst element."""
    return {
        key: Expression(f"max({goal.text})") if key.startswith("constraints.") else goal
        for key, goal in single_run_view(problem).goals.items()
    }


def _results(problem: Problem, of: Formulas, runs: Sequence[Evaluation]) -> Formulas:
    for text, formula in of.items():
        if problem.scatter and statistics_of(problem, formula):
            raise StudyError(f'--of: "{text:.200}" is a statistic. Ask "simcouple uncertainty".')
    return formulas_or_outputs(problem, of, runs)


def _estimate(name: str, column: Floats, shape: tuple[int, ...]) -> dict[str, Any]:
    if not shape and not np.isfinite(column).all():
        raise StudyError(f'"{name}" is not a finite number for the outputs that are predicted.')
    ends = (end.reshape(shape) if shape else end.item() for end in column)
    return dict(zip(("value", "low", "high"), ends, strict=True))


class _Listed:
    """An optimizer by its contract, which only asks for the designs in question."""

    def __init__(
        self, problem: Problem, options: Iterator[Design], budget: int | None, rng: object
    ) -> None:
        self._designs = options

    def tell(self, evaluation: Evaluation) -> None:
        """Results change nothing."""

    def ask(self, pending: Sequence[Design]) -> Design | Signal:
        """Return the next design."""
        return next(self._designs, Signal.DONE)
