"""Which evaluations are better than which."""

from collections.abc import Iterable, Sequence

import numpy as np

from simcouple.problem.evaluation import Evaluation
from simcouple.problem.problem import Problem, admits


def front(problem: Problem, evaluations: Iterable[Evaluation]) -> list[Evaluation]:
    """Return the feasible, nominal evaluations within the bounds that no other one dominates.

    Of those with equal objectives, the first stands for all.
    """
    candidates = [e for e in evaluations if e.feasible and admits(problem, e)]
    if not candidates or not problem.objectives:
        return []
    costs = np.array([problem.costs(evaluation) for evaluation in candidates])
    if len(problem.objectives) == 1:
        return [candidates[costs.argmin()]]
    import moocore

    _, firsts = np.unique(costs, axis=0, return_index=True)
    return [candidates[index] for index in firsts[moocore.is_nondominated(costs[firsts])]]


def ranked(problem: Problem, evaluations: Sequence[Evaluation]) -> list[Evaluation]:
    """Return evaluations from best to worst.

    The feasible ones go by the fronts of non-dominated sorting, and the others by their violation.
    The failed ones come next, and those outside the bounds last.
    """
    good = [e for e in evaluations if e.feasible and admits(problem, e)]
    ranks = dict.fromkeys(map(id, good), 0)
    if good and problem.objectives:
        import moocore

        costs = np.array([problem.costs(evaluation) for evaluation in good])
        order = moocore.pareto_rank(costs) if costs.shape[1] > 1 else costs[:, 0]
        ranks = dict(zip(ranks, order.tolist(), strict=True))

    def badness(evaluation: Evaluation) -> tuple[bool, bool, bool, float]:
        inside, rank = admits(problem, evaluation), ranks.get(id(evaluation))
        within_class = evaluation.violation if rank is None else rank
        return not inside, evaluation.failure is not None, rank is None, within_class

    return sorted(evaluations, key=badness)
