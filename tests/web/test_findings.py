from datetime import UTC, datetime, timedelta

import moocore
import numpy as np
import pytest

from simcouple import Study
from simcouple.problem.evaluation import Evaluation
from simcouple.problem.problem import Problem
from simcouple.running.result import Result
from simcouple.web.findings import Findings
from simcouple.web.findings.influence import influences_of
from simcouple.web.findings.timeline import timeline_of
from simcouple.web.templating import render

UNIT = {"min": 0, "max": 1}
CUBE = {"a": UNIT, "b": UNIT, "c": UNIT}


def findings(plan):
    return Findings.of(plan.result())


def is_folded(plan, part):
    html = render("influence", {"problem": plan.problem, "influences": [part]})
    return '<table class="shares">' in html.partition("<details>")[2].partition("</details>")[0]


@pytest.mark.slow
def test_the_indices_are_those_of_the_command(computed):
    plan = computed(lambda v: {"f": v["a"] + 3 * v["b"]}, CUBE, ["f"], budget=20)
    (part,) = influences_of(plan.result())
    assert part.found == Study(plan).sensitivity()
    (ranking,) = part.rankings
    assert (ranking.labels, ranking.trust) == (["b", "a"], "good")
    assert ranking.found["total"]["b"]["value"] == pytest.approx(0.9, abs=0.01)
    assert not is_folded(plan, part)


@pytest.mark.slow
def test_a_model_of_noise_is_not_said_to_fit_and_its_ranking_is_folded_away(computed):
    rng = np.random.default_rng(1)
    plan = computed(lambda v: {"f": rng.random()}, CUBE, ["f"], budget=30)
    (part,) = influences_of(plan.result())
    assert part.rankings[0].trust == "poor"
    assert is_folded(plan, part)


@pytest.mark.parametrize(("budget", "slope"), [(3, 1), (30, 0)])
def test_few_runs_or_a_constant_result_give_no_ranking(computed, budget, slope):
    plan = computed(lambda v: {"f": slope * v["a"]}, CUBE, ["f"], budget=budget)
    assert influences_of(plan.result())[0].rankings == []


def test_hundreds_of_variables_are_left_to_the_command(computed):
    plan = computed(lambda v: {"f": v["x"][0]}, {"x": {**UNIT, "size": 201}}, ["f"], budget=10)
    assert "up to 200 inputs" in influences_of(plan.result())[0].reason


def test_hypervolume_grows_as_the_exact_one_does(computed):
    def bowl(v):
        return {"f": v["a"] + v["c"], "g": 100 * (1 - v["a"] + v["b"]), "h": 1 - v["b"] * v["c"]}

    found = findings(computed(bowl, CUBE, ["f", "g", "h"], budget=300))
    costs = np.array([list(e.objectives.values()) for e in found.result.evaluations])
    front = costs[moocore.is_nondominated(costs)]
    reference = front.max(axis=0) + 0.1 * np.ptp(front, axis=0)
    whole = moocore.hypervolume(costs, ref=reference)
    assert len(found.hypervolume) > 20
    for run, reached in found.hypervolume:
        exact = 100 * moocore.hypervolume(costs[:run], ref=reference) / whole
        assert reached == pytest.approx(exact, abs=1.5)


def test_failures_are_grouped_by_cause_and_located(computed):
    def fragile(v):
        if v["b"] > 0.75:
            raise ValueError(f"element {v['a']:.3e} is inverted")
        if v["a"] < 0.05:
            raise ValueError("no convergence")
        return {"f": v["a"]}

    found = findings(computed(fragile, CUBE, ["f"], budget=128))
    inverted, diverged = found.causes
    assert len(inverted) == 32
    assert "no convergence" in diverged[0].failure.message
    region = found.regions[0]
    assert region.condition.startswith("b ≥ 0.75")
    assert (region.runs, region.failed, region.telling) == (32, 32, True)


def test_failures_at_random_are_blamed_on_no_variable(computed):
    rng = np.random.default_rng(1)
    plan = computed(lambda v: {"f": 1 / int(rng.random() > 0.3)}, CUBE, ["f"], budget=200)
    regions = findings(plan).regions
    assert regions
    assert not any(region.telling for region in regions)


def test_runs_take_the_first_free_lane_and_a_night_is_left_out():
    noon = datetime(2026, 1, 31, 12, tzinfo=UTC)
    spans = [(0, 10), (1, 4), (6, 4), (80_000, 4)]
    runs = [
        Evaluation(id=n, variables={}, started=noon + timedelta(seconds=start), seconds=seconds)
        for n, (start, seconds) in enumerate(spans, 1)
    ]
    imported = Evaluation(id=5, variables={})
    timeline = timeline_of(Result(Problem(()), [*runs, imported]))
    assert timeline.bars == [(1, 0, 0), (2, 1, 1), (3, 1, 6), (4, 0, 14)]
    assert (timeline.lanes, timeline.seconds, timeline.pauses) == (2, 18, 1)
    assert timeline.busy == pytest.approx(22 / 36)
