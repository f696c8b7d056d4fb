"""A real study runs in another process, and each of its simulators waits to be let go."""

import json
import signal
import threading
from datetime import datetime
from pathlib import Path
from types import SimpleNamespace

import pytest

import simcouple
from simcouple.decision import Dialogue
from simcouple.running.tasks import Task, TaskQueue
from simcouple.store.record import Record

GATE = """
while not any(os.path.exists(name) for name in ("go", sys.argv[1] + "/go")):
    time.sleep(0.01)
if x >"""


@pytest.fixture
def lab(lab):
    lab.edit("\nif x >", GATE, "simulator.py")
    yield lab
    (lab.folder / "go").touch()


@pytest.fixture
def status(cli):
    return lambda: json.loads(cli("status", "study.toml", "--json").stdout)


@pytest.fixture
def launched(lab, wait_until):
    return lambda count: wait_until(lambda: len(lab.launches) >= count)


def let_go(lab, *launches):
    for folder in [lab.launches[n]["folder"] for n in launches] or [lab.folder]:
        Path(folder, "go").touch()


def answer_of(run):
    output, messages = run.communicate(timeout=300)
    assert run.returncode == 0, messages
    return json.loads(output)


def hear(run, words):
    """Return the study's messages up to the line with these words."""
    heard = ""
    while words not in heard:
        line = run.stderr.readline()
        assert line, heard
        heard += line
    return heard


def test_status_shows_the_runs_in_flight_and_the_budget_of_the_call(lab, cli, status, launched):
    assert status() == {
        "evaluations": 0,
        "failed": 0,
        "best": None,
        "front": [],
        "running": [],
        "chosen": None,
    }
    with lab.start("--workers", 2, "--budget", 3, "--json") as run:
        launched(2)
        running = status()["running"]
        assert {
            (r["variables"]["x"], lab.folder / "study.results" / r["folder"]) for r in running
        } == {(float(r["x"]), Path(r["folder"])) for r in lab.launches}
        assert [(r["id"], r["stage"]) for r in running] == [(1, None), (2, None)]
        assert all(datetime.fromisoformat(r["started"]).tzinfo for r in running)
        text = cli("status", "study.toml").stdout
        assert "The study is running" in text
        assert "run 2  for" in text
        assert "0 of 3 simulations" in text
        assert "Nothing has been simulated" not in text
        let_go(lab)
        assert answer_of(run)["evaluations"] == 3
    assert status()["running"] == []


def test_status_names_the_stage_that_runs(lab, status, launched):
    for section in "input", "launcher", "output":
        lab.edit(f"[{section}]", f"[stages.{section}]")
    first = '[[stages]]\nlauncher.command = ["{{ python }}", "-S", "-c", "pass"]\n'
    lab.edit("[stages.input]", f'{first}[[stages]]\nname = "solve"\n[stages.input]')
    lab.edit('minimize = "mass"', 'minimize = "solve.mass"')
    with lab.start("--budget", 1, "--json") as run:
        launched(1)
        assert [r["stage"] for r in status()["running"]] == ["solve"]
        let_go(lab)
        answer_of(run)


def test_stop_lets_the_runs_in_flight_finish_and_starts_no_more(lab, cli, status, launched):
    with lab.start("--workers", 2, "--json") as run:
        launched(2)
        assert "after the 2 in flight" in cli("stop", "study.toml").stderr
        assert status()["stopping"]
        let_go(lab)
        assert answer_of(run)["evaluations"] == len(lab.launches) == 2
    assert len(lab.run().evaluations) == len(lab.launches) == 6


def test_stop_starts_no_further_replication_and_loses_none(lab, cli, launched):
    lab.add("replications = 3")
    lab.add("seed {{ seed }}", "deck.j2")
    with lab.start("--json") as run:
        launched(1)
        cli("stop", "study.toml")
        let_go(lab)
        assert (answer_of(run)["evaluations"], len(lab.launches)) == (0, 1)
    assert (len(lab.run().evaluations), len(lab.launches)) == (2, 6)


