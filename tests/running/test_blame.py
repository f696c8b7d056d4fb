"""No design is blamed for the machine, and each is still blamed for what it does itself."""

import contextlib
import errno
import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from simcouple import Study, UnavailableError, optimize
from simcouple.pipeline import pipeline

pytestmark = [pytest.mark.posix, pytest.mark.slow]

COMMAND = '["{{ python }}", "-S", "{{ study_dir }}/simulator.py", "{{ study_dir }}"]'
LIMIT = 1.5


def stored(lab):
    """Return the kind of each stored evaluation's failure, or "ok"."""
    evaluations = Study.load(lab.path).result().evaluations
    return [e.failure.kind if e.failure else "ok" for e in evaluations]


def designs(lab):
    return [launch["x"] for launch in lab.launches]


def send(number, processes):
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.send_signal(number)


class HeldStudy:
    """The command `run`, whose simulators wait until they are released."""

    def __init__(self, lab, arguments):
        self._hold, self._said = lab.folder / "hold", lab.folder / "said.log"
        self._hold.touch()
        command = [sys.executable, "-m", "simcouple", "run", lab.path, *map(str, arguments)]
        with self._said.open("w") as said:
            self.study = psutil.Popen(command, stdout=said, stderr=said)
        self.supervisors, self.simulators = [], []

    @property
    def said(self):
        return self._said.read_text(encoding="utf-8")

    def processes(self, which):
        kinds = {"study": [self.study], "supervisor": self.supervisors}
        kinds["simulator"] = self.simulators
        return [p for kind, some in kinds.items() if which in (kind, "all") for p in some]

    def release(self):
        self._hold.unlink(missing_ok=True)

    def wait(self):
        code = self.study.wait(120)
        assert "Traceback" not in self.said
        return code

    def kill(self):
        self.release()
        later = self.study.children(recursive=True) if self.study.is_running() else []
        send(signal.SIGKILL, [*self.processes("all"), *later])
        self.study.wait(120)


@pytest.fixture
def hold(lab, wait_until):
    """Start the command, and return it once each worker waits in a simulator."""
    with contextlib.ExitStack() as stack:

        def hold(budget, workers=1):
            before = len(lab.launches)
            held = HeldStudy(lab, ["--budget", budget, "--workers", workers])
            stack.callback(held.kill)
            wait_until(lambda: len(lab.launches) == before + workers)
            held.simulators = [psutil.Process(run["pid"]) for run in lab.launches[before:]]
            held.supervisors = held.study.children()
            return held

        yield hold


@pytest.fixture
def solver(lab, write, monkeypatch):
    """The simulator as a program on the PATH, with a wrapper script and an `mpirun` for it."""
    scripts = {
        "mysolver": f'exec "{sys.executable}" -S "{lab.folder}/simulator.py" "{lab.folder}"',
        "wrapper": "mysolver",
        "mpirun": """
            command -v "$3" > /dev/null && exec "$3"
            echo "mpirun was unable to find the specified executable file" >&2; exit 134
        """,
    }
    for name, text in scripts.items():
        write(f"bin/{name}", f"#!/bin/sh\n{text}\n").chmod(0o755)
    monkeypatch.setenv("PATH", str(lab.folder / "bin"), prepend=os.pathsep)
    return lab.folder / "bin/mysolver"


@pytest.mark.parametrize("command", ['["bin/mysolver"]', '["nice", "mysolver"]', '["wrapper"]'])
def test_a_study_waits_for_a_solver_that_is_away_for_a_moment(
    lab, solver, hold, wait_until, command
):
    lab.edit(COMMAND, command)
    held = hold(budget=3)
    away = solver.rename(lab.folder / "away")
    held.release()
    wait_until(lambda: 'mysolver" is gone' in held.said or held.study.poll() is not None)
    away.rename(solver)
    assert (held.wait(), stored(lab)) == (0, ["ok"] * 3)


