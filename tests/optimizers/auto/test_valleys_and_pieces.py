import numpy as np
import pytest

import simcouple


def test_the_deeper_valley_is_found_in_at_least_seven_of_eight_variables():
    # Styblinski and Tang's function: -39.17 for each variable in its deeper valley, else -25.03.
    sides = np.array([1, -1, -1, 1, -1, 1, 1, -1])

    def simulate(values):
        z = sides * values["x"]
        return {"f": np.sum(z**4 - 16 * z**2 + 5 * z) / 2}

    variables = {"x": {"min": -5, "max": 5, "size": 8}}
    result = simcouple.optimize(
        simulate, variables=variables, minimize="f", budget=200, seed=0, target=-295
    )
    assert result.best.objectives["f"] < -295


@pytest.mark.slow
def test_all_four_pieces_of_the_front_of_dtlz7_are_found():
    def simulate(values):
        x = np.array(values["x"])
        ripples = np.sum(x[:2] * (1 + np.sin(3 * np.pi * x[:2])))
        return {"a": x[0], "b": x[1], "c": 3 * (2 + 9 * x[2:].mean()) - ripples}

    variables = {"x": {"min": 0, "max": 1, "size": 5}}
    result = simcouple.optimize(
        simulate, variables=variables, minimize=["a", "b", "c"], budget=70, seed=0
    )
    # On the true front c is at most 6, and each of a and b is below 0.26 or above 0.63.
    found = [run.outputs for run in result.front if run.outputs["c"] < 6.01]
    assert len({(run["a"] > 0.6, run["b"] > 0.6) for run in found}) == 4
