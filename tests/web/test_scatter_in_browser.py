import json

import pytest
from playwright.sync_api import expect

from simcouple import Study

MARKUP = "<img src=x onerror=alert(1)></script><b>&amp;</b>%{x}"


def test_a_study_with_no_variables_and_no_objective_shows_its_draws_on_a_phone(beam, write, visit):
    write(
        "study.toml",
        f"""
        uncertain.load = {{ distribution = "normal", mean = 50, std = 5, unit = '{MARKUP}' }}
        constants = {{ width = 6, most = 1000 }}
        launcher = {{ plugin = "python", function = "model.py:simulate" }}
        constraints.{json.dumps(MARKUP)} = "reserve >= 5"
        """,
    )
    Study.load(beam.path).uncertainty(budget=32, direct=True)
    tab = visit(phone=True)
    expect(tab.locator("#histograms figcaption")).to_have_text([MARKUP, "reserve", "cost"])
    bars, layout = tab.locator("#histograms .chart").first.evaluate("c => [c.data[0], c.layout]")
    *_, limit = layout["shapes"]
    red = [x for x, hue in zip(bars["x"], bars["marker"]["color"], strict=True) if hue == "#f0928a"]
    assert (limit["x0"], red) == (5, [x for x in bars["x"] if x < 5])

    scale, dot = (tab.locator(x).first.bounding_box() for x in (".decades", ".decades i"))
    place = (dot["x"] + dot["width"] / 2 - scale["x"]) / scale["width"]
    assert place == pytest.approx(0.8, abs=0.01)  # That of 0.1587, in four decades.
    expect(tab.locator("#front-count")).to_have_text("32 draws.")
    expect(tab.locator("#convergence")).to_be_hidden()
    assert tab.evaluate("document.documentElement.scrollWidth") == 390
    assert tab.locator("main img, .risk p b, .inputs b, figcaption b").count() == 0


def test_mean_against_deviation_is_decided_on_the_page(robust_beam, serve, visit):
    goals = 'mean.minimize = "expected(cost)"\nobjectives.spread.minimize = "deviation(cost)"'
    robust_beam.edit('mass = { minimize = "width", unit = "kg" }', goals)
    result = robust_beam.run()
    steadiest = min(result.front, key=lambda run: run.objectives["spread"])
    draw = next(run for run in result.evaluations if not run.nominal)

    tab = visit(serve()[1])
    expect(tab.locator("#answer .tile .estimated")).to_have_count(3)
    drawn = tab.locator("#front-scatter").evaluate("c => c.data.flatMap(t => t.meta?.runs ?? [])")
    assert {run.id for run in result.front} <= set(drawn)
    assert draw.id not in drawn

    tab.select_option("#runs-filter", "draw")
    tab.locator("#runs-table tbody button").first.click()
    expect(tab.locator("#run-title")).to_have_text(f"Run {draw.id} draw")
    expect(tab.locator('[data-facts="Uncertain inputs"]')).to_contain_text("kN")
    assert tab.get_by_role("button", name="Choose this run").count() == 0
    tab.click("#run-close")

    mean, spread = tab.locator(".wish").all()
    mean.get_by_role("combobox").select_option("free")
    spread.get_by_role("combobox").select_option("improve")
    tab.get_by_role("button", name="Find solutions").click()
    row = tab.locator("[data-part=step] .solution", has_text=f"run {steadiest.id}")
    row.get_by_role("button", name="Choose").click()
    expect(tab.locator("#answer h2")).to_have_text(f"The chosen design is run {steadiest.id}")
    expect(tab.locator("#scatter")).to_contain_text(f"uncertainty --from {steadiest.id},")
    expect(tab.locator("#histograms figcaption")).to_have_text(["mean, spread", "safe"])
