"""`auto` learns from the stored runs of other constants. Each optimum is known in closed form."""

import numpy as np
import pytest

import simcouple

CENTRE = np.array([0.3, 0.6, 0.45, 0.7, 0.35, 0.55])
CURVATURES = np.array([1.0, 6.0, 3.0, 2.0, 5.0, 4.0])


def bowl(x, shift=0.0):
    """Its least is 0, at `CENTRE` less the shift."""
    z = np.array(x) - CENTRE[: len(x)] + shift
    return float(CURVATURES[: len(x)] @ z**2 + z[0] * z[-1])


def meshed(values):
    """A coarse mesh scales and raises the bowl, and moves it by 0.08 on every axis."""
    error = {"coarse": 1.0, "medium": 0.4, "fine": 0.0}[values["mesh"]]
    return {"f": (1 - 0.2 * error) * bowl(values["x"], 0.08 * error) + error}


@pytest.fixture
def run(tmp_path):
    """Optimize in one results folder. Runs of the coarse mesh are a Latin hypercube."""

    def optimize(simulate, mesh, budget, size=4, variables=None, **study):
        study = {"minimize": "f", "optimizer": "lhs" if mesh == "coarse" else "auto"} | study
        return simcouple.optimize(
            simulate,
            variables={"x": {"min": 0, "max": 1, "size": size}} | (variables or {}),
            constants={"mesh": mesh},
            budget=budget,
            seed=1,
            results=tmp_path / "results",
            **study,
        )

    return optimize


@pytest.mark.slow
def test_15_fine_runs_after_60_coarse_ones_find_the_optimum_of_six_variables(run):
    old = run(meshed, "coarse", 60, size=6, optimizer="auto")
    assert bowl(old.best.variables["x"]) > 0.1
    result = run(meshed, "fine", 15, size=6)
    assert len(result.evaluations) == 15
    assert result.best.objectives["f"] == bowl(result.best.variables["x"]) < 1e-3


def test_a_resumed_study_and_a_third_mesh_go_on_learning(run):
    run(meshed, "coarse", 30)
    run(meshed, "medium", 4)
    run(meshed, "fine", 6)
    assert run(meshed, "fine", 11).best.objectives["f"] < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize(
    "old",
    [lambda x: -bowl(x), lambda x: np.sin(1e4 * np.dot(x, x)), lambda x: 1.0],
    ids=["reversed", "noise", "flat"],
)
def test_runs_that_mislead_are_discounted(run, old):
    def simulate(values):
        return {"f": (old if values["mesh"] == "coarse" else bowl)(values["x"])}

    run(simulate, "coarse", 30, size=3)
    assert run(simulate, "fine", 22, size=3).best.objectives["f"] < 1e-3


def test_a_variable_that_is_now_fixed_is_one_more_input_of_the_old_models(run):
    def simulate(values):
        return {"f": bowl(values["x"], 0.3 * values["y"]) + values["y"]}

    run(simulate, "fine", 40, variables={"y": {"min": 0, "max": 1}}, optimizer="lhs")
    result = run(simulate, "fine", 9, variables={"y": {"min": 0.5, "max": 0.5}})
    assert result.best.objectives["f"] == pytest.approx(0.5, abs=1e-3)


def test_an_element_of_a_vector_may_be_fixed(run):
    def simulate(values):
        y, *x = values["x"]
        return {"f": bowl(x, 0.3 * y) + y}

    run(simulate, "fine", 40, size=5, optimizer="lhs")
    fixed = {"x": {"min": [0.5, 0, 0, 0, 0], "max": [0.5, 1, 1, 1, 1]}}
    best = run(simulate, "fine", 49, variables=fixed).best
    assert best.variables["x"][0] == 0.5
    assert best.objectives["f"] == pytest.approx(0.5, abs=1e-3)


@pytest.mark.slow
def test_a_constraint_may_have_another_length_on_the_other_mesh(run):
    def simulate(values):
        each = 2 if values["mesh"] == "coarse" else 7
        loads = np.repeat(CENTRE[:4], each) * np.tile(np.arange(1, each + 1) / each, 4)
        stress = loads / np.repeat(np.add(values["x"], 0.2), each) ** 2
        return {"f": sum(values["x"]), "stress": (stress * (0.85 if each == 2 else 1)).tolist()}

    run(simulate, "coarse", 25, constraints="stress <= 1", optimizer="auto")
    best = run(simulate, "fine", 12, constraints="stress <= 1").best
    assert best.objectives["f"] == pytest.approx((np.sqrt(CENTRE[:4]) - 0.2).sum(), rel=5e-3)


