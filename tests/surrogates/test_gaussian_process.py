from dataclasses import replace

import numpy as np
import pytest

from simcouple.search import SurrogateChoice
from simcouple_plugins.surrogates.kriging.hyperparameters import LENGTHS, Hyperparameters
from simcouple_plugins.surrogates.kriging.kernel import Kernel

LEARNED = SurrogateChoice("kriging", correlation="learned")


def test_the_kernels_derivatives_agree_with_finite_differences():
    rng, count = np.random.default_rng(0), LENGTHS + 3
    points, vector, pull = rng.normal(size=(9, 3)), rng.normal(size=9), rng.normal(size=(9, 9))
    given = Hyperparameters(rng.normal(0, 0.5, count), np.full(count, True))
    sums, products = Kernel(points, given).derivatives(pull + pull.T, vector)
    for index, nudge in enumerate(1e-6 * np.eye(count)):
        above, below = (
            Kernel(points, replace(given, logs=given.logs + x)) for x in (nudge, -nudge)
        )
        slope = (above.matrix() - below.matrix()) / 2e-6
        assert sums[index] == pytest.approx(np.vdot(pull + pull.T, slope), abs=1e-5)
        assert products[:, index] == pytest.approx(slope @ vector, abs=1e-5)


def test_a_points_variance_is_its_covariance_with_itself():
    points = np.random.default_rng(1).normal(size=(6, 3))
    kernel = Kernel(points, Hyperparameters.guess("additive", 3, noisy=False))
    assert kernel.variances(points) == pytest.approx(kernel.across(points).diagonal())


def test_a_pending_point_takes_away_the_doubt_there_and_leaves_the_prediction():
    points, pending = np.array([[0.0], [0.1], [0.25], [1.0], [1.0]]), np.array([[0.65]])
    model = LEARNED.fit(points, np.sin(6 * points), np.random.default_rng(0))
    believer = model.believing(pending)
    assert believer(pending) == pytest.approx(model(pending))
    assert believer.deviation(pending) < 0.2 * model.deviation(pending)


def test_the_errors_of_columns_are_drawn_together_as_the_columns_vary_together():
    rng = np.random.default_rng(2)
    points, (first, other) = rng.random((60, 2)), rng.normal(size=(2, 60))
    model = LEARNED.fit(points, np.column_stack([first, -first, other]), rng)
    scores = model.draw_scores(4000, rng)
    assert scores.std(axis=0) == pytest.approx(1, abs=0.05)
    assert np.corrcoef(scores.T)[0] == pytest.approx([1, -1, 0], abs=0.3)
