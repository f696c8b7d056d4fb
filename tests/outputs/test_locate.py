"""A located rule must still read the same place when the numbers in the file change."""

import tomllib

import pytest


@pytest.fixture
def locate(parser_class):
    def locate(path, value):
        for name in "csv", "json", "namelist", "text":
            if found := parser_class(name).locate(path, value):
                return name, found
        return None, []

    return locate


# In each, @ stands where the value is. The second file is that of another design.
RUNS = {
    "label": ("out", "A = 1.0\nTOTAL MASS = @ kg\n", "WARNING 3\nA = 2.0\nTOTAL MASS =@ kg\n"),
    "unit": (
        "out",
        "MASS (kg) .... @\nMASS (lb) .... 9.5\n",
        "MASS (lb) .... 1.5\nMASS (kg) .... @\n",
    ),
    "two labels": ("out", "x = 1.5, y = @\n", "x = -22.5, y = @\n"),
    "later field": ("out", "RANGE 1.5 @\n", "RANGE -7.25 @\n"),
    "indexed": ("out", "MODE 1 = 3.5\nMODE 2 = @\n", "MODE 1 = 4.5\nMODE 2 = @\nMODE 3 = 9.5\n"),
    "history": (
        "out",
        "CYCLE 1\n M = 3.5\nCYCLE 2\n M = @\n",
        "CYCLE 1\n M = 3.5\nCYCLE 2\n M = 2.5\nCYCLE 3\n M = @\n",
    ),
    "one-line history": (
        "out",
        "it 1 res 3.5\nit 2 res @\n",
        "it 1 res 3.5\nit 2 res 2.5\nit 3 res @\n",
    ),
    "final": (
        "out",
        " M = 3.5\nFINAL DESIGN\n M = @\nCHECK\n M = 1.5\n",
        " M = 3.5\n M = 4.5\nFINAL DESIGN\n M = @\nCHECK\n M = 1.5\n",
    ),
    "load case": (
        "out",
        "LOAD CASE 1\n S = @\nLOAD CASE 2\n S = 1.5\n",
        "LOAD CASE 0\n S = 2.5\nLOAD CASE 1\n S = @\n",
    ),
    "echo": ("out", "INPUT\n T = @\nRESULT\n T = 12.75\n", "INPUT\n T = @\nRESULT\n T = 3.5\n"),
    "next line": ("out", " volume at time 0.1E+01\n\n  @\n", " volume at time 0.2E+01\n\n  @\n"),
    "row": ("out", "NODE  U\n 1  2.5\n 7  @\n 9  1.5\n", "NODE  U\n 7  @\n 9  2.5\n"),
    "named row": ("out", "PART  M\nhull  2.5\nmast  @\n", "PART  M\nmast  @\nkeel  1.5\n"),
    "last step": ("out", "ITER  F\n 1  2.5\n 2  @\n", "ITER  F\n 1  2.5\n 2  1.5\n 3  @\n"),
    "result as key": (
        "out",
        "FREQ  GAIN\n 1.2345  @\n 7.6543  2.5\n",
        "FREQ  GAIN\n 1.3456  @\n 7.7654  2.5\n",
    ),
    "pages": (
        "out",
        "N  U\n1  2.5\n\fPAGE 2\nN  U\n2  @\nEND\n",
        "N  U\n2  @\n\fPAGE 2\nN  U\n3  1.5\nEND\n",
    ),
    "word in a row": (
        "out",
        "PATTERN\n 0.5 1.5 NONE 2.5\n 1.0 3.5 LINEAR @\n 1.5 4.5 LEFT 5.5\n",
        "PATTERN\n 0.5 1.5 LINEAR 2.5\n 1.0 3.5 RIGHT @\n 1.5 4.5 LEFT 5.5\n",
    ),
    "fused": ("out", "    N    U\n10000@\n", "    N    U\n10000@\n20000 1.50\n"),
    "name after": ("out", "1.5 cost\n@ mass\n", "@ mass\n2.5 cost\n"),
    "bare": ("out", "@\n", "@\n"),
    "bare list": ("out", "1.5 @\n2.5 3.5\n", "7.5 @\n8.5 9.5\n"),
    "csv": (
        "a.csv",
        "part,mass\nhull,1.5\nmast,@\n",
        "mass,x,part\n".replace("mass,x,part", "part,x,mass") + "mast,0,@\n",
    ),
    "csv history": ("a.txt", "time;u\n0;1.5\n1;@\n", "time;u\n0;1.5\n1;2.5\n2;@\n"),
    "json": ("a.json", '{"a": {"b c": [1, @]}}', '{"x": 1, "a": {"b c": [1, 2, @]}}'),
    "namelist": ("out", "&A X=1 /\n&B X=2*0, @ /\n", "&B X=1, 2, @ /\n&A X=3 /\n"),
}


