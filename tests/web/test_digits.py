import pytest

from simcouple.web.findings import Findings

UNIT = {"min": 0, "max": 1}


def column(plan, role, name):
    return Findings.of(plan.result()).column(role, name)


@pytest.mark.parametrize(
    ("function", "value", "text"),
    [
        (lambda x: 10 + 90 * x, 12.3456789, "12.35"),
        (lambda x: 273.15 + 0.04 * x, 273.1612345, "273.1612"),
        (lambda x: 273.15 + 0.04 * x if x < 0.9 else 1e30, 273.1612345, "273.1612"),
        (lambda x: 1e9 + 6 * x, 1e9 + 3.123456, "1000000003.12"),
        (lambda x: 2e11 * (1 + x), 2.123456e11, "2.123e+11"),
        (lambda x: 1e6 * (1 + x), 1234567.89, "1234568"),
    ],
)
def test_a_result_has_the_digits_that_its_spread_asks_for(computed, function, value, text):
    plan = computed(lambda v: {"f": v["x"], "y": function(v["x"])}, {"x": UNIT}, ["f"], budget=32)
    found = column(plan, "output", "y")
    assert found.text(value) == text
    assert len({found.text(each) for each in found.values if each < 1e30}) >= 28


def test_whole_numbers_and_catalogues_are_not_rounded(computed):
    variables = {"d": {"values": [1.234567, 9]}}
    plan = computed(lambda v: {"f": v["d"], "n": int(v["d"]) * 11**11}, variables, ["f"], budget=2)
    assert column(plan, "output", "n").text(11**11) == "285311670611"
    assert column(plan, "variable", "d").text(1.234567) == "1.234567"


def test_nothing_reads_like_a_limit_or_a_neighbour_that_it_is_not(computed):
    variables = {"x": {"min": 0.123456, "max": 60}}
    plan = computed(lambda v: {"f": v["x"]}, variables, ["f"], ["f <= 50"], budget=16)
    x, f = column(plan, "variable", "x"), column(plan, "objective", "f")
    assert [x.text(each) for each in (59.99997, 60.0, 0.123456)] == ["60", "60", "0.123456"]
    assert f.text(50.00002) == "50.00002"
    assert (f.text(12.34512), f.text(12.34512, beside=[12.34534])) == ("12.35", "12.3451")
    assert column(plan, "margin", "margin of c0").text(-1.23456e-12) == "-1.235e-12"
