import json

import numpy as np
import pytest

import simcouple

pytestmark = pytest.mark.slow

MINIMIZE = '\n[objectives]\nf = { minimize = "f" }\n'


def cube(size, low=0, high=1):
    return f"[variables]\nx = {{ min = {low}, max = {high}, size = {size} }}" + MINIMIZE


def values(result, kind):
    return [estimate["value"] for estimate in result[kind].values()]


def holds(result, kind, truths):
    pairs = zip(result[kind].values(), truths, strict=True)
    return all(e["low"] - 1e-4 <= truth <= e["high"] + 1e-4 for e, truth in pairs)


def test_ishigamis_indices_follow_from_150_stored_runs(study_of):
    body = 'a, b, c = v["x"]; return {"f": sin(a) + 7 * sin(b)**2 + 0.1 * c**4 * sin(a)}'
    study = study_of(body, cube(3, -np.pi, np.pi))
    study.run(optimizer="lhs", budget=150)
    found = study.sensitivity()
    result, first, total = found["results"]["f"], [0.3139, 0.4424, 0], [0.5576, 0.4424, 0.2437]
    assert values(result, "first") == pytest.approx(first, abs=0.02)
    assert values(result, "total") == pytest.approx(total, abs=0.02)
    assert holds(result, "first", first)
    assert holds(result, "total", total)
    assert all(e["high"] - e["low"] < 0.04 for e in result["total"].values())
    assert (found["model"]["runs"], found["warnings"], found["negligible"]) == (150, [], [])


def test_a_product_of_parabolas_in_eight_inputs_takes_70_runs(study_of):
    a = np.array([0, 1, 4.5, 9, 99, 99, 99, 99])
    body = f'a = array({a.tolist()}); x = array(v["x"])\n'
    body += 'return {"f": prod((3 * (2 * x - 1)**2 + a) / (1 + a))}'
    result = study_of(body, cube(8)).sensitivity(budget=70)["results"]["f"]
    parts = 0.8 / (1 + a) ** 2
    variance = np.prod(1 + parts) - 1
    assert values(result, "first") == pytest.approx(parts / variance, abs=0.02)
    total = parts / (1 + parts) * (1 + variance) / variance
    assert values(result, "total") == pytest.approx(total, abs=0.02)


def test_the_few_of_many_are_found_with_their_directions(study_of):
    body = 'x = v["x"]; return {"f": 5 * x[3] - 4 * x[7] + 12 * (x[11] - 0.5)**2 + 0.02 * sum(x)}'
    found = study_of(body, cube(30)).sensitivity(budget=45)
    few = {"x[3]": "rising", "x[7]": "falling", "x[11]": "both"}
    assert {label: found["results"]["f"]["direction"][label] for label in few} == few
    assert set(found["negligible"]) == {f"x[{i}]" for i in range(30)} - few.keys()


def test_none_is_fixed_where_the_runs_are_too_few_for_many_that_matter(study_of):
    weights = np.linspace(0.2, 1, 30)
    study = study_of('return {"f": dot(v["x"], linspace(0.2, 1, 30))}', cube(30))
    found = study.sensitivity(budget=20)
    assert found["negligible"] == []
    pairs = zip(found["results"]["f"]["total"].values(), weights**2 / sum(weights**2), strict=True)
    assert np.mean([e["low"] <= truth <= e["high"] for e, truth in pairs]) >= 0.9
    assert "fits badly" in found["warnings"][0]


def test_a_step_gives_wide_intervals_and_says_so(study_of):
    study = study_of('return {"f": float(v["x"][0] + v["x"][1] > 1)}', cube(3))
    found = study.sensitivity(budget=50)
    assert holds(found["results"]["f"], "first", [1 / 3, 1 / 3, 0])
    assert holds(found["results"]["f"], "total", [2 / 3, 2 / 3, 0])
    assert 'The model of "f" fits badly' in found["warnings"][0]


def test_runs_in_one_corner_give_no_confident_answer_until_a_budget_fills_the_rest(study_of):
    body = 'a, b = v["x"]; return {"f": a + 3 * maximum(b - 0.3, 0)**2}'
    study_of(body, cube(2, 0, 0.2)).run(optimizer="lhs", budget=20)
    study = study_of(body, cube(2))
    found = study.sensitivity()
    curved = 9 * (0.7**5 / 5 - (0.7**3 / 3) ** 2)
    truths = np.array([1 / 12, curved]) / (1 / 12 + curved)
    assert found["negligible"] == []
    assert holds(found["results"]["f"], "total", truths)
    assert "The runs miss up to 7" in found["warnings"][0]
    found = study.sensitivity(budget=25)
    assert values(found["results"]["f"], "total") == pytest.approx(truths, abs=0.02)
    assert (found["model"]["runs"], found["warnings"]) == (45, [])


