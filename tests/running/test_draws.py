"""Runs off nominal in the history: through edits, export and import."""

import csv
import io
import json

import numpy as np
import pytest

import simcouple
from simcouple.search.method import Method
from simcouple.study.loading import load
from simcouple.uq.joint import JointSpace

OFFSET = 'uncertain.offset = { distribution = "normal", mean = 0, std = 1, unit = "kg" }\n'
TOLERANCE = 'scatter = { distribution = "normal", std = 0.1 }'


class Draws:
    def __init__(self, problem, options, budget, rng):
        self.space, self.rng = JointSpace(problem), np.random.default_rng(0)

    def ask(self, pending):
        scores = self.rng.standard_normal(len(self.space.scatter.labels))
        return self.space.draw({"x": 1.0, "y": 2.0}, scores)

    def tell(self, evaluation):
        pass


def draw(lab, count=3, **settings):
    with load(lab.path).adjusted(**settings).session() as session:
        session.spend(Method("draws", Draws, None, draws=True), count, origin="scatter")


def make_offset_uncertain(lab):
    lab.edit("offset = 0\n", "")
    lab.edit("[variables]", f"{OFFSET}[variables]")


@pytest.fixture(params=["uncertain", "tolerance"])
def drawn(lab, request):
    """Six nominal runs, and three draws."""
    if request.param == "uncertain":
        make_offset_uncertain(lab)
    else:
        lab.edit("y = { min = 0, max = 4 }", f"y = {{ values = [0, 2, 4], {TOLERANCE} }}")
    lab.run()
    draw(lab)
    return lab


def facts(result):
    return [(e.variables, e.nominal, e.objectives) for e in result.evaluations]


def test_adding_scatter_changes_nothing_until_it_is_asked_about(lab, cli):
    before = cli("run", lab.path, "--json").stdout
    make_offset_uncertain(lab)
    lab.edit('unit = "mm"', f'unit = "mm", {TOLERANCE}')
    done = cli("run", lab.path, "--json")
    assert done.stdout == before and len(lab.launches) == 6 and "Warning" not in done.stderr
    lab.run(budget=7)
    assert lab.launches[-1]["offset"] == "0"


def test_draws_outlive_an_edit_of_their_distribution(lab, caplog):
    make_offset_uncertain(lab)
    first = facts(lab.run())
    draw(lab)
    draws = facts(lab.run())[6:]
    lab.edit('"normal", mean = 0, std = 1', '"gumbel", mean = 0, std = 2')
    assert facts(lab.run()) == first + draws and len(lab.launches) == 9
    lab.edit("mean = 0", "mean = 5")
    moved = lab.run(budget=1)
    assert facts(moved)[6:9] == draws and moved.best.id == 10 and not caplog.text
    assert [(e.nominal, e.variables["offset"]) for e in moved.evaluations[:6]] == [(False, 0)] * 6


@pytest.mark.slow
def test_a_changed_simulator_is_noticed_and_redo_runs_the_draws_again(drawn):
    before = facts(drawn.run())
    drawn.edit('float(deck["offset"])', 'float(deck["offset"]) + 10', "simulator.py")
    with pytest.raises(simcouple.StudyError, match=r"simulator\.py"):
        drawn.run()
    after = facts(drawn.run(history="redo"))
    assert len(drawn.launches) == 18
    for variables, nominal, objectives in before:
        assert (variables, nominal, {"mass": pytest.approx(objectives["mass"] + 10)}) in after


def test_an_export_imports_as_the_same_runs_and_only_once(drawn, cli):
    before = facts(drawn.run())
    cli("export", drawn.path, "-o", "runs.csv")
    rows = list(csv.DictReader(io.StringIO((drawn.folder / "runs.csv").read_text())))
    assert [row["nominal"] for row in rows] == ["true"] * 6 + ["false"] * 3
    for row, launch in zip(rows, drawn.launches, strict=True):
        assert all(float(row[name]) == float(launch[name]) for name in ("x", "y", "offset"))
    assert "Imported 0 evaluations" in cli("import", drawn.path, "runs.csv").stderr
    done = cli("import", drawn.path, "runs.csv", "--history", "fresh")
    assert "Off nominal, so never the answer: 3 rows" in done.stderr and "bounds" not in done.stderr
    assert facts(simcouple.Study.load(drawn.path).result()) == before


def test_a_draw_can_be_checked(drawn, cli):
    stored = drawn.run().evaluations[-1]
    found = json.loads(cli("check", drawn.path, "--from", stored.id, "--json").stdout)
    assert (found["variables"], found["outputs"]) == (stored.variables, stored.outputs)
    assert found["nominal"] is False


def test_a_users_own_monte_carlo_runs_import(lab, write, cli):
    make_offset_uncertain(lab)
    write("mc.csv", "x;y;Offset (kg);Mass\n1;2;-0,5;-0,5\n1;2;0,25;0,25\n1;2;0;0\n")
    cli("import", lab.path, "mc.csv")
    result = simcouple.Study.load(lab.path).result()
    assert [e.variables.get("offset") for e in result.evaluations] == [-0.5, 0.25, None]
    assert result.best.id == 3
    write("mc.csv", "x,y,offset (g),mass\n1,2,500,0.5\n")
    assert "the study has" in cli("import", lab.path, "mc.csv", code=2).stderr
    write("mc.csv", "x,y,shift,mass\n1,3,0.5,1.5\n")
    assert 'no column "offset"' in cli("import", lab.path, "mc.csv").stderr


@pytest.mark.slow
def test_draws_from_a_file_of_samples_run_on_dask(lab, write):
    pytest.importorskip("distributed")
    make_offset_uncertain(lab)
    write("data/offsets.csv", "offset\n10\n11\n15\n")
    lab.edit('distribution = "normal", mean = 0, std = 1', 'file = "data/offsets.csv"')
    draw(lab, executor="dask")
    runs = simcouple.Study.load(lab.path).result().evaluations
    assert [10 <= e.objectives["mass"] == e.variables["offset"] <= 15 for e in runs] == [True] * 3


def test_check_says_which_goals_one_run_cannot_give(lab, cli):
    make_offset_uncertain(lab)
    lab.add('[constraints]\nlight = "mass <= 9"\nsafe = "probability(mass > 9) <= 1e-3"')
    printed = cli("check", lab.path, "--set", "offset=3").stdout
    assert "One run cannot give constraints.safe" in printed and "met, margin 5" in printed


@pytest.mark.slow
@pytest.mark.parametrize("optimizer", ["lhs", "sobol", "random"])
def test_sampling_needs_no_objective(lab, optimizer):
    lab.edit('[objectives]\nmass = { minimize = "mass", unit = "kg" }', "")
    lab.run(optimizer=optimizer, budget=4)
    result = lab.run(optimizer=optimizer, budget=6)
    assert len({e.outputs["mass"] for e in result.evaluations}) == 6 and result.best is None
    with pytest.raises(simcouple.StudyError, match='sample with "lhs"'):
        lab.run(optimizer="auto")
