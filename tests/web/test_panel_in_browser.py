"""A run's panel, its address and its curves, and two runs side by side."""

import random
from zipfile import ZipFile

from playwright.sync_api import expect

from simcouple.web import curves


def test_a_run_has_an_address_and_back_closes_its_panel(computed, visit):
    computed(lambda v: {"cost": v["x"]}, {"x": {"min": 0, "max": 1}}, ["cost"], budget=8)
    tab = visit()
    page, panel, title = tab.url, tab.locator("#run"), tab.locator("#run-title")
    tab.click("nav a[href='#runs']")
    row = tab.locator("#runs-table [data-run='3'] button")
    row.scroll_into_view_if_needed()
    place, entries = tab.evaluate("[scrollY, history.length]")

    for close in (
        tab.go_back,
        lambda: tab.click("#run-close"),
        lambda: tab.keyboard.press("Escape"),
        lambda: tab.mouse.click(20, 300),
        lambda: panel.evaluate("panel => panel.close()"),  # As an action's button does.
    ):
        row.click()
        expect(tab).to_have_url(f"{page}#run=3")
        close()
        expect(tab).to_have_url(f"{page}#runs")
        expect(panel).to_be_hidden()
        assert tab.evaluate("[scrollY, history.length]") == [place, entries + 1]

    tab.go_forward()
    expect(title).to_contain_text("Run 3")
    expect(panel).to_be_visible()
    tab.evaluate("location.hash = 'run=99'")
    expect(panel).to_contain_text("no finished run of this number")
    tab.click("#run-close")
    expect(tab).to_have_url(f"{page}#runs")

    tab.goto("about:blank")
    tab.goto(f"{page}#run=5")
    tab.reload()
    expect(title).to_contain_text("Run 5")
    tab.click("#run-link")
    expect(tab.locator("#run-address")).to_contain_text(f"{page}#run=5")
    tab.go_back()
    expect(tab).to_have_url(page)
    expect(panel).to_be_hidden()


def plotted(chart):
    """Return the names of a chart's axes, and the points of its lines."""
    return chart.evaluate(
        """({ data, layout }) => [
            layout.xaxis.title.text, layout.yaxis.title.text, ...data.map(({ x, y }) => [x, y])
        ]"""
    )


