import json
import math

import pytest
from scipy import stats

from simcouple import Study, StudyError

NORMALS = """
uncertain.a = { distribution = "normal", mean = 0, std = 1 }
uncertain.b = { distribution = "normal", mean = 0, std = 1 }
constraints.safe = "g >= 0"
run.seed = 1
"""
BEAM = """
variables.width = { min = 1, max = 9, start = 4, scatter = { distribution = "normal", std = 0.1 } }
uncertain.load = { distribution = "normal", mean = 10, std = 2, correlation = { moment = 0.5 } }
uncertain.moment = { distribution = "normal", mean = 20, std = 3 }
objectives.mass = { minimize = "mass", unit = "kg" }
constraints.strong = "stress <= 10"
run = { seed = 1, budget = 12 }
"""
CROSS = """
variables.width = { min = 1, max = 4 }
uncertain.load = { distribution = "normal", mean = 10, std = 1 }
objectives.mass = { minimize = "mass" }
run.seed = 1
"""
LINEAR = 'return {"mass": 2 * v["width"], "stress": v["load"] + v["moment"] - 10 * v["width"]}'


def holds(estimate, truth, within):
    """Twice the interval, since one in twenty misses, and which one differs between machines."""
    value, low, high = estimate.values()
    return (
        value == pytest.approx(truth, rel=within) and 2 * low - value <= truth <= 2 * high - value
    )


@pytest.mark.slow
def test_a_linear_study_gets_its_closed_form_and_stops_once_that_is_tight(study_of):
    study = study_of(LINEAR, BEAM)
    found, deviation = study.uncertainty(budget=200, of="stress"), math.sqrt(4 + 9 + 6 + 1)
    stress = found["results"]["stress"]
    assert holds(stress["mean"], -10, 1e-3)
    assert holds(stress["std"], deviation, 1e-3)
    assert holds(stress["quantiles"]["0.99"], stats.norm.ppf(0.99, -10, deviation), 0.5)
    assert holds(found["probabilities"]["strong"], stats.norm.sf(20 / deviation), 0.05)
    sides = [(name, each["side"]) for name, each in found["drivers"]["strong"].items()]
    assert sides == [("moment", "high"), ("load", "high"), ("width", "low")]
    assert (found["design"], found["warnings"]) == ({"width": 4}, [])
    result = study.result()
    assert len(result.evaluations) < 60
    assert (result.best, result.simulations) == (None, 0)
    assert study.uncertainty(of="stress") == found == result.uncertainty(of="stress")


def test_half_the_parts_of_an_optimum_break_its_active_constraint(study_of, cli):
    best = study_of(LINEAR, BEAM).run().best
    assert 'varies "load" and "moment"' in cli("uncertainty", "study.toml", code=2).stderr
    found = json.loads(
        cli("uncertainty", "study.toml", "--budget", 12, "--workers", 2, "--json").stdout
    )
    assert found["run"] == best.id
    assert found["probabilities"]["strong"]["value"] == pytest.approx(0.5, abs=0.02)
    assert json.loads(cli("status", "study.toml", "--json").stdout)["best"]["id"] == best.id
    text = cli("uncertainty", "study.toml", "--from", 1, "--of", "stress > -10").stdout
    assert "The design of run 1:" in text
    assert "driven by high moment" in text


@pytest.mark.slow
def test_four_branches_take_less_than_80_runs(study_of):
    body = """
        a, b = v["a"], v["b"]
        return {"g": min(3 + 0.1 * (a - b) ** 2 - abs(a + b) / sqrt(2), 6 / sqrt(2) - abs(a - b))}
    """
    found = study_of(body, NORMALS).uncertainty(budget=60)
    assert holds(found["probabilities"]["safe"], 4.4573e-3, 0.15)
    assert {each["side"] for each in found["drivers"]["safe"].values()} == {"both"}


@pytest.mark.slow
def test_a_second_way_to_fail_is_allowed_for_until_runs_have_looked_for_it(study_of):
    study = study_of('return {"g": min(3.5 - v["a"], 20 * (3.2 + v["b"]))}', NORMALS)
    truth = 1 - stats.norm.cdf(3.5) * stats.norm.cdf(3.2)
    early = study.uncertainty(budget=4)
    assert early["probabilities"]["safe"]["high"] > truth
    assert any("another way to fail may hide" in each for each in early["warnings"])
    later = study.uncertainty(budget=46)["probabilities"]["safe"]
    assert later["value"] == pytest.approx(truth, rel=0.4)  # The first way alone gives a quarter.


