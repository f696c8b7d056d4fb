import numpy as np

from simcouple_plugins.optimizers.auto.allocation import Allocation, reach_of


def share(arm, allocation, pace, missed=False, size=8):
    rng = np.random.default_rng(0)
    return np.mean(
        [allocation.choose(pace, missed, reach_of(size), rng) == arm for _ in range(1000)]
    )


def test_a_region_that_pays_keeps_every_run_until_it_misses():
    assert share("primary", Allocation(), pace=5.0) == 1
    assert 0.5 < share("primary", Allocation(), pace=5.0, missed=True) < 1


def test_escapes_earn_global_steps_more_runs_until_they_stop():
    allocation = Allocation()
    before = share("global", allocation, pace=0.5)
    allocation.reward()
    assert share("global", allocation, pace=0.5) > 2 * before
    for _ in range(100):
        allocation.charge()
    assert share("global", allocation, pace=0.5) < 1.1 * before


def test_the_more_variables_there_are_the_more_runs_a_slow_region_keeps():
    few, some, many = (share("primary", Allocation(), pace=0.5, size=size) for size in (8, 30, 100))
    assert few < 0.5 < some < 0.95 < many
