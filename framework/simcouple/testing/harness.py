"""A small problem, and a harness that holds an optimizer to the contract on every call."""

import copy

import numpy as np

from simcouple.contracts import Signal, Supports, close
from simcouple.problem.domains import Listed, Range
from simcouple.problem.evaluation import Evaluation, Failure
from simcouple.problem.expressions import Expression
from simcouple.problem.goals import Constraint, Objective
from simcouple.problem.problem import Problem
from simcouple.problem.values import Design, Values
from simcouple.problem.variables import Variable
from simcouple.running.driver import as_design
from simcouple.search.method import Method


def problem_for(supports: Supports, objectives: int | None) -> Problem:
    """Return a problem with every kind of variable and constraint that the optimizer can take."""
    whole = not supports.reals
    variables = (
        Variable("x", (Range(-4, 6, whole), Range(10, 30, whole)), vector=True),
        Variable("gap", (Range(1, 1000, whole, log=True),)),
        Variable("n", (Range(1, 9, integer=True),)),
        Variable("steel", (Listed(("a", "b", "c"), ordered=False),)),
    )
    count = objectives or (1 if supports.single_objective else 2)
    goals = (Objective(f"f{i}", Expression(f"f[{i}]"), maximize=i == 0) for i in range(count))
    constraints = Constraint.parse("dear", "g <= 0"), Constraint.parse("exact", "x[0] + n <= 13")
    return Problem(variables, tuple(goals), constraints)


class Harness:
    """Drives one optimizer as the runner would."""

    def __init__(self, method: Method, problem: Problem, budget: int, seed: int) -> None:
        self.problem = problem
        self.history: list[Evaluation] = []
        self._optimizer = method.build(problem, budget, np.random.default_rng(seed))
        self._chance = np.random.default_rng(0)

    def close(self) -> None:
        """Let the optimizer go."""
        close(self._optimizer)

    def evaluate(
        self, design: Design, fails: bool = False, outputs: Values | None = None
    ) -> Evaluation:
        """Return a design's evaluation, with some of its outputs fixed."""
        number = len(self.history) + 1
        if fails:
            return Evaluation(id=number, variables=design, failure=Failure("exit", "It crashed."))
        (a, b), size = design["x"], float(np.log10(design["gap"])) + (design["steel"] == "b")
        bowl = (a - 1) ** 2 + (b - 17) ** 2 / 4 + (design["n"] - 3) ** 2 + size
        computed = {"f": [-bowl, (a - 4) ** 2 + size, b - size], "g": [size - 3, 2 - a - size]}
        raw = Evaluation(id=number, variables=design, outputs={**computed, **(outputs or {})})
        return self.problem.screen(design) or self.problem.assess(raw)

    def tell(self, evaluation: Evaluation) -> None:
        """Tell the optimizer an evaluation, which it must leave as it is."""
        self.history.append(copy.deepcopy(evaluation))
        self._optimizer.tell(evaluation)
        assert evaluation == self.history[-1], "it changed an evaluation that it was told"

    def run(
        self, steps: int, workers: int = 1, failing: float = 0.0, outputs: Values | None = None
    ) -> list[Design]:
        """Ask for designs and tell their results in a random order. Return the designs."""
        designs: list[Design] = []
        pending: list[Design] = []
        while len(designs) < steps:
            answer = self._optimizer.ask(list(pending)) if len(pending) < workers else Signal.WAIT
            if not isinstance(answer, Signal):
                designs.append(as_design(answer, self.problem))
                pending.append(designs[-1])
            elif pending:
                design = pending.pop(self._chance.integers(len(pending)))
                self.tell(self.evaluate(design, self._chance.random() < failing, outputs))
            else:
                assert answer is Signal.DONE, "it waits, but no design is pending"
                break
        for design in pending:
            self.tell(self.evaluate(design, outputs=outputs))
        return designs
