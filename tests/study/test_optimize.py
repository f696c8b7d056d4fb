import os
import sys
import threading

import numpy as np
import pytest

import simcouple

X = {"x": {"min": -1, "max": 1, "size": 2}}


def bowl(values):
    return {"f": np.sum(np.square(values["x"])), "pid": os.getpid()}


def optimize(function=bowl, **arguments):
    defaults = {"variables": X, "minimize": ["f"], "optimizer": "random", "budget": 10, "seed": 1}
    return simcouple.optimize(function, **{**defaults, **arguments})


def test_one_worker_calls_in_this_process_and_writes_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = optimize()
    assert {e.outputs["pid"] for e in result.evaluations} == {os.getpid()}
    assert result.best.objectives["f"] == min(
        sum(np.square(e.variables["x"])) for e in result.evaluations
    )
    assert list(tmp_path.iterdir()) == []


def test_several_workers_take_a_closure_into_other_processes():
    shift = 5
    result = optimize(lambda v: {"f": v["x"][0] + shift, "pid": os.getpid()}, workers=2)
    assert [e.objectives["f"] - e.variables["x"][0] for e in result.evaluations] == pytest.approx(
        [5] * 10
    )
    assert os.getpid() not in {e.outputs["pid"] for e in result.evaluations}


@pytest.mark.parametrize("optimizer", ["random", "lhs", "sobol", "de", "crs2", "auto"])
def test_the_same_seed_gives_the_same_study(optimizer):
    def designs(seed):
        return [
            e.variables for e in optimize(optimizer=optimizer, seed=seed, budget=30).evaluations
        ]

    assert designs(1) == designs(1) != designs(2)


@pytest.mark.parametrize(
    ("function", "kind", "words"),
    [
        (lambda v: 1 / 0, "error", "ZeroDivisionError"),
        (lambda v: {"f": float("nan")}, "output", "nan"),
        (lambda v: {"f": None}, "output", "None"),
        (lambda v: {"f": 10**400}, "output", "too large"),
        (lambda v: sys.exit(3), "error", "SystemExit"),
        (lambda v: 0.0, "output", "not a dict"),
        (lambda v: np.ones(2), "output", "not a dict"),
    ],
)
def test_a_bad_answer_is_a_failure_and_never_a_value(function, kind, words):
    result = optimize(function)
    assert (result.failed, result.best) == (10, None)
    assert result.evaluations[0].failure.kind == kind
    assert words in result.evaluations[0].failure.message


def test_a_function_that_changes_its_argument_does_not_change_the_history():
    def meddler(values):
        values["x"][0] = 99
        return {"f": 0}

    assert all(e.variables["x"][0] <= 1 for e in optimize(meddler).evaluations)


def test_names_that_code_returns_are_checked_at_the_first_result():
    calls = []
    with pytest.raises(simcouple.StudyError, match=r'unknown name "mas".*Did you mean "mass"'):
        optimize(lambda v: calls.append(v) or {"mass": 1}, minimize=["mas"])
    assert len(calls) == 1
    with pytest.raises(simcouple.StudyError, match='"x", a name that is already taken'):
        optimize(lambda v: {"f": 1, "x": 2})


def test_with_a_results_folder_an_interrupted_call_resumes(tmp_path):
    calls = []

    def interrupted(values):
        calls.append(values["x"])
        if len(calls) == 4:
            raise KeyboardInterrupt
        return bowl(values)

    with pytest.raises(KeyboardInterrupt):
        optimize(interrupted, results=tmp_path / "r")
    assert len(optimize(interrupted, results=tmp_path / "r").evaluations) == 10
    assert len(calls) == 11 and calls[3] == calls[4]


def test_an_exhausted_space_ends_the_run_with_a_message():
    variables = {"n": {"min": 1, "max": 3, "integer": True}, "s": {"choices": ["a", "b"]}}
    result = optimize(lambda v: {"f": v["n"]}, variables=variables, budget=50)
    assert len({tuple(e.variables.values()) for e in result.evaluations}) == 6
    assert (len(result.evaluations), "exhausted" in result.ending) == (6, True)


def test_a_design_that_breaks_a_constraint_on_the_variables_is_never_simulated():
    result = optimize(constraints=["x[0] >= 0.5"])
    assert [e.variables["x"][0] >= 0.5 for e in result.evaluations] == [True] * 10


@pytest.mark.slow
def test_ten_thousand_unsimulated_designs_stop_the_study_and_name_the_cause():
    result = optimize(constraints={"never": "x[0] >= 2"})
    assert result.evaluations == []
    assert '10,000 broke the constraint "never"' in result.ending


def test_a_target_ends_the_run_at_the_first_design_that_reaches_it():
    result = optimize(minimize=[], maximize="f", target=1.2, budget=500)
    assert [e.objectives["f"] >= 1.2 for e in result.evaluations][-2:] == [False, True]


def test_with_several_objectives_the_best_is_the_neutral_compromise():
    result = optimize(
        lambda v: {"cost": 1000 * v["n"], "gain": v["n"]},
        variables={"n": {"min": 0, "max": 10, "integer": True}},
        minimize="cost",
        maximize="gain",
        budget=11,
    )
    assert (len(result.front), result.best.variables) == (11, {"n": 5})


def test_an_output_cannot_take_a_derived_values_name():
    with pytest.raises(simcouple.StudyError, match='"d", a name that is already taken'):
        optimize(lambda v: {"f": 1, "d": 5}, derived={"d": "f * 2"}, minimize="d")


def test_a_typo_in_an_objective_is_found_in_the_stored_outputs(tmp_path):
    optimize(results=tmp_path)
    with pytest.raises(simcouple.StudyError, match='unknown name "ff"'):
        optimize(results=tmp_path, minimize="ff")


def test_numpy_integers_and_none_are_taken_and_a_function_is_refused():
    assert len(optimize(budget=np.int64(3), seed=np.int64(2), constraints=None).evaluations) == 3
    with pytest.raises(simcouple.StudyError, match="should be a valid string"):
        optimize(minimize=lambda outputs: 0)


def test_replications_near_the_largest_number_have_a_mean():
    result = optimize(lambda v: {"f": 1e308 + v["seed"] % 2 * 2e307}, replications=2, budget=2)
    assert result.best.objectives["f"] == pytest.approx(1.1e308)
    assert result.best.spread["f"] == pytest.approx(2e307 / 2**0.5)


def test_a_resume_before_any_result_does_not_retrace_its_random_numbers(tmp_path):
    def interrupt(values):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        optimize(interrupt, results=tmp_path)
    first, second = (e.variables["x"] for e in optimize(results=tmp_path, budget=2).evaluations)
    assert first != pytest.approx(second, abs=1e-3)


def test_one_worker_takes_a_function_that_cannot_be_pickled_and_two_say_why_not():
    lock = threading.Lock()

    def guarded(values):
        with lock:
            return bowl(values)

    assert optimize(guarded).failed == 0
    with pytest.raises(simcouple.StudyError, match="cannot be sent"):
        optimize(guarded, workers=2)


def test_the_cause_is_logged_if_no_simulation_succeeds(caplog):
    variables = {"x": {"min": 0, "max": 1}}
    simcouple.optimize(lambda: {"f": 0}, variables=variables, minimize="f", budget=2)
    assert "No simulation succeeded" in caplog.text
    assert "takes 0 positional arguments" in caplog.text
