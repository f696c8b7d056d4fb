import pytest

LOADS = "time,load,state\n0.0,10.5,ok\n0.5,20.5,ok\n\n1.0,30.5,late\n"


@pytest.mark.parametrize(
    ("rule", "value"),
    [
        ({"column": "load"}, [10.5, 20.5, 30.5]),
        ({"column": "LOAD", "row": 0.5}, 20.5),
        ({"column": "load", "index": -1}, 30.5),
        ({"column": "load", "index": 2}, 30.5),
        ({"column": "state", "index": -1, "text": True}, "late"),
        ({}, {"time": [0, 0.5, 1], "load": [10.5, 20.5, 30.5], "state": ["ok", "ok", "late"]}),
    ],
)
def test_columns_and_cells_are_picked(read, rule, value):
    assert read(LOADS, "csv", **rule) == value


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("1.5,NaN,ok", "NaN"),
        ("1.5,,ok", "no value"),
        ("1.5,#DIV/0!,ok", "#DIV/0!"),
        ("#N/A,#N/A,#N/A", "#N/A"),
        ("1.5,-999,ok", "`missing`"),
        ("1.5,4", "2 of the header's 3"),
        ("1,5,40,5,ok", "more cells"),
        ("Total,61.5,", "until"),
    ],
)
def test_a_damaged_row_fails_the_column_but_not_another_row(read, refusal, row, words):
    message = refusal(f"{LOADS}{row}\n", "csv", column="load", missing=[-999])
    assert message.startswith('out:6: output "y": ')
    assert words in message
    assert read(f"{LOADS}{row}\n", "csv", column="load", row=0.5) == 20.5


def test_a_total_is_read_or_left_out_only_on_request(read, refusal):
    text = "part,mass\nhull,10\nmast,2.5\nTotal,12.5\n"
    assert "sums up" in refusal(text, "csv", column="mass")
    assert "sums up" in refusal(text, "csv", column="mass", index=-1)
    assert read(text.replace("12.5", "7"), "csv", column="mass", index=-1) == 7
    assert read(text, "csv", column="mass", until="Total") == [10, 2.5]
    assert read(text, "csv", column="mass", row="Total") == 12.5


def test_a_first_cell_that_says_missing_is_no_name(refusal):
    assert '"null"' in refusal("time,load\n0.5,1\nnull,2\n", "csv")


def test_a_column_of_words_or_an_empty_table_is_no_value(refusal):
    assert '"ok"' in refusal(LOADS, "csv", column="state")
    assert "no rows" in refusal("time,load\n", "csv", column="load")
    assert 'Did you mean "load"?' in refusal(LOADS, "csv", column="laod")


def test_a_decimal_mark_may_be_given_beside_the_rules_or_in_one(build, read, data):
    assert read(data / "ambiguous_comma.csv", "csv", column="Druck", decimal=",") == [1.013, 2.75]
    parser = build("csv", file="ambiguous_comma.csv", decimal=".", read={"p": {"column": "Druck"}})
    assert parser.read({}, data)["p"].value == [1013, 2750]


def test_a_reading_quotes_its_line(build, data):
    parser = build("csv", file="decimal_comma.csv", read={"p": {"column": "Druck", "row": 0.5}})
    reading = parser.read({}, data)["p"]
    assert (reading.value, reading.line, reading.text) == (2.75, 3, "0,5;2,750;1,25E-02")


@pytest.mark.parametrize("below", ["elapsed,12\n", "node,shift\n7,12\n"])
def test_a_footer_or_a_second_table_is_not_read_as_rows(read, refusal, below):
    text, key = f"time,load\n0,1.5\n1,2.5\n\n{below}", below.partition(",")[0]
    for pick in {}, {"index": -1}:
        assert f'until = "{key}"' in refusal(text, "csv", column="load", **pick)
    assert read(text, "csv", column="load", until=key) == [1.5, 2.5]
    assert read(text, "csv", column="load", row=1) == 2.5


def test_the_header_is_found_above_rows_of_words(read):
    text = "name,value\nstatus,ok\nmode,fast\ncost,3\n"
    assert read(text, "csv", column="value", row="cost") == 3


