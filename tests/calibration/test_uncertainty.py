"""The posterior, against answers that algebra or a fine grid gives for the exact model."""

import json

import numpy as np
import pytest
from scipy import stats

import simcouple
from simcouple import StudyError

pytestmark = pytest.mark.slow

T = np.linspace(0.5, 8, 16)
BASIS = np.column_stack([np.ones(16), T / 8, np.sin(T)])
NOISE = np.random.default_rng(1).normal(size=16)
LINE = BASIS @ [1, 2, -0.5] + 0.2 * NOISE
WIDE = {"min": -5, "max": 5, "size": 3}


def calibrate(model, measured, p, budget=12, of=(), study=None, **entry):
    result = simcouple.optimize(
        lambda values: model(np.array(values["p"])),
        **{
            "variables": {"p": p},
            "observations": {"o": {"measured": list(measured), "simulated": "y", **entry}},
            "minimize": {"misfit": "sum(o.residuals**2)"},
            "budget": budget,
            "seed": 1,
            **(study or {}),
        },
    )
    return result.uncertainty(of=of)


def line(p):
    return {"y": BASIS @ p, "later": p[0] + 3 * p[1], "ahead": [p[0], 2 * p[0]], "note": "fine"}


def assert_interval(found, low, high, share=0.06):
    assert [found["low"], found["high"]] == pytest.approx([low, high], abs=share * (high - low))


def on_a_grid(model, measured, sigma, first, second):
    """Return the ends of each of two parameters' intervals, under a uniform prior."""
    simulated = model(first[:, None, None], second[None, :, None])
    logs = -(((simulated - measured) / sigma) ** 2).sum(axis=-1) / 2
    mass = np.exp(logs - logs.max())
    marginals = (mass.sum(axis=other).cumsum() / mass.sum() for other in (1, 0))
    return [np.interp([0.025, 0.975], *x) for x in zip(marginals, (first, second), strict=True)]


class TestALinearModel:
    fit = np.linalg.lstsq(BASIS, LINE)[0]
    unit_covariance = np.linalg.inv(BASIS.T @ BASIS)

    @pytest.fixture(scope="class")
    @classmethod
    def found(cls):
        study = {"constraints": {"low": f"later <= {cls.fit @ [1, 3, 0]}", "far": "later <= 99"}}
        return calibrate(line, LINE, WIDE, of=["later", "ahead", "2 * 3"], study=study, sigma=0.2)

    def normal(self, weights):
        spread = 0.2 * np.sqrt(weights @ self.unit_covariance @ weights)
        return stats.norm.interval(0.95, self.fit @ weights, spread)

    def test_it_has_the_intervals_of_least_squares(self, found):
        for estimate, weights in zip(found["parameters"].values(), np.eye(3), strict=True):
            assert_interval(estimate, *self.normal(weights))
        assert (found["undetermined"], found["at_bound"], found["warnings"]) == ([], {}, [])

    def test_it_has_their_correlations(self, found):
        spreads = np.sqrt(self.unit_covariance.diagonal())
        table = [list(row.values()) for row in found["correlations"].values()]
        assert table == pytest.approx(self.unit_covariance / np.outer(spreads, spreads), abs=0.07)

    def test_each_simulated_value_has_a_band(self, found):
        band = found["bands"]["o"]
        for weights, low, high in zip(BASIS, band["low"], band["high"], strict=True):
            assert_interval({"low": low, "high": high}, *self.normal(weights))

    def test_forecasts_may_be_numbers_vectors_or_constants(self, found):
        results = found["results"]
        assert_interval(results["later"]["mean"], *self.normal(np.array([1, 3, 0])))
        assert_interval(results["ahead[1]"]["mean"], *self.normal(np.array([2, 0, 0])))
        assert results["2 * 3"]["mean"] == {"value": 6, "low": 6, "high": 6}

    def test_a_constraint_has_the_probability_of_being_broken(self, found):
        assert found["probabilities"]["low"]["value"] == pytest.approx(0.5, abs=0.05)
        assert found["probabilities"]["far"]["high"] < 0.01

    def test_the_answer_is_json(self, found):
        assert json.loads(json.dumps(found, allow_nan=False)) == found

    def test_without_sigma_the_intervals_are_students(self):
        found, squares = calibrate(line, LINE, WIDE), ((BASIS @ self.fit - LINE) ** 2).sum()
        spreads = np.sqrt(squares / 13 * self.unit_covariance.diagonal())
        for estimate, *scale in zip(found["parameters"].values(), self.fit, spreads, strict=True):
            assert_interval(estimate, *stats.t.interval(0.95, 13, *scale))
        assert_interval(found["sigma"]["o"], *np.sqrt(squares / stats.chi2.isf([0.025, 0.975], 13)))


def test_a_curved_valley_gives_the_skewed_intervals_of_the_exact_posterior():
    def demand(total, rate):
        return total * (1 - np.exp(-rate * T))

    measured, p = demand(20, 0.15) + NOISE, {"min": [5, 0.02], "max": [60, 2]}
    found = calibrate(lambda p: {"y": demand(*p)}, measured, p, budget=30, sigma=1)
    exact = on_a_grid(demand, measured, 1, np.linspace(5, 60, 300), np.linspace(0.02, 0.6, 600))
    for estimate, ends in zip(found["parameters"].values(), exact, strict=True):
        assert_interval(estimate, *ends, share=0.15)  # A long tail's end is less sure.


