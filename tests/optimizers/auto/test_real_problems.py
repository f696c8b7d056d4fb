"""The kinds of problem that engineers bring, each small enough to be quick."""

import numpy as np
import pytest
from scipy.optimize import least_squares

import simcouple

pytestmark = pytest.mark.slow


def cube(size, **more):
    return {"x": {"min": 0, "max": 1, "size": size, **more}}


def optimize(simulate, variables, budget, seed=1, **study):
    return simcouple.optimize(
        lambda v: simulate(np.array(v["x"])), variables=variables, budget=budget, seed=seed, **study
    )


@pytest.mark.parametrize("count", [200, 300, 3000])
def test_a_calibration_is_done_in_few_runs_however_many_its_observations(count):
    times = np.linspace(0, 4, count)

    def residuals(x):
        level = x[0] * np.exp(-2 * x[1] * times) + x[2] * np.sin((1 + x[3]) * times) + x[4] * times
        measured = 0.8 * np.exp(-0.6 * times) + 0.3 * np.sin(1.7 * times) + 0.2 * times
        return (level - measured + 0.01 * np.cos(997 * times)) / 0.01

    best = 2 * least_squares(residuals, [0.8, 0.3, 0.3, 0.7, 0.2]).cost
    result = optimize(lambda x: {"r": residuals(x)}, cube(5), 24, minimize="sum(r**2)")
    assert result.best.objectives["sum(r**2)"] < best + 1


def test_it_sizes_thirty_bars_under_their_stresses_and_one_deflection():
    forces = np.linspace(1, 6, 30)

    def structure(areas):
        return {"mass": areas.sum(), "stress": forces / areas, "sag": (forces / areas).sum()}

    # Lagrange's conditions make each area proportional to the root of its force.
    least = np.sqrt(forces).sum() ** 2 / 20
    variables = {"x": {"min": 0.5, "max": 30, "size": 30}}
    result = optimize(
        structure, variables, 60, minimize="mass", constraints=["stress <= 1", "sag <= 20"]
    )
    assert result.best.objectives["mass"] == pytest.approx(least, rel=0.01)


def test_it_picks_the_cheapest_pipes_of_a_main_from_a_catalogue():
    sizes, flows = np.array([100, 150, 200, 250, 300, 400]), np.linspace(6, 1, 7)

    def loss(diameters):
        return (1e11 * flows**1.85 / diameters.astype(float) ** 4.87).sum(axis=-1)

    every = np.stack(np.meshgrid(*[sizes] * 7), axis=-1).reshape(-1, 7)
    cheapest = (every[loss(every) <= 12] ** 1.5).sum(axis=1).min()
    variables = {"x": {"values": sizes.tolist(), "size": 7}}
    study = {"minimize": {"cost": "sum(x**1.5)"}, "constraints": "head >= 30"}
    result = optimize(lambda x: {"head": 42 - loss(x)}, variables, 45, **study)
    assert result.best.objectives["cost"] == pytest.approx(cheapest, rel=0.01)


@pytest.mark.parametrize("reach", [0.5, 0.12])
def test_it_works_outwards_from_a_start_in_a_box_that_mostly_fails(reach):
    start, goal = np.array([0.5, 0.6, 0.8, 0.1, 0.3]), np.array([0.8, 0.8, 0.9, 0.05, 0.1])

    def plant(x):
        along = np.clip((x - start) @ (goal - start) / ((goal - start) ** 2).sum(), 0, 1)
        if np.linalg.norm(x - start - along * (goal - start)) > reach:
            raise RuntimeError("no convergence")
        return {"loss": np.log1p(20 * (np.arange(1, 6) * (x - goal) ** 2).sum())}

    results = [
        optimize(plant, cube(5, start=start.tolist()), 40, seed, minimize="loss")
        for seed in (1, 2, 3)
    ]
    assert np.median([result.failed for result in results]) < 16
    assert np.median([result.best.objectives["loss"] for result in results]) < 0.1


@pytest.mark.parametrize("flag", [9999, 1e20])
def test_a_flag_in_half_of_the_space_spoils_no_model(flag):
    def flagged(x):
        return {"f": ((x - 0.3) ** 2).sum(), "g": flag if x[0] > 0.5 else x[1]}

    result = optimize(flagged, cube(3), 25, minimize="f", constraints="g <= 0.2")
    assert result.best.objectives["f"] == pytest.approx(0.01, abs=1e-3)


@pytest.mark.parametrize("lengths", [(60, 90), (70, 71)], ids=["length", "order alone"])
def test_a_vector_that_changes_with_the_mesh_is_modelled_by_its_worst_value(lengths):
    def remeshed(x):
        mesh = np.random.default_rng(int(x.sum() * 1e9))
        places = np.linspace(0, 1, mesh.integers(*lengths))
        return {"mass": x.sum(), "stress": mesh.permutation(places * (1 / (0.1 + x)).sum())}

    result = optimize(remeshed, cube(3), 30, minimize="mass", constraints="stress <= 6")
    assert result.best.objectives["mass"] == pytest.approx(1.2, rel=0.02)  # Each is 3 / 6 - 0.1.


def test_with_many_variables_a_converged_search_is_followed_by_one_from_afar():
    def plane(x):
        return {"f": x.sum()}

    variables = {"x": {"min": 0, "max": 3, "size": 24, "integer": True}}
    runs = optimize(plane, variables, 125, minimize="f").evaluations
    costs = np.array([run.objectives["f"] for run in runs])
    later = np.array([run.variables["x"] for run in runs[costs.argmin() :]])
    far = later[later.sum(axis=1) > 15]
    assert costs.min() == 0
    # Global steps scatter, but a new search takes short steps around its own start.
    assert (np.abs(np.diff(far, axis=0)).sum(axis=1) <= 8).sum() > 10
