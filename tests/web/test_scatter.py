import re

import pytest
from scipy.stats import norm

from simcouple import Study
from simcouple.formats import probable
from simcouple.study.loading import load
from simcouple.web.live.server import application
from simcouple.web.live.study import LiveStudy
from simcouple.web.scatter import Propagation, Subject
from simcouple.web.scatter.risks import RiskRow, decades_for, log_place

pytestmark = pytest.mark.slow


def asked(lab, **options):
    return Study.load(lab.path).uncertainty(**options)


def as_shown(estimate):
    return "{} ({})".format(*probable(estimate))


def propagation_of(lab):
    result = load(lab.path, "read").result()
    return Propagation.about(result, Subject.of(result, None))


def test_without_draws_it_shows_what_scatters_and_how_to_get_some(beam, words):
    assert "added to width 0 ± 0.4 -1.236 1.236 load 50 ± 3 kN 40.73 59.27" in words(beam)
    beam.run()
    text = words(beam)
    assert "The best design is run" in text
    assert re.search(r"There are no estimates of .* \"simcouple uncertainty --budget \d+\"", text)


def test_the_risk_is_that_of_the_command_and_draws_count_as_no_designs(beam, words):
    beam.run()
    found, text = asked(beam, budget=12)["probabilities"]["safe"], words(beam)
    assert found["value"] == pytest.approx(norm.cdf(-1), rel=0.03)
    assert f"breaks the constraint safe with an estimated probability of {as_shown(found)}" in text
    assert f"safe reserve >= 5 {as_shown(found)}" in text
    # The variances are 16 and 9. Of the five widths, 4 and 5 are not safe.
    assert re.search(r"Driven by low width 6\d% .* high load 3\d%", text)
    assert "of them draws 12" in text
    assert re.search(r"safe reserve >= 5 met 5 40%", text)


def test_a_constraint_is_drawn_as_the_value_that_it_limits(beam):
    beam.run()
    asked(beam, budget=12)
    mass, safe = propagation_of(beam).to_json()
    assert (mass["axis"], mass["limits"]) == ("width (kg)", [])
    assert (safe["axis"], safe["limits"]) == ("reserve, at least 5", [{"value": 5, "side": -1}])
    assert [safe["mean"], *safe["quantiles"]] == pytest.approx([10, 1.776, 18.224], abs=0.1)
    below = [share for share, top in zip(safe["shares"], safe["edges"][1:], strict=True) if top < 5]
    assert sum(below) == pytest.approx(norm.cdf(safe["edges"][len(below)], 10, 5), abs=0.01)


def test_what_does_not_scatter_has_no_histogram(beam, words):
    beam.edit(', scatter = { distribution = "normal", std = 0.4 }', "")
    beam.run()
    asked(beam, budget=4)
    assert 'The scatter does not change "mass".' in words(beam)
    assert [chart["title"] for chart in propagation_of(beam).to_json()] == ["safe"]


def test_draws_about_another_design_lead_to_it(beam, words, cli):
    widest = next(run.id for run in beam.run().evaluations if run.variables["width"] == 8)
    beam.edit("std = 0.4", "std = 0.04")
    found = asked(beam, budget=12, from_run=widest)["probabilities"]["safe"]
    assert f"which simcouple report --from {widest} shows here" in words(beam)
    cli("report", "study.toml", "--from", widest)
    document = (beam.folder / "study.html").read_text(encoding="utf-8")
    assert "and not the answer above" in document
    assert f"({probable(found)[1]})" in document
    assert "Under its scatter" not in document


def test_only_a_study_with_scatter_takes_a_run_to_show(lab, cli):
    assert "this study has none" in cli("report", "study.toml", "--from", 1, code=2).stderr


def test_direct_draws_stand_beside_the_models_and_failed_ones_are_told(beam, words):
    beam.edit("most = 1000", "most = 54")
    beam.run()
    found, text = asked(beam, budget=64, direct=True), words(beam)
    assert f"{as_shown(found['probabilities']['safe'])} direct" in text
    assert re.search(rf"a failed run .* {re.escape(as_shown(found['failure']))} direct", text)
    assert found["warnings"][0] in text
    assert re.search(r"With load ≥ 54\.\d+ kN , (\d+) of \1 runs failed", text)


def test_many_direct_draws_need_models_only_for_what_they_seldom_break(beam, monkeypatch):
    monkeypatch.setattr("simcouple.web.scatter.MOST_RUNS", 100)
    beam.edit("constraints.safe", 'constraints.rare = "reserve >= -10"\nconstraints.safe')
    beam.run()
    found, shown = asked(beam, budget=128, direct=True), propagation_of(beam)
    rare, safe, either = shown.risks()
    assert either.estimates == safe.estimates
    assert safe.estimates == [(found["probabilities"]["safe"], True)]
    assert rare.estimates[0][0]["value"] == pytest.approx(norm.cdf(-4), rel=0.1)
    assert shown.to_json()[0]["mean"] == found["results"]["mass"]["mean"]["value"]


def test_of_many_constraints_those_nearest_to_breaking_are_shown(beam, words):
    limits = [f'constraints.c{n} = "reserve >= {-n}"' for n in range(60, 0, -1)]
    beam.edit("constraints.safe", "\n".join([*limits, "constraints.safe"]))
    beam.run()
    asked(beam, budget=8, direct=True)
    names = [row.name for row in propagation_of(beam).risks()]
    assert names == [*(f"c{n}" for n in range(7, 0, -1)), "safe", "any of these constraints"]


def test_a_robust_answer_leads_with_its_risk(robust_beam, words):
    robust_beam.run(budget=2)
    assert "No design has been judged" in words(robust_beam)
    robust_beam.run()
    text = words(robust_beam)
    assert "The goals hold statistics" in text
    assert "noisy" not in text
    risk = re.search(r"safe risk (\S+) estimated 95% interval \S+ to \S+; 0.01 is allowed", text)
    width = float(re.search(r"minimized (\S+) kg", text)[1])
    assert float(risk[1]) == pytest.approx(norm.cdf(5, 10 * width - 50, 5), rel=0.1)


def test_a_calibration_with_scatter_has_both_answers(wells, words):
    scatter = 'scatter = { distribution = "normal", std = 0.1 }'
    wells.edit("min = 0, max = 2", f"min = 0, max = 2, {scatter}")
    wells.run()
    asked(wells, budget=5)
    text = words(wells)
    assert "Each parameter has an estimate with a 95% interval" in text
    assert "The results under scatter" in text


def test_the_live_page_fills_in_the_scatter_when_it_is_ready(beam, wait_until):
    def shown():
        return client.get("/state").json["content"]["parts"]["scatter"]

    beam.run()
    client = application(LiveStudy(lambda: load(beam.path, "read")), "token").test_client()
    wait_until(lambda: "There are no estimates" in shown())
    found = asked(beam, budget=8)["probabilities"]["safe"]
    wait_until(lambda: f"({probable(found)[1]})" in shown())


def test_the_scale_reaches_the_rarest_risk_and_holds_what_is_rarer():
    estimates = [({"value": 0.1, "low": 0, "high": 1}, False)]
    decades = decades_for([RiskRow(name="", allowed=1e-5, estimates=estimates, drivers={})])
    assert [log_place(p, decades) for p in (0, 1e-9, 1e-6, 1e-3, 1)] == [0, 0, 0, 50, 100]
