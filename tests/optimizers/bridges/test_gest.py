"""Generators of the standard gest-api as our optimizers."""

import numpy as np
import pytest
from gest_api import Generator
from gest_api.vocs import VOCS

import simcouple
from simcouple import Listed, Range, Signal, StudyError
from simcouple.gest import Generator as Ours

LIBENSEMBLE = "libensemble.gen_classes.sampling:UniformSample"
TARGET = [[0.3, 0.6]]


@pytest.fixture
def climber():
    """A hill climber that holds its caller to the standard, and keeps all that it is given.

    The bridge catches what `ingest` raises, so breaches are noted, and asserted after the test.
    """
    breaches = []

    class Climber(Generator):
        returns_id = True
        built = []  # noqa: RUF012

        def __init__(self, problem, step=0.15, most=99, total=10**6):
            super().__init__(problem)
            self.vocs, self.step, self.most, self.total = problem, step, most, total
            self.rng = np.random.default_rng(0)
            self.open, self.results, self.counts, self.finalized = {}, [], [], 0
            self.built.append(self)

        def _validate_vocs(self, vocs):
            if vocs.n_objectives > 1:
                raise ValueError("one objective only")

        def suggest(self, num_points):
            if num_points > self.most:
                raise ValueError("too many at once")
            if sum(self.counts) >= self.total:
                return []
            best, first = min(self.results, key=self.rank), sum(self.counts)
            self.counts.append(num_points)
            for number in range(first, first + num_points):
                near = {n: self.near(best[n], kind) for n, kind in self.vocs.variables.items()}
                self.open[number] = {**near, "_id": number}
            return [dict(self.open[number]) for number in range(first, first + num_points)]

        def near(self, value, kind):
            if hasattr(kind, "values"):
                return self.rng.choice(sorted(kind.values))
            step = self.step * self.rng.standard_t(2) * np.ptp(kind.domain)
            return np.clip(value + step, *kind.domain)

        def rank(self, result):
            ((name, kind),) = self.vocs.objectives.items()
            excess = sum(max(result[n] - c.value, 0) for n, c in self.vocs.constraints.items())
            return excess, result[name] * (-1 if "Max" in type(kind).__name__ else 1)

        def ingest(self, results):
            for result in results:
                if not all(np.isfinite(result.get(name, np.nan)) for name in self.vocs.all_names):
                    breaches.append(("a value is missing", result))
                if "_id" in result:
                    suggested = self.open.pop(result["_id"], None)
                    if suggested is None or not suggested.items() <= result.items():
                        breaches.append(("it is not what was suggested", result))
            self.results += results

        def finalize(self):
            self.finalized += 1

    yield Climber
    assert not breaches


def test_libensembles_sampler_fills_every_kind_of_variable_and_resumes(tmp_path):
    def run(budget):
        return simcouple.optimize(
            lambda v: {"f": v["x"] + v["offset"]},
            variables={
                "x": {"min": 1e-3, "max": 1e3, "log": True},
                "n": {"min": 1, "max": 3, "integer": True, "size": 2},
                "steel": {"choices": ["a", "b"]},
            },
            constants={"offset": 2},
            minimize="f",
            optimizer={"plugin": "gest", "generator": LIBENSEMBLE, "settings": {"random_seed": 5}},
            budget=budget,
            results=tmp_path / "results",
        )

    run(40)
    designs = [evaluation.variables for evaluation in run(60).evaluations]
    expected = np.random.default_rng(5).uniform(-3, 3, (59, 4))[:, 0]  # The first one is ours.
    assert np.log10([design["x"] for design in designs[1:]]) == pytest.approx(expected)
    assert {n for design in designs for n in design["n"]} == {1, 2, 3}
    assert {design["steel"] for design in designs} == {"a", "b"}


@pytest.mark.parametrize("takes", [[], ["constraints", "discrete"]], ids=["wrapped", "itself"])
@pytest.mark.parametrize("asynchronous", [False, True])
def test_finds_an_optimum_on_its_constraints_past_failures(aim, climber, takes, asynchronous):
    run = aim(
        "gest",
        [[0.2, 0.2, 7]],
        (Range(0.0, 1.0), Range(0.0, 1.0), Range(5, 8, integer=True)),
        limits=["g[:2] >= [0.4, 0.0]", "x[1] >= 0.3"],
        fails=lambda x: x[0] > 0.8 or x[2] == 5,
        generator=climber,
        takes=takes,
        asynchronous=asynchronous,
    ).run(400, workers=3)
    assert 0.05 - 1e-9 <= run.best < 0.09  # At (0.4, 0.3, 7).
    assert climber.built[-1].vocs.n_constraints == (3 if takes else 0)
    assert max(climber.built[-1].counts) == (1 if asynchronous else 3)


