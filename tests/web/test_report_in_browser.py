import json

from playwright.sync_api import expect

from simcouple.files.tables import read_table
from simcouple.study.importing import import_table

MARKUP = '<img src=x onerror=alert(1)></script><b>&amp;</b><a href="x">%{x}</a>'
DRAWERS = {
    "good.py": """[{
        "data": [{"x": numpy.arange(3), "y": [1, float("nan"), evaluation.id]}],
        "layout": {"title": {"text": (folder / "deck.txt").read_text().split()[0] + " profile"}},
    }, {"data": [{"type": "scatter3d", "x": [0], "y": [0], "z": [0]}]}]""",
    "crashing.py": "1 / 0",
    "muddled.py": "[{'data': 3}]",
}


def column(tab, number):
    return tab.locator(f"#runs-table tbody td:nth-child({number})").all_inner_texts()


def drag(tab, start, end):
    tab.mouse.move(*start)
    tab.mouse.down()
    tab.mouse.move(*end, steps=3)
    tab.mouse.up()


def test_points_open_their_runs_and_the_views_are_linked(trade, visit, point):
    trade.edit("breaks = 99", "breaks = 3.5")
    runs = {(e.variables["x"], e.variables["y"]): e.id for e in trade.run().evaluations}
    tab = visit()
    expect(tab.locator("#failures")).to_contain_text("With x ≥ 4 mm, 5 of 5 runs failed")
    expect(tab.locator("#timeline .point")).to_have_count(25)
    convergence = tab.locator("#progress .chart")
    assert "log" not in convergence.evaluate_all("all => all.map((x) => x.layout.yaxis.type)")

    tab.mouse.click(*point(tab, "#front-scatter", runs[1, 2]))
    expect(tab.locator("#run-title")).to_have_text(f"Run {runs[1, 2]} on the front")
    expect(tab.locator("#run-body")).to_contain_text("reserve5 MPa")
    tab.click("#run-close")
    tab.mouse.click(*point(tab, "#failures-scatter", runs[4, 1]))
    expect(tab.locator("#run-body pre")).to_contain_text("the mesh is inverted")
    tab.keyboard.press("Escape")

    # The front's masses are 0, 1, 2 and 5, so the lower 30% of that axis holds two designs.
    expect(tab.locator("#front-count")).to_have_text("4 designs on the front.")
    tab.locator("#parallel").scroll_into_view_if_needed()
    axis = tab.locator("#parallel .grip").first.bounding_box()
    x, bottom = axis["x"] + 12, axis["y"] + axis["height"]
    drag(tab, (x, bottom - 1), (x, bottom - 0.3 * axis["height"]))
    expect(tab.locator("#front-count")).to_contain_text("5 of 25 runs: 2 of the 4 designs")
    expect(tab.locator("#runs-count")).to_have_text("1–5 of 5 selected runs")
    assert sorted(column(tab, 3)) == ["0", "1", "1", "1", "1"]
    tab.click("#front-clear")
    expect(tab.locator("#runs-count")).to_have_text("1–20 of 25 runs")

    x, y = point(tab, "#front-scatter", runs[0, 0])
    drag(tab, (x - 15, y + 15), (x + 15, y - 8))
    expect(tab.locator("#front-count")).to_contain_text("1 of the 4 designs")
    expect(tab.locator("#parallel .lit")).to_have_attribute("data-run", str(runs[0, 0]))
    tab.click("#front-clear")
    expect(tab.locator("#runs-count")).to_have_text("1–20 of 25 runs")

    masses = sorted((x - 1) ** 2 + (y - 2) ** 2 for x in range(4) for y in range(5))
    for expected in masses, masses[::-1]:
        tab.locator("#runs-table").get_by_role("button", name="mass (kg)").click()
        assert column(tab, 3) == list(map(str, expected))
    tab.click("#runs-on")
    assert column(tab, 2) == ["failed: exit"] * 5


def test_users_text_stays_text_and_fits_a_phone(trade, visit, point):
    quoted = json.dumps(MARKUP)
    trade.edit('"kg"', quoted)
    trade.edit('"mm"', quoted)
    trade.edit("reserve =", f"{quoted} =")
    trade.edit("[constants]", f'steel = {{ choices = [{quoted}, "plain"] }}\n[constants]')
    trade.edit("breaks = 99", "breaks = 3.5")
    trade.edit("levels = 5", "levels = 3")
    trade.edit('"the mesh is inverted"', quoted, "simulator.py")
    trade.add("steel {{ steel | length }}", "deck.j2")
    trade.add(f'[constraints]\n{quoted} = "stress <= 5"')
    best = trade.run().best
    tab = visit(phone=True)
    assert tab.evaluate("document.documentElement.scrollWidth") == 390
    for place in "#answer .tiles", ".design", ".cause pre", "#constraints table", "#runs-table":
        expect(tab.locator(place)).to_contain_text(MARKUP)
    expect(tab.locator("#front-scatter .xtitle")).to_have_text(f"mass ({MARKUP})")
    tab.select_option("#front-y", "variable steel")
    expect(tab.locator("#front-scatter .ytick text").first).to_have_text(MARKUP)
    tab.select_option("#front-y", "variable y")
    expect(tab.locator("#front-scatter .ytitle")).to_have_text("y")
    tab.mouse.move(*point(tab, "#front-scatter", best.id))
    expect(tab.locator("#front-scatter .hovertext")).to_contain_text(MARKUP)
    tab.touchscreen.tap(*point(tab, "#front-scatter", best.id))
    expect(tab.locator("#run")).to_be_visible()
    expect(tab.locator("[data-facts=Design]")).to_contain_text(MARKUP)
    assert tab.locator("main img, main b, main a[href=x], svg a, dialog img").count() == 0


