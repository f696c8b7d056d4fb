"""The executor `queue` on a real Slurm."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from simcouple import Study, StudyError, UnavailableError

pytestmark = [pytest.mark.posix, pytest.mark.slow]

QUEUE = "[run.executor]\nplugin = 'queue'\npoll = 0.5\nlatency = 8"
TWO = "--budget", 2, "--workers", 2, "--json"
ONE = "--budget", 1, "--json"
HELD = "directives = ['--hold']"
SOLVER = '"{{ python }}", "-S", "{{ study_dir }}/simulator.py"'


@pytest.fixture
def lab(lab, slurm):
    """The study ends within the executor's table."""
    lab.add(QUEUE)
    return lab


@pytest.fixture
def hold(lab):
    (lab.folder / "hold").touch()
    return lab.folder / "hold"


@pytest.fixture
def stages(lab, write):
    """Two stages. The second waits while `hold` is there, and refuses a folder that was used."""
    log = 'echo \'{"stage": "%s"}\' >>../../../../launches.log'
    write("mesh.sh", log % "mesh" + "\necho AREA $(cat deck) >mesh.txt")
    waits = "mkdir ../once || exit 3\nwhile [ -e ../../../../hold ]; do sleep 0.05; done"
    write("solve.sh", f"{log % 'solve'}\n{waits}\necho LOAD $(cat deck) >out\n")
    write("mesh.j2", "{{ x }}")
    write("solve.j2", "7")
    study = """
        variables.x = { min = 1, max = 4 }
        optimizer.plugin = "random"
        objectives.f.minimize = "solve.load * mesh.area"
        [[stages]]
        name = "mesh"
        input.files.deck = "mesh.j2"
        launcher.command = ["sh", "mesh.sh"]
        output = { file = "mesh.txt", read.area.after = "AREA" }
        [[stages]]
        name = "solve"
        input.files.deck = "solve.j2"
        launcher.command = ["sh", "solve.sh"]
        output = { file = "out", read.load.after = "LOAD" }
    """
    write("study.toml", study)
    lab.add(QUEUE)
    return lambda: [launch["stage"] for launch in lab.launches]


def finish(process, code=0):
    out, err = process.communicate(timeout=300)
    assert "Traceback" not in err and process.returncode == code, err
    return json.loads(out) if code == 0 else None, err


def is_right(result, count):
    """Tell whether so many designs are stored, each with the value that the lab's program gives."""
    designs = [e.variables for e in result.evaluations]
    masses = [(design["x"] - 1) ** 2 + (design["y"] - 2) ** 2 for design in designs]
    found = [e.objectives.get("mass") for e in result.evaluations]
    return len(found) == count and found == pytest.approx(masses)


def stored(lab):
    return Study.load(lab.path).result()


def install_solver(lab, write, folder, comment=""):
    text = (lab.folder / "simulator.py").read_text()
    write(f"{folder}/solver", f"#!{sys.executable} -S\n{text}\n# {comment}").chmod(0o755)


def test_each_simulation_is_one_job_with_what_the_options_ask_for(lab, slurm, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    monkeypatch.setenv("SQUEUE_PARTITION", "closed")
    lab.add("""
        partition = "all"
        account = "wings"
        cores = 3
        walltime = "1-02:00:30"
        memory = "2G"
        directives = ["#SBATCH --comment='a b'"]
    """)
    lab.add('assert os.environ["OMP_NUM_THREADS"] == "3"', "simulator.py")
    assert is_right(lab.run(budget=3, workers=3), 3)
    monkeypatch.delenv("SQUEUE_PARTITION")
    assert len(slurm.jobs()) == len(lab.launches) == 3
    shown = slurm.control("show", "job", slurm.jobs()[0])
    for words in "Account=wings", "CPUs/Task=3", "TimeLimit=1-02:01:00", "=2G", "Comment=a b":
        assert words in shown
    assert not (lab.folder / "study.results/running").exists()


@pytest.mark.parametrize("name", ['it\'s 100%j "$HOME" é', "a\\b %j"])
def test_the_folders_name_may_hold_anything(lab, tmp_path_factory, name):
    lab.folder = shutil.copytree(lab.folder, tmp_path_factory.mktemp("odd") / name)
    assert is_right(lab.run(budget=1), 1)


def test_a_failure_of_the_simulator_is_the_designs(lab, slurm):
    (lab.folder / "broken").touch()
    (run,) = lab.run(budget=1).evaluations
    assert run.failure.kind == "exit" and "the mesh is inverted" in run.failure.message
    assert len(slurm.jobs()) == 1


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGHUP] if os.name == "posix" else [])
def test_jobs_outlive_the_study_and_any_executor_collects_them(lab, slurm, hold, wait_until, how):
    with lab.start(*TWO) as process:
        wait_until(lambda: len(lab.launches) == 2)
        process.send_signal(how)
    assert len(slurm.live) == 2
    slurm.forget_ended_jobs()
    if how == signal.SIGKILL:
        hold.unlink()
        wait_until(lambda: not slurm.live)
    with lab.start(*TWO, "--executor", "local") as process:
        wait_until(lambda: "Taking over 2 runs" in process.stderr.readline())
        hold.unlink(missing_ok=True)
        finish(process)
    assert is_right(stored(lab), 2)
    assert len(slurm.jobs()) == len(lab.launches) == 2


