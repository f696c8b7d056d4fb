"""`export --series`. The expected values are worked out by hand."""

import json

import pytest

from simcouple import Study, StudyError
from simcouple.cli.export import export

MODEL = """
def simulate(v):
    assert v["x"] < 2, "too steep"
    return {"t": [0, 10], "h": {"=A1": [0, 10 * v["x"]], "é,": [-1, -1]}, "y": [v["x"], 3]}
"""

STUDY = """
variables.x = { min = 0, max = 2 }
optimizer = { plugin = "grid", levels = 3 }
launcher = { plugin = "python", function = "model.py:simulate" }
objectives.misfit = { minimize = "sum(heads.residuals**2)" }
observations.other = { measured = [1, 1], simulated = "y" }

[observations.heads]
file = "wells.csv"
series = "well"
at = "date"
measured = "head"
sigma = "error"
simulated = "h"
simulated_at = "t"
time_origin = 2020-01-01
time_unit = "days"
"""

WELLS = 'well,date,head,error\n=A1,2020-01-06,4,0.5\n"é,",2020-01-02,-1,49\n=A1,2021-01-01,4,1\n'


@pytest.fixture
def study(write):
    write("model.py", MODEL)
    write("wells.csv", WELLS)
    Study.load(path := write("study.toml", STUDY)).run()
    return path


def test_the_best_runs_series_are_written_as_text_that_no_spreadsheet_computes(study, cli):
    done = cli("export", study, "--series")
    assert done.stdout.splitlines() == [
        "set,series,at,measured,simulated,residual,sigma",
        "other,measured,0,1.0,1.0,0.0,",
        "other,measured,1,1.0,3.0,2.0,",
        "heads,'=A1,2020-01-06,4.0,5.0,2.0,0.5",
        'heads,"é,",2020-01-02,-1.0,-1.0,0.0,49.0',
    ]
    assert "of run 2." in done.stderr
    assert "Left out of heads: 1 value outside the simulated period." in done.stderr


def test_any_run_is_written_as_json_without_a_set_that_cannot_be_matched(study, capsys):
    study.write_text(STUDY.replace("[1, 1]", "[1, 1, 1]"), encoding="utf-8")
    export(study, series=True, source="000001", output=(file := study.with_name("series.json")))
    first, _ = json.loads(file.read_text(encoding="utf-8"))
    assert list(first) == ["set", "series", "at", "measured", "simulated", "residual", "sigma"]
    assert list(first.values()) == ["heads", "=A1", "2020-01-06", 4, 0, -8, 0.5]
    assert 'Run 1 cannot be matched with observations "other"' in capsys.readouterr().err


def test_a_mistake_is_explained_and_no_file_is_touched(study):
    kept = study.with_name("kept.csv")
    kept.write_text("earlier")
    for arguments, message in [
        ({"source": "3"}, "(?s)run 3 failed.*too steep"),
        ({"source": "9"}, "run 9 is not among the results. The last is 3"),
        ({"source": "last"}, 'best or chosen, not "last"'),
        ({"source": "chosen"}, "no design has been chosen"),
        ({"front": True}, "cannot go with --front"),
        ({"source": "1", "series": False}, "Add --series"),
        ({"output": study.with_name("wells.csv")}, "part of the study"),
    ]:
        with pytest.raises(StudyError, match=message):
            export(study, **{"series": True, "output": kept, **arguments})
    assert kept.read_text() == "earlier"
    assert study.with_name("wells.csv").read_text(encoding="utf-8") == WELLS


def test_a_study_without_observations_has_no_series(lab):
    with pytest.raises(StudyError, match=r"has no \[observations\]"):
        export(lab.path, series=True)
