import json

from playwright.sync_api import expect

MARKUP = "<img src=x onerror=alert(1)></script><b>&amp;</b>%{x}"


def drawn(tab, chart):
    """Return the x and y of each of a chart's traces."""
    node = tab.locator("#fit-charts .chart").nth(chart)
    expect(node.locator(".point").first).to_be_attached()
    return node.evaluate("chart => chart.data.map(({ x, y }) => [x, y])")


def test_each_series_is_drawn_with_its_band_and_residuals_on_a_phone(wells, visit):
    wells.edit('"W2"', json.dumps(MARKUP), "model.py")
    wells.edit("W2,1,", f'"{MARKUP}",1,', "heads.csv")
    wells.run()
    tab = visit(phone=True)
    convergence = tab.locator("#progress .chart")  # The misfits span more than two decades.
    assert convergence.evaluate("chart => chart.layout.yaxis.type") == "log"
    captions = tab.locator("#fit-charts figcaption")
    expect(captions).to_have_text(["flows, about the 1:1 line"])
    (under, bars), *rest = drawn(tab, 0)
    assert rest == [[[5, 11], [5, 11]], [[5, 11], [5, 10]], [[5, 11], [0, -1]]]
    assert under == [5, 5, None, 11, 11, None]
    assert bars[3] < 11 < bars[4]

    tab.select_option("#fit-set", "heads")
    expect(captions).to_have_text(["heads, about the 1:1 line", MARKUP, "W1"])
    assert tab.evaluate("document.documentElement.scrollWidth") == 390
    assert tab.locator("#fit img, #fit td b, #fit figcaption b").count() == 0

    tab.locator(".measures").get_by_role("button", name="W1").click()
    expect(captions).to_have_text(["W1, about the 1:1 line", "W1"])
    (_, band), measured, (_, simulated), _, residuals = drawn(tab, 1)
    assert (measured, residuals) == ([[1, 2, 3], [2, 3, 5]], [[1, 2, 3], [0, 0, -2]])
    assert simulated[:3] == [2, 3, 4]
    assert all(low < y < high for low, y, high in zip(band, [2, 3, 4], band[5:2:-1], strict=False))

    tab.locator(".measures").get_by_role("button", name="later").click()
    expect(captions.last).to_have_text("later (validation)")


def test_many_series_are_paged_and_a_thinned_chart_says_so(wells, write, visit):
    rows = [f"w{n},{t / 10_000},{n}" for n in range(13) for t in range(12_500 if n == 12 else 2)]
    write("heads.csv", "\n".join(["well,day,head", *rows]))
    wells.edit('"W2": [2 * k, 2 * k]', '**{f"w{n}": [n, n + s] for n in range(13)}', "model.py")
    wells.run(budget=1)
    tab = visit()
    expect(tab.locator("#fit")).to_contain_text("There are no intervals or bands")
    tab.select_option("#fit-set", "heads")
    expect(tab.locator("#fit-count")).to_have_text("Series 1–11 of 13")
    tab.click("#fit-on")
    expect(tab.locator("#fit-charts figcaption")).to_contain_text(
        ["of 12,524 values", "w11", "of 12,500 values"]
    )
    expect(tab.locator("#fit-thinned")).to_contain_text("an even pick")


def test_heads_against_flows_are_decided_in_the_terminal_and_on_the_page(
    heads_against_flows, cli, serve, visit
):
    front = {
        e.variables["k"]: e.id for e in heads_against_flows.run().front if e.variables["s"] == 1
    }
    for_heads, for_flows = (min(front.items(), key=lambda x: abs(x[0] - k))[1] for k in (1, 10))
    script = f"choose {for_heads}\nclassify of_flows=improve of_heads=free\nchoose a\n"
    cli("decide", "study.toml", input=script)

    tab = visit(serve()[1])
    flows = tab.locator(".measures tr", has_text="flows").first.locator("td")
    expect(tab.locator("#answer h2")).to_have_text(f"The chosen design is run {for_flows}")
    expect(flows.nth(1)).to_have_text("0")  # Its rmse.
    expect(tab.locator(".parameters dt")).to_have_count(2)

    of_heads, of_flows = tab.locator(".wish").all()
    of_heads.get_by_role("combobox").select_option("improve")
    of_flows.get_by_role("combobox").select_option("free")
    tab.get_by_role("button", name="Find solutions").click()
    expect(tab.locator("[data-part=step] h3")).to_contain_text("Step 2")
    tab.locator("[data-part=step] .solution").get_by_role("button", name="Choose").first.click()
    expect(tab.locator("[data-part=fit]")).to_contain_text(f"This is run {for_heads}.")
    expect(flows.nth(1)).to_have_text("63.64")  # The river is 90 off, and the drain exact.
    written = cli("export", "study.toml", "--series", "--from", "chosen").stdout
    assert "flows,river,0,100.0,10.0" in written