def test_a_study_that_is_killed_within_sbatch_submits_nothing_twice(lab, slurm, hold, wait_until):
    go = lab.folder / "go"
    slurm.hook("sbatch", f"kill -9 $PPID; until [ -e {go} ]; do sleep 0.05; done")
    lab.edit("latency = 8", "latency = 0.1")
    with lab.start(*ONE) as process:
        assert process.wait() == -9
    slurm.hook("sbatch", "")
    with lab.start(*ONE) as process:
        wait_until(lambda: "Taking over" in process.stderr.readline())
        go.touch()
        wait_until(lambda: lab.launches)
        hold.unlink()
        finish(process)
    assert is_right(stored(lab), 1)
    assert len(slurm.calls("sbatch")) == len(lab.launches) == 1


def test_a_job_that_was_taken_twice_without_an_answer_runs_once(lab, slurm):
    twice = 'script=$(cat); for _ in 1 2; do echo "$script" | real "$@" >/dev/null; done'
    slurm.hook("sbatch", f"{twice}; echo Socket timed out on send/recv operation; exit 1")
    assert is_right(lab.run(budget=1), 1)
    assert (len(slurm.calls("sbatch")), len(slurm.jobs()), len(lab.launches)) == (1, 2, 1)


def test_a_job_that_never_reached_the_queue_is_submitted_again(lab, slurm, caplog):
    slurm.hook("sbatch", 'rm "$0.hook"; echo Unable to contact slurm controller; exit 1')
    lab.edit("latency = 8", "latency = 2")
    assert is_right(lab.run(budget=1), 1)
    assert len(slurm.jobs()) == 1 and "Slurm never took its job" in caplog.text


def test_ctrl_c_cancels_all_jobs_together(lab, slurm, hold, wait_until):
    slurm.hook("sbatch", '[ "$(wc -l <"$0.log")" = 1 ] || set -- "$@" --hold')
    with lab.start("--budget", 12, "--workers", 12) as process:
        wait_until(lambda: len(slurm.live) == 12 and lab.launches)
        process.send_signal(signal.SIGINT)
        assert "Cancelled in Slurm: job " in finish(process, 130)[1]
    assert not slurm.live and not lab.processes and len(slurm.calls("scancel")) <= 3
    assert not stored(lab).evaluations


def test_status_tells_why_a_job_waits_and_stop_ends_those_that_were_left(
    lab, slurm, cli, wait_until
):
    lab.add('partition = "closed"')
    with lab.start(*TWO) as process:
        wait_until(lambda: len(slurm.live) == 2)
        waiting = f"Slurm job {slurm.live[0]} is waiting: PartitionDown"
        wait_until(lambda: waiting in " ".join(cli("status", lab.path).stdout.split()))
        cli("stop", lab.path, "--detach")
        process.communicate()
    assert len(slurm.live) == 2
    cli("stop", lab.path, "--now")
    assert not slurm.live


