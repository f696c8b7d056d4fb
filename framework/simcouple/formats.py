"""Values as a person reads them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from typing import Any

_MOST_ELEMENTS = 24


def number(value: float) -> str:
    """Return a number to seven digits, without a needless exponent."""
    if isinstance(value, int):
        return str(value)
    return f"{value:.0f}" if 1e7 <= abs(value) < 1e10 else f"{value:.7g}"


def estimated(estimate: Mapping[str, float]) -> tuple[str, str]:
    """Return an estimate's value and its interval, to the second digit of the interval's width."""
    ends = [estimate[key] for key in ("value", "low", "high")]
    if (width := ends[2] - ends[1]) > 0:
        ends = [round(end, 1 - math.floor(math.log10(width))) + 0.0 for end in ends]
    value, low, high = map(number, ends)
    return value, f"{low} to {high}"


def probable(estimate: Mapping[str, float]) -> tuple[str, str]:
    """Return a probability and its interval, each to three digits however small it is."""
    value, low, high = (_probability(estimate[key]) for key in ("value", "low", "high"))
    return value, f"{low} to {high}"


def complement(estimate: Mapping[str, float]) -> dict[str, float]:
    """Return the probability that an event does not happen."""
    return {
        "value": 1 - estimate["value"],
        "low": 1 - estimate["high"],
        "high": 1 - estimate["low"],
    }


def _probability(value: float) -> str:
    """Near 1 it takes more digits, so that a yield of 0.9996 does not read as 1."""
    digits = 1 - math.floor(math.log10(1 - value)) if 0.99 < value < 1 else 3
    return f"{value:.{min(digits, 10)}g}"


def shown(value: Any, unit: str = "", most: int = _MOST_ELEMENTS) -> str:
    """Return any value on one line, with a long vector cut short."""
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {shown(item, most=4)}' for key, item in value.items())} }}"
    if isinstance(value, list):
        rest = f", ... {len(value) - most:,} more" if len(value) > most else ""
        text = f"[{', '.join(shown(item, most=4) for item in value[:most])}{rest}]"
    else:
        text = value if isinstance(value, str) else number(value)
    return f"{text} {unit}" if unit else text


def duration(seconds: float) -> str:
    """Return a time in its two largest units."""
    if seconds < 60:
        return f"{seconds:.2g} s" if seconds < 10 else f"{seconds:.0f} s"
    minutes = math.floor(seconds / 60)
    if minutes < 60:
        return f"{minutes} min {math.floor(seconds % 60)} s"
    return f"{minutes // 60} h {minutes % 60} min"


def counted(count: int, noun: str) -> str:
    """Return a count with its noun in the right number."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def percent(share: float) -> str:
    """Return a share in whole percent, which is never 0."""
    return f"{share:.0%}" if share >= 0.01 else "under 1%"


def listed(names: Sequence[str], most: int = 8) -> str:
    """Return names in quotes, with a long list cut short."""
    items = [f'"{name}"' for name in names[:most]]
    items += [f"{len(names) - most:,} more"] if names[most:] else []
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def aligned(rows: Iterable[Sequence[str]], indent: int = 2) -> list[str]:
    """Return rows of cells as lines, in columns."""
    table = list(rows)
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return [(" " * indent + "  ".join(map(str.ljust, row, widths))).rstrip() for row in table]


def strong_pairs(
    correlations: Mapping[str, Mapping[str, float]], least: float
) -> list[tuple[str, str, float]]:
    """Return each pair whose correlation is at least this in size, the strongest first."""
    pairs = ((a, b, correlations[a].get(b) or 0.0) for a, b in combinations(correlations, 2))
    return sorted((p for p in pairs if abs(p[2]) >= least), key=lambda p: -abs(p[2]))
