"""The contract of optimizers."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pytest

from simcouple.problem.evaluation import Evaluation
from simcouple.problem.values import design_key
from simcouple.registry import installed
from simcouple.search.method import Method
from simcouple.search.space import Space
from simcouple.testing.checks import assert_documented
from simcouple.testing.harness import Harness, problem_for

Start = Callable[..., Harness]
"""Puts a new optimizer in a harness. It takes a `seed`, a number of `objectives` and a `budget`."""


class OptimizerContract:
    """Subclass it, with a fixture `table` that returns the optimizer's table in a study.

    Its `plugin` is a name or a class. Choose options with which the method is past its first
    sample within `steps` designs. It is driven through the wrappers that its `supports` calls
    for, on variables `x` (two reals), `gap` (a real on a log scale), `n` (an integer) and `steel`
    (choices), of which the reals are integers for a method that takes none.
    """

    steps = 30

    @pytest.fixture
    def method(self, table: Mapping[str, Any]) -> Method:
        return Method(str(table["plugin"]), *installed().configure("optimizer", table, Path.cwd()))

    @pytest.fixture
    def start(self, method: Method) -> Iterator[Start]:
        with ExitStack() as stack:

            def start(seed: int = 1, objectives: int | None = None, budget: int = 0) -> Harness:
                problem = problem_for(method.supports, objectives)
                harness = Harness(method, problem, budget or self.steps, seed)
                return stack.enter_context(closing(harness))

            yield start

    def test_it_and_its_options_are_documented(self, method: Method) -> None:
        assert_documented(method.plugin)

    def test_designs_keep_to_bounds_and_types_and_the_seed_decides_them(
        self, start: Start, capfd: pytest.CaptureFixture[str]
    ) -> None:
        designs = start().run(self.steps)
        assert len(set(map(design_key, designs))) > 2, "it gives next to no new designs"
        assert start().run(self.steps) == designs
        assert capfd.readouterr().out == "", "standard output belongs to the command"

    def test_it_takes_several_objectives(self, start: Start) -> None:
        assert start(objectives=3).run(self.steps)

    def test_results_may_come_out_of_order(self, start: Start) -> None:
        assert start().run(self.steps, workers=5)

    @pytest.mark.parametrize("share", [0.4, 1.0])
    def test_simulations_may_fail(self, start: Start, share: float) -> None:
        assert start().run(self.steps, workers=2, failing=share)

    def test_every_design_may_be_infeasible(self, start: Start) -> None:
        harness = start()
        assert harness.run(self.steps, outputs={"g": [1.0, 5.0]})
        assert not any(evaluation.feasible for evaluation in harness.history)

    def test_every_design_may_give_the_same_outputs(self, start: Start) -> None:
        assert start().run(self.steps, outputs={"f": [0.0, 0.0, 0.0], "g": [-1.0, -1.0]})

    def test_it_takes_results_that_it_never_asked_for(self, start: Start) -> None:
        harness = start(budget=2 * self.steps)
        space, rng = Space(harness.problem.variables), np.random.default_rng(0)
        designs = [space.decode(point) for point in space.sample(self.steps, rng)]
        outside = [{**designs[0], "n": 99}, {**designs[1], "steel": "no longer listed"}]
        for index, design in enumerate([*outside, *designs, *designs[:3]]):
            harness.tell(harness.evaluate(design, fails=index % 7 == 6))
        harness.tell(Evaluation(variables=designs[2], constraints={"exact": 1.0}, skipped=True))
        assert harness.run(self.steps // 3)
        harness.tell(replace(harness.evaluate(space.decode(space.sample(1, rng)[0])), id=None))
        harness.run(3)
