"""From a file as people keep it to the values that are compared."""

import json
import shutil
from pathlib import Path

import pytest

from simcouple.study.sections.observations import read_observations

LONG = {"measured": "value", "series": "site", "at": "date"}
HEAD = "site,date,value\nWeir,2021-03-01,1.5\n"


@pytest.fixture
def read(write, tmp_path):
    def read(text, **keys):
        write("m.csv", text)
        entry = {"file": "m.csv", "simulated": "s", **(keys if "measured" in keys else LONG | keys)}
        entry |= {"simulated_at": "t"} if "at" in entry else {}
        return read_observations(entry, tmp_path).measurements

    return read


@pytest.mark.posix
@pytest.mark.parametrize(
    ("study", "objective", "warning"),
    [
        ("long-table/study.toml", 9, ""),
        ("gap-in-unused-column/b.toml", 0.25, ""),
        ("workbook/a.toml", 3.5, ""),
        ("measured-total-row/a.toml", 7, "a.csv:4: this row seems to hold totals"),
        ("day-first-dates/b.toml", 8.75, 'compares dates such as "28/02/2021" as text'),
    ],
)
def test_tables_that_once_misled_give_their_value_or_a_warning(
    cli, tmp_path, study, objective, warning
):
    shutil.copytree(Path(__file__).parent / "data/measurements", tmp_path, dirs_exist_ok=True)
    done = cli("check", study, "--json")
    assert list(json.loads(done.stdout)["objectives"].values()) == [pytest.approx(objective)]
    assert warning in done.stderr


def test_each_value_that_is_left_out_is_counted_by_its_reason(read):
    gaps = ["", "NA", "N/A", "NaN", "-", "--", "#N/A", "null", "n.d.", "NAN", "—", "Ice"]
    rows = [f"Weir,2021-04-{day:02},{gap},1" for day, gap in enumerate(gaps, 1)]
    rows += ["Weir,2021-03-01,1.5,1"] * 2 + ["Weir,2021-03-02,-9999.00,", "Weir,2021-03-03,#REF!,1"]
    rows += ["Mill,2021-03-01,<0.01,", "Weir,2020-01-01,dry,1", "Weir,2021-03-04,7,0", "Mean,,3,"]
    keys = {"gaps": [-9999, "ice"], "only": ["weir"], "since": "2021-01-01", "weight": "w"}
    found = read("\n".join(["site,date,value,w", *rows]), **keys)
    assert found.values.tolist() == [1.5]
    assert found.left_out == {
        "in a gap": 12,
        "in a row of totals or means": 1,
        "flagged by a number in `gaps`": 1,
        "in a cell with an error": 1,
        "of series that `only` does not name": 1,
        "ruled out by `since`": 1,
        "of weight 0": 1,
        "repeating an earlier row": 1,
    }


def test_a_wide_table_may_name_its_sites_by_numbers(read):
    text = "Heads\ndate;007;101;102\n13.03.2021;1,5;;9\n14.03.2021;2,5;3,5;9\nMittel;2;3,5;9\n"
    found = read(text, measured=["007", 101], at="date")
    assert list(zip(found.series, found.places, found.values, strict=True)) == [
        ("007", "2021-03-13", 1.5),
        ("007", "2021-03-14", 2.5),
        ("101", "2021-03-14", 3.5),
    ]


def test_numbered_sites_are_matched_by_their_names(write, tmp_path):
    write("m.csv", "site,value\n007,0\n7,0\n101.0,0\n1.0,0\n")
    entry = {"file": "m.csv", "measured": "value", "series": "site", "simulated": "s"}
    run = {"s": {"007": 1, "7": 2, "101": 3, "1.0": 4, "1": 5}}
    assert read_observations(entry, tmp_path).compare(run).simulated.tolist() == [1, 2, 3, 4]


def test_a_total_counts_if_gaps_says_that_every_row_is_measured(read):
    text, keys = "site,value\na,1\nb,2\ntotal,3\n", {"measured": "value", "series": "site"}
    assert read(text, **keys).values.tolist() == [1, 2]
    assert read(text, **keys, gaps=[]).values.tolist() == [1, 2, 3]