def test_draws_about_one_design_leave_the_scatter_of_another_in_doubt(study_of):
    study = study_of('return {"mass": v["width"], "stress": v["width"] * v["load"]}', CROSS)
    study.uncertainty(budget=8)
    widest = max(study.run(optimizer="lhs", budget=8).evaluations, key=lambda e: e.outputs["mass"])
    found = study.uncertainty(from_run=widest.id, of="stress")
    deviation = found["results"]["stress"]["std"]
    assert deviation["low"] < widest.variables["width"] < deviation["high"]
    assert any("varied only about other designs" in each for each in found["warnings"])


def test_with_no_goal_it_answers_for_each_output(study_of):
    text = NORMALS.replace('constraints.safe = "g >= 0"', "")
    found = study_of('return {"y": 3 * v["a"] + 4 * v["b"]}', text).uncertainty(budget=20)
    assert holds(found["results"]["y"]["std"], 5, 1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("output", ['min(0, 2.5 - v["a"])', '-float(v["a"] > 2.5)'])
def test_a_clipped_value_or_a_flag_is_judged_by_which_runs_pass_its_limit(study_of, output):
    found = study_of(f'return {{"g": {output}}}', NORMALS).uncertainty(budget=40)
    assert holds(found["probabilities"]["safe"], stats.norm.sf(2.5), 0.5)
    assert any("as a flag or a clipped value" in each for each in found["warnings"])


def test_a_constraint_that_says_nothing_of_one_part_gets_its_value_and_no_probability(study_of):
    text = NORMALS.replace("g >= 0", "deviation(g) / expected(g) <= 0.05")
    study = study_of('return {"g": 10 + v["a"]}', text)
    found = study.uncertainty(budget=20, of="quantile(g, 0.999)")
    assert found["probabilities"] == {}
    assert holds(found["statistics"]["safe"], 0.05, 0.01)
    assert holds(found["statistics"]["quantile(g, 0.999)"], stats.norm.ppf(0.999, 10), 0.01)


def test_direct_draws_that_a_deck_rounds_alike_share_a_run(lab):
    lab.edit("offset {{ offset }}", "offset {{ '%.0f' % offset }}", "deck.j2")
    lab.edit("offset = 0\n", "")
    lab.add('[uncertain]\noffset = { distribution = "uniform", min = 0, max = 1.25 }')
    found = Study.load(lab.path).uncertainty(budget=20, direct=True)
    assert found["model"]["runs"] == len(lab.launches) == 2
    assert holds(found["results"]["mass"]["mean"], 1 + 0.6, 0.01)


@pytest.mark.slow
def test_measured_samples_prove_no_risk_below_one_in_their_number(study_of, write):
    write("coupons.csv", "a\n" + "\n".join(map(str, range(19))))
    text = 'uncertain.a = { file = "coupons.csv" }\nconstraints.safe = "g >= 0"'
    found = study_of('return {"g": 20 - v["a"]}', text).uncertainty(budget=10)
    assert found["probabilities"]["safe"]["high"] >= 1 / 20
    assert any("its 19 samples" in each for each in found["warnings"])


@pytest.mark.slow
def test_statistics_leave_out_where_a_formula_has_no_value(study_of):
    found = study_of('return {"g": 1 + v["a"]}', NORMALS).uncertainty(budget=20, of="sqrt(g)")
    mean = stats.norm(1).expect(math.sqrt, lb=0, conditional=True)
    assert holds(found["results"]["sqrt(g)"]["mean"], mean, 0.01)
    assert any("no value for 0.16 of the scatter" in each for each in found["warnings"])


@pytest.mark.slow
def test_redo_runs_the_draws_again_on_a_changed_simulator(study_of):
    study_of('return {"g": 3 + v["a"]}', NORMALS).uncertainty(budget=16)
    found = study_of('return {"g": 2 + v["a"]}', NORMALS).uncertainty(history="redo")
    assert holds(found["probabilities"]["safe"], stats.norm.sf(2), 0.05)


def test_a_step_gets_a_wide_interval_and_a_warning(study_of):
    """Its runs are a fixed sequence, as those that a model chooses differ between machines."""
    study = study_of('return {"g": 1 + 0.1 * v["b"] - 3 * (v["a"] + v["b"] ** 2 > 2)}', NORMALS)
    study.uncertainty(budget=32, direct=True)
    found, truth = study.uncertainty(), stats.norm.expect(lambda b: stats.norm.sf(2 - b**2))
    estimate = found["probabilities"]["safe"]
    assert estimate["low"] < truth < estimate["high"]
    assert estimate["high"] > 2 * estimate["low"]
    assert any("fits badly" in each for each in found["warnings"])


def test_an_output_that_never_changes_is_not_taken_for_proof(study_of):
    found = study_of('return {"g": 1}', NORMALS).uncertainty(budget=6)
    assert found["probabilities"]["safe"]["high"] > 1e-4
    assert any("the same in every run" in each for each in found["warnings"])


@pytest.mark.slow
@pytest.mark.parametrize("direct", [False, True])
@pytest.mark.parametrize("breakdown", ['raise ValueError("no mesh")', 'return {"g": -1e20}'])
def test_where_the_simulator_breaks_down_a_part_counts_as_broken(study_of, direct, breakdown):
    body = f'if v["b"] > 1.5:\n    {breakdown}\nreturn {{"g": 2 - v["a"]}}'
    found = study_of(body, NORMALS).uncertainty(budget=300 if direct else 50, direct=direct)
    estimate = found["probabilities"]["safe"]
    assert holds(estimate, 1 - stats.norm.cdf(2) * stats.norm.cdf(1.5), 0.25)
    if "raise" in breakdown:
        assert estimate["low"] < stats.norm.sf(2)
        assert holds(found["failure"], stats.norm.sf(1.5), 0.3)
        assert any("runs failed" in each for each in found["warnings"])


@pytest.mark.slow
def test_direct_draws_are_stored_and_a_later_budget_goes_on_from_them(study_of):
    study = study_of('return {"g": 1 - v["a"] * v["b"], "y": exp(v["a"] / 2)}', NORMALS)
    study.uncertainty(budget=100, direct=True, workers=2)
    found = study.uncertainty(budget=156, direct=True, of=["y", "probability(a > 1)"])
    assert found["model"]["runs"] == len(study.result().evaluations) == 256
    assert holds(found["results"]["y"]["mean"], math.exp(1 / 8), 0.02)
    assert holds(found["probabilities"]["probability(a > 1)"], stats.norm.sf(1), 0.05)
    assert study.uncertainty(direct=True)["probabilities"]["safe"] == found["probabilities"]["safe"]


@pytest.mark.parametrize("direct", [False, True])
def test_an_input_that_only_formulas_read_costs_no_runs(lab, direct):
    lab.edit("[objectives]", '[constraints]\nlight = "mass <= limit"\n[objectives]')
    lab.add('[uncertain]\nlimit = { distribution = "normal", mean = 2, std = 0.5 }')
    found = Study.load(lab.path).uncertainty(budget=50, direct=direct)
    assert len(lab.launches) == 1
    assert holds(found["probabilities"]["light"], stats.norm.cdf(-2), 0.1)


@pytest.mark.slow
@pytest.mark.parametrize("direct", [False, True])
def test_the_noise_of_replications_is_part_of_the_scatter(study_of, direct):
    body = 'return {"g": 4 - v["a"] + random.Random(v["seed"]).gauss(0, 2)}'
    study = study_of(body, f"{NORMALS}\nrun.replications = 3")
    found = study.uncertainty(budget=256 * 3 if direct else 150, direct=direct)
    assert holds(found["results"]["safe"]["std"], math.sqrt(5), 0.15)
    assert holds(found["probabilities"]["safe"], stats.norm.sf(4 / math.sqrt(5)), 0.5)


def test_with_replications_alone_the_answer_comes_from_those(study_of):
    study = study_of(
        'return {"y": v["x"] + random.Random(v["seed"]).gauss(0, 1)}',
        """
        variables.x = { min = 0, max = 1 }
        objectives.mean = { minimize = "expected(y)" }
        run = { seed = 1, budget = 200, replications = 100 }
        """,
    )
    best = study.run().best
    found = study.uncertainty()["results"]["mean"]
    assert found["mean"]["value"] == pytest.approx(best.outputs["y"])
    assert holds(found["std"], 1, 0.2)


def test_a_formula_at_fault_costs_one_run_at_most(study_of):
    study = study_of(LINEAR, BEAM)
    with pytest.raises(StudyError, match='unknown name "stres"'):
        study.uncertainty(budget=30, of="stres")
    assert len(study.result().evaluations) == 1


def test_a_study_with_nothing_uncertain_is_told_what_to_add(lab, cli):
    assert "Give a variable a scatter" in cli("uncertainty", "study.toml", code=2).stderr


def test_scatter_that_the_deck_rounds_away_is_reported(lab, cli):
    lab.edit("x {{ x }}", "x {{ '%.1f' % x }}", "deck.j2")
    lab.edit('unit = "mm"', 'scatter = { distribution = "normal", std = 0.01 }')
    lab.edit("max = 4 }", 'max = 4, scatter = { distribution = "normal", std = 0.01 } }')
    warnings = cli("uncertainty", "study.toml", "--budget", 4, "--direct").stderr
    assert 'Draws of "x" that are a deviation apart write the same deck' in warnings
    assert 'Draws of "y"' not in warnings
