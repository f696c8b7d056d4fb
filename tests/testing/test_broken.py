"""Plugins with one fault each fail the test of the kit that is there for it."""

import re
import subprocess
import sys

import pytest

BROKEN = """
import pathlib, random, subprocess, sys, time
import pytest, simcouple
from simcouple import Manifest, Reading, Signal, SimulationError
from simcouple.search import Searcher
from simcouple.testing import *

def contract(base, fixture, make):
    def register(plugin):
        plugin.__doc__ = "A plugin."
        body = {fixture: pytest.fixture(name=fixture)(lambda self: make(plugin)), "patience": 1}
        globals()["Test" + plugin.__name__] = type("Test" + plugin.__name__, (base,), body)
        return plugin
    return register

optimizer = contract(OptimizerContract, "table", lambda plugin: {"plugin": plugin})

@optimizer
class SoundOptimizer(Searcher):
    def propose(self):
        return self.rng.random(self.space.dimension)

@optimizer
class OutOfBounds(SoundOptimizer):
    def ask(self, pending):
        return {**super().ask(pending), "n": 10}

@optimizer
class Fractional(SoundOptimizer):
    def ask(self, pending):
        return {**super().ask(pending), "n": 2.5}

@optimizer
class Unseeded(SoundOptimizer):
    def propose(self):
        return [random.random() for _ in range(self.space.dimension)]

@optimizer
class Stuck(SoundOptimizer):
    def propose(self):
        return Signal.WAIT if len(self.history) > 3 else super().propose()

@optimizer
class InOrder(SoundOptimizer):
    def prepare(self):
        self.queue = []
    def ask(self, pending):
        self.queue.append(super().ask(pending))
        return self.queue[-1]
    def observe(self, point, evaluation):
        if evaluation.variables in self.queue:
            assert self.queue.pop(0) == evaluation.variables

@optimizer
class OnlyAsked(SoundOptimizer):
    def observe(self, point, evaluation):
        assert len(self.history.pending) or self.asked
    def propose(self):
        self.asked = True
        return super().propose()

@optimizer
class NoFailures(SoundOptimizer):
    def observe(self, point, evaluation):
        evaluation.skipped or evaluation.objectives["f0"]

@optimizer
class NeedsFeasible(SoundOptimizer):
    def propose(self):
        if len(self.history) > 20:
            self.history.costs[self.history.violations == 0].min()
        return super().propose()

interface = contract(InputContract, "sample", lambda plugin: Sample(
    table={"plugin": plugin}, values={"x": 1}, writes={"deck": "1"}, bad={"x": -1}))

@interface
class SoundInput:
    stamp = staticmethod(str)
    def __init__(self, options, context):
        pass
    def write(self, values, folder):
        if values["x"] == -1:
            raise SimulationError("input", "negative")
        (folder / "deck").write_text(f"{values['x']} {self.stamp()}")

@interface
class Stamped(SoundInput):
    stamp = staticmethod(time.perf_counter_ns)

@interface
class Undeclared(SoundInput):
    manifest = Manifest(uses={})

launcher = contract(LauncherContract, "sample", lambda plugin: Sample(
    table={"plugin": plugin}, values={"t": 0}, gives={"ok": 1}, bad={"t": -1}, slow={"t": 20}))

@launcher
class SoundLauncher:
    def __init__(self, options, context):
        pass
    def end(self, process):
        process.kill()
        process.wait()
    def launch(self, values, folder, control):
        program = f"import time; time.sleep({values['t']})"
        process = subprocess.Popen([sys.executable, "-c", program], cwd=folder)
        while process.poll() is None and not control.cancelled.wait(0.01):
            pass
        if process.poll() != 0:
            self.end(process)
            raise SimulationError("exit", "it failed")
        return {"ok": 1}

@launcher
class Leaky(SoundLauncher):
    def end(self, process):
        pass

@launcher
class Deaf(SoundLauncher):
    def launch(self, values, folder, control):
        return super().launch(values, folder, simcouple.Control())

parser = contract(OutputContract, "sample", lambda plugin: Sample(
    table={"plugin": plugin}, run_files={"out": "2.5\\n"}, gives={"m": 2.5}))

@parser
class SoundParser:
    number, line = staticmethod(simcouple.parse_number), 1
    def __init__(self, options, context):
        pass
    def read(self, values, folder):
        try:
            text = (folder / "out").read_text().strip()
            return {"m": Reading(self.number(text), "out", self.line, text)}
        except (OSError, ValueError) as error:
            raise SimulationError("output", f"out: {error}")

@parser
class Credulous(SoundParser):
    number = float

@parser
class Lost(SoundParser):
    line = 7

class TestTrusting(AdapterContract):
    @pytest.fixture
    def sample(self):
        study = pathlib.Path("s/study.toml").absolute()
        return AdapterSample(study=study, gives={"m": 2.5}, bad={"x": -1})

class TestHanging(AdapterContract):
    patience = 2
    @pytest.fixture
    def sample(self):
        study = pathlib.Path("s/study.toml").absolute()
        return AdapterSample(study=study, gives={"m": 2.5}, bad={"x": 0})
"""