def test_two_valleys_that_fit_alike_are_both_in_the_interval():
    found = calibrate(
        lambda p: {"y": p**2 * T}, 4 * T + NOISE, {"min": -3, "max": 4}, budget=15, sigma=1
    )
    assert_interval(found["parameters"]["p"], -2.03, 2.03)


def test_parameters_that_the_data_leave_open_are_named():
    def model(p):
        return {"y": p[0] + (p[1] + p[2]) * T / 8 + 0 * p[3]}

    found = calibrate(model, 1 + T / 4 + 0.2 * NOISE, WIDE | {"size": 4}, sigma=0.2)
    assert found["undetermined"] == ["p[1]", "p[2]", "p[3]"]
    assert found["correlations"]["p[1]"]["p[2]"] < -0.99
    assert_interval(found["parameters"]["p[3]"], -4.75, 4.75)


def test_a_parameter_on_its_bound_is_named_and_its_interval_ends_there():
    found = calibrate(line, LINE, {"min": [-5, -5, -0.45], "max": [5, 5, 5]}, sigma=0.2)
    assert found["at_bound"] == {"p[2]": "min"}
    assert found["parameters"]["p[2]"]["low"] == -0.45


def test_a_constraint_on_the_variables_bounds_the_prior():
    found = calibrate(line, LINE, WIDE, study={"constraints": {"c": "p[0] <= 1"}}, sigma=0.2)
    assert 0.98 < found["parameters"]["p[0]"]["high"] <= 1


def test_a_report_of_few_digits_gives_the_same_intervals():
    def printed(p):
        return {"y": (BASIS @ p).round(2)}

    found = calibrate(printed, LINE, WIDE, 25, sigma=0.2)["parameters"]
    for estimate, weights in zip(found.values(), np.eye(3), strict=True):
        assert_interval(estimate, *TestALinearModel().normal(weights))


def test_measurements_without_noise_are_fitted_exactly():
    found = calibrate(line, BASIS @ [1, 2, -0.5], WIDE)
    assert list(found["parameters"]["p[1]"].values()) == pytest.approx([2] * 3, abs=1e-3)


def test_series_of_unlike_scatter_get_a_sigma_each():
    def model(p):
        return {"y": {"head": p * T, "flow": 100 * p * T}, "t": T}

    entry = {"series": ["head"] * 16 + ["flow"] * 16, "at": [*T, *T], "simulated_at": "t"}
    measured = [*(T + 0.1 * NOISE), *(100 * T + 30 * NOISE[::-1])]
    sigma = calibrate(model, measured, {"min": 0, "max": 3}, **entry)["sigma"]
    assert sigma["o.head"]["high"] < 0.2 and sigma["o.flow"]["low"] > 10


@pytest.mark.parametrize(
    ("sigma", "words"), [(0.04, "too large for its sigma"), (2, "wider than they need be")]
)
def test_a_sigma_that_does_not_suit_the_misfit_is_named(sigma, words):
    (warning,) = calibrate(line, LINE, WIDE, sigma=sigma)["warnings"]
    assert words in warning


def test_residuals_that_are_correlated_in_time_are_named_whatever_the_order_of_the_rows():
    times = np.random.default_rng(0).permutation(np.arange(60.0))

    def model(p):
        return {"y": [0, 59 * p], "t": [0, 59]}

    entry = {"at": list(times), "simulated_at": "t"}
    found = calibrate(model, times + np.sin(times / 4), {"min": 0, "max": 3}, **entry)
    assert "correlated in time" in found["warnings"][0]


def test_a_discrete_variable_is_held_and_that_is_said():
    result = simcouple.optimize(
        lambda v: {"y": v["slope"] * T + v["level"]},
        variables={"slope": {"min": 0, "max": 3}, "level": {"choices": [0, 5, 10]}},
        observations={"o": {"measured": list(T + 5 + 0.1 * NOISE), "simulated": "y"}},
        minimize="sum(o.residuals**2)",
        budget=15,
        seed=1,
    )
    found = result.uncertainty()
    assert list(found["parameters"]) == ["slope"] and "level" in found["warnings"][0]
    assert found["parameters"]["slope"]["value"] == pytest.approx(1, abs=0.02)


def test_too_few_runs_for_the_models_give_wide_intervals_and_a_warning():
    def model(p):
        return {"y": np.exp(p[0]) * np.cos(p[1] * T / 4)}

    measured, p = model([1, 1.5])["y"] + 0.02 * NOISE, {"min": 0, "max": 3, "size": 2}
    found = calibrate(model, measured, p, 8, study={"optimizer": "random"}, sigma=0.02)
    assert any("--budget" in warning for warning in found["warnings"])
    assert found["parameters"]["p[1]"]["high"] - found["parameters"]["p[1]"]["low"] > 0.1


