"""What every parser's `locate` needs: matching a typed number, and proving a rule."""

import re
from collections.abc import Iterable
from dataclasses import replace
from decimal import Decimal
from heapq import nsmallest
from itertools import takewhile
from pathlib import Path
from typing import Any, NamedTuple

from simcouple import Context, Reading, parse_number
from simcouple_plugins.outputs.parts.file_parser import FileParser
from simcouple_plugins.outputs.parts.rules import RuleError

MOST_PLACES = 20

_SURE_DIGITS = 13  # Past these, a float may not have the digits that were printed.
_LONG_TABLE = 2

_COUNTS_STEPS = re.compile(
    r"(?<![a-z])(?:it(?:er|n|s?\b)|n?step|n?cyc|epoch|inc|time|zeit|gen|date|days?\b|year)|^\W*t\b",
    re.IGNORECASE,
)
_NAMES_ROWS = re.compile(
    r"node|mode|elem|case|point|grid|joint|member|station|part|layer|zone|cell|reach|seg|freq|rpm"
    r"|alpha|angle|aoa|speed|(?<![a-z])(?:id|no|x|y|z|r)(?![a-z])",
    re.IGNORECASE,
)

Located = tuple[dict[str, Any], Reading]


class Candidate(NamedTuple):
    """A place that holds the number, with the rules that may read it, steadiest first."""

    rules: Iterable[dict[str, Any]]
    line: int | None
    number: float
    rank: tuple[float, ...] = ()
    """The least comes first."""


class Target:
    """A number as the user typed it, which stands for all that round to it."""

    def __init__(self, typed: str) -> None:
        typed = spelling = typed.strip()
        typed = typed if "." in typed else typed.replace(",", ".")
        self.value = parse_number(typed)
        mantissa = re.match(r"\W?([\d.]*)", typed.removeprefix("0"))
        digits = len((mantissa[1] if mantissa else "").replace(".", "").lstrip("0"))
        magnitude = Decimal(repr(self.value)).adjusted()
        self._reach = 0.5000001 * 10.0 ** (magnitude - digits + 1) if self.value and digits else 0
        bounds = (f"{abs(self.value) + side * self._reach:.15e}" for side in (-1, 1))
        low, high = (bound.partition("e")[0].replace(".", "") for bound in bounds)
        shared = "".join(
            a for a, _ in takewhile(lambda p: p[0] == p[1], zip(low, high, strict=True))
        )
        self.digits = re.compile(r"[.,\s']?".join(shared[:_SURE_DIGITS].rstrip("0")) or r"\d")
        """Matches every line that may hold the number, in any notation."""
        self.as_typed = re.compile(re.escape(spelling.lstrip("+-")) + r"(?!\d)")

    def distance(self, number: Any) -> float | None:
        """Say how far a number is from this one, or None if it does not round to it."""
        if type(number) not in (int, float) or not abs(number - self.value) <= self._reach:
            return None
        return float(abs(number - self.value))


def read_back(parser: type[FileParser[Any]], path: Path, rule: dict[str, Any]) -> Reading | None:
    """Apply a rule as a study would, and give None if it fails."""
    try:
        options: Any = parser.Options.model_validate({"file": "file", "read": {"value": rule}})
        reading = parser(options, Context(path.parent)).read_file(path, options.read)["value"]
    except (RuleError, ValueError):
        return None
    return replace(reading, file=path.name)


def best_proven(
    parser: type[FileParser[Any]], path: Path, candidates: Iterable[Candidate]
) -> list[Located]:
    """Prove the best-ranked candidates. A file that this parser cannot read has none."""
    try:
        best = nsmallest(MOST_PLACES, candidates, key=lambda candidate: candidate.rank)
    except (ValueError, RuleError, RecursionError):
        return []
    return [found for candidate in best for found in first_proven(parser, path, candidate)]


def first_proven(parser: type[FileParser[Any]], path: Path, candidate: Candidate) -> list[Located]:
    """Return the first of its rules that reads its number from its line, if any does."""
    for rule in candidate.rules:
        reading = read_back(parser, path, rule)
        if reading and reading.value == candidate.number and candidate.line in (None, reading.line):
            return [(rule, reading)]
    return []


def row_key(cell: str, number: float | None, name: str) -> Any:
    """Return a row's first field if it is a name or a setting, and None if it may be a result."""
    if number is None:
        return cell or None
    is_round = float(f"{number:.3g}") == number and len(cell) < 14
    return number if isinstance(number, int) or is_round or _COUNTS_STEPS.search(name) else None


def is_history(first_name: str, key: Any, rows: int) -> bool:
    """Tell rows that are steps, of which there may be any number, from rows that have names."""
    if isinstance(key, str) and not key[:1].isdigit():
        return False
    is_long = rows > _LONG_TABLE and not _NAMES_ROWS.search(first_name)
    return is_long or bool(_COUNTS_STEPS.search(first_name))


def row_picks(first_name: str, key: Any, index: int, is_last: bool) -> list[dict[str, Any]]:
    """List the ways to pick a table's row by its first field or its position, steadiest first."""
    # A history's last row is wanted because it is the last, however many steps there were.
    if is_last and is_history(first_name, key, index + 1):
        return [{"index": -1}]
    by_position = {"index": -1 if is_last and index else index}
    return [by_position] if key is None else [{"row": key}, by_position]
