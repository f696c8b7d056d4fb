import numpy as np
import pytest

from simcouple import Range, Variable
from simcouple.search import Space
from simcouple.search.noise import nugget


@pytest.mark.parametrize("noise", [0.0, 0.01])
def test_a_steep_constraint_that_all_the_good_runs_just_meet_is_no_noise(noise):
    rng, space = np.random.default_rng(0), Space([Variable("x", (Range(0, 1),) * 40, True)])
    on_the_limit = rng.normal(0, 0.01, (40, 40))
    on_the_limit += 0.5 - on_the_limit.mean(axis=1, keepdims=True)
    probes = on_the_limit[-1] + 1e-6 * np.arange(1, 5)[:, None]
    points = np.vstack([rng.random((20, 40)), on_the_limit, probes])
    goals = points.sum(axis=1, keepdims=True) - 20 + rng.normal(0, noise, (len(points), 1))
    assert nugget(space, points, lambda rows: goals[rows]) == pytest.approx([noise], rel=0.6)
