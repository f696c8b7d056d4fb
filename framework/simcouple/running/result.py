"""What a study has found."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from simcouple.problem.dominance import front
from simcouple.problem.evaluation import Evaluation
from simcouple.problem.problem import Problem
from simcouple.problem.standing import with_formula_warnings
from simcouple.running.layouts import by_warning
from simcouple.search.scalarization import Extent, Scalarization


@dataclass(frozen=True, repr=False)
class Result:
    """The finished evaluations of a study's current history, judged by its problem."""

    problem: Problem
    evaluations: Sequence[Evaluation]
    folder: Path | None = None
    """The results folder, in which each evaluation's `folder` lies."""
    simulations: int = 0
    """How much of the budget is spent."""
    ending: str = ""
    """Why the run stopped, unless it was for the budget."""

    def __repr__(self) -> str:
        counts = f"{len(self.evaluations)} evaluations, {self.failed} failed"
        return f"Result({counts}, best={self.best and self.best.objectives})"

    @cached_property
    def failed(self) -> int:
        """How many evaluations failed."""
        return sum(evaluation.failure is not None for evaluation in self.evaluations)

    @cached_property
    def front(self) -> list[Evaluation]:
        """The feasible evaluations within the bounds that none dominates."""
        return front(self.problem, self.evaluations)

    @cached_property
    def best(self) -> Evaluation | None:
        """The best feasible evaluation; with several objectives, the neutral compromise."""
        if len(self.front) < 2:
            return self.front[0] if self.front else None
        costs = np.array([self.problem.costs(evaluation) for evaluation in self.front])
        return self.front[int(Scalarization.neutral(Extent.of(costs))(costs).argmin())]

    @cached_property
    def nearest(self) -> Evaluation | None:
        """The successful evaluation within the bounds that breaks the constraints least."""
        inside = (e for e in self.evaluations if e.status == "ok" and e.variables in self.problem)
        return min(inside, key=lambda evaluation: evaluation.violation, default=None)

    def to_json(self) -> dict[str, Any]:
        """Return it as `run` and `status` print it."""
        warned = by_warning(self.evaluations).items()
        warnings = [{"message": message, "runs": runs} for message, runs in warned]
        return {
            "evaluations": len(self.evaluations),
            "failed": self.failed,
            "best": self.best and with_formula_warnings(self.problem, self.best).to_json(),
            "front": [with_formula_warnings(self.problem, e).to_json() for e in self.front],
            **({"warnings": warnings} if warnings else {}),
        }
