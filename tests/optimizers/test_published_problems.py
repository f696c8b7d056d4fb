import importlib
import sys
from pathlib import Path

import numpy as np
import pytest
from pymoo.problems import get_problem
from scipy.optimize import minimize

sys.path.append(str(Path(__file__).parents[2] / "benchmarks" / "papers"))
CASES = importlib.import_module("single_problems").CASES
PROBLEMS = importlib.import_module("multi_problems").PROBLEMS
single = importlib.import_module("single")


@pytest.mark.parametrize("name", CASES)
def test_the_known_design_is_feasible_has_the_known_value_and_cannot_be_polished(name):
    case = CASES[name]
    at, whole = np.array(case.at, float), len(case.integers)
    limits = case.limits or (lambda x: np.zeros(1))
    # A reliability is judged by its distance from 1.
    cost = (lambda value: np.log(1 - value)) if case.maximize else (lambda value: value)
    known = pytest.approx(cost(case.optimum), rel=5e-5, abs=1e-9)
    assert cost(case.objective(at)) == known
    assert limits(at).max() <= 0
    assert all(a <= x <= b for x, (a, b) in zip(at, [*case.integers, *case.reals], strict=True))
    if case.reals:
        polished = minimize(
            lambda x: cost(case.objective(np.r_[at[:whole], x])),
            at[whole:],
            bounds=case.reals,
            constraints={"type": "ineq", "fun": lambda x: -limits(np.r_[at[:whole], x])},
        )
        assert polished.fun == known


def test_the_truss_agrees_with_calculix_at_its_start():
    truss = CASES["C.17 truss"]
    start = np.array(truss.feasible_start(seed=1), float)
    assert truss.objective(start) == pytest.approx(133_105, abs=1)
    assert truss.limits(start).max() + 8 == pytest.approx(7.88, abs=0.005)


def test_the_command_runs_a_row_once_and_prints_it(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(single, "RESULTS", tmp_path / "results.csv")
    monkeypatch.setattr(single, "SEEDS", 2)
    monkeypatch.setattr(sys, "argv", ["single.py", "--only", "so-i D.7"])
    single.main()
    single.main()
    assert len(single.RESULTS.read_text(encoding="utf-8").splitlines()) == 3
    assert "| D.7 | 100 | -43.13 (0) | -43.13 (0.00) | not run |" in capsys.readouterr().out


@pytest.mark.parametrize(
    "name", ["ZDT1", "ZDT2", "ZDT3", "ZDT4", "ZDT6", "DTLZ2", "DTLZ5", "DTLZ7"]
)
def test_the_problems_with_several_objectives_agree_with_pymoo(name):
    ours = PROBLEMS[name]
    theirs = get_problem(name.lower(), n_var=ours.dimension)
    point, along = np.random.default_rng(0).uniform(*theirs.bounds()), ours.objectives - 1
    outputs = ours.simulate({"x": point[:along], "y": point[along:]})
    assert list(outputs.values()) == pytest.approx(theirs.evaluate(point))
    if ours.objectives == 2:
        gaps = np.linalg.norm(theirs.pareto_front()[:, None] - ours.front, axis=2).min(axis=1)
        assert gaps.mean() < 0.005
