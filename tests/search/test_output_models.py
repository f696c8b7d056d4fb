import numpy as np
import pytest

from simcouple import Evaluation, make_problem
from simcouple.search import History, OutputModels, Space


def fitted(function, count, dimension, bounds=(0.0, 1.0), objective="max(y)", fits=25):
    """Return a posterior of `objective` and `y <= 0`, fresh points, and `y` at those."""
    x = {"min": bounds[0], "max": bounds[1], "size": dimension}
    problem = make_problem({"x": x}, minimize={"f": objective}, constraints={"g": "y <= 0"})
    space = Space(problem.variables)
    history = History(problem, space)
    points, fresh = np.random.default_rng(0).random((2, count, dimension))

    def outputs(at):
        return function(bounds[0] + np.ptp(bounds) * at).reshape(count, -1)

    for point, y in zip(points, outputs(points), strict=True):
        run = Evaluation(variables=space.decode(point), outputs={"y": y.tolist()})
        history.add(problem.assess(run))
    models = OutputModels(problem, space, history)
    for _ in range(fits):
        posterior = models.fit()
    return posterior, fresh, outputs(fresh)


@pytest.mark.parametrize(
    ("function", "count", "dimension", "bounds", "error"),
    [
        (lambda x: (x @ [30, -7, 2, 11]) ** 2 + x[:, 0] * x[:, 2], 25, 4, (0, 1), 1e-4),
        (lambda x: np.sin(9 * x + np.arange(5)).sum(axis=1), 70, 5, (0, 1), 0.05),
        (lambda x: np.sin(x @ [4, -5, 3, 6]), 70, 4, (0, 1), 0.05),
        (lambda x: x[:, 0] ** 2 / x[:, 1] ** 3 * x[:, 2], 15, 3, (0.1, 10), 1e-3),
    ],
    ids=["quadratic", "separable", "ridge", "power law"],
)
def test_it_recognises_the_kind_of_an_output(function, count, dimension, bounds, error):
    posterior, fresh, expected = fitted(function, count, dimension, bounds)
    assert np.median(np.abs(posterior(fresh)[:, 1:] - expected)) < error * np.median(abs(expected))


def test_many_columns_share_kernels_and_a_constant_one_needs_none():
    posterior, fresh, expected = fitted(
        lambda x: 3 + np.outer(x[:, 0] - x[:, 1], np.arange(400)), 12, 2
    )
    assert posterior(fresh)[:, 1:] == pytest.approx(expected, abs=0.1)


def test_samples_of_a_formula_cover_its_true_value():
    posterior, fresh, y = fitted(lambda x: np.sin(4 * x + x[:, ::-1]), 30, 4, objective="sum(y**2)")
    costs = posterior.sample(fresh, 400, np.random.default_rng(0))[..., 0]
    low, high = np.quantile(costs, [0.025, 0.975], axis=0)
    true = (y**2).sum(axis=1)
    assert np.mean((low < true) & (true < high)) > 0.7
    assert np.median(high - low) < np.ptp(true) / 2