def test_a_solver_that_stays_away_stops_the_study_until_it_is_back(
    lab, solver, wait_until, monkeypatch
):
    def remove_it_in_mid_study():
        try:
            wait_until(lambda: len(lab.launches) == 3)
            solver.rename(lab.folder / "away")
        finally:
            (lab.folder / "hold").unlink()

    monkeypatch.setattr(pipeline, "PATIENCE", 0.1)
    lab.edit(COMMAND, '["mysolver"]')
    lab.run(budget=2)
    (lab.folder / "hold").touch()
    with ThreadPoolExecutor() as user, pytest.raises(UnavailableError, match='mysolver" is gone'):
        removal = user.submit(remove_it_in_mid_study)
        lab.run()
    removal.result()
    (lab.folder / "away").rename(solver)
    assert set(stored(lab)) == {"ok"}
    lab.run()
    assert stored(lab) == ["ok"] * 6


@pytest.mark.parametrize(
    "command",
    [
        '["nice", "mysolver"]',
        '["env", "mysolver"]',
        '["sh", "-c", "mysolver"]',
        '["wrapper"]',
        '["mpirun", "-np", "2", "mysolver"]',
    ],
)
def test_a_solver_that_a_wrapper_cannot_find_costs_none_of_the_budget(lab, solver, command):
    lab.edit(COMMAND, command)
    away = solver.rename(lab.folder / "away")
    with pytest.raises(UnavailableError, match=r"program .* is missing. No design is blamed"):
        lab.run(budget=2)
    assert stored(lab) == []
    away.rename(solver)
    lab.run(budget=2)
    assert (stored(lab), len(lab.launches)) == (["ok"] * 2, 2)


@pytest.mark.parametrize("program", ["./model", "build/model", "../compile/model", "$PWD/model"])
def test_a_program_that_the_run_itself_failed_to_build_is_the_designs_fault(lab, program):
    lab.edit(COMMAND, f'["sh", "-c", "{program}"]')
    lab.run(budget=2)
    assert stored(lab) == ["exit"] * 2


@pytest.mark.parametrize(
    "script",
    ["#!/nowhere/python", f"#!{sys.executable}\nimport subprocess; subprocess.run(['nosolver'])"],
    ids=["interpreter", "behind Python"],
)
def test_a_program_that_a_script_lacks_blames_no_design(lab, write, script):
    write("job", script).chmod(0o755)
    lab.edit(COMMAND, '["./job"]')
    with pytest.raises(UnavailableError, match="No design is blamed"):
        lab.run()
    assert stored(lab) == []


@pytest.mark.parametrize(("around_the_study", "then"), [(True, []), (False, ["exit"])])
def test_a_limit_on_file_size_is_the_machines_unless_the_run_sets_it(lab, around_the_study, then):
    limit, inner = "ulimit -f 20000; ", "head -c 50000000 /dev/zero > scratch"
    lab.edit(COMMAND, f'["sh", "-c", "{limit * (not around_the_study)}{inner}"]')
    study = f"{limit * around_the_study}{sys.executable} -m simcouple run study.toml --budget 1"
    done = subprocess.run(study, shell=True, cwd=lab.folder, capture_output=True, text=True)
    assert ("ulimit -f" in done.stderr, stored(lab)) == (around_the_study, then)


@pytest.mark.parametrize("error", [UnavailableError("no licence"), OSError(errno.EMFILE, "files")])
def test_a_function_in_this_process_is_not_blamed_for_the_machine(tmp_path, error):
    def simulate(values):
        raise error

    study = {"variables": {"x": {"min": 0, "max": 1}}, "minimize": "f", "results": tmp_path}
    with pytest.raises(UnavailableError):
        optimize(simulate, budget=2, **study)
    assert optimize(lambda v: {"f": v["x"]}, budget=2, **study).failed == 0


def test_the_file_of_a_suspended_solver_never_counts_as_complete(lab):
    solver = "echo MASS = 99 > report.txt; (sleep 1; kill -CONT $$) & kill -STOP $$"
    lab.edit(COMMAND, f'["sh", "-c", "{solver}; echo MASS = 1 > report.txt"]')
    lab.edit("[output]", 'wait_for = "report.txt"\nsettle = 0.1\n[output]')
    assert lab.run(budget=1).best.outputs == {"mass": 1}


