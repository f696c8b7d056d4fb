"""The live page's predictions, through its route."""

import json
import threading
from contextlib import nullcontext

import pytest

import simcouple
from simcouple.study.loading import load
from simcouple.uq.prediction import Predictor
from simcouple.web.live.server import application
from simcouple.web.live.study import LiveStudy

pytestmark = pytest.mark.slow

PLATE = {
    "model.py": """
        def simulate(v):
            if v["x"] > 9.5:
                raise ValueError("It diverged.")
            return {"mass": v["x"] ** 2 + v["y"], "stress": 40 / v["x"] + v["y"]}
    """,
    "study.toml": """
        variables = { x = { min = 1, max = 10 }, y = { min = 0, max = 1 } }
        launcher = { plugin = "python", function = "model.py:simulate" }
        optimizer = { plugin = "sobol" }
        objectives.light = { minimize = "mass" }
        constraints.strong = "stress <= 10"
        run = { budget = 16, seed = 1 }
    """,
}


@pytest.fixture
def plate(lab, write):
    for name, text in PLATE.items():
        write(name, text)
    return lab


@pytest.fixture
def fits(monkeypatch):
    """Note the number of runs in each model that is fitted."""
    sizes, fit = [], Predictor._fit

    def noted(self, formulas, runs):
        sizes.append(len(runs))
        return fit(self, formulas, runs)

    monkeypatch.setattr(Predictor, "_fit", noted)
    return sizes


@pytest.fixture
def outcome(wait_until):
    def outcome(client, **design):
        answers = []

        def is_answered():
            answers.append(ask(client, design))
            return answers[-1]["predicted"]

        wait_until(is_answered)
        return answers[-1]

    return outcome


def client_of(lab):
    return application(LiveStudy(lambda: load(lab.path, "read")), "token").test_client()


def ask(client, design):
    return client.get("/prediction", query_string={"design": json.dumps(design)}).json


def ends(figure):
    return [figure[end] for end in ("value", "low", "high")]


def test_the_numbers_are_those_of_predict_with_margins_for_excesses(plate, outcome):
    plate.run()
    client, study = client_of(plate), simcouple.Study.load(plate.path)
    for x, verdict in (6, "met"), (3, "broken"):
        found, expected = outcome(client, x=x, y=0.5)["predicted"], study.predict(x=x, y=0.5)
        mass, margin = (found["figures"][k] for k in ("objectives.light", "constraints.strong"))
        value, low, high = ends(expected["constraints"]["strong"])
        assert ends(mass) == ends(expected["objectives"]["light"])
        assert ends(margin) == [-value, -high, -low]
        assert margin["value"] == pytest.approx(10 - 40 / x - 0.5, abs=0.1)
        assert (margin["verdict"], found["runs"]) == (verdict, expected["model"]["runs"])

    limit = 40 / 9.5
    for _ in range(3):  # Newton's steps to where the models, not the formula, put the limit.
        margin = outcome(client, x=limit, y=0.5)["predicted"]["figures"]["constraints.strong"]
        limit -= margin["value"] * limit**2 / 40
    assert margin["verdict"] == "open"
    warnings = " ".join(outcome(client, x=14, y=0.5)["predicted"]["warnings"])
    assert "Extrapolating" in warnings
    assert "may fail" in warnings


def test_a_stored_design_gives_its_run_and_needs_no_model(plate, outcome, fits):
    result = plate.run()
    client, failed = client_of(plate), next(e for e in result.evaluations if e.failure)
    client.get("/")
    answer = client.get("/prediction").json["answer"]
    assert answer["values"] == list(result.best.variables.values())
    found = outcome(client, **result.best.variables)["simulated"]
    assert (found["run"], found["figures"]) == (result.best.id, answer["figures"])
    assert fits == []
    assert "It diverged." in outcome(client, **failed.variables)["simulated"]["failure"]


def test_a_running_studys_models_are_fitted_again_only_for_a_tenth_more_runs(plate, outcome, fits):
    plate.edit("> 9.5", "> 99", "model.py")
    plate.run(budget=11)
    client = client_of(plate)
    for budget, is_running, runs in (11, True, 11), (12, True, 11), (13, True, 13), (14, False, 14):
        plate.run(budget=budget)
        client.get("/state")
        with load(plate.path).owned() if is_running else nullcontext():
            for x in 5, 6:
                assert outcome(client, x=x, y=0.5)["predicted"]["runs"] == runs
    assert fits == [11, 13, 14]


def test_a_slow_fit_holds_up_no_request_and_no_other_fit_starts(plate, outcome, fits, monkeypatch):
    plate.run()
    client, go, fit = client_of(plate), threading.Event(), Predictor._fit
    monkeypatch.setattr(Predictor, "_fit", lambda *given: go.wait() and fit(*given))
    try:
        assert [ask(client, {"x": x, "y": 0})["predicted"] for x in range(2, 8)] == [None] * 6
        assert client.get("/state").json["content"]
    finally:
        go.set()
    mass = outcome(client, x=7, y=0)["predicted"]["figures"]["objectives.light"]
    assert mass["value"] == pytest.approx(49, abs=0.5)
    assert len(fits) == 1


def test_a_chance_constraint_is_predicted_as_a_risk_and_no_run_gives_one(robust_beam, outcome):
    best = robust_beam.run().best
    client, study = client_of(robust_beam), simcouple.Study.load(robust_beam.path)
    goals = client.get("/prediction").json["goals"]
    assert [(g["role"], g["statistic"]) for g in goals] == [("objective", False), ("risk", True)]
    risk = outcome(client, width=6)["predicted"]["figures"]["constraints.safe"]
    excess = study.predict(width=6)["constraints"]["safe"]
    assert ends(risk) == pytest.approx([0.01 + end for end in ends(excess)])
    assert (risk["value"], risk["verdict"]) == (pytest.approx(0.1587, abs=0.02), "broken")
    assert list(outcome(client, **best.variables)["simulated"]["figures"]) == ["objectives.mass"]


def test_a_design_at_fault_is_told_why(plate):
    client = client_of(plate)
    for design, fault in {
        '{"x": 2': "not JSON",
        "[2, 0]": "a value for each",
        '{"x": 2}': "a value for each",
        '{"x": "thick", "y": 0}': '"x" is a number',
        '{"x": NaN, "y": 0}': "not a finite number",
    }.items():
        assert fault in client.get("/prediction", query_string={"design": design}).json["error"]