def test_stop_now_ends_the_simulators_and_blames_no_design(lab, cli, launched, wait_until):
    with lab.start("--workers", 2, "--json") as run:
        launched(2)
        let_go(lab, 0)
        launched(3)
        cli("stop", "study.toml")
        assert "has stopped" in cli("stop", "study.toml", "--now").stderr
        answer = answer_of(run)
    assert (answer["evaluations"], answer["failed"]) == (1, 0)
    wait_until(lambda: not lab.processes)


def test_stop_detach_leaves_the_simulators_for_the_next_run(lab, cli, status, launched):
    with lab.start("--workers", 2, "--json") as run:
        launched(2)
        assert "Left under way: 2 runs" in cli("stop", "study.toml", "--detach").stderr
        assert answer_of(run)["evaluations"] == 0
    assert [r["state"] for r in status()["running"]] == ["left", "left"]
    let_go(lab)
    result = lab.run(budget=2)
    assert (len(result.evaluations), result.failed, len(lab.launches)) == (2, 0, 2)


def test_an_added_design_waits_behind_the_runs_that_were_left(lab, cli, launched):
    with lab.start() as run:
        launched(1)
        cli("stop", "study.toml", "--detach")
        assert "No run has finished yet" in run.communicate()[0]
    assert "waits as run 2" in cli("add", "study.toml", "--set", "x=1").stderr
    let_go(lab)
    assert len(lab.run(budget=1).evaluations) == len(lab.launches) == 2


def test_left_runs_that_an_edit_outdates_are_named_and_an_added_design_is_kept(lab, cli, launched):
    with lab.start("--workers", 2) as run:
        launched(2)
        cli("add", "study.toml", "--set", "x=1")
        cli("stop", "study.toml", "--detach")
        run.communicate()
    lab.edit("offset = 0", "offset = 5")
    with lab.start("--budget", 1, "--json") as run:
        hear(run, "no longer fit the study, and were ended: 1, 2.")
        let_go(lab)
        assert answer_of(run)["best"]["objectives"] == {"mass": 5}


def test_a_left_run_that_is_paid_for_again_is_named(lab, cli, launched, wait_until):
    with lab.start() as run:
        launched(1)
        cli("stop", "study.toml", "--detach")
        run.communicate()
    let_go(lab)
    wait_until(lambda: not lab.processes)
    (lab.folder / "simulator.py").touch()
    assert "Run 1 is repeated" in cli("run", "study.toml", "--budget", 1).stderr


def test_stop_now_keeps_what_a_left_run_had_finished(lab, cli, status, launched, wait_until):
    with lab.start() as run:
        launched(1)
        run.kill()
    let_go(lab)
    wait_until(lambda: not lab.processes)
    cli("stop", "study.toml", "--now")
    assert status()["running"] == []
    assert len(lab.run(budget=1).evaluations) == len(lab.launches) == 1


def test_a_program_goes_on_after_its_study_is_detached(lab, cli, launched):
    results = []
    thread = threading.Thread(target=lambda: results.append(lab.run(workers=2)), daemon=True)
    thread.start()
    launched(2)
    cli("stop", "study.toml", "--detach")
    thread.join(300)
    assert "stopped" in results[0].ending
    let_go(lab)
    assert len(lab.run(budget=3).evaluations) == len(lab.launches) == 3


def test_stop_now_ends_what_a_killed_study_left(lab, cli, status, launched, wait_until):
    with lab.start("--workers", 2) as run:
        launched(2)
        run.kill()
    assert "not running" in cli("stop", "study.toml").stderr
    assert len(status()["running"]) == 2
    assert "Ended 2 runs" in cli("stop", "study.toml", "--now").stderr
    wait_until(lambda: not lab.processes)
    assert status()["running"] == []
    let_go(lab)
    assert lab.run().failed == 0


def test_a_stop_with_no_study_running_does_not_stop_the_next(lab, cli):
    let_go(lab)
    assert "not running" in cli("stop", "study.toml").stderr
    assert not (lab.folder / "study.results").exists()
    assert "no such study" in cli("stop", "studdy.toml", code=2).stderr
    assert len(lab.run().evaluations) == 6


