import csv
import io
import json
import sys
import tracemalloc

import pandas as pd
import pytest

import simcouple
from simcouple import Study, StudyError

MODEL = """
def simulate(v):
    x = v["x"]
    if x == 3:
        raise ValueError("=no mesh")
    u = {"node": [1, 2], "y": [x / 4, -x]}
    return {"power": 2 * x, "u": u, "note": "@" + v["steel"], "steps": int(x), "held": x > 1}
"""

STUDY = """
variables.x = { min = 0, max = 4 }
variables.steel = { choices = ["007", "S355"] }
constants.price = 10
optimizer = { plugin = "list", file = "designs.csv" }
launcher = { plugin = "python", function = "model.py:simulate" }
objectives.power = { maximize = "power" }
objectives.cost = { minimize = "cost" }
constraints.sag = "abs(u.y) <= 1.5"

[derived]
cost = "price * x"
peak = "max(abs(u.y))"
twice = "2 * u.y"
Status = "x + 1"
"""

RELEASED = (
    "id,status,feasible,x,steel,objectives.power,cost,sag[0],sag[1],power,u.node[0],u.node[1],"
    "u.y[0],u.y[1],note,steps,held,price,failure,message,started,seconds,folder"
)


@pytest.fixture
def result(write):
    write("model.py", MODEL)
    write("designs.csv", "x,steel\n1,007\n2,007\n3,007\n")
    return Study.load(write("study.toml", STUDY)).run()


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_derived_values_follow_the_released_columns(result, cli):
    text = cli("export", "study.toml").stdout
    header = text.partition("\n")[0]
    assert header.startswith(f"{RELEASED},")
    derived = ["derived.cost", "peak", "twice[0]", "twice[1]", "derived.Status"]
    assert sorted(header.removeprefix(f"{RELEASED},").split(",")) == sorted(derived)
    assert [[row[name] for name in derived] for row in rows(text)[1:]] == [
        ["20.0", "2.0", "1.0", "-4.0", "3.0"],
        ["30.0", "", "", "", "4.0"],
    ]
    second = json.loads(cli("export", "study.toml", "--format", "json").stdout)[1]
    assert second["derived"] == {"cost": 20, "peak": 2, "twice": [1, -4], "Status": 3}


def test_a_formula_reads_goals_and_facts_where_no_value_has_their_name(result, cli, write):
    write("study.toml", STUDY.replace("objectives.cost =", "objectives.bill ="))
    wanted = "bill * 1000,id + 1,objectives.power * 2,max(sag)"
    found = rows(cli("export", "study.toml", "--columns", wanted).stdout)
    assert [float(cell) for cell in found[1].values()] == [20000, 3, 8, 0.5]
    assert [*found[2].values()] == ["", "4", "", ""]


def test_an_export_with_derived_values_imports_back_unchanged(result, cli, write):
    cli("export", "study.toml", "-o", "runs.csv")
    cli("import", copy := write("copy.toml", STUDY), "runs.csv")
    ours, theirs = (rows(cli("export", name).stdout) for name in ("study.toml", "copy.toml"))
    assert theirs == [row | {"folder": ""} for row in ours]
    imported = Study.load(copy).result().evaluations
    assert [run.outputs for run in imported] == [run.outputs for run in result.evaluations]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("wanted", "headers"),
    [
        ("peak, x,id", ["peak", "x", "id"]),
        ("u", ["u.node[0]", "u.node[1]", "u.y[0]", "u.y[1]"]),
        ("u.y[1],u.y", ["u.y[1]", "u.y[0]"]),
        ("objectives,variables", ["objectives.power", "cost", "x", "steel"]),
        ("power,cost", ["power", "cost"]),
        ("objectives.power,derived.cost,run.id", ["objectives.power", "derived.cost", "id"]),
        ("u.*[0],st???", ["u.node[0]", "u.y[0]", "steel", "steps"]),
        ("constraints,constants,spread", ["sag[0]", "sag[1]", "price"]),
        (["max(x, peak), x", "x*price"], ["max(x, peak)", "x", "x*price"]),
    ],
)
def test_columns_come_in_the_order_given(result, wanted, headers):
    frame = result.to_frame(wanted)
    assert list(frame.columns) == headers
    whole = result.to_frame()
    stored = [name for name in headers if name in whole]
    pd.testing.assert_frame_equal(frame[stored], whole[stored])


def test_the_command_picks_alike_for_csv_and_json(result, cli):
    picks = ("export", "study.toml", "--columns", "note,id", "--columns", "min(u.y) / 2")
    assert cli(*picks).stdout == "note,id,min(u.y) / 2\n'@007,1,-0.5\n'@007,2,-1.0\n,3,\n"
    assert json.loads(cli(*picks, "--format", "json", "--front").stdout) == [
        {"note": "@007", "id": 1, "min(u.y) / 2": -0.5}
    ]


