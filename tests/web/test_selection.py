import csv
import io
import json
from contextlib import closing

import pytest
from playwright.sync_api import expect

from simcouple.files.tables import read_table
from simcouple.study.importing import import_table
from simcouple.web.live.server import application
from simcouple.web.live.study import LiveStudy

STEELS = ["weldable", '=1+"1", twice', "Алюминий", "cast"]
NAMES = ["wall_thickness_upper", "wall_thickness_lower"]
MODEL = """
    def simulate(v):
        upper, lower = v["wall_thickness_upper"], v["wall_thickness_lower"]
        if lower > 0.75:
            return {"f": float("nan"), "g": 0} if upper > 0.5 else 1 / 0
        return {"f": upper + lower, "g": -upper}
"""
GIRDER = f"""
    launcher = {{ plugin = "python", function = "model.py:simulate" }}
    optimizer = {{ plugin = "sobol" }}
    run = {{ budget = 20, seed = 1 }}
    objectives = {{ f = {{ minimize = "f" }}, g = {{ minimize = "g" }} }}

    [variables]
    steel = {{ choices = {STEELS} }}
    rate = {{ min = 1e-6, max = 1, log = true }}
    wall_thickness_upper = {{ min = 0, max = 1 }}
    wall_thickness_lower = {{ min = 0, max = 1 }}
    section_height = {{ min = 273, max = 273.04, size = 11 }}
"""


def column(tab, number):
    return tab.locator(f"#runs-table tbody td:nth-child({number})").all_inner_texts()


def add_filter(tab, section, key):
    """Use only the keyboard, which is left in the filter's first field."""
    tab.select_option(f"#{section}-add", key)
    tab.press(f"#{section}-filter-by", "Enter")


def ends(tab, section, title):
    fields = tab.locator(f"#{section}-filters").get_by_role("group", name=title).locator("input")
    return [field.input_value() for field in fields.all()]


def downloaded(tab):
    with tab.expect_download() as download:
        tab.click("#runs-download")
    return download.value.path().read_bytes().decode()


def rows_of(text):
    return list(csv.reader(io.StringIO(text)))


@pytest.fixture
def girder(lab, write):
    """Long names, a choice and a logarithmic variable. Two kinds of failure take turns."""
    write("model.py", MODEL)
    write("study.toml", GIRDER)
    return lab.run().evaluations


def test_filters_are_typed_counted_alike_and_outlast_the_live_pages_updates(
    trade, serve, visit, cli
):
    trade.edit("breaks = 99", "breaks = 3.5")
    trade.add('[constraints]\nsound = "stress <= 100"')
    trade.run()
    tab = visit(serve()[1].partition("?")[0])
    expect(tab.get_by_text("This address has no token")).to_be_visible()

    # Only the grid's rows y = 0 and y = 1 pass. Their runs with x = 4 failed.
    add_filter(tab, "runs", "variable y")
    tab.keyboard.press("Tab")
    tab.keyboard.type("1")
    counts = "The filters select 10 of 25 runs: 2 of the 4 designs on the front, and 8 other runs."
    expect(tab.locator("#runs-selected")).to_have_text(counts)
    expect(tab.locator("#runs-count")).to_have_text("1–10 of 10 selected runs")
    expect(tab.locator("#front-count")).to_contain_text(counts)
    assert ends(tab, "front", "y") == ["", "1"]
    tab.uncheck("#front-others")
    undrawn = 'The scatter leaves out 6 as "Other runs" is off, and 2 that failed'
    expect(tab.locator("#front-count")).to_contain_text(f"{counts} {undrawn}")
    tab.select_option("#runs-filter", "failed")
    expect(tab.locator("#runs-selected")).to_contain_text('"failed", the table lists 2 of them')
    tab.select_option("#runs-filter", "")

    tab.locator("#runs-table").get_by_role("button", name="mass").click()
    header, *exported = rows_of(cli("export", "study.toml").stdout)
    by_id = {row[0]: row for row in exported}
    assert column(tab, 1) != sorted(column(tab, 1), key=int)
    assert rows_of(downloaded(tab)) == [header, *(by_id[run] for run in column(tab, 1))]

    add_filter(tab, "runs", "margin margin of sound")
    tab.keyboard.type("1000")
    expect(tab.locator("#runs-count")).to_have_text("0 selected runs")
    add_filter(tab, "front", "variable x")
    tab.keyboard.type("2e")
    expect(tab.locator("#front-filters")).to_contain_text("Not a number")
    trade.edit('sound = "stress <= 100"', "")
    expect(tab.locator("#runs-filters")).to_contain_text("margin of sounddoes not filter")
    expect(tab.locator("#runs-count")).to_have_text("1–10 of 10 selected runs")
    tab.keyboard.type("0")
    expect(tab.locator("#runs-count")).to_have_text("1–6 of 6 selected runs")
    assert ends(tab, "runs", "x (mm)") == ["2e0", ""]
    tab.locator("#runs").get_by_role("button", name="Clear y").click()
    expect(tab.locator("#runs-count")).to_have_text("1–15 of 15 selected runs")


