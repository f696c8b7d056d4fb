"""A plugin that knows one objective over real variables solves any study."""

import numpy as np
import pytest

from simcouple import Evaluation, Study, make_problem
from simcouple.search.wrappers import Penalized

CLIMBER = """
import numpy as np
import simcouple

class Climber:
    def __init__(self, problem, options, budget, rng):
        assert len(problem.objectives) == 1 and not problem.constraints
        self.problem, self.rng, self.best = problem, rng, None
        assert not any(v.domains[0].integer for v in problem.variables)

    def ask(self, pending):
        design = {}
        for v in self.problem.variables:
            (domain,) = v.domains
            at = domain.position(self.best.variables[v.name]) if self.best else self.rng.random()
            step = self.rng.normal() * 10 ** self.rng.uniform(-3, 0)
            design[v.name] = domain.value(np.clip(at + step, 0, 1))
        return design

    def tell(self, evaluation):
        cost = self.problem.costs
        if evaluation.status == "ok" and (not self.best or cost(evaluation) < cost(self.best)):
            self.best = evaluation

@simcouple.hookimpl
def simcouple_optimizers():
    return {"climber": Climber}
"""


@pytest.fixture
def solve(write):
    def solve(problem):
        write("climber.py", CLIMBER)
        write("model.py", "def simulate(v):\n    return {'m': v['x']}\n")
        head = 'plugins = ["climber.py"]\noptimizer = "climber"\n'
        launcher = '[launcher]\nplugin = "python"\nfunction = "model.py:simulate"\n'
        study = write("study.toml", head + problem + launcher)
        return Study.load(study).run(budget=400, seed=1).best

    return solve


@pytest.mark.slow
def test_with_constraints_integers_and_choices(solve):
    best = solve("""
        variables.x = { min = 0, max = 4 }
        variables.n = { min = 1, max = 9, integer = true }
        variables.steel = { choices = ["a", "b", "c"] }
        constants.bonus = { a = 0, b = 5, c = 1 }
        objectives.gain = { maximize = "1000 * (m - (n - 7)**2 + bonus[steel])" }
        constraints.limit = "m <= 2.5"
    """)
    assert best.variables == {"x": pytest.approx(2.5, abs=0.02), "n": 7, "steel": "b"}


def test_a_constraint_that_most_designs_break_wildly_is_not_priced_too_low():
    problem = make_problem(
        {"x": {"min": 0, "max": 4}}, maximize={"gain": "x"}, constraints="exp(6 * x) <= exp(3)"
    )
    told = {}

    class Listener:
        def ask(self, pending):
            return {"x": 0.0}

        def tell(self, evaluation):
            told[evaluation.variables["x"]] = evaluation.objectives["gain"]

    wrapped = Penalized(lambda shown: Listener(), problem)
    for x in 0.4, 0.9, 1.0, 1.1, 3.0, 3.2, 3.4, 3.6, 3.8:
        wrapped.tell(problem.assess(Evaluation(variables={"x": x})))
    wrapped.ask([])
    assert max(told, key=told.get) == 0.4


@pytest.mark.slow
def test_with_two_objectives_it_finds_the_neutral_compromise(solve):
    best = solve("""
        variables.x = { min = 0, max = 1 }
        objectives.first = { minimize = "m" }
        objectives.second = { maximize = "-1000 * (1 - m)**2" }
    """)
    # On the front scaled to its ranges, x = (1 - x)**2 there.
    assert best.variables["x"] == pytest.approx((3 - np.sqrt(5)) / 2, abs=0.08)
