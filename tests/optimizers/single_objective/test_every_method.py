import numpy as np
import pytest

import simcouple
from simcouple import Listed, Range

BREEDERS = ["de", "crs2", "fde", "dds"]
MODELLERS = ["ego", "gutmann", "so-m", "so-m-c", "so-m-s", "so-mi", "so-i", "so-ic"]
WHOLE = [Range(0, 99, integer=True)] * 3


def bowl(x):
    return ((x - 70) ** 2).sum()


def quick(name):
    return {"surrogate": "rbf"} if name == "so-m" else {}


def effort(name):
    return 40 if name in MODELLERS else 300


@pytest.mark.slow
@pytest.mark.parametrize("name", BREEDERS + MODELLERS)
def test_four_unordered_workers_beat_random_search_past_failures(bench, name):
    def fragile(x):
        return None if x[0] < 30 else bowl(x)

    count = effort(name)
    run = bench(name, fragile, WHOLE, budget=count, **quick(name)).run(count, workers=4)
    # The ball that holds one random design in four such runs.
    radius = (100**3 / (4 * count) / (4 / 3 * np.pi)) ** (1 / 3)
    assert run.best < radius**2
    assert len(np.unique(run.designs, axis=0)) == count
    assert np.mean(run.designs[count // 2 :, 0] < 30) < 0.3


@pytest.mark.parametrize("name", BREEDERS + MODELLERS)
def test_a_region_that_random_designs_all_but_never_hit_is_found(bench, name):
    domains = [Range(1, 20, integer=True)] * 6
    run = bench(name, np.prod, domains, ["sum(x) <= 20"], **quick(name))  # 6 in 10,000 meet it.
    while sum(evaluation.feasible for evaluation in run.told) < 10:
        assert len(run.run(1).told) < 1000


@pytest.mark.parametrize("name", BREEDERS + MODELLERS)
def test_a_history_that_is_told_first_replaces_the_initial_design(bench, name):
    run = bench(name, bowl, WHOLE, budget=100, **quick(name))
    for x in np.random.default_rng(2).integers(55, 86, (40, 3)):
        run.tell(x)
    fresh = run.run(11).designs[40:]
    assert min(map(bowl, fresh)) < 10**2  # 1 in 240 random designs is so close.


@pytest.mark.parametrize("name", BREEDERS + MODELLERS)
def test_a_small_space_of_every_discrete_kind_is_walked_to_its_end(name):
    result = simcouple.optimize(
        lambda v: {"f": v["wall"] * v["bolts"] + len(v["steel"])},
        variables={
            "wall": {"values": [1.0, 2.3]},
            "bolts": {"min": 1, "max": 3, "integer": True, "log": True},
            "steel": {"choices": ["S235", "S355J", "X"]},
        },
        minimize="f",
        optimizer={"plugin": name, **quick(name)},
        budget=50,
        seed=1,
    )
    assert len(result.evaluations) == 18
    assert result.best.variables == {"wall": 1.0, "bolts": 1, "steel": "X"}


@pytest.mark.slow
@pytest.mark.parametrize("surrogate", ["polynomial", "kriging", "mars", "mixture"])
@pytest.mark.parametrize("name", ["so-m-s", "so-ic"])
def test_any_surrogate_serves(bench, name, surrogate):
    def limited(x):
        return {"f": float(bowl(x)), "g": [float(x[0] - 90), float(x[1] - 95)]}

    domains = [*WHOLE[:2], Listed((60, 70, 80), ordered=False)]
    assert bench(name, limited, domains, ["g <= 0"], surrogate=surrogate).run(24).best < 400


@pytest.mark.parametrize("name", ["ego", "gutmann"])
def test_a_surrogate_with_no_error_estimate_is_refused_with_the_reason(bench, name):
    with pytest.raises(simcouple.StudyError, match=r'surrogate: .* error, which mars .*"kriging"'):
        bench(name, bowl, 2, surrogate="mars")


@pytest.mark.parametrize("name", ["so-i", "so-ic"])
def test_integer_methods_refuse_a_real_variable_and_name_one_that_would_do(name):
    with pytest.raises(simcouple.StudyError, match=r"(?s)takes no real variables.*so-mi"):
        variables = {"x": {"min": 0, "max": 1}}
        simcouple.optimize(dict, variables=variables, minimize="f", optimizer=name, budget=5)