def test_the_generator_sees_the_studys_names_and_senses(climber):
    result = simcouple.optimize(
        lambda v: {"y": -((v["x"] - 7) ** 2) - (v["steel"] != "b"), "mass": v["x"]},
        variables={"x": {"min": 2, "max": 12}, "steel": {"choices": ["a", "b", "c"]}},
        maximize={"x": "y"},
        constraints={"light": "mass <= 10"},
        optimizer={"plugin": "gest", "generator": climber, "takes": ["constraints", "discrete"]},
        budget=80,
        seed=1,
    )
    (generator,) = climber.built
    assert generator.vocs == VOCS(
        variables={"x": [2, 12], "steel": {0, 1, 2}},
        objectives={"objectives.x": "MAXIMIZE"},
        constraints={"constraints.light": ["LESS_THAN", 0]},
    )
    assert result.best.variables == {"x": pytest.approx(7, abs=0.3), "steel": "b"}
    assert generator.finalized == 1


def test_several_objectives_become_one_unless_it_takes_them(aim, climber):
    targets = [[0.2, 0.2], [0.8, 0.8]]
    costs = aim("gest", targets, generator=climber).run(120).costs
    assert costs.max(axis=1).min() < 0.22  # Halfway, both are 0.18.
    with pytest.raises(StudyError, match="Climber refuses this study: one objective only"):
        aim("gest", targets, generator=climber, takes=["several_objectives"]).run(3)


def test_our_own_generator_finds_a_front_through_both_bridges(aim):
    settings = {"optimizer": {"plugin": "nsga2", "population": 10}, "seed": 1}
    run = aim(
        "gest",
        [[0.2, 0.2], [0.8, 0.8]],
        generator=Ours,
        settings=settings,
        takes=["several_objectives"],
    )
    costs = run.run(100, workers=2).costs
    assert np.ptp(costs[np.sqrt(costs).sum(axis=1) < 0.9, 0]) > 0.3  # On the front, it is 0.85.


def test_the_history_is_ingested_without_ids_and_the_best_last(aim, climber):
    run = aim("gest", TARGET, generator=climber)
    for x in [0.9, 0.9], [0.3, 0.5], [0.0, 0.1], [7.0, 7.0]:
        run.tell(x)
    run.run(2).tell([0.3, 0.6])
    run.run(1)
    results = climber.built[0].results
    assert [result["x[0]"] for result in results[:3]] == [0.9, 0.0, 0.3]
    assert ["_id" in result for result in results] == [False] * 3 + [True, True, False]


def test_a_generator_that_refuses_batches_is_asked_for_one_with_a_warning(aim, climber, caplog):
    run = aim("gest", TARGET, generator=climber, settings={"most": 1}).run(40, workers=3)
    assert set(climber.built[0].counts) == {1}
    assert caplog.text.count("refused a batch of 3") == 1
    assert run.fill(3) is Signal.WAIT


def test_a_generator_that_refuses_others_results_goes_on_with_a_warning(aim, climber, caplog):
    class Jealous(climber):
        def __init__(self, vocs):
            super().__init__(vocs)
            self.results = [{"x[0]": 0.5, "x[1]": 0.5, **dict.fromkeys(vocs.objectives, np.inf)}]

        def ingest(self, results):
            super().ingest([{**result, "_id": result["_id"]} for result in results])

    run = aim("gest", TARGET, limits=["g[0] <= 0.9"], generator=Jealous).run(60)
    assert run.best < 0.02
    assert caplog.text.count("refused others' results") == 1


def test_a_generator_that_has_run_out_is_done(aim, climber):
    domains = Range(0.0, 1.0), Listed((0.1, 0.6))
    run = aim("gest", TARGET, domains, generator=climber, settings={"total": 4, "step": 1e-3})
    assert run.run(5).fill(1) is Signal.DONE


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({}, "generator: this key is required"),
        ({"generator": "absent.module:Class"}, "cannot be imported: No module named 'absent'"),
        ({"generator": "json:dumps"}, "should be a class with a method `suggest`"),
        ({"generator": LIBENSEMBLE, "takes": ["all"]}, "takes"),
        ({"generator": Ours, "settings": {"sed": 1}}, "unexpected keyword argument 'sed'"),
    ],
)
def test_a_wrong_table_is_named(aim, table, message):
    with pytest.raises(StudyError, match=message):
        aim("gest", TARGET, **table).run(3)


def test_a_suggestion_without_a_variable_is_named(aim, climber):
    climber.suggest = lambda self, num_points: [{"x[0]": 0.5}]
    with pytest.raises(StudyError, match=r'no number for "x\[1\]"'):
        aim("gest", TARGET, generator=climber).run(3)
