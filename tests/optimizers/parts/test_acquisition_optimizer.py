import itertools

import numpy as np
import pytest

from simcouple import Problem, Range, Variable
from simcouple.search import History, Space
from simcouple_plugins.optimizers.parts.acquisition_optimizer import (
    AcquisitionOptimizer,
    best_first,
)
from simcouple_plugins.optimizers.parts.beam_search import combinations
from simcouple_plugins.optimizers.parts.moves import box
from simcouple_plugins.optimizers.parts.sqp import FINE, Effort, descend

SQUARE, BOTH = np.array([[0.0, 0.0], [1.0, 1.0]]), np.array([True, True])


def test_descent_ends_just_inside_constraints_of_very_different_scales():
    def subproblem(x):
        return np.column_stack(
            [-x.sum(axis=1), 1e7 * (x[:, 0] - 0.3), 1e-5 * (x[:, 1] ** 2 - 0.36)]
        )

    point = descend(subproblem, np.array([0.9, 0.1]), SQUARE, BOTH, 1, FINE)
    assert point == pytest.approx([0.3, 0.6], abs=1e-5)
    assert (subproblem(point[None])[0, 1:] <= 0).all()


def test_descent_makes_the_largest_of_several_costs_small():
    def subproblem(x):
        return np.column_stack([((x - corner) ** 2).sum(axis=1) for corner in ([0, 0], [1, 0.4])])

    assert descend(subproblem, np.array([0.9, 0.9]), SQUARE, BOTH, 2, FINE) == pytest.approx(
        [0.5, 0.2], abs=1e-3
    )


def test_descent_comes_as_near_as_it_can_to_a_constraint_beyond_its_box():
    def subproblem(x):
        return np.column_stack([x[:, 0], 2 - x[:, 0]])

    point = descend(subproblem, np.array([0.5, 0.5]), SQUARE, np.array([True, False]), 1, FINE)
    assert point == pytest.approx([1.0, 0.5])


def test_a_violation_is_measured_against_its_constraints_own_size():
    values = np.array([[0, -1e6, 0.9], [0, 1e4, -1.0], [9, -1e6, -1.0], [5, -1e6, -1.0]])
    assert best_first(values).tolist() == [3, 2, 1, 0]


def test_polishing_finds_the_integer_optimum_that_enumeration_finds():
    problem = Problem((Variable("n", (Range(0, 7, integer=True),) * 4, True),))
    space = Space(problem.variables)

    def subproblem(points):
        n = space.columns(points)["n"].T
        return np.column_stack([(n - [6, 5, 7, 4]) ** 2 @ [1, 3, 2, 5], n @ [3, 1, 4, 2] - 37])

    solver = AcquisitionOptimizer(space, History(problem, space), np.random.default_rng(0))
    found = subproblem(
        solver.best(subproblem, solver.polish(subproblem, np.full(4, 0.5), SQUARE[:, [0] * 4]))
    )[0]
    every = subproblem((np.array(list(itertools.product(range(8), repeat=4))) + 0.5) / 8)
    assert found[0] == every[every[:, 1] <= 0, 0].min()
    assert found[1] <= 0


def test_a_descent_that_is_cut_short_still_ends_feasible():
    def subproblem(x):
        return np.column_stack([x @ np.arange(1, 31), (1 / (0.05 + x)).sum(axis=1) - 150])

    cube, free = SQUARE[:, [0] * 30], np.full(30, True)
    point = descend(
        subproblem, np.full(30, 0.9), cube, free, 1, Effort(8, 1e-6), np.full(30, -0.05)
    )
    least = np.sqrt(np.arange(1, 31)).sum() ** 2 / 150 - 0.05 * 465  # By Lagrange's conditions.
    assert subproblem(point[None])[0, 1] < 1e-3
    assert subproblem(point[None])[0, 0] == pytest.approx(least, rel=0.02)


def test_discrete_steps_are_combined_where_no_single_one_gains():
    space = Space((Variable("n", (Range(0, 9, integer=True),) * 40, True),))
    prices = np.ones(40)
    prices[[3, 17, 29, 31]] = 7, 2, 2, 2
    sizes = np.where(prices == 7, 3, np.where(prices == 2, 1, 0.01))

    def subproblem(points):
        n = space.columns(points)["n"].T - np.where(prices > 1, 5, 0)
        return np.column_stack([n @ prices, -n @ sizes])

    start = space.encode({"n": np.where(prices > 1, 5, 0).tolist()})
    found = subproblem(combinations(subproblem, space, start, box(space, start, 0)))
    assert found[found[:, 1] <= 0, 0].min() == -1  # One fewer at 7, and three more at 2.
