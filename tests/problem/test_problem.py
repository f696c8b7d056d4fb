import pytest

from simcouple import Evaluation, StudyError, make_problem, optimize
from simcouple.problem.dominance import front

X = {"x": {"min": 0, "max": 10}}


def assess(problem, x, **outputs):
    return problem.assess(Evaluation(variables={"x": x}, outputs=outputs))


@pytest.mark.parametrize(
    ("text", "tolerance", "excess"),
    [
        ("x <= 5", None, -2.0),
        ("x >= 5", None, 2.0),
        ("1 <= x <= 2.5", None, 0.5),
        ("4 <= x <= 9", None, 1.0),
        ("x == 3.25", 0.5, -0.25),
        ("abs(u) <= x", None, [-2.0, 1.0]),
    ],
)
def test_a_constraint_is_at_most_zero_where_it_is_met(text, tolerance, excess):
    problem = make_problem(X, constraints={"c": {"expression": text, "tolerance": tolerance}})
    evaluation = assess(problem, 3.0, u=[1.0, -4.0])
    assert evaluation.constraints == {"c": excess}
    assert evaluation.feasible == (excess in (-2.0, -0.25))


def test_an_objective_that_is_not_one_finite_number_fails_the_evaluation():
    problem = make_problem(X, minimize="log(m)")
    assert "nan" in assess(problem, 1.0, m=-1.0).failure.message
    assert "not one number" in assess(problem, 1.0, m=[1.0, 2.0]).failure.message


def test_only_constraints_that_need_no_output_screen_a_design():
    constraints = {"cheap": "half <= 2", "dear": "m <= 0"}
    problem = make_problem(X, constraints=constraints, derived={"half": "x / 2"})
    assert problem.screen({"x": 4.0}) is None
    assert problem.screen({"x": 6.0}).constraints == {"cheap": 1.0}


def test_the_front_respects_signs_bounds_and_feasibility():
    problem = make_problem(X, minimize="c", maximize="p", constraints="p <= 8")
    rows = [(1, 1, 1), (2, 2, 5), (3, 3, 4), (4, 0, 9), (11, 0, 8), (5, 2, 5)]
    evaluations = [assess(problem, x, c=c, p=p) for x, c, p in rows]
    assert [e.variables["x"] for e in front(problem, evaluations)] == [1, 2]


def test_a_problem_alone_judges_runs_as_a_study_of_it_does():
    arguments = {
        "variables": {"n": {"min": 1, "max": 3, "integer": True}, "fixed": {"values": [2]}},
        "constants": {"price": 5},
        "derived": {"cost": "price * fixed * n"},
        "observations": {"level": {"measured": [1, 3], "simulated": "h"}},
        "minimize": {"misfit": "sum(level.residuals**2)"},
        "maximize": "n",
        "constraints": {"cheap": "cost + h[0] <= 25"},
    }
    problem = make_problem(**arguments)
    runs = optimize(lambda v: {"h": [v["n"]] * 2}, optimizer="grid", **arguments).evaluations
    own = [problem.assess(Evaluation(variables=e.variables, outputs=e.outputs)) for e in runs]
    expected = [([4, -1], -14), ([2, -2], -3), ([4, -3], 8)]
    for each in own, runs:
        assert [(problem.costs(e), e.constraints["cheap"]) for e in each] == expected


def test_all_faults_of_a_problem_are_named_together():
    with pytest.raises(StudyError) as raised:
        make_problem({"x": {"min": 0, "mx": 1}}, minimize={"f": "1 +"}, constraints={"c": "x"})
    keys = {".".join(fault.partition(":")[0].split(".")[:2]) for fault in raised.value.args}
    assert keys == {"variables.x", "objectives.f", "constraints.c"}
