"""A table's cells line up under its header, and no line that does not fit is lost in silence."""

import pytest

HEADER = " NODE      UX      UY      UZ\n"
FULL = "    1    1.50   -2.50    0.50\n"


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (HEADER + "    1    1.50   -2.50\n    2    3.50    4.50    0.25\n", [-2.5, 4.5]),
        (HEADER + FULL + "    2    3.50    4.50\n", [-2.5, 4.5]),
        (HEADER + FULL + "    2            4.50    0.25\n" + FULL, [-2.5, 4.5, -2.5]),
        ("NODE  UX      UY      UZ\n1     1.5     -2.5\n2     13.25   4.5\n", [-2.5, 4.5]),
        ("NODE\tUX\tUY\tUZ\n1\t1.5\t-2.5\n2\t\t4.5\t1\n3\t\t4.5\t1\n", [-2.5, 4.5, 4.5]),
        ("| NODE | UX  | UY   |\n| 1    |     | -2.5 |\n| 2    | 1.5 | 4.5  |\n", [-2.5, 4.5]),
        ("     NODE    UY\nPT      1  -2.5\nPT      2   4.5\n", [-2.5, 4.5]),
        ("     NODE    UY   TOT N\nPT      1  -2.5     7.5\n", [-2.5]),
        (
            "NODE        DRY MASS    UY\nAft tank        12.5  -2.5\nhull             3.5   4.5\n",
            [-2.5, 4.5],
        ),
        ("#    NODE UY\n1.0  -2.5\n2.0  4.5\n", [-2.5, 4.5]),
        ("NODE UX UY\nPT 1 1.5 -2.5\nPT 2 2.5 4.5\n", [-2.5, 4.5]),
        ("  NODE   10^6 gal     UY\n     1       0.40   -2.5   0.559\n", [-2.5]),
        ("  NODE        UY  Delta E\n@    3  -382.308 -7.9D-08\n", [-382.308]),
        (" NODE DC (bar)  UY (bar)\n    -1.339e+02  -2.5e+00\n", [-2.5]),
        ("  NODE    UY\n     1  -2.5\nLoop time of 0.3 on 1 procs\n", [-2.5]),
    ],
)
def test_a_cell_is_in_the_column_that_it_stands_under(reading, text, value):
    found = reading(text, table="NODE", column="UY")
    assert (found.value, found.warnings) == (value, ())


@pytest.mark.parametrize(
    "text",
    [
        "    Case  Load  Sag\nup  12.5  0.25\ndn  13.5  0.50\n",
        "            Case           Load\n1  12.5\n25  13.5\n",
        "        Case      Load flow\n    rib 12.5 -98.12134\n   nose 13.5 7698.49476\n",
    ],
)
def test_rows_that_line_up_wrongly_by_chance_are_still_counted(read, text):
    assert read(text, table="Case", column="Load") == [12.5, 13.5]


@pytest.mark.parametrize(
    "rows",
    [
        "Bond check\n  1 0.9625\n   100   301.50\n",
        "   100   301.50\n!port        75\n",
        "   100   301.50\nThe step is cut to 0.5\n   200   302.50\n",
    ],
)
def test_the_numbers_of_a_message_or_a_comment_are_no_row(refusal, rows):
    assert refusal(f"  Step     Temp\n{rows}", table="Step", column="Temp").startswith("out:")


def test_a_blank_cell_has_no_value_and_is_never_its_neighbours(refusal):
    text = HEADER + FULL + "    2            4.50    0.25\n" + FULL
    assert refusal(text, table="NODE", column="UX").startswith("out:3")


def test_a_line_of_totals_without_a_key_is_no_continued_row(refusal):
    assert "alone" in refusal(
        HEADER + FULL + FULL + "         3.00   -5.00    1.00\n", table="NODE"
    )


CONTINUED = """\
 ELEM  SIDE   STRESS
    1  TOP       1.5
       BOT       2.5
    2  TOP       3.5
       BOT       4.5
"""


def test_a_continued_row_has_the_key_above_it(read, refusal):
    for until in {}, {"until": "END"}:
        table = read(CONTINUED + "END\n", table="ELEM", **until)
        assert (table["ELEM"], table["STRESS"]) == ([1, 1, 2, 2], [1.5, 2.5, 3.5, 4.5])
    assert "line 2 too" in refusal(CONTINUED, table="ELEM", column="STRESS", row=1)


def test_a_row_is_picked_by_its_tag_or_by_its_first_column(read):
    text = "          ID   MEAN\nalpha      1    1.5\nbeta       2    2.5\n"
    assert read(text, table="ID", column="MEAN", row="beta") == 2.5
    assert read(text, table="ID", column="MEAN", row=1) == 1.5


def test_a_column_may_be_given_by_its_number(read):
    assert read("FORCES\n\n x y\n 1 2.5 3.5\n 2 4.5 5.5\n", table="FORCES", column=3) == [3.5, 5.5]


