"""What if, and a rounded design's simulation, in a real browser."""

import pytest
from playwright.sync_api import expect

from simcouple.study.loading import load
from simcouple.study.steering import add

BAR = {
    "model.py": """
        import os, time

        def simulate(v):
            while os.path.exists(os.path.join(os.path.dirname(__file__), "hold")):
                time.sleep(0.05)
            return {"mass": v["x"] ** 2, "stress": 40 / v["x"]}
    """,
    "study.toml": """
        variables.x = { min = 2, max = 10 }
        launcher = { plugin = "python", function = "model.py:simulate" }
        optimizer = { plugin = "grid", levels = 9 }
        objectives.light = { minimize = "mass" }
        constraints.strong = "stress <= 9"
    """,
}
MIXED = {
    "model.py": 'def simulate(v): return {"cost": v["depth"] + v["bolts"]}',
    "study.toml": """
        launcher = { plugin = "python", function = "model.py:simulate" }
        objectives.cheap = { minimize = "cost" }
        run.budget = 1

        [variables]
        depth = { min = 10, max = 20, start = 12.487312345678901, unit = "mm" }
        hot = { min = 273.12, max = 273.88, start = 273.4567890123456 }
        leak = { min = 1e-6, max = 1, log = true, start = 0.00123456 }
        bolts = { min = 1, max = 400, integer = true, start = 123 }
        sheet = { values = [0.75, 1.125, 2.0], start = 1.125 }
        metal = { choices = ["steel", "<b>tin"], start = "steel" }
        pin = { min = [3.14159, 0], max = [3.14159, 1], start = [3.14159, 0.5] }
        ribs = { min = 0, max = 1, size = 12, start = 0.5 }
    """,
}


def studied(lab, write, files):
    for name, text in files.items():
        write(name, text)
    return lab.run().best


def test_a_prediction_belongs_to_the_design_shown_and_stays_beside_its_simulation(
    lab, write, serve, visit
):
    best = studied(lab, write, BAR)
    tab = visit(serve()[1])
    x = tab.locator("#what-if").get_by_label("x", exact=True)
    outcome = tab.locator("#what-if-outcome")
    mass, margin = (tab.locator("#what-if-goals tbody tr").nth(n).locator("td") for n in (0, 1))
    expect(mass).to_have_text(["25"])
    expect(tab.get_by_text("This address has no token")).to_be_hidden()

    x.fill("8")
    expect(outcome).to_contain_text("This design is run 7.")
    held = []
    tab.route("**/prediction?*", lambda route: held.append(route), times=1)
    x.fill("7.5")
    expect(outcome).to_have_attribute("aria-busy", "true")
    expect(mass.nth(1)).to_have_css("opacity", "0.3")
    x.fill("4.3")
    while not held:
        tab.wait_for_timeout(20)
    held[0].continue_()
    expect(outcome).to_have_attribute("aria-busy", "false")
    predicted = mass.nth(1).inner_text()
    assert float(predicted.split()[0]) == pytest.approx(4.3**2, abs=0.1)
    assert predicted.endswith("within its last digit")  # The model's trend is quadratic too.
    expect(margin.nth(1)).to_contain_text("broken")
    expect(outcome).to_contain_text("rests on 9 runs")

    (lab.folder / "hold").touch()
    try:
        tab.get_by_role("button", name="Simulate this design").click()
        expect(tab.locator("#what-if-trials")).to_contain_text("is being simulated, as run 10.")
    finally:
        (lab.folder / "hold").unlink()
    expect(mass.nth(2)).to_have_text("18.49")
    assert mass.nth(1).inner_text() == predicted
    tab.get_by_role("button", name="Back to the answer").click()
    expect(x).to_have_value(f"{best.variables['x']:g}")
    expect(mass).to_have_text(["25"])
    tab.get_by_role("button", name="Show it").click()
    expect(mass).to_have_count(3)
    lab.edit("<= 9", "<= 8.5")
    expect(mass).to_have_text(["25", "18.49"])  # What was predicted is of another study.
    outcome.get_by_role("button", name="run 10").click()
    expect(tab.locator("#run-title")).to_contain_text("Run 10")


def test_every_kind_of_variable_is_moved_rounded_and_simulated_with_no_model(
    lab, write, serve, visit
):
    start = studied(lab, write, MIXED).variables
    tab = visit(serve()[1], phone=True)
    section = tab.locator("#what-if")

    def field(label):
        return section.get_by_label(label, exact=True)

    def simulate(run):
        section.get_by_role("button", name="Simulate this design").click()
        expect(section).to_contain_text(f"This design is run {run}.")
        return load(lab.path, "read").evaluations()[-1].variables

    expect(field("pin[0]")).to_be_disabled()
    field("bolts").fill("2.5")
    expect(section).to_contain_text('"bolts" is a whole number')
    field("bolts").fill("123")
    field("Slider of sheet").press("ArrowRight")
    field("metal").select_option("<b>tin")
    field("Find a variable").fill("[11")
    expect(section.locator(".variable")).to_have_count(1)
    field("Slider of ribs[11]").press("ArrowLeft")
    expect(section).to_contain_text("There is no prediction. Too few runs")
    moved = start | {"sheet": 2.0, "metal": "<b>tin", "ribs": [0.5] * 11 + [0.495]}
    assert simulate(2) == moved

    field("Find a variable").fill("")
    labels = "depth", "hot", "leak", "bolts"
    for rule, values in {
        "to 5% of each range": [12.5, 273.46, 0.001, 120],
        "to 4 digits": [12.49, 273.5, 0.001235, 123],
        "to 2 digits": [12, 273.5, 0.0012, 120],
    }.items():
        tab.locator("#what-if-rounding").select_option(label=rule)
        assert [float(field(label).input_value()) for label in labels] == values
    assert simulate(3) == moved | dict(zip(labels, values, strict=True)) | {"ribs": [0.5] * 12}
    assert section.evaluate("section => section.scrollWidth") <= 390

    field("depth").fill("15.25")
    add(load(lab.path), start | {"depth": 10.0, "bolts": 1})
    expect(section.locator("thead")).to_contain_text("run 4")
    assert [field(label).input_value() for label in ("depth", "bolts")] == ["15.25", "120"]
    section.get_by_role("button", name="Back to the answer").click()
    expect(field("bolts")).to_have_value("1")