def test_two_runs_are_compared_with_their_curves_and_decks(lab, serve, visit):
    lab.edit("min = 0, max = 4, unit", "min = 0, max = 6, start = 3, unit")
    lab.edit("y = { min = 0, max = 4 }", "y = { min = 2, max = 2.0000002, start = 2 }")
    lab.edit('plugin = "random"', 'plugin = "grid"\nlevels = 3')
    lab.edit("budget = 6\n", "")
    lab.edit("breaks = 99", "breaks = 3.5")
    lab.edit('"MASS" }', '"MASS" }\nread.log = { file = "log.csv", table = "time" }')
    table = 'f"time,load,sag\\n0,{x},1\\n5,9,{x}\\n7,1,0"'
    lab.add(f'open("log.csv", "w").write({table})', "simulator.py")
    runs = {tuple(run.variables.values()): run.id for run in lab.run().evaluations}
    address = serve()[1]
    tab = visit(address)
    charts = tab.locator("#curves .js-plotly-plot")
    expect(charts).to_have_count(2)
    assert plotted(charts.first) == ["log.time", "log.load", [[0, 5, 7], [0, 9, 1]]]
    pair = tab.locator("#comparison-pair")
    expect(pair).to_have_text(f"run {runs[3, 2]}, the start → run 1, the answer")
    expect(tab.locator("#comparison-body")).to_be_hidden()

    tab.click(f"#runs-table [data-run='{runs[3, 2]}'] button")
    tab.locator("#run-curves select").last.select_option("log.sag")
    expect(tab.locator("#run-curves .xtitle")).to_have_text("log.sag")
    assert plotted(tab.locator("#run-curves .chart"))[2] == [[1, 3, 0], [3, 9, 1]]
    tab.click("#run-link")
    expect(tab.locator("#run-address")).to_contain_text(f"{address.partition('?')[0]}#run=")
    drawn = tab.get_attribute("body", "data-drawn")
    lab.add("A typo, which updates the page.")
    expect(tab.locator("body")).not_to_have_attribute("data-drawn", drawn)
    expect(tab.locator("#run-curves .xtitle")).to_have_text("log.sag")

    lab.edit("A typo", "# A typo")
    expect(tab.locator("#run-actions button")).to_have_text(
        ["Choose this run", "Compare with the answer"]
    )
    with tab.expect_download() as download:
        tab.click("#run >> text=Download the decks")
    with ZipFile(download.value.path()) as decks:
        assert any(name.endswith("deck.txt") for name in decks.namelist())

    tab.get_by_role("button", name="Compare with the answer").click()
    lines = tab.locator("#comparison-values tr:visible:has(td)")
    expect(lines).to_contain_text(["mass (kg)14+3 (+300%, worse)", "x (mm)03+3"])
    expect(lines.first).to_be_in_viewport()
    expect(tab.locator("#comparison-values summary")).to_have_text("1 value equal to ten digits")
    overlaid = tab.locator("#comparison .js-plotly-plot").first
    assert plotted(overlaid)[2:] == [[[0, 5, 7], [0, 9, 1]], [[0, 5, 7], [3, 9, 1]]]
    tab.click("#comparison-decks > summary")
    expect(tab.locator(".diff :is(del, ins)")).to_have_text(["1 - x 0.0", "1 + x 3.0"])

    tab.fill("#comparison-second", str(runs[6, 2.0000002]))
    tab.keyboard.press("Enter")
    expect(tab.locator("#comparison .failure")).to_contain_text("the mesh is inverted")
    expect(lines).to_contain_text(["mass (kg)1none", "y22.0000002+2e-7"])
    expect(tab.locator(".diff ins")).to_have_text(["1 + x 6.0", "2 + y 2.0000002"])
    tab.fill("#comparison-first", "77")
    tab.keyboard.press("Enter")
    expect(tab.locator("#comparison-fault")).to_contain_text("no finished run 77")


def test_a_report_says_what_it_thins_folds_and_leaves_out(computed, visit, monkeypatch):
    def simulate(v):
        return {"cost": sum(v["x"]), "<b>y": [v["x"][0], 0] * 2500}

    computed(simulate, {"x": {"min": 0, "max": 1, "size": 20}}, ["cost"], budget=4)
    monkeypatch.setattr(curves, "_REPORT_BYTES", 100_000)
    tab = visit(phone=True)
    expect(tab.locator("#curves .ytitle")).to_have_text("<b>y")
    expect(tab.locator("#curves")).to_contain_text("Thinned from 5,000 values")
    tab.click("nav a[href='#comparison']")
    expect(tab.locator("#comparison-values summary")).to_have_text("8 smaller differences")
    expect(tab.locator("#comparison-curves")).to_contain_text("are not in this report")
    assert tab.evaluate("document.documentElement.scrollWidth") == 390


def test_a_comparison_says_which_outputs_it_lacks_and_takes_no_noise_for_a_gain(computed, visit):
    rng = random.Random(1)

    def simulate(v):
        others = {f"out{n}": n * v["x"] for n in range(1, 21)}
        return {"f": v["x"] + v["y"] + rng.gauss(0, 0.3), **others, "last": v["y"]}

    square = {"x": {"min": 0, "max": 1}, "y": {"min": 0, "max": 1}}
    computed(simulate, square, ["f"], ["last <= 2"], budget=40, optimizer="auto")
    tab = visit()
    tab.click("nav a[href='#comparison']")
    values = tab.locator("#comparison-values")
    expect(values).to_contain_text("The runs are noisy")
    expect(values).to_contain_text("room for 12 of the 21 outputs")
    expect(values).to_contain_text("last")
    expect(values.locator(".unit.better, .unit.worse")).to_have_count(0)
    expect(tab.locator("#runs-cut")).to_contain_text("room for 12 of the 21 outputs")