@pytest.mark.parametrize(
    ("text", "rule", "value", "words"),
    [
        ("CASE  S\nsnow  1.5\ngust  failed to start\nEND\n", {"until": "END"}, [1.5], "line 3"),
        ("CASE  S\nsnow  1.5\ngust  buckled\ndead  2.5\n", {}, [1.5], "line 3"),
        ("CASE  S\ngust  ---\nsnow  1.5\n", {}, [1.5], "line 2"),
        ("CASE  S\nsnow  1.5\ndead  2.25\nPeak  2.25\n", {}, [1.5, 2.25, 2.25], 'until = "Peak"'),
        ("CASE  S\nsnow  1.5\ndead  2.25\nboth  3.75\n", {}, [1.5, 2.25, 3.75], 'until = "both"'),
        (" CASE    S\n    1  1.5\n    2  2.5\n\n    3  3.5\n", {}, [1.5, 2.5], "goes on"),
        (" CASE    S\n    1  1.5\n remeshing\n    2  2.5\n", {}, [1.5], "goes on"),
        ("CASE S\nreading 12 old files\n1 1.5\n", {}, [1.5], "line 2"),
        (
            "CASE S\n100 1.5\nbonds\n1 0.9625\n200 2.5\nEND\n",
            {"until": "END"},
            [1.5, 2.5],
            "line 4",
        ),
    ],
)
def test_a_line_that_does_not_fit_draws_a_warning(reading, text, rule, value, words):
    found = reading(text, table="CASE", column="S", **rule)
    assert found.value == value
    assert words in " ".join(found.warnings)


PAGE = "\f SOLVER   PAGE {}\n LOAD CASE {}\n\n NODE    U\n    {}  1.5\n"


@pytest.mark.parametrize("occurrence", ["first", "last"])
def test_one_page_of_a_table_draws_a_warning_but_one_load_case_does_not(reading, occurrence):
    rule = {"table": "NODE U", "column": "U", "occurrence": occurrence}
    assert "`until`" in reading(PAGE.format(1, 1, 1) + PAGE.format(2, 1, 2), **rule).warnings[0]
    assert not reading(PAGE.format(1, 1, 1) + PAGE.format(2, 2, 1), **rule).warnings


def test_a_whole_table_lacks_only_the_columns_that_share_a_name(read):
    assert read("N  -  U  -\n1  0  2  0\n", table="N") == {"N": [1], "U": [2]}
    assert read("n,null,u,null\n1,0,2,0\n", "csv") == {"n": [1], "u": [2]}


PLATES = """\
0                                           SUBCASE 1
  PLATE     FIBRE        SIG-X        SIG-Y    VON MISES
0     8   -1.25E-01   -1.56E+02    1.01E+04    1.02E+04
           1.25E-01   -6.66E+01    1.04E+04    1.05E+04
0     9   -1.25E-01    2.05E+03    9.68E+03    8.85E+03
           1.25E-01    2.14E+03    9.95E+03    9.09E+03
"""


def test_a_printers_zero_does_not_make_up_for_a_name_of_two_words(read):
    assert read(PLATES, table="PLATE", column="SIG-Y") == [10100, 10400, 9680, 9950]
    assert read(PLATES, table="PLATE", column="VON MISES", index=-1) == 9090


def test_continued_rows_below_a_blank_line_draw_a_warning(reading):
    spaced = PLATES.replace("\n           1.25E-01    2", "\n\n           1.25E-01    2")
    assert "goes on" in reading(spaced, table="PLATE", column="SIG-Y").warnings[0]


@pytest.mark.parametrize("rule", [{"column": 4}, {"columns": list("namt"), "column": "t"}])
def test_columns_that_the_rule_numbers_or_names_take_in_blank_cells(read, rule):
    text = " RODS\n  ROD    AXIAL   MARGIN    TWIST\n   14    243.5             -15.25\n"
    assert read(text, table="RODS", **rule) == [-15.25]


def test_the_last_word_of_a_name_still_names_its_column(read):
    assert read(PLATES, table="PLATE", column="MISES", index=0) == 10200


def test_a_table_of_the_same_columns_under_another_title_is_no_later_page(reading):
    page = "1 SOLVER   PAGE {}\n {}\n NODE    U\n    1  1.5\n    2  2.5\n"
    text = page.format(1, "MOVES") + page.format(2, "LOADS")
    found = reading(text, table="MOVES", columns=["n", "u"], column="u")
    assert (found.value, found.warnings) == ([1.5, 2.5], ())


def test_numbers_that_are_printed_from_the_left_may_end_anywhere(read):
    text = " INC   TOTAL   STEP    DOF\n   1  0.0000   10.00\n   2  1.39     0.464\n"
    assert read(text, table="INC", column="TOTAL") == [0, 1.39]