def test_choices_integers_and_logarithms_are_spread_as_they_are_searched(study_of):
    tables = """
        [variables]
        steel = { choices = ["p", "q", "r"] }
        bolts = { min = 1, max = 4, integer = true }
        rate = { min = 1, max = 1000, log = true }
        fixed = { min = 2, max = 2 }
    """
    body = 'return {"f": 3 * (v["steel"] == "q") - v["bolts"] + log10(v["rate"])}'
    result = study_of(body, tables + MINIMIZE).sensitivity(budget=40)["results"]["f"]
    assert values(result, "first") == pytest.approx(np.array([2, 1.25, 0.75]) / 4, abs=0.015)
    assert result["direction"] == {"steel": None, "bolts": "falling", "rate": "rising"}


def test_a_small_space_is_exhausted_and_no_design_is_run_twice(study_of):
    tables = "[variables]\nx = { min = 0, max = 2, integer = true, size = 2 }" + MINIMIZE
    study = study_of('return {"f": v["x"][0] + 2 * v["x"][1]}', tables)
    result = study.sensitivity(budget=50)["results"]["f"]
    assert len(study.result().evaluations) == 9
    assert values(result, "total") == pytest.approx([0.2, 0.8], abs=0.01)


def test_designs_that_a_constraint_rules_out_are_not_run_but_count(study_of):
    study = study_of(
        'return {"f": v["x"][0] + 2 * v["x"][1]}', cube(2) + '[constraints]\nc = "sum(x) <= 1"'
    )
    found = study.sensitivity(budget=12)
    assert [sum(run.variables["x"]) <= 1 for run in study.result().evaluations] == [True] * 12
    assert values(found["results"]["f"], "total") == pytest.approx([0.2, 0.8], abs=0.01)
    assert "break a constraint on the variables" in found["warnings"][0]


SCATTERED = """
    [variables]
    width = { min = 1, max = 4, start = 2, scatter = { distribution = "normal", std = 0.1 } }
    depth = { min = 1, max = 3, start = 3 }
    [uncertain]
    load = { distribution = "normal", mean = 5, std = 0.2 }
    strength = { distribution = "lognormal", mean = 20, std = 0.4 }
    [objectives]
    area = { minimize = "width * depth" }
    [constraints]
    safe = "stress <= strength"
"""
STRESS = 'return {"stress": v["depth"] * v["load"] - 3 * v["width"]}'


def test_scatter_is_taken_about_the_design_and_its_runs_serve_other_questions(study_of):
    study = study_of(STRESS, SCATTERED)
    with pytest.raises(simcouple.StudyError, match=r"Too few runs.*--budget"):
        study.sensitivity()
    found = study.sensitivity(budget=15)
    assert (found["over"], found["design"]) == ("uncertain", {"width": 2, "depth": 3})
    safe, area = found["results"]["safe"], found["results"]["area"]
    shares = {"width": 0.09 / 0.61, "load": 0.36 / 0.61, "strength": 0.16 / 0.61}
    assert {x: e["value"] for x, e in safe["total"].items()} == pytest.approx(shares, abs=0.01)
    assert safe["direction"] == {"width": "falling", "load": "rising", "strength": "falling"}
    assert area["negligible"] == ["load", "strength"]
    assert not any(run.nominal for run in study.result().evaluations)
    assert study.predict(load=5.1)["constraints"]["safe"]["value"] == pytest.approx(-10.7, abs=0.01)
    found = study.sensitivity(over="variables", budget=15)
    shares = {"width": 81 / 181, "depth": 100 / 181}
    total = found["results"]["safe"]["total"]
    assert {x: e["value"] for x, e in total.items()} == pytest.approx(shares, abs=0.01)


def test_nominal_runs_say_nothing_of_an_uncertain_input(study_of):
    study = study_of(STRESS, SCATTERED)
    study.run(optimizer="lhs", budget=12)
    with pytest.raises(simcouple.StudyError, match='No stored run varies "load"'):
        study.sensitivity()
    assert (
        study.sensitivity(from_run=3, budget=12)["design"]
        == study.result().evaluations[2].variables
    )


def test_draws_about_one_design_give_no_confident_answer_about_another(study_of):
    study = study_of(STRESS, SCATTERED)
    study.sensitivity(budget=10)
    study.run(optimizer="lhs", budget=10)
    found = study.sensitivity(from_run=15)
    assert found["results"]["safe"]["error"] == 1
    assert any('miss up to 100% of the range of "' in text for text in found["warnings"])


