"""The live page's view of a running study, and its hand on it."""

import os
import signal

import psutil
import pytest
from playwright.sync_api import expect

from simcouple.errors import StudyError
from simcouple.study.loading import load
from simcouple.web.live.server import application
from simcouple.web.live.study import LiveStudy

TOKEN = {"X-Token": "token"}
TALKATIVE = """
count = 0
while os.path.exists(sys.argv[1] + "/hold"):
    count += 1
    print("iteration", count, "<b>", flush=True)
"""


class Page:
    """The page's requests, without a browser."""

    def __init__(self, lab, wait_until):
        self._study = study = LiveStudy(lambda: load(lab.path, "read"))
        self.client, self._wait_until = application(study, "token").test_client(), wait_until

    @property
    def activity(self):
        self._study.look()  # As the page's other poll does.
        return self.client.get("/steering").json

    def order(self, name, **fields):
        return self.client.post("/steering", json={"name": name, **fields}, headers=TOKEN).json

    def once(self, state, in_flight=()):
        def reached():
            now = self.activity
            states = [design["state"] for design in now["designs"]]
            return (now["state"], states) == (state, list(in_flight)) and now

        return self._wait_until(reached)


@pytest.fixture(autouse=True)
def no_process_is_left(lab, monkeypatch):
    monkeypatch.setenv("LAB", str(lab.folder))
    yield
    (lab.folder / "hold").unlink(missing_ok=True)
    for process in lab.processes:
        if process.pid != os.getpid():
            process.kill()


@pytest.fixture
def page(lab, wait_until):
    return Page(lab, wait_until)


@pytest.mark.slow
def test_two_presses_start_one_run_whose_budget_can_be_raised(lab, page):
    assert page.client.post("/steering", json={"name": "start"}).status_code == 403
    assert page.activity["words"] == "Nothing has been simulated."
    (lab.folder / "hold").touch()
    assert page.order("start", budget=2) == {}
    assert page.order("start", budget=2) == {"error": "The study is already running."}
    assert page.once("running", ["running"])["budget"] == 2

    assert page.order("budget", budget=3) == {}
    added = page.order("add", variables={"x": 1, "y": 2})
    assert added == {"run": 2, "message": "The next free worker takes this design, as run 2."}
    lab.add("a typo")
    page.once("running", ["running", "waiting"])
    (lab.folder / "hold").unlink()
    done = page.once("finished")
    assert (done["spent"], done["budget"], len(lab.launches)) == (3, 3, 4)
    assert "The study file's budget is 6" in done["words"]
    assert "study.toml" in page.order("start")["error"]
    lab.edit("a typo", "")
    assert "3 are spent. Give a larger one" in page.order("start")["error"]
    assert "budget = 6" in lab.path.read_text()

    assert page.order("budget", budget=5) == {}
    assert page.once("stopped")["budget"] == 5


@pytest.mark.slow
def test_a_stopped_study_simulates_a_design_once_and_in_full_precision(lab, page):
    lab.run()
    (lab.folder / "hold").touch()
    design = {"x": 0.1 + 0.2, "y": 2}
    assert page.order("add", variables=design)["run"] == 7
    assert page.order("add", variables=design)["run"] == 7
    running = page.once("running", ["running"])
    assert running["origin"] == "add"
    assert running["designs"][0]["design"] == "x = 0.3 mm, y = 2"
    (lab.folder / "hold").unlink()
    assert page.once("finished")["spent"] == 6
    assert page.order("add", variables=design)["message"].startswith("Run 7 has simulated this")
    assert [float(launch["x"]) for launch in lab.launches[6:]] == [0.1 + 0.2]


def test_an_ending_by_a_rule_holds_until_the_study_is_edited(lab, page):
    lab.edit("budget = 6", "budget = 6\ntarget = 1000")
    lab.run()
    assert page.once("finished")["words"] == "The target of 1000 is reached."
    lab.edit("target = 1000", "")
    assert (page.activity["state"], page.activity["words"]) == (
        "stopped",
        "The study is not running.",
    )


@pytest.mark.slow
def test_a_start_that_a_rule_ends_at_once_says_so(lab, page, wait_until):
    lab.edit("budget = 6", "budget = 6\ntarget = 1000")
    assert page.order("start") == {}
    assert page.once("finished")["complaint"] == ""
    launches = len(lab.launches)
    assert page.order("start") == {}
    complaint = wait_until(lambda: page.activity["complaint"])
    assert complaint.endswith("ended without a new design. The target of 1000 is reached.")
    assert len(lab.launches) == launches
    lab.edit("target = 1000", "")
    assert page.activity["complaint"] == ""


def test_a_wrong_design_is_refused_with_its_fault(lab, page):
    lab.add('[constraints]\nsum = "x + y <= 6"')
    faults = {
        'outside the bounds of "x", 0 to 4': {"x": 5, "y": 1},
        '"y" is a number': {"x": 1, "y": "much"},
        '"x" takes one value': {"x": [1, 2], "y": 1},
        "not a number, text": {"x": None, "y": 1},
        'unknown variable "xx"': {"xx": 1, "y": 1},
        '"offset" is a constant': {"x": 1, "y": 1, "offset": 1},
        'no value for "y"': {"x": 1},
        'breaks the constraint "sum"': {"x": 4, "y": 4},
    }
    for fault, design in faults.items():
        assert fault in page.order("add", variables=design)["error"]
    assert not page.activity["designs"]


