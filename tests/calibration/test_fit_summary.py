"""What the commands say of a run's fit. The expected values are worked out by hand."""

import numpy as np
import pytest

import simcouple
from simcouple.cli.summary import summary

CURVE = 20 + np.arange(40.0)
ERRORS = np.resize([0.1, -0.1], 40)


def said(outputs, **entry):
    result = simcouple.optimize(
        lambda values: outputs,
        variables={"x": {"min": 0, "max": 1}},
        observations={"o": {"simulated": "y", **entry}},
        minimize="sum(o.residuals**2)",
        optimizer="random",
        budget=1,
    )
    return summary(result)


def test_each_of_a_few_series_has_its_measures():
    entry = {"measured": [1, 3, 10, 30], "series": ["a", "a", "b", "b"], "at": [0, 1, 0, 1]}
    text = said({"y": {"a": [2, 4], "b": [8, 28]}, "t": [0, 1]}, simulated_at="t", **entry)
    assert "a: rmse 1, bias 1, nse 0\n" in text and "b: rmse 2, bias -2, nse 0.96\n" in text


def test_many_series_without_a_sigma_have_one_measure_together():
    names = list("abcdefg")
    text = said({"y": dict.fromkeys(names, 3)}, measured=[1] * 7, series=names)
    assert "rmse 2, over all series" in text


def test_a_mistyped_value_is_named_by_its_line_past_gaps_and_unmatched_rows(write):
    rows = [f"{t},{20 + t + error:.1f},{t}" for t, error in enumerate(ERRORS)]
    rows[3], rows[10] = "3,n/a,3", "10,301,10"
    file = write("m.csv", "\n".join(["Bench 3", "t,case,sink", "-1,19,0", *rows]))
    outputs = {"y": {"case": CURVE, "sink": CURVE - 20}, "t": CURVE - 20}
    text = said(outputs, file=str(file), measured=["sink", "case"], at="t", simulated_at="t")
    assert (
        '1 outlier makes 100% of the misfit: "case" at m.csv:14 is 301, and the run gives 30'
        in text
    )


def test_several_outliers_are_counted_and_the_worst_is_named():
    measured = CURVE + ERRORS
    measured[[5, 9]] = 28, 25  # Their squares make 25 of 25.38.
    text = said({"y": CURVE}, measured=measured)
    assert "2 outliers make 99% of the misfit, above all: measured[9] is 25" in text


@pytest.mark.parametrize(
    ("errors", "keys"),
    [
        pytest.param(np.random.default_rng(0).normal(size=40), {}, id="normal errors"),
        pytest.param(np.linspace(0, 30, 40), {}, id="a poor fit"),
        pytest.param(np.zeros(40), {}, id="an exact fit"),
        pytest.param([1e-6, *[1e-9] * 39], {}, id="rounding"),
        pytest.param([1, -1, *[0] * 38], {}, id="mostly exact"),
        pytest.param([3, *ERRORS[1:]], {"sigma": 1}, id="within its sigma"),
    ],
)
def test_sound_data_have_no_outliers(errors, keys):
    assert "outlier" not in said({"y": CURVE}, measured=CURVE + errors, **keys)
