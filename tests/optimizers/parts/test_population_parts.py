import numpy as np
import pytest
from pymoo.indicators.hv import HV
from pymoo.operators.survival.rank_and_crowding.metrics import calc_crowding_distance

from simcouple import Range, Variable
from simcouple.search import Space
from simcouple_plugins.optimizers.multi_objective.mopsa_ea import inherited_errors
from simcouple_plugins.optimizers.parts.mating import Offspring, tournament_selection
from simcouple_plugins.optimizers.parts.population import Population, crowding
from simcouple_plugins.optimizers.parts.s_metric import by_promise, gains, hypervolume_survival
from simcouple_plugins.optimizers.parts.variation import cross, mutate


def population(costs, violations=None):
    costs = np.array(costs, dtype=float)
    return Population(costs, costs, np.array(violations or [0.0] * len(costs)))


def test_the_infeasible_rank_behind_the_feasible_by_violation():
    members = population([[1, 3], [3, 1], [4, 4], [0, 0], [9, 9]], [0, 0, 0, 5, 2])
    assert members.ranks.tolist() == [0, 0, 1, 3, 2]
    assert members[3:].ranks.tolist() == [1, 0]
    assert members.front.costs.tolist() == [[1, 3], [3, 1]]


def test_crowding_agrees_with_pymoo_within_each_front():
    costs, ranks = np.random.default_rng(0).random((24, 3)), np.arange(24) % 2
    for rank in (0, 1):
        expected = 3 * calc_crowding_distance(costs[ranks == rank])  # pymoo takes the mean.
        assert crowding(costs, ranks)[ranks == rank] == pytest.approx(expected)


def test_a_tournament_of_two_picks_the_better_three_times_in_four():
    winners = tournament_selection(population([[1, 1], [0, 0]]), 2000, np.random.default_rng(0))
    assert winners.mean() == pytest.approx(0.75, abs=0.03)


@pytest.mark.parametrize("objectives", [2, 3, 4])
def test_a_gain_is_the_difference_of_two_hypervolumes(objectives):
    rng, reference = np.random.default_rng(0), np.full(objectives, 0.9)
    front, candidates = rng.random((12, objectives)), rng.uniform(-0.2, 1, (40, objectives))
    volume = HV(ref_point=reference)
    expected = [volume(np.vstack([front, row])) - volume(front) for row in candidates]
    assert gains(candidates, front, reference) == pytest.approx(expected, abs=1e-12)


def test_candidates_are_sorted_by_rank_and_then_by_gain():
    members = population([[0, 10], [10, 0], [11, 11]])
    candidates = population([[12, 12], [9, 9], [10.5, 10.5], [2, 2], [0, 0]], [0, 0, 0, 0, 1])
    assert by_promise(candidates, members).tolist() == [3, 1, 2, 0, 4]


def test_the_dominated_go_first_and_then_the_least_contribution():
    members = population([[0, 10], [4, 5], [4.1, 4], [10, 0], [9, 9]])
    assert hypervolume_survival(members, 3).costs.tolist() == [[0, 10], [4.1, 4], [10, 0]]


def test_a_child_inherits_errors_as_in_the_worked_example_of_mopsa_ea():
    children = Offspring(np.zeros((1, 1)), np.array([[0, 1]]), np.array([0.75]))
    errors = inherited_errors(np.array([[6.0, -14.0], [8.0, 2.0]]), children)
    assert (np.array([50, 81]) + errors).tolist() == [[57.5, 79]]  # The paper miscalculates it.


@pytest.mark.parametrize("crossover", ["single-point", "uniform", "blend", "simulated-binary"])
def test_influence_is_the_share_that_came_from_the_second_parent(crossover):
    first, second = np.zeros((1000, 20)), np.ones((1000, 20))
    children, influence = cross(first, second, crossover, 0.6, np.random.default_rng(0))
    assert influence == pytest.approx(children.mean(axis=1))
    assert (influence > 0).mean() == pytest.approx(0.6, abs=0.05)


def test_long_steps_end_on_a_bound_unless_they_are_shortened():
    space = Space([Variable("x", (Range(0.0, 1.0),))])
    middle, rng = np.full((4000, 1), 0.5), np.random.default_rng(0)
    clipped, shortened = (
        np.isin(mutate(space, middle, "gaussian", 1.5, overshoot, rng), [0, 1]).mean()
        for overshoot in ("clip", "shorten")
    )
    assert clipped == pytest.approx(0.739, abs=0.03)  # The chance that |z| > 1/3.
    assert shortened == pytest.approx(0.158, abs=0.03)  # The mean of max(log(3|z|), 0) / log(100).