TRUSTING = '''
import simcouple

class Trusting:
    """It takes the report of a run that printed an error."""
    def __init__(self, options, context):
        pass
    def sections(self):
        program = "print('ERROR' * ({{ x }} < 0), 'MASS 2.5')\\nwhile {{ x }} == 0: pass"
        return {
            "launcher": {"command": ["{{ python }}", "-c", program]},
            "output": {"file": "stdout.txt", "read": {"m": {"after": "MASS"}}},
        }

@simcouple.hookimpl
def simcouple_adapters():
    return {"trusting": Trusting}
'''

STUDY = """
plugins = ["trusting.py"]
variables.x = { min = 1, max = 2 }
adapter.plugin = "trusting"
"""

CAUGHT_BY = {
    "OutOfBounds": "keep_to_bounds_and_types",
    "Fractional": "keep_to_bounds_and_types",
    "Unseeded": "the_seed_decides",
    "Stuck": "keep_to_bounds_and_types",
    "InOrder": "out_of_order",
    "OnlyAsked": "never_asked_for",
    "NoFailures": "may_fail",
    "NeedsFeasible": "may_be_infeasible",
    "Stamped": "same_bytes",
    "Undeclared": "manifest_is_true",
    "Leaky": "leaves_no_process",
    "Deaf": "cancelled_run_ends",
    "Credulous": "gives_no_number[NaN]",
    "Lost": "where_it_stood",
    "Hanging": "bad_design_fails",
    "Trusting": "bad_design_fails",
}


@pytest.mark.slow
def test_each_fault_is_caught_and_the_sound_plugins_pass(write, tmp_path):
    write("test_plugins.py", BROKEN)
    write("s/trusting.py", TRUSTING)
    write("s/study.toml", STUDY)
    command = [sys.executable, "-m", "pytest", "--tb=no", "-rfE", "-p", "no:cacheprovider"]
    printed = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    failed = re.findall(r"^(?:FAILED|ERROR) \S+::Test(\w+)::(\S+)", printed, re.MULTILINE)
    caught = {plugin for plugin, test in failed if CAUGHT_BY.get(plugin, "") in test}
    assert caught == CAUGHT_BY.keys(), printed


@pytest.mark.posix
def test_each_kind_of_new_plugin_installs_passes_its_kit_and_is_listed(shell, tmp_path):
    kinds = ["adapter", "optimizer", "input", "launcher", "output"]
    shell("\n".join(f"simcouple new-plugin {kind} my-{kind}" for kind in kinds), tmp_path)
    shell("pip install " + " ".join(f"./my-{kind}" for kind in kinds), tmp_path)
    listed = shell("simcouple plugins", tmp_path)
    for kind in kinds:
        assert f"my-{kind} " in listed
        assert " passed" in shell("pytest", tmp_path / f"my-{kind}")
    study = "my-adapter/example/study.toml"
    assert "20 evaluations, 0 failed" in shell(
        f"simcouple run {study} --optimizer my-optimizer", tmp_path
    )