@pytest.mark.parametrize(
    ("wanted", "words"),
    [
        ("x,pwer", 'no column "pwer". Did you mean "power"?'),
        ("u.y[2]", 'no column "u.y[2]". Did you mean "u.y"?'),
        ("u.nod", 'Did you mean "u.node"?'),
        ("objective", 'Did you mean "objectives"?'),
        ("zz*", 'No column matches "zz*"'),
        ("max(pek)", 'no value "pek". Did you mean "peak"?'),
        ("max(u.z)", 'unknown name "z"'),
        ("max(u.y", "is not a formula"),
        (" , ", "No column is named"),
    ],
)
def test_an_unknown_column_is_refused_before_the_file_is_touched(result, cli, write, wanted, words):
    old = write("old.csv", "mine")
    assert words in cli("export", "study.toml", "--columns", wanted, "-o", old, code=2).stderr
    assert old.read_text() == "mine"


def test_a_formula_that_fails_in_some_runs_is_left_empty_with_a_warning(result, cli):
    done = cli("export", "study.toml", "--columns", "id,log(x - 1)")
    assert [row["log(x - 1)"] for row in rows(done.stdout)][:2] == ["", "0.0"]
    assert '"log(x - 1)" is left empty in 1 run. In run 1' in done.stderr


def test_a_name_goes_before_the_group_of_that_name():
    result = simcouple.optimize(
        lambda v: {"spread": v["x"], "y": v["seed"] % 2},
        variables={"x": {"min": 0, "max": 1}},
        optimizer="lhs",
        budget=2,
        replications=2,
    )
    assert list(result.to_frame("spread")) == ["spread"]
    assert list(result.to_frame("spread.*")) == ["spread.spread", "spread.y"]


def test_a_frame_has_the_csvs_columns_with_proper_types(result, cli):
    frame = result.to_frame()
    assert list(frame.columns) == list(rows(cli("export", "study.toml").stdout)[0])
    types = {"id": "int64", "feasible": "bool", "x": "float64", "steel": "string", "price": "int64"}
    types |= {"steps": "Int64", "held": "boolean", "started": "datetime64[us, UTC]"}
    assert {name: str(frame[name].dtype) for name in types} == types
    assert frame["note"].tolist() == ["@007", "@007", pd.NA]
    assert frame["started"][0] == result.evaluations[0].started
    assert frame.query("feasible")["peak"].tolist() == [1]
    assert frame["power"].isna().tolist() == [False, False, True]
    assert result.to_frame("id", front=True)["id"].tolist() == [1]


def test_a_study_without_runs_gives_an_empty_frame(lab):
    result = Study.load(lab.path).result()
    frame = result.to_frame()
    assert len(frame) == 0 and {"id", "x", "mass", "started"} <= {*frame}
    with pytest.raises(StudyError, match="No run in this table has succeeded"):
        result.to_frame("stress")


def test_without_pandas_the_error_says_what_to_install(result, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        result.to_frame()


@pytest.mark.parametrize(("size", "is_cut"), [(200, False), (17_000, True)])
def test_a_wide_table_says_how_to_get_the_peak(write, cli, size, is_cut):
    write("model.py", f"def simulate(v): return {{'s': [v['x'] * n for n in range({size})]}}")
    study = """
        variables.x = { min = 1, max = 2, start = 2 }
        launcher = { plugin = "python", function = "model.py:simulate" }
        objectives.cost = { minimize = "x" }
        constraints.strength = "s <= 5"
    """
    Study.load(write("study.toml", study)).run(budget=1)
    said = cli("export", "study.toml").stderr
    assert ("a spreadsheet opens only 16,384" in said) == is_cut
    done = cli("export", "study.toml", "--columns", said.split('--columns "')[1].strip('"\n'))
    assert (done.stdout, done.stderr) == (f"id,x,cost,max(s)\n1,2.0,2.0,{2.0 * size - 2}\n", "")


@pytest.mark.slow
def test_a_few_columns_do_not_cost_the_memory_of_all(tmp_path):
    runs, size = 40, 20_000
    result = simcouple.optimize(
        lambda v: {"field": {key: [v["x"] + n for n in range(size)] for key in "abcde"}},
        variables={"x": {"min": 0, "max": 1}},
        optimizer="lhs",
        budget=runs,
        results=tmp_path / "results",
    )
    tracemalloc.start()
    frame = result.to_frame("x,field.a[7],max(field.b)")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert frame["field.a[7]"].equals(frame["x"] + 7)
    assert frame["max(field.b)"].equals(frame["x"] + (size - 1))
    assert peak < runs * 5 * size * 8 / 4


@pytest.mark.needs("gmsh")
@pytest.mark.needs("ccx")
def test_the_peak_stress_of_a_finite_element_study(cli):
    cli("example", "bracket", ".")
    cli("run", "study.toml", "--budget", 1)
    done = cli("export", "study.toml")
    assert '--columns "id,variables,objectives,max(stresses.mises)"' in done.stderr
    (whole,) = rows(done.stdout)
    (row,) = rows(cli("export", "study.toml", "--columns", "max(stresses.mises)").stdout)
    each = (float(cell) for name, cell in whole.items() if name.startswith("stresses.mises["))
    assert float(row["max(stresses.mises)"]) == max(each)
