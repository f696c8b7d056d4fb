"""Random sequences of edits, runs, kills and resumes, held against a model of the study.

For a long search: `SEQUENCES=40 STEPS=60 pytest tests/running/test_random_sequences.py`.
"""

import os
import random
import time
from collections import Counter
from pathlib import Path

import pytest

from simcouple import Study, StudyError
from simcouple.study.loading import load

SEQUENCES, STEPS = int(os.environ.get("SEQUENCES", 2)), int(os.environ.get("STEPS", 24))

LOG = """
import json, os, sys, time

home, deck, table = sys.argv[1], open("deck.txt").read(), open("table.txt").read()
with open(home + "/launches.log", "a") as log:
    log.write(json.dumps({"run": [VERSION, deck, table, MESH], "folder": os.getcwd()}) + "\\n")
while os.path.exists(home + "/hold"):
    time.sleep(0.01)
"""

FILES = {
    "mesh.py": "VERSION, MESH = <mesher>, None"
    + LOG
    + 'open("mesh.txt", "w").write("AREA = %r" % (VERSION * float(deck) + float(table)))\n'
    + 'open("from.txt", "w").write(repr([VERSION, deck, table]))',
    "solve.py": 'VERSION, MESH = <solver>, open("../mesh/from.txt").read()'
    + LOG
    + 'area = float(open("../mesh/mesh.txt").read().split()[-1])\n'
    + "load, y, scale = map(float, deck.split())\n"
    + "stress = VERSION * load * scale / area + y\n"
    + 'open("report.txt", "w").write("STRESS = %r\\nSTRAIN = %r" % (stress, stress / 8))\n'
    + "sys.exit(3 if area % 7 == 0 else 0)",
    "table.txt": "<table>",
    "mesh.j2": "{# <comment> #}{{ x }}",
    "solve.j2": "{{ load }} {{ y }} <scale>",
    "study.toml": """
variables.x = { min = 1, max = <upper>, integer = true }
variables.y = { min = 1, max = 40, integer = true }
constants.load = <load>
optimizer.plugin = "random"
objectives.response.<sense> = "solve.response"
run = { seed = 1, workers = 2 }

[[stages]]
name = "mesh"
input = { files = { "deck.txt" = "mesh.j2" }, copy = ["table.txt"] }
launcher.command = ["{{ python }}", "-S", "mesh.py", "{{ study_dir }}"]
output = { file = "mesh.txt", read.area.after = "AREA" }

[[stages]]
name = "solve"
input = { files = { "deck.txt" = "solve.j2" }, copy = ["table.txt"] }
launcher.command = ["{{ python }}", "-S", "solve.py", "{{ study_dir }}"]
output = { file = "report.txt", read.response.after = "<label>" }
""",
}

CHOICES = {
    "mesher": [2, 3],
    "solver": [1, 5],
    "table": [0, 1],
    "scale": [1, 4],
    "load": [10, 20],
    "label": ["STRESS", "STRAIN"],
    "sense": ["minimize", "maximize"],
    "upper": [12, 6],
    "comment": ["one", "two"],
}
"""Each has two values, so that edits are often undone, and old stage runs are asked for again."""


class Model:
    """A two-stage study, with what a user may do to it and what must then hold."""

    def __init__(self, lab, rng, wait_until):
        self.lab, self.rng, self.wait_until = lab, rng, wait_until
        self.state = {name: values[0] for name, values in CHOICES.items()}
        self.since_fresh = 0
        self.may_be_under_way = False
        self.torn = set()
        """The folders of the runs that were under way during an edit, which may be repeated."""
        self.write()

    def write(self):
        for name, text in FILES.items():
            for key, value in self.state.items():
                text = text.replace(f"<{key}>", str(value))
            path = self.lab.folder / name
            if not path.exists() or path.read_text() != text:
                path.with_suffix(".new").write_text(text)
                path.with_suffix(".new").replace(path)

    def simulate(self, x, y):
        """Return what a fresh simulation of the present study gives: None if it fails."""
        state = self.state
        area = state["mesher"] * x + state["table"]
        stress = state["solver"] * state["load"] * state["scale"] / area + y
        response = stress / 8 if state["label"] == "STRAIN" else stress
        return {"mesh": {"area": area}, "solve": {"response": response}} if area % 7 else None

    def edit(self):
        name = self.rng.choice(list(CHOICES))
        (self.state[name],) = set(CHOICES[name]) - {self.state[name]}
        if self.may_be_under_way:
            finished = {n for _, ids, _ in self.plan.histories() for n in ids}
            folders = (self.lab.folder / "study.results/runs").glob("0?????")
            self.torn |= {folder.name for folder in folders if int(folder.name) not in finished}
        self.write()
        return f"{name} = {self.state[name]}"

    def run(self):
        """Answer only when asked, as a user would."""
        try:
            result = self.lab.run(budget=(budget := self.budget()))
        except StudyError as question:
            assert "--history redo" in str(question)
            result = self.lab.run(budget=budget, history="redo")
        assert result.simulations >= budget
        assert not self.plan.outdated()
        self.may_be_under_way = False
        self.wait_until(lambda: not self.lab.processes)

    def kill(self):
        with self.start() as process:
            time.sleep(self.rng.uniform(0, 0.1))
            process.kill()
        if self.rng.random() < 0.5:
            self.wait_until(lambda: not self.lab.processes)

    def edit_while_running(self):
        self.run()
        (hold := self.lab.folder / "hold").touch()
        with self.start("--workers", 1) as process:
            edit = self.edit()
            hold.unlink()
            _, said = process.communicate(timeout=120)
        assert process.returncode == 0 or "--history redo" in said, said
        return edit

    def start_afresh(self):
        self.run()
        self.since_fresh = len(self.lab.launches)
        self.lab.run(budget=2, history="fresh")

    def start(self, *arguments):
        """Return a running study, once it has launched something or has no need to."""
        before, self.may_be_under_way = len(self.lab.launches), True
        process = self.lab.start("--budget", self.budget(), "--history", "redo", *arguments)
        self.wait_until(lambda: len(self.lab.launches) > before or process.poll() is not None)
        return process

    def budget(self):
        return min(self.plan.result().simulations, 12) + self.rng.randint(2, 4)

    @property
    def plan(self):
        return load(self.lab.path, "read")

    def check(self):
        """Return how many results were compared. Those under a warning do not count as today's."""
        evaluations = [] if self.plan.outdated() else Study.load(self.lab.path).result().evaluations
        for evaluation in evaluations:
            found = None if evaluation.failure else evaluation.outputs
            assert found == self.simulate(**evaluation.variables), evaluation
        launches = self.lab.launches[self.since_fresh :]
        whole = (x for x in launches if Path(x["folder"]).parent.name not in self.torn)
        counts = Counter(str(launch["run"]) for launch in whole)
        assert [run for run, count in counts.items() if count > 1] == []
        return len(evaluations)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(SEQUENCES))
def test_every_counted_result_is_todays_and_no_stage_run_is_paid_twice(lab, wait_until, seed):
    rng = random.Random(seed)
    model, compared = Model(lab, rng, wait_until), 0
    steps = [model.edit, model.run, model.kill, model.edit_while_running, model.start_afresh]
    for step in [model.run, *rng.choices(steps, [8, 5, 5, 2, 0.5], k=STEPS), model.run]:
        print(step.__name__, end=" ")
        print(step() or "")
        compared += model.check()
    assert compared > STEPS
