"""The guard behind all rules, and the warnings that parsers give."""

import csv
import io
import json
import os

import pytest

import simcouple
from simcouple.pipeline.places import masked

STUDY = """
[variables]
n = {{ min = 0, max = {last}, integer = true }}
[input]
{given}
[launcher]
command = ["{{{{ python }}}}", "-S", "{{{{ study_dir }}}}/print.py", "{{{{ n }}}}"]
[output]
{output}
[objectives]
f = {{ minimize = "max(y)" }}
[optimizer]
plugin = "grid"
"""


@pytest.fixture
def study(write):
    """Make a study whose runs print these reports in turn."""

    def study(reports, rule, given="", file="stdout.txt", plugin="text"):
        write("print.py", f"import sys\nprint({reports!r}[int(sys.argv[1])])")
        output = f'plugin = "{plugin}"\nfile = "{file}"\nread.y = {rule}'
        text = STUDY.format(last=len(reports) - 1, given=given, output=output)
        return write("study.toml", text if given else text.replace("[input]", ""))

    return study


def marked(path):
    return [e.id for e in simcouple.Study.load(path).run().evaluations if e.warnings]


MASS = '{ after = "MASS" }'
UNITS = ["MASS = 950.5 kg", "MASS = 1.25 t", "MASS =12345.5 kg", "MASS = 1.5 t"]


def test_run_status_and_the_report_name_the_runs_and_quote_both_lines(study, cli, tmp_path):
    path = study(UNITS, MASS)
    said = cli("run", path).stderr
    assert said.count("another layout") == 1
    assert 'Run 2: stdout.txt:1: output "y"' in said
    assert "run 1: MASS = 950.5 kg\n  run 2: MASS = 1.25 t" in said
    status = cli("status", path).stdout
    assert all(words in status for words in ("in runs 2, 4:", "950.5 kg", "this run is in doubt"))
    result = json.loads(cli("status", path, "--json").stdout)
    assert [warning["runs"] for warning in result["warnings"]] == [[2, 4]]
    assert result["best"]["warnings"] == [result["warnings"][0]["message"]]


def test_the_first_layout_outlives_its_folder_and_its_process(study, cli):
    path = study(UNITS, MASS)
    path.write_text(path.read_text() + '[run]\nkeep = "none"\n')
    assert "layout" not in cli("run", path, "--budget", 1).stderr
    assert "run 1: MASS = 950.5 kg" in cli("run", path, "--budget", 2).stderr
    assert marked(path) == [2, 4]


def test_export_marks_them_and_its_file_can_be_imported(study, cli, write):
    path = study(UNITS, MASS)
    cli("run", path)
    rows = list(csv.DictReader(io.StringIO(table := cli("export", path).stdout)))
    assert [row["id"] for row in rows if "another layout" in row["warnings"]] == ["2", "4"]
    cli("import", write("other.toml", path.read_text()), write("runs.csv", table))


def test_replications_are_compared_with_each_other_and_named(study, cli, write):
    path = study(UNITS, MASS)
    write("print.py", "import os\nprint('MASS = 1.5', 't' if os.getcwd()[-1] == '2' else 'kg')")
    path.write_text(path.read_text() + "[run]\nreplications = 2\n")
    assert "replication 1: MASS = 1.5 kg\n  replication 2: MASS" in cli("check", path).stderr


def test_a_failed_run_sets_no_layout(study):
    assert marked(study(["MASS = NaN t", "MASS = 1.5 kg", "MASS = 2.5 kg"], MASS)) == []


def test_warn_false_clears_the_marks_of_stored_runs(study):
    path = study(UNITS, MASS)
    assert marked(path) == [2, 4]
    path.write_text(path.read_text().replace('"MASS"', '"MASS", warn = false'))
    assert marked(path) == []


