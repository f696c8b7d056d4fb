"""A tolerance study with two-sided limits, as docs/risk.md describes it, against closed forms."""

import math

import pytest
from scipy import stats

from simcouple import StudyError
from simcouple.formats import probable
from simcouple.web.scatter import Propagation, Subject

pytestmark = pytest.mark.slow

# The gain is 10 ± 0.5 and the corner 1000 ± 100, with a correlation of 0.6.
BODY = 'return {"gain": 10 + 0.3 * v["a"] + 0.4 * v["b"], "fc": 1000 + 100 * v["a"]}'
INPUTS = """
uncertain.a = { distribution = "normal", mean = 0, std = 1 }
uncertain.b = { distribution = "normal", mean = 0, std = 1 }
run.seed = 1
"""
FILTER = f"""{INPUTS}
constraints.gain = "9 <= gain <= 11"
constraints.corner = "1100 >= fc >= 700"
"""
YIELD = stats.multivariate_normal(cov=[[1, 0.6], [0.6, 1]]).cdf([2, 1], lower_limit=[-2, -3])


@pytest.fixture
def study(study_of):
    """Its runs are a fixed sequence, as those that a model chooses differ between machines."""
    study = study_of(BODY, FILTER)
    study.uncertainty(budget=24, direct=True)
    return study


def test_the_yield_counts_a_part_that_breaks_two_limits_once(study):
    found = study.uncertainty()
    overall = found["any_constraint"]
    assert overall["probability"]["value"] == pytest.approx(1 - YIELD, rel=0.03)
    assert sum(each["value"] for each in found["probabilities"].values()) > 1.06 * (1 - YIELD)
    assert list(overall["drivers"]) == ["a", "b"]


def test_direct_draws_give_the_yield_and_the_limited_values(study):
    found = study.uncertainty(budget=104, direct=True)
    outputs = [run.outputs for run in study.result().evaluations]
    good = [9 <= each["gain"] <= 11 and 700 <= each["fc"] <= 1100 for each in outputs]
    assert found["any_constraint"]["probability"]["value"] == pytest.approx(1 - sum(good) / 128)
    assert found["results"]["corner"]["limited"]["std"]["value"] == pytest.approx(100, rel=0.05)


def test_the_command_shows_the_yield_the_values_and_cpk_and_no_condition_is_a_flag(study, cli):
    cpk = "min(1100 - expected(fc), expected(fc) - 700) / (3 * deviation(fc))"
    said = cli("uncertainty", "study.toml", "--of", cpk, "--of", "gain > 10 and fc > 1000")
    lines = [line.split() for line in said.stdout.splitlines()]

    def number_after(words):
        start = words.split()
        return next(float(x[len(start)]) for x in lines if x[: len(start)] == start)

    assert number_after("corner: fc, from 700 to 1100") == pytest.approx(1000, abs=1)
    assert number_after(cpk) == pytest.approx(1 / 3, rel=0.02)
    both = 0.25 + math.asin(0.6) / (2 * math.pi)
    assert number_after("gain > 10 and fc > 1000") == pytest.approx(both, rel=0.03)
    sentence = "The yield, the share of parts that meet every constraint, is"
    assert number_after(sentence) == pytest.approx(YIELD, abs=0.01)
    assert "as a flag" not in said.stderr


def test_the_indices_of_a_two_sided_constraint_are_those_of_its_value(study):
    gain = study.sensitivity()["results"]["gain"]
    assert (gain["formula"], gain["direction"]) == ("gain", {"a": "rising", "b": "rising"})
    for order in "first", "total":
        assert [x["value"] for x in gain[order].values()] == pytest.approx([0.36, 0.64], abs=0.03)


def test_the_report_draws_a_value_between_both_its_limits(study):
    result = study.result()
    shown = Propagation.about(result, Subject.of(result, None))
    corner = next(chart for chart in shown.to_json() if chart["title"] == "corner")
    assert corner["limits"] == [{"value": 700, "side": -1}, {"value": 1100, "side": 1}]
    assert corner["mean"] == pytest.approx(1000, abs=1)
    assert shown.risks()[-1].estimates[0][0]["value"] == pytest.approx(1 - YIELD, rel=0.03)


@pytest.mark.parametrize("direct", [False, True])
@pytest.mark.parametrize(("steady", "risk"), [("size <= 2", 0.5), ("size <= 1", 1)])
def test_a_constraint_that_does_not_scatter_counts_only_if_broken(study_of, direct, steady, risk):
    text = f'{INPUTS}\nconstraints = {{ low = "fc <= 1000", small = "{steady}" }}'
    study = study_of('return {"fc": 1000 + 100 * v["a"], "size": 2}', text)
    study.uncertainty(budget=16, direct=True)
    overall = study.uncertainty(direct=direct)["any_constraint"]
    assert overall["probability"]["value"] == pytest.approx(risk, abs=0.02)


def test_the_risk_of_any_constraint_takes_each_element_of_a_chance_constraint(study_of):
    goals = 'constraints = { u = "probability(u > 1) <= 0.5", c = "u[0] >= -2" }'
    study = study_of('return {"u": [v["a"], v["b"]]}', f"{INPUTS}\n{goals}")
    study.uncertainty(budget=24, direct=True)
    good = (stats.norm.cdf(1) - stats.norm.cdf(-2)) * stats.norm.cdf(1)
    overall = study.uncertainty()["any_constraint"]["probability"]
    assert overall["value"] == pytest.approx(1 - good, rel=0.03)


def test_a_vector_between_limits_keeps_its_worst_margin(study_of):
    study = study_of('return {"u": [v["a"], v["b"]]}', f'{INPUTS}\nconstraints.u = "-2 <= u <= 2"')
    assert "limited" not in study.uncertainty(budget=16, direct=True)["results"]["u"]


def test_a_margin_of_joined_conditions_is_not_shown_as_a_value(study_of, cli):
    goal = 'constraints.good = "probability(9 <= gain <= 11 and fc <= 1100) >= 0.99"'
    study_of(BODY, f"{INPUTS}\n{goal}")
    said = cli("uncertainty", "study.toml", "--budget", 8, "--direct").stdout
    assert "by how much it is broken" not in said


def test_a_study_to_centre_is_shown_an_objective_for_its_yield(study_of):
    study = study_of(BODY, f"{FILTER}\nvariables.x = {{ min = 0, max = 1 }}")
    with pytest.raises(StudyError, match=r'yield = \{ maximize = "probability'):
        study.run(budget=8)


def test_a_high_yield_does_not_read_as_one():
    estimate = {"value": 0.99962, "low": 0.9871, "high": 1.0}
    assert probable(estimate) == ("0.99962", "0.987 to 1")
