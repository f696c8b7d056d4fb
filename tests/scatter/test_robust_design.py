import json
import math

import numpy as np
import pytest
from scipy import optimize, stats

import simcouple
from simcouple.decision import Dialogue

pytestmark = pytest.mark.slow

LOAD = {"load": {"distribution": "normal", "mean": 10, "std": 2}}
AREA = {"area": {"min": 1, "max": 8}}
BAR = """
variables.area = { min = 1, max = 8 }
uncertain.load = { distribution = "normal", mean = 10, std = 2 }
objectives.mass = { minimize = "area" }
constraints.safe = "probability(stress > 5) <= 1e-3"
run = { seed = 1, budget = 16 }
"""
LEAST_AREA = stats.norm.isf(1e-3, 10, 2) / 5


def bar(v):
    return {"stress": v["load"] / v["area"], "both": [v["load"] / v["area"], v["load"] / 9]}


@pytest.mark.parametrize(
    "constraint",
    [
        "probability(stress > 5) <= 1e-3",
        "probability(both <= 5) >= 0.999",
        "quantile(stress, 0.999) <= 5",
        f"expected(stress) + {stats.norm.isf(1e-3)} * deviation(stress) <= 5",
        "1 - probability(stress < 5) <= 1e-3",
        "1000 * probability(stress > 5) <= 1",
    ],
)
def test_each_way_to_bound_a_risk_gives_the_same_design(constraint):
    result = simcouple.optimize(
        bar,
        variables=AREA,
        uncertain=LOAD,
        minimize="area",
        constraints=constraint,
        budget=18,
        seed=1,
    )
    assert 0.998 < result.best.variables["area"] / LEAST_AREA < 1.01
    assert result.best.nominal
    assert result.best.estimates["constraints"][constraint]["value"] <= 0
    assert result.simulations == 18


def test_the_short_column_is_within_one_percent_at_its_allowed_risk():
    def margin(b, h, load, moment, strength, **_):
        return 1 - 4 * moment / (b * h**2 * strength) - (load / (b * h * strength)) ** 2

    best = simcouple.optimize(
        lambda v: {"g": margin(**v)},
        variables={"b": {"min": 5, "max": 15}, "h": {"min": 15, "max": 25}},
        uncertain={
            "load": {"distribution": "normal", "mean": 500, "std": 100},
            "moment": {
                "distribution": "normal",
                "mean": 2000,
                "std": 400,
                "correlation": {"load": 0.5},
            },
            "strength": {"distribution": "lognormal", "mean": 5, "std": 0.5},
        },
        minimize="b * h",
        constraints="probability(g <= 0) <= 6.21e-3",
        budget=50,
        seed=1,
    ).best
    rng, sigma = np.random.default_rng(0), math.sqrt(math.log(1.01))
    load, moment = rng.multivariate_normal([500, 2000], [[1e4, 2e4], [2e4, 16e4]], 400_000).T
    strength = rng.lognormal(math.log(5) - sigma**2 / 2, sigma, 400_000)
    assert best.objectives["b * h"] == pytest.approx(216.21, rel=0.01)
    assert np.mean(margin(*best.variables.values(), load, moment, strength) <= 0) < 1.2 * 6.21e-3


@pytest.mark.parametrize("budget", [6, 10, 13])
def test_a_small_budget_still_ends_with_a_feasible_design(budget):
    limit = "probability(stress > 5) <= 0.01"
    best = simcouple.optimize(
        bar,
        variables=AREA,
        uncertain=LOAD,
        minimize="area",
        constraints=limit,
        budget=budget,
        seed=1,
    ).best
    assert stats.norm.sf(5 * best.variables["area"], 10, 2) < 0.01


def test_a_mean_may_be_held_between_two_limits():
    best = simcouple.optimize(
        bar,
        variables=AREA | {"cover": {"min": 1, "max": 8}},
        uncertain=LOAD,
        minimize="area + cover",
        constraints=["3.99 <= expected(stress) <= 4.01", "cover >= area"],
        budget=25,
        seed=1,
    ).best
    assert best.objectives["area + cover"] == pytest.approx(5, rel=0.005)


def test_a_broad_valley_beats_a_deeper_one_that_the_tolerance_misses():
    def depth(v):
        return {
            "y": -1.3 * math.exp(-(((v["x"] - 2) / 0.3) ** 2))
            - math.exp(-(((v["x"] - 7) / 2) ** 2))
        }

    x = {"min": 0, "max": 10, "scatter": {"distribution": "normal", "std": 0.5}}
    best = simcouple.optimize(
        depth, variables={"x": x}, minimize="expected(y)", budget=30, seed=1
    ).best
    estimate = best.estimates["objectives"]["expected(y)"]
    assert best.variables["x"] == pytest.approx(7, abs=0.15)
    assert estimate["value"] == pytest.approx(-2 / math.sqrt(4.5), abs=0.01)