NAMED = '{ table = "MOVES", columns = ["n", "x", "y"], column = "y" }'
COLUMN = '{ table = "NODE", column = "U" }'
CHANGES = {
    "blank field": ('{ after = "ROOF", field = 2 }', "ROOF  1.5  2.5  3.5", "ROOF       2.5  3.5"),
    "other line": ('{ after = "SUM", line = 1 }', "SUM\n 1.5 2.5", "SUM\n 3 notes\n 1.5 2.5"),
    "other label": ('{ after = "SUM", line = 1 }', "SUM (kN)\n 1.5", "SUM (N)\n 1.5"),
    "regex": (r"{ regex = '(\S+) s$' }", "Solved in 1.5 s", "Gave up after 9.5 s"),
    "swapped": (NAMED, "MOVES\n N  U1  U2\n 1 1.5 2.5", "MOVES\n N  U2  U1\n 1 1.5 2.5"),
    "units": (COLUMN, "NODE  U\n  -  (mm)\n 1  2.5", "NODE  U\n  -  (m)\n 1  2.5"),
    "names": (COLUMN, "NODE  U\nhull  2.5\nmast  1.5", "NODE  U\nmast  1.5"),
    "counted row": (
        '{ table = "NODE", column = "U", index = 1 }',
        "NODE  U\n 1  2.5\n 2  1.5\n 3  0.5",
        "NODE  U\n 2  1.5\n 3  0.5",
    ),
    "csv header": ('{ column = "p" }', "t,p (Pa)\n0,1.5", "t,p (kPa)\n0,1.5"),
    "csv width": ("{ column = 2 }", "0,1.5\n1,2.5", "0,7,1.5\n1,7,2.5"),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", CHANGES)
def test_a_value_that_stands_otherwise_is_marked(study, name):
    rule, *reports = CHANGES[name]
    assert marked(study(reports, rule, plugin="csv" if "csv" in name else "text")) == [2]


HARMLESS = {
    "history": (COLUMN, "NODE  U\n 1  2.5", "WARNING 3\nNODE  U\n 1 -2.5\n 2  1.5E-03"),
    "list": ('{ after = "V", count = "all" }', "V = 1 2", "V = 1.5 -2 3 4"),
    "columns": ('{ after = "V", chars = [8, 13] }', "V   1.5   2.5", "V1234.51234.5"),
    "csv history": ('{ column = "p", index = -1 }', "t,p\n0,1", "t,p\n0,1.5\n1,-2e-05"),
}


@pytest.mark.parametrize("name", HARMLESS)
def test_other_numbers_and_more_rows_are_no_other_layout(study, name):
    rule, *reports = HARMLESS[name]
    assert marked(study(reports, rule, plugin="csv" if "csv" in name else "text")) == []


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("X =   1.5  2.5", "X =-1.5E+03-2.5D-01"),
        ("MASS ....... 1.5", "MASS ... 12345.5"),
        ("F = 1.5 after 1 iteration", "F = 2 after 12 iterations"),
        ("F = 1.5  G = 2.5", "F = 1.5  G = NaN"),
        ("F = 1.5  G = 2.5", "F = 1.5  G =*****"),
        ("Thu Dec 31 11:59:59 PM F 1.5", "Fri Jan  1 0:00:01 AM F 2.5"),
        ("job 3fa85f64 in runs/000001: F 1.5", "job ab12cd34 in runs/000002: F 1.5"),
        ("V = 1,2,3", "V = 1,-2.5,3"),
        ("MAX 1.5 AT J3", "MAX 2.5 AT J17"),
    ],
)
def test_what_changes_with_the_numbers_is_masked(one, other):
    assert masked(one) == masked(other)


@pytest.mark.parametrize("unit", ["ms", "s %", "1/s", "min"])
def test_a_unit_is_not_masked(unit):
    assert masked("T 1.5 s") != masked(f"T 1.5 {unit}")


@pytest.mark.parametrize("how", ["copy", pytest.param("link", marks=pytest.mark.posix)])
def test_an_old_result_that_came_with_the_case_is_named(study, write, cli, how):
    write("case/result.dat", "MASS 7.0\n")
    path = study(["", ""], MASS, f'{how} = ["case"]', "case/result.dat")
    assert 'case/result.dat:1: output "y": this file was copied' in cli("check", path).stderr
    assert marked(path) == [1, 2]


def test_an_old_result_is_known_under_another_name(study, write):
    os.utime(write("old.dat", "MASS 7.0\n"), (1e9, 1e9))
    path = study(["", ""], MASS, 'copy = ["old.dat"]', "new.dat")
    write("print.py", "import os\nos.rename('old.dat', 'new.dat')")
    assert marked(path) == [1, 2]


def test_a_copied_file_that_the_run_writes_again_is_not_old(study, write, tmp_path):
    os.utime(write("result.dat", "MASS 7.0\n"), (1e9, 1e9))
    path = study(["", ""], MASS, 'copy = ["result.dat"]', "result.dat")
    write("print.py", "open('result.dat', 'w').write('MASS 7.0\\n')")
    assert marked(path) == []


def test_a_parsers_warning_is_given_once_and_marks_only_its_runs(study, cli):
    reports = ["MASS\n 1.5 kg", "MASS\n 2 parts failed", "MASS\n 3 parts failed"]
    path = study(reports, MASS)
    assert cli("run", path).stderr.count("line below") == 1
    assert marked(path) == [2, 3]
