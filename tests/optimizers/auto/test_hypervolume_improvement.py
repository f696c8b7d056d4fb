import numpy as np
import pytest

from simcouple_plugins.optimizers.auto.hypervolume_improvement import HypervolumeImprovement

ENDS = np.array([[0.0, 10.0], [1.0, 0.0]])


def test_a_design_gains_the_area_that_it_alone_dominates_and_a_dominated_one_loses():
    gains = HypervolumeImprovement(ENDS).gains(np.array([[0.5, 4.0], [1.2, 3.0]]), reference=1.1)
    assert gains == pytest.approx([0.5 * 0.6, -0.2])


def test_what_a_pending_design_is_expected_to_gain_is_not_gained_twice():
    improvement = HypervolumeImprovement(ENDS, expected=np.array([[0.5, 4.0]]))
    assert improvement.gains(np.array([[0.5, 3.0]]), reference=1.1) == pytest.approx([0.5 * 0.1])


def test_nothing_is_expected_below_a_best_value_that_two_designs_share():
    below = np.array([[-0.5, 10.0]])
    assert HypervolumeImprovement(ENDS).gains(below, 1.1) == pytest.approx([0.5 * 0.1])
    assert HypervolumeImprovement(np.vstack([ENDS, [0.0, 20.0]])).gains(
        below, 1.1
    ) == pytest.approx([0])


def test_a_far_reference_counts_only_for_a_design_beyond_the_ends_of_the_front():
    inside, beyond = [-0.1, 10.0], [-0.1, 20.0]
    gains = HypervolumeImprovement(ENDS).gains(np.array([inside, beyond]), reference=4.0)
    assert gains == pytest.approx([0.1 * (1.1 - 1), 0.1 * (4 - 2)])
