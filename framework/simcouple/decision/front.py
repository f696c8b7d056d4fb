"""A study's runs as a decision sees them. Here the user's signs become costs, and back."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from simcouple.decision.clustering import clusters
from simcouple.decision.paint import Interpolation
from simcouple.decision.solution import Levels, Solution, weights_of
from simcouple.decision.steps import Step
from simcouple.errors import StudyError
from simcouple.formats import listed
from simcouple.problem.evaluation import Evaluation
from simcouple.problem.problem import admits
from simcouple.problem.standing import margin
from simcouple.running.result import Result
from simcouple.search.scalarization import Extent
from simcouple.search.space import Floats


@dataclass(frozen=True, eq=False)
class Front:
    """The front at one moment, with the runs behind it."""

    result: Result

    @cached_property
    def senses(self) -> dict[str, str]:
        """Each objective, as "minimize" or "maximize"."""
        objectives = self.result.problem.objectives
        return {o.name: "maximize" if o.maximize else "minimize" for o in objectives}

    @cached_property
    def evaluations(self) -> dict[int | None, Evaluation]:
        """All runs, by id. With noise, those of the front are as a model has judged them."""
        return {run.id: run for run in (*self.result.evaluations, *self.result.front)}

    @cached_property
    def ids(self) -> list[int]:
        """The run of each row."""
        return [evaluation.id or 0 for evaluation in self.result.front]

    @cached_property
    def rows(self) -> Floats:
        """The costs of the front's runs, of which there must be one."""
        if not self.result.front:
            raise StudyError(
                'No stored run is feasible, so there is nothing to choose from. "simcouple run" '
                "finds a front first."
            )
        return np.array([self.result.problem.costs(e) for e in self.result.front])

    @cached_property
    def extent(self) -> Extent:
        """The best and the worst cost of each objective on the front."""
        return Extent(self.rows.min(axis=0), self.rows.max(axis=0))

    @cached_property
    def interpolation(self) -> Interpolation:
        """The PAINT interpolation of the rows."""
        return Interpolation.of(self.rows)

    def costs(self, levels: Levels) -> Floats:
        """Return levels in the objectives' order, signed so that less is better."""
        return np.array([o.sign * levels[o.name] for o in self.result.problem.objectives])

    def levels(self, costs: Floats) -> Levels:
        """Return costs by name, in the user's signs."""
        pairs = zip(self.result.problem.objectives, costs.tolist(), strict=True)
        return {objective.name: objective.sign * cost for objective, cost in pairs}

    def clusters(self, count: int) -> list[tuple[Solution, list[Evaluation]]]:
        """Return up to `count` runs that stand for the front, each with its cluster."""
        found = clusters((self.rows - self.extent.ideal) / self.extent.span, count)
        return [
            (self.mixed({self.ids[leader]: 1.0}), [self.result.front[row] for row in rows])
            for leader, rows in found.items()
        ]

    def mixed(self, weights: Mapping[int, float]) -> Solution:
        """Return the solution that is made of these runs, or say why there can be none."""
        for run in weights:
            if obstacle := self.obstacle(run):
                raise StudyError(f"Run {run!r:.40} {obstacle}, so it cannot be a solution.")
        runs = [(self.evaluations[run], weight) for run, weight in weights.items()]
        if len(runs) == 1:
            only = runs[0][0]
            return Solution(objectives=dict(only.objectives), run=only.id, evaluation=only)
        blend = {name: sum(w * run.objectives[name] for run, w in runs) for name in self.senses}
        return Solution(objectives=blend, corners=dict(weights))

    def today(self, solution: Solution) -> Solution:
        """Return a stored solution as the study now judges it, or else with its old values."""
        solution, weights = self._with_evaluation(solution), weights_of(solution)
        if any(map(self.obstacle, weights)):
            return replace(solution, outdated=True)
        return replace(solution, objectives=self.mixed(weights).objectives)

    def reviewed(self, step: Step) -> Step:
        """Return a stored step with its old values, marked if they no longer hold."""
        known = [*step.solutions, *filter(None, [step.base])]
        return replace(
            step,
            base=step.base and self._with_evaluation(step.base),
            solutions=tuple(map(self._with_evaluation, step.solutions)),
            outdated=step.senses != self.senses or not all(map(self._stands, known)),
        )

    def obstacle(self, run: int) -> str | None:
        """Say what keeps a run from being a solution, if anything does."""
        if (evaluation := self.evaluations.get(run)) is None:
            return "is not in the study's history"
        if not evaluation.nominal:
            return "is a draw of the scatter"
        if evaluation.failure:
            return "failed"
        if not evaluation.feasible:
            constraints = self.result.problem.constraints
            broken = [c.name for c in constraints if (margin(evaluation, c) or 0) < 0]
            return f"breaks a constraint, {listed(broken)}" if broken else "has not been judged"
        return None if admits(self.result.problem, evaluation) else "is outside the bounds"

    def _with_evaluation(self, solution: Solution) -> Solution:
        return replace(solution, evaluation=self.evaluations.get(solution.run))

    def _stands(self, solution: Solution) -> bool:
        now, then = self.today(solution), solution.objectives
        return not now.outdated and all(math.isclose(now.objectives[n], then[n]) for n in then)
