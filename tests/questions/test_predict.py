import json

import numpy as np
import pytest

import simcouple
from simcouple.uq.validation import ValidatedEmulator

PLANE = """
    [variables]
    a = { min = 0, max = 1 }
    b = { min = 0, max = 1 }
    [objectives]
    f = { maximize = "f" }
"""


def within(estimate, truth):
    return (estimate["low"] <= truth) & (truth <= estimate["high"])


def sampled(study, budget):
    study.run(optimizer="lhs", budget=budget)
    return study


@pytest.mark.slow
@pytest.mark.parametrize(
    ("formula", "widest"), [("sin(5 * a) * cos(3 * b) + a", 0.1), ("1.0 * (a + b > 1.1) + a", 3)]
)
def test_intervals_hold_for_a_smooth_result_and_for_a_step(study_of, formula, widest):
    study = sampled(study_of(f'a, b = v["a"], v["b"]; return {{"f": {formula}}}', PLANE), 40)
    a, b = np.random.default_rng(0).random((2, 500))
    found = study.predict(a=a, b=b)["objectives"]["f"]
    assert within(found, eval(formula, {**vars(np), "a": a, "b": b})).mean() >= 0.9
    assert np.median(found["high"] - found["low"]) < widest


@pytest.mark.slow
def test_arrays_lists_and_tables_share_one_fit(study_of, monkeypatch):
    study = sampled(study_of('return {"f": v["a"] + 2 * v["b"]}', PLANE), 12)
    grid = study.predict(a=np.linspace(0.2, 0.8, 3)[:, None], b=[0.25, 0.5])
    expected = [[0.7, 1.2], [1.0, 1.5], [1.3, 1.8]]
    assert grid["objectives"]["f"]["value"] == pytest.approx(np.array(expected), abs=1e-3)
    assert grid["extrapolating"].shape == (3, 2)
    with monkeypatch.context() as patch:
        patch.delattr(ValidatedEmulator, "__init__")
        for designs in [{"a": 0.2}, {"b": 0.25}], np.array([[0.2, 0.5], [0.5, 0.25]]):
            values = study.predict(designs)["objectives"]["f"]["value"]
            assert values == pytest.approx([1.2, 1.0], abs=1e-3)
        assert study.predict({"a": 0.8})["objectives"]["f"]["value"] == pytest.approx(1.8, abs=1e-3)
    assert sampled(study, 15).predict(a=0.8)["model"]["runs"] == 15


@pytest.mark.slow
def test_vectors_integers_choices_and_exact_formulas(study_of):
    tables = """
        [variables]
        side = { min = 1, max = 9, integer = true, size = 2 }
        steel = { choices = ["soft", "hard"] }
        [objectives]
        area = { minimize = "sum(side**2)" }
        [constraints]
        sag = "u <= 5"
    """
    body = 'return {"u": [x * (2 if v["steel"] == "soft" else 1) for x in v["side"]]}'
    study = sampled(study_of(body, tables), 30)
    found = study.predict({"side[1]": 4}, side=[7, 4], steel="soft", of="u")
    assert found["objectives"] == {"area": {"value": 65, "low": 65, "high": 65}}
    assert found["constraints"]["sag"]["value"] == pytest.approx(9, abs=0.05)
    assert found["results"]["u[1]"]["value"] == pytest.approx(8, abs=0.05)
    many = study.predict(side=[[2, 3], [6, 1]], steel=["hard", "soft"])
    assert many["constraints"]["sag"]["value"] == pytest.approx([-2, 7], abs=0.1)


def test_it_says_where_it_extrapolates(study_of, write, cli):
    study = study_of('return {"f": v["a"] * v["b"]}', PLANE)
    write("runs.csv", "a,b,f\n" + "".join(f"{x},{x},{x * x}\n" for x in np.linspace(0, 0.7, 15)))
    cli("import", "study.toml", "runs.csv")
    found = study.predict(a=[0.33, 0.7, 0.95, -0.01], b=[0.33, 0.0, 0.6, 0.0])
    assert found["extrapolating"].tolist() == [False, True, True, True]
    assert '2 of the 4 designs: outside the runs\' range of "a"' in found["warnings"][0]
    assert "1 of the 4 designs: far from every stored run" in found["warnings"][1]


@pytest.mark.slow
def test_noise_is_smoothed_even_at_a_stored_design(study_of):
    body = """
        noise = random.default_rng([v["seed"], int(1e9 * v["a"])]).normal()
        return {"f": v["a"] + 2 * v["b"] + 0.2 * noise}
    """
    study = sampled(study_of(body, PLANE, replications=4), 160)
    run = study.result().evaluations[5]
    found = study.predict(from_run=run.id)
    estimate = found["objectives"]["f"]
    assert found["run"] is None
    assert within(estimate, run.variables["a"] + 2 * run.variables["b"])
    assert 0 < estimate["high"] - estimate["low"] < 2 * 1.96 * 0.1  # That of the run's own mean.


