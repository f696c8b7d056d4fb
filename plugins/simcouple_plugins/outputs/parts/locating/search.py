"""The lines of a text file on which a number may stand."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path

from simcouple import read_lines
from simcouple_plugins.outputs.parts.locating.target import Target

_AT_EACH_END = 8
_SMALL = 1_000_000
_MANY_DIGITS = re.compile(r"(?:\d[^\s\d]*+){8}")
_PARTING = re.compile(r"(?<! e)\s(?![eE][ +-])\s*|,\s+|[=|]")


def lines_holding(
    path: Path, target: Target, numbers_in: Callable[[str], Iterable[float | None]]
) -> dict[int, float]:
    """Return the first and the last few of those lines, each with how near it comes.

    In a large file that has the number as it was typed, other spellings are not looked for. A
    line whose digits may be several numbers run together is infinitely far.
    """
    is_small = path.stat().st_size < _SMALL
    for pattern in [target.digits] if is_small else [target.as_typed, target.digits]:
        found: dict[float, list[int]] = {}
        for first, block in read_lines(path, blocks=True):
            for number, text in _matching(pattern, first, block):
                near = map(
                    target.distance, () if _has_only_others(text, target) else numbers_in(text)
                )
                distance = min((x for x in near if x is not None), default=None)
                if distance is not None or _may_hide_numbers(text):
                    lines = found.setdefault(float("inf") if distance is None else distance, [])
                    lines.append(number)
                    del lines[_AT_EACH_END:-_AT_EACH_END]
        if min(found, default=float("inf")) < float("inf"):
            break
    each = {line: distance for distance, lines in found.items() for line in lines}
    last = max((line for line, distance in each.items() if distance < float("inf")), default=0)
    nearest = sorted(each, key=lambda line: (line != last, each[line], line))[: 2 * _AT_EACH_END]
    return {line: each[line] for line in nearest}


def _matching(pattern: re.Pattern[str], first: int, block: str) -> Iterable[tuple[int, str]]:
    at, counted = 0, 0
    while match := pattern.search(block, at):
        start, at = block.rfind("\n", 0, match.start()) + 1, block.index("\n", match.start()) + 1
        first, counted = first + block.count("\n", counted, start), start
        yield first, block[start : at - 1]


def _has_only_others(text: str, target: Target) -> bool:
    """Rule a line out quickly, if all that has the number's digits is plainly another number."""
    tokens = list(filter(target.digits.search, _PARTING.split(text)))
    try:
        return all(target.distance(float(x)) is None for x in tokens) and bool(tokens)
    except ValueError:
        return False


def _may_hide_numbers(text: str) -> bool:
    return bool(_MANY_DIGITS.search(text))