@pytest.mark.parametrize(
    "text",
    [
        "0.5,12.25\n1.0,13.5\n",
        "  0.5   12.25\n  1.0\t13.5\n",
        "0,5;12,25\n1,0;13,5\n",
        "# Probe 0 (0.5 0.25 0)\n# Time 0\n0.5 12.25\n# restart 3\n1.0 13.5\n",
        '@ title "Energy"\n0.5 12.25\n1.0 13.5\n',
        "Results of run 3\nt,x\ns,mm\n0.5,12.25\n1.0,13.5\n",
        "hull,12.25\nmast,13.5\n",
        "0.5\t(12.25 0 0)\n1.0\t(13.5 0 0)\n",
    ],
)
def test_a_column_is_read_by_its_number_with_or_without_a_header(read, text):
    assert read(text, "csv", column=2) == [12.25, 13.5]


def test_bare_numbers_are_a_list_of_rows(read):
    assert read("1 2 3\n4 5 6\n", "csv") == [[1, 2, 3], [4, 5, 6]]
    assert read("1.5, 2.5, 3.5\n", "csv", index=0) == [1.5, 2.5, 3.5]
    assert read("7.5\n", "csv", column=1, index=0) == 7.5


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1 2\n3\n4 5\n", "out:2"),
        ("gust,diverged\nsnow,1.5\n", "diverged"),
        ("case,s\ngust,buckled\nsnow,1.5\n", "buckled"),
        ("1\n2\n", "have 1 cells"),
    ],
)
def test_a_row_that_does_not_fit_the_bare_numbers_fails(refusal, text, words):
    assert words in refusal(text, "csv", column=2)


def test_a_count_above_bare_numbers_is_left_out_by_header(read):
    assert read("2\n1 2\n3 4\n", "csv", column=2, header=1) == [2, 4]


@pytest.mark.parametrize("mark", ["!", "%", "//", "#"])
def test_a_comment_is_no_row_but_may_be_a_rows_name(read, mark):
    text = f"f,re\n{mark} port,75\n100,0.25\n{mark}port,75\n200,0.5\n"
    assert read(text, "csv", column="re") == [0.25, 0.5]
    assert read("item,x\nmass,1\n% change,2\n", "csv", column="x") == [1, 2]
    assert read("f,x\n1,1\n% error,2\n", "csv", column="x", row="% error") == 2


def test_names_in_brackets_and_between_tabs_are_columns(read):
    text = "# Time\t(fx fy fz)\t(mx my mz)\n0.1\t(1 2 3)\t(4 5.5 6)\n"
    assert read(text, "csv", column="my") == [5.5]


def test_a_second_table_below_a_commented_header_is_not_read_as_rows(read, refusal):
    text = "# t cl\n1 2.5\n\n# t cd\n1 0.25\n"
    assert 'until = "t"' in refusal(text, "csv", column="cl", index=-1)
    assert read(text.replace("cd", "cl"), "csv", column="cl") == [2.5, 0.25]


def test_rows_that_start_with_a_tag_are_left_to_the_text_parser(refusal):
    text = "       SEG    Q_OUT   TOT N\nSEGM     1    2.500   7.750\nSEGM     2    4.750   8.125\n"
    assert '"text"' in refusal(text, "csv", column="Q_OUT")


def test_a_table_ends_at_the_title_of_the_next(read):
    text = "Uses\n\n,,Gas\n,Heating,2.5\n,Fans,0.5\n\nPeaks\n\n,,Power\n,Fans,700\n"
    assert read(text, "csv", column="Gas") == [2.5, 0.5]
    assert read(text, "csv", column="Gas", row="Fans") == 0.5


def test_a_row_from_below_another_header_draws_a_warning(reading):
    text = "name,value\nmass,1.5\n\nname,limit\nstress,250\n"
    assert "line 4" in reading(text, "csv", column="value", row="stress").warnings[0]
    assert not reading(text, "csv", column="value", row="mass").warnings


@pytest.mark.parametrize(("names", "row"), [('"Iter","CD"', "0, 0.5"), ('"Iter" "CD"', "0 0.5")])
def test_a_tecplot_file_is_read_by_its_variables(read, names, row):
    text = f'TITLE = "Run"\nVARIABLES = {names}\nZONE T= "History"\n{row}\nend\n'
    assert read(text, "csv", column="Iter") == [0]
