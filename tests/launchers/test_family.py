import contextlib
import os
import shutil
import subprocess
import sys

import psutil
import pytest

from simcouple_plugins import system

pytestmark = pytest.mark.needs("setsid")

STAY = "sh -c 'echo $$ >> pids; cd /; exec sleep 600'"
STRAYS = f"""
{STAY} &
(trap '' TERM; {STAY} &)
(setsid {STAY} &)
(env -i {STAY} &)
until [ -s pids ]; do sleep 0.01; done
(env -i setsid {STAY} > /dev/null 2>&1 &)
until [ $(wc -l < pids) -eq 5 ]; do sleep 0.01; done
"""

PREDECESSOR = """
import sys
from pathlib import Path
from simcouple import Context, Control, build_launcher

def simulate(values):
    import os, time
    os.system(values["script"])
    with open("pids", "a") as file:
        print(os.getpid(), file=file)
    os.chdir("/")
    time.sleep(600)

kind, folder, script = sys.argv[1:]
if kind == "process":
    script += "echo $$ >> pids; exec sleep 600"
    options = {"command": ["sh", "-c", script]}
else:
    options = {"function": simulate}
launcher = build_launcher(kind, options, Context(Path.cwd()))
launcher.launch({"script": script}, Path(folder), Control())
"""


@pytest.fixture
def spawn():
    """Start a process that is no run's, and end it with the test."""
    with contextlib.ExitStack() as stack:

        def spawn(*command, **how):
            child = stack.enter_context(subprocess.Popen(command, start_new_session=True, **how))
            stack.callback(child.kill)
            return child

        yield spawn


@pytest.fixture
def orphans(spawn, wait_until):
    """Kill a study in the midst of a run, and return the processes that it leaves."""
    left = []

    def orphans(kind, folder):
        folder.mkdir(parents=True, exist_ok=True)
        study = spawn(sys.executable, "-c", PREDECESSOR, kind, folder, STRAYS)
        pids = folder / "pids"
        wait_until(lambda: pids.exists() and len(pids.read_bytes().split()) == 6)
        study.kill()
        study.wait()
        left.extend(psutil.Process(int(pid)) for pid in pids.read_bytes().split())
        return [process.pid for process in left[-6:]]

    yield orphans
    for process in left:
        with contextlib.suppress(psutil.Error):
            process.kill()


@pytest.mark.parametrize(
    ("ending", "kind"),
    [("exit 0", None), ("exit 1", "exit"), ("echo ERROR; kill -STOP $$", "marker")],
)
def test_no_process_outlives_its_run(bench, ending, kind):
    launcher = bench.shell(STRAYS + ending, fail_if=["ERROR"])
    bench.failure(launcher, kind) if kind else bench.run(launcher)
    assert [bench.alive(pid) for pid in bench.pids()] == [False] * 5


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has stamps")
@pytest.mark.parametrize(
    "script",
    [
        "env -i setsid sleep 600 > /dev/null 2>&1 & echo $! > pids",
        'sleep 0.5; {{ python }} -c "from subprocess import *; '
        "print(Popen(['/bin/sleep', '600'], env={}, start_new_session=True).pid)\" > pids",
    ],
)
def test_a_process_that_sheds_its_environment_session_and_parent_is_found(bench, script):
    launcher, runs = bench.shell(script), []
    for _ in range(4):
        runs.append((bench.next_folder(), bench.start(launcher)))
    for folder, run in runs:
        run.result(120)
        assert not bench.alive(int((folder / "pids").read_bytes()))


def test_a_timeout_ends_a_process_that_ignores_sigterm(bench):
    bench.failure(bench.shell("trap '' TERM; echo $$ > pids; sleep 600", timeout=1), "timeout")
    assert not any(map(bench.alive, bench.pids()))


def test_a_process_may_tidy_up_before_it_is_killed(bench):
    script = "trap 'echo licence returned; exit' TERM; echo ERROR; while :; do sleep 0.01; done"
    bench.failure(bench.shell(script, fail_if=["ERROR"]), "marker")
    assert "licence returned" in bench.read()


def test_strays_are_found_without_what_only_linux_has(bench, monkeypatch):
    monkeypatch.setattr(sys, "platform", "darwin")
    bench.run(bench.shell(STRAYS.replace("env -i setsid", "setsid")))
    assert [bench.alive(pid) for pid in bench.pids()] == [False] * 5


def test_every_process_is_searched_once_the_ids_may_have_wrapped_around(monkeypatch):
    last = system.last_pid()
    recent = system.RecentPids(last)
    assert os.getpid() not in recent.ids(system.last_pid())
    assert os.getpid() in recent.ids(last - 1)
    monkeypatch.setattr(system.linux, "_forks", lambda: 2**62)
    assert os.getpid() in recent.ids(last + 1)


def test_other_runs_and_a_shell_in_the_folder_are_not_touched(bench, spawn, wait_until):
    launcher = bench.shell(f"(setsid {STAY} &); until [ -e stop ]; do sleep 0.01; done")
    runs = []
    for _ in range(2):
        folder = bench.next_folder()
        runs.append((folder, bench.start(launcher), *wait_until(bench.pids)))
    visitor = spawn("tail", "-f", "stdout.txt", cwd=runs[0][0], stdout=subprocess.DEVNULL)
    for index, (folder, run, _) in enumerate(runs):
        (folder / "stop").touch()
        run.result(120)
        assert [bench.alive(pid) for *_, pid in runs] == [False, index == 0]
    assert visitor.poll() is None


@pytest.mark.parametrize("kind", ["process", "python"])
def test_clean_up_ends_what_a_killed_study_left_and_nothing_else(bench, orphans, spawn, kind):
    left = orphans(kind, bench.folder / "stage")
    twin = bench.folder.with_name("10")
    shutil.copytree(bench.folder, twin, ignore=shutil.ignore_patterns("pids"))
    spared = [*orphans(kind, twin / "stage"), spawn("sleep", "600", cwd=bench.folder / "stage").pid]
    bench.shell("true").clean_up([bench.folder])
    assert [bench.alive(pid) for pid in left] == [False] * 6
    assert [bench.alive(pid) for pid in spared] == [True] * 7
    bench.shell("true").clean_up([twin])


def test_clean_up_follows_a_study_that_was_moved(bench, orphans, tmp_path):
    left = orphans("process", tmp_path / "old/runs/1")
    (tmp_path / "old").rename(tmp_path / "new")
    bench.shell("true").clean_up([tmp_path / "new/runs/1"])
    assert [bench.alive(pid) for pid in left] == [False] * 6
