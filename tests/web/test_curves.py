import json
import math
from contextlib import closing

import pytest

from simcouple import Study
from simcouple.decision import Dialogue
from simcouple.decision.decision import Decision
from simcouple.store.long_values import LongValues
from simcouple.web import curves
from simcouple.web.curves import Curves, curves_of
from simcouple.web.live.server import application
from simcouple.web.live.study import LiveStudy

X = {"x": {"min": 1, "max": 2}}


@pytest.fixture
def drawn(computed):
    """Return the curves of the second of three runs, whose outputs are a function of x."""

    def drawn(outputs, **room):
        plan = computed(lambda v: {"cost": v["x"], **outputs(v["x"])}, X, ["cost"], budget=3)
        result = plan.result()
        return json.loads(json.dumps(Curves(result, **room).of(result.evaluations[1])))

    return drawn


def pairs(found):
    return {curve["name"]: curve["against"] for curve in found["curves"] if not curve["dull"]}


def column(found, name):
    return next(c for table in found["tables"] for c in table["columns"] if c["name"] == name)


@pytest.mark.parametrize(
    ("outputs", "expected"),
    [
        (lambda x: {"y": [x, 0, x]}, {"y": None}),
        (lambda x: {"y": [x, 0, x], "depth": [9, 5, 1], "t": [0, 1]}, {"y": "depth"}),
        (lambda x: {"rising": [0, x, 5], "y": [x, 0, x]}, {"rising": None, "y": None}),
        (lambda x: {"u": {"node": [1, 2, 3], "x": [0, x, 5]}}, {"u.x": "u.node"}),
        (lambda x: {"u": {"node": [7, 2, 30], "x": [0, x, 5]}}, {"u.x": "u.node"}),
        (lambda x: {"v": {"n": [0, 1, 2], "time": [0, x, 5], "y": [x, 0, x]}}, {"v.y": "v.time"}),
        (lambda x: {"t": [1, 2, 4], "a": {"s": [0, x, 5], "y": [x, 0, x]}}, {"a.y": "a.s"}),
        (lambda x: {"t": [1, 2, 4], "a": {"y": [x, 0, x]}}, {"a.y": "t"}),
        (lambda x: {"m": [[0, x], [1, 0], [3, x]]}, {"m[:, 1]": "m[:, 0]"}),
        (lambda x: {"m": [[0, 1, 3], [x, 0, x]]}, {"m[1]": "m[0]"}),
        (lambda x: {"m": [[x, 0], [], [x, 0, x], 4]}, {"m[0]": None, "m[2]": None}),
        (lambda x: {"p": [{"at": "in", "d": x}, {"at": "out", "d": 0}]}, {"p.d": "p.at"}),
        (lambda x: {"q": [x, 0], "on": ["2020-12-31", "2021-01-01 06:00"]}, {"q": "on"}),
    ],
)
def test_a_vector_is_plotted_against_the_one_that_fits(drawn, outputs, expected):
    assert pairs(drawn(outputs)) == expected


def test_single_numbers_and_text_are_no_curves(drawn):
    assert drawn(lambda x: {"one": [x], "none": [], "log": ["a", "b"], "t": {"a": x}}) is None


def test_measured_times_among_the_constants_are_an_abscissa(lab):
    lab.edit("offset = 0", "offset = 0\ntimes = [1, 10, 100]")
    lab.edit('"MASS" }', '"MASS" }\nread.heads = { after = "HEADS", count = 3 }')
    lab.add('print("HEADS", x, 0, y, file=open("report.txt", "a"))', "simulator.py")
    result = lab.run(budget=2)
    found = Curves(result).of(result.evaluations[0])
    assert pairs(found) == {"heads": "times"}
    assert column(found, "times")["values"] == [1, 10, 100]


