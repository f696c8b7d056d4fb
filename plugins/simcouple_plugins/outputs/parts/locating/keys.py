"""Telling items that have names from the steps of a history, whose number changes between runs."""

import re
from typing import Any

_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_NAMING = {"name", "names", "id", "ids", "key", "label", "for", "title", "tag", "node"}
_STEPS = {
    *("step", "steps", "timestep", "timesteps", "scstep", "iter", "iteration", "iterations", "it"),
    *("cycle", "cycles", "epoch", "epochs", "increment", "increments", "frame", "frames"),
    *("interval", "intervals", "generation", "generations", "calculation", "history"),
}
_CLOCKS = {"time", "times", "t", "begin", "date", "timestamp"}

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


def is_naming(name: str) -> bool:
    """Tell whether a field of this name says which item it is, as `id` and `partName` do."""
    return _last_word(name) in _NAMING or name.lstrip("@").lower() == "mode"


def is_history(name: str) -> bool:
    """Tell whether items of this name follow each other in a run, as `timestep` says."""
    return _last_word(name) in _STEPS


def is_step_count(name: str) -> bool:
    """Tell whether a field or a dimension of this name gives the time or the step."""
    return is_history(name) or name.lstrip("@").lower() in _CLOCKS


def row_key(cell: str, number: float | None, name: str) -> Any:
    """Return a row's first field if it is a name or a setting, and None if it may be a result."""
    if number is None:
        return cell or None
    is_round = float(f"{number:.3g}") == number and len(cell) < 14
    return number if isinstance(number, int) or is_round or _COUNTS_STEPS.search(name) else None


def rows_are_steps(first_name: str, key: Any, rows: int) -> bool:
    """Tell rows that are steps, of which there may be any number, from rows that have names."""
    if isinstance(key, str) and not key[:1].isdigit():
        return False
    is_long = rows > _LONG_TABLE and not _NAMES_ROWS.search(first_name)
    return is_long or bool(_COUNTS_STEPS.search(first_name))


def row_picks(first_name: str, key: Any, index: int, is_last: bool) -> list[dict[str, Any]]:
    """List the ways to pick a table's row by its first field or its position, steadiest first."""
    # A history's last row is wanted because it is the last, however many steps there were.
    if is_last and rows_are_steps(first_name, key, index + 1):
        return [{"index": -1}]
    by_position = {"index": -1 if is_last and index else index}
    return [by_position] if key is None else [{"row": key}, by_position]


def _last_word(name: str) -> str:
    return "".join(_WORD.findall(name)[-1:]).lower()
