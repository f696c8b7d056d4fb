"""Each result's distribution. A constraint's is that of the value which it limits."""

from collections.abc import Iterator, Mapping
from typing import Any

from simcouple.formats import estimated
from simcouple.problem.problem import Problem
from simcouple.uq.limits import as_limited
from simcouple.uq.results import Formulas, margin_names, mixed_margins, results_of
from simcouple.uq.risk.propagation import Estimate


def histograms(
    problem: Problem, of: Formulas, found: Mapping[str, Any]
) -> Iterator[dict[str, Any]]:
    """Yield a chart for each result that is one number and scatters. Equal results share one."""
    of_objectives = {objective.name: objective.unit for objective in problem.objectives}
    of_constraints = {constraint.name: constraint.unit for constraint in problem.constraints}
    margins = margin_names(found)
    # Where a maximized condition holds, no part is broken, though its margin is above 0.
    wanted = margins & {objective.name for objective in problem.objectives if objective.maximize}
    hidden = {*steady_results(found), *mixed_margins(problem, of), *wanted}
    sharing: dict[tuple[str, bool], list[str]] = {}
    for name, formula in results_of(problem, of).items():
        if name in found["results"] and name not in hidden:
            sharing.setdefault((formula.text, name in margins), []).append(name)
    for (text, is_event), names in sharing.items():
        unit = (of_constraints if is_event else of_objectives).get(names[0])
        result = found["results"][names[-1]]
        axis, limits, spread = as_limited(problem, text, result) if is_event else (text, [], result)
        yield {
            "title": ", ".join(names),
            "axis": f"{axis} ({unit})" if unit else axis,
            "limits": [{"value": limit.value, "side": limit.side} for limit in limits],
            **_chart(spread),
        }


def steady_results(found: Mapping[str, Any]) -> list[str]:
    """Return those that the scatter leaves as they are."""
    return [name for name, each in found["results"].items() if not each["histogram"]["shares"][1:]]


def _chart(spread: Mapping[str, Any]) -> dict[str, Any]:
    levels = {float(level): estimate for level, estimate in spread["quantiles"].items()}
    mean = spread["mean"]
    facts = {"mean": mean, "deviation": spread["std"]}
    facts |= {f"{level:.0%} quantile": levels[level] for level in sorted(levels)}
    quantiles = {f"{level:.0%}": estimate["value"] for level, estimate in levels.items()}
    return {
        **spread["histogram"],
        "mean": mean["value"],
        "quantiles": [quantiles[level] for level in ("5%", "95%") if level in quantiles],
        "facts": [(name, *_in_words(estimate)) for name, estimate in facts.items()],
    }


def _in_words(estimate: Estimate) -> tuple[str, str]:
    value, interval = estimated(estimate)
    return value, "" if len(set(interval.split(" to "))) == 1 else interval
