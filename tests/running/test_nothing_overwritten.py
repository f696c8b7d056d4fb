"""No good result is lost, paid for again or given another design's numbers."""

import contextlib
import json
import shutil
import subprocess
import sys

import pytest

from simcouple import Study, StudyError

STRESS = 'read.stress = { after = "STRESS" }\n'


def require_true_masses(evaluations):
    designs = [(e.variables["x"], e.variables["y"]) for e in evaluations]
    expected = [(x - 1) ** 2 + (y - 2) ** 2 for x, y in designs]
    assert [e.outputs["mass"] for e in evaluations] == pytest.approx(expected)


@pytest.fixture
def ran(lab):
    lab.first = lab.run()
    assert len(lab.launches) == 6
    return lab


@pytest.fixture
def start(lab, wait_until):
    """Start a command, and return once the launch with a given number waits for `release`."""
    counting = '"a+") as log:\n    log.seek(0)\n    number = len(log.readlines()) + 1'
    lab.edit('"a") as log:', counting, "simulator.py")
    lab.edit('"/hold"', 'f"/hold{number}"', "simulator.py")
    with contextlib.ExitStack() as stack:

        def start(*arguments, held_at):
            hold = lab.folder / f"hold{held_at}"
            hold.touch()
            command = [sys.executable, "-m", "simcouple", *map(str, arguments)]
            pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
            process = stack.enter_context(subprocess.Popen(command, **pipes))
            process.release = lambda: hold.unlink(missing_ok=True)
            stack.callback(process.terminate)
            stack.callback(process.release)
            wait_until(lambda: len(lab.launches) == held_at or process.poll() is not None)
            return process

        yield start


@pytest.mark.parametrize(
    "spoil",
    [
        lambda report: report.unlink(),
        lambda report: report.write_text(""),
        lambda report: report.write_text("MASS = -1\nSTRESS = -1\n"),
    ],
    ids=["deleted", "emptied", "replaced"],
)
def test_a_new_rule_spoils_no_run_whose_report_is_not_as_it_was_left(ran, spoil):
    for report in sorted(ran.folder.glob("study.results/runs/*/report.txt"))[:4]:
        spoil(report)
    ran.edit("[objectives]", STRESS + "[objectives]")
    with pytest.raises(StudyError, match=r"a file of run 1 is gone or changed.*--history"):
        ran.run()
    kept = ran.run(history="keep").evaluations
    require_true_masses(kept)
    assert ["stress" in e.outputs for e in kept] == [False] * 4 + [True] * 2
    ran.edit(STRESS, "")
    assert (ran.run().evaluations, len(ran.launches)) == (ran.first.evaluations, 6)


def test_runs_that_a_new_rule_failed_come_back_with_the_old_rule_and_without_their_files(lab):
    lab.add('if x > 2: open("report.txt", "a").write("BUCKLING = 1")', "simulator.py")
    first, rule = lab.run(), 'read.buckling = { after = "BUCKLING" }\n'
    lacking = sum(e.variables["x"] <= 2 for e in first.evaluations)
    lab.edit("[objectives]", rule + "[objectives]")
    assert 0 < lab.run().failed == lacking < 6
    shutil.rmtree(lab.folder / "study.results/runs")
    lab.edit(rule, "")
    assert (lab.run().evaluations, len(lab.launches)) == (first.evaluations, 6)


@pytest.mark.parametrize(
    "damage",
    [
        lambda whole: b"",
        lambda whole: whole[:-2000],
        lambda whole: whole[:-4096],
        lambda whole: whole[:4096].ljust(len(whole), b"\0"),
    ],
    ids=["empty", "cut in a page", "cut between pages", "zeroed"],
)
def test_a_damaged_store_is_refused_and_left_alone_until_it_is_restored(ran, cli, damage):
    store = ran.folder / "study.results/results.sqlite"
    whole = store.read_bytes()
    store.write_bytes(damage(whole))
    assert "results.sqlite is damaged" in cli("status", ran.path, code=2).stderr
    with pytest.raises(StudyError, match=r"results\.sqlite is damaged.*Restore it from a copy"):
        ran.run()
    assert store.read_bytes() == damage(whole)
    store.write_bytes(whole)
    assert (ran.run().evaluations, len(ran.launches)) == (ran.first.evaluations, 6)


