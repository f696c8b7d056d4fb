"""Our optimizers as generators of the standard gest-api."""

import copy
import json
import math
import pickle
import subprocess
import sys

import numpy as np
import pytest
from gest_api.vocs import VOCS, ContinuousVariable

from simcouple.gest import Generator

BOWL = VOCS(variables={"x": [-2, 2], "y": [0, 5]}, objectives={"f": "MINIMIZE"})


def bowl(point):
    return {"f": (point["x"] - 0.7) ** 2 + (point["y"] - 1) ** 2}


def drive(generator, function, rounds, batch=1):
    results = []
    for _ in range(rounds):
        results += [point | function(point) for point in generator.suggest(batch)[::-1]]
        generator.ingest(results[-batch:])
    generator.finalize()
    return results


@pytest.mark.slow
def test_auto_maximizes_mixed_variables_under_each_kind_of_constraint_past_failures():
    vocs = VOCS(
        variables={
            "QUAD:1 current": [0, 4],
            "max": [0, 4],
            "n": {1, 2, 4, 8},
            "steel": {"a", "b", "c"},
        },
        objectives={"gain": "MAXIMIZE"},
        constraints={
            "gain": ["GREATER_THAN", -50],
            "heat": ["LESS_THAN", 1],
            "gap": ["BOUNDS", 2, 3],
        },
        constants={"scale": 2.0, "mode": "fast"},
        observables={"note"},
    )

    def simulate(point):
        current, other = point["QUAD:1 current"], point["max"]
        gain = point["scale"] * current - other - abs(point["n"] - 4) + (point["steel"] == "b")
        return {"gain": math.nan if current > 3 else gain, "heat": current, "gap": other}

    results = drive(Generator(vocs, seed=1, budget=60), simulate, rounds=20, batch=3)
    assert sorted(result["_id"] for result in results) == list(range(60))
    assert {result["mode"] for result in results} == {"fast"}
    best = max(r["gain"] for r in results if r["heat"] <= 1 and 2 <= r["gap"] <= 3)
    assert best == pytest.approx(2 * 1 - 2 + 1, abs=0.05)


def test_several_objectives_give_a_front():
    vocs = VOCS(variables=BOWL.variables, objectives={"a": "MINIMIZE", "b": "MAXIMIZE"})
    results = drive(
        Generator(vocs, seed=1),
        lambda p: {"a": p["x"] + (p["y"] - 1) ** 2, "b": p["x"] - (p["y"] - 1) ** 2},
        rounds=25,
    )
    assert np.ptp([r["x"] for r in results if abs(r["y"] - 1) < 0.2]) > 3


def test_arrays_whole_numbers_and_a_default_value_follow_the_vocs():
    variables = {
        "v": ContinuousVariable(domain=[0, 1], dtype=(float, (2, 3)), default_value=0.25),
        "n": ContinuousVariable(domain=[0.5, 3.5], dtype=int),
    }
    generator = Generator(VOCS(variables=variables, objectives={"f": "MINIMIZE"}), "random", seed=1)
    results = drive(generator, lambda point: {"f": point["v"].sum()}, rounds=20)
    assert results[0]["v"].tolist() == [[0.25] * 3] * 2
    assert {(r["n"], type(r["n"])) for r in results} == {(1, int), (2, int), (3, int)}


def test_it_resumes_from_results_that_it_did_not_suggest():
    earlier = drive(Generator(BOWL, "lhs", budget=20, seed=1), bowl, rounds=20)
    generator = Generator(BOWL, seed=2)
    with pytest.raises(ValueError, match="`_id` 0 is unknown"):
        generator.ingest(earlier)
    generator.ingest([{**result, "_id": math.nan} for result in earlier])
    generator.ingest([{"x": 9, "y": 1, "f": 68.89}, {"x": 0, "y": 4, "xopt_error": True}])
    assert min(result["f"] for result in drive(generator, bowl, rounds=5)) < 0.01


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_a_copy_goes_on_with_the_results_and_the_pending_points(clone):
    generator = Generator(VOCS(variables={"n": {1, 2, 3}}, objectives={"f": "MINIMIZE"}), seed=1)
    done, pending = generator.suggest(2)
    generator.ingest([done | {"f": 1}])
    other = clone(generator)
    (last,) = other.suggest()
    assert {done["n"], pending["n"], last["n"]} == {1, 2, 3}
    assert other.suggest() == []


