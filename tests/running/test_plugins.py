"""Launchers and executors that know nothing of stages or receipts, and those that opt in."""

import json

import pytest

PLUGINS = """
import json, subprocess, sys, time
from pathlib import Path
import simcouple

HOME = Path(__file__).parent

class Whole:
    def __init__(self, options, simulator, workers):
        self.simulator = simulator
    def simulate(self, job, control):
        with open(HOME / "jobs.log", "a") as log:
            log.write("job ")
        return self.simulator.simulate(job, control)

class Copying(Whole):
    '''Passes on only the fields of the first release, as one that sends them elsewhere would.'''
    def simulate(self, job, control):
        job = simcouple.Job(job.design, job.seed, job.folder, job.written, job.keep)
        done = super().simulate(job, simcouple.Control(control.cancelled, control.cores))
        fields = "given", "read", "failure", "launched", "seconds"
        return simcouple.Simulation(**{name: getattr(done, name) for name in fields})

class Staged(Whole):
    takes_stages = True

class Blocking:
    command = [sys.executable, "-S", str(HOME / "simulator.py"), str(HOME)]
    def __init__(self, options, context):
        pass
    def launch(self, values, folder, control):
        subprocess.run(self.command, cwd=folder, check=True)
    def clean_up(self, folders):
        (HOME / "cleaned.json").write_text(json.dumps([folder.name for folder in folders]))

class Detaching(Blocking):
    def launch(self, values, folder, control):
        if not control.receipt.exists():
            control.receipt.write_text(str(folder))
            subprocess.Popen(self.command, cwd=folder)
        while self.withdraw(control.receipt) is None:
            time.sleep(0.01)
    def withdraw(self, receipt):
        report = Path(receipt.read_text()) / "report.txt"
        return {} if report.exists() and report.read_text() else None

@simcouple.hookimpl
def simcouple_executors():
    return {"whole": Whole, "copying": Copying, "staged": Staged}

@simcouple.hookimpl
def simcouple_launchers():
    return {"blocking": Blocking, "detaching": Detaching}
"""

OBSERVER = """
import simcouple
from pathlib import Path

def note(event):
    with open(Path(__file__).with_suffix(".log"), "a") as log:
        log.write(event + " ")
    {then}

@simcouple.hookimpl
def simcouple_run_started():
    note("started")

@simcouple.hookimpl
def simcouple_evaluation_finished(evaluation):
    note(str(evaluation.id))

@simcouple.hookimpl
def simcouple_run_finished():
    note("finished")
"""


def add_plugins(lab, *files):
    lab.path.write_text(f"plugins = {json.dumps(files)}\n{lab.path.read_text()}")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("executor", "jobs", "redone"),
    [("whole", 4, (4, 4)), ("copying", 4, (4, 4)), ("staged", 8, (0, 4))],
)
def test_an_executor_gets_whole_simulations_unless_it_takes_stages(
    chain, paid, write, executor, jobs, redone
):
    write("mine.py", PLUGINS)
    add_plugins(chain, "mine.py")
    chain.add(f'executor = "{executor}"')
    assert (chain.run().failed, paid()) == (0, (4, 4))
    assert len((chain.folder / "jobs.log").read_text().split()) == jobs
    assert (chain.run().failed, paid()) == (0, (0, 0))
    chain.edit("/ area", "* 2 / area", "solve.py")
    evaluations = chain.run(history="redo").evaluations
    assert [e.objectives["stress"] for e in evaluations] == [
        20 / (2 * e.variables["x"]) for e in evaluations
    ]
    assert paid() == redone


@pytest.mark.slow
@pytest.mark.parametrize(("launcher", "launches"), [("blocking", 2), ("detaching", 1)])
def test_a_launchers_run_is_repeated_after_a_kill_unless_it_detaches(
    lab, write, wait_until, launcher, launches
):
    write("mine.py", PLUGINS)
    add_plugins(lab, "mine.py")
    text = lab.path.read_text()
    lab.edit(text[text.index("command =") : text.index("[output]")], f'plugin = "{launcher}"\n')
    (lab.folder / "hold").touch()
    with lab.start() as process:
        wait_until(lambda: lab.launches)
        process.kill()
    (lab.folder / "hold").unlink()
    (evaluation,) = lab.run(budget=1).evaluations
    assert (evaluation.status, len(lab.launches)) == ("ok", launches)
    cleaned = json.loads((lab.folder / "cleaned.json").read_text())
    assert cleaned == ["000001"] * (launches - 1)


@pytest.mark.parametrize("crash", ["1 / 0", "raise SystemExit(3)"])
def test_a_crashing_observer_keeps_no_other_from_its_events(lab, write, cli, crash):
    for name, then in ("first", "pass"), ("crashing", crash), ("last", "pass"):
        write(f"{name}.py", OBSERVER.format(then=then))
    add_plugins(lab, "first.py", "crashing.py", "last.py")
    said = cli("run", lab.path, "--budget", 3).stderr
    logs = [(lab.folder / f"{name}.log").read_text() for name in ("first", "crashing", "last")]
    assert logs == ["started 1 2 3 finished "] * 3
    assert said.count("simcouple_evaluation_finished failed") == 1
