import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simcouple import Expression, ExpressionError

VALUES = {
    "x": 3.0,
    "n": 4,
    "huge": 10**30,
    "v": [1.0, -5.0, 2.0],
    "u": {"y": [0.5, -8.0], "peak stress": 7.0},
    "pipe": [{"length": 1.0}, {"length": 2.5}],
    "steel": "S355",
    "strength": {"S235": 235, "S355": 355},
}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-x**2", -9.0),
        ("2**3**2", 512),
        ("n**2 + 1", 17),
        ("n / 2", 2.0),
        ("2**-1", 0.5),
        ("7 // 2 + 7 % 2", 4),
        ("round(2.6) + floor(x / 2)", 4),
        ("round(2.567, 1)", 2.6),
        ("v[-1]", 2.0),
        ("v[n - 3]", -5.0),
        ("v[1:]", [-5.0, 2.0]),
        ("v[[0, 2]]", [1.0, 2.0]),
        ("abs(v) * x", [3.0, 15.0, 6.0]),
        ("max(abs(u.y))", 8.0),
        ("max(x, n, 1)", 4.0),
        ("u['peak stress']", 7.0),
        ("strength[steel]", 355),
        ("sum(pipe.length)", 3.5),
        ("1 if steel == 'S355' and not x > n else 2", 1),
        ("interp(1.5, [1, 2, 3], v)", -2.0),
        ("interp([1, 2.5], [3, 2, 1], v)", [2.0, -2.0]),
        ("trapezoid([0, 2, 2], [0, 1, 3])", 5.0),
        ("x or 5", 3.0),
        ("n and 3", 3),
        ("v[v > 0]", [1.0, 2.0]),
        ("v[9] if n < 3 else 0", 0),
        ("percentile(v, 50)", 1.0),
        ("diff(v)", [-6.0, 7.0]),
        ("norm([x, n])", 5.0),
        ("dot(v, v) / len(v)", 10.0),
        ("cos(pi)", -1.0),
        ("10**18 * 100", 1e20),
        ("hypot(huge, 0) / n", 2.5e29),
        ("atan2(x > 0, n > 0)", math.pi / 4),
        ("where(v > 0, log(v), 0)", [0, 0, math.log(2)]),
        ("v[v > 0 and log(v) > 0]", [2.0]),
        ("x < 0 and sqrt(-x) > 1", False),
        ("x +\n    n", 7.0),
    ],
)
def test_formulas_follow_python_and_keep_integers_whole(text, value):
    result = Expression(text)(VALUES)
    assert result == pytest.approx(value)
    assert type(result) is type(value)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("__import__('os')", "unknown function"),
        ("x.__class__", "not a table"),
        ("[i for i in v]", "not allowed"),
        ("lambda: 1", "not allowed"),
        ("9 if 0 / 0 > 1 else 0", "nan"),
        ("sum(where(sqrt(v) > 1, 1, 0))", "nan"),
        ("not sqrt(-x) or 5", "nan"),
        ("0 < 1 < log(-x)", "nan"),
        ("argmax(log(v))", "nan"),
        ("sort(log(v))[0]", "nan"),
        ("any(log(v) > 9)", "nan"),
        ("v[log(v) > 0]", "not a number"),
        ("'a' if sqrt(-x) > 1 else 'b'", "not a number"),
        ("sum((v[:1] - v)**2)", "differ in length (1 and 3)"),
        ("v > [0]", "differ in length (3 and 1)"),
        ("interp(1, [1], v)", "differ in length (1 and 3)"),
        ("round(x, 0.5)", "whole number of digits"),
        ("x[[n < 0]]", "not a vector"),
        ("x ^ 2", 'Write "**"'),
        ("tran.v(out)", "write tran['v(out)']"),
        ("np.sqrt(x)", 'Did you mean "sqrt"'),
        ("stel", 'Did you mean "steel"'),
        ("u.yy", 'Did you mean "y"'),
        ("u + 1", "needs a column"),
        ("v[3]", "past the 3 elements"),
        ("v[0.5]", "whole number"),
        ("x[0]", "not a vector"),
        ("v + u.y", "differ in length (3 and 2)"),
        ("steel * 2", "text"),
        ("sqrt(x, v)", "number of arguments"),
        ("dot([v, v], v)", "not a list of lists"),
        ("sqrt(-x)", "nan"),
        ("x / 0", "inf"),
        ("9**9**9**9", "inf"),
        ("interp(1, v, v)", "in order"),
        ("x +", "not a formula"),
        ("x = 0", "written <=, >= and =="),
        ("x =< 0", "written <=, >= and =="),
        ("(" * 500 + "x" + ")" * 500, "nested"),
        ("-" * 5000 + "x", "nested"),
        ("x+" * 60_000 + "x", "at most 100,000"),
    ],
    ids=lambda value: value[:24],
)
def test_a_formula_that_has_no_clear_value_says_why(text, words):
    with pytest.raises(ExpressionError) as caught:
        Expression(text)(VALUES)
    assert words in str(caught.value)


ARITHMETIC = st.recursive(
    st.sampled_from(["x", "y", "2", "0.5", "3"]),
    lambda inner: (
        st.builds("{} {} {}".format, inner, st.sampled_from("+-*/"), inner)
        | st.builds("-{}".format, inner)
        | st.builds("({})**2".format, inner)
        | st.builds("max({}, {})".format, inner, inner)
    ),
    max_leaves=8,
)


@given(ARITHMETIC)
def test_arithmetic_agrees_with_python(text):
    values = {"x": math.e, "y": -math.sqrt(2)}
    try:
        expected = eval(text, {}, values)
    except ZeroDivisionError:
        return
    assert Expression(text)(values) == pytest.approx(expected)


@pytest.mark.parametrize(
    "text",
    ["sum(v**2) + x", "v[k]", "max(v[:2]) * w", "interp(x, [0, 1, 2], v)", "where(v > x, v, 0)"],
)
def test_a_batch_gives_what_each_design_gives_alone(text):
    rng = np.random.default_rng(0)
    batch = {"x": rng.random(5), "v": rng.random((3, 5)), "k": rng.integers(3, size=5)}
    together = Expression(text).batch({**batch, "w": np.array([2.0])})
    for index in range(5):
        alone = {name: array[..., index].tolist() for name, array in batch.items()}
        assert together[..., index] == pytest.approx(Expression(text)({**alone, "w": 2.0}))


@given(st.text("xv0123.[]()+-*/,:'<=> ifelsmax", max_size=20))
def test_any_text_gives_a_value_or_a_clear_error(text):
    try:
        assert isinstance(Expression(text)(VALUES), int | float | str | list)
    except ExpressionError as error:
        assert str(error)


def test_it_lists_what_it_reads_and_survives_pickling():
    expression = pickle.loads(pickle.dumps(Expression("max(abs(u.y)) + v[n - 4]")))
    assert expression.paths == {("u", "y"), ("v",), ("n",)}
    assert expression(VALUES) == 9.0
