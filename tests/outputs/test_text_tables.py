import pytest

HEADER = " NODE      UX      UY\n"
ROWS = "    1    1.50   -2.50\n    2    3.50    4.50\n"
TABLE = {"table": "NODE UX UY"}


def test_a_whole_table_is_named_columns_and_names_stay_text(read):
    text = " BORE  KIND  HEAD\n B1    well  4.5\n B2    pit   5.5\n"
    whole = {"BORE": ["B1", "B2"], "KIND": ["well", "pit"], "HEAD": [4.5, 5.5]}
    assert read(text, table="BORE") == whole
    assert read(text, table="BORE", row="B2") == {"BORE": "B2", "KIND": "pit", "HEAD": 5.5}


@pytest.mark.parametrize(
    "between",
    [
        "\n\n",
        " ----  ------  ------\n",
        " ====================\n\n",
        " ******************************\n",
        "        (mm)  (10^-3 m)\n",
        "\n   -    mm     m/s\n\n",
        "  NO.   LATERAL  AXIAL\n",
        "        [1]     [1/s]\n",
        "     (1000 ft) (x 1000)\n",
        "\n           MM  METRES\n\n",
        "\n  NO.   DEG C  BTU/HR\n\n",
        "\n NUMBER  KIPS    INCH\n ----\n",
        "0\n",
    ],
)
def test_headers_rules_and_units_are_passed_over(read, between):
    assert read(HEADER + between + ROWS, **TABLE, column="UY") == [-2.5, 4.5]


@pytest.mark.parametrize(
    "ending",
    [
        "",
        "\n 3 9.0 9.0\n",
        " END OF TABLE\n 3 9.0 9.0\n",
        " ***** END *****\n",
        " ------\n 3 9 9\n",
    ],
)
def test_a_table_ends_at_a_blank_line_or_one_without_a_number(read, ending):
    assert read(HEADER + ROWS + ending, **TABLE, column="UY") == [-2.5, 4.5]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("# t  x\n0 1.5\n1 2.5\n", [1.5, 2.5]),
        ("t (s)   x (m)\n0 1.5\n1 2.5\n", [1.5, 2.5]),
        ("t[s]   X[m]\n0 1.5\n1 2.5\n", [1.5, 2.5]),
        ("| t | x |\n|---|---|\n| 0 | 1.5 |\n", [1.5]),
        ("│ t │ x │\n├───┼───┤\n│ 0 │ 1.5 │\n└───┴───┘\n", [1.5]),
        (": t : x :\n: 0 : 1.5 :\n", [1.5]),
        ("t y x\n0 1 1.5\n10000 diverged 2.5\n", [1.5, 2.5]),
        ("t, x\n0.0, 1.5\n1.0,2.5\n", [1.5, 2.5]),
        ("t x\n0 1.5 converged\n1 2.5 after 3 tries\n2 3.5 *\n", [1.5, 2.5, 3.5]),
        ("t x\n 100-200\n 101 300\n", [-200, 300]),
        ("t x\n 0.5-103-0.25+120\n", [-2.5e119]),
        ("t x y\n 1 2.50*******\n", [2.5]),
        ("t x y\n 1 2.5 NaN\n 2 3.5 n/a\n", [2.5, 3.5]),
        ("t x\n 2026-01-31 1.5\n 04:01 2.5\n", [1.5, 2.5]),
        ("t x\na 80%\nb 91.5%\nc 7%\n", [80, 91.5, 7]),
        ("t x\n0 1.5\n1 2.5 see page 3\n", [1.5, 2.5]),
        ("t x\n0 1.5\n\f1 2.5\n", [1.5, 2.5]),
        (" t x\n -1  1.5\n0  2.5\n1  3.5\n", [1.5, 2.5, 3.5]),
        (" t x y\n0  1.5  7  ok\n1  2.5  8  ok\n", [1.5, 2.5]),
        ("t x\n1 1.5\nEnd of 2d run\n", [1.5]),
        (" t x\n0 1.5\n1 2.5\n", [1.5, 2.5]),
        (" t x\n0   1.5\n1   2.5\n", [1.5, 2.5]),
        ("0  t  x\n0\n0  1  1.5\n   2  2.5\n0  3  3.5\n0\n   4  4.5\n", [1.5, 2.5, 3.5]),
        ("t x\n   9 1.5\n OUT 2.5\n", [1.5, 2.5]),
    ],
)
def test_tables_are_read_in_the_styles_that_programs_print(read, text, value):
    assert read(text, table="t", column="x") == value


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("    3     NaN     NaN", "NaN"),
        ("  NaN     NaN     NaN", "NaN"),
        ("    3    1.00********", "********"),
        ("*********************", "widths"),
        ("    3    1.00     n/a", "n/a"),
        ("    3            5.50", "widths"),
        ("    3    1.00    5.50    6.50", "4 fields"),
        ("    3    1.0", "2 fields"),
        ("    3-1000000", "widths"),
        ("\f    3    1.0", "2 fields"),
        ("CPU 0.25 12", "does not look like"),
    ],
)
def test_a_damaged_row_fails_the_column_but_not_another_row(read, refusal, row, words):
    text = f"{HEADER}{ROWS}{row}\n"
    for pick in {}, {"index": -1}:
        message = refusal(text, **TABLE, column="UY", **pick)
        assert message.startswith("out:4")
        assert words in message
    assert read(text, **TABLE, column="UY", row=2) == 4.5


