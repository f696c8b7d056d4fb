import numpy as np
import pytest

import simcouple
from simcouple import Listed, Range, Signal, StudyError
from simcouple.search import inverted_generational_distance

TARGETS = [[0.2] * 4, [0.5] * 4]
ALONG = np.linspace(0, 0.6, 50)  # The targets are 0.6 apart.
FRONT = np.column_stack([ALONG**2, (0.6 - ALONG) ** 2])
METHODS = {
    "ups-emoa": ("ups-emoa", 300, {"min_population": 15, "burst": 5}),
    "filtered ups-emoa": ("ups-emoa", 300, {"min_population": 15, "burst": 5, "trials": 4}),
    "mopsa-ea": ("mopsa-ea", 200, {}),
    "sms-emoa": ("sms-emoa", 200, {"mutation_step": 0.2, "surrogate": "rbf"}),
    "maes": ("maes", 200, {"population": 20, "offspring": 40, "simulated": 8}),
    "nsga2": ("nsga2", 300, {"population": 16}),
    "modelled nsga2": ("nsga2", 200, {"population": 16, "surrogate": "rbf"}),
    "parego": ("parego", 40, {"initial": 12}),
    "sms-ego": ("sms-ego", 40, {"initial": 12}),
}
every_method = pytest.mark.parametrize(("name", "count", "options"), METHODS.values(), ids=METHODS)


@pytest.mark.slow
@every_method
def test_gets_nearer_the_front_than_random_designs_do(aim, name, count, options):
    found = aim(name, TARGETS, **options).run(count, workers=3)
    by_chance = [aim("random", TARGETS, seed=seed).run(count).costs for seed in range(3)]
    usual = np.mean([inverted_generational_distance(costs, FRONT) for costs in by_chance])
    assert inverted_generational_distance(found.costs, FRONT) < 0.6 * usual


@pytest.mark.slow
@every_method
def test_keeps_to_where_designs_are_feasible_and_succeed(aim, name, count, options):
    limits, fails = ["x[0] >= 0.4", "g[1] >= 0.4"], lambda x: x[2] < 0.4
    run = aim(name, TARGETS, limits=limits, fails=fails, **options).run(max(count // 2, 70), 2)
    assert np.mean([e.feasible for e in run.told[-40:]]) > 0.6**3 * 1.3
    assert len(np.unique(run.designs, axis=0)) == len(run.told)


@every_method
def test_resumes_near_the_best_of_a_history(aim, name, count, options):
    run = aim(name, TARGETS, **options)
    rng = np.random.default_rng(2)
    for x in [*rng.random((20, 4)), [7.0] * 4, *(np.linspace(*TARGETS, 24) + 0.01)]:
        run.tell(map(float, x))
    away = np.median(run.run(12).costs[-12:].sum(axis=1))
    assert away < 0.6  # A random design's mean is 1.03, and the front's is 0.24.


@every_method
def test_gives_the_same_designs_for_the_same_seed(aim, name, count, options):
    first, second = (aim(name, TARGETS, **options).run(count // 3 + 4, 2) for _ in range(2))
    assert first.designs.tolist() == second.designs.tolist()


@every_method
def test_never_leaves_a_worker_idle(aim, name, count, options):
    assert aim(name, TARGETS, **options).run(24).fill(30 if count > 40 else 5) is None


@every_method
def test_tries_each_design_of_a_small_space_once(aim, name, count, options):
    domains = (Range(0, 4, integer=True), Listed((0, 1, 2), ordered=False), Listed((0.1, 0.7)))
    run = aim(name, [[0, 0, 0], [4, 0, 1], [1, 2, 0]], domains, **options).run(30)
    assert len(np.unique(run.designs, axis=0)) == 30
    assert run.fill(1) is Signal.DONE


def test_sms_emoa_with_its_long_steps_nears_a_front_inside_the_box(aim):
    runs = [
        aim("sms-emoa", TARGETS, surrogate="rbf", overshoot=o).run(200) for o in ("shorten", "clip")
    ]
    shortened, clipped = (inverted_generational_distance(run.costs, FRONT) for run in runs)
    assert shortened < 0.7 * clipped


@pytest.mark.slow
def test_sms_ego_leaves_a_plateau_on_which_an_objective_is_least(bench):
    def sphere(x):  # DTLZ2: the whole face x[0] = 1 maps to the pole, where f[0] = f[1] = 0.
        radius, (up, around) = 1 + ((x[2:] - 0.5) ** 2).sum(), x[:2] * np.pi / 2
        flat = radius * np.cos(up)
        return {"f": [flat * np.cos(around), flat * np.sin(around), radius * np.sin(up)]}

    def at_the_pole(floors):
        run = bench("sms-ego", sphere, 6, (), ["f[0]", "f[1]", "f[2]"], 80, floors=floors).run(80)
        return (run.costs[40:, :2].max(axis=1) < 1e-3).sum()

    assert at_the_pole(floors=True) < at_the_pole(floors=False) / 2


@pytest.mark.parametrize("seed", range(3))
def test_sms_ego_passes_a_least_value_that_two_designs_share_by_chance(bench, seed):
    def counted(x):
        return {"f": [x[0] + x[1], 40 / (x[0] + x[1] + 2) + (x[2] - 0.35) ** 2]}

    domains = *[Range(0, 9, integer=True)] * 2, Range(0.0, 1.0)
    run = bench("sms-ego", counted, domains, (), ["f[0]", "f[1]"], 30, seed, initial=10)
    for n, m in (2, 3), (4, 1), *np.random.default_rng(seed).integers(3, 10, (8, 2)).tolist():
        run.tell([n, m, (n * m % 7) / 7])
    assert run.run(15).costs[:, 0].min() < 5


@pytest.mark.slow
def test_a_tiny_admissible_region_is_found_without_a_simulation(aim):
    run = aim("mopsa-ea", TARGETS, limits=["sum(x) <= 0.2"]).run(400)
    assert len(run.costs) > 20  # By chance, one design in 15,000 is admissible.


def test_the_population_of_ups_emoa_is_the_whole_front(aim):
    run = aim("ups-emoa", TARGETS)
    for x in [*np.linspace(*TARGETS, 200).tolist(), [0.9] * 4]:
        run.tell(x)
    run.fill(1)
    assert len(run.optimizer.population) == 200


@pytest.mark.slow
def test_a_surrogate_saves_nsga2_simulations(aim):
    def distance(**more):
        runs = (aim("nsga2", TARGETS, population=12, seed=s, **more).run(48) for s in range(10))
        return np.mean([inverted_generational_distance(run.costs, FRONT) for run in runs])

    assert distance(surrogate="polynomial") < 0.9 * distance()


@pytest.mark.parametrize("name", ["parego", "sms-ego"])
def test_a_surrogate_that_knows_no_error_is_refused_where_one_is_needed(aim, name):
    with pytest.raises(StudyError, match="does not estimate"):
        aim(name, TARGETS, surrogate="neural-network")


def test_one_objective_is_refused_naming_optimizers_that_take_it():
    with pytest.raises(StudyError, match=r"(?s)several objectives.*crs2"):
        simcouple.optimize(
            lambda values: {"f": values["x"]},
            variables={"x": {"min": 0, "max": 1}},
            minimize="f",
            optimizer="mopsa-ea",
            budget=5,
        )