CARELESS_SOLVER = """
# Like most solvers in C and Fortran, it checks no write and removes its scratch file.
exec 2> /dev/null
{ echo "MASS = -1"; yes "iterating ..." | head -200; } > report.txt
[ -e "$1/greedy" ] && head -c 5000000 /dev/zero > scratch
{ yes "iterating ..." | head -200; echo "MASS = 7"; } >> report.txt
rm -f scratch
"""

ON_A_SMALL_DISK = """
import json, os, subprocess, sys

def simcouple(*words):
    command = [sys.executable, "-m", "simcouple", *words, "study.toml"]
    return subprocess.run(command, capture_output=True, text=True)

os.mkdir("study.results")
subprocess.run("mount -t tmpfs -o size=4m none study.results".split(), check=True)
simcouple("run", "--budget", "2")
open("greedy", "w").close()
full = simcouple("run")
os.remove("greedy")
simcouple("run")
exported = json.loads(simcouple("export", "--format", "json").stdout)
print(json.dumps([full.returncode, full.stderr, [e["outputs"] for e in exported]]))
"""


@pytest.mark.needs("unshare", "mount")
def test_a_report_that_a_full_disk_cut_short_is_no_result_though_the_solver_tidied_up(lab, write):
    private = ["unshare", "--map-root-user", "--mount"]
    if subprocess.run([*private, "true"], capture_output=True).returncode:
        pytest.skip("this system allows no private mounts")
    write("solver.sh", CARELESS_SOLVER)
    lab.edit(COMMAND, '["sh", "solver.sh", "{{ study_dir }}"]')
    lab.edit('after = "MASS"', 'after = "MASS", occurrence = "last"')
    command = [*private, sys.executable, "-c", ON_A_SMALL_DISK]
    done = subprocess.run(command, cwd=lab.folder, stdout=subprocess.PIPE, check=True, timeout=600)
    code, said, outputs = json.loads(done.stdout)
    assert code == 1 and "the disk is full" in said and "Traceback" not in said
    assert outputs == [{"mass": 7}] * 6


@pytest.mark.parametrize(
    ("complaint", "code", "cause"),
    [
        ("/scratch/fort.9: No space left on device", 1, "the disk is full"),
        ("/scratch/fort.9: No space left on device", 0, "the disk is full"),
        ("/scratch/fort.9: Disk quota exceeded", 1, "the disk is full"),
        ("fork: retry: Resource temporarily unavailable", 1, "run out of processes"),
        ("fort.9: Too many open files", 1, "run out of processes or files"),
        ("solver: error while loading shared libraries: libmpi.so.40", 127, "is missing"),
    ],
)
def test_a_simulator_that_says_what_the_machine_lacks_stops_the_study(lab, complaint, code, cause):
    complain = f"print({complaint!r}, file=sys.stderr); sys.exit({code})"
    lab.edit('sys.exit("the mesh is inverted")', complain, "simulator.py")
    lab.run(budget=1)
    (lab.folder / "broken").touch()
    with pytest.raises(UnavailableError, match=cause):
        lab.run()
    assert stored(lab) == ["ok"]
    (lab.folder / "broken").unlink()
    lab.run(budget=2)
    assert (stored(lab), designs(lab)[2:]) == (["ok"] * 2, designs(lab)[1:2])


@pytest.mark.parametrize(
    ("first", "reaction"),
    [
        ("all", "signal.SIG_DFL"),
        ("simulator", "signal.SIG_DFL"),
        ("supervisor", "signal.SIG_DFL"),
        ("all", "lambda *_: sys.exit(1)"),
        ("all", "lambda *_: sys.exit(0)"),
    ],
)
def test_sigterm_to_every_process_blames_none_of_the_designs_in_flight(lab, hold, first, reaction):
    handling = f"import signal; signal.signal(signal.SIGTERM, {reaction})\ndeck ="
    lab.edit("deck =", handling, "simulator.py")
    held = hold(budget=3, workers=3)
    early = held.processes(first)
    send(signal.SIGTERM, early)
    time.sleep(0.05)  # A batch queue goes through a job's processes one by one.
    send(signal.SIGTERM, [process for process in held.processes("all") if process not in early])
    assert (held.wait(), stored(lab)) == (130, [])
    held.release()
    in_flight = set(designs(lab))
    result = lab.run(budget=3)
    assert ({str(e.variables["x"]) for e in result.evaluations}, result.failed) == (in_flight, 0)