def test_too_many_points_are_refused_and_none_is_lost():
    generator = Generator(VOCS(variables={"n": {1, 2, 3}}), "grid")
    with pytest.raises(ValueError, match="can give 3 points now, not 4"):
        generator.suggest(4)
    assert [point["n"] for point in generator.suggest(3)] == [1, 2, 3]


def test_a_point_that_was_set_otherwise_is_known_by_its_id():
    generator = Generator(VOCS(variables={"n": {1, 2}}, objectives={"f": "MINIMIZE"}), seed=1)
    first, second = generator.suggest(2)
    generator.ingest([{**first, "n": second["n"], "f": 0}])
    assert generator.suggest(1)[0]["n"] == first["n"]


@pytest.mark.parametrize(
    ("changes", "optimizer", "message"),
    [
        ({"objectives": {"f": "EXPLORE"}}, "auto", '"f" should be "MINIMIZE" or "MAXIMIZE"'),
        ({"objectives": {}}, "auto", "needs an objective"),
        ({"variables": {"t": "CONTEXTUAL"}}, "auto", '"t" is a contextual variable'),
        ({"variables": {"x": [0, math.inf]}}, "auto", '"x" needs finite bounds'),
        ({}, "nsga2", "needs several objectives"),
        ({}, "atuo", 'Did you mean "auto"'),
        ({}, {"plugin": "de", "size": 3}, "size: unknown key"),
    ],
)
def test_what_it_cannot_take_is_a_value_error(changes, optimizer, message):
    with pytest.raises(ValueError, match=message):
        Generator(VOCS(**dict(BOWL) | changes), optimizer)


@pytest.mark.parametrize(
    ("result", "message"),
    [
        ({"x": 0, "y": 1}, 'lacks "f"'),
        ({"x": math.nan, "y": 1, "f": 1}, '"x" cannot be nan'),
        ({"x": 0, "y": 1, "f": "big"}, "not a number"),
        ({"x": 0, "y": 1, "f": [1, 2]}, "not one number"),
        ({"x": 0, "y": 1, "f": 1, "mesh": 3}, '"mesh" = 3, not 2'),
    ],
)
def test_a_wrong_result_is_named(result, message):
    with pytest.raises(ValueError, match=message):
        Generator(VOCS(**dict(BOWL) | {"constants": {"mesh": 2}})).ingest([result])


ENSEMBLE = """
import json
from gest_api.vocs import VOCS
from libensemble import Ensemble
from libensemble.alloc_funcs.start_only_persistent import only_persistent_gens
from libensemble.specs import AllocSpecs, ExitCriteria, GenSpecs, LibeSpecs, SimSpecs
from simcouple.gest import Generator

def simulate(point):
    return {"f": (point["x"] - 0.7) ** 2 + abs(point["n"] - 2) + point["c"], "g": point["x"]}

if __name__ == "__main__":
    vocs = VOCS(
        variables={"x": [-2, 2], "n": {1, 2, 3}},
        objectives={"f": "MINIMIZE"},
        constraints={"g": ["LESS_THAN", 0.5]},
        constants={"c": 1.0},
    )
    ensemble = Ensemble(
        libE_specs=LibeSpecs(nworkers=2, comms="local", gen_on_manager=True),
        sim_specs=SimSpecs(simulator=simulate, vocs=vocs),
        gen_specs=GenSpecs(generator=Generator(vocs, seed=1), vocs=vocs, batch_size=2),
        alloc_specs=AllocSpecs(alloc_f=only_persistent_gens),
        exit_criteria=ExitCriteria(sim_max=24),
    )
    history = ensemble.run()[0]
    print(json.dumps(history["f"][history["sim_ended"] & (history["g"] <= 0.5)].tolist()))
"""


@pytest.mark.slow
def test_libensemble_optimizes_with_auto_on_two_workers(tmp_path):
    (tmp_path / "ensemble.py").write_text(ENSEMBLE)
    command = [sys.executable, "ensemble.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    assert min(json.loads(done.stdout)) == pytest.approx(1.04, abs=0.01)
