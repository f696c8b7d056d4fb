"""The runner, driven by scripted optimizers and by chaotic workers."""

import json
import threading

import pytest

from simcouple import Study, StudyError

PLUGINS = """
import json, random, threading, time
import simcouple
from simcouple import Failure, Signal, Simulation

events, stored, busy = [], threading.Event(), threading.Lock()

def note_whether_alone():
    events.append(("alone", is_alone := busy.acquire(blocking=False)))
    time.sleep(0)
    if is_alone:
        busy.release()

class Chaos:
    '''Takes uneven times, and fails one job in four.'''
    def __init__(self, options, simulator, workers):
        self.random, self.running = random.Random(workers), set()
    def simulate(self, job, control):
        self.running.add(job.folder)
        events.append(("at once", len(self.running)))
        time.sleep(self.random.choice([0, 0, 0.001, 0.01]))
        self.running.remove(job.folder)
        events.append(("simulated", job.design["x"]))
        if self.random.random() < 0.25:
            return Simulation(failure=Failure("timeout", "chaos"))
        return Simulation(read={"mass": job.design["x"]}, launched=True)

class Straggler:
    '''The first job ends only when twenty others have.'''
    def __init__(self, options, simulator, workers):
        self.first, self.others = threading.Lock(), threading.Semaphore(0)
    def simulate(self, job, control):
        if self.first.acquire(blocking=False):
            events.append(("overtaken", all(self.others.acquire(timeout=60) for _ in range(20))))
        self.others.release()
        return Simulation(read={"mass": job.design["x"]}, launched=True)

class Erratic:
    '''Repeats itself, waits and gives up at random, and notes whether each call is alone.'''
    def __init__(self, problem, options, budget, rng):
        self.rng = rng
    supports = simcouple.Supports(constraints=True)
    def ask(self, pending):
        note_whether_alone()
        if pending and self.rng.random() < 0.1:
            return Signal.WAIT if self.rng.random() < 0.5 else Signal.DONE
        return {"x": self.rng.integers(400) / 100, "y": 1}
    def tell(self, evaluation):
        note_whether_alone()

class Scripted:
    class Options(simcouple.Options):
        answers: list
    def __init__(self, problem, options, budget, rng):
        self.answers, self.rng = iter(options.answers), rng
        events.append(("built", budget))
    def ask(self, pending):
        answer = next(self.answers, "done")
        if answer == "new":
            return {"x": self.rng.random(), "y": 1}
        if answer == "think until a result is stored":
            events.append(("stored meanwhile", stored.wait(60)))
            return {"x": 0, "y": 0}
        return 1 / 0 if answer == "crash" else Signal(answer) if isinstance(answer, str) else answer
    def tell(self, evaluation):
        events.append(("told", evaluation.id))

@simcouple.hookimpl
def simcouple_executors():
    return {"chaos": Chaos, "straggler": Straggler}

@simcouple.hookimpl
def simcouple_optimizers():
    return {"erratic": Erratic, "scripted": Scripted}

@simcouple.hookimpl
def simcouple_evaluation_finished(evaluation):
    events.append(("finished", evaluation.id))
    stored.set()

@simcouple.hookimpl
def simcouple_run_finished(result):
    (result.folder / "events.json").write_text(json.dumps(events))
"""


@pytest.fixture
def lab(lab, write):
    write("scripted.py", PLUGINS)
    lab.edit("[variables]", 'plugins = ["scripted.py"]\n[variables]')
    return lab


def events(result, kind):
    logged = json.loads((result.folder / "events.json").read_text())
    return [value for name, value in logged if name == kind]


def scripted(*answers):
    return {"plugin": "scripted", "answers": answers}


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 3, 16])
def test_chaos_ends_at_exactly_the_budget_with_no_design_paid_twice(lab, workers, caplog):
    lab.add('[constraints]\ncheap = "x >= 0.5"')
    threads = threading.active_count()
    result = lab.run(budget=150, workers=workers, optimizer="erratic", executor="chaos")
    simulated = events(result, "simulated")
    assert len(simulated) == len(set(simulated)) == 150 and min(simulated) >= 0.5
    assert sorted(simulated) == sorted(e.variables["x"] for e in result.evaluations)
    assert sorted(events(result, "finished")) == [e.id for e in result.evaluations]
    assert max(events(result, "at once")) <= workers
    assert set(events(result, "alone")) == {True}
    assert '"erratic" failed' not in caplog.text
    assert all(e.failure or e.outputs["mass"] == e.variables["x"] for e in result.evaluations)
    assert Study.load(lab.path).result().evaluations == result.evaluations
    assert threading.active_count() <= threads


def test_a_free_worker_never_waits_for_a_slow_one(lab):
    result = lab.run(budget=25, workers=2, executor="straggler")
    assert (events(result, "overtaken"), result.failed) == ([True], 0)


def test_a_timeout_is_noticed_and_stored_while_the_optimizer_thinks(lab, caplog):
    (lab.folder / "hold").touch()
    lab.edit("[output]", "timeout = 0.2\n[output]")
    thinker = scripted("new", "think until a result is stored")
    result = lab.run(budget=2, workers=2, optimizer=thinker)
    assert [e.failure.kind for e in result.evaluations] == ["timeout"] * 2
    assert result.evaluations[1].variables == {"x": 0, "y": 0}
    assert events(result, "stored meanwhile") == [True]
    assert "optimizer" not in caplog.text


def test_an_optimizer_that_is_done_starts_afresh_and_is_told_the_history(lab):
    result = lab.run(budget=5, optimizer=scripted("new", "new"))
    assert events(result, "built") == [5, 5, 5]
    assert events(result, "told") == [1, 2, 1, 2, 3, 4, 1, 2, 3, 4]


def test_an_optimizer_that_crashes_late_does_not_cost_the_night(lab, caplog):
    assert len(lab.run(optimizer=scripted("new", "new", "crash")).evaluations) == 6
    assert 'The optimizer "scripted" failed: ZeroDivisionError' in caplog.text


def test_an_optimizer_with_nothing_new_ends_the_run(lab):
    result = lab.run(optimizer=scripted({"x": 1, "y": 1}))
    assert len(lab.launches) == 1 and "no new design" in result.ending


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ("crash", "failed: ZeroDivisionError"),
        ("wait", "no design is being simulated"),
        ({"x": 1}, "not a value for each variable"),
        ({"x": 9, "y": 1}, "outside the bounds"),
        ({"x": float("nan"), "y": 1}, "not a finite number"),
    ],
)
def test_a_broken_optimizer_is_named_and_launches_nothing(lab, answer, words):
    with pytest.raises(StudyError, match=f'The optimizer "scripted" .*{words}'):
        lab.run(optimizer=scripted(answer))
    assert lab.launches == []


def test_a_crashing_hook_does_not_stop_the_study(lab, caplog):
    lab.edit('events.append(("finished", evaluation.id))', "raise KeyError(7)", "scripted.py")
    assert len(lab.run(budget=2).evaluations) == 2
    assert "simcouple_evaluation_finished failed: KeyError" in caplog.text