@pytest.mark.parametrize(("name", "first", "second"), RUNS.values(), ids=RUNS)
def test_the_best_rule_reads_the_same_place_in_another_run(
    locate, read, write, name, first, second
):
    plugin, found = locate(write(name, first.replace("@", "12.75")), "12.75")
    rule, reading = min(found, key=lambda one: one[1].line)
    assert (reading.value, reading.file) == (12.75, name)
    assert read(write(name, second.replace("@", "-3.25")), plugin, **rule) == -3.25


@pytest.mark.parametrize(
    "typed", ["0.12843750D+04", "1284.375", "1284.4", "1284", "1.28e3", "1284,38"]
)
def test_the_value_may_be_typed_rounded_or_in_another_notation(locate, data, typed):
    _, [(rule, reading)] = locate(data / "d_exponent.out", typed)
    assert (rule, reading.value, reading.line) == ({"after": "TOTAL MASS"}, 1284.375, 3)


def test_an_exact_match_comes_first_and_a_near_miss_is_none(locate, write):
    path = write("out", "A = 0.9996\nB = 1.000\nC = 1.002\nD = -1.000\n")
    assert [rule for rule, _ in locate(path, "1.000")[1]] == [{"after": "B"}, {"after": "A"}]
    assert locate(path, "7") == (None, [])


def test_a_step_deep_in_a_long_history_is_found_by_its_number(locate, write):
    path = write("out", "".join(f"STEP {n} LOAD = {n + 0.25}\n" for n in range(6000)))
    assert locate(path, "5500.25")[1][0][0] == {"after": ["STEP 5500", "LOAD"]}


def test_a_decimal_comma_is_declared_in_the_rule(locate, write):
    assert locate(write("out", "Masse: 12,5 kg\n"), "12,5")[1][0][0] == {
        "after": "Masse",
        "decimal": ",",
    }


FIELDS = """Time = {0}

{1}solver: Field p, start = {2}, passes 6
solver: Field k, start = 0.5, passes 2

"""
TIES = "  TIE    AXIAL   MARGIN    TWIST   MARGIN\n    1   -700.5 {:>8} {:>8}      0.5\n"
SETTLED = "Iter,CD\n" + "".join(f"{n},{{}}\n" for n in range(30))

