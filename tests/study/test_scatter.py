"""Uncertain inputs and tolerances as a study states them, against SciPy and closed forms."""

import math
import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import simcouple

SCORES = np.linspace(-8, 8, 33)
NORMAL = 'distribution = "normal", mean = 0, std = 1'
SIGMA = math.sqrt(math.log(1.01))


@pytest.fixture
def load(write):
    write("model.py", "def simulate(values): return {}")

    def load(*lines):
        launcher = 'launcher = { plugin = "python", function = "model.py:simulate" }'
        return simcouple.Study.load(write("study.toml", "\n".join([launcher, *lines]))).problem

    return load


def sample(problem):
    normals = stats.qmc.MultivariateNormalQMC(np.zeros(len(problem.scatter.labels)), rng=0)
    return problem.scatter.draws(problem.scatter.correlated(normals.random(2**16)))


@pytest.mark.parametrize(
    ("entry", "peer"),
    [
        ('"normal", mean = 500, std = 100', stats.norm(500, 100)),
        ('"Gaussian", mean = -500, cov = 0.2', stats.norm(-500, 100)),
        ('"norm", loc = 1, scale = 2', stats.norm(1, 2)),
        ('"normal", mean = 1, sigma = 2', stats.norm(1, 2)),
        ('"normal", mean = 1, std = 2, min = 0, max = 6', stats.truncnorm(-0.5, 2.5, 1, 2)),
        ('"truncnorm", mean = 0, std = 1, min = 5', stats.truncnorm(5, np.inf)),
        ('"lognormal", mean = 5, std = 0.5', stats.lognorm(SIGMA, 0, 5 / math.sqrt(1.01))),
        ('"lognormal", mu = 1, sigma = 0.5', stats.lognorm(0.5, 0, math.e)),
        ('"lognorm", s = 0.5, scale = 3, loc = 1', stats.lognorm(0.5, 1, 3)),
        ('"uniform", min = 2, max = 5', stats.uniform(2, 3)),
        ('"uniform", mean = 0, std = 1', stats.uniform(-math.sqrt(3), math.sqrt(12))),
        ('"triangular", min = 1, mode = 2, max = 5', stats.triang(0.25, 1, 4)),
        ('"triangular", min = 1, mode = 5, max = 5', stats.triang(1, 1, 4)),
        ('"weibull", shape = 2.5, scale = 7', stats.weibull_min(2.5, 0, 7)),
        ('"weibull", mean = 3, std = 3', stats.expon(0, 3)),
        ('"weibull_min", c = 2, scale = 1, min = 1, max = 2', stats.truncweibull_min(2, 1, 2)),
        ('"gumbel", loc = 10, scale = 2', stats.gumbel_r(10, 2)),
        ('"exponential", rate = 4', stats.expon(0, 0.25)),
        ('"gamma", mean = 6, std = 3', stats.gamma(4, 0, 1.5)),
        ('"beta", mean = 14, std = 2, min = 10, max = 20', stats.beta(2, 3, 10, 10)),
        ('"loguniform", min = 1e-6, max = 1e-2', stats.loguniform(1e-6, 1e-2)),
        ('"t", df = 5, loc = 1, scale = 2', stats.t(5, 1, 2)),
        ('"laplace", mean = 1, std = 2', stats.laplace(1, math.sqrt(2))),
        ('"rayleigh", scale = 2', stats.rayleigh(0, 2)),
    ],
)
def test_a_distribution_is_scipys_far_into_both_tails(load, entry, peer):
    problem = pickle.loads(pickle.dumps(load(f"uncertain.a = {{ distribution = {entry} }}")))
    tails = stats.norm.sf(np.abs(SCORES))
    expected = np.where(SCORES < 0, peer.ppf(tails), peer.isf(tails))
    if "min = 5" in entry:  # SciPy loses digits there.
        expected = np.where(SCORES < 0, expected, stats.norm.isf(tails * stats.norm.sf(5)))
    assert problem.scatter.draws(SCORES[:, None])[:, 0] == pytest.approx(expected, 1e-6, 1e-12)
    assert problem.constants["a"] == pytest.approx(peer.mean(), 1e-9)


@pytest.mark.parametrize("name", ["lognormal", "weibull", "gumbel", "gumbel_min", "triangular"])
def test_mean_and_std_are_those_of_the_value(load, name):
    values = sample(load(f'uncertain.a = {{ distribution = "{name}", mean = 50, std = 10 }}'))
    assert (values.mean(), values.std()) == pytest.approx((50, 10), 1e-3)


def test_a_mean_stays_as_it_was_written_unless_truncation_moves_it(load):
    problem = load(
        'uncertain.a = { distribution = "normal", mean = [500, 2.0], std = 0.1, min = 0 }',
        'uncertain.b = { distribution = "normal", mean = 500, std = 100, min = 0 }',
        'uncertain.c = { distribution = "uniform", min = 0.1, max = 0.2, size = 2 }',
    )
    assert repr(problem.constants) == "{'a': [500, 2.0], 'b': 500, 'c': [0.15, 0.15]}"