def test_a_cancelled_job_is_tried_again_whatever_its_simulator_makes_of_the_signal(
    lab, slurm, hold, wait_until
):
    code = "len(open(sys.argv[1] + '/launches.log').readlines()) % 2"
    last_words = f"lambda *_: (open('report.txt', 'w').write('MASS 99'), os._exit({code}))"
    lab.edit("deck =", f"import signal; signal.signal(15, {last_words})\ndeck =", "simulator.py")
    slurm.forget_ended_jobs()
    with lab.start(*ONE) as process:
        for count in 1, 2:  # A launcher's own losses are blamed the second time.
            wait_until(lambda count=count: len(lab.launches) == count)
            slurm.cancel(*slurm.live)
        wait_until(lambda: len(lab.launches) == 3)
        hold.unlink()
        assert "was ended from outside" in finish(process)[1]
    assert is_right(stored(lab), 1)


def test_a_job_that_slurm_requeues_does_not_go_on_in_its_old_folder(lab, slurm, hold, wait_until):
    slurm.hook("sbatch", 'set -- "$@" --requeue')
    with lab.start(*ONE) as process:
        wait_until(lambda: lab.launches)
        slurm.control("requeue", *slurm.live)
        wait_until(lambda: len(lab.launches) == 2)
        hold.unlink()
        finish(process)
    assert is_right(stored(lab), 1) and len(slurm.jobs("cancelled")) == 1


def test_the_wall_time_is_told_even_when_the_queue_has_forgotten_the_job(
    lab, slurm, hold, wait_until
):
    lab.add('walltime = "1 h"')
    slurm.forget_ended_jobs()
    with lab.start(*ONE) as process:
        wait_until(lambda: lab.launches)
        slurm.control("update", f"job={slurm.live[0]}", "EndTime=now+1")
        process.communicate(timeout=300)
    (run,) = stored(lab).evaluations
    assert run.failure.kind == "timeout" and "ran out of wall time" in run.failure.message
    assert len(slurm.jobs()) == 1 and run.seconds > 0


def test_a_job_that_passes_its_memory_fails_as_that(lab, slurm):
    lab.add('memory = "400 MB"')
    lab.add('heap = b"1" * 500_000_000; time.sleep(200)', "simulator.py")
    (run,) = lab.run(budget=1).evaluations
    assert run.failure.kind == "memory" and len(slurm.jobs()) == 1


def test_a_queue_that_does_not_answer_loses_no_job(lab, slurm, wait_until):
    lab.add(HELD)
    lab.edit("latency = 8", "latency = 0.1")
    slurm.hook("squeue", "echo Unable to contact slurm controller >&2; exit 1")
    with lab.start(*ONE) as process:
        wait_until(lambda: len(slurm.calls("squeue")) > 5)
        slurm.control("release", *slurm.live)
        assert finish(process)[1].count("Slurm does not answer") == 1
    (run,) = stored(lab).evaluations
    assert not run.failure and len(slurm.jobs()) == 1


def test_files_that_show_late_are_waited_for(lab, slurm, hold, cli, wait_until, tmp_path_factory):
    lab.edit("latency = 8", "latency = 200")
    running, away = lab.folder / "study.results/running", tmp_path_factory.mktemp("away")
    with lab.start(*ONE) as process:
        wait_until(lambda: lab.launches)
        process.kill()
    hold.unlink()
    wait_until(lambda: not slurm.live)
    late = [file for part in ("report", "exit") for file in running.glob(f"*.{part}")]
    for file in late:
        file.rename(away / file.name)
    polls = len(slurm.calls("squeue"))
    with lab.start(*ONE) as process:
        wait_until(lambda: len(slurm.calls("squeue")) > polls + 2)
        wait_until(lambda: "not in the queue" in " ".join(cli("status", lab.path).stdout.split()))
        for file in late:
            (away / file.name).rename(file)
        finish(process)
    assert is_right(stored(lab), 1) and len(slurm.jobs()) == 1


def test_a_refusal_stops_the_study_and_a_full_limit_waits(lab, slurm, caplog):
    lab.add('partition = "nope"')
    with pytest.raises(StudyError, match="Invalid partition name specified"):
        lab.run(budget=2, workers=2)
    assert not stored(lab).evaluations
    lab.edit("nope", "all")
    enough = len(slurm.calls("sbatch")) + 3
    full = "echo sbatch: error: QOSMaxSubmitJobPerUserLimit >&2; exit 1"
    slurm.hook("sbatch", f'[ "$(wc -l <"$0.log")" -gt {enough} ] || {{ {full}; }}')
    assert is_right(lab.run(budget=2, workers=2), 2)
    assert len(slurm.jobs()) == 2 and caplog.text.count("takes no more jobs for now") == 1


