"""How well observations determine the variables, in words."""

from collections.abc import Iterator, Mapping
from typing import Any

from simcouple.formats import aligned, counted, estimated, strong_pairs

_STRONG = 0.7
_LEAST_ERROR = 0.01
_MOST_PAIRS = 10
_MOST_RESULTS = 40


def parameters(found: Mapping[str, Any], units: Mapping[str, str]) -> Iterator[str]:
    remarks = dict.fromkeys(found["undetermined"], "not determined by the data")
    remarks |= {label: f"on its bound, {end}" for label, end in found["at_bound"].items()}
    yield "Parameters, with 95% intervals:"
    yield from aligned(
        (label, *estimated(estimate), units[label], remarks.get(label, ""))
        for label, estimate in found["parameters"].items()
    )
    if found["sigma"]:
        yield "Sigma, as estimated from the residuals:"
        yield from aligned((name, *estimated(each)) for name, each in found["sigma"].items())


def correlations(found: Mapping[str, Any]) -> Iterator[str]:
    if strong := strong_pairs(found["correlations"], _STRONG):
        more = f" ({_MOST_PAIRS} of {len(strong):,})" if strong[_MOST_PAIRS:] else ""
        yield f"Pairs that the data hardly tell apart, by their correlation{more}:"
        yield from aligned((a, b, f"{r:+.2f}") for a, b, r in strong[:_MOST_PAIRS])
    elif len(found["correlations"]) > 1:
        yield f"No two parameters are correlated by {_STRONG} or more."


def results(found: Mapping[str, Any]) -> Iterator[str]:
    excesses = {
        key if (key := f"constraints.{name}") in found["results"] else name
        for name in found["probabilities"]
    }
    results = {name: each for name, each in found["results"].items() if name not in excesses}
    rows = [(name, *estimated(each["mean"])) for name, each in results.items()]
    yield "Results under those parameters:"
    yield from aligned(rows[:_MOST_RESULTS])
    if rest := len(rows[_MOST_RESULTS:]):
        yield f'"--json" lists {rest:,} more.'
    if found["probabilities"]:
        yield "The probability that a constraint is broken:"
        yield from aligned((name, *estimated(p)) for name, p in found["probabilities"].items())


def trust(found: Mapping[str, Any]) -> Iterator[str]:
    runs, error = counted(found["model"]["runs"], "run"), found["model"]["error"]
    share = f"{error:.0%}" if error >= _LEAST_ERROR else f"under {_LEAST_ERROR:.0%}"
    yield f"This rests on models of {runs}, whose error is {share} of a parameter's spread."
    yield '"simcouple report" draws the bands of the simulated series, and "--json" lists them.'