@pytest.mark.slow
@pytest.mark.posix
@pytest.mark.parametrize(
    "clear",
    [shutil.rmtree, lambda folder: folder.rename(f"{folder}.old")],
    ids=["removed", "moved"],
)
def test_a_forgotten_run_stops_and_leaves_alone_the_results_that_replaced_its_own(
    lab, start, clear
):
    lab.edit("budget = 6", "budget = 3")
    old = start("run", lab.path, held_at=1)
    clear(lab.folder / "study.results")
    new = start("run", lab.path, "--seed", 2, held_at=3)
    old.release()
    said = old.communicate(timeout=120)[1]
    assert old.returncode == 1 and "was removed or replaced while this study ran" in said
    new.release()
    new.communicate(timeout=120)
    result = Study.load(lab.path).result()
    assert (new.returncode, len(result.evaluations), len(lab.launches)) == (0, 3, 4)
    require_true_masses(result.evaluations)
    for e in result.evaluations:
        assert f"x {e.variables['x']}\n" in (result.folder / e.folder / "deck.txt").read_text()


@pytest.mark.posix
def test_a_run_whose_results_are_removed_stops_and_does_not_make_them_anew(lab, start):
    process = start("run", lab.path, held_at=2)
    shutil.rmtree(lab.folder / "study.results")
    process.release()
    said = process.communicate(timeout=120)[1]
    assert process.returncode == 1 and "was removed or replaced while this study ran" in said
    assert len(lab.launches) == 2 and not (lab.folder / "study.results").exists()


@pytest.mark.slow
def test_two_checks_at_once_each_give_the_numbers_of_their_own_design(lab, start):
    checks = [
        start("check", lab.path, "--set", f"x={x}", "--set", "y=2", "--json", held_at=number)
        for number, x in ((1, 3), (2, 4))
    ]
    for check, mass in zip(checks, (4, 9), strict=True):
        check.release()
        assert json.loads(check.communicate(timeout=120)[0])["outputs"] == {"mass": mass}
    assert len({launch["folder"] for launch in lab.launches}) == len(lab.launches) == 2


def test_a_check_beside_a_running_study_disturbs_none_of_its_runs(lab, start, cli):
    process = start("run", lab.path, held_at=2)
    checked = cli("check", lab.path, "--set", "x=3", "--set", "y=2", "--json")
    assert json.loads(checked.stdout)["outputs"] == {"mass": 4}
    process.release()
    process.communicate(timeout=120)
    result = Study.load(lab.path).result()
    assert (process.returncode, len(result.evaluations), len(lab.launches)) == (0, 6, 7)
    require_true_masses(result.evaluations)


@pytest.mark.slow
@pytest.mark.posix
def test_an_interrupted_fresh_start_names_the_command_that_goes_on_from_there(lab, start):
    lab.run(budget=2)
    lab.add("# version 2", "simulator.py")
    process = start("run", lab.path, "--history", "fresh", held_at=6)
    process.terminate()
    assert 'the command without "--history fresh" goes on' in process.communicate(timeout=120)[1]
    finished = Study.load(lab.path).result().evaluations
    result = lab.run()
    assert (len(finished), len(result.evaluations)) == (3, 6)
    assert result.evaluations[:3] == finished
    assert len(lab.launches) == 2 + 6 + 1


def test_good_runs_come_back_with_their_rule_though_a_retry_has_failed_meanwhile(lab):
    lab.add('print("RARE = 1" * (x < 1), file=open("report.txt", "a"))', "simulator.py")
    good = {e.outputs["mass"] for e in lab.run().evaluations}
    lab.edit('"MASS"', '"RARE"')
    (lab.folder / "broken").touch()
    assert lab.run(retry_failed=True).failed
    lab.edit('"RARE"', '"MASS"')
    assert {e.outputs.get("mass") for e in lab.run().evaluations} == good