def test_a_set_up_line_that_fails_blames_no_design(lab, write):
    write("site.sh", "false\nexport SITE=1")
    lab.add("setup = ['source site.sh', 'no_such_module load ccx', 'true']")
    with pytest.raises(UnavailableError, match="This line failed: no_such_module load ccx"):
        lab.run(budget=1)
    assert not stored(lab).evaluations and not lab.launches


def test_a_solver_that_only_the_nodes_have_is_used_and_watched(lab, write, cli, tmp_path_factory):
    modules = tmp_path_factory.mktemp("modules")
    install_solver(lab, write, modules / "1")
    install_solver(lab, write, modules / "2", "the next version")
    lab.edit(SOLVER, '"solver"')
    with pytest.raises(StudyError, match=r'In Slurm job \d+: .*no program "solver".*setup'):
        lab.run(budget=1)
    lab.add(f"setup = 'PATH={modules}/1:$PATH'")
    assert is_right(lab.run(budget=1), 1)
    lab.edit("/1:", "/2:")
    assert "--history" in cli("run", lab.path, "--budget", 2, code=2).stderr
    assert len(stored(lab).evaluations) == 1


def test_check_runs_on_a_node_with_the_constants_that_it_is_given(lab, slurm, cli):
    lab.add('assert os.environ["SLURM_JOB_ID"]', "simulator.py")
    done = cli("check", lab.path, "--set", "offset=10")
    assert "mass = 11" in done.stdout and "report.txt:1" in done.stdout
    assert f"Slurm job {slurm.jobs()[0]} is" in done.stderr
    assert "SLURM_JOB_ID" in cli("check", lab.path, "--executor", "local", code=1).stderr


def test_a_job_goes_through_all_stages_and_a_lost_one_keeps_those_that_ended(
    lab, slurm, stages, hold, wait_until
):
    with lab.start(*ONE) as process:
        wait_until(lambda: stages() == ["mesh", "solve"])
        assert len(slurm.jobs()) == 1
        slurm.cancel(*slurm.live)
        wait_until(lambda: len(stages()) == 3)
        hold.unlink()
        best = finish(process)[0]["best"]
    assert stages() == ["mesh", "solve", "solve"]
    assert best["objectives"]["f"] == pytest.approx(7 * best["variables"]["x"])


def test_a_left_job_shows_its_stage_and_keeps_the_earlier_ones_when_it_is_ended(
    lab, slurm, stages, hold, cli, wait_until
):
    with lab.start(*ONE) as process:
        wait_until(lambda: stages() == ["mesh", "solve"])
        cli("stop", lab.path, "--detach")
        finish(process)
    (left,) = json.loads(cli("status", lab.path, "--json").stdout)["running"]
    assert left["stage"] == "solve" and f"job {slurm.live[0]} " in left["note"]
    assert "Ended 1 run" in cli("stop", lab.path, "--now").stderr
    assert not slurm.live
    hold.unlink()
    assert not lab.run(budget=1).failed
    assert stages() == ["mesh", "solve", "solve"]


def test_a_retry_of_a_later_stage_keeps_the_stages_before_it(lab, stages):
    lab.edit("[run.executor]", "[run]\nretries = 1\n[run.executor]")
    lab.add("exit 3", "solve.sh")
    (run,) = lab.run(budget=1).evaluations
    assert (run.failure.kind, stages()) == ("exit", ["mesh", "solve", "solve"])


def test_a_limit_in_a_later_stage_keeps_the_stages_before_it(lab, stages):
    lab.add('memory = "400 MB"')
    lab.add(
        f"{sys.executable} -c 'import time; x = b\"1\" * 500_000_000; time.sleep(200)'", "solve.sh"
    )
    (run,) = lab.run(budget=1).evaluations
    assert run.failure.kind == "memory"
    lab.edit("400 MB", "2 GB")
    lab.edit("200", "0", "solve.sh")
    (run,) = lab.run(budget=1, history="redo", retry_failed=True).evaluations
    assert not run.failure and stages() == ["mesh", "solve", "solve"]


