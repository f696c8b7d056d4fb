import re

from playwright.sync_api import expect

from simcouple import Study
from simcouple.decision import Dialogue
from simcouple.decision.steps import Wish

MARKUP = "<img src=x onerror=alert(1)><b>bold</b>"


def test_the_page_follows_a_study_from_empty_and_leads_to_deck_and_logs(trade, serve, visit, point):
    trade.edit('"kg"', f'"{MARKUP}"')
    trade.edit("x, y =", f"print({MARKUP!r})\nx, y =", "simulator.py")
    tab = visit(serve()[1])
    expect(tab.locator("#answer h2")).to_have_text("Nothing has been simulated")
    assert tab.locator("nav a").all_inner_texts() == ["Answer", "Activity"]

    (lightest,) = (e for e in trade.run().front if e.variables == {"x": 1, "y": 2})
    expect(tab.locator("#runs-count")).to_have_text("1–20 of 25 runs")
    expect(tab.locator(".tiles")).to_contain_text(MARKUP)
    expect(tab.locator(".wish").first).to_contain_text("worst 5")
    expect(tab.locator("#influence")).to_be_visible()  # It is computed in the background.
    tab.mouse.click(*point(tab, "#front-scatter", lightest.id))
    for name, text in {"deck.txt": "x 1.0\ny 2.0", "stdout.txt": MARKUP}.items():
        file = tab.locator("#run-files details", has_text=name)
        file.locator("summary").click()
        expect(file.locator("pre")).to_contain_text(text)
    assert tab.locator("main img, dialog img, dialog b").count() == 0

    tab.get_by_role("button", name="Choose this run").click()
    expect(tab.locator("#answer h2")).to_have_text(f"The chosen design is run {lightest.id}")


def test_a_classification_is_interpolated_projected_and_refined(trade, serve, visit):
    trade.run()
    dialogue = Dialogue(Study.load(trade.path))
    dialogue.choose(1)  # At (0, 0) the mass is 5 and the reserve 8. The front reaches 0 and 5.
    tab = visit(serve("--optimizer", "crs2")[1])
    mass, reserve = tab.locator(".wish").all()
    solutions = tab.locator("[data-part=step] .solution")

    mass.get_by_role("slider").fill("180")
    expect(mass.get_by_role("combobox")).to_have_value("improve:")
    expect(mass.get_by_role("spinbutton")).to_have_value("0.5")
    tab.get_by_role("button", name="Find solutions").click()
    expect(tab.locator("#refusal")).to_contain_text("Nothing is allowed to worsen")

    reserve.get_by_role("spinbutton").fill("5.5")
    tab.get_by_role("button", name="Find solutions").click()
    expect(solutions.first).to_contain_text(re.compile(r"run \d+"))
    expect(tab.locator("#refusal")).to_be_hidden()
    assert dialogue.steps[0].wishes == {
        "mass": Wish("improve", 0.5),
        "reserve": Wish("worsen", 5.5),
    }

    tab.check("#interpolate")
    tab.get_by_role("button", name="Find solutions").click()
    expect(solutions).to_contain_text([re.compile(r"interpolated\s+0.5\s+5.5")])
    expect(tab.locator("#front-scatter .legend")).to_contain_text("interpolated, not simulated")
    expect(tab.locator("#refine")).to_be_hidden()
    solutions.first.get_by_role("button", name="Save").click()
    tab.locator("[data-part=record] > .scroll").get_by_role("button", name="Project").click()
    expect(tab.locator("[data-part=step] h3")).to_contain_text("Step 3, the projection")
    assert len(trade.launches) == 25

    tab.fill("#refine-runs", "4")
    tab.click("#refine")
    expect(tab.locator("#ending")).to_contain_text("runs are spent")
    expect(tab.locator("#mdp-figure figcaption")).to_have_text("The new runs of step 3")
    assert tab.locator("#mdp").evaluate("chart => chart.data[1].meta.runs") == [26, 27, 28, 29]
    assert len(trade.launches) == 29
    assert [saved.interpolated for saved in dialogue.shortlist] == [True]
