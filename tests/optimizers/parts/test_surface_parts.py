import numpy as np
import pytest
from scipy.integrate import quad
from scipy.spatial import KDTree
from scipy.stats import norm

from simcouple import Range, Variable
from simcouple.search import Space
from simcouple_plugins.optimizers.parts.acquisition import log_expected_improvement
from simcouple_plugins.optimizers.parts.dense_areas import dense_areas
from simcouple_plugins.optimizers.parts.distances import nearest
from simcouple_plugins.optimizers.parts.initial import symmetric_latin_hypercube
from simcouple_plugins.optimizers.parts.inner_search import accelerated_search, evolve
from simcouple_plugins.optimizers.parts.moves import move, units
from simcouple_plugins.optimizers.parts.penalties import barrier, scaled_penalty


def cube(dimension):
    return Space([Variable("x", (Range(0.0, 1.0),) * dimension, vector=True)])


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("mean", [-3.0, 1.0, 2.5, 9.0])
def test_expected_improvement_is_its_integral(mean):
    integral, _ = quad(lambda y: (1 - y) * norm.pdf(y, mean, 2), -np.inf, 1)
    assert log_expected_improvement(np.array(mean), np.array(2.0), 1) == pytest.approx(
        np.log(integral)
    )


def test_its_logarithm_still_ranks_hopeless_points():
    logs = log_expected_improvement(np.array([50.0, 500.0, 5000.0]), np.ones(3), 0)
    assert logs == pytest.approx([norm.logpdf(z) - 2 * np.log(z) for z in (50, 500, 5000)])


def test_a_certain_prediction_improves_by_just_its_gain():
    gains = np.exp(log_expected_improvement(np.array([-2.0, 0.0, 2.0]), np.zeros(3), 0))
    assert gains == pytest.approx([2, 0, 0])


@pytest.mark.parametrize("count", [8, 9])
def test_a_symmetric_hypercube_fills_every_stratum_and_holds_its_mirror_image(count, rng):
    points = symmetric_latin_hypercube(cube(4), count, rng)
    assert (np.arange(count) == np.sort((points * count).astype(int), axis=0).T).all()
    assert KDTree(points).query(1 - points)[0].max() < 1e-12


def test_nearest_agrees_with_a_tree(rng):
    points, others = rng.random((2, 700, 6))
    distances, indices = KDTree(others).query(points)
    assert np.array(nearest(points, others)) == pytest.approx(np.array([indices, distances]))


@pytest.mark.parametrize("value", [1, 7, 900])
def test_a_unit_step_reaches_the_next_integer_on_a_log_scale(value, rng):
    space = Space([Variable("n", (Range(1, 1000, integer=True, log=True),))])
    point = space.encode({"n": value})
    assert space.decode(move(space, point, units(space, point), rng)) == {"n": value + 1}


def test_the_inner_searches_find_a_minimum_that_lies_on_a_bound(rng):
    def score(points):
        return ((points - [0.2, 1.3]) ** 2).sum(axis=1)

    starts = rng.random((5, 2))
    ends, scores = accelerated_search(score, cube(2), starts, 200, rng)
    assert ends[scores.argmin()] == pytest.approx([0.2, 1], abs=0.01)
    assert evolve(score, cube(2), starts, rng) == pytest.approx([0.2, 1], abs=0.001)


def test_a_dense_valley_is_bounded_across_but_not_along(rng):
    valley = 0.5 + rng.uniform(-1, 1, (40, 3)) * [0.05, 0.005, 0.005]
    is_dense = dense_areas(np.vstack([valley, rng.random((10, 3))]), 0.02, 6, rng)
    probes = np.array([[0.95, 0.5, 0.5], [0.5, 0.52, 0.5]])
    assert is_dense(probes).tolist() == [True, False]


def test_the_barrier_puts_an_infeasible_design_above_the_worst_feasible_one():
    costs, constraints = np.array([3.0, 5.0, 1.0]), np.array([[0, -1], [-2, -2], [0.1, 0.2]])
    assert barrier(costs, constraints, 100) == pytest.approx([3, 5, 5 + 100 * 0.05])


@pytest.mark.parametrize("offset", [-10.0, -3.0, 10.0])
def test_one_wild_design_does_not_make_a_violation_free_whatever_the_costs_sign(offset):
    costs = offset + np.array([3.0, 5.0, 2.9, 2.9, 0.0])
    penalized = scaled_penalty(costs, np.array([[0], [-1], [0.5], [1], [1e6]]))
    assert penalized[:2] == pytest.approx(costs[:2])
    assert penalized[0] < penalized[2] < penalized[3]
