"""The fit to the measurements, without a browser. The expected values are worked out by hand."""

import json
import threading

import numpy as np
import pytest

import simcouple
from simcouple import Study, StudyError
from simcouple.calibration import answer as calibration
from simcouple.decision import Dialogue
from simcouple.study.loading import load
from simcouple.web import page
from simcouple.web.fit import Fit
from simcouple.web.live.server import application
from simcouple.web.live.study import LiveStudy

pytestmark = pytest.mark.slow

FOUND = {
    "parameters": {
        "k": {"value": 0.5, "low": 0.1, "high": 1},
        "s": {"value": 1, "low": 0.5, "high": 1.9},
    },
    "correlations": {"k": {"k": 1, "s": -0.93}, "s": {"k": -0.93, "s": 1}},
    "undetermined": ["s"],
    "at_bound": {"k": "min"},
    "bands": {"heads": {"measured": [5, 2, 3, 2.5], "low": [3, 1, 2, 0], "high": [6, 4, 5, 9]}},
    "sigma": {"flows": {"value": 2, "low": 1, "high": 4}},
    "model": {"runs": 25, "error": 0.01},
    "warnings": ["The misfit is too large for this sigma."],
}


@pytest.fixture(autouse=True)
def given_intervals(monkeypatch):
    monkeypatch.setattr(calibration, "uncertainty", lambda problem, runs: FOUND)


def charts_of(outputs, **entry):
    result = simcouple.optimize(
        lambda values: outputs,
        variables={"x": {"min": 0, "max": 1}},
        observations={"o": entry},
        minimize={"f": "sum(o.residuals**2)"},
        optimizer="random",
        budget=1,
    )
    fit = Fit.of(result.problem, result.best)
    return fit.sets[0], fit.to_json(None)[0]


def test_the_measures_of_each_set_and_series_and_what_was_left_out(wells, words):
    wells.run()
    text = words(wells)
    # W1 is 2, 3, 4 against 2, 3, 5. The squared residuals are 4 in W1, 1 in W2 and 1 in the flows.
    assert "W1 3 0.5774 -0.3333 0.964 0.786 0.640 66.7%" in text
    assert "W2 1 0.5 -0.5 undefined undefined undefined 16.7%" in text
    assert "flows 2 0.7071 -0.5 1.000 0.944 0.822 16.7%" in text
    assert "later validation 2 1.414 -1 1.000 0.111 0.309 not fitted" in text
    assert "Left out of heads: 1 value in a gap; 1 value outside the simulated period." in text


def test_measurements_that_differ_by_no_more_than_rounding_have_no_efficiency():
    fit, _ = charts_of({"y": [1, 2, 3]}, measured=[0.1] * 3, simulated="y")
    assert [name for name, x in fit.whole.values.items() if x is None] == ["r2", "nse", "kge"]


def test_intervals_stand_between_their_bounds_with_all_that_is_in_doubt(wells, words):
    wells.run()
    text = words(wells)
    assert "k on its lower bound 0.5 m/d (0.1 to 1) 0.1 log scale 10" in text
    assert "s undetermined 1 (0.5 to 1.9) 0 2" in text
    assert "k and s: -0.93" in text
    assert "The misfit is too large for this sigma." in text
    assert "The sigma of flows is estimated from the residuals as 2 (1 to 4)." in text
    document = page.report(load(wells.path, "read")).decode()
    assert "left: 0.0%; right: calc(100% - 50.0%)" in document  # 1 is halfway from 0.1 to 10.
    assert '"at":[1.0,2.0,3.0],"measured":[2.0,3.0,5.0]' in document
    assert '"low":[1.0,2.0,3.0],"high":[4.0,5.0,6.0]' in document


@pytest.mark.parametrize("error", [StudyError("Too few runs."), ArithmeticError("Too few runs.")])
def test_neither_missing_intervals_nor_an_unmatched_set_hide_the_rest(
    wells, words, monkeypatch, error
):
    def refuse(problem, runs):
        raise error

    monkeypatch.setattr(calibration, "uncertainty", refuse)
    wells.edit("at = [3, 4]", "at = [30, 40]")
    wells.run()
    text = words(wells)
    assert "There are no intervals or bands." in text
    assert "Too few runs." in text
    assert 'observations "later": every measured value is outside the simulated period' in text
    assert "W1 3 0.5774" in text


def test_a_band_of_other_values_is_not_drawn_and_that_is_said(wells, words):
    wells.edit("W1,3,5", "W1,3,6", "heads.csv")
    wells.run()
    assert "heads has no band" in words(wells)


