import numpy as np
import pytest

from simcouple.search.anomalies import is_shuffled, tame

ORDINARY = [0.3, 1.9, 0.7, 1.2]


@pytest.mark.parametrize(
    "flags",
    [[1e20], [9999, 9999], [1e20] * 9, [1e10 + 3, 1e10 + 8], [1e20, 1e30], [1e30, 1e20, 1e20]],
)
def test_a_flag_is_brought_near_the_other_values_and_stays_the_worst(flags):
    values = np.array([ORDINARY + flags]).T
    assert tame(values).tolist() == [False] * 4 + [True] * len(flags)
    assert values[:4, 0].tolist() == ORDINARY
    assert (values[4:] > 1.9).all() and (values[4:] < 5).all()


def test_a_flag_below_the_other_values_marks_no_row_as_bad():
    values = np.array([[*ORDINARY, -999, -999]]).T
    assert not tame(values).any()
    assert -5 < values[-1, 0] < 0


@pytest.mark.parametrize(
    "column",
    [
        [1e-20, 3e-19, 2e-18, 50, 70, 100],
        [0, 0, 1, 0, 1],
        [1, 10, 100, 1e3, 1e5],
        [2e20, 3e20, 9e21],
        [10, 11, 100, 10, 100],
    ],
    ids=["converged", "yes or no", "skewed", "large units", "catalogue"],
)
def test_real_values_are_left_alone(column):
    values = np.array([column], dtype=float).T
    assert not tame(values).any()
    assert values[:, 0].tolist() == column


@pytest.mark.parametrize(
    "scales", [np.ones(14), np.geomspace(1e-6, 1, 14)], ids=["even", "closing"]
)
def test_only_a_vector_that_is_renumbered_in_each_run_counts_as_shuffled(scales):
    rng = np.random.default_rng(0)
    points = scales[:, None] * rng.uniform(-0.2, 0.2, (14, 4))
    vectors = np.sin(points @ rng.normal(size=(4, 60)))
    assert not is_shuffled(points, list(vectors))
    assert is_shuffled(points, list(rng.permuted(vectors + np.linspace(0, 1, 60), axis=1)))
