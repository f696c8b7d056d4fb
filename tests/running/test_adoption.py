"""Simulators outlive a killed study, and the next one takes over their runs."""

import contextlib
import random
import shutil
import signal
import time
from collections import Counter

import psutil
import pytest

from simcouple import Study

pytestmark = pytest.mark.slow

FUNCTION = """
import json, os, time

HOME = os.path.dirname(__file__)

def simulate(v):
    with open(HOME + "/launches.log", "a") as log:
        log.write(json.dumps({"x": str(v["x"]), "pid": os.getpid()}) + "\\n")
    while os.path.exists(HOME + "/hold"):
        time.sleep(0.01)
    return {"mass": (v["x"] - 1) ** 2 + (v["y"] - 2) ** 2}
"""


def kill(processes):
    for process in processes:
        with contextlib.suppress(psutil.Error):  # It may have gone with an earlier one.
            process.kill()


@pytest.fixture(autouse=True)
def nothing_is_left_waiting(lab):
    yield
    kill(lab.processes)


@pytest.fixture
def orphan(lab, wait_until):
    """Kill a study once so many launches are logged, of which the last ones wait."""

    def orphan(launches, *arguments, hold="hold"):
        (lab.folder / hold).touch()
        with lab.start(*arguments) as process:
            wait_until(lambda: len(lab.launches) == launches)
            process.kill()

    return orphan


@pytest.fixture
def release(lab, wait_until):
    """Let the waiting simulators go on, and wait until no process is left."""

    def release():
        for hold in lab.folder.glob("hold*"):
            hold.unlink()
        wait_until(lambda: not lab.processes)

    return release


@pytest.fixture(params=["process", "python"])
def either_launcher(request, lab, write):
    if request.param == "python":
        write("model.py", lab.preamble + FUNCTION)
        text = lab.path.read_text()
        modules = text[text.index("[input]") : text.index("[objectives]")]
        lab.edit(modules, '[launcher]\nplugin = "python"\nfunction = "model.py:simulate"\n')


def are_right(evaluations):
    masses = [(e.variables["x"] - 1) ** 2 + (e.variables["y"] - 2) ** 2 for e in evaluations]
    return [e.outputs.get("mass") for e in evaluations] == masses


@pytest.mark.usefixtures("either_launcher")
def test_runs_that_still_go_are_adopted(lab, orphan, finish):
    orphan(2, "--workers", 2)
    with lab.start("--workers", 1, "--json") as resumed:
        assert any("Taking over 2 runs" in line for line in resumed.stderr)
        (lab.folder / "hold").unlink()
        assert finish(resumed)["evaluations"] == len(lab.launches) == 6
    assert are_right(lab.run().evaluations)
    assert lab.processes == []


@pytest.mark.usefixtures("either_launcher")
def test_runs_that_ended_meanwhile_are_collected_even_beyond_a_lowered_budget(lab, orphan, release):
    orphan(2, "--workers", 2)
    release()
    evaluations = lab.run(budget=1).evaluations
    assert len(evaluations) == len(lab.launches) == 2
    assert are_right(evaluations)
    assert not (lab.folder / "study.results/running").exists()


def test_runs_that_ended_meanwhile_do_not_set_the_pace(lab, orphan, release, cli):
    orphan(1)
    release()
    lines = cli("run", lab.path).stderr.splitlines()
    has_time_left = {line[:3]: line.endswith(" left") for line in lines}
    assert has_time_left["3/6"] and not has_time_left["1/6"]


def test_the_exit_code_is_collected_though_the_report_reads_well(lab, orphan, release):
    lab.add("sys.exit(7)", "simulator.py")
    orphan(1)
    release()
    (failed,) = lab.run(budget=1).evaluations
    assert (failed.failure.kind, len(lab.launches)) == ("exit", 1)
    assert "code 7" in failed.failure.message


@pytest.mark.parametrize(
    ("limit", "misdeed", "kind"),
    [
        ("timeout = 3", "pass", "timeout"),
        ("stall = 3", "pass", "stall"),
        ('memory = "100 MB"', "ballast = b'1' * 300_000_000", "memory"),
        ('fail_if = ["diverged"]', "print('diverged', flush=True)", "marker"),
    ],
)
def test_limits_hold_while_no_study_runs(lab, orphan, release, limit, misdeed, kind):
    lab.edit("[output]", f"{limit}\n[output]")
    lab.add(f"{misdeed}\ntime.sleep(600)", "simulator.py")
    orphan(1)
    release()
    assert (lab.run(budget=1).evaluations[0].failure.kind, len(lab.launches)) == (kind, 1)


def test_of_several_launchers_none_is_repeated(lab, orphan, release, write):
    write("pre.py", "import sys; open(sys.argv[1] + '/steps.log', 'a').write(sys.argv[2])")
    step = '[[launcher]]\ncommand = ["{{ python }}", "pre.py", "{{ study_dir }}", "%s"]\n'
    lab.edit("[launcher]", step % "before " + "[[launcher]]")
    lab.edit("[output]", step % "after" + "[output]")
    orphan(1)
    release()
    assert are_right(lab.run(budget=1).evaluations)
    assert (len(lab.launches), (lab.folder / "steps.log").read_text()) == (1, "before after")