def test_a_box_shows_its_numbers_and_a_report_sorts_and_saves_any_column(girder, visit):
    runs, tab = girder, visit()
    tab.locator("#runs-table").get_by_role("button", name="state").click()
    states = list(dict.fromkeys(column(tab, 2)))
    assert states == ["on the front", "feasible", *sorted(states[2:])] and len(states) == 4
    assert column(tab, 2) == sorted(column(tab, 2), key=states.index)
    tab.locator("#runs-table").get_by_role("button", name="steel").click()
    assert column(tab, 5) == sorted(run.variables["steel"] for run in runs)

    header, *rows = rows_of(downloaded(tab).removeprefix("\ufeff"))
    assert header[:6] == ["run", "state", "f", "g", "steel", "rate"]
    assert [row[0] for row in rows] == column(tab, 1)
    first = runs[int(rows[0][0]) - 1]
    assert rows[0][4] == f"'{STEELS[1]}"
    assert float(rows[0][5]) == pytest.approx(first.variables["rate"], rel=1e-9)
    assert all(float(row[3]) <= 0 for row in rows if row[3])

    tab.select_option("#front-x", "variable rate")
    tab.select_option("#front-y", "variable steel")
    expect(tab.locator("#front-scatter .ytitle")).to_have_text("steel")
    tab.locator("#front-scatter").scroll_into_view_if_needed()
    plane = tab.locator("#front-scatter .nsewdrag").bounding_box()
    tab.mouse.move(plane["x"] + 0.2 * plane["width"], plane["y"] + 0.2 * plane["height"])
    tab.mouse.down()
    tab.mouse.move(plane["x"] + 0.8 * plane["width"], plane["y"] + 0.8 * plane["height"], steps=3)
    tab.mouse.up()
    expect(tab.locator("#runs-count")).to_contain_text("selected")
    tab.select_option("#front-x", "objective f")
    low, high = map(float, ends(tab, "front", "rate"))
    assert 1e-6 < low < 1e-4 < 1e-2 < high < 1
    assert [float(f"{end:.4g}") for end in (low, high)] == [low, high]
    inside = [run for run in runs if low <= run.variables["rate"] <= high]
    boxed = {str(run.id) for run in inside if run.variables["steel"] in STEELS[1:3]}
    assert set(column(tab, 1)) == boxed != set()
    for steel in STEELS:
        tab.locator("#runs-filters").get_by_label(steel).check()
    expect(tab.locator("#runs-table tbody tr")).to_have_count(len(inside))


def test_a_phone_shows_whole_names_and_which_boxes_scroll(girder, visit):
    tab = visit(phone=True)
    heights = [f"section_height[{n}]" for n in range(11)]
    names = tab.locator("#parallel .name")
    assert names.all_text_contents() == ["f", "g", "steel", "rate", *NAMES, *heights]
    sides = names.evaluate_all(
        "all => all.map(n => n.getBBox()).flatMap(box => [box.x, box.x + box.width])"
    )
    assert sides == sorted(sides) and sides[0] >= 0
    ticks = tab.locator("#parallel .axis").last.locator(".tick").all_text_contents()
    assert 273 <= float(ticks[-2]) < float(ticks[-1]) <= 273.04

    heads = tab.locator("#runs-table th")
    tops = heads.evaluate_all("all => all.map(head => head.getBoundingClientRect().top)")
    assert len(set(tops)) == 1

    boxes = "all => all.every(box => box.scrollWidth > box.clientWidth + 1 === !!box.dataset.more)"
    table = tab.locator("#runs .scroll")
    expect(table).to_have_attribute("data-more", "right")
    assert tab.locator(".scroll, nav").evaluate_all(boxes)
    expect(tab.locator("nav")).not_to_have_css("background-image", "none")
    table.press("ArrowRight")
    expect(table).to_have_attribute("data-more", "left right")
    assert tab.evaluate("document.documentElement.scrollWidth") == 390
    tab.set_viewport_size({"width": 1280, "height": 800})
    expect(tab.locator("nav[data-more]")).to_have_count(0)


def test_any_set_of_runs_is_exported_without_a_token_whatever_its_cells_hold(computed, write, cli):
    steels = {"steel": {"choices": ["two\nlines", "=A1"]}, "x": {"min": 0, "max": 1}}
    plan = computed(lambda v: {"f": v["x"] / 3}, steels, ["f"], budget=4)
    rows = (f"=A1,{n / 300},{n / 7}" for n in range(1, 300))
    import_table(plan, read_table(write("runs.csv", "\n".join(["steel,x,f", *rows]))), "keep")
    study = LiveStudy(lambda: plan)
    with closing(study.refiner):
        client = application(study, "token").test_client()
        ids = [1, 2, 3, 4, 64, 65, 299]
        answer = client.get(f"/export?runs={sum(1 << run for run in ids):x}").json
        header, *exported = rows_of(cli("export", "study.toml").stdout)
        assert rows_of(answer["header"]) == [header]
        assert {int(run): rows_of(line) for run, line in answer["lines"].items()} == {
            run: [exported[run - 1]] for run in ids
        }
        assert "two\\nlines" in json.dumps(answer) and "'=A1" in answer["lines"]["299"]
        assert "Run 400 is not in" in client.get(f"/export?runs={1 << 400:x}").json["error"]
        for bad in "", "-2", "1,2":
            assert client.get(f"/export?runs={bad}").status_code == 400