def test_a_probability_may_be_part_of_a_cost():
    cost = "area + 100 * probability(stress > 5)"
    best = simcouple.optimize(
        bar, variables=AREA, uncertain=LOAD, minimize=cost, budget=20, seed=1
    ).best
    true = optimize.minimize_scalar(lambda a: a + 100 * stats.norm.sf(5 * a, 10, 2), bounds=(2, 8))
    assert best.objectives[cost] == pytest.approx(true.fun, rel=0.01)


def test_whole_numbers_and_choices_are_kept():
    best = simcouple.optimize(
        lambda v: {"stress": v["load"] / v["bolts"] / {"steel": 1, "brass": 0.5}[v["metal"]]},
        variables={
            "bolts": {"min": 1, "max": 12, "integer": True},
            "metal": {"choices": ["brass", "steel"]},
        },
        uncertain=LOAD,
        minimize="bolts",
        constraints="probability(stress > 5) <= 1e-3",
        budget=25,
        seed=1,
    ).best
    assert best.variables == {"bolts": math.ceil(LEAST_AREA), "metal": "steel"}


def test_a_draw_that_fails_counts_against_the_risk():
    def fragile(v):
        if v["load"] / v["area"] > 4:
            raise ValueError("no convergence")
        return bar(v)

    best = simcouple.optimize(
        fragile,
        variables=AREA,
        uncertain=LOAD,
        minimize="area",
        constraints="probability(stress > 5) <= 0.01",
        budget=40,
        seed=1,
    ).best
    assert stats.norm.sf(4 * best.variables["area"], 10, 2) < 0.02
    assert any("failed" in warning for warning in best.warnings)


def test_the_command_leads_with_the_risk_and_goes_on_from_a_nominal_study(study_of, cli):
    body = 'return {"stress": v["load"] / v["area"]}'
    nominal = study_of(body, BAR.replace("probability(stress > 5) <= 1e-3", "stress <= 5"))
    assert nominal.run(budget=6).best.variables["area"] == pytest.approx(2, rel=0.05)
    study = study_of(body, BAR)
    assert "do not yet give any design its statistics" in cli("status", "study.toml").stdout
    text = cli("run", "study.toml", "--workers", 2, "--budget", 20).stdout
    assert "The goals hold statistics, so a model chose the answer." in text
    assert "risk 0.000" in text
    best = json.loads(cli("status", "study.toml", "--json").stdout)["best"]
    assert best["variables"]["area"] == pytest.approx(LEAST_AREA, rel=0.01)
    assert best["outputs"]["stress"] == pytest.approx(10 / best["variables"]["area"])
    risk = study.uncertainty()["probabilities"]["safe"]
    true = stats.norm.sf(5 * best["variables"]["area"], 10, 2)
    assert risk["value"] == pytest.approx(true, rel=0.05)


def test_another_optimizer_or_a_target_is_not_passed_over_in_silence(study_of, cli):
    text = BAR.replace("budget = 16", "budget = 16, target = 3") + 'optimizer.plugin = "de"'
    study_of('return {"stress": v["load"] / v["area"]}', text)
    warnings = cli("check", "study.toml").stderr
    assert "so this one is not used" in warnings
    assert "run.target" in warnings


def test_mean_against_deviation_gives_a_front_to_decide_on(study_of):
    study = study_of(
        'return {"y": (v["x"] - 1) ** 2 + v["x"] * v["noise"] + v["z"] ** 2}',
        """
        variables = { x = { min = 0, max = 2 }, z = { min = -1, max = 2 } }
        uncertain.noise = { distribution = "normal", mean = 0, std = 0.5 }
        objectives = { mean = { minimize = "expected(y)" }, spread = { minimize = "deviation(y)" } }
        run = { seed = 1, budget = 30 }
        """,
    )
    front = study.run().front
    means, spreads = np.array([list(each.objectives.values()) for each in front]).T
    assert means == pytest.approx((2 * spreads - 1) ** 2, abs=0.01)
    assert np.diff(np.sort([0, *spreads, 0.5])).max() < 0.15
    dialogue = Dialogue(study)
    dialogue.aim({"mean": 0.09, "spread": 0.35}, methods=["ACH"])
    solution = (step := dialogue.refine(8)).solutions[0]
    assert min(trial.mdp for trial in step.trials) == pytest.approx(solution.mdp, abs=0.5)
    assert solution.objectives == pytest.approx({"mean": 0.09, "spread": 0.35}, abs=0.005)