def test_a_job_that_waited_uses_the_study_and_the_templates_as_they_were(
    lab, slurm, stages, write, wait_until
):
    slurm.hook("sbatch", 'rm "$0.hook"; set -- "$@" --hold')
    with lab.start(*ONE) as process:
        wait_until(lambda: slurm.live)
        write("mesh.j2", "0")
        write("solve.j2", "8")
        lab.edit('"LOAD"', '"FORCE"')
        slurm.control("release", *slurm.live)
        best = finish(process)[0]["best"]
    assert stages() == ["mesh", "solve"]
    assert best["objectives"]["f"] == pytest.approx(7 * best["variables"]["x"])


def test_a_copied_file_counts_as_it_was_when_it_was_copied(lab, slurm, write, wait_until):
    write("mesh.dat", "old")
    lab.edit("[launcher]", 'copy = ["mesh.dat"]\n[launcher]')
    lab.add(HELD)
    with lab.start(*ONE) as process:
        wait_until(lambda: slurm.live)
        write("mesh.dat", "newer")
        slurm.control("release", *slurm.live)
        answer, said = finish(process)
    assert answer["evaluations"] == 1 and "has changed" not in said


def test_a_function_runs_on_the_node_but_not_after_an_edit(lab, slurm, write, wait_until):
    write("model.py", "def f(v): return {'mass': (v['x'] - 1) ** 2 + (v['y'] - 2) ** 2}")
    study = re.sub(r"(?s)\[input\].*(?=\[objectives)", "", lab.path.read_text())
    write("study.toml", f"launcher = {{ plugin = 'python', function = 'model.py:f' }}\n{study}")
    assert is_right(lab.run(budget=1), 1)
    lab.add(HELD)
    with lab.start(*TWO) as process:
        wait_until(lambda: slurm.jobs("pending"))
        lab.edit("- 1", "- 3", "model.py")
        slurm.control("release", *slurm.jobs("pending"))
        assert '"model.py" has been edited since the study began' in finish(process, 2)[1]
    lab.edit("- 3", "- 1", "model.py")
    assert is_right(stored(lab), 1)


def test_a_copy_of_the_study_leaves_the_originals_jobs_alone(
    lab, slurm, cli, tmp_path_factory, wait_until
):
    lab.add(HELD)
    with lab.start(*ONE) as process:
        wait_until(lambda: slurm.live)
        process.kill()
    copy = shutil.copytree(lab.folder, tmp_path_factory.mktemp("copy") / "study")
    cli("stop", copy / "study.toml", "--now")
    assert len(slurm.live) == 1


def test_a_job_whose_results_are_removed_ends_itself(lab, slurm, hold, wait_until):
    with lab.start(*ONE) as process:
        wait_until(lambda: lab.launches)
        process.kill()
    shutil.rmtree(lab.folder / "study.results")
    wait_until(lambda: not slurm.live)


def block(page, words):
    text = (Path(__file__).parents[2] / "docs" / page).read_text(encoding="utf-8")
    (body,) = (body for body in re.findall(r"(?ms)^```\w*\n(.*?)^```$", text) if words in body)
    return body


@pytest.mark.needs("ccx")
def test_the_manuals_table_runs_the_calculix_adapter(slurm, cli, write, tmp_path):
    cli("example", "truss-calculix", ".")
    (slurm.folder / "module").symlink_to(shutil.which("true"))
    study = (tmp_path / "study.toml").read_text(encoding="utf-8").partition("[run]")[0]
    write("study.toml", study + block("queue.md", "[run.executor]").replace("compute", "all"))
    found = json.loads(cli("check", "study.toml", "--json").stdout)
    assert found["objectives"]["weight"] == pytest.approx(10491.17) and len(slurm.jobs()) == 1


def test_the_manuals_dask_cluster_runs_in_slurm(lab, slurm, monkeypatch):
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    monkeypatch.setenv("DASK_JOBQUEUE__SLURM__SCHEDULER_OPTIONS", repr(loopback))
    only_here = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
    monkeypatch.setenv("DASK_JOBQUEUE__SLURM__WORKER_EXTRA_ARGS", repr(only_here))
    lab.edit('"{{ study_dir }}"]', f"'{lab.folder}']")
    lab.add('assert os.environ["SLURM_JOB_ID"]', "simulator.py")
    smaller = block("dask.md", "SLURMCluster").replace("=8", "=1").replace("jobs=4", "jobs=2")
    subprocess.run([sys.executable, "-c", smaller], cwd=lab.folder, check=True, timeout=500)
    assert is_right(stored(lab), 6)
