import json
import re

import numpy as np
import pytest
from scipy import stats

import simcouple
from simcouple import Evaluation, Expression, Problem, Range, Result, Variable, make_problem
from simcouple.problem.goals import Constraint, Objective
from simcouple.search import OutputModels

LINE = (Variable("x", (Range(0, 1),)),)


def result_of(simulate, xs, rng, objectives=("f",), constraints=(), replications=1):
    """Return the result of runs at these designs. Each replication has the same seed in all."""
    goals = [Objective(o.lstrip("+"), Expression(o), o.startswith("+")) for o in objectives]
    problem = Problem(LINE, tuple(goals), tuple(Constraint.parse(c, c) for c in constraints))
    seeds, runs = rng.integers(10**9, size=replications), []
    for number, x in enumerate(map(float, xs), 1):
        each = tuple(simulate(x, np.random.default_rng(seed)) for seed in seeds)
        means = {name: np.mean([o[name] for o in each], axis=0).tolist() for name in each[0]}
        several = each if replications > 1 else ()
        runs.append(Evaluation(id=number, variables={"x": x}, outputs=means, replications=several))
    return Result(problem, [problem.assess(run) for run in runs])


def with_twins(count):
    return [*np.linspace(0, 1, count), *(0.5123 + 1e-6 * np.arange(6))]


def holds(estimate, truth):
    return estimate["low"] <= truth <= estimate["high"]


def bowl(x):
    return 8 * (x - 0.4) ** 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("own", "shared", "replications"),
    [(0.3, 0, 1), (0.5, 0, 3), (0, 0.3, 4), (0.3, 0.3, 4)],
    ids=["found in the runs", "replications", "common to all designs", "partly common"],
)
def test_the_interval_holds_the_true_value_of_the_chosen_design(own, shared, replications):
    held, regrets, widths = [], [], []
    for rng in map(np.random.default_rng, range(25)):

        def simulate(x, seeded, rng=rng):
            return {"f": bowl(x) + own * rng.normal() + shared * seeded.normal()}

        xs = with_twins(40) if replications == 1 else np.linspace(0, 1, 30)
        best = result_of(simulate, xs, rng, replications=replications).best
        estimate, truth = best.estimates["objectives"]["f"], bowl(best.variables["x"])
        held.append(holds(estimate, truth))
        regrets.append(truth)
        widths.append(estimate["high"] - estimate["low"])
    assert sum(held) >= 21  # An honest interval fails this once in 140 tries.
    assert np.median(regrets) < 0.02
    # What no averaging over designs can remove, and a third of one run's interval for the rest.
    floor = 2 * stats.t.ppf(0.975, 3) * shared / 2
    assert np.median(widths) < 1.2 * floor + 2 * own / replications**0.5


def test_noise_that_the_seeds_alone_decide_gives_students_interval():
    def simulate(x, seeded):
        return {"f": 5 - bowl(x) + (1 + x) * seeded.normal()}

    rng = np.random.default_rng(0)
    best = result_of(simulate, np.linspace(0, 1, 20), rng, ["+f"], replications=5).best
    values = [each["f"] for each in best.replications]
    low, high = stats.t.interval(0.95, 4, np.mean(values), stats.sem(values))
    estimate = best.estimates["objectives"]["f"]
    assert estimate["value"] == pytest.approx(np.mean(values), rel=1e-2)
    # The model may average a neighbour in, whose noise differs by 4%.
    assert estimate["high"] - estimate["low"] == pytest.approx(high - low, rel=0.04)


@pytest.mark.slow
def test_the_design_is_truly_feasible_and_what_is_exact_stays_exact():
    feasible = []
    for rng in map(np.random.default_rng, range(15)):

        def simulate(x, seeded, rng=rng):
            return {"f": -x, "g": [x - 0.6 + 0.05 * rng.normal(), -1.0], "h": 0.0}

        limits = ["g <= 0", "h <= 0", "x <= 0.9"]
        result = result_of(simulate, with_twins(60), rng, constraints=limits)
        best, x = result.best, result.best.variables["x"]
        assert x > 0.5 and best.feasible and result.front == [best]
        assert best.estimates["constraints"]["g <= 0"]["high"] <= 0
        assert set(best.estimates["objectives"]["f"].values()) == {-x}
        assert set(best.estimates["constraints"]["h <= 0"].values()) == {0}
        assert set(best.estimates["constraints"]["x <= 0.9"].values()) == {x - 0.9}
        feasible.append(x <= 0.6)
    assert sum(feasible) >= 14


def test_a_run_that_is_feasible_by_luck_alone_is_no_answer():
    rng = np.random.default_rng(0)

    def simulate(x, seeded):
        return {"f": x, "g": 1 + rng.normal()}

    result = result_of(simulate, np.linspace(0, 1, 80), rng, ["f"], ["g <= 0"], replications=2)
    assert any(run.feasible for run in result.evaluations)
    assert (result.best, result.front, result.nearest.feasible) == (None, [], False)
    assert result.nearest.estimates["constraints"]["g <= 0"]["value"] > 0.5


def test_with_several_objectives_the_compromise_is_on_a_front_that_is_truly_feasible():
    rng = np.random.default_rng(0)

    def simulate(x, seeded):
        return dict(zip("abg", rng.normal([x, 1 - x, x - 0.8], [0.02, 0.02, 0.1]), strict=True))

    result = result_of(simulate, np.linspace(0, 1, 80), rng, "ab", ["g <= 0"], replications=2)
    assert result.best in result.front and len(result.front) > 20
    assert max(run.variables["x"] for run in result.front) <= 0.8
    assert result.best.variables["x"] == pytest.approx(0.39, abs=0.06)
    assert result.best.estimates["objectives"].keys() == {"a", "b"}