def test_a_correlation_is_pearsons_of_the_values(load):
    problem = load(
        'variables.w = { min = 1, max = 2, scatter = { distribution = "uniform", std = 0.1 } }',
        "[uncertain]",
        'a = { distribution = "lognormal", mean = 1, std = 0.6, correlation = { b = -0.5 } }',
        'b = { distribution = "gumbel", mean = 1, std = 2, correlation = { w = 0.3 } }',
        'v = { distribution = "weibull", shape = 1, scale = 1, size = 3, correlation.v = 0.6 }',
    )
    expected = np.eye(6)
    expected[1, 2], expected[0, 2], expected[3, 4:], expected[4, 5] = -0.5, 0.3, 0.6, 0.6
    assert problem.scatter.labels == ["w", "a", "b", "v[0]", "v[1]", "v[2]"]
    assert np.triu(np.corrcoef(sample(problem).T)) == pytest.approx(expected, abs=4e-3)


def test_the_scores_of_two_lognormals_have_the_correlation_of_the_closed_form(load):
    entry = 'distribution = "lognormal", mean = 1, cov = 1'
    problem = load(f"uncertain.a = {{ {entry}, correlation.b = 0.5 }}\nuncertain.b = {{ {entry} }}")
    assert problem.scatter.correlation[0, 1] == pytest.approx(math.log(1.5) / math.log(2), 1e-9)


def test_columns_of_one_file_keep_their_values_and_their_dependence(load, write):
    rng = np.random.default_rng(0)
    strength = rng.lognormal(5, 0.2, 200).round(2)
    modulus = (strength + rng.normal(0, 30, 200)).round(2)
    rows = "".join(f"{n};{a};{b}\n" for n, (a, b) in enumerate(zip(strength, modulus, strict=True)))
    write("tests.csv", f"Coupons\n\nNo;Strength (MPa);E\n{rows}200;;\n".replace(".", ","))
    problem = load(
        'uncertain.strength = { file = "tests.csv" }',
        'uncertain.modulus = { file = "tests.csv", column = "E" }',
    )
    drawn = sample(problem)
    assert problem.constants["strength"] == pytest.approx(strength.mean())
    assert (drawn[:, 0].min(), drawn[:, 0].max()) == (strength.min(), strength.max())
    assert drawn.std(axis=0) == pytest.approx([strength.std(), modulus.std()], 0.01)
    assert np.corrcoef(drawn.T)[0, 1] == pytest.approx(np.corrcoef(strength, modulus)[0, 1], 0.01)


def test_a_column_that_is_used_again_is_drawn_anew_and_few_samples_warn(load, write, caplog):
    write("bars.csv", "strength\n350\n362\n341\n")
    problem = load(
        'uncertain = { a = { file = "bars.csv", size = 2 }, b = { file = "bars.csv" } }',
        'constraints.safe = "probability(b < 340) <= 0.01"',
    )
    assert np.corrcoef(sample(problem).T) == pytest.approx(np.eye(3), abs=1e-3)
    assert 'constraints.safe: "b" never leaves the range of its 3 samples' in caplog.text


@pytest.mark.parametrize(
    ("scatter", "kind", "std"),
    [
        ('"normal", std = 0.05', "absolute", 0.05),
        ('"normal", std = 0.05, relative = true', "relative", 0.05),
        ('"lognormal", cov = 0.05', "relative", 0.05),
        ('"uniform", min = -0.05, max = 0.05, relative = true', "relative", 0.05 / math.sqrt(3)),
        ('"normal", cov = 0.0167, min = -0.05, max = 0.05', "relative", 0.01647),
        ('"uniform", min = -0.3, max = 0.3', "absolute", 0.3 / math.sqrt(3)),
    ],
)
def test_a_tolerance_lies_about_the_set_value(load, scatter, kind, std):
    entry = f"scatter = {{ distribution = {scatter} }}"
    problem = load(f"variables.w = {{ min = 1, max = 4, {entry} }}")
    assert problem.scatter.inputs[0].tolerance == kind and not problem.constants
    assert (sample(problem).mean(), sample(problem).std()) == pytest.approx((0, std), abs=1e-4)
    fixed = sample(load(f"variables.w = {{ min = 4, max = 4, {entry} }}"))
    scale = 4 if kind == "relative" else 1
    assert (fixed.mean(), fixed.std()) == pytest.approx((4, std * scale), 1e-3)


@pytest.mark.parametrize(
    ("scatter", "doubt"),
    [("mean = 1, std = 0.05", "lies about 1 rather than 0"), ("std = 5", "Write 0.05 for 5%")],
)
def test_a_tolerance_that_seems_to_mean_something_else_warns(load, caplog, scatter, doubt):
    entry = f'{{ distribution = "normal", relative = true, {scatter} }}'
    load(f"variables.w = {{ min = 1, max = 4, scatter = {entry} }}")
    assert "variables.w.scatter" in caplog.text and doubt in caplog.text