@pytest.mark.slow
@pytest.mark.posix
def test_a_stop_that_a_paused_study_never_took_does_not_stop_the_next(lab, launched, wait_until):
    inbox = lab.folder / "study.results" / "inbox"
    with lab.start() as run:
        launched(1)
        run.send_signal(signal.SIGSTOP)
        with type(run)([*run.args[:3], "stop", lab.path]) as stop:
            wait_until(lambda: list(inbox.glob("*.request")))
            stop.kill()
        run.kill()
    with lab.start("--json") as run:
        wait_until(lambda: not list(inbox.glob("*.request")))
        let_go(lab)
        assert answer_of(run)["evaluations"] == 6


def test_add_simulates_a_design_once_and_outside_the_budget(lab, cli):
    let_go(lab)
    added = json.loads(cli("add", "study.toml", "--set", "x=1", "--set", "y=2.5", "--json").stdout)
    assert (added["id"], added["objectives"]) == (1, {"mass": 0.25})
    assert "Run 2:" in cli("add", "study.toml", "--from", "best", "--set", "y=2").stdout
    assert "not paid for again" in cli("add", "study.toml", "--from", "2").stderr
    result = lab.run()
    assert (len(result.evaluations), len(lab.launches), result.simulations) == (8, 8, 6)
    assert result.best.variables == {"x": 1, "y": 2}


def test_add_gives_the_stored_run_whose_deck_it_would_write(lab, cli):
    let_go(lab)
    lab.edit("{{ x }}", "{{ x | round(1) }}", "deck.j2")
    cli("add", "study.toml", "--set", "x=1")
    assert "Run 1:" in cli("add", "study.toml", "--set", "x=1.01").stdout
    assert len(lab.launches) == 1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "Say which design"),
        (["--set", "x=9"], "outside the bounds"),
        (["--set", "offset=1"], "is a constant"),
        (["--set", "x=4", "--set", "y=4"], 'breaks the constraint "fits"'),
        (["--from", "best"], "Nothing has been simulated"),
    ],
)
def test_add_refuses_what_cannot_be_a_run_of_the_study(lab, cli, arguments, words):
    lab.add('[constraints]\nfits = "x + y <= 7"')
    assert words in cli("add", "study.toml", *arguments, code=2).stderr
    assert lab.launches == []


def test_a_failed_addition_is_stored_and_can_be_retried(lab, cli):
    let_go(lab)
    (lab.folder / "broken").touch()
    assert "mesh is inverted" in cli("add", "study.toml", "--set", "x=1", code=1).stderr
    (lab.folder / "broken").unlink()
    result = lab.run(budget=1, retry_failed=True)
    assert (len(result.evaluations), result.failed, result.simulations) == (2, 0, 1)


@pytest.mark.parametrize("workers", [1, 8])  # With eight, a spare thread holds a design ready.
def test_a_running_study_takes_an_added_design_next(lab, cli, status, launched, workers):
    with lab.start("--workers", workers, "--budget", workers + 2, "--json") as run:
        launched(workers)
        assert "takes this design next" in cli("add", "study.toml", "--set", "x=1").stderr
        assert "already waiting" in cli("add", "study.toml", "--set", "x=1").stderr
        assert [r["variables"] for r in status()["waiting"]] == [{"x": 1, "y": 2}]
        let_go(lab, 0)
        launched(workers + 1)
        assert float(lab.launches[workers]["x"]) == 1
        let_go(lab)
        answer = answer_of(run)
    assert answer["evaluations"] == len(lab.launches) == workers + 3
    assert answer["best"]["objectives"] == {"mass": 0}


def test_an_added_design_overtakes_the_one_that_a_spare_thread_holds(wait_until):
    unasked = [{"x": n} for n in range(9)]
    driver = SimpleNamespace(ask=lambda told, pending: unasked.pop(0), note_progress=lambda: None)
    tasks = TaskQueue(driver, [], [], allowance=9, cost=1, workers=8)
    running, taken = [tasks.next() for _ in range(8)], []
    spare = threading.Thread(target=lambda: taken.append(tasks.next()), daemon=True)
    spare.start()
    wait_until(lambda: not unasked)
    added = Task({"x": 99}, Record(id=99, variables={"x": 99}, origin="add"), free=True)
    tasks.put_first(added)
    tasks.finish(running[0], None, 1)
    spare.join(120)
    tasks.finish(running[1], None, 1)
    assert taken == [added] and tasks.next().design == {"x": 8}