# The first rule that is offered must read the second file's @.
ALTERED = {
    "another line": (
        "log",
        FIELDS.format(1, "", 0.25) + FIELDS.format(2, "", "@"),
        "".join(
            FIELDS.format(n, "solver: Field T, start = 7.5, passes 1\n", x)
            for n, x in enumerate([1, 2, "@"])
        ),
    ),
    "blank cells": ("out", TIES.format("", "@"), TIES.format("28.0", "@")),
    "settled history": ("a.csv", SETTLED.format(*"@" * 30), SETTLED.format(*range(30)) + "30,@\n"),
    "bare history": ("a.dat", "# Time 0\n0.1 1.5\n0.2 @\n", "# Time 0\n0.1 1.5\n0.2 2.5\n0.3 @\n"),
    "unnamed steps": (
        "out",
        "  K   F\n" + "".join(f"{n:3} 1.5\n" for n in range(12)) + " 12 @\n",
        "  K   F\n" + "".join(f"{n:3} 1.5\n" for n in range(14)) + " 14 @\n",
    ),
    "table of each step": (
        "out",
        "STEP 1\n NODE   U\n    1  1.5\n    7  2.5\n\nSTEP 2\n NODE   U\n    1  1.5\n    7  @\n",
        "STEP 2\n NODE   U\n    7  2.5\n\nSTEP 3\n NODE   U\n    1  1.5\n    4  1.5\n    7  @\n",
    ),
    "last load case": (
        "out",
        "LOAD CASE 1\n S = 1.5\nLOAD CASE 2\n S = @\n",
        "LOAD CASE 1\n S = 1.5\nLOAD CASE 2\n S = @\nLOAD CASE 3\n S = 1.5\n",
    ),
    "tagged rows": (
        "out",
        "      SEG      Q\nSEGM    1   1.50\nSEGM    2  @\nSEGM    3   2.50\n",
        "      SEG      Q\nSEGM    2  @\nSEGM    3   2.50\n",
    ),
    "sentence below": (
        "out",
        "Step Temp\n1 1.5\n2 @\nLoop time of 4.5 on 2 procs\n",
        "Step Temp\n1 1.5\n2 2.5\n3 @\nLoop time of 4.5 on 2 procs\n",
    ),
    "only at some steps": (
        "out",
        "Time = 1\n max = 1.5\nTime = 2\nTime = 3\n max = @\n",
        "Time = 1\n max = 1.5\nTime = 3\n max = 2.5\nTime = 5\n max = @\n",
    ),
    "numbered steps": ("out", "iter 1: 1.5\niter 2: @\n", "iter 1: 1.5\niter 2: 2.5\niter 3: @\n"),
    "header far above": (
        "out",
        " STEP   F\n" + " 1  1.5\n" * 9000 + " 2  @\n",
        " STEP   F\n 1  1.5\n 5  @\n",
    ),
}


@pytest.mark.parametrize(("name", "first", "second"), ALTERED.values(), ids=ALTERED)
def test_the_first_rule_survives_what_another_design_does(locate, read, write, name, first, second):
    plugin, [(rule, reading), *_] = locate(write(name, first.replace("@", "12.75")), "12.75")
    assert not reading.warnings
    assert read(write(name, second.replace("@", "-3.25")), plugin, **rule) == -3.25


@pytest.mark.slow
@pytest.mark.parametrize(("value", "line"), [("49.517", 74), ("53.38", 135), ("-6.76", 230)])
def test_a_number_is_found_in_a_report_that_repeats_its_tables(locate, read, data, value, line):
    plugin, [(rule, reading), *_] = locate(data / "antenna.out", value)
    assert (read(data / "antenna.out", plugin, **rule), reading.line) == (float(value), line)


def test_a_number_with_more_digits_than_a_float_is_found(locate, write):
    path = write("out", "ENERGY -31.297885372784119\n")
    assert locate(path, "-31.297885372784119")[1][0][0] == {"after": "ENERGY"}


def test_a_rule_that_can_only_count_says_so(write, cli):
    write("out", "X = 1.5\nX = 2.5\nX = 3.5\n")
    assert "Take care: it counts lines" in cli("locate", "out", "2.5").stdout


@pytest.mark.parametrize(
    ("path", "keys"),
    [
        ("post/forces.txt", {"file": "post/forces.txt"}),
        ("study.results/runs/000007/post/forces.txt", {"file": "post/forces.txt"}),
        ("study.results/check/post/250/f.txt", {"file": "post/*/f.txt", "latest": True}),
        ("study.results/check/post/50/f.txt", {"file": "post/50/f.txt"}),
    ],
)
def test_the_files_folder_is_kept(write, cli, path, keys):
    for file in "study.results/check/post/250/f.txt", path:
        write(file, "DRAG = 2.5\n")
    output = tomllib.loads(cli("locate", path, "2.5").stdout)["output"]
    assert output == {"plugin": "text", **keys, "read": {"value": {"after": "DRAG"}}}


def test_a_replications_folder_is_no_part_of_the_files_name(lab, cli):
    lab.add("replications = 2")
    cli("check", lab.path)
    assert 'file = "report.txt"' in cli("locate", "study.results/check/2/report.txt", "4.0").stdout