def test_the_command_can_leave_the_intervals_out_and_keeps_off_the_measurements(wells, cli):
    wells.run()
    cli("report", "study.toml", "--no-intervals")
    document = (wells.folder / "study.html").read_text(encoding="utf-8")
    assert "There are no intervals or bands. The report was written with --no-" in document
    cli("report", "study.toml", "--no-intervals", "-o", "heads.csv", code=2)
    assert (wells.folder / "heads.csv").read_text().startswith("well,day,head")


def test_a_validation_set_that_overflows_costs_no_report(wells, words):
    wells.edit('simulated = "h.W1"', 'sigma = 1e-9, simulated = "h.W1 * 1e300"')
    wells.run()
    assert "later validation 2 undefined" in words(wells)


def test_an_interpolated_choice_leaves_the_fit_to_a_real_run(heads_against_flows, words):
    best = heads_against_flows.run().best
    dialogue = Dialogue(Study.load(heads_against_flows.path))
    step = dialogue.aim({"of_heads": 900, "of_flows": 2000}, methods=["ACH"], interpolate=True)
    dialogue.choose(step.solutions[0])
    assert f"so this is the neutral compromise, run {best.id}" in words(heads_against_flows)


def test_the_live_page_never_waits_for_intervals_and_computes_them_once(
    wells, monkeypatch, wait_until
):
    calls, allowed = [], threading.Event()

    def slow(problem, runs):
        calls.append(len(runs))
        allowed.wait(120)
        return FOUND

    def shown():
        return client.get("/state").json["content"]["parts"]["intervals"]

    monkeypatch.setattr(calibration, "uncertainty", slow)
    wells.run(budget=20)
    client = application(LiveStudy(lambda: load(wells.path, "read")), "token").test_client()
    assert all("being computed" in shown() for _ in range(3))
    allowed.set()
    wait_until(lambda: "undetermined" in shown())
    wait_until(lambda: client.get("/state").json["content"]["parts"]["influence"])
    stamp = client.get("/state").json["content"]["data"]["stamp"]
    assert client.get(f"/state?shown={stamp}").json["content"] is None

    allowed.clear()
    wells.run()
    assert "computed when the study had 20 evaluations" in shown()
    allowed.set()
    wait_until(lambda: "computed when" not in shown())
    assert calls == [20, 25]


def test_the_live_page_follows_a_correction_of_the_measurements(wells):
    wells.run()
    study = LiveStudy(lambda: load(wells.path, "read"))
    assert study.look().findings.result.best.objectives == {"misfit": pytest.approx(6)}
    wells.edit("W1,3,5", "W1,3,4", "heads.csv")
    assert study.look().findings.result.best.objectives == {"misfit": pytest.approx(2)}


def test_500_series_of_200_values_are_thinned_but_keep_their_peaks_and_outliers():
    names, days = [f"w{n}" for n in range(500)], np.arange(200)
    measured = np.random.default_rng(0).normal(size=(500, 200)).round(3)
    measured[321, 77] = 99
    fit, charts = charts_of(
        {"h": {name: [0.1234567, 0.7654321] for name in names}, "t": [0, 199]},
        series=np.repeat(names, 200),
        at=np.tile(days, 500),
        measured=measured.ravel(),
        simulated="h",
        simulated_at="t",
    )
    worst = charts["series"][0]
    assert (len(charts["series"]), worst["name"], worst["count"]) == (500, "w321", 200)
    assert worst["at"][worst["measured"].index(99)] == 77
    assert 99 in charts["scatter"]["measured"]
    assert len(fit.whole.rows) == charts["scatter"]["count"] == 100_000
    assert len(json.dumps(charts, separators=(",", ":"))) < 2_000_000


def test_a_thinned_series_is_as_scattered_as_the_whole():
    measured = np.random.default_rng(0).normal(size=100_000)
    _, charts = charts_of({"y": [0] * 100_000}, measured=measured, simulated="y")
    (series,) = charts["series"]
    assert len(series["measured"]) <= 12_000
    assert np.mean(np.abs(series["measured"]) < 1) == pytest.approx(0.68, abs=0.06)
    assert (series["at"][0], series["at"][-1]) == (0, 99_999)


@pytest.mark.parametrize(
    ("at", "starts"),
    [
        (["2020-01-01", "2020-02-01", "2020-03-01", "2021-03-01", "2021-04-01"], [0, 3]),
        ([1, 2, 5, 10, 20, 50, 100, 200, 500], [0]),
        ([4, 4], [0]),
        ([4], [0]),
    ],
)
def test_a_line_is_broken_at_a_long_gap_but_not_where_steps_grow_steadily(at, starts):
    _, charts = charts_of(
        {"y": [1] * len(at), "t": at},
        at=at,
        measured=[2] * len(at),
        simulated="y",
        simulated_at="t",
    )
    assert charts["series"][0]["starts"] == starts