def test_no_replication_is_paid_for_after_one_has_failed(lab):
    lab.add("seed {{ seed }}", "deck.j2")
    lab.add("replications = 10")
    (lab.folder / "broken").touch()
    result = lab.run(budget=300)
    assert "The first 20 simulations all failed" in result.ending
    assert (result.failed, result.simulations, len(lab.launches)) == (20, 20, 20)


def test_the_replications_before_a_failed_one_are_not_paid_for_again(lab):
    lab.add("seed {{ seed }}", "deck.j2")
    lab.add("replications = 4")
    third = 'len(open(sys.argv[1] + "/launches.log").readlines()) == 3'
    lab.edit('x > float(deck["breaks"])', third, "simulator.py")
    assert (lab.run(budget=4).failed, len(lab.launches)) == (1, 3)
    (evaluation,) = lab.run(budget=4, retry_failed=True).evaluations
    seeds = [int(launch["seed"]) for launch in lab.launches]
    assert [seed - seeds[0] for seed in seeds] == [0, 1, 2, 2, 3]
    assert (evaluation.status, len(evaluation.replications)) == ("ok", 4)


CASES = """
import sys

for n in 1, 2, 3:
    open(f"case_{n}.out", "w").write(f"F = {10 * int(sys.argv[1]) - n}\\n")
"""


@pytest.mark.parametrize("run", ["workers = 1", "workers = 3", 'keep = "best"'])
def test_a_variable_that_only_picks_the_report_gets_the_numbers_of_its_own(write, run):
    write("cases.py", CASES)
    study = """
        variables = { x = { values = [1, 2] }, n = { values = [1, 2, 3] } }
        launcher.command = ["{{ python }}", "-S", "cases.py", "{{ x }}"]
        output = { file = "case_{{ n }}.out", read.f = { after = "F" } }
        objectives.f.minimize = "f"
        [run]
    """
    result = Study.load(write("study.toml", study + run)).run(optimizer="grid")
    found = {(e.variables["x"], e.variables["n"]): e.outputs["f"] for e in result.evaluations}
    assert found == {(x, n): 10 * x - n for x in (1, 2) for n in (1, 2, 3)}
    assert result.best.variables == {"x": 1, "n": 3}


PEAK_OF_STATUS = """
import contextlib, io, runpy, sys, tracemalloc

def status(study):
    sys.argv = ["simcouple", "status", study]
    with contextlib.suppress(SystemExit):
        runpy.run_module("simcouple", run_name="__main__")

with contextlib.redirect_stdout(io.StringIO()):
    status("one.toml")  # So that the imports are not counted.
tracemalloc.start()
status("many.toml")
print(tracemalloc.get_traced_memory()[1])
"""


@pytest.mark.slow
def test_status_does_not_load_the_long_outputs_of_every_run(tmp_path, write):
    runs, numbers = 30, 20_000
    write("model.py", f"def simulate(v):\n    return {{'f': 1, 'u': [v['x']] * {numbers}}}\n")
    study = """
        variables.x = { min = 0, max = 1 }
        launcher = { plugin = "python", function = "model.py:simulate" }
        objectives.cost.minimize = "f + x"
        optimizer.plugin = "random"
    """
    for name, budget in ("one.toml", 1), ("many.toml", runs):
        Study.load(write(name, study)).run(budget=budget)
    command = [sys.executable, "-c", PEAK_OF_STATUS]
    said = subprocess.check_output(command, cwd=tmp_path, encoding="utf-8", timeout=600)
    assert str(runs) in said.splitlines()[0]
    assert int(said.split()[-1]) < 8 * runs * numbers / 2  # Half of them, as bare doubles.
    stored = Study.load(tmp_path / "many.toml").result().evaluations
    assert [e.outputs["u"] == [e.variables["x"]] * numbers for e in stored] == [True] * runs
