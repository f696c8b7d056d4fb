import numpy as np
import pytest

from simcouple import Study, StudyError, make_problem
from simcouple.problem.evaluation import Evaluation
from simcouple.problem.standing import standings

SPREAD = np.linspace(0, 1, 21).tolist()


def is_active(text, temperature, at, others):
    """Tell how a limit on T stands at x = `at`, among runs at other values of x from 0 to 1."""
    problem = make_problem({"x": {"min": 0, "max": 1}}, constraints=text)
    runs = [
        problem.assess(Evaluation(variables={"x": x}, outputs={"T": temperature(x)}))
        for x in (at, *others)
    ]
    return standings(problem, runs[0], runs)[0].state == "active"


@pytest.mark.parametrize("zero", [0, 273, -1e9])
@pytest.mark.parametrize(("limit", "expected"), [(2.5, False), (1.02, False), (1.005, True)])
def test_activity_does_not_depend_on_the_zero_of_the_scale(zero, limit, expected):
    assert is_active(f"T <= {zero + limit}", lambda x: zero + x, 1, SPREAD) is expected
    assert is_active(f"T - {zero + limit} <= 0", lambda x: zero + x, 1, SPREAD) is expected


def test_activity_does_not_depend_on_the_size_of_the_unit():
    assert not is_active("T >= 0", lambda x: 1e-6 * x, 0.5, SPREAD)
    assert is_active("T >= 0", lambda x: 1e6 * x, 0.005, SPREAD)


def test_a_few_wild_runs_make_nothing_active():
    assert not is_active("T <= 275.5", lambda x: 273 + x if x > 0.2 else 1e30, 1, SPREAD)


def test_runs_that_crowd_at_the_limit_leave_it_active():
    crowd = np.random.default_rng(1).normal(0.5, 1e-7, 500).tolist()
    assert is_active("T <= 273.5001", lambda x: 273 + x, 0.5, SPREAD + crowd)
    assert is_active("T <= 273.5", lambda x: 273 + x, 0.5 - 1e-9, crowd)


def test_noise_among_crowded_runs_is_not_taken_for_a_slope():
    rng = np.random.default_rng(1)
    crowd = rng.normal(0.5, 1e-7, 50).tolist()
    assert not is_active("T <= 275.5", lambda x: 273 + x + rng.normal(0, 0.01), 0.5, crowd)


def test_one_run_is_active_only_on_the_limit():
    assert is_active("T <= 274", lambda x: 273 + x, 1, [])
    assert not is_active("T <= 274.001", lambda x: 273 + x, 1, [])


@pytest.mark.parametrize(("temperature", "expected"), [(99.5, True), (98, False)])
def test_the_problem_judges_one_run_by_the_values_that_are_compared(temperature, expected):
    problem = make_problem({"x": {"min": 0, "max": 1}}, constraints="T <= 100")
    run = problem.assess(Evaluation(variables={"x": 0}, outputs={"T": temperature}))
    assert problem.is_active(problem.constraints[0], run) is expected


def test_the_terminal_judges_activity_among_the_runs(lab, cli):
    lab.edit('plugin = "random"', 'plugin = "grid"\nlevels = 3')
    lab.edit("budget = 6\n", "")
    lab.add('[constraints]\nfar = "mass + 1000 <= 1005"\nnear = "y <= 2.001"')
    for command in ["run"], ["status"], ["add", "--set", "x=0", "--set", "y=2"]:
        printed = cli(command[0], "study.toml", *command[1:]).stdout
        assert "met, margin 4" in printed and "active, margin 0.001" in printed


UNITS = """
    variables.x = { min = 0, max = 4, unit = "mm" }
    variables.v = { min = 0, max = 4, size = 3, unit = "m" }
    uncertain.load = { distribution = "normal", mean = 5, std = 1, unit = "kN" }
    derived = { tallest = "max(v)", area = "x**2" }
    launcher = { plugin = "python", function = "model.py:simulate" }
    objectives.material = { minimize = "volume/1000", unit = "cm3" }
    objectives.peak = { minimize = "max(abs(stress))", unit = "MPa" }
    objectives.first = { minimize = "row[0]", unit = "kg" }
"""


@pytest.fixture
def unit_of(write):
    def unit_of(entry):
        write("model.py", "def simulate(v): ...")
        study = Study.load(write("study.toml", f"{UNITS}    constraints.c = {entry}"))
        return study.problem.constraints[0].unit

    return unit_of


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("1 <= x <= 3", "mm"),
        ("v[0] <= v[1]", "m"),
        ("tallest <= 3", "m"),
        ("strength >= abs(load)", "kN"),
        ("volume / 1000 <= 3", "cm3"),
        ("stress[2] <= 250", "MPa"),
        ("row[0] <= 3", "kg"),
        ("row[1] <= 3", ""),
        ("volume <= 3", ""),
        ("area <= 3", ""),
        ("x <= v[0]", ""),
        ("probability(x > load) <= 0.1", ""),
    ],
)
def test_a_margin_takes_the_unit_of_what_is_compared_or_none(unit_of, text, unit):
    assert unit_of(f'"{text}"') == unit


def test_a_stated_unit_wins_but_a_probability_has_none(unit_of):
    assert unit_of('{ expression = "x <= 3", unit = "in" }') == "in"
    with pytest.raises(StudyError, match=r"constraints\.c: its margin is a probability"):
        unit_of('{ expression = "probability(x > load) <= 0.1", unit = "mm" }')


def test_adding_a_unit_is_no_change_to_the_study(lab, cli):
    lab.add('[constraints]\nlight = "2 * mass <= 50"')
    before = lab.run().to_json()
    lab.edit('"2 * mass <= 50"', '{ expression = "2 * mass <= 50", unit = "kg" }')
    assert lab.run().to_json() == before
    assert len(lab.launches) == 6
