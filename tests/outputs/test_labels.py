"""A label starts where its phrase starts, and a number that may not be its value is in doubt."""

import pytest

from simcouple import SimulationError

STEPS = "energy = 1.5\nlost energy = 0.25\n\nenergy = 2.5\nlost energy = 0.5\n"


@pytest.mark.parametrize(
    ("text", "rule", "value"),
    [
        (STEPS, {"occurrence": "last"}, 2.5),
        (STEPS, {"occurrence": "all"}, [1.5, 2.5]),
        ("lost energy 0.5\n" + STEPS, {"occurrence": "first"}, 1.5),
        ("max. energy 7\nenergy 1.5\nheat/energy 2\nnon-energy 3\n", {}, 1.5),
        (STEPS.replace("lost", "hot energy = 1\nlost"), {"occurrence": "last"}, 2.5),
        ("total energy = 4.5\n", {}, 4.5),
        ("total energy = 1.5\ntotal energy = 4.5\n", {"occurrence": "last"}, 4.5),
        ("energy = 1.5\nenergy = 2.5\nFinal energy = 3.5\n", {"occurrence": "last"}, 3.5),
        ("energy = 1.5\nt = 2 ms energy = 2.5\n", {"occurrence": "last"}, 2.5),
    ],
)
def test_the_end_of_a_longer_label_is_read_only_for_want_of_a_whole_one(reading, text, rule, value):
    found = reading(text, after="energy", **rule)
    assert (found.value, found.warnings) == (value, ())


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("energy = 1.5\nenergy = 2.5\nTotal energy = 4\n", 2.5),
        ("energy = 1.5\n" + "\n" * 100 + "Total energy = 4\n", 4),
        ("kinetic energy = 1.5\nTotal energy = 4\n", 4),
    ],
)
def test_a_choice_between_labels_that_may_be_wrong_names_the_longer(reading, text, value):
    found = reading(text, after="energy", occurrence="last")
    assert found.value == value
    assert '"Total energy"' in found.warnings[0]


def test_a_count_of_matches_takes_in_longer_labels_and_says_so(reading):
    found = reading(STEPS, after="energy", occurrence=2)
    assert (found.value, '"lost energy" is read' in found.warnings[0]) == (0.25, True)


def test_a_whole_label_is_not_taken_from_the_next_section(read):
    rule = {"after": ["WING", "lift"]}
    assert read("WING\n total lift = 4.5\nTAIL\n lift = 1.5\n", **rule) == 4.5
    assert read("WING\n lost lift = 4.5\n drag = 2.5\n lift = 1.5\n", **rule) == 1.5


def test_a_title_is_not_the_end_of_a_longer_title(read):
    text = "LOADS\n N  F\n 1  2.5\n\nTHERMAL LOADS\n N  F\n 1  7.5\n"
    assert read(text, table="LOADS", columns=["n", "f"], column="f") == [2.5]


@pytest.mark.parametrize(
    "text",
    [
        "     IXX      IYY      IZZ\n     1.5      2.5      3.5\n",
        "IXX, IYY, IZZ\n1.5, 2.5, 3.5\n",
        "IXX\tIYY\tIZZ\n1.5\t2.5\t3.5\n",
        "         IYY      IZZ\nwing     2.5      3.5\n",
    ],
)
def test_the_last_name_of_a_header_reads_its_own_column(read, text):
    assert read(text, after="IZZ") == 3.5


def test_a_header_that_is_unclear_or_above_several_rows_is_refused(read, refusal):
    assert "`field`" in refusal("IXX IYY IZZ\n1.5 2.5 3.5\n", after="IZZ")
    assert "`table`" in refusal("  T    F\n  1  2.5\n  2  3.5\n", after="F")
    assert read("centre of mass\n1.5 2.5 3.5\n", after="mass") == 1.5
    assert read("Total mass\n12.5 kg\n", after="mass") == 12.5