def test_an_added_design_outlives_the_study_that_took_it(lab, cli, launched):
    with lab.start() as run:
        launched(1)
        cli("add", "study.toml", "--set", "x=1")
        run.kill()
    let_go(lab)
    assert len(lab.run(budget=2).evaluations) == len(lab.launches) == 3
    assert float(lab.launches[1]["x"]) == 1


def test_a_design_for_other_constants_than_the_running_studys_is_refused(lab, cli, launched):
    with lab.start("--budget", 1, "--json") as run:
        launched(1)
        lab.edit("offset = 0", "offset = 5")
        assert "have been edited" in cli("add", "study.toml", "--set", "x=1", code=2).stderr
        let_go(lab)
        assert answer_of(run)["evaluations"] == 1


def test_a_running_study_follows_edits_of_its_workers(lab, status, launched, wait_until):
    lab.add("workers = 1")
    with lab.start("--json") as run:
        launched(1)
        lab.edit("workers = 1", "workers = 3")
        launched(3)
        lab.edit("workers = 3", "workers = 1")
        hear(run, "Going on with 1 worker")
        let_go(lab, 0, 1)
        wait_until(lambda: status()["evaluations"] == 2)
        assert (len(status()["running"]), len(lab.launches)) == (1, 3)
        let_go(lab)
        assert answer_of(run)["evaluations"] == 6


@pytest.mark.slow
@pytest.mark.parametrize(("optimizer", "budget"), [("lhs", 9), ("auto", 9), ("random", 3)])
def test_a_running_study_follows_edits_of_its_budget(lab, launched, optimizer, budget):
    let_go(lab)
    lab.run(budget=1)
    (lab.folder / "go").unlink()
    with lab.start("--optimizer", optimizer, "--budget", 5, "--json") as run:
        launched(2)
        lab.edit("budget = 6", f"budget = {budget}")
        hear(run, f"The budget is now {budget}")
        let_go(lab)
        assert answer_of(run)["evaluations"] == len(lab.launches) == budget


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("budget = 6", "budget = ", "this is not TOML"),
        ("budget = 6", "budget = 0", "run.budget"),
        ("budget = 6", "budgte = 9", 'Did you mean "budget"'),
        ("budget = 6", "", "run.budget is gone"),
        ("max = 4 }", "max = 3 }", "The edit of [variables] waits"),
    ],
)
def test_a_mistaken_edit_is_a_warning_and_leaves_the_flags_alone(lab, launched, old, new, words):
    with lab.start("--budget", 2, "--json") as run:
        launched(1)
        lab.edit(old, new)
        assert "Warning: " in hear(run, words)
        let_go(lab)
        assert answer_of(run)["evaluations"] == 2


def test_a_study_whose_file_is_broken_can_still_be_stopped(lab, cli, launched):
    with lab.start("--json") as run:
        launched(1)
        lab.edit("[run]", "[run")
        assert "run 1  for" in cli("status", "study.toml", code=2).stderr
        cli("stop", "study.toml", "--now")
        assert answer_of(run)["evaluations"] == 0


def test_a_running_study_takes_an_import_and_its_target_counts(lab, cli, write, status, launched):
    lab.add("target = 0.001")
    with lab.start("--json") as run:
        launched(1)
        write("earlier.csv", "x,y,mass\n1,2,0\n3,3,5\n")
        assert "Imported 2 evaluations" in cli("import", "study.toml", "earlier.csv").stderr
        assert status()["evaluations"] == 2
        let_go(lab)
        answer = answer_of(run)
    assert (answer["evaluations"], answer["best"]["objectives"]) == (3, {"mass": 0})


def test_a_running_study_stores_a_decisions_steps(lab, status, launched, wait_until):
    lab.edit("[objectives]", '[objectives]\nwidth = { maximize = "x" }')
    let_go(lab)
    chosen = lab.run().front[0]
    (lab.folder / "go").unlink()
    with lab.start("--budget", 7, "--json") as run:
        launched(7)
        Dialogue(simcouple.Study.load(lab.path)).choose(chosen)
        assert status()["chosen"] == chosen.to_json()
        wait_until(lambda: not list(lab.folder.glob("study.results/inbox/*")))
        run.kill()
    assert status()["chosen"] == chosen.to_json()
