"""Statistics that range over replications."""

import json
import random
import statistics

import numpy as np
import pytest
from scipy import stats

import simcouple
from simcouple.search.noise import evident_noise

X = {"x": {"min": 0, "max": 2}}


def queue(values):
    """Its mean is least at x = 1, and its deviation at x = 0."""
    x, luck = values["x"], random.Random(f"{values['seed']} {values['x']}").gauss(0, 1)
    y = (x - 1) ** 2 + (0.1 + 0.2 * x) * luck
    return {"y": y, "late": y > 0.5, "pair": [y, 2 * y]}


def sampled(replications, designs=1, **goals):
    settings = {"budget": replications * designs, "replications": replications, "seed": 1}
    return simcouple.optimize(queue, variables=X, optimizer="lhs", **settings, **goals)


def test_each_statistic_is_that_of_the_replications():
    goals = {
        "mean": "expected(square)",
        "std": "deviation(y) + y",
        "high": "quantile(y, level)",
        "risk": "probability(y > 0.5)",
        "flag": "probability(late)",
        "second": "probability(pair > 1)[1]",
    }
    others = {"derived": {"square": "y**2", "both": "deviation(pair)"}, "constants": {"level": 0.9}}
    run = sampled(40, minimize=goals, constraints={"c": "both <= 0"}, **others).evaluations[0]
    ys = [each["y"] for each in run.replications]
    assert run.objectives == pytest.approx(
        {
            "mean": statistics.fmean(y**2 for y in ys),
            "std": statistics.stdev(ys) + statistics.fmean(ys),
            "high": stats.mstats.mquantiles(ys, 0.9, alphap=1 / 3, betap=1 / 3)[0],
            "risk": sum(y > 0.5 for y in ys) / 40,
            "flag": sum(y > 0.5 for y in ys) / 40,
            "second": sum(y > 0.5 for y in ys) / 40,
        }
    )
    assert run.constraints["c"] == pytest.approx(np.array([1, 2]) * statistics.stdev(ys))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("goal", "variance"),
    [
        ("expected(y)", 1),
        ("deviation(y)", 1 / 2),
        ("y + 3 * deviation(y)", 1 + 9 / 2),
        ("quantile(y, 0.9)", 0.9 * 0.1 / stats.norm.pdf(stats.norm.ppf(0.9)) ** 2),
        ("probability(y > 1)", stats.norm.cdf(1) * stats.norm.sf(1)),
    ],
)
def test_the_noise_of_a_statistic_is_its_standard_error(goal, variance):
    def normal(values):
        return {"y": random.Random(f"{values['seed']} {values['x']}").gauss(0, 1)}

    settings = {"optimizer": "lhs", "budget": 1100, "replications": 100, "seed": 1}
    result = simcouple.optimize(normal, variables=X, minimize=goal, **settings)
    (noise,) = evident_noise(result.problem, result.evaluations, result.evaluations[0])
    # A quantile's slope is taken across its interval, which overstates it by about an eighth.
    most = 1.4 if goal.startswith("quantile") else 1.2
    assert 0.8 < noise / np.sqrt(variance / 100) < most


def test_a_goal_with_a_statistic_is_optimized_and_estimated():
    goal = {"cost": "expected(y) + 3 * deviation(y)"}
    best = simcouple.optimize(
        queue, variables=X, minimize=goal, budget=600, replications=20, seed=1
    ).best
    x, cost = best.variables["x"], best.estimates["objectives"]["cost"]
    assert x == pytest.approx(0.7, abs=0.2)
    assert cost["low"] < (x - 1) ** 2 + 0.3 + 0.6 * x < cost["high"]
    assert cost["high"] - cost["low"] < 4 * (0.1 + 0.2 * x) * np.sqrt(5.5 / 20)  # That of one run.