@pytest.mark.parametrize("lacking", ["f", "g"])
def test_runs_that_lack_one_output_inform_the_others(run, lacking):
    def simulate(values):
        outputs = {"f": bowl(values["x"]), "g": 1 - sum(values["x"])}
        return {k: x for k, x in outputs.items() if values["mesh"] == "fine" or k != lacking}

    run(simulate, "coarse", 20, size=2, minimize="g" if lacking == "f" else "f")
    best = run(simulate, "fine", 14, size=2, constraints="g <= 0").best
    # The bowl's Hessian is [[2, 1], [1, 12]], and its centre is 0.1 short of the limit.
    assert best.objectives["f"] == pytest.approx(0.1**2 / 2 * 23 / 12, rel=0.05)


@pytest.mark.parametrize("flag", [None, 1e20], ids=["crash", "flag"])
def test_it_does_not_begin_where_the_old_runs_failed(run, flag):
    def simulate(values):
        if values["x"][0] > 0.4:
            return meshed(values)
        if flag is None:
            raise RuntimeError("diverged")
        return {"f": flag}

    run(simulate, "coarse", 50, size=3)
    result = run(simulate, "fine", 15, size=3)
    assert result.evaluations[0].variables["x"][0] > 0.4
    assert result.best.objectives["f"] < 0.02  # It is just under 0.01 at the edge.


def test_a_design_that_failed_only_on_the_coarse_mesh_can_be_the_answer(run):
    def simulate(values):
        if values["mesh"] == "coarse" and values["x"][0] < 0.4:
            raise RuntimeError("too few elements")
        return meshed(values)

    run(simulate, "coarse", 40, size=3)
    assert run(simulate, "fine", 15, size=3).best.objectives["f"] < 1e-3


def test_a_choice_may_be_fixed_at_one_that_no_old_run_had(run):
    def simulate(values):
        return {"f": bowl(values["x"]) * {"steel": 1, "brass": 1.5, "lead": 2}[values["metal"]]}

    run(simulate, "fine", 40, variables={"metal": {"choices": ["steel", "brass"]}}, optimizer="lhs")
    result = run(simulate, "fine", 9, variables={"metal": {"choices": ["lead"]}})
    assert result.best.objectives["f"] < 1e-3


def test_several_workers_all_begin_near_the_old_optimum(bench):
    old, new = bench("lhs", bowl, 3, budget=40).run(40), bench("auto", bowl, 3)
    new.optimizer.tell_related(old.problem, old.told)
    new.fill(8)
    designs = np.array([design["x"] for design in new.pending])
    assert len(np.unique(designs, axis=0)) == 8
    assert np.abs(designs - old.designs[old.costs.argmin()]).max() < 0.06
    assert new.run(16, workers=8).best < 1e-3


def test_a_front_is_found_from_the_old_one(run):
    def simulate(values):
        x = np.add(values["x"], 0.06 if values["mesh"] == "coarse" else 0)
        return {"f": ((x - 0.3) ** 2).sum(), "g": ((x - 0.7) ** 2).sum()}

    run(simulate, "coarse", 30, minimize=["f", "g"])
    front = run(simulate, "fine", 12, minimize=["f", "g"]).front
    # On the true front, a design's distances from the two targets add up to theirs, 0.8.
    assert sum(np.sqrt(list(e.objectives.values())).sum() < 0.802 for e in front) >= 5


@pytest.mark.slow
def test_of_a_thousand_old_runs_those_near_the_optimum_are_modelled(run):
    def simulate(values):
        ripples = 1 - np.cos(14 * (np.array(values["x"]) - CENTRE[:3]))
        return {"f": meshed(values)["f"] + 0.2 * ripples.sum()}

    run(simulate, "coarse", 1000, size=3)
    assert run(simulate, "fine", 12, size=3).best.objectives["f"] < 2e-3
