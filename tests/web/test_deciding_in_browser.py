import json
import re

import pytest
from playwright.sync_api import expect

MODEL = """
    import os, time

    def simulate(v):
        while os.path.exists(v["hold"]):
            time.sleep(0.05)
        x, y = v["x"], v["y"]
        return {"mass": 5 * ((x - 1) ** 2 + y**2), "stress": (x + 1) ** 2 + y**2}
"""
STUDY = """
    variables = { x = { min = -2, max = 2 }, y = { min = -2, max = 2 } }
    constants.hold = 'HOLD'
    launcher = { plugin = "python", function = "model.py:simulate" }
    optimizer.plugin = "sobol"
    run = { budget = 25, seed = 3 }

    [objectives]
    mass = { minimize = "mass" }
    stress = { minimize = "stress" }
"""


@pytest.fixture
def study(lab, write):
    """A front along y = 0 from x = -1 to 1, of which 25 runs have a rough picture."""
    write("model.py", MODEL)
    write("study.toml", STUDY.replace("HOLD", str(lab.folder / "hold")))
    lab.run()
    return lab


@pytest.fixture
def chosen(cli):
    def chosen():
        run = json.loads(cli("status", "study.toml", "--json").stdout)["chosen"]
        return run and run["id"]

    return chosen


def run_in(locator):
    return int(re.search(r"run (\d+)", locator.inner_text())[1])


def classify(tab):
    mass, stress = tab.locator(".wish").all()
    mass.get_by_role("slider").fill("200")
    stress.get_by_role("slider").fill("0")
    return tab.get_by_role("button", name="Find solutions")


def test_a_decision_that_is_made_while_the_study_runs_outlives_the_server(
    study, serve, visit, chosen, wait_until, words
):
    (study.folder / "hold").touch()
    study.edit("budget = 25", "budget = 26")
    with study.start() as run:
        try:
            wait_until((study.folder / "study.results" / "owner.json").exists)
            server, address = serve()
            tab = visit(address)
            classify(tab).click()
            solution = tab.locator("[data-part=step] .solution").first
            picked = run_in(solution)
            solution.get_by_role("button", name="Choose").click()
            expect(solution).to_contain_text("chosen")
            solution.get_by_role("button", name="Save").click()
            expect(solution.get_by_role("button", name="Drop")).to_be_visible()
            tab.close()
            server.kill()
        finally:
            (study.folder / "hold").unlink()
        run.communicate()
    assert chosen() == picked
    assert f"The shortlist mass stress run {picked}" in words(study)
    assert "Step 1, a classification" in words(study)


def test_only_choose_chooses_and_the_page_always_names_the_choice(study, serve, visit, chosen):
    tab = visit(serve("--optimizer", "crs2")[1])
    title, current = tab.locator("#answer h2"), tab.locator("[data-part=current]")
    step, slider = tab.locator("[data-part=step]"), tab.locator(".wish").first
    first, find = run_in(title), classify(tab)

    later = study.run(budget=64).best.id
    assert later != first
    expect(title).to_have_text(f"The neutral compromise is run {later}")
    expect(tab.locator("#drift")).to_contain_text(f"still start from run {first},")
    find.click()
    expect(step).to_contain_text(f"Step 1, a classification of run {first},")
    expect(title).to_have_text(f"The neutral compromise is run {later}")
    assert chosen() is None

    expect(slider).to_contain_text(f"run {later}:")
    expect(current).to_contain_text("Nothing is chosen")
    assert run_in(current) == later

    classify(tab)
    picked = run_in(step.locator(".solution").first)
    tab.evaluate(
        """() => ["[data-part=step] [data-action=choose]", "[data-action=classify]"]
            .forEach((button) => document.querySelector(button).click())"""
    )
    expect(step).to_contain_text(f"Step 2, a classification of run {later},")
    expect(title).to_have_text(f"The chosen design is run {picked}")
    expect(slider).to_contain_text(f"run {picked}:")

    tab.fill("#refine-runs", "2")
    tab.click("#refine")
    expect(tab.locator("#ending")).to_contain_text("runs are spent")
    assert (run_in(current), chosen()) == (picked, picked)
    tab.get_by_role("button", name="Aim at these levels").click()
    expect(step).to_contain_text("Step 3")
    expect(tab.locator("#ending")).to_have_text("")

    study.add('[constraints]\nstrong = "stress <= 2"')
    lapse = f'The choice of run {picked} no longer holds: it breaks a constraint, "strong".'
    expect(tab.locator("#alerts")).to_contain_text(lapse)
    expect(tab.locator("#alerts .alert:visible")).to_be_in_viewport()
    expect(title).to_contain_text("The neutral compromise")
    assert run_in(slider) == run_in(title)
    tab.get_by_role("button", name="Withdraw the choice").click()
    expect(tab.locator("#alerts .alert:visible")).to_have_count(0)
    assert chosen() is None


def test_sliders_that_are_being_set_leave_a_run_that_is_ruled_out(study, serve, visit):
    tab = visit(serve()[1])
    title, slider = tab.locator("#answer h2"), tab.locator(".wish").first
    first = run_in(title)
    classify(tab)
    stress = study.run().best.objectives["stress"]
    study.add(f'[constraints]\nother = "abs(stress - {stress}) >= 0.01"')
    expect(title).not_to_have_text(f"The neutral compromise is run {first}")
    expect(slider).to_contain_text(f"run {run_in(title)}:")


def test_keys_move_a_slider_and_an_edit_raises_an_alert_in_sight(study, serve, visit):
    tab = visit(serve()[1])
    wish, alert = tab.locator(".wish").first, tab.locator("#alerts .alert:visible")
    classes = []
    for key in "Right", "Right", "Left", "Left", "Left":
        wish.get_by_role("slider").press(f"Arrow{key}")
        classes.append(wish.get_by_role("combobox").input_value())
    assert classes == ["improve:", "improve:", "improve:", "keep", "worsen:"]

    tab.locator("footer").scroll_into_view_if_needed()
    study.edit("5 *", "6 *", "model.py")
    expect(alert).to_contain_text("The stored runs are from before that")
    expect(alert).to_be_in_viewport()
    study.edit("6 *", "5 *", "model.py")
    expect(alert).to_have_count(0)

    study.edit("[objectives]", "[objective]")
    expect(alert).to_contain_text('Did you mean "objectives"')
    expect(alert).to_be_in_viewport()
    tab.reload()
    expect(alert).to_contain_text('Did you mean "objectives"')
    expect(tab.locator("#runs-count")).to_contain_text("25 runs")
    study.edit("[objective]", "[objectives]")
    expect(alert).to_have_count(0)


def test_with_one_objective_another_design_than_the_best_can_be_chosen(study, serve, visit, chosen):
    study.edit('stress = { minimize = "stress" }', "")
    tab = visit(serve()[1])
    title = tab.locator("#answer h2")
    best = run_in(title)
    other = 1 if best != 1 else 2
    tab.locator(f"#runs-table [data-run='{other}'] button").click()
    tab.get_by_role("button", name="Choose this run").click()
    expect(title).to_have_text(f"The chosen design is run {other}")
    expect(tab.locator("#answer")).to_contain_text(f"The best design is run {best}.")
    assert chosen() == other
    tab.get_by_role("button", name="Withdraw the choice").click()
    expect(title).to_have_text(f"The best design is run {best}")
