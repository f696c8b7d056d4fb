import numpy as np
import pytest

from simcouple import Evaluation, make_problem
from simcouple.search import History, Space
from simcouple.search.training_data import TrainingData


def all_of(formulas):
    return formulas.columns(np.arange(3), np.arange(formulas.width))


def told(objective, constraint, outputs):
    """Return the training data and the history of three runs, at n = 0, 1 and 2."""
    problem = make_problem(
        {"n": {"min": 0, "max": 2, "integer": True}},
        maximize={"f": objective},
        constraints={"g": constraint},
        constants={"price": [5, 7, 11]},
        derived={"twice": "2 * u.y"},
    )
    space = Space(problem.variables)
    history = History(problem, space)
    for n in range(3):
        history.add(problem.assess(Evaluation(variables={"n": n}, outputs=outputs(n))))
    return TrainingData(problem, space, history), history


def table_of(n):
    return {"u": {"x": [9.0, 9.0], "y": [n, -3.0 * n]}, "mode": "ab"[n > 0], "slot": n}


def test_only_the_outputs_in_use_are_modelled_and_the_rest_is_exact():
    data, history = told("price[n]", "abs(twice) <= 4", table_of)
    formulas = data.formulas()
    assert all_of(formulas).tolist() == [[0, 0], [1, -3], [2, -6]]
    between_integers = history.points[[1]] + 0.01
    assert formulas(between_integers, np.array([[-1.0, 5.0]])).tolist() == [[-7, -2, 6]]


@pytest.mark.parametrize(
    ("objective", "outputs", "costs"),
    [
        ("where(mode == 'a', 1, 2)", table_of, [-1, -2, -2]),
        ("sum(u.y)", lambda n: {"u": {"y": [1.0] * (n + 1)}}, [-1, -2, -3]),
    ],
    ids=["text", "changing length"],
)
def test_a_goal_is_modelled_whole_when_its_outputs_cannot_be(objective, outputs, costs):
    data, history = told(objective, "n <= 5", outputs)
    formulas = data.formulas()
    assert all_of(formulas).ravel().tolist() == costs
    assert formulas(history.points[:1], np.array([[0.5]])).tolist() == [[0.5, -5]]


def test_a_formula_that_predictions_break_is_modelled_whole_from_then_on():
    data, history = told("price[slot]", "n <= 5", table_of)
    formulas = data.formulas()
    assert formulas(history.points, all_of(formulas) + 0.3)[0, 0] == np.inf
    assert all_of(data.formulas()).ravel().tolist() == [-5, -7, -11]


def test_a_goal_that_needs_no_output_is_never_taken_for_a_flag():
    def outputs(n):
        return {"slot": [1.0, 2.0, 1e20][n]}

    assert told("-slot", "n <= 5", outputs)[0].updated().flagged.tolist() == [False, False, True]
    assert not told("-[1, 2, 1e20][n]", "n <= 5", outputs)[0].updated().flagged.any()
