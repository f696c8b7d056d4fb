"""How simulated values are matched to measured ones. The expected values are worked out by hand."""

import datetime
import logging
import pickle

import numpy as np
import pytest

import simcouple
from simcouple import Expression, StudyError
from simcouple.problem.problem import fitted_sets

X = {"x": {"min": 0, "max": 1}}


def run(outputs, formula="sum(o.residuals**2)", budget=1, **entry):
    simulate = outputs if callable(outputs) else lambda values: outputs
    return simcouple.optimize(
        simulate,
        variables=X,
        observations={"o": entry},
        minimize={"f": formula},
        optimizer="random",
        budget=budget,
        seed=0,
    )


def table(outputs, **entry):
    result = run(outputs, **entry)
    assert result.best, result.evaluations[0].failure
    return result.problem.values({**outputs, "x": 0.5})["o"]


def failure(outputs, **entry):
    return run(outputs, **entry).evaluations[0].failure.message


def test_a_set_has_the_five_columns_of_the_contract():
    outputs = {"y": [0.0, 10.0, 40.0], "t": [0, 1, 2]}
    found = table(outputs, measured=[4, 30], at=[0.5, 1.5], sigma=[0.5, 2], **TIMED)
    assert found == {
        "measured": [4, 30],
        "simulated": [5, 25],
        "residuals": [2, -2.5],
        "at": [0.5, 1.5],
        "series": ["measured", "measured"],
    }


TIMED = {"simulated": "y", "simulated_at": "t"}


def test_a_weight_is_the_inverse_of_sigma_and_one_of_zero_leaves_its_value_out():
    found = table({"y": [2, 3, 4]}, measured=[1, 1, 1], weight=[4, 0, 2], simulated="y")
    assert found["residuals"] == [4, 6]


def test_a_gap_keeps_its_place_where_values_are_matched_by_position():
    assert table({"y": [1, 2, 3]}, measured=[5, None, 7], simulated="y")["simulated"] == [1, 3]


def test_vectors_of_other_lengths_are_not_matched_by_position():
    message = failure({"y": [1, 2]}, measured=[5, 6, 7], simulated="y")
    assert "3 rows" in message and "2 simulated" in message


def test_without_times_values_are_matched_by_name_in_any_order_and_case():
    outputs = {"h": {"b": 2.0, "A": 1.0, "c": 3.0}}
    found = table(outputs, measured=[30, 10, 31], series=["c", "a", "c"], simulated="h")
    assert found["simulated"] == [3, 1, 3]


def test_named_series_are_never_matched_to_a_vector_by_position():
    entry = {"measured": [1, 2], "series": ["a", "b"]}
    assert "no table with an entry for each" in failure({"y": [1, 2]}, simulated="y", **entry)
    assert "simulated_at" in failure({"y": {"a": [1, 2], "b": [1, 2]}}, simulated="y", **entry)


def test_each_series_may_have_a_formula_and_times_of_its_own():
    outputs = {"h": [1.0, 3.0], "q": [-10.0, -20.0, -40.0], "th": [0, 2], "tq": [2, 1, 0]}
    found = table(
        outputs,
        measured=[0, 0],
        series=["head", "flow"],
        at=[1, 0.5],
        simulated={"head": "h * 2", "flow": "-q"},
        simulated_at={"head": "th", "flow": "tq"},
    )
    assert found["simulated"] == [4, 30]


@pytest.mark.parametrize(
    ("times", "clock"),
    [
        (["2020-02-28", "2020-03-02"], {}),
        ([59, 62], {"time_origin": datetime.date(2019, 12, 31), "time_unit": "days"}),
        ([-12, 60], {"time_origin": "2020-02-28 12:00", "time_unit": "hours"}),
    ],
)
def test_dates_are_matched_across_a_leap_day(times, clock):
    at = [datetime.date(2020, 3, 1)]
    found = table({"y": [0, 30], "t": times}, measured=[0], at=at, **TIMED, **clock)
    assert (found["simulated"], found["at"]) == ([pytest.approx(20)], ["2020-03-01"])