@pytest.mark.parametrize(
    ("entry", "fault"),
    [
        ("mean = 1, std = 1", "a.distribution: name one"),
        ('distribution = "normol"', 'a.distribution: unknown "normol". Did you mean "normal"?'),
        ('distribution = "poisson", mu = 2', 'a.distribution: "poisson" is discrete'),
        ('distribution = "levy_stable"', "a.distribution: the quantiles of"),
        ('distribution = "cauchy", scale = 1', "a: its tails are so heavy"),
        ('distribution = "t", df = -1', "a: there is no t distribution with df = -1"),
        ('distribution = "normal", mean = 1', 'a: "normal" takes mean and std; or'),
        ('distribution = "normal", mean = 1, variance = 1', 'a.variance: unknown key. "normal" t'),
        ('distribution = "normal", mean = 1, std = 0', "a.std: should be above 0"),
        ('distribution = "normal", mean = 1, std = nan', "a"),
        ('distribution = "normal", mean = "1", std = 1', "a.mean: should be"),
        ('distribution = "normal", mean = 0, cov = 0.1', "a.cov: this is std divided by the mean"),
        ('distribution = "lognormal", mean = -1, std = 1', "a.mean: all its values are above 0"),
        ('distribution = "lognormal", mean = 1, sigma = 1', 'a: "lognormal" takes mean and std'),
        ('distribution = "lognormal", mu = 500, sigma = 100', "a: its values are too large"),
        ('distribution = "uniform", min = 1, max = 1', "a.min: should be below max"),
        ('distribution = "triangular", min = 0, mode = 2, max = 1', "a.mode: 2 is not between"),
        ('distribution = "beta", mean = 0.5, std = 0.6', "a.std: between these bounds"),
        (f"{NORMAL}, min = 40", "a.min: it cuts off the whole distribution"),
        (f"{NORMAL}, size = 1000000000", "a: a study may have at most 500 numbers"),
        (f"{NORMAL}, size = 3, max = [1, 2]", "a.max: it gives 2 elements"),
        (f"{NORMAL}, correlation.b = 1.5", "a.correlation.b: should be above -1 and below 1"),
        (f"{NORMAL}, correlation.c = 0.5", 'a.correlation.c: "c" is no uncertain input'),
        (f"{NORMAL}, correlation.b = 0.9", "a.correlation.b: with their distributions, that of"),
        (f"{NORMAL}, size = 3, correlation.a = -0.6", "a.correlation.a: the correlations among"),
        ('file = "none.csv"', "a.file: there is no file"),
        ('file = "s.csv"', "a.column: say which one"),
        ('file = "s.csv", column = "p"', 'a: s.csv: column "p" has 1 different number'),
        ('file = "s.csv", column = "q"', "a: s.csv:4"),
    ],
)
def test_an_impossible_input_is_refused_with_its_key(load, write, entry, fault):
    write("s.csv", "p,q\n1,2\n1,3\n1,4x4\n1,5\n")
    other = 'uncertain.b = { distribution = "lognormal", mu = 0, sigma = 1 }'
    with pytest.raises(simcouple.StudyError) as refusal:
        load(f"uncertain.a = {{ {entry} }}", other)
    assert f"study.toml: uncertain.{fault}" in str(refusal.value)


@pytest.mark.parametrize(
    ("entry", "advice"),
    [
        ("min = 1, max = 2, tolerance = 0.05", "For ±5%, write scatter = {"),
        ('min = 1, max = 2, scatter = "5%"', "relative = true } for ±5%"),
        (f'min = 1, max = 2, scatter = {{ {NORMAL}, max = "5%" }}', "max: write 0.05 for 5%, with"),
        (f"start = 1, scatter = {{ {NORMAL} }}", "A fixed value that scatters takes equal bounds"),
    ],
)
def test_a_tolerance_as_a_data_sheet_states_it_is_told_the_form(load, entry, advice):
    with pytest.raises(simcouple.StudyError) as refusal:
        load(f"variables.r = {{ {entry} }}")
    assert advice in str(refusal.value)


@pytest.mark.parametrize(("cov", "warns"), [(1, False), (5, True), ([0.05, 5], True)])
def test_a_coefficient_of_variation_in_percent_warns(load, caplog, cov, warns):
    load(f'uncertain.a = {{ distribution = "normal", mean = 50, cov = {cov} }}')
    assert ("its std is 500% of its mean" in caplog.text) == warns


def test_choices_have_no_tolerance(load):
    with pytest.raises(simcouple.StudyError, match=r"variables\.s\.scatter: a tolerance is added"):
        load(f'variables.s = {{ choices = ["a", "b"], scatter = {{ {NORMAL} }} }}')


def test_the_usual_distributions_are_read_without_scipy(load, tmp_path):
    load(
        f"uncertain.a = {{ {NORMAL}, min = -1, correlation.b = 0.3 }}",
        'uncertain.b = { distribution = "weibull", mean = 1, std = 0.2 }',
    )
    code = "from simcouple.study.loading import *; import sys; load(Path('study.toml'), 'read')"
    script = f"{code}; print('scipy' in sys.modules)"
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert printed.strip() == "False"
