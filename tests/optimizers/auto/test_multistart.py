"""How `auto` shares its runs among the valleys of one variable."""

import numpy as np
import pytest

from simcouple import Evaluation, make_problem
from simcouple.search import History, Space
from simcouple_plugins.optimizers.auto.local_models import LocalModels
from simcouple_plugins.optimizers.auto.multistart import Multistart
from simcouple_plugins.optimizers.auto.ranking import Ranking

KNOWN = [0.15, 0.2, 0.25, 0.75, 0.8, 0.85, 0.5]


def one_valley(x):
    return 1 + 400 * (x[0] - 0.2) ** 2


def two_valleys(x):
    return min(one_valley(x), 3 + 300 * (x[0] - 0.81) ** 2)


@pytest.fixture
def told(bench):
    def told(function, known=KNOWN):
        search = bench("auto", function, 1)
        for x in known:
            search.tell([x])
        return search

    return told


def test_a_shallower_valley_is_searched_to_its_bottom_and_then_left(told):
    gaps = np.abs(told(two_valleys).run(20).designs[len(KNOWN) :, 0] - 0.81)
    assert gaps.min() < 2e-3
    assert np.mean(gaps < 0.03) < 0.5


def test_a_valley_that_proves_deeper_gets_most_of_the_runs(told):
    search = told(lambda x: min(one_valley(x), 4000 * (x[0] - 0.775) ** 2)).run(20)
    assert search.best < 1e-4
    assert np.median(search.designs[-10:]) == pytest.approx(0.775, abs=0.01)


def test_a_better_run_outside_the_bounds_does_not_lead(told):
    search = told(lambda x: one_valley(x) if x[0] <= 1 else -9, [0.1, 0.35, 0.6, 0.8, 1.5]).run(6)
    assert np.median(search.designs[-6:]) == pytest.approx(0.2, abs=0.03)


class Regions:
    """The trust regions alone. The designs hide their rules, as a global step may land anywhere."""

    def __init__(self, function):
        self._problem = make_problem({"x": {"min": 0, "max": 1}}, minimize="f")
        self._history = History(self._problem, space := Space(self._problem.variables))
        self._local = LocalModels(self._problem, space, self._history)
        self.search = Multistart(space, self._history, self._local, None, np.random.default_rng(0))
        for x in KNOWN:
            self.tell(x, function([x]))

    def tell(self, x, f, region=None, noise=0.0):
        self._history.add(self._problem.assess(Evaluation(variables={"x": x}, outputs={"f": f})))
        self.ranking = Ranking(self._problem, self._history, self._local.outputs, noise=noise)
        if region:
            region.observe(len(self._history) - 1, self.ranking)


def test_a_secondary_region_that_slides_into_the_primarys_valley_is_given_up():
    regions = Regions(two_valleys)
    regions.tell(0.22, 1.5, secondary := regions.search.restart(regions.ranking))
    assert secondary
    assert regions.search.secondary(regions.ranking) is None


def test_no_secondary_region_starts_where_no_ridge_parts_it_from_the_best_run():
    regions = Regions(lambda x: (x[0] - 0.2) ** 2)
    assert regions.search.restart(regions.ranking) is None


def test_a_miss_shrinks_a_region_unless_noise_explains_it():
    regions = Regions(two_valleys)
    primary = regions.search.primary(regions.ranking)
    radius = primary.radius
    regions.tell(0.3, 1.5, primary, noise=0.6)
    assert primary.radius == radius
    regions.tell(0.1, 1.5, primary, noise=0.006)
    assert primary.radius < radius
