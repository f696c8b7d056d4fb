import itertools

import numpy as np
import pytest

from simcouple.problem.expressions import Expression
from simcouple.problem.goals import Constraint
from simcouple.problem.problem import Problem
from simcouple.uq.rewriting import allowed_risk, margin, without_statistics

DERIVED = {"low": "a < 1", "risk": "probability(a > b)", "limit": "2 * rare"}
PROBLEM = Problem(
    (), constants={"rare": 0.01}, derived={k: Expression(x) for k, x in DERIVED.items()}
)


@pytest.mark.parametrize(
    "condition",
    [
        *(f"a {op} b" for op in ("<", "<=", ">", ">=", "==", "!=")),
        *("0 < a <= b", "a > 0 and b < 1", "a > 1 or not b >= 1", "not (a < b)", "not not a >= b"),
        *("low", "not low and b", "any([a, b] > 1)", "all([a, b] >= 1)", "[a, b] > 1"),
        *("not [a, b] <= 1", "name == 'x' and a > 0"),
    ],
)
def test_a_margin_is_above_zero_exactly_where_its_condition_holds(condition):
    formula = margin(PROBLEM, condition)
    for a, b, name in itertools.product([0, 1, 2], [0, 1, 2], "xy"):
        values = PROBLEM.values({"a": a, "b": b, "name": name})
        expected = np.array(Expression(condition)(values), dtype=bool)
        assert np.array_equal(np.greater(formula(values), 0), expected), values


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("expected(a) + 3 * deviation(a) - 100 * limit", 3),
        ("deviation(a) / expected(a) - 0.05", 5),
        ("quantile(a, 0.99) - 1.1 * a", 5),
        ("quantile(a * b, 0.9)", 10),
        ("deviation(a + b)", 7),
        ("risk - 0.1", 3),
        ("0.9 - probability(a < b)", 3),
    ],
)
def test_a_goal_with_statistics_says_something_of_a_single_part(formula, expected):
    assert without_statistics(PROBLEM, Expression(formula))(
        PROBLEM.values({"a": 5, "b": 2})
    ) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "allowed"),
    [
        ("probability(a > b) <= 1e-3", 1e-3),
        ("limit >= risk", 0.02),
        ("probability(a < b) >= 0.95", 0.05),
        ("risk <= b", None),
        ("expected(a) <= 1", None),
    ],
)
def test_a_chance_constraint_is_known_in_each_of_its_forms(text, allowed):
    assert allowed_risk(PROBLEM, Constraint.parse("c", text)) == pytest.approx(allowed)