def test_a_run_that_cannot_start_is_quoted(lab, page, wait_until):
    lab.run(budget=2)
    lab.add("print('changed')", "simulator.py")
    assert "--history" in page.order("add", variables={"x": 1, "y": 2})["error"]
    assert page.order("start", budget=4) == {}
    assert "--history" in wait_until(lambda: page.activity["complaint"])
    assert len(lab.launches) == 2


def test_a_run_that_ends_with_an_error_is_dead_and_says_why(lab, page):
    lab.edit('minimize = "mass"', 'minimize = "mass.total"')
    with pytest.raises(StudyError):
        lab.run()
    assert 'unknown name "mass.total"' in page.once("dead")["complaint"]


def test_status_says_when_the_choice_of_one_objectives_run_no_longer_holds(lab, page, cli):
    lab.run(budget=1)
    page.client.post("/actions", json={"name": "choose", "solution": "1"}, headers=TOKEN)
    assert "The decision has chosen run 1.\n" in cli("status", "study.toml").stdout
    lab.add('[constraints]\nlight = "mass <= -1"')
    assert "run 1 no longer holds: it breaks a constraint" in cli("status", "study.toml").stdout


def test_the_pages_own_refinement_is_named_and_can_be_stopped(trade, wait_until):
    trade.run(budget=4)
    page = Page(trade, wait_until)
    (trade.folder / "hold").touch()
    for action in (
        {"name": "aim", "wishes": {"mass": 0.0, "reserve": 7.0}},
        {"name": "refine", "step": 1, "runs": 3},
    ):
        assert page.client.post("/actions", json=action, headers=TOKEN).json == {}
    refining = page.once("running", ["running"])
    assert refining["words"].startswith("A step of the decision is being refined")
    assert (refining["budget"], refining["left"]) == (4, "")
    assert "already running" in page.order("start", budget=9)["error"]
    assert page.order("stop", now=True) == {}
    page.once("finished")


def test_a_study_with_no_launcher_lists_what_was_asked_and_cannot_be_started(lab, write, page, cli):
    write("study.toml", 'variables.x = { min = 0, max = 1 }\nobjectives.f = { minimize = "f" }')
    cli("ask", "study.toml")
    page.once("by hand", ["asked"])
    assert "no way to simulate" in page.order("start", budget=3)["error"]


def test_only_the_end_of_a_huge_log_is_sent(lab, page):
    lab.run(budget=1)
    with (lab.folder / "study.results/runs/000001/stdout.txt").open("wb") as log:
        log.seek(10**7)
        log.write(b"line\n" * 50_000 + b"the last word")
    log = page.client.get("/logs/1").json
    assert (log["file"], log["cut"]) == ("stdout.txt", True)
    assert log["text"].endswith("the last word")
    assert len(log["text"]) <= 20_000
    assert page.client.get("/logs/1?file=deck.txt").json["text"].startswith("x ")
    assert page.client.get("/logs/1?file=../../owner.lock").json["file"] == "stdout.txt"
    assert page.client.get("/logs/2").json == {"files": []}


@pytest.mark.posix
def test_a_study_is_started_followed_killed_and_stopped_in_a_browser(lab, serve, visit):
    lab.edit('while os.path.exists(sys.argv[1] + "/hold"):\n', TALKATIVE, "simulator.py")
    lab.run(budget=8)
    (lab.folder / "hold").touch()
    server, address = serve("--workers", "2")
    tab = visit(address)
    state, rows = tab.locator("#status-state"), tab.locator("[data-flight]")
    expect(state).to_have_text("Finished")
    expect(tab.locator(".counts")).to_contain_text("8 / 8")
    expect(tab.locator("#verdict")).to_contain_text("A sweep or a sample does not converge")

    tab.get_by_label("Spend up to").fill("40")
    tab.get_by_role("button", name="Start", exact=True).click()
    expect(rows).to_have_count(2)
    expect(state).to_have_text("Running")
    expect(tab.locator("#status-left")).to_contain_text("left")

    rows.first.locator("summary").click()
    log = rows.first.locator("pre")
    expect(log).to_contain_text("iteration 100 <b>")
    expect(log).not_to_have_text(log.inner_text())
    assert log.evaluate("(x) => x.scrollTop > 0 && x.scrollHeight - x.scrollTop < 250")
    held = log.evaluate("(x) => { x.scrollTop = 0; return x.textContent; }")
    for _ in range(2):
        tab.wait_for_event("response", lambda response: response.url.endswith("/steering"))
    assert log.evaluate("(x) => [x.scrollTop, x.textContent]") == [0, held]

    (run,) = psutil.Process(server.pid).children()
    assert os.getsid(run.pid) != os.getsid(server.pid)  # The terminal's Ctrl-C misses it.
    run.send_signal(signal.SIGKILL)
    expect(state).to_have_text("Dead")
    expect(rows.last).to_contain_text("left under way")

    tab.get_by_role("button", name="Start", exact=True).click()
    tab.get_by_role("button", name="Stop after these runs").click()
    expect(state).to_have_text("Stopping")
    tab.get_by_role("button", name="End these runs now").click()
    expect(state).to_have_text("Stopped")
    expect(rows).to_have_count(1)
    expect(rows).to_contain_text("no longer in flight")
    assert len(lab.launches) == 10