def test_correlated_inputs_get_kucherenkos_indices(study_of):
    """Test case 1 of Kucherenko, Tarantola and Annoni (2012), with a correlation of 0.5."""
    tables = """
        [uncertain]
        a = { distribution = "normal", mean = 0, std = 1 }
        b = { distribution = "normal", mean = 0, std = 1, correlation = { c = 0.5 } }
        c = { distribution = "normal", mean = 0, std = 2 }
    """
    found = study_of('return {"y": v["a"] + v["b"] + v["c"]}', tables).sensitivity(budget=15)
    result = found["results"]["y"]
    assert values(result, "first") == pytest.approx([0.125, 0.5, 0.78125], abs=0.01)
    assert values(result, "total") == pytest.approx([0.125, 0.09375, 0.375], abs=0.01)
    assert found["correlated"] == ["b", "c"]


def test_vectors_constants_and_formulas_without_a_value_everywhere(study_of):
    body = 'a, b = v["x"]; return {"f": 7.0, "u": [a, 2 * b]}'
    study = study_of(body, cube(2) + '[constraints]\nlow = "u <= 3"')
    study.run(optimizer="lhs", budget=20)
    found = study.sensitivity(of=["u", "sqrt(u[0] - 0.2)"])
    results = found["results"]
    assert list(results) == ["f", "low", "u[0]", "u[1]", "sqrt(u[0] - 0.2)"]
    assert values(results["f"], "total") == [0, 0]
    assert values(results["u[1]"], "total") == pytest.approx([0, 1], abs=0.01)
    assert values(results["low"], "total")[1] > 0.9
    assert any('"f" are the same in all runs' in text for text in found["warnings"])
    assert any('"sqrt(u[0] - 0.2)" has no value for' in text for text in found["warnings"])


def test_replications_keep_their_noise_out_of_the_indices(study_of):
    body = """
        a, b = v["x"]
        noise = random.default_rng([v["seed"], int(1e9 * a)]).normal()
        return {"f": a + 2 * b + 0.2 * noise}
    """
    result = study_of(body, cube(2), replications=4).sensitivity(budget=160)["results"]["f"]
    assert holds(result, "total", [0.2, 0.8])
    assert result["error"] < 0.15


def test_the_command_runs_in_parallel_and_reports_failed_runs(lab, cli):
    lab.edit("breaks = 99", "breaks = 3.4")
    done = cli("sensitivity", lab.path, "--budget", 24, "--workers", 2)
    assert len(lab.launches) == 24
    assert "runs failed, and the simulator may fail for about" in done.stderr
    rows = [line.split() for line in done.stdout.splitlines() if line.startswith(("  x", "  y"))]
    assert [(row[0], row[-1]) for row in rows] == [("x", "both"), ("y", "both")]
    found = json.loads(cli("sensitivity", lab.path, "--json").stdout)
    assert found == simcouple.Study.load(lab.path).sensitivity()
    assert found["failed"] == sum(float(launch["x"]) > 3.4 for launch in lab.launches) > 0
    assert values(found["results"]["mass"], "first") == pytest.approx([19 / 23, 4 / 23], abs=0.01)
    assert len(lab.launches) == 24


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"over": "all"}, '--over takes "variables" or "uncertain", not \'all\''),
        ({"over": "uncertain"}, "the study has no .uncertain. inputs"),
        ({"from_run": 1}, "belong to no one design"),
        ({"of": "mas", "budget": 9}, 'Did you mean "mass"'),
    ],
)
def test_a_wrong_call_is_refused_before_the_budget_is_spent(lab, arguments, message):
    with pytest.raises(simcouple.StudyError, match=message):
        simcouple.Study.load(lab.path).sensitivity(**arguments)
    assert len(lab.launches) <= 2


TWO_UNITS = """
    uncertain.a = { distribution = "normal", mean = 0, std = 1 }
    uncertain.b = { distribution = "normal", mean = 0, std = 1 }
"""
STRESS_AND_SAG = 'return {"s": 200 + 30 * v["a"], "d": 0.004 + 0.001 * v["b"]}'


def test_joined_conditions_are_not_weighed_by_their_units(study_of):
    formula = "probability(s > 260 or d > 0.005)"
    found = study_of(STRESS_AND_SAG, TWO_UNITS).sensitivity(budget=16, of=formula)
    total = found["results"][formula]["total"]
    assert total["b"]["value"] > total["a"]["value"] > 0.1


@pytest.mark.parametrize("formula", ["max(0, s - 285)", "max(0, s - 290)", "s > 290"])
def test_an_input_that_acts_only_rarely_is_not_called_negligible(study_of, formula):
    found = study_of(STRESS_AND_SAG, TWO_UNITS).sensitivity(budget=16, of=formula)
    assert "a" not in found["negligible"]
    assert found["results"][formula]["total"]["a"]["high"] > 0.95
