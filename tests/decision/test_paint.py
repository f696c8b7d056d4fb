import itertools

import moocore
import numpy as np
import pytest

from simcouple import StudyError
from simcouple.decision.clustering import clusters
from simcouple.decision.paint import Interpolation
from simcouple.search import Extent, Scalarization


def cloud(shape, width, count, seed=0):
    points = np.abs(np.random.default_rng(seed).normal(size=(count, width)))
    sphere = points / np.linalg.norm(points, axis=1, keepdims=True)
    points = {
        "convex": -sphere,
        "concave": sphere,
        "flat": points / points.sum(axis=1, keepdims=True),
        "rough": sphere * (1 + 0.2 * points[:, ::-1]),
        "stepped": (4 * sphere).round(),
    }[shape]
    return np.unique(points[moocore.is_nondominated(points)], axis=0)


def samples(interpolation, steps):
    """Return a lattice of points on every simplex, with the given rows."""
    width = interpolation.costs.shape[1]
    lattice = [w for w in itertools.product(range(steps + 1), repeat=width) if sum(w) == steps]
    inner = np.array(lattice) / steps @ interpolation.costs[interpolation.simplices]
    return np.vstack([inner.reshape(-1, width), interpolation.costs])


@pytest.mark.slow
@pytest.mark.parametrize("shape", ["convex", "concave", "flat", "rough", "stepped"])
@pytest.mark.parametrize(("width", "count"), [(2, 20), (3, 20), (4, 10)])
def test_nothing_in_the_interpolation_dominates_anything_else(shape, width, count):
    interpolation = Interpolation.of(cloud(shape, width, count))
    points = samples(interpolation, 4)
    assert len(interpolation.simplices)
    for point in points:
        gains = points - point
        assert not ((gains >= -1e-12).all(axis=1) & (gains > 1e-6).any(axis=1)).any()


@pytest.mark.parametrize("seed", range(5))
def test_the_mixed_integer_solution_is_as_good_as_any_point_of_the_interpolation(seed):
    costs = cloud("rough", 3, 15, seed) * [1e6, 1, 1e-6] + [0, 1e3, 0]
    interpolation, extent = Interpolation.of(costs), Extent.of(costs)
    reference = extent.ideal + np.random.default_rng(seed).random(3) * extent.span
    scalarization = Scalarization.achievement(reference, extent)
    weights = interpolation.minimize(scalarization)
    found = scalarization(sum(weight * costs[row] for row, weight in weights.items()))
    sampled = scalarization(samples(interpolation, 60)).min()
    assert sampled - 0.02 <= found <= sampled + 1e-6
    assert any(set(weights) <= set(s) for s in interpolation.simplices) or len(weights) == 1


def test_three_corners_give_their_triangle():
    costs = np.eye(3)
    neutral = Scalarization.neutral(Extent.of(costs))
    assert Interpolation.of(costs).minimize(neutral) == pytest.approx(
        dict.fromkeys(range(3), 1 / 3)
    )


def test_bounds_hold_on_the_interpolation():
    costs = np.array([[0.0, 10], [2, 0]])
    first_alone = Scalarization(np.zeros(2), np.eye(2)[0], np.full(2, 1e-6), np.array([2, 7.5]))
    assert Interpolation.of(costs).minimize(first_alone) == pytest.approx({0: 0.75, 1: 0.25})


@pytest.mark.parametrize("count", [1, 2, 9])
def test_a_front_that_is_a_point_or_a_line_is_interpolated(count):
    costs = np.linspace([0, 1, 5], [1, 0, 5], count)
    weights = Interpolation.of(costs).minimize(Scalarization.neutral(Extent.of(costs)))
    point = sum(weight * costs[row] for row, weight in weights.items())
    assert point == pytest.approx(costs.mean(axis=0))


def test_a_run_that_thinning_left_out_still_wins_where_it_is_best():
    costs = cloud("convex", 2, 1000)
    interpolation = Interpolation.of(costs)
    row = next(row for row in range(500, 1000) if row not in interpolation.simplices)
    assert interpolation.minimize(Scalarization.achievement(costs[row], Extent.of(costs))) == {
        row: 1
    }


def test_too_many_objectives_are_refused():
    with pytest.raises(StudyError, match="PAINT takes up to 6 objectives"):
        Interpolation.of(np.eye(7))


def test_clusters_are_the_groups_and_a_stray_point_does_not_move_their_middle():
    cross = np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]]) / 100
    points = np.vstack([cross, cross + np.array([1, 0]), cross + np.array([0, 1]), [[0.2, 0]]])
    assert clusters(points, 3) == {0: [0, 1, 2, 3, 4, 15], 5: [5, 6, 7, 8, 9], 10: [*range(10, 15)]}


def test_there_are_no_more_clusters_than_points():
    assert clusters(np.eye(2), 5) == {0: [0], 1: [1]}
