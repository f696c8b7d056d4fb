"""A real scheduler and separate worker processes on loopback, each with a folder of its own."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack

import psutil
import pytest

from simcouple import Study, StudyError

pytestmark = [pytest.mark.posix, pytest.mark.slow]


class Cluster:
    def __init__(self, folder, stack, wait_until):
        self.folder, self._stack, self.workers = folder, stack, []
        file = folder / "scheduler.json"
        where = ["--host", "127.0.0.1", "--port", "0", "--dashboard-address", "127.0.0.1:0"]
        self.scheduler = self._start(
            "scheduler", *where, "--no-dashboard", "--scheduler-file", file
        )
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def add_worker(self):
        own = self.folder / f"worker{len(self.workers)}"
        where = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        how = ["--no-nanny", "--nthreads", "1", "--local-directory", own]
        self.workers.append(self._start("worker", self.address, *where, *how))

    def _start(self, role, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *arguments]
        strict = {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "1", "PATH": str(self.folder)}
        if path := os.environ.get("PYTHONPATH"):  # Workers must run the code that is under test.
            strict["PYTHONPATH"] = path
        log = self._stack.enter_context((self.folder / "cluster.log").open("a"))
        process = subprocess.Popen(command, cwd=self.folder, env=strict, stdout=log, stderr=log)
        self._stack.enter_context(process)
        self._stack.callback(process.kill)
        return process


@pytest.fixture
def cluster(lab, tmp_path_factory, wait_until):
    """The lab's study on a cluster with one worker. Its launch log stays in the lab's folder."""
    with ExitStack() as stack:
        cluster = Cluster(tmp_path_factory.mktemp("cluster"), stack, wait_until)
        stack.callback((lab.folder / "hold").unlink, missing_ok=True)
        cluster.add_worker()
        lab.edit('"{{ study_dir }}"]', f"'{lab.folder}']")
        lab.add(f'executor = {{ plugin = "dask", address = "{cluster.address}" }}')
        yield cluster


def gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def finish(process):
    out, err = process.communicate(timeout=300)
    assert "Traceback" not in err, err
    return json.loads(out)


def test_files_travel_to_a_late_worker_and_the_folders_come_back(lab, cluster, write, wait_until):
    write("mesh/part.msh", "nodes")
    write("loads.csv", "load\n7\n")
    write("mine.py", "import simcouple")
    lab.edit("[variables]", 'plugins = ["mine.py"]\n[variables]')
    lab.edit("offset = 0", 'measured = { file = "loads.csv" }')
    lab.edit("{{ offset }}", "{{ measured.load[0] }}", "deck.j2")
    lab.edit("[launcher]", 'copy = ["mesh/*.msh"]\n[launcher]')
    lab.add('assert open("mesh/part.msh").read() == "nodes"', "simulator.py")
    (lab.folder / "hold").touch()
    with lab.start("--workers", 2, "--json") as process:
        wait_until(lambda: lab.launches)
        for name in "deck.j2", "simulator.py", "loads.csv", "mine.py":
            (lab.folder / name).unlink()
        cluster.add_worker()
        wait_until(lambda: len(lab.launches) == 2)
        (lab.folder / "hold").unlink()
        answer = finish(process)
    assert (answer["evaluations"], answer["failed"], len(lab.launches)) == (6, 0, 6)
    homes = {run["folder"].removeprefix(str(cluster.folder)).split("/")[1] for run in lab.launches}
    assert homes == {"worker0", "worker1"}
    report = (lab.folder / "study.results" / answer["best"]["folder"] / "report.txt").read_text()
    assert (
        f"MASS = {answer['best']['outputs']['mass']}" in report
        and answer["best"]["outputs"]["mass"] > 7
    )
    assert list(cluster.folder.glob("worker*/**/simcouple-*")) == []


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM])
def test_a_lost_workers_design_is_run_again_and_not_blamed(lab, cluster, wait_until, how):
    (lab.folder / "hold").touch()
    with lab.start("--budget", 2, "--json") as process:
        (first,) = wait_until(lambda: lab.launches)
        cluster.workers[0].send_signal(how)
        cluster.add_worker()
        wait_until(lambda: gone(first["pid"]))
        (lab.folder / "hold").unlink()
        answer = finish(process)
    assert (answer["evaluations"], answer["failed"]) == (2, 0)
    assert [run["x"] == first["x"] for run in lab.launches] == [True, True, False]


def test_a_design_that_keeps_killing_workers_fails_and_the_study_goes_on(lab, cluster):
    lab.edit('unit = "mm"', "start = 3")
    lab.add("if x == 3:\n    os.kill(os.getppid(), 9)\n    time.sleep(600)", "simulator.py")
    cluster.add_worker()
    cluster.add_worker()
    killer, other = lab.run(budget=2).evaluations
    assert "2 Dask workers died" in killer.failure.message and other.status == "ok"


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_coordinator_leaves_no_simulator_and_resumes(lab, cluster, wait_until, how):
    lab.run(budget=2)
    (lab.folder / "hold").touch()
    with lab.start() as process:
        wait_until(lambda: len(lab.launches) == 3)
        process.send_signal(how)
        assert "Traceback" not in process.communicate(timeout=120)[1]
    wait_until(lambda: gone(lab.launches[2]["pid"]))
    wait_until(lambda: not list(cluster.folder.glob("worker0/*/simcouple-*")))
    (lab.folder / "hold").unlink()
    result = lab.run()
    assert (len(result.evaluations), result.failed, len(lab.launches)) == (6, 0, 7)


def test_limits_hold_on_a_worker_and_a_lost_scheduler_stops_the_study(lab, cluster, wait_until):
    (lab.folder / "hold").touch()
    lab.edit("[output]", "timeout = 0.3\n[output]")
    assert lab.run(budget=1).evaluations[0].failure.kind == "timeout"
    assert all(gone(run["pid"]) for run in lab.launches)
    lab.edit("timeout = 0.3", "")
    before = len(lab.launches)
    with lab.start() as process:
        wait_until(lambda: len(lab.launches) > before)
        cluster.scheduler.kill()
        complaint = process.communicate(timeout=120)[1]
    assert process.returncode == 1 and "scheduler is gone" in complaint
    assert "Traceback" not in complaint
    assert len(Study.load(lab.path).result().evaluations) == 1


def test_a_program_that_a_worker_lacks_is_the_studys_fault(lab, cluster):
    assert shutil.which("env")
    lab.edit('"{{ python }}"', '"env", "{{ python }}"')
    with pytest.raises(StudyError, match=r"On the Dask worker .*launcher.command.*env"):
        lab.run()


def test_a_solver_that_is_rebuilt_on_the_workers_in_mid_study_mixes_no_results(
    lab, cluster, wait_until
):
    solver = shutil.move(lab.folder / "simulator.py", cluster.folder / "simulator.py")
    lab.edit("{{ study_dir }}/simulator.py", str(solver))
    lab.run(budget=2)
    (lab.folder / "hold").touch()
    with lab.start() as process:
        wait_until(lambda: len(lab.launches) == 3)
        solver.write_text(solver.read_text().replace('float(deck["offset"])', "100"))
        (lab.folder / "hold").unlink()
        said = process.communicate(timeout=120)[1]
    assert process.returncode == 2 and "simulator has changed: simulator.py" in said
    assert [e.id for e in Study.load(lab.path).result().evaluations] == [1, 2]
    masses = [e.outputs["mass"] for e in lab.run(history="redo").evaluations]
    assert len(masses) == 6 and min(masses) >= 100
    assert len(lab.launches) == 6 + 3  # The two old runs are repeated, and the one that was torn.


@pytest.mark.parametrize(
    ("first", "then"), [("dask", "dask"), ("dask", "local"), ("local", "dask")]
)
def test_a_solver_that_differs_between_machines_mixes_no_results(
    lab, cluster, cli, monkeypatch, tmp_path_factory, first, then
):
    def install(folder, offset):
        source = (lab.folder / "simulator.py").read_text()
        source = source.replace('float(deck["offset"])', str(offset))
        (folder / "solver").write_text(f"#!{sys.executable} -S\n{source}")
        (folder / "solver").chmod(0o755)

    install(here := tmp_path_factory.mktemp("programs"), 0)
    monkeypatch.setenv("PATH", f"{here}:{os.environ['PATH']}")
    install(cluster.folder, 0 if first == then else 100)
    lab.edit('"{{ python }}", "-S", "{{ study_dir }}/simulator.py"', '"solver"')
    lab.run(budget=2, executor=first)
    install(cluster.folder, 100)
    assert "solver on a worker" in cli("run", lab.path, "--executor", then, code=2).stderr
    assert [e.id for e in Study.load(lab.path).result().evaluations] == [1, 2]
    redone = lab.run(executor=then, history="redo").evaluations
    assert [e.outputs["mass"] >= 100 for e in redone] == [then == "dask"] * 6
    assert len(lab.launches) == 6 + 2


def test_a_later_stage_is_redone_on_a_worker_with_the_files_of_the_stored_one(lab, cluster, write):
    stage = """
        [[stages]]
        name = "{0}"
        input.files = {{ "deck.txt" = "deck.j2" }}
        launcher.command = ["{{{{ python }}}}", "-S", "{0}.py", '{1}']
        output = {{ file = "report.txt", read.mass.after = "MASS" }}
    """
    text = lab.path.read_text().replace('minimize = "mass"', 'minimize = "post.mass"')
    modules = text[text.index("[input]") : text.index("[objectives]")]
    lab.path.write_text(text.replace(modules, ""))
    lab.add(stage.format("simulator", lab.folder) + stage.format("post", lab.folder))
    post = 'open("report.txt", "w").write(open("../simulator/report.txt").read().split("\\n")[0]%s)'
    write("post.py", post % "")
    first = {e.variables["x"]: e.outputs["simulator"]["mass"] for e in lab.run().evaluations}
    write("post.py", post % ' + "e2"')
    redone = {e.variables["x"]: e.objectives["mass"] for e in lab.run(history="redo").evaluations}
    assert redone == pytest.approx({x: 100 * mass for x, mass in first.items()})
    assert len(lab.launches) == len(first) == 6


def test_the_flag_alone_starts_a_local_cluster(lab, cli):
    done = cli("run", lab.path, "--executor", "dask", "--workers", 2, "--json")
    assert json.loads(done.stdout)["evaluations"] == 6
    assert not any(run["folder"].startswith(str(lab.folder)) for run in lab.launches)
    assert len(list(lab.folder.glob("study.results/runs/*/report.txt"))) == 6


def test_an_unreachable_scheduler_is_a_clear_error(lab, cli):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        lab.add(f'executor = {{ plugin = "dask", address = "{address}", connect_timeout = 1 }}')
        assert f"no Dask scheduler at {address}" in cli("run", lab.path, code=2).stderr


def test_the_local_cluster_grows_when_workers_is_raised(lab, wait_until):
    (lab.folder / "hold").touch()
    lab.add("workers = 1")
    with lab.start("--executor", "dask", "--json") as process:
        wait_until(lambda: lab.launches)
        lab.edit("workers = 1", "workers = 2")
        wait_until(lambda: len(lab.launches) == 2)
        (lab.folder / "hold").unlink()
        assert finish(process)["evaluations"] == 6