def test_slight_noise_on_a_rough_function_is_not_smoothed_away():
    rng = np.random.default_rng(0)

    def rough(x):
        return bowl(x) + np.sin(1e5 * x)

    xs = rng.random(80)
    result = result_of(lambda x, _: {"f": rough(x) + rng.normal(0, 1e-3)}, xs, rng, replications=4)
    assert result.best.variables["x"] == xs[rough(xs).argmin()]
    assert result.best.estimates["objectives"]["f"]["value"] == result.best.objectives["f"]


def test_among_thousands_of_runs_the_answer_is_not_the_luckiest():
    rng = np.random.default_rng(0)
    xs = rng.random(3000)
    best = result_of(lambda x, _: {"f": bowl(x) + rng.normal(0, 0.3)}, xs, rng).best
    assert bowl(best.variables["x"]) < 0.1
    assert best.estimates["objectives"]["f"]["value"] == pytest.approx(0, abs=0.2)


def ackley(z):
    return -20 * np.exp(-0.2 * np.sqrt(np.mean(z**2))) - np.exp(np.mean(np.cos(2 * np.pi * z)))


REPEATABLE = {
    "ackley": lambda z: ackley(32 * z),
    "rastrigin": lambda z: np.sum((5 * z) ** 2 - 10 * np.cos(10 * np.pi * z)),
    "kink": lambda z: np.abs(z).max(),
    "cusp": lambda z: np.sqrt(np.abs(z)).sum(),
    "logarithm": lambda z: np.log(z @ z + 1e-30),
    "steps": lambda z: np.sum(np.floor(10 * z) ** 2) - z.sum(),
    "cliff": lambda z: z.sum() + 5 * (z[0] < 0.1),
    "four digits": lambda z: float(f"{1 + z @ z:.4g}") + 0.3 * z[0],
    "last digits": lambda z: z @ z + 1e-9 * np.sin(1e12 * z.sum()),
    "fractal": lambda z: -sum(0.5**k * np.cos(3**k * np.pi * z).sum() for k in range(20)),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", REPEATABLE)
@pytest.mark.parametrize(
    ("optimizer", "size", "budget"), [("random", 1, 300), ("lhs", 3, 100), ("crs2", 2, 400)]
)
def test_a_rough_function_is_not_taken_for_noise(name, optimizer, size, budget):
    result = simcouple.optimize(
        lambda values: {"f": float(REPEATABLE[name](np.array(values["x"]) - 0.13))},
        variables={"x": {"min": -1, "max": 1, "size": size}},
        minimize="f",
        optimizer=optimizer,
        budget=budget,
        seed=1,
    )
    assert result.best is min(result.evaluations, key=lambda run: run.objectives["f"])
    assert "estimates" not in result.to_json()["best"]


def test_neighbouring_integers_are_not_the_same_design():
    rng = np.random.default_rng(0)
    problem = make_problem({"n": {"min": 0, "max": 10**7, "integer": True}}, minimize="f")
    designs = [*range(20), *range(10**5, 10**7, 10**5)]
    runs = [Evaluation(variables={"n": n}, outputs={"f": rng.normal()}) for n in designs]
    assert Result(problem, [*map(problem.assess, runs)]).best.estimates is None


def test_replications_that_agree_are_no_noise():
    rng = np.random.default_rng(0)
    result = result_of(
        lambda x, _: {"f": bowl(x), "seconds": rng.random()}, rng.random(9), rng, replications=3
    )
    assert result.best.estimates is None


def test_a_model_that_fails_leaves_the_measured_answer_and_a_warning(monkeypatch, caplog):
    def fail(*arguments):
        raise np.linalg.LinAlgError("singular")

    monkeypatch.setattr(OutputModels, "fit", fail)
    rng = np.random.default_rng(0)
    result = result_of(lambda x, _: {"f": rng.normal()}, rng.random(9), rng, replications=2)
    assert result.best is min(result.evaluations, key=lambda run: run.objectives["f"])
    assert "may be luck" in caplog.text and "singular" in caplog.text


def test_the_commands_the_page_and_python_lead_with_the_same_estimates(lab, cli):
    lab.edit('"MASS" }', '"MASS" }\nread.noise = { after = "NOISE" }')
    lab.edit('minimize = "mass"', 'minimize = "mass + noise / 10"')
    lab.edit("y {{ y }}", "y {{ y }}\nseed {{ seed }}", "deck.j2")
    lab.edit("budget = 6", "budget = 18\nreplications = 3")
    lab.add('[constraints]\ncap = "x + noise / 100 <= 20"')
    ran = json.loads(cli("run", "study.toml", "--json").stdout)
    best = simcouple.Study.load(lab.path).result().best
    assert ran.items() < json.loads(cli("status", "study.toml", "--json").stdout).items()
    assert (ran["best"]["id"], ran["best"]["estimates"]) == (best.id, best.estimates)

    said = cli("status", "study.toml").stdout
    found = re.search(r"mass +(\S+) kg \(estimated, (\S+) to (\S+); this run gave", said)
    expected = list(best.estimates["objectives"]["mass"].values())
    assert list(map(float, found.groups())) == pytest.approx(expected, abs=0.01)
    assert "95%" in said and re.search(r"met, margin \S+ \(estimated", said)
    assert f"{found[1]} (estimated" in cli("history", "study.toml").stdout
    cli("report", "study.toml")
    page = (lab.folder / "study.html").read_text(encoding="utf-8")
    assert f"95% interval {found[2]} to {found[3]}" in page and "cap: met, estimated" in page
