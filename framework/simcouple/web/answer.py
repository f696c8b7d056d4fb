"""The design that a page leads with, and how it stands to its bounds and constraints."""

import operator
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from simcouple.decision.snapshot import Snapshot
from simcouple.decision.solution import Solution
from simcouple.problem import standing
from simcouple.problem.domains import Domain, Range
from simcouple.problem.evaluation import Evaluation
from simcouple.problem.goals import Constraint
from simcouple.problem.problem import has_all_goals
from simcouple.problem.standing import Standing, margin
from simcouple.running.result import Result, has_begun, nominal_runs, notes_on_unused


@dataclass(frozen=True)
class Answer:
    """A heading, with a run, an interpolated point, or advice on how to get either."""

    title: str
    remark: str = ""
    evaluation: Evaluation | None = None
    interpolated: Solution | None = None
    is_chosen: bool = False

    @property
    def objectives(self) -> dict[str, float]:
        """The values of the run or the point."""
        found = self.evaluation or self.interpolated
        return found.objectives if found else {}

    @property
    def estimates(self) -> dict[str, dict[str, float]]:
        """Those of the run's objectives that are noisy or hold statistics, if a model chose it."""
        found = (self.evaluation and self.evaluation.estimates) or {"objectives": {}}
        return {name: e for name, e in found["objectives"].items() if e["low"] < e["high"]}


@dataclass(frozen=True)
class Setting:
    """One element of a design."""

    label: str
    unit: str
    value: Any
    domain: Domain

    @property
    def bounds(self) -> tuple[float, float] | None:
        """The ends of its range, if it has one."""
        if isinstance(self.domain, Range) and self.domain.count > 1:
            return self.domain.lower, self.domain.upper
        return None


def answer_of(decision: Snapshot) -> Answer:
    """Return the decision maker's choice; else the best design; else what comes nearest."""
    result = decision.front.result
    if decision.chosen:
        return _chosen(result, decision.chosen)
    if not result.evaluations and notes_on_unused(result):
        advice = "Nothing is lost: the stored runs count again if the edit is undone."
        return Answer("No stored run belongs to the study as it is now", advice)
    if not result.evaluations and has_begun(result):
        return Answer("No run has finished yet", '"simcouple status" shows what is under way.')
    if not result.evaluations:
        return Answer("Nothing has been simulated", 'Start the study with "simcouple run".')
    if result.failed == len(result.evaluations):
        advice = 'The causes are below. "simcouple check" tries one design and shows each step.'
        return Answer("No simulation succeeded", advice)
    if not result.problem.variables:
        return Answer("The study has no variables", "It asks what the scatter of its inputs does.")
    if not result.problem.objectives:
        return Answer("The study has no objective", "Its outputs are in the charts and the table.")
    return _best(result, result.best) if result.best else _nearest(result)


def start_of(result: Result) -> Evaluation | None:
    """Return the run of the study's start, which the answer is to be compared with."""
    problem = result.problem
    runs = (run for run in nominal_runs(result) if run.variables == problem.start)
    return next((run for run in runs if run.objectives and has_all_goals(problem, run)), None)


def settings(result: Result, evaluation: Evaluation) -> Iterator[Setting]:
    """Yield each element of a run's design."""
    for v in result.problem.variables:
        elements = v.unpack(evaluation.variables[v.name])
        for label, value, domain in zip(v.labels, elements, v.domains, strict=True):
            yield Setting(label, v.unit, value, domain)


def standings(result: Result, evaluation: Evaluation) -> list[Standing]:
    """Return how each constraint stands at a run."""
    return standing.standings(result.problem, evaluation, result.evaluations)


def breaking(result: Result, constraint: Constraint) -> float:
    """Return the share of the successful runs that break a constraint.

    Draws do not count, for they are chosen and their share would pass for a probability.
    """
    runs = [run for run in nominal_runs(result) if run.status == "ok"]
    return sum((margin(run, constraint) or 0) < 0 for run in runs) / len(runs)


def _chosen(result: Result, chosen: Solution) -> Answer:
    if run := chosen.evaluation:
        title = f"The chosen design is run {run.id}"
        return Answer(title, _place_on_front(result, run), run, is_chosen=True)
    remark = "It was not simulated and has no design. Projecting it finds a real one near it."
    return Answer("The chosen point is interpolated", remark, interpolated=chosen, is_chosen=True)


def _best(result: Result, best: Evaluation) -> Answer:
    if len(result.front) == 1:
        return Answer(f"The best design is run {best.id}", evaluation=best)
    remark = (
        f"Of the {len(result.front):,} designs on the front, it does best when every objective "
        "aims at the middle of its range."
    )
    return Answer(f"The neutral compromise is run {best.id}", remark, best)


def _nearest(result: Result) -> Answer:
    title = "No design is feasible"
    if nearest := result.nearest:
        return Answer(title, f"Run {nearest.id} comes nearest, and is shown here.", nearest)
    if result.problem.is_robust:
        advice = 'The runs are too few to give one its statistics. "simcouple run" needs more.'
        return Answer("No design has been judged", advice)
    if not any(run.status == "ok" for run in nominal_runs(result)):
        advice = 'The runs are draws of the scatter. "simcouple run" looks for the best design.'
        return Answer("No design has been simulated", advice)
    return Answer(title, "Every run that succeeded is outside the bounds.")


def _place_on_front(result: Result, run: Evaluation) -> str:
    if len(result.problem.objectives) == 1:
        best = result.best
        return f"The best design is run {best.id}." if best and best.id != run.id else ""
    costs = result.problem.costs(run)
    for other in result.front:
        theirs = result.problem.costs(other)
        if theirs != costs and all(map(operator.le, theirs, costs)):
            return f"Run {other.id} is at least as good in every objective, and better in one."
    return "No other run is better in one objective without being worse in another."