def test_after_a_reboot_only_the_unfinished_stage_is_repeated(chain, paid, orphan, release):
    orphan(2, hold="hold-solve")
    kill(sorted(chain.processes, key=psutil.Process.create_time))
    release()
    assert paid() == (1, 1)
    (evaluation,) = chain.run(budget=1).evaluations
    assert paid() == (0, 1)
    assert evaluation.objectives["stress"] == 10 / (2 * evaluation.variables["x"])


@pytest.mark.posix
def test_a_shutdown_that_ends_the_orphans_blames_no_design(lab, orphan, release):
    orphan(2, "--workers", 2)
    for process in lab.processes:
        process.send_signal(signal.SIGTERM)
    release()
    result = lab.run()
    assert (len(result.evaluations), result.failed, len(lab.launches)) == (6, 0, 8)


def test_a_simulator_whose_supervisor_died_is_ended_and_not_trusted(lab, orphan, wait_until):
    orphan(1)
    simulator = psutil.Process(lab.launches[0]["pid"])
    psutil.Process(simulator.ppid()).kill()
    with lab.start("--budget", 1) as resumed:
        wait_until(lambda: len(lab.launches) == 2)
        assert simulator not in lab.processes
        (lab.folder / "hold").unlink()
        resumed.communicate(timeout=120)
    assert lab.launches[0]["folder"] != lab.launches[1]["folder"]
    assert are_right(lab.run(budget=1).evaluations)


def test_an_orphan_of_another_deck_is_ended_and_never_counted(lab, orphan, wait_until, finish):
    orphan(1)
    lab.edit("{{ offset }}", "100", "deck.j2")
    with lab.start("--budget", 1, "--history", "redo", "--json") as resumed:
        wait_until(lambda: len(lab.launches) == 2)
        assert lab.launches[0]["pid"] not in [process.pid for process in lab.processes]
        (lab.folder / "hold").unlink()
        assert finish(resumed)["best"]["outputs"]["mass"] >= 100


def test_a_program_that_was_rebuilt_during_an_orphans_run_outdates_it(lab, orphan, release):
    orphan(1)
    lab.edit('+ float(deck["offset"])', "+ 100", "simulator.py")
    release()
    assert lab.run(budget=1, history="redo").best.outputs["mass"] >= 100


def test_an_orphan_is_adopted_under_new_output_rules(lab, orphan, release):
    orphan(1)
    release()
    lab.edit('"MASS"', '"STRESS"')
    best = lab.run(budget=1).best
    assert (best.outputs["mass"], len(lab.launches)) == (sum(best.variables.values()), 1)


def test_a_copy_of_the_study_leaves_the_originals_simulator_alone(
    lab, orphan, release, tmp_path_factory
):
    orphan(1)
    copy = shutil.copytree(lab.folder, tmp_path_factory.mktemp("copy") / "study")
    (copy / "hold").unlink()
    assert are_right(Study.load(copy / "study.toml").run(budget=1).evaluations)
    assert lab.launches[0]["pid"] in [process.pid for process in lab.processes]
    release()
    assert are_right(lab.run(budget=1).evaluations)
    assert len(lab.launches) == 1


@pytest.mark.posix  # Windows removes no folder in which a program works.
def test_removing_the_results_ends_the_orphans(lab, orphan, wait_until):
    orphan(1)
    assert lab.processes
    shutil.rmtree(lab.folder / "study.results")
    wait_until(lambda: not lab.processes)


def test_ctrl_c_ends_adopted_simulators_too_and_keeps_finished_stages(chain, paid, orphan):
    orphan(2, hold="hold-solve")
    with chain.start() as resumed:
        assert any("Taking over" in line for line in resumed.stderr)
        resumed.interrupt()
        resumed.communicate(timeout=120)
    assert (resumed.returncode, chain.processes, paid()) == (130, [], (1, 1))
    (chain.folder / "hold-solve").unlink()
    assert (chain.run(budget=1).failed, paid()) == (0, (0, 1))


@pytest.mark.parametrize(("kills", "replications"), [(20, 1), (6, 3)])
def test_kills_at_random_moments_repeat_no_stage_run(chain, wait_until, kills, replications):
    chain.add(f"replications = {replications}\nworkers = 3")
    chain.edit("budget = 4", "budget = 120")
    moments, known = random.Random(kills), []
    for turn in range(kills):
        before = len(chain.launches)
        with chain.start() as process:
            if turn:
                wait_until(lambda: len(chain.launches) > before or process.poll() is not None)  # noqa: B023
            else:  # While the store is being made.
                wait_until((chain.folder / "study.results").exists)
            time.sleep(moments.uniform(0, 0.08 if turn else 0.01))
            process.kill()
        stored = Study.load(chain.path).result().evaluations
        assert all(evaluation in stored for evaluation in known)
        known = stored
    result = chain.run()
    assert (result.simulations, result.failed) == (120, 0)
    assert all(evaluation in result.evaluations for evaluation in known)
    assert all(e.objectives["stress"] == 10 / (2 * e.variables["x"]) for e in result.evaluations)
    assert Counter(launch["stage"] for launch in chain.launches) == {"mesh": 120, "solve": 120}
    wait_until(lambda: not chain.processes)