def test_dates_against_numbers_ask_for_the_origin():
    assert "time_origin" in failure(
        {"y": [0, 1], "t": [0, 1]}, measured=[0], at=["2020-03-01"], **TIMED
    )


def test_nothing_is_extrapolated_and_the_run_says_what_it_left_out(caplog):
    outputs = {"y": [0, 10], "t": [0, 1]}
    with caplog.at_level(logging.WARNING):
        found = table(outputs, measured=[1, 2, 3, 4], at=[-1, 0, 1, 1.01], **TIMED)
    assert found["measured"] == [2, 3]
    assert "2 values left out, outside the simulated period" in caplog.text


def test_a_period_that_is_stated_draws_no_warning(caplog):
    entry = {"measured": [1, 2, 3], "at": [-1, 0, 2], "since": 0, "until": 1}
    assert table({"y": [0, 10], "t": [0, 1]}, **entry, **TIMED)["measured"] == [2]
    assert not caplog.text


@pytest.mark.parametrize(
    ("keys", "warns"),
    [({}, True), ({"simulated_at": "t / 60"}, False), ({"until": 20}, False)],
)
def test_minutes_that_are_held_against_seconds_draw_a_warning(caplog, keys, warns):
    table({"y": [0, 10], "t": [0, 1200]}, measured=[1, 2], at=[1, 20], **TIMED | keys)
    assert ("`at` runs only from 1 to 20" in caplog.text) == warns


def test_dates_that_miss_the_simulated_period_are_shown_in_its_unit_too():
    clock = {"time_origin": "2020-03-01", "time_unit": "hours"}
    entry = {"measured": [0, 0], "at": ["2020-03-02", "2020-03-03"], **TIMED, **clock}
    assert "(24 to 48 from `time_origin`)" in failure({"y": [0, 1], "t": [0, 1]}, **entry)


def test_a_time_that_was_rounded_in_print_still_reaches_the_last_measurement():
    found = table({"y": [0, 10], "t": [0, 364.99999]}, measured=[1], at=[365], **TIMED)
    assert found["simulated"] == [10]


@pytest.mark.parametrize(
    ("outputs", "cause"),
    [
        ({"y": [0, 1], "t": [5, 6]}, "`at` runs from 1 to 1, and `simulated_at` from 5 to 6"),
        ({"y": [0, 1, 2], "t": [0, 2]}, "`simulated` has 3 values, and `simulated_at` 2"),
        ({"y": [0, 1, 5, 6], "t": [0, 2, 0, 2]}, "holds 0 twice"),
        ({"y": ["a", "b"], "t": [0, 2]}, "not a vector of numbers"),
        ({"y": [0, 1], "t": ["soon", "late"]}, '"soon" is not a date'),
        ({"y": [], "t": []}, "has 0 values"),
        ({"y": {"other": [0, 1]}, "t": [0, 2]}, "no measured series (measured)"),
    ],
)
def test_what_cannot_be_matched_fails_the_run_with_its_cause(outputs, cause):
    assert cause in failure(outputs, measured=[1], at=[1], **TIMED)


@pytest.mark.parametrize("short", [lambda x: x < 0.5, lambda x: x >= 0.5])
def test_a_run_that_ends_early_never_wins_whether_or_not_it_comes_first(short):
    def simulate(values):
        times = [0, 1] if short(values["x"]) else [0, 1, 2]
        return {"t": times, "y": [5 + values["x"]] * len(times)}

    result = run(simulate, budget=12, measured=[0, 0, 0], at=[0, 1, 2], **TIMED)
    assert len(result.evaluations) == 12
    assert [bool(e.failure) for e in result.evaluations] == [
        short(e.variables["x"]) for e in result.evaluations
    ]
    assert "end early" in next(e.failure.message for e in result.evaluations if e.failure)


def test_a_set_for_validation_fails_no_run():
    result = simcouple.optimize(
        lambda values: {"y": [1.0, 2.0]},
        variables=X,
        observations={
            "fit": {"measured": [1, 1], "simulated": "y"},
            "later": {"measured": [1, 1, 1], "simulated": "y"},
        },
        minimize="sum(fit.residuals**2)",
        budget=2,
    )
    assert (result.failed, fitted_sets(result.problem)) == (0, ["fit"])