@pytest.mark.slow
def test_an_error_that_the_seeds_give_all_runs_alike_is_in_the_interval(study_of):
    body = 'return {"f": v["a"] + 2 * v["b"] + random.default_rng(v["seed"]).normal()}'
    study = sampled(study_of(body, PLANE, replications=8), 120)
    estimate = study.predict(a=0.5, b=0.5)["objectives"]["f"]
    values = [each["f"] for each in study.result().evaluations[0].replications]
    student = 2.365 * np.std(values, ddof=1) / np.sqrt(8)
    assert estimate["high"] - estimate["value"] == pytest.approx(student, rel=0.05)


@pytest.mark.slow
def test_goals_that_hold_statistics_are_predicted_too(study_of):
    tables = """
        [variables]
        width = { min = 1, max = 4 }
        [uncertain]
        load = { distribution = "normal", mean = 5, std = 1 }
        [objectives]
        spread = { minimize = "deviation(stress)" }
        [constraints]
        usual = "stress <= 10"
    """
    study = study_of('return {"stress": v["width"] * v["load"]}', tables)
    study.sensitivity(budget=8)
    study.sensitivity(over="variables", budget=8)
    found = study.predict(width=[2.5, 3.0])
    assert found["objectives"]["spread"]["value"][0] == pytest.approx(2.5, rel=0.02)
    assert found["extrapolating"].tolist() == [False, True]  # No run shows the two together.
    assert found["constraints"]["usual"]["value"] == pytest.approx([2.5, 5], abs=0.05)


def test_an_uncertain_input_that_no_run_varied_takes_a_run(study_of):
    tables = PLANE + '[uncertain]\nload = { distribution = "normal", mean = 5, std = 1 }'
    study = sampled(study_of('return {"f": v["a"] * v["load"]}', tables), 8)
    with pytest.raises(simcouple.StudyError, match='No stored run varies "load"'):
        study.predict(load=6)
    found = study.predict(load=6, budget=1)
    assert found["objectives"]["f"] == {"value": 3, "low": 3, "high": 3}
    assert not study.result().evaluations[-1].nominal


def test_the_command_predicts_recalls_and_simulates(lab, cli):
    lab.edit("breaks = 99", "breaks = 3")
    best = lab.run(optimizer="lhs", budget=20).best
    found = json.loads(cli("predict", lab.path, "--from", "best", "--set", "y=3", "--json").stdout)
    assert found["design"] == {"x": best.variables["x"], "y": 3}
    assert found["objectives"]["mass"]["value"] == pytest.approx(
        (best.variables["x"] - 1) ** 2 + 1, abs=0.01
    )
    assert (found["extrapolating"], found["warnings"]) == (False, [])
    assert f"results of run {best.id}" in cli("predict", lab.path, "--from", "best").stdout
    far = cli("predict", lab.path, "--set", "x=5")
    assert "Extrapolating" in far.stderr
    assert "The simulation may fail" in far.stderr
    assert len(lab.launches) == 20
    done = cli("predict", lab.path, "--set", "x=2", "--set", "y=0", "--budget", 1)
    assert ["mass", "5", "kg"] in [line.split() for line in done.stdout.splitlines()]
    assert (len(lab.launches), "Warning" in done.stderr) == (21, False)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"xx": 1}, '"xx" is no variable or uncertain input. Did you mean "x"'),
        ({"x": "wide"}, '"x" is a number'),
        ({"x": float("nan")}, "x"),
        ({"x": [1, 2], "y": [1, 2, 3]}, "shapes do not match"),
        ({"x": []}, "no designs"),
        ({"x": 9, "budget": 1}, "outside the bounds can be predicted, but not simulated"),
        ({"x": 1}, "Too few runs: 0 succeeded"),
    ],
)
def test_a_wrong_call_is_refused(lab, arguments, message):
    with pytest.raises(simcouple.StudyError, match=message):
        simcouple.Study.load(lab.path).predict(**arguments)


def test_a_variable_that_is_named_like_an_argument_goes_in_a_mapping(study_of):
    study = study_of('return {"y": 1}', "variables.budget = { min = 0, max = 4 }")
    with pytest.raises(simcouple.StudyError, match='"budget" is an argument too'):
        study.predict(budget=1)
    assert (
        study.predict({"budget": 3}, budget=1, of="2 * budget")["results"]["2 * budget"]["value"]
        == 6
    )
