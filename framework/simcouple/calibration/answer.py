"""What `uncertainty` says of a calibration, shaped like its JSON."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from simcouple.calibration import diagnostics
from simcouple.calibration.forecasts import (
    QUANTILES,
    Predictions,
    estimates,
    forecast,
)
from simcouple.calibration.inverse import InverseProblem
from simcouple.calibration.sampling import sample
from simcouple.problem.comparing import compare_each
from simcouple.problem.evaluation import Evaluation
from simcouple.problem.expressions import Expression
from simcouple.problem.measurements import Comparison
from simcouple.problem.problem import Problem, fitted_sets
from simcouple.search.space import Floats
from simcouple.uq.results import parse_formulas, require_computable

_UNDETERMINED_WIDTH = 0.5  # Of an interval, as a share of its parameter's range.
_VAGUE_PRECISION = 0.25  # A prior so wide that only the data can bound a parameter.
_ON_BOUND = 0.01  # In widths of the interval.


def uncertainty(
    problem: Problem, evaluations: Sequence[Evaluation], of: Iterable[str] = ()
) -> dict[str, Any]:
    """Return the posterior of the parameters and of what follows from them, or raise `StudyError`.

    The same runs give the same answer.
    """
    forecasts, rng = parse_formulas(of), np.random.default_rng(0)
    with np.errstate(all="ignore"), threadpool_limits(1):
        inverse = InverseProblem(problem, evaluations)
        require_computable(problem, inverse.runs[0], forecasts)
        drawn = sample(inverse, rng)
        sets, faults = compare_each(problem, inverse.runs[0])
        notes = [f"There is no band for the {fault}." for fault in faults]
        formulas = {name: Expression(f"{name}.simulated") for name in sets}
        formulas |= {f"objectives.{o.name}": o.expression for o in problem.objectives}
        predictions = Predictions(inverse, drawn, formulas, rng)
        simulated = predictions.values
        fitted = np.hstack([simulated[name] for name in fitted_sets(problem)])
        sigmas = inverse.likelihood.draw_sigmas(fitted, rng)
        results, doubts = forecast(inverse, drawn, predictions, forecasts, rng)
        for name in (name for name in sets if name not in fitted_sets(problem)):
            notes += diagnostics.of_validation(name, sets[name], simulated[name])
        return {
            **_parameters(inverse, drawn.points),
            "sigma": {name: estimates(each[:, np.newaxis])[0] for name, each in sigmas.items()},
            **results,
            "bands": {name: _band(each, simulated[name]) for name, each in sets.items()},
            "model": {"runs": len(inverse.emulator), "error": drawn.error},
            "warnings": [*diagnostics.of_fit(inverse, drawn, evaluations), *doubts, *notes],
        }


def _parameters(inverse: InverseProblem, points: Floats) -> dict[str, Any]:
    domains = {label: each for label, each in inverse.domains.items() if each.count == np.inf}
    middle, low, high = np.quantile(points, list(QUANTILES.values()), axis=0)
    unbounded = np.sqrt(inverse.covariance(_VAGUE_PRECISION).diagonal())
    undetermined = (high - low > _UNDETERMINED_WIDTH) | (2 * unbounded > _UNDETERMINED_WIDTH)
    near = _ON_BOUND * (high - low) * ~undetermined
    at_min, at_max = inverse.mode < near, inverse.mode > 1 - near
    ends = np.transpose([middle, np.where(at_min, 0, low), np.where(at_max, 1, high)]).tolist()
    correlations = np.nan_to_num(np.atleast_2d(np.corrcoef(points.T))).round(3).tolist()
    labels = np.array(list(domains))
    return {
        "parameters": {
            label: dict(zip(QUANTILES, map(domain.value, positions), strict=True))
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


def _band(comparison: Comparison, simulated: Floats) -> dict[str, list[Any]]:
    quantiles = np.quantile(simulated, list(QUANTILES.values()), axis=0).tolist()
    known = {key: getattr(comparison, key).tolist() for key in ("series", "at", "measured")}
    return known | dict(zip(QUANTILES, quantiles, strict=True))