@pytest.mark.parametrize(
    ("text", "rule", "words"),
    [
        ("1.5 X\n2.5 Y\n", {}, "before its label"),
        ("1.5 X  2.5 moment\n", {}, "before its label"),
        ("X =\n24 panels used\n", {}, "line below"),
        ("X = 1\nX =\n24 panels used\n", {"occurrence": "all"}, "on line 3"),
        ("X [ 41 %] 0.5\n", {}, "part of the label"),
        ("X 10 s: 0.5\n", {}, "part of the label"),
        ("| X |   | 2.5 |\n", {}, "empty cell"),
        ("X;1.5;;2.5\n", {"field": 2}, "empty cell"),
        ("| X | 1.5 |   | 2.5 |\n", {"field": -2}, "empty cell"),
        *(
            (f"X = {value}\n", {}, "first part")
            for value in (
                "1 h 20 min",
                "5 ft 3 in",
                "2 days, 3:04",
                "1 1/2",
                "1 234.5",
                "2 million",
            )
        ),
    ],
)
def test_a_number_that_may_not_be_the_value_draws_a_warning(reading, text, rule, words):
    assert words in reading(text, after="X", **rule).warnings[0]
    assert not reading(text, after="X", **rule, warn=False).warnings


@pytest.mark.parametrize(
    ("text", "rule"),
    [
        ("X =\n\n 2.5 kg\n", {}),
        ("X\n 2.5 panels\n", {"line": 1}),
        ("3 X 2.5 eV\n", {}),
        ("X = 2.5 m  Y = 3 m\n", {}),
        ("X 2.5  Y = 3\n", {}),
        ("| X | 2.5 |   | 3 |\n", {}),
        ("X = 2.5 s 3 tries\n", {}),
        *((f"X{leader}2.5\n", {}) for leader in (" --   ", "----- ", " - - - - ", " — ")),
        ("Longer --  1.5\nX      --  2.5\n", {}),
        ("X -- 2.5\n", {"field": 2}),
    ],
)
def test_an_ordinary_value_draws_none(reading, text, rule):
    found = reading(text, after="X", **rule)
    assert (found.value, found.warnings) == (2.5, ())


def test_dashes_that_may_be_an_empty_cell_are_no_leader(refusal):
    assert '"--"' in refusal("wall   1.5   3.5\nroof    --   2.5\n", after="roof")


def test_every_broken_rule_is_reported_with_the_nearest_label(build, write, tmp_path):
    write("out", "TOTAL MASS = 3\nPeak stress .... 4\nLOAD = NaN\n  D I S P L A C E M E N T S\n")
    rules = {
        "m": {"after": "TOTAL MAS"},
        "fine": {"after": "TOTAL MASS"},
        "s": {"after": "PEAK STRESS"},
        "load": {"after": "LOAD"},
        "u": {"table": "DISPLACEMENTS"},
        "a": {"after": "A", "file": "gone"},
        "b": {"after": "B", "file": "gone"},
    }
    with pytest.raises(SimulationError) as caught:
        build("text", file="out", read=rules).read({}, tmp_path)
    wanted = ['"TOTAL MASS", on line 1', '"Peak stress"', "NaN", '"D I S P L', "no such file"]
    assert all(
        words in line for words, line in zip(wanted, str(caught.value).split("\n"), strict=True)
    )


def test_faults_that_end_a_pass_do_not_hide_later_ones(build, write, tmp_path):
    write("out", "a,b,c\nNaN,1,1\n1,1,1\n1,1,n/a\n")
    rules = {name: {"column": name} for name in ("a", "b", "c", "d")}
    with pytest.raises(SimulationError) as caught:
        build("csv", file="out", read=rules).read({}, tmp_path)
    assert [line.split('"')[1] for line in str(caught.value).split("\n")] == ["a", "c", "d"]


def test_check_reports_the_broken_rules_of_every_parser(lab, cli):
    lab.edit("[output]", '[[output]]\nplugin = "csv"\nfile = "a.csv"\nread.u = {}\n[[output]]')
    lab.edit('"MASS"', '"MAS"')
    said = cli("check", lab.path, code=1).stderr
    assert 'a.csv: output "u"' in said
    assert 'The nearest is "MASS"' in said