@pytest.mark.parametrize(
    "row",
    ["    1****************", "  NaN     NaN     NaN", " **** **** ****", "1   did not converge"],
)
def test_a_first_row_without_a_finite_number_is_not_taken_for_a_header(refusal, row):
    assert refusal(f"{HEADER}{row}\n{ROWS}", **TABLE, column="UY").startswith("out:2")


@pytest.mark.parametrize("sign", "*#")
def test_asterisks_as_wide_as_a_row_are_a_rule_only_where_no_row_could_look_so(read, refusal, sign):
    rule = sign * 21 + "\n"
    assert read(HEADER + rule + ROWS + rule, **TABLE, column="UY") == [-2.5, 4.5]
    assert "overflowed" in refusal(f"{HEADER}{rule}  0.5    1.50   -2.50\n", **TABLE)


def test_a_named_row_without_a_value_does_not_end_the_table(refusal):
    assert "DRY" in refusal("BORE HEAD\nB1 4.5\nB2 DRY\nB3 5.5\n", table="BORE", column="HEAD")


def test_a_header_of_open_brackets_is_refused_without_delay(refusal):
    assert "no rows" in refusal("A B " + "(" * 300_000, table="A")


@pytest.mark.parametrize("above", [ROWS, ""])
def test_a_remark_does_not_hide_a_blank_cell(refusal, above):
    text = f"{HEADER}{above}    3            5.50  clipped\n"
    assert "widths" in refusal(text, **TABLE, column="UX")


def test_a_header_with_numbers_in_it_is_not_read_as_a_row(read, refusal):
    text = f" SHAPES\n NODE  MODE 1  MODE 2\n{ROWS}"
    rule = {"table": "SHAPES", "columns": ["n", "a", "b"], "column": "b"}
    assert "line 2" in refusal(text, **rule)
    assert read(text, **rule, row=2) == 4.5


@pytest.mark.parametrize("cell", ["***.**", "#N/A", "N/A", "None", ".inf", "%nan"])
@pytest.mark.parametrize("above", ["", " 1.5\n"])
def test_a_single_column_is_not_cut_short_by_a_cell_without_a_number(refusal, above, cell):
    assert cell in refusal(f" X\n{above} {cell}\n 2.5\n", table="X", column="X")


def test_the_row_above_a_warning_is_not_taken_for_the_last(read, refusal):
    text = f"{HEADER}{ROWS} WARNING: step halved\n    3    5.50    6.50\n"
    assert "`until`" in refusal(text, **TABLE, column="UY", index=-1)
    assert read(f"{HEADER}{ROWS} WARNING: step halved\n", **TABLE, column="UY", index=-1) == 4.5


@pytest.mark.parametrize(
    "below",
    [
        "",
        "\n No nodes were loaded.\n\n" + ROWS,
        " END OF TABLE\n" + ROWS,
        "\n ELEM      SX      SY\n" + ROWS,
        " ----\n\n STRESSES\n" + ROWS,
    ],
)
def test_an_empty_table_does_not_take_the_rows_of_the_next(refusal, below):
    assert "no rows" in refusal(HEADER + below, **TABLE, column="UY")
    titled = {"table": "MOVES", "columns": ["n", "x", "y"]}
    assert "no rows" in refusal(" MOVES\n\n" + HEADER + below, **titled)


@pytest.mark.parametrize("column", [3, "UY"])
@pytest.mark.parametrize("line", ["Run time: 10", "Efficiency = 99.4 %", "TOTAL MASS = 12.5"])
def test_an_empty_table_does_not_take_a_statement_for_its_row(refusal, line, column):
    assert "no rows" in refusal(f"{HEADER}\n{line}\n", **TABLE, column=column)


def test_a_sentence_that_may_be_the_only_row_is_read_with_a_warning(reading):
    (warning,) = reading(f"{HEADER}Loop took 10\n", **TABLE, column=3).warnings
    assert "does not stand under the header" in warning


def test_a_lone_row_with_words_under_its_header_is_read(reading):
    found = reading(
        "PART        STATE    MASS\n\nAft tank:   full     12.5\n", table="PART", column="MASS"
    )
    assert (found.value, found.warnings) == ([12.5], ())


