import numpy as np
import pytest

import simcouple
from simcouple.testing import OptimizerContract

SQUARE = {"x": {"min": -2, "max": 2}, "y": {"min": -2, "max": 2}}


class TestAuto(OptimizerContract):
    steps = 18

    @pytest.fixture
    def table(self):
        return {"plugin": "auto"}


def optimize(simulate, budget, variables=SQUARE, seed=1, **study):
    return simcouple.optimize(simulate, variables=variables, budget=budget, seed=seed, **study)


@pytest.mark.slow
def test_it_finds_the_bottom_of_a_narrow_slanted_valley():
    def valley(v):
        return {"f": 1e4 * (v["x"] - 2 * v["y"] + 0.3) ** 2 + (v["x"] + v["y"] - 1.2) ** 2}

    found = [optimize(valley, 25, seed=seed, minimize="f").best.variables for seed in (1, 2, 3)]
    assert np.median([np.hypot(best["x"] - 0.7, best["y"] - 0.5) for best in found]) < 1e-3


def test_it_leaves_the_valley_that_it_starts_in_for_a_deeper_one():
    def wells(v):
        x, y = v["x"], v["y"]
        return {
            "f": -np.exp(-2 * (x * x + y * y)) - 1.5 * np.exp(-4 * np.hypot(x - 1.3, y + 1.2) ** 2)
        }

    assert optimize(wells, 70, minimize="f").best.objectives["f"] < -1.49


def test_it_ends_on_the_feasible_side_of_a_curved_constraint():
    def disc(v):
        return {"f": v["x"] + v["y"], "r": np.hypot(v["x"], v["y"])}

    best = optimize(disc, 25, maximize="f", constraints="r <= 1").best
    assert best.objectives["f"] == pytest.approx(np.sqrt(2), abs=1e-3)


def test_it_finds_the_corner_of_a_maximum_of_smooth_outputs():
    def distances(v):
        return {"d": [(v["x"] - x) ** 2 + (v["y"] - y) ** 2 for x, y in [(0, 0), (2, 0), (1, 1.5)]]}

    best = optimize(distances, 20, minimize="max(d)").best
    assert best.variables == pytest.approx({"x": 1, "y": 5 / 12}, abs=1e-3)  # The circumcentre.


def test_it_solves_a_mix_of_reals_integers_catalogues_and_choices():
    variables = {
        "x": {"min": 0, "max": 5},
        "n": {"min": 0, "max": 20, "integer": True},
        "wall": {"values": [1.0, 1.5, 2.3, 4.0]},
        "steel": {"choices": ["a", "b", "c"]},
    }

    def cost(v):
        extra = {"a": 1, "b": 2, "c": 0}[v["steel"]]
        return {"f": (v["x"] - 1.2) ** 2 + (v["n"] - 13.3) ** 2 / 9 + (v["wall"] - 2) ** 2 + extra}

    best = optimize(cost, 50, variables, minimize="f").best
    assert best.variables == {"x": pytest.approx(1.2, abs=0.02), "n": 13, "wall": 2.3, "steel": "c"}


def test_it_keeps_to_a_thin_constraint_on_the_variables_from_the_first_run():
    thin = {"line": {"expression": "x + 2 * y == 1", "tolerance": 1e-6}}
    best = optimize(
        lambda v: {"f": v["x"] ** 2 + v["y"] ** 2}, 15, minimize="f", constraints=thin
    ).best
    assert best.variables == pytest.approx({"x": 0.2, "y": 0.4}, abs=1e-2)


def test_it_spreads_its_runs_along_the_whole_front():
    def distances(v):
        return {
            "a": (v["x"] - 1) ** 2 + (v["y"] - 1) ** 2,
            "b": (v["x"] + 1) ** 2 + (v["y"] - 1) ** 2,
        }

    front = optimize(distances, 30, minimize=["a", "b"]).front
    on_the_segment = [e.variables["x"] for e in front if abs(e.variables["y"] - 1) < 0.02]
    assert np.diff(np.sort([-1, *on_the_segment, 1])).max() < 0.3


@pytest.mark.slow
def test_it_converges_beside_a_region_that_fails_and_learns_to_avoid_it():
    def fragile(v):
        if v["x"] + v["y"] > 0.75:  # A third of the square.
            raise RuntimeError("diverged")
        return {"f": np.hypot(1, np.hypot(v["x"] - 1, v["y"] + 0.3)) - 1}

    # One path hangs on the processor's rounding, so the share is taken over several.
    results = [optimize(fragile, 60, minimize="f", seed=seed) for seed in range(1, 8)]
    assert max(result.best.objectives["f"] for result in results) < 1e-4
    late = [e.status == "failed" for result in results for e in result.evaluations[30:]]
    assert np.mean(late) < 1 / 5


def test_its_late_runs_gather_at_the_true_minimum_of_a_noisy_output():
    noise = np.random.default_rng(0)

    def noisy(v):
        return {"f": (v["x"] - 0.7) ** 2 + (v["y"] + 0.4) ** 2 + noise.normal(0, 0.3)}

    late = optimize(noisy, 120, minimize="f", replications=3).evaluations[20:]
    middle = np.median([list(e.variables.values()) for e in late], axis=0)
    assert middle == pytest.approx([0.7, -0.4], abs=0.2)


def test_it_follows_a_constraint_that_is_only_a_flag():
    def flagged(v):
        return {"f": v["x"] + v["y"], "holds": v["y"] > -1}

    assert optimize(flagged, 30, minimize="f", constraints="holds >= 1").best.objectives["f"] < -2.9


def test_a_simulators_stand_in_for_infinity_does_not_stop_it():
    def walled(v):
        return {"f": 1e300 if v["x"] > 1 else v["x"] ** 2 + v["y"]}

    assert optimize(walled, 25, minimize="f").best.objectives["f"] < -1.9
