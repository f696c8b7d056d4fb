"""Which stored runs of other constants an optimizer is told of, and in what terms."""

import json

import pytest

PLUGIN = """
import json
from pathlib import Path
import simcouple
from simcouple.search import Searcher

class Listener(Searcher):
    supports = simcouple.Supports()
    def propose(self):
        return self.rng.random(self.space.dimension)
    def tell_related(self, problem, evaluations):
        heard = {
            "constants": problem.constants,
            "starts": {v.name: v.start for v in problem.variables},
            "runs": len(evaluations),
        }
        with open(Path(__file__).parent / "related.log", "a") as log:
            log.write(json.dumps(heard) + "\\n")

@simcouple.hookimpl
def simcouple_optimizers():
    return {"listener": Listener}
"""

STUDY = """
plugins = ["listener.py"]
variables.x = { min = 0, max = 1 }
variables.y = { min = 0, max = 1 }
constants.mesh = 1
launcher = { plugin = "python", function = "model.py:simulate" }
optimizer.plugin = "listener"
objectives.f.minimize = "f"
run = { budget = 4, seed = 1 }
"""


@pytest.fixture
def heard(lab, write):
    """Run the study with some text replaced, and return the groups that its optimizer heard of."""
    write("listener.py", PLUGIN)
    write("model.py", 'def simulate(v):\n    return {"f": v["x"] + v["y"] * v["mesh"]}\n')

    def run(old="", new="", **arguments):
        log = write("related.log", "")
        write("study.toml", STUDY.replace(old, new))
        lab.result = lab.run(**arguments)
        return [json.loads(line) for line in log.read_text().splitlines()]

    assert run() == []
    return run


def test_the_three_most_alike_groups_are_told_and_the_nearest_comes_last(heard):
    for mesh in 20, 2, 7:
        heard("mesh = 1", f"mesh = {mesh}")
    groups = heard("mesh = 1", "mesh = 8")
    assert [(g["constants"]["mesh"], g["runs"]) for g in groups] == [(2, 4), (20, 4), (7, 4)]


def test_they_are_counted_in_one_line_and_are_never_the_answer(heard, lab, cli):
    heard("mesh = 1", "mesh = 100")
    assert [e.id for e in lab.result.evaluations] == [5, 6, 7, 8]
    said = " ".join(cli("run", lab.path, "--budget", 6).stderr.split())
    assert said.count("The optimizer learns from 4 stored runs of other constants") == 1
    assert "learns" not in cli("run", lab.path, "--budget", 8, "--optimizer", "de").stderr


@pytest.mark.slow
@pytest.mark.parametrize("value", [0.5, 3])
def test_a_fixed_variable_starts_as_near_to_its_value_as_it_came(heard, lab, value):
    highest = max(e.variables["y"] for e in lab.result.evaluations)
    (group,) = heard("y = { min = 0, max = 1 }", f"y = {{ min = {value}, max = {value} }}")
    assert group["starts"] == {"x": None, "y": min(value, highest)}
    assert group["runs"] == 4


def test_runs_that_were_set_aside_are_not_told(heard):
    assert heard("mesh = 1", "mesh = 2", history="fresh") == []


def test_nor_are_those_of_an_edited_simulator(heard, lab):
    heard("mesh = 1", "mesh = 2")
    lab.edit("+", "-", "model.py")
    assert heard("mesh = 1", "mesh = 2", history="redo") == []


def test_an_optimizer_behind_a_wrapper_runs_without_them(heard, lab):
    assert heard("mesh = 1", 'mesh = 2\nconstraints.low = "f <= 1"') == []
    assert len(lab.result.evaluations) == 4