@pytest.mark.slow
def test_thinning_keeps_every_columns_peaks_and_counts_the_gaps(drawn):
    def outputs(x):
        time = [0.5 * n for n in range(30_000)]
        table = {f"y{k}": [x * math.sin(t + k) for t in time] for k in range(10)}
        for k, values in enumerate(table.values()):
            values[1234 + k], values[29_990 - k], values[77] = 50.0, -60.0, "NaN"
        return {"log": {"time": time, **table}}

    found = drawn(outputs)
    assert pairs(found) == {f"log.y{k}": "log.time" for k in range(10)}
    for k, curve in enumerate(found["curves"][:10]):
        table = found["tables"][curve["table"]]
        columns = {each["name"]: each for each in table["columns"]}
        points = dict(zip(*(columns[n]["values"] for n in ("log.time", curve["name"]))))  # noqa: B905
        assert (points[(1234 + k) / 2], points[(29_990 - k) / 2]) == (50, -60)
        assert len(points) <= 4000
        assert (table["length"], columns[curve["name"]]["gaps"]) == (30_000, 1)


def test_vectors_for_which_there_is_no_room_are_counted(drawn):
    found = drawn(lambda x: {f"y{k}": [x, 0, k, 0] for k in range(30)}, room=100)
    assert (len(found["curves"]), found["left_out"]) == (25, 5)


def test_a_report_holds_all_curves_or_else_those_of_the_leading_runs(computed, monkeypatch):
    plan = computed(lambda v: {"cost": v["x"], "y": [v["x"], 0] * 50}, X, ["cost"], budget=8)
    result = plan.result()
    answer = next(run for run in reversed(result.evaluations) if run is not result.best)
    whole = curves_of(result, answer, False, None)
    assert (sorted(whole["held"]), whole["limit"]) == (list(range(1, 9)), None)
    monkeypatch.setattr(curves, "_REPORT_BYTES", 4000)
    part = curves_of(result, answer, False, None)
    assert (list(part["held"]), part["limit"]) == ([answer.id, result.best.id], "0.004 MB")


def test_the_shortlists_curves_come_before_the_fronts(computed, monkeypatch):
    def simulate(v):
        return {"cost": v["x"], "risk": -v["x"], "y": [v["x"], 0] * 50}

    plan = computed(simulate, X, ["cost", "risk"], budget=8)
    dialogue, result = Dialogue(Study(plan)), plan.result()
    saved = next(run for run in reversed(result.front) if run is not result.best)
    dialogue.save(saved.id)
    monkeypatch.setattr(curves, "_REPORT_BYTES", 4000)
    held = curves_of(result, result.best, False, Decision(plan).snapshot())["held"]
    assert list(held)[:2] == [result.best.id, saved.id]


def test_the_live_page_loads_long_outputs_only_for_the_run_asked_for(computed, monkeypatch):
    plan = computed(lambda v: {"cost": v["x"], "y": [v["x"], 0] * 600}, X, ["cost"], budget=12)
    loads, load = set(), LongValues.load
    study = LiveStudy(lambda: plan)
    monkeypatch.setattr("simcouple.web.live.study.influences_of", lambda result: [])  # Reads all.
    monkeypatch.setattr(LongValues, "load", lambda self, key: loads.add(key) or load(self, key))
    with closing(study.refiner):
        client = application(study, "token").test_client()
        assert client.get("/state").json["content"]
        assert not loads
        run = client.get("/runs/5").json
    assert dict(run["outputs"])["y"].endswith("1,176 more]")
    assert column(run["curves"], "y")["values"][::2] == [pytest.approx(x_of(plan, 5))] * 600
    assert len(loads) == 3  # The first and the last run tell which vectors never change.


def x_of(plan, run):
    return plan.result().evaluations[run - 1].variables["x"]


def test_an_imported_run_without_vectors_does_not_hide_which_are_fixed(computed, write, cli):
    def simulate(v):
        return {"cost": v["x"], "y": [v["x"], 0, 1], "depth": [9, 5, 1]}

    plan = computed(simulate, X, ["cost"], budget=3)
    cli("import", "study.toml", write("old.csv", "x,cost\n1.25,7"), "--history", "keep")
    result = plan.result()
    assert len(result.evaluations) == 4
    assert pairs(Curves(result).of(result.evaluations[1])) == {"y": "depth"}