def test_by_position_a_gap_keeps_its_place_and_a_total_has_none(read):
    found = read("t,value\n1,NA\n2,5\n3,6\nTotal,11\n", measured="value")
    assert (found.positions.tolist(), found.rows) == ([1, 2], 3)


@pytest.mark.parametrize(
    ("text", "at"),
    [
        ("Date,Time,v\n3/14/2021,06:00:00 am,1\n", ["Date", "Time"]),
        ("y,m,d,h,v\n2021,3,14,6,1\n", ["y", "m", "d", "h"]),
        ("t,v\n2021031406,1\n", "t"),
        ("TOA5,CR1000\nt,n,v\nTS,RN,m\n,,Smp\n2021-03-14 06:00,0,1\n2021-03-14 07:00,1,1\n", "t"),
    ],
)
def test_loggers_ways_of_writing_a_time_are_read(read, text, at):
    assert read(text, measured="v", at=at).places[0] == "2021-03-14T06:00:00"


def test_the_dates_of_gaps_help_to_tell_day_from_month(read):
    text = "site,date,value\nWeir,01/02/2021,1\nWeir,13/02/2021,NA\n"
    assert read(text).places.tolist() == ["2021-02-01"]


@pytest.mark.parametrize(
    ("until", "count"), [("2021-03-01", 2), ("2021-03", 3), ("1.3.21 0:00", 1)]
)
def test_until_includes_the_whole_day_or_month_that_it_names(read, until, count):
    text = HEAD + "Weir,2021-03-01 23:00,2\nWeir,2021-03-31 12:00,3\nWeir,2021-04-01,4\n"
    assert len(read(text, until=until).values) == count


@pytest.mark.parametrize(
    ("row", "keys", "words"),
    [
        ("Weir,2021-03-02,<0.01", {}, 'm.csv:3: column "value": "<0.01" is not a number.*`gaps`'),
        ("Weir,2021-03-02,inf", {}, 'm.csv:3: column "value": "inf" is not a number'),
        ("Weir,02/03/2021,2", {}, 'm.csv:3: column "date": .*day_first'),
        ("Weir,03/14/2021,2", {"day_first": True}, "m.csv:3: .*`day_first`"),
        ("Weir,,2", {}, "m.csv:3: .* no date"),
        (",2021-03-02,2", {}, "m.csv:3: .* names no series"),
        ("W" * 201 + ",2021-03-02,2", {}, "m.csv:3: .* at most 200 characters"),
        ("Weir,2021-03-02,0", {"sigma": "value"}, "m.csv:3: .* must be more than 0"),
        ("", {"weight": -1}, "weight must be 0 or more"),
        ("", {"only": ["Wier"]}, 'only: there is no series "Wier". Did you mean "Weir"'),
        ("", {"since": 2021}, "since: .* not a date"),
        ("", {"since": "2022-01-01"}, "no measured value is left .* 1 ruled out by `since`"),
        ("Weir,00:00:05,2", {}, 'm.csv:3: .*"00:00:05" is a time without a date'),
        ("Weir,9:30 AM,2", {}, "m.csv:3: .* is a time without a date"),
        ("", {"sigma": {"Weir": 1}}, "sigma: .* an entry of .observations. for each"),
        ("", {"weight": [1, 2]}, "weight: .* an entry of .observations. for each"),
        ("", {"sigma": "eror"}, 'there is no column "eror"'),
    ],
)
def test_a_doubtful_cell_or_key_is_refused_with_its_place(read, row, keys, words):
    with pytest.raises(ValueError, match=words):
        read(HEAD + row, **keys)


def test_a_possible_flag_warns_unless_it_lies_among_the_values_or_is_declared_real(read):
    text = HEAD + "Weir,2021-03-02,9999\n"
    assert "m.csv:3" in read(text).warnings[0]
    assert not read(text + "Weir,2021-03-03,12000\n").warnings
    assert not read(text + "Weir,2021-03-03,-9999\n", gaps=[]).warnings


