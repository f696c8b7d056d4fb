import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis.extra.numpy import basic_indices

import simcouple
from simcouple import Expression, ExpressionError

HEAD = np.arange(20.0).reshape(4, 5) ** 1.5
CUBE = np.arange(60.0).reshape(3, 4, 5)
ARRAYS = {"head": HEAD, "cube": CUBE, "t": np.arange(4), "active": (HEAD > 9).astype(int)}
VALUES = {"i": 2, **{name: array.tolist() for name, array in ARRAYS.items()}}


@pytest.mark.parametrize(
    "text",
    [
        "head[1, 2]",
        "head[-1, -2]",
        "head[1:3, 2:4]",
        "head[:, i]",
        "head[i - 1:i + 1, ::-2]",
        "head[t >= 2, 0]",
        "head[:, head[0] > 1]",
        "head[head > 30]",
        "head[active == 1]",
        "head[[0, 3], [1, -1]]",
        "head[[0, 3], 1:]",
        "cube[..., -1]",
        "cube[0, ..., 1:3]",
        "cube[-1, 1:3]",
        "cube[:, head > 30]",
        "cube[0, :, [1, 2]]",
        "cube[1][2, 3]",
        "(head - head[0])[1:, 1:]",
        "head - head[:1]",
        *(f"{name}(cube[1:, 1:3, ::2])" for name in ("sum", "min", "mean", "median", "std", "ptp")),
        "percentile(head[1:, 1:], 90)",
    ],
)
def test_a_grid_is_indexed_and_reduced_as_in_numpy(text):
    expected = eval(text, vars(np).copy(), {**ARRAYS, "i": 2})
    np.testing.assert_allclose(Expression(text)(VALUES), expected, strict=True)


@given(basic_indices(CUBE.shape, allow_ellipsis=True).filter(lambda index: index != ()))
def test_any_index_or_slice_agrees_with_numpy(index):
    def spelled(key):
        if isinstance(key, slice):
            return ":".join("" if x is None else str(x) for x in (key.start, key.stop, key.step))
        return "..." if key is ... else str(key)

    text = ", ".join(map(spelled, index if isinstance(index, tuple) else [index]))
    assert Expression(f"cube[{text}]")(VALUES) == CUBE[index].tolist()


@pytest.mark.parametrize(
    "text",
    ["g[1:3, 2]", "g[k, k + 1]", "g[k:k + 2, -1]", "max(g[:, k])", "c[k, 1:]", "g[[0, k], 1]"],
)
def test_a_batch_of_grids_gives_what_each_design_gives_alone(text):
    rng = np.random.default_rng(0)
    batch = {"g": rng.random((4, 5, 6)), "k": np.array([0, 2, 1, 1, 0, 2])}
    together = Expression(text).batch({**batch, "c": HEAD[..., np.newaxis]})
    for design in range(6):
        alone = {name: array[..., design] for name, array in batch.items()}
        expected = eval(text, {"max": np.max, "c": HEAD}, alone)
        np.testing.assert_array_equal(together[..., design], expected, strict=True)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("head[1, 5]", "past the 5 elements in dimension 2 of a grid of 4 x 5"),
        ("head[-5, 0]", "past the 4 elements in dimension 1"),
        ("head[0, 0, 0]", "indexes 3 dimensions of a grid of 4 x 5"),
        ("t[0, 0]", "indexes 2 dimensions of a vector"),
        ("head[:, t > 1]", "a mask of 4 does not fit 4 x 5"),
        ("head[active]", "active == 1"),
        ("head[0:1.5, 0]", "whole numbers"),
        ("head[[0, 1], [0, 1, 2]]", "lists of indices differ"),
        ("head[:2] - head[:3]", "grids differ in shape (2 x 5 and 3 x 5)"),
        ("max(head[9:, :])", "no elements"),
        ("head[()]", "not allowed"),
        ("std(i)", "a single value, not a vector"),
        ("var(head[0, 0])", "With replications an output is their mean"),
    ],
)
def test_a_wrong_use_of_a_grid_says_why(text, words):
    with pytest.raises(ExpressionError) as caught:
        Expression(text)(VALUES)
    assert words in str(caught.value)


def test_a_constraint_on_a_long_grid_with_replications_names_its_worst_cell(write, cli):
    write(
        "model.py",
        """
        def simulate(values):
            head = [[30.0 + values["seed"] % 2 * 1e-9] * 50 for _ in range(40)]
            head[9][11], head[0][0] = 37.0, 99.0
            return {"head": head}
        """,
    )
    write(
        "study.toml",
        """
        variables.x = { min = 0, max = 1 }
        launcher = { plugin = "python", function = "model.py:simulate" }
        objectives.f = { minimize = "x + mean(head[8:10, 10:12])" }
        constraints = { pit = "head[8:12, 8:12] <= 35", all = "head <= 100" }
        run = { budget = 4, replications = 2 }
        """,
    )
    assert cli("run", "study.toml").stderr.count("Warning") == 0
    shown = cli("status", "study.toml").stdout
    assert "BROKEN by 2 at [1, 3]" in shown and "margin 1 at [0, 0]" in shown
    checked = json.loads(cli("check", "study.toml", "--json").stdout)
    assert checked["objectives"]["f"] == pytest.approx(0.5 + 31.75)


@pytest.mark.slow
def test_auto_finds_the_edge_of_a_constraint_on_part_of_a_grid():
    cells = np.add.outer(np.arange(6.0), np.arange(6.0))
    result = simcouple.optimize(
        lambda v: {"head": (40 + cells - 10 * v["a"] - 5 * v["b"]).tolist()},
        variables={"a": {"min": 0, "max": 1}, "b": {"min": 0, "max": 1}},
        minimize="a**2 + b**2",
        constraints=["head[1:3, 1:4] <= 35"],
        budget=30,
        seed=1,
    )
    # The nearest point of the line 10 a + 5 b = 10.
    assert result.best.variables == pytest.approx({"a": 0.8, "b": 0.4}, abs=0.03)