def test_a_probability_of_what_never_happened_is_not_stated_as_surely_none():
    goals = {"minimize": "expected(y)", "constraints": {"c": "probability(y > 9) <= 0.1"}}
    excess = sampled(30, designs=5, **goals).best.estimates["constraints"]["c"]
    upper = stats.binomtest(0, 30, alternative="less").proportion_ci().high
    assert excess == pytest.approx({"value": -0.1, "low": -0.1, "high": upper - 0.1}, abs=0.01)


def test_a_decision_works_on_a_front_of_mean_against_deviation(lab, cli, write):
    lab.add("seed {{ seed }}", "deck.j2")
    lab.edit("read.mass", 'read.noise = { after = "NOISE" }\nread.mass')
    lab.edit("[run]", 'spread = { minimize = "deviation(x * noise)" }\n[run]\nreplications = 3')
    front = lab.run(budget=18).front
    assert [e.objectives["spread"] for e in front] == pytest.approx(
        [e.variables["x"] for e in front]
    )
    script = write("script.txt", f"choose {front[0].id}\n")
    cli("decide", lab.path, "--script", script)
    chosen = json.loads(cli("check", lab.path, "--from", "chosen", "--json").stdout)
    assert chosen["objectives"] == front[0].objectives


def test_a_run_of_one_replication_is_not_taken_to_have_no_deviation(lab):
    lab.run(budget=1)
    lab.edit('minimize = "mass"', 'minimize = "deviation(mass)"')
    lab.add("replications = 2")
    first, second = lab.run(budget=3).evaluations
    assert "needs several replications" in first.failure.message and second.status == "ok"
    assert lab.run(budget=4, retry_failed=True).failed == 0


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ('[constraints]\nc = "quantile(mass, 95) <= 1"', "constraints.c: a quantile's level is"),
        ('[constraints]\nc = "quantile(mass, x) <= 1"', 'constraints.c: the level "x" should be'),
        ('[constraints]\nc = "probability(mass - 1) <= 0.1"', 'constraints.c: "mass - 1" is a num'),
        ('[constraints]\nc = "probability(mass) <= 0.1"', 'constraints.c: "mass" is a number'),
        ('[constraints]\nc = "expected(x[3]) <= 1"', 'constraints.c: "x[3]": this is a single'),
        (
            '[derived]\nd = "deviation(mass)"\ne = "expected(d)"',
            "derived.e: deviation(mass) stands",
        ),
        ('[derived]\noffset = "expected(x)"', 'input: "offset" holds expected(x)'),
        (
            '[observations.o]\nfile = "o.csv"\nmeasured = "m"\nsimulated = "[expected(mass)]"',
            "observations.o: it holds expected(mass)",
        ),
    ],
)
def test_a_statistic_that_can_have_no_value_is_refused_with_its_key(lab, write, text, fault):
    write("o.csv", "m\n1\n")
    if "offset" in text:
        lab.edit("offset = 0\n", "")
    lab.add(f"replications = 2\n{text}")
    with pytest.raises(simcouple.StudyError) as refusal:
        lab.run()
    assert fault in str(refusal.value)


def test_a_statistic_needs_something_to_range_over():
    with pytest.raises(simcouple.StudyError, match=r"objectives\.a: expected\(y\) has nothing"):
        sampled(1, minimize={"a": "expected(y)"})


def test_too_few_replications_are_warned_of(caplog):
    sampled(20, minimize="quantile(y, 0.99)", constraints={"c": "probability(y > 3) <= 0.01"})
    assert "It takes 100 or more" in caplog.text and "It takes 300 or more" in caplog.text
    caplog.clear()
    sampled(30, minimize="quantile(y, 0.9)", constraints={"c": "probability(y > 3) <= 0.1"})
    assert not caplog.text


def test_the_names_of_statistics_are_still_free_for_values():
    result = simcouple.optimize(
        lambda v: {"expected": v["deviation"] + v["uncertain"]},
        variables={"deviation": {"values": [1, 2]}},
        constants={"uncertain": 10, "quantile": 2},
        derived={"probability": "expected * quantile"},
        minimize="probability",
        optimizer="grid",
    )
    assert result.best.objectives == {"probability": 22}