def test_an_unmistakable_flag_is_left_out_with_a_warning(read):
    found = read(HEAD + "Weir,2021-03-02,-999.0\n", gaps=[-9999])
    assert found.left_out == {"flagged by a number such as -9999": 1}
    assert found.warnings[0].startswith('m.csv:3: column "value": -999 looks like a flag')
    assert read(HEAD + "Weir,2021-03-02,-999\n", gaps=[]).values.tolist() == [1.5, -999]


def test_a_file_past_the_size_limit_is_refused(tmp_path):
    with (tmp_path / "m.csv").open("wb") as file:
        file.truncate(301_000_000)
    with pytest.raises(ValueError, match="at most 300 MB, and this has 301 MB"):
        read_observations({"file": "m.csv", "measured": "v", "simulated": "s"}, tmp_path)


def test_replicates_all_count_with_a_warning(read):
    found = read(HEAD + "Weir,2021-03-01,1.5\nWeir,2021-03-01,1.7\n")
    assert found.values.tolist() == [1.5, 1.5, 1.7]
    assert found.warnings[0].startswith('m.csv:4: line 2 has a value of "Weir" at this time')


def test_a_series_that_is_spelt_in_two_ways_is_matched_with_a_warning(write, tmp_path):
    write("m.csv", "site,value\nWeir,1\nweir.,2\nＷｅｉｒ,3\n")
    entry = {"file": "m.csv", "measured": "value", "series": "site", "simulated": "s"}
    found = read_observations(entry, tmp_path).compare({"s": {"Weir": 5, "Mill": 6}})
    assert found.residuals.tolist() == [4, 3, 2]
    assert 'm.csv:3: column "site": "weir." and "Weir"' in found.measurements.warnings[0]


def test_a_time_zone_that_only_the_measurements_state_warns(read):
    text = "site,date,value\nWeir,2021-03-01T06:00+01:00,1\n"
    assert "+1 h from UTC" in read(text).warnings[0]
    assert not read(text, time_origin="2021-01-01T00:00+01:00", time_unit="days").warnings


def test_simulated_dates_may_be_whole_numbers_too(write, tmp_path):
    write("m.csv", "day,v\n20210301,5\n")
    entry = {"file": "m.csv", "measured": "v", "at": "day", "simulated": "s", "simulated_at": "t"}
    run = {"t": [20210228, 20210302], "s": [0.0, 2.0]}
    assert read_observations(entry, tmp_path).compare(run).simulated.tolist() == [1]


def test_edits_of_file_sigma_measure_and_validation_launch_nothing(lab, write, cli):
    write("m.csv", "site,value,error\nA,1,1\nB,20,100\n")
    entry = 'file = "m.csv"\nseries = "site"\nmeasured = "value"\n'
    entry += 'simulated = { A = "mass", B = "mass" }\n'
    lab.edit('minimize = "mass"', 'minimize = "sum(fit.residuals**2)"')
    lab.add(f"[observations.fit]\n{entry}")
    masses = [evaluation.outputs["mass"] for evaluation in lab.run().evaluations]

    def assert_best(misfit):
        assert lab.run().best.objectives["mass"] == pytest.approx(min(map(misfit, masses)))

    lab.edit("B,20", "B,4", "m.csv")
    assert_best(lambda m: (m - 1) ** 2 + (m - 4) ** 2)
    lab.add('sigma = "error"')
    assert_best(lambda m: (m - 1) ** 2 + ((m - 4) / 100) ** 2)
    lab.edit("sum(fit.residuals**2)", "abs(bias(fit.simulated, fit.measured))")
    write("later.csv", "site,value\nA,1000\nB,NA\n")
    lab.add(f"[observations.later]\n{entry.replace('m.csv', 'later.csv')}")
    assert_best(lambda m: abs(m - 2.5))
    done = cli("run", lab.path)
    assert 'The budget is spent. To search on, give a larger "--budget".' in done.stderr
    said = " ".join(done.stdout.split())
    assert "later 1 value matched, for validation 1 left out, in a gap" in said
    assert len(lab.launches) == 6
