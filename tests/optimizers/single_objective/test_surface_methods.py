import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from scipy.stats import norm

from simcouple import Range
from simcouple.search import SurrogateChoice

SITES = np.array([0.0, 0.15, 0.4, 0.55, 1.0])
GRID = np.linspace(0.0005, 0.9995, 1000)


def forrester(x):
    """Forrester, Sóbester and Keane (2008): its minimum is -6.0207, at 0.7572."""
    return ((6 * x - 2) ** 2 * np.sin(12 * x - 4)).sum()


def bowl(x):
    return ((x - 0.3) ** 2).sum()


VALUES = np.array([forrester(x) for x in SITES])


def told_the_sites(bench, name, **options):
    run = bench(name, forrester, 1, **options)
    for site in SITES:
        run.tell([site])
    return run


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ego", "gutmann", "so-m", "so-m-c", "so-mi"])
def test_the_global_minimum_is_found_past_a_local_one(bench, name):
    assert told_the_sites(bench, name).run(22).best == pytest.approx(-6.0207, abs=0.02)


def test_ego_asks_where_the_expected_improvement_is_greatest(bench):
    model = SurrogateChoice("kriging").fit(SITES[:, None], VALUES, np.random.default_rng(0))
    gain, deviation = VALUES.min() - model(GRID[:, None]), model.deviation(GRID[:, None])
    expected = gain * norm.cdf(gain / deviation) + deviation * norm.pdf(gain / deviation)
    assert told_the_sites(bench, "ego").ask() == pytest.approx(GRID[expected.argmax()], abs=2e-3)


@pytest.mark.parametrize("name", ["ego", "gutmann"])
def test_a_pending_design_sends_the_next_worker_elsewhere(bench, name):
    run = told_the_sites(
        bench, name, surrogate="rbf", **({"targets": [1.0]} if name == "gutmann" else {})
    )
    assert abs(run.ask() - run.ask()) > 0.01


def test_gutmann_asks_where_the_target_bends_a_natural_spline_least(bench):
    values = np.minimum(VALUES, np.median(VALUES))
    target = CubicSpline(SITES, values, bc_type="natural")(GRID).min() - 0.5 * np.ptp(values)

    def bending(x):
        knots = np.array(sorted([*zip(SITES, values, strict=True), (x, target)]))
        return (CubicSpline(*knots.T, bc_type="natural")(GRID, 2) ** 2).sum()

    asked = told_the_sites(bench, "gutmann", targets=[0.5]).ask()
    assert asked == pytest.approx(min(GRID[::4], key=bending), abs=5e-3)


def test_so_m_s_asks_at_the_minimum_of_the_surface(bench):
    lowest = GRID[CubicSpline(SITES, VALUES, bc_type="natural")(GRID).argmin()]
    assert told_the_sites(bench, "so-m-s").ask() == pytest.approx(lowest, abs=2e-3)


def test_so_m_c_cycles_from_far_designs_to_good_ones(bench):
    costs = np.array([bowl(x) for x in bench("so-m-c", bowl, 3).run(8 + 33).designs[8:]])
    cycles = costs.reshape(3, 11)
    assert cycles[:, 0].min() > 0.05
    assert cycles[:, -1].max() < 0.02


@pytest.mark.parametrize("strategy", ["A", "B"])
def test_so_m_leaves_an_area_that_it_has_sampled_densely(bench, strategy):
    run = bench("so-m", bowl, 2, surrogate="rbf", strategy=strategy).run(45)
    assert run.best < 1e-5
    assert max(map(bowl, run.designs[-10:])) > 0.05


def test_so_mi_moves_the_reals_then_the_integers_then_both_then_anywhere(bench):
    domains = [Range(0, 50, integer=True)] * 2 + [Range(0.0, 1.0)] * 2
    run = bench("so-mi", bowl, domains).run(10)
    best = min(run.designs, key=bowl)
    moved = np.array([~np.isclose(run.ask(), best, rtol=1e-12) for _ in range(4)])
    kinds = moved.reshape(4, 2, 2).any(axis=2).tolist()
    assert kinds == [[False, True], [True, False], [True, True], [True, True]]


def corner(x):
    """Only 1,289 of 51⁴ designs are feasible: one in five thousand."""
    return {"f": float(-x @ [1, 2, 3, 4] + 400), "g": float(abs(x - 22).sum() - 6)}


@pytest.mark.parametrize("name", ["so-mi", "so-i", "so-ic"])
def test_a_feasible_design_is_found_by_minimizing_the_violation(bench, name):
    run = bench(name, corner, [Range(0, 50, integer=True)] * 4, ["g <= 0"], candidates=100).run(70)
    assert run.best < corner(np.full(4, 22))["f"]


def test_so_ic_never_breaks_a_constraint_that_its_surface_predicts_exactly(bench):
    def knapsack(x):
        return {"f": float(-x @ [5, 1, 1]), "g": float(x.sum() - 30.5)}

    run = bench("so-ic", knapsack, [Range(0, 20, integer=True)] * 3, ["g <= 0"]).run(8 + 33)
    assert all(evaluation.feasible for evaluation in run.told[8:])
    assert run.best == -110


def test_few_runs_fail_on_the_way_to_an_optimum_at_the_edge_of_failure(aim):
    run = aim("so-m-c", [[0.3] * 5], fails=lambda x: x[0] + x[1] < 0.8).run(150)
    assert run.best == pytest.approx(0.02, abs=0.005)  # At x[0] = x[1] = 0.4.
    assert np.mean([e.status == "failed" for e in run.told]) < 0.25


def test_a_method_without_constraints_learns_which_designs_are_skipped(aim):
    run = aim("so-m-c", [[0.3] * 5], limits=["x[0] + x[1] >= 0.8"]).run(150)
    assert np.mean([e.skipped for e in run.told]) < 0.3


@pytest.mark.parametrize(("retune", "sizes"), [(0.5, [4, 7, 11]), (0, list(range(4, 13)))])
def test_hyperparameters_are_chosen_again_only_when_the_data_has_grown(bench, retune, sizes):
    tunings = []

    class Counting:
        def __init__(self, options):
            pass

        def fit(self, points, values, rng):
            tunings.append(len(points))
            return self

        def refit(self, points, values):
            return self

        def __call__(self, points):
            return points.sum(axis=1)

    bench("so-m-c", sum, 2, surrogate={"plugin": Counting}, initial=4, retune=retune).run(13)
    assert tunings == sizes
