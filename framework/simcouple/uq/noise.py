"""The noise in a formula's value, by the replications of some runs.

All designs are run on the same seeds. What a seed does alike to all of them, no model averages out.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from simcouple.problem.evaluation import Evaluation
from simcouple.problem.expressions import Expression
from simcouple.problem.goals import Constraint
from simcouple.problem.problem import Problem
from simcouple.search.columns import regionalized
from simcouple.search.estimates import student
from simcouple.search.noise import allowances, has_replications, replicated
from simcouple.search.space import Floats


@dataclass(frozen=True)
class Noise:
    """The noise in the mean of a run's replications, for each of a formula's elements."""

    own: Floats
    """The variance that each run has by itself."""
    varying: Floats
    """The variance of what runs share with their neighbours, but not with all."""
    margins: Floats
    """For each run, half the 95% interval of the noise that it shares with others."""

    @classmethod
    def of(
        cls, problem: Problem, formula: Expression, runs: Sequence[Evaluation], squares: Floats
    ) -> "Noise":
        """Measure the noise in held-out runs, given the squared errors of their predictions."""
        widths = [len(regionalized(squares[0]))]
        problem = replace(problem, objectives=(), constraints=(Constraint("", "", formula),))
        runs = [problem.assess(run) for run in runs if has_replications(run)]
        tables = [replicated(problem, run, widths) for run in runs]
        if (seeds := min(map(len, tables), default=0)) < 2:
            return cls(np.zeros(1), np.zeros(1), np.zeros((1, 1)))
        count = min(len(run.replications) for run in runs)
        effects = np.array([table[:seeds] - table[0] for table in tables])
        each = effects.var(axis=1, ddof=1) / count
        lacking = np.array([allowances(problem, run, widths) for run in runs])
        if widths[0] < squares.shape[1]:  # A long vector counts by its noisiest part.
            worst = [each.mean(axis=0).argmax()]
            effects, each, lacking = effects[..., worst], each[:, worst], lacking[:, worst]
        total, together = each.mean(axis=0), effects.mean(axis=0).var(axis=0, ddof=1) / count
        common = (together - total / len(runs)).clip(min=0)
        shared = np.maximum(common, total - squares.mean(axis=0))  # What models follow is shared.
        shares = np.divide(shared, total, out=np.ones_like(total), where=total > 0)
        margins = np.sqrt(shares) * student(seeds - 1) * np.sqrt(each) + lacking
        if len(margins) < len(squares):
            margins = margins.max(axis=0, keepdims=True)
        return cls(total - shared, shared - common, margins)