@pytest.mark.parametrize("victim", ["simulator", "supervisor"])
def test_a_run_that_is_killed_once_from_outside_is_tried_again(lab, hold, wait_until, victim):
    held = hold(budget=1)
    send(signal.SIGKILL, held.processes(victim))
    wait_until(lambda: len(lab.launches) == 2 or held.study.poll() is not None)
    held.release()
    assert (held.wait(), stored(lab)) == (0, ["ok"])
    assert designs(lab) == designs(lab)[:1] * 2
    assert "Run 1 is tried again" in held.said


@pytest.mark.parametrize(
    ("ending", "tries", "named"),
    [
        ("os.kill(os.getpid(), 9)", 2, "SIGKILL"),
        ("sys.exit(137)", 2, "137"),  # A shell's word for the same.
        ("os.kill(os.getpid(), 11)", 1, "SIGSEGV"),
        ("sys.exit('the mesh is inverted')", 1, "the mesh is inverted"),
        ("sys.exit('mesh.dat: No such file or directory')", 1, "mesh.dat"),
    ],
)
def test_a_design_that_crashes_or_is_always_killed_is_blamed(lab, ending, tries, named):
    no_core = "import resource; resource.setrlimit(resource.RLIMIT_CORE, (0, 0))"
    lab.edit('sys.exit("the mesh is inverted")', f"{no_core}; {ending}", "simulator.py")
    (lab.folder / "broken").touch()
    (evaluation,) = lab.run(budget=1).evaluations
    assert (evaluation.failure.kind, len(lab.launches)) == ("exit", tries)
    assert named in evaluation.failure.message


@pytest.mark.parametrize("limit", ["timeout", "stall"])
@pytest.mark.parametrize("sleeper", ["all", "simulator", "supervisor", "study"])
def test_time_spent_suspended_counts_against_no_limit(lab, hold, sleeper, limit):
    lab.edit("[output]", f"{limit} = {LIMIT}\n[output]")
    lab.edit("time.sleep(0.01)", "time.sleep(0.05); print('step', flush=True)", "simulator.py")
    held = hold(budget=1)
    send(signal.SIGSTOP, held.processes(sleeper))
    if limit == "timeout" and sleeper in ("supervisor", "study"):
        held.release()  # The simulator is awake, so it has to end in time.
    time.sleep(LIMIT + 0.2)
    send(signal.SIGCONT, held.processes(sleeper))
    time.sleep(0.15)  # The limits are looked at while the run is still under way.
    held.release()
    assert (held.wait(), stored(lab), len(lab.launches)) == (0, ["ok"], 1)


@pytest.mark.parametrize("limit", ["timeout", "stall"])
def test_a_run_that_hangs_is_blamed_though_it_was_suspended_before(lab, hold, limit):
    lab.edit("[output]", f"{limit} = {LIMIT}\n[output]")
    held = hold(budget=1)
    send(signal.SIGSTOP, held.processes("all"))
    time.sleep(0.4)
    send(signal.SIGCONT, held.processes("all"))
    assert (held.wait(), stored(lab), len(lab.launches)) == (1, [limit], 1)


def test_a_run_that_hangs_is_ended_and_blamed_while_the_study_is_suspended(lab, hold, wait_until):
    lab.edit("[output]", f"timeout = {LIMIT}\n[output]")
    held = hold(budget=1)
    held.study.suspend()
    wait_until(lambda: not held.simulators[0].is_running())
    held.study.resume()
    assert (held.wait(), stored(lab), len(lab.launches)) == (1, ["timeout"], 1)
