import pytest

from simcouple.files.dates import DateError, read_dates, written


def iso(*cells, **how):
    return written(read_dates(cells, **how)).tolist()


@pytest.mark.parametrize(
    "cell",
    [
        *("2021-03-14", "2021/3/14", "2021.03.14", "14/03/2021", "3/14/2021", "14.3.2021"),
        *("14. 3. 2021", "14.03.21", "3/14/21", "20210314", "14 Mar 2021", "14-MAR-21"),
        *("14MAR2021", "March 14, 2021", "Sunday, March 14th, 2021", "14. März 2021"),
        *("2021-Mar-14", "2021-03-13 24:00", "3/14/2021 12:00:00 AM", "2021-03-14T01:00+01:00"),
    ],
)
def test_a_day_is_read_in_any_usual_form(cell):
    assert iso(cell) == ["2021-03-14"]


@pytest.mark.parametrize(
    "cell",
    [
        *("2021-03-14T15:30", "2021-03-14 15:30:00.000", "3/14/2021 3:30 PM", "202103141530"),
        *("2021-03-14T15:30:00Z", "2021-03-14 10:30:00 -0500", "2021-03-14 21:00 UTC+5:30"),
        *("Sun Mar 14 15:30:00 2021", "14.03.2021, 15:30", "20210314T153000Z"),
        *("14MAR21:15:30:00", "14 Mar 21 15:30", "2021-03-15T05:30+14:00"),
    ],
)
def test_a_time_is_read_in_any_usual_form_and_zone(cell):
    assert iso(cell) == ["2021-03-14T15:30:00"]


@pytest.mark.parametrize("cell", ["2021-03", "03/2021", "Mar 2021", "Mar-21", "2021M03"])
def test_a_month_is_its_first_day(cell):
    assert iso(cell) == ["2021-03-01"]


def test_noon_fractions_and_centuries():
    assert iso("3/14/2021 12:05 pm") == ["2021-03-14T12:05:00"]
    assert iso("2021-03-14 00:00:00.25") == ["2021-03-14T00:00:00.250"]
    assert iso("31.12.69", "31.12.68") == ["1969-12-31", "2068-12-31"]


def test_one_telling_date_settles_the_order_for_its_column():
    assert iso("01/02/2021", "13/02/2021")[0] == "2021-02-01"
    assert iso("01/02/2021", "01/13/2021")[0] == "2021-01-02"
    assert iso("01/02/2021", day_first=True) == ["2021-02-01"]
    assert iso("01/02/2021", day_first=False) == ["2021-01-02"]


@pytest.mark.parametrize(
    ("cells", "index", "words"),
    [
        (["01/01/2021", "01/02/2021"], 1, "day_first = true or false"),
        (["13/01/2021", "01/14/2021"], 1, "if the day comes first"),
        (["21-03-01", "21-03-02"], 0, "may start with its year"),
        (["21.03.01", "21.03.02"], 0, "may start with its year"),
        (["Jan 30 03:02:35"], 0, "not a date"),
        (["30-Jan 03:02:35"], 0, "not a date"),
        (["2021-02-28 08:00-16:00"], 0, "not a date"),
        (["2021-02-28", "2021-02-30"], 1, "not a day of the calendar"),
        (["2021-02-28T10:00Z", "2021-02-28T11:00"], 1, "no time zone"),
        (["2021-02-28 24:30"], 0, "not a date"),
        (["2021-02-28 13:30 PM"], 0, "not a date"),
        (["2021-02-28 10:00 CST"], 0, "not a date"),
        (["March 14"], 0, "not a date"),
    ],
)
def test_a_doubtful_date_is_refused_with_its_position(cells, index, words):
    with pytest.raises(DateError, match=words) as caught:
        read_dates(cells)
    assert caught.value.index == index


def test_dates_run_from_the_year_1_to_9999_and_to_the_millisecond():
    assert iso("0001-01-01", "9999-12-31") == ["0001-01-01", "9999-12-31"]
    assert iso("2021-03-14 15:30:00.1234") == ["2021-03-14T15:30:00.123"]
    for cell in "0000-12-31", "10000-01-01", "9999-12-31 24:00", "0001-01-01T00:00+01:00":
        with pytest.raises(DateError):
            read_dates([cell])
