"""A run's panel, its address and its curves, and two runs side by side."""

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.needs("chromium")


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
