"""What `uncertainty` says of a calibration, shaped like its JSON."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import stats
from threadpoolctl import threadpool_limits

from simcouple.calibration.diagnostics import warnings
from simcouple.calibration.inverse import InverseProblem
from simcouple.calibration.sampling import Sample, sample
from simcouple.errors import StudyError
from simcouple.problem.evaluation import Evaluation
from simcouple.problem.expressions import Expression, ExpressionError
from simcouple.problem.measurements import Comparison
from simcouple.problem.problem import Problem, compare, values_of
from simcouple.search.emulator import Emulator
from simcouple.search.space import Floats

Estimate = dict[str, float]

_QUANTILES = {"value": 0.5, "low": 0.025, "high": 0.975}
_OPEN = 0.5  # An interval that covers this share of the range is not determined by the data.
_VAGUE_PRECISION = 0.25  # A prior so wide that only the data can bound a parameter.
_ON_BOUND = 0.01  # In widths of the interval.
_BLOCKS = 40
_MOST_VALUES = 20_000_000


def uncertainty(
    problem: Problem, evaluations: Sequence[Evaluation], of: Iterable[str] = ()
) -> dict[str, Any]:
    """Return the posterior of the parameters and of what follows from them, or raise `StudyError`.

    The same runs give the same answer.
    """
    forecasts, rng = parse_forecasts(of), np.random.default_rng(0)
    with np.errstate(all="ignore"), threadpool_limits(1):
        inverse = InverseProblem(problem, evaluations)
        require_computable(problem, inverse.runs[0], forecasts)
        drawn = sample(inverse, rng)
        sets, notes = _matched_sets(problem, inverse.runs[0])
        values = _predictions(inverse, drawn, _sets_and_goals(problem, sets), rng)
        values |= _predictions(inverse, drawn, forecasts, rng) if forecasts else {}
        fitted = np.hstack([values[f"observations.{name}"] for name in problem.fitted])
        sigmas = inverse.likelihood.draw_sigmas(fitted, rng)
        return {
            **_parameters(inverse, drawn.points),
            "sigma": {name: _estimates(each[:, np.newaxis])[0] for name, each in sigmas.items()},
            "results": _results(inverse, forecasts, values, drawn.effective),
            "probabilities": {
                c.name: _probability(values[f"constraints.{c.name}"], drawn.effective)
                for c in problem.constraints
            },
            "bands": {name: _band(x, values[f"observations.{name}"]) for name, x in sets.items()},
            "model": {"runs": len(inverse.emulator), "error": drawn.error},
            "warnings": [*warnings(inverse, drawn, evaluations), *notes],
        }


def parse_forecasts(of: Iterable[str]) -> dict[str, Expression]:
    """Return the formulas by their text, or raise `StudyError`."""
    try:
        return {text: Expression(text) for text in ([of] if isinstance(of, str) else of)}
    except ExpressionError as error:
        raise StudyError(f"--of: {error}.".replace("?.", "?")) from None


def require_computable(
    problem: Problem, run: Evaluation, forecasts: Mapping[str, Expression]
) -> None:
    """Raise `StudyError` unless each forecast gives numbers in this run."""
    for text, formula in forecasts.items():
        try:
            if np.asarray(formula(_values(problem, run, formula))).dtype.kind == "U":
                raise ExpressionError(f'"{text:.200}" is text, not a number')
        except ExpressionError as error:
            raise StudyError(
                f"--of: {error}".removesuffix(".") + "." * (str(error)[-1] != "?")
            ) from None


def _values(problem: Problem, run: Evaluation, formula: Expression) -> dict[str, Any]:
    values, roots = dict(values_of(problem, run)), problem.roots(formula.names)
    for name, derived in problem.derived.items():
        if name in roots and name not in values:
            values[name] = derived(values)
    return values


def _matched_sets(problem: Problem, run: Evaluation) -> tuple[dict[str, Comparison], list[str]]:
    """Return the sets that can be matched, and a warning for each of the others."""
    sets: dict[str, Comparison] = {}
    notes = []
    for name in problem.observations:
        try:
            sets |= compare(problem, run, [name])
        except ExpressionError as error:
            notes.append(f"There is no band for the {error}.")
    return sets, notes


def _sets_and_goals(problem: Problem, sets: Iterable[str]) -> dict[str, Expression]:
    formulas = {f"observations.{name}": Expression(f"{name}.simulated") for name in sets}
    formulas |= {f"objectives.{o.name}": o.expression for o in problem.objectives}
    return formulas | {
        f"constraints.{c.name}": Expression(f"max({c.expression.text})")
        for c in problem.constraints
    }


def _predictions(
    inverse: InverseProblem,
    drawn: Sample,
    formulas: Mapping[str, Expression],
    rng: np.random.Generator,
) -> dict[str, Floats]:
    """Return a sample of each formula, with the models' own errors in it."""
    try:
        emulator = Emulator(inverse.problem, inverse.runs, formulas)
        points = inverse.whole(drawn.points)
        width = sum(each.shape[1] for each in emulator(points[:1]).values())
        blocks = np.array_split(points[: max(_MOST_VALUES // width, 200)], _BLOCKS)
        draws = [emulator.draw(block, rng) for block in blocks]
    except ExpressionError as error:
        raise StudyError(f"{error}.") from None
    return {name: np.vstack([each[name] for each in draws]) for name in draws[0]}


def _parameters(inverse: InverseProblem, points: Floats) -> dict[str, Any]:
    variables = inverse.problem.variables
    pairs = [pair for v in variables for pair in zip(v.labels, v.domains, strict=True)]
    domains = {label: domain for label, domain in pairs if domain.count == np.inf}
    middle, low, high = np.quantile(points, list(_QUANTILES.values()), axis=0)
    unbounded = np.sqrt(inverse.covariance(_VAGUE_PRECISION).diagonal())
    undetermined = (high - low > _OPEN) | (2 * unbounded > _OPEN)
    near = _ON_BOUND * (high - low) * ~undetermined
    at_min, at_max = inverse.mode < near, inverse.mode > 1 - near
    ends = np.transpose([middle, np.where(at_min, 0, low), np.where(at_max, 1, high)]).tolist()
    correlations = np.nan_to_num(np.atleast_2d(np.corrcoef(points.T))).round(3).tolist()
    labels = np.array(list(domains))
    return {
        "parameters": {
            label: dict(zip(_QUANTILES, map(domain.value, positions), strict=True))
            for (label, domain), positions in zip(domains.items(), ends, strict=True)
        },
        "correlations": {
            label: dict(zip(domains, row, strict=True))
            for label, row in zip(domains, correlations, strict=True)
        },
        "undetermined": labels[undetermined].tolist(),
        "at_bound": dict.fromkeys(labels[at_min].tolist(), "min")
        | dict.fromkeys(labels[at_max].tolist(), "max"),
    }


def _results(
    inverse: InverseProblem,
    forecasts: Mapping[str, Expression],
    values: Mapping[str, Floats],
    effective: float,
) -> dict[str, dict[str, Estimate]]:
    """Give each a `mean`, whose interval holds its true value, and its standard deviation."""
    problem, run = inverse.problem, inverse.runs[0]
    samples = {key.partition(".")[2]: values[key][:, 0] for key in problem.goals}
    for text, formula in forecasts.items():
        indices = np.ndindex(np.shape(formula(_values(problem, run, formula))))
        for index, column in zip(indices, values[text].T, strict=True):
            samples[text + "".join(f"[{at}]" for at in index)] = column
    doubt = stats.norm.ppf(_QUANTILES["high"]) / np.sqrt(2 * effective)
    results = {}
    for name, each in samples.items():
        if not np.isfinite(each).all():
            raise StudyError(f'"{name}" is not a finite number for some of the likely parameters.')
        mean, std = _estimates(each[:, np.newaxis])[0] | {"value": float(each.mean())}, each.std()
        mean["value"] = min(max(mean["value"], mean["low"]), mean["high"])
        spread = (float(std * np.exp(sign * doubt)) for sign in (0, -1, 1))
        results[name] = {"mean": mean, "std": dict(zip(_QUANTILES, spread, strict=True))}
    return results


def _probability(excesses: Floats, effective: float) -> Estimate:
    share, count = float(np.mean(~(excesses <= 0))), max(round(effective), 1)
    interval = stats.binomtest(round(share * count), count).proportion_ci(method="wilson")
    return {"value": share, "low": min(interval.low, share), "high": max(interval.high, share)}


def _band(comparison: Comparison, simulated: Floats) -> dict[str, list[Any]]:
    quantiles = np.quantile(simulated, list(_QUANTILES.values()), axis=0).tolist()
    known = {key: getattr(comparison, key).tolist() for key in ("series", "at", "measured")}
    return known | dict(zip(_QUANTILES, quantiles, strict=True))


def _estimates(samples: Floats) -> list[Estimate]:
    quantiles = np.quantile(samples, list(_QUANTILES.values()), axis=0).T.tolist()
    return [dict(zip(_QUANTILES, each, strict=True)) for each in quantiles]
