import numpy as np
import pytest

from simcouple import Evaluation, make_problem
from simcouple.search import History, Space
from simcouple_plugins.optimizers.auto.local_models import LocalModels
from simcouple_plugins.optimizers.auto.multistart import Multistart
from simcouple_plugins.optimizers.auto.ranking import Ranking

PROBLEM = make_problem({"x": {"min": 0, "max": 1}}, minimize="f")
SPACE = Space(PROBLEM.variables)
TWO_VALLEYS = [(0.15, 2), (0.2, 1), (0.25, 2.5), (0.75, 4), (0.8, 3), (0.85, 5), (0.5, 20)]


class Search:
    """By default two valleys: the deeper at 0.2, in row 1, and the other at 0.8, in row 4."""

    def __init__(self, runs=TWO_VALLEYS):
        self.history = History(PROBLEM, SPACE)
        self.local = LocalModels(PROBLEM, SPACE, self.history)
        self.regions = Multistart(SPACE, self.history, self.local, None, np.random.default_rng(0))
        for x, f in runs:
            self.tell(x, f)

    def tell(self, x, f, region=None, noise=0.0):
        self.history.add(PROBLEM.assess(Evaluation(variables={"x": x}, outputs={"f": f})))
        self.ranking = Ranking(PROBLEM, self.history, self.local.outputs, noise=noise)
        if region:
            region.observe(len(self.history) - 1, self.ranking)


@pytest.fixture
def search():
    return Search()


def test_a_secondary_region_starts_in_the_other_valley_and_leads_once_it_is_better(search):
    assert search.regions.primary(search.ranking).row == 1
    secondary = search.regions.restart(search.ranking)
    assert secondary.row == 4
    search.tell(0.79, 0.5, secondary)
    assert search.regions.primary(search.ranking) is secondary


def test_a_secondary_region_that_slides_into_the_primarys_valley_is_given_up(search):
    search.tell(0.22, 1.5, search.regions.restart(search.ranking))
    assert search.regions.secondary(search.ranking) is None


def test_no_secondary_region_starts_where_no_ridge_parts_it_from_the_best_run():
    search = Search([(x, (x - 0.2) ** 2) for x, _ in TWO_VALLEYS])
    assert search.regions.restart(search.ranking) is None


def test_a_miss_shrinks_a_region_unless_noise_explains_it(search):
    primary = search.regions.primary(search.ranking)
    radius = primary.radius
    search.tell(0.3, 1.5, primary, noise=0.6)
    assert primary.radius == radius
    search.tell(0.1, 1.5, primary, noise=0.006)
    assert primary.radius < radius


def test_a_better_run_outside_the_bounds_does_not_lead(search):
    search.tell(1.5, -9)
    assert search.regions.primary(search.ranking).row == 1