def test_a_plugins_figure_is_drawn_whatever_the_others_do(lab, write, visit):
    for name, figures in DRAWERS.items():
        hook = "@simcouple.hookimpl\ndef simcouple_figures(evaluation, folder):"
        write(name, f"import numpy, simcouple\n{hook}\n    return {figures}")
    lab.edit("[variables]", f"plugins = {list(DRAWERS)}\n[variables]")
    lab.run()
    figures = visit().locator("#figures")
    expect(figures.locator("figure", has_text="x profile").locator(".point")).to_have_count(2)
    expect(figures).to_contain_text("ZeroDivisionError: division by zero (crashing.py, line 4)")
    expect(figures).to_contain_text("a figure is like")
    expect(figures).to_contain_text("needs WebGL")


def test_a_study_that_only_failed_shows_why_and_where(lab, visit):
    (lab.folder / "broken").touch()
    lab.run()
    tab = visit()
    sections = tab.locator("nav a").all_inner_texts()
    assert sections == ["Answer", "Failures", "Workers", "Runs", "Record"]
    expect(tab.locator("#answer h2")).to_have_text("No simulation succeeded")
    expect(tab.locator(".cause")).to_contain_text("the mesh is inverted")
    expect(tab.locator("#failures-scatter .scatterlayer .point")).to_have_count(6)


def test_a_sweep_without_objectives_shows_its_outputs(trade, visit):
    trade.edit('[objectives]\nmass = { minimize = "mass", unit = "kg" }\nreserve', "#")
    trade.run()
    tab = visit()
    expect(tab.locator("#front-scatter .ytitle")).to_have_text("mass")
    assert tab.locator("#influence h3").all_inner_texts() == ["mass", "stress"]


def test_twenty_thousand_runs_make_a_small_page_that_lists_them_all(computed, write, visit):
    plan = computed(lambda v: {"f": 0, "g": 2e4}, {"x": {"min": 0, "max": 1}}, ["f", "g"], budget=1)
    rows = (f"{n / 2e4},{n},{2e4 - n + 10 * (n % 2)}" for n in range(1, 20_000))
    import_table(plan, read_table(write("runs.csv", "\n".join(["x,f,g", *rows]))), "keep")
    report = plan.results_folder.with_name("report.html")
    tab = visit()
    assert report.stat().st_size < 8e6
    assert tab.evaluate("document.querySelectorAll('*').length") < 15_000
    expect(tab.locator("#runs-count")).to_have_text("1–20 of 20,000 runs")
    expect(tab.locator("#front-scatter .legend")).to_contain_text("(1,000 of 10,000 runs)")
    for _ in range(2):
        tab.locator("#runs-table th.objective button").first.click()
    assert column(tab, 3)[0] == "19999"


def test_runs_whose_value_stands_in_another_layout_are_marked(trade, visit):
    trade.edit(
        'float(deck["offset"]),',
        'float(deck["offset"]), "<b>t" if y == 2 else "kg",',
        "simulator.py",
    )
    odd = [e.id for e in trade.run().evaluations if e.variables["y"] == 2]
    tab = visit()
    expect(tab.locator("#warnings [data-run]")).to_have_text([f"run {id}" for id in odd])
    expect(tab.locator("#warnings pre")).to_contain_text("<b>t")
    tab.locator("#warnings [data-run]").first.click()
    expect(tab.locator("#run-title")).to_contain_text("in doubt")
    expect(tab.locator("#run-body pre")).to_contain_text("another layout than in run 1")
    tab.click("#run-close")
    doubted = [
        run for run, state in zip(column(tab, 1), column(tab, 2), strict=True) if "doubt" in state
    ]
    assert doubted == [str(id) for id in odd if id <= 20]


def test_a_limit_far_from_zero_is_not_active_for_being_near_in_percent(trade, visit):
    trade.add('[constraints]\ncool = "273 + stress / 8 <= 275.5"\nlow = "y <= 2.001"')
    trade.edit('reserve = { maximize = "8 - stress", unit = "MPa" }', "")
    trade.run()
    expect(visit().locator("#answer .badges .badge")).to_have_text(["cool: met", "low: active"])