def warned(found, words):
    return any(words in warning for warning in found["warnings"])


def test_an_objective_that_weighs_the_values_otherwise_is_named():
    study = {"minimize": "sum(o.residuals[3:]**2)"}
    found = calibrate(line, LINE + 5 * (T < 2), WIDE, study=study, sigma=0.2)
    assert "best run lies outside" in found["warnings"][0]


def test_a_mistyped_value_is_named_before_the_warnings_that_it_causes():
    measured = (T + 0.2 * NOISE) * np.where(np.arange(16) == 7, 10, 1)
    found = calibrate(lambda p: {"y": p * T}, measured, {"min": 0, "max": 3}, 6, sigma=0.2)
    first, *others = found["warnings"]
    assert "1 outlier" in first and "measured[7]" in first and others


def test_an_objective_that_lacks_the_estimated_sigmas_is_told_to_take_them():
    sets = {"fine": BASIS @ [1, 2, -0.5] + 0.01 * NOISE, "coarse": LINE + 3 * NOISE[::-1]}
    study = {
        "observations": {name: {"measured": x, "simulated": "y"} for name, x in sets.items()},
        "minimize": "sum(fine.residuals**2) + sum(coarse.residuals**2)",
    }
    assert warned(calibrate(line, LINE, WIDE, study=study), "Give each estimated one as the")


def test_errors_that_grow_with_the_value_are_named():
    curve = np.exp(np.linspace(0, 5, 40))
    measured = curve * (1 + 0.1 * np.random.default_rng(0).normal(size=40))
    found = calibrate(lambda p: {"y": p * curve}, measured, {"min": 0, "max": 3}, 6)
    assert warned(found, "grow with the simulated value")


def test_a_constraint_that_spoils_the_fit_is_named_and_so_is_the_misfit():
    found = calibrate(line, LINE, WIDE, study={"constraints": {"c": "p[0] <= 0"}}, sigma=0.2)
    assert warned(found, 'against the constraint "c"') and warned(found, "too large for its sigma")


def test_a_validation_set_that_is_missed_is_named():
    sets = {"o": LINE, "near": BASIS @ [1, 2, -0.5] - 0.2 * NOISE, "far": LINE + 3}
    sets = {name: {"measured": x, "simulated": "y", "sigma": 0.2} for name, x in sets.items()}
    (warning,) = calibrate(line, LINE, WIDE, study={"observations": sets})["warnings"]
    assert '"far" is missed' in warning


def test_forecasts_that_no_smooth_model_suits_are_named_and_spoil_no_other():
    def model(p):
        level = p[0] + 3 * p[1]
        some = {"some": level} if p[1] > 0 else {}
        return line(p) | some | {"spill": max(level - 7.3, 0), "flood": 0}

    of = ["later", "max(later - 7.3, 0)", "later > 99", "some", "spill", "flood"]
    found = calibrate(model, LINE, WIDE, of=of, sigma=0.2)
    assert [warning.split('"')[1] for warning in found["warnings"]] == of[3:]
    exact = TestALinearModel().normal(np.array([1, 3, 0]))
    assert_interval(found["results"]["later"]["mean"], *exact)


def test_goals_and_forecasts_of_one_name_are_all_answered():
    study = {"constraints": {"later": "later <= 99", "misfit": "later <= 9"}}
    results = calibrate(line, LINE, WIDE, of="later", study=study, sigma=0.2)["results"]
    assert list(results) == ["misfit", "constraints.later", "constraints.misfit", "later"]


def test_a_kink_that_the_runs_have_not_explored_gives_a_warning():
    def model(p):
        return {"y": p[0] * np.maximum(T - p[1], 0)}

    measured = model([0.3, 6])["y"] + 0.2 * NOISE
    found = calibrate(model, measured, {"min": [0, 0], "max": [3, 8]}, 14, sigma=0.2)
    assert warned(found, "--budget") and found["results"]["misfit"]["mean"]["high"] < 1e4


def test_a_set_too_small_to_show_its_own_error_needs_a_sigma():
    sets = {
        "o": {"measured": LINE, "simulated": "y"},
        "one": {"measured": [7], "simulated": "[later]"},
    }
    study = {"observations": sets, "minimize": "sum(o.residuals**2) + sum(one.residuals**2)"}
    with pytest.raises(StudyError, match=r'"one": 1 measured value .* `sigma`'):
        calibrate(line, LINE, WIDE, 6, study=study)


@pytest.mark.parametrize(
    ("how", "words"),
    [
        ({"budget": 3}, "at least 5 successful runs"),
        ({"of": "latr"}, "later"),
        ({"of": "later +"}, "--of"),
        ({"of": "note"}, "text"),
        ({"of": "o.simulated[o.simulated > 2]"}, "differ between runs"),
        ({"of": "log(p[0] - 1)"}, "finite|log"),
        ({"study": {"minimize": "later"}}, "No objective reads observations"),
    ],
)
def test_what_cannot_be_answered_is_refused_with_its_cause(how, words):
    with pytest.raises(StudyError, match=words):
        calibrate(line, LINE, WIDE, sigma=0.2, **{"budget": 6, **how})
