"""Each result's distribution. A constraint's is that of the value which it limits."""

from collections.abc import Iterator, Mapping
from typing import Any

from simcouple.formats import estimated
from simcouple.problem.problem import Problem
from simcouple.uq.limits import LimitedValue
from simcouple.uq.results import Formulas, margin_names, results_of
from simcouple.uq.risk.propagation import Estimate


def histograms(
    problem: Problem, of: Formulas, found: Mapping[str, Any]
) -> Iterator[dict[str, Any]]:
    """Yield a chart for each result that is one number and scatters. Equal results share one."""
    of_objectives = {objective.name: objective.unit for objective in problem.objectives}
    of_constraints = {constraint.name: constraint.unit for constraint in problem.constraints}
    margins, steady = margin_names(found), set(steady_results(found))
    sharing: dict[tuple[str, bool], list[str]] = {}
    for name, formula in results_of(problem, of).items():
        if name in found["results"] and name not in steady:
            sharing.setdefault((formula.text, name in margins), []).append(name)
    for (text, is_event), names in sharing.items():
        unit = (of_constraints if is_event else of_objectives).get(names[0])
        axis = LimitedValue.of(problem, text) if is_event else LimitedValue(text)
        title = f"{axis.title} ({unit})" if unit else axis.title
        chart = _chart(axis(found["results"][names[0]]))
        limit = {"value": axis.limit, "side": axis.sign} if is_event else None
        yield {"title": ", ".join(names), "axis": title, "limit": limit, **chart}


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
