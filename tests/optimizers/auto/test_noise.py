import numpy as np
import pytest

import simcouple

pytestmark = pytest.mark.slow

SQUARE = {"x": {"min": -2, "max": 2}, "y": {"min": -2, "max": 2}}


def optimize(simulate, budget, seed=1, **study):
    study = {"minimize": "f", **study}
    return simcouple.optimize(simulate, variables=SQUARE, budget=budget, seed=seed, **study)


def bowl(v):
    return (v["x"] - 0.7) ** 2 + 3 * (v["y"] + 0.4) ** 2


def points_of(result):
    return np.array([list(run.variables.values()) for run in result.evaluations])


@pytest.mark.parametrize("replications", [1, 3])
def test_it_finds_a_minimum_far_more_closely_than_one_run_can_tell(replications):
    rng, regrets = np.random.default_rng(0), []
    for seed in range(3):
        result = optimize(
            lambda v: {"f": bowl(v) + rng.normal(0, 0.3)}, 72, seed, replications=replications
        )
        regrets.append(bowl(result.best.variables))
        assert result.best.estimates["objectives"]["f"]["value"] == pytest.approx(0, abs=0.25)
        # The region has not collapsed: the objective rises by a deviation at 0.3 from the minimum.
        assert points_of(result)[-15:].std(axis=0).max() > 0.15
    assert np.median(regrets) < 0.03


def test_its_answer_lies_just_inside_a_noisy_constraint():
    rng, sums = np.random.default_rng(0), []
    for seed in range(3):
        result = optimize(
            lambda v: {"f": v["x"] + v["y"], "g": v["x"] ** 2 + v["y"] ** 2 + rng.normal(0, 0.1)},
            60,
            seed,
            constraints="g <= 2",
        )
        x, y = result.best.variables.values()
        assert x + y < -1.9
        sums.append(x * x + y * y)
    assert np.median(sums) <= 2


def test_it_finds_a_deeper_valley_under_noise():
    rng = np.random.default_rng(0)

    def valleys(v):
        near, far = (np.hypot(v["x"] - at, v["y"] - at) for at in (-0.2, 1.3))
        return {"f": -np.exp(-(near**2)) - 1.5 * np.exp(-2 * far**2) + rng.normal(0, 0.05)}

    found = [optimize(valleys, 70, seed).best.variables["x"] for seed in range(3)]
    assert np.median(found) == pytest.approx(1.3, abs=0.15)


def test_noise_is_found_through_a_deck_that_prints_few_digits(lab):
    lab.edit('plugin = "random"', 'plugin = "auto"')
    lab.edit("x {{ x }}\ny {{ y }}", 'x {{ "%.4f" % x }}\ny {{ "%.4f" % y }}', "deck.j2")
    lab.edit(
        'float(deck["offset"])',
        '__import__("random").Random(x + 7 * y).gauss(0, 0.3)',
        "simulator.py",
    )
    assert lab.run(budget=40).best.estimates


@pytest.mark.parametrize(
    "rough",
    [
        lambda z: np.sum(z**2 - np.cos(40 * z)),
        lambda z: np.sum(np.floor(4 * z) ** 2) - z.sum(),
        lambda z: np.log(z @ z + 1e-30),
    ],
    ids=["ripples", "steps", "logarithm"],
)
def test_a_rough_function_keeps_its_best_run(rough):
    result = optimize(lambda v: {"f": float(rough(np.array([v["x"], v["y"]]) - 0.3))}, 50)
    assert result.best is min(result.evaluations, key=lambda run: run.objectives["f"])


def test_a_front_under_noise_has_estimates_without_replications():
    rng = np.random.default_rng(0)

    def simulate(v):
        a, b = rng.normal([(v["x"] - 1) ** 2, (v["x"] + 1) ** 2], 0.1) + v["y"] ** 2
        return {"a": a, "b": b}

    best = optimize(simulate, 45, minimize=["a", "b"]).best
    truth = (best.variables["x"] - 1) ** 2 + best.variables["y"] ** 2
    assert best.estimates["objectives"]["a"]["value"] == pytest.approx(truth, abs=0.15)
