"""Tables under [constants], whose gaps fail only where they are used."""

import openpyxl
import pytest

from simcouple import Study, StudyError
from simcouple.problem.expressions import Expression, ExpressionError
from simcouple.study.faults import Faults
from simcouple.study.sections.constants import read_constant

TABLE = "t,load,temp\n1,10,4.5\n2,NA,\n3,30,5.5\n4,40,<0.1\n"


@pytest.fixture
def values(write, tmp_path):
    write("m.csv", TABLE)
    return {"m": read_constant("m", {"file": "m.csv"}, tmp_path, Faults(""))}


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("m.temp[0] + m.temp[2]", 10),
        ("sum(m.load[m.t != 2])", 80),
        ("interp(3.5, m.t, m.load)", 35),
        ("len(m.temp)", 4),
    ],
)
def test_a_formula_may_read_around_a_gap(values, formula, value):
    assert Expression(formula)(values) == value


@pytest.mark.parametrize(
    ("formula", "place"),
    [
        ("sum(m.temp)", 'm.csv:3: column "temp": the cell is empty'),
        ("m.load[0] + max(m.temp[2:])", 'm.csv:5: column "temp": "<0.1" is not a number'),
        ("1 if m.load[1] > 3 else 0", 'm.csv:3: column "load": "NA"'),
        ("sum(m.t[m.load > 20])", 'm.csv:3: column "load"'),
        ("interp(35, m.load, m.t)", 'm.csv:3: column "load"'),
        ("argmax(m.load)", 'm.csv:3: column "load"'),
        ("m.load[0] / 0", "not a finite number"),
    ],
)
def test_a_formula_that_fails_names_the_gap_that_it_used(values, formula, place):
    with pytest.raises(ExpressionError, match=place):
        Expression(formula)(values)


def test_a_column_of_mostly_gaps_stays_text_until_gaps_lists_their_word(write, tmp_path):
    write("m.csv", "t,load\n1,NA\n2,NA\n3,30\n4,NA\n5,-9999\n")

    def compute(formula, **keys):
        table = read_constant("m", {"file": "m.csv", **keys}, tmp_path, Faults(""))
        return Expression(formula)({"m": table})

    assert compute("sum(m.t[m.load == 'NA'])") == 7
    with pytest.raises(ExpressionError, match=r'column "load" counts as text.* gaps = \["NA"\]'):
        compute("m.load[2] / 2")
    assert compute("m.load[2] / 2", gaps=["NA", -9999]) == 15
    with pytest.raises(ExpressionError, match=r'm\.csv:6: column "load": `gaps` lists -9999'):
        compute("m.load[4] / 2", gaps=["NA", -9999])


@pytest.fixture
def gappy(lab, write):
    write("m.csv", TABLE)
    lab.edit("offset = 0", 'offset = 0\nm = { file = "m.csv" }')
    return lab


@pytest.mark.parametrize(
    "tag",
    [
        *("m.temp[1]", "m.temp", "m", "m.temp | join(' ')", "m.temp[1] | float", "m.temp | sum"),
        *("'%8.3f' % m.temp[1]", "m.temp[1] | width(8)", "2 * m.temp[1]", "m.temp[1] | int"),
        *("m.temp[1] | fortran('F8.3')", "'{}'.format(m.temp[1])", "'a' ~ m.temp[1]"),
    ],
)
def test_a_template_that_uses_a_gap_fails_and_names_it(gappy, tag):
    gappy.add("extra {{ " + tag + " }}", "deck.j2")
    (evaluation,) = gappy.run(budget=1).evaluations
    assert evaluation.failure.kind == "input"
    assert "m.csv:3: column" in evaluation.failure.message


def test_a_template_may_skip_gaps_and_its_runs_are_reused(gappy):
    gappy.add("n {% for x in m.load if x is number %}{{ x }}/{% endfor %}", "deck.j2")
    gappy.run(budget=2)
    gappy.edit("t,load", "A title\nt,load", "m.csv")
    gappy.run(budget=2)
    assert [launch["n"] for launch in gappy.launches] == ["10/30/40/"] * 2


def test_a_goal_whose_mask_needs_a_gap_is_refused_before_any_run(gappy):
    gappy.edit("[run]", '[constraints]\nlow = "x <= sum(m.t[m.temp > 5])"\n[run]')
    with pytest.raises(StudyError, match=r'm\.csv:3: column "temp"'):
        Study.load(gappy.path)


@pytest.mark.parametrize(
    ("dates", "since", "warns"),
    [
        (["28/02/2021"], "01/03/2021", True),
        (["2021-02-28"], "01/03/2021", True),
        (["2021-02-28"], "2021/03/01", True),
        (["2021-02-28T10:00:00"], "2021-03-01", False),
        (["S235"], "S355", False),
    ],
)
def test_dates_that_do_not_sort_as_text_warn(dates, since, warns):
    assert bool(Expression(f"d >= '{since}'").doubts({"d": dates})) == warns


def test_run_warns_of_a_row_of_totals(gappy, caplog):
    gappy.add("Total,80,10", "m.csv")
    gappy.run(budget=1)
    assert "constants.m: m.csv:6: this row seems to hold totals" in caplog.text


def test_import_reads_a_workbooks_sheet_and_warns_of_means(lab, cli):
    book = openpyxl.Workbook()
    book.active.append(["x", "y", "mass"])
    sheet = book.create_sheet("Runs")
    for row in ["name", "x", "y", "mass"], ["a", 1, 2, 0.5], ["b", 3, 2, 4.5], ["Mean", 2, 2, 2.5]:
        sheet.append(row)
    book.save(lab.folder / "runs.xlsx")
    assert "which `sheet`" in cli("import", lab.path, lab.folder / "runs.xlsx", code=2).stderr
    said = cli("import", lab.path, lab.folder / "runs.xlsx", "--sheet", "Runs").stderr
    assert "runs.xlsx[Runs]:4: this row seems to hold totals or means" in said
    assert "Imported 3 evaluations from runs.xlsx[Runs]." in said