def test_other_data_weights_and_measures_reuse_every_run(tmp_path):
    calls = []

    def simulate(values):
        calls.append(values)
        return {"y": [values["x"], 2 * values["x"]]}

    def fit(measure, **entry):
        return simcouple.optimize(
            simulate,
            variables=X,
            observations={"o": {"simulated": "y", **entry}},
            derived={"misfit": measure},
            minimize="misfit",
            optimizer="sobol",
            budget=32,
            seed=0,
            results=tmp_path / "results",
        ).best.variables["x"]

    assert fit("sum(o.residuals**2)", measured=[0.2, 0.4]) == pytest.approx(0.2, abs=0.04)
    assert fit("rmse(o.simulated, o.measured)", measured=[0.7, 1.4]) == pytest.approx(0.7, abs=0.04)
    assert fit("norm(o.residuals)", measured=[0.5, 2], sigma=[1, 99]) == pytest.approx(
        0.5, abs=0.04
    )
    assert len(calls) == 32
    assert not {"o", "misfit"} & calls[0].keys()


@pytest.mark.slow
def test_auto_fits_the_matched_values_though_the_time_steps_differ_between_runs():
    at, truth = np.linspace(0.5, 9.5, 40), np.array([0.3, 0.8, 0.6, 0.2, 0.5, 0.7])

    def curve(x, t):
        return np.exp(np.sin(np.outer(t, np.arange(1, 7)) / 3) @ x / 3)

    def simulate(values):
        times = np.union1d(at, np.linspace(0, 10, 20 + int(50 * values["x"][0])))
        return {"h": {"time": times, "well": curve(values["x"], times)}}

    entry = {"measured": curve(truth, at), "at": at, "series": ["well"] * 40, "sigma": 0.001}
    result = simcouple.optimize(
        simulate,
        variables={"x": {"min": 0, "max": 1, "size": 6}},
        observations={"o": {**entry, "simulated": "h", "simulated_at": "h.time"}},
        minimize={"f": "sum(o.residuals[o.series == 'well']**2)"},
        budget=25,
        seed=0,
    )
    assert result.best.variables["x"] == pytest.approx(truth, abs=1e-3)


def test_a_problem_with_observations_can_be_pickled():
    problem = run({"y": [3.0]}, measured=[1], simulated="y").problem
    assert pickle.loads(pickle.dumps(problem)).values({"y": [4.0]})["o"]["residuals"] == [3]


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ({"at": [1]}, "`at` and `simulated_at` go together"),
        ({"time_unit": "days"}, "`time_origin` and `time_unit` go together.*time / 60"),
        ({"simulated": "o"}, "another name than the simulator's output"),
        ({"formula": "sum(o.residual)"}, 'has no "residual". It has measured, simulated'),
        ({"sigam": 1}, 'Did you mean "sigma"'),
    ],
)
def test_a_faulty_entry_is_refused_before_any_run(entry, cause):
    with pytest.raises(StudyError, match=cause):
        run({}, **{"measured": [1], "simulated": "y", **entry})


@pytest.mark.parametrize(
    ("measure", "expected"),
    [  # About their means, the sums of squares are 11 and 5, and that of products is 7.
        ("rmse", 1.5**0.5),
        ("bias", 1),
        ("r2", 49 / 55),
        ("nse", 1 - 6 / 5),
        ("kge", 1 - ((7 / 55**0.5 - 1) ** 2 + (2.2**0.5 - 1) ** 2 + 0.4**2) ** 0.5),
    ],
)
def test_the_measures_of_fit(measure, expected):
    values = {"s": [2, 2, 4, 6], "m": [1, 2, 3, 4]}
    assert Expression(f"{measure}(s, m)")(values) == pytest.approx(expected)


def test_a_flat_simulation_is_a_bad_fit_and_no_failure():
    assert Expression("r2(s, m)")({"s": [0.1] * 3, "m": [1, 2, 4]}) == 0
    assert Expression("kge(s, m)")({"s": [2] * 3, "m": [1, 2, 3]}) == pytest.approx(1 - 2**0.5)