@pytest.mark.parametrize("other", [HEADER, " ELEM      SX      SY\n", " ----\n\n STRESSES\n"])
def test_a_numbered_column_warns_where_its_rows_may_be_the_next_tables(reading, other):
    (warning,) = reading(f"{HEADER}\n{other}{ROWS}", **TABLE, column=3).warnings
    assert "may head another table" in warning


@pytest.mark.parametrize(
    "title", ["MOVES", "***  MOVES  ***", "PACK  MOVES      PAGE 1", "A L L   T H E   MOVES"]
)
def test_a_numbered_column_is_read_below_a_title_and_a_header(reading, title):
    found = reading(f"{title}\n\n{HEADER}\n{ROWS}", table="MOVES", column=3)
    assert (found.value, found.warnings) == ([-2.5, 4.5], ())


def test_notes_may_stand_between_a_title_and_its_header(read):
    text = f" MOVES\n\n THE TABLE IS PRINTED FOR ALL NODES\n\n{HEADER}\n{ROWS}"
    assert read(text, table="MOVES", columns=["n", "x", "y"], column="x") == [1.5, 3.5]


@pytest.mark.parametrize(
    ("pick", "value"),
    [
        ({"row": 2.0}, 4.5),
        ({"row": "1"}, -2.5),
        ({"index": 0}, -2.5),
        ({"index": -1}, 4.5),
        ({"index": -2}, -2.5),
    ],
)
def test_a_row_is_picked_by_its_first_field_or_its_position(read, pick, value):
    assert read(HEADER + ROWS, **TABLE, column="UY", **pick) == value


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ({"column": "UY", "index": 3}, "has 3 rows"),
        ({"column": "UY", "index": -4}, "has 3 rows"),
        ({"column": "UY", "row": 2}, "line 3 too"),
        ({"column": "UZZ"}, '"UZZ"'),
        ({"widths": [5, 8, 7]}, "past the last"),
    ],
)
def test_a_pick_that_is_absent_or_unclear_fails(refusal, rule, words):
    assert words in refusal(HEADER + ROWS + "    2    3.50    9.50\n", **TABLE, **rule)


def test_widths_cut_names_with_blanks_and_a_header_that_runs_together(read):
    text = "PART      DRY MASSWET MASS\nAft tank  12345.6712999.00\n"
    assert read(text, table="PART", widths=[10, 8, 8], row="Aft tank", column="WET MASS") == 12999


def test_widths_that_cut_off_a_sign_fail(refusal):
    assert "-¦2.50" in refusal(HEADER + ROWS, **TABLE, widths=[5, 12, 4], column="UY")


def test_repeated_tables_are_chosen_by_occurrence_or_by_section(read, refusal):
    text = f"STEP 1\n{HEADER}{ROWS}\nSTEP 2\n{HEADER}    1    7.50    8.50\n"
    assert "occurrence" in refusal(text, **TABLE, column="UY")
    assert read(text, **TABLE, column="UY", row=1, occurrence="all") == [-2.5, 8.5]
    assert read(text, table=["STEP 2", "NODE"], column="UY") == [8.5]
    assert "no rows" in refusal(text + "\n" + HEADER, **TABLE, occurrence="last")


def test_a_total_is_a_row_like_any_other(read):
    text = f"{HEADER}{ROWS}TOTAL    5.00    2.00\n"
    assert read(text, **TABLE, column="UX") == [1.5, 3.5, 5]
    assert read(text, **TABLE, column="UX", row="TOTAL") == 5


@pytest.mark.parametrize("keys", [["010", "J1"], ["J1", "010"]])
def test_first_fields_are_all_text_if_some_are_names(read, keys):
    text = "NODE HEAD\n{:4}  1.5\n{:4}  2.5\n".format(*keys)
    assert read(text, table="NODE") == {"NODE": keys, "HEAD": [1.5, 2.5]}


def test_a_column_may_be_named_with_its_unit(read):
    text = "n  T (C)  T (F)\n1  100.0  212.0\n"
    assert read(text, table="n", column="T (F)") == [212]


def test_a_name_may_have_a_blank_if_it_stands_above_one_cell(read, refusal):
    assert read(
        "PART  DRY MASS  COST\nhull      12.5   3.5\n", table="PART", column="DRY MASS"
    ) == [12.5]
    assert "widths" in refusal("N  UX UY    UZ\n1  15 25\n", table="N", column="UZ")


def test_a_subtitle_with_as_many_words_as_columns_is_no_header(read):
    text = f" MOVES\n LOAD CASE WIND\n\n{HEADER}{ROWS}"
    assert read(text, table="MOVES", columns=["n", "x", "y"], column="x") == [1.5, 3.5]


def test_a_table_of_errors_below_is_no_message_within_this_one(read):
    text = f"{HEADER}{ROWS}\n ERROR ESTIMATES\n    1    0.01    0.02\n"
    assert read(text, **TABLE, column="UY", index=-1) == 4.5
