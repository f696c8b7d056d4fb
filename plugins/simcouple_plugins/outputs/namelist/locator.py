"""`locate` in a namelist: the variables that hold a number."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from simcouple import parse_number, read_lines
from simcouple_plugins.outputs.namelist.syntax import Item, items
from simcouple_plugins.outputs.parts.locating.candidates import Candidate
from simcouple_plugins.outputs.parts.locating.target import Target
from simcouple_plugins.outputs.parts.tokens import is_number, repeated


class _Value(NamedTuple):
    name: Item
    position: int
    """After that name, from 0."""
    times: int
    token: str


def candidates(path: Path, target: Target) -> Iterator[Candidate]:
    """Yield each value that is the number, to be read by its name, group and index."""
    seen: Counter[tuple[str, str]] = Counter()
    for group, variable, values in _variables(path):
        seen[group, variable] += 1
        nth = seen[group, variable]
        for value in values:
            number = parse_number(value.token) if is_number(value.token) else None
            if number is None or (distance := target.distance(number)) is None:
                continue
            # An array's last element is usually wanted because it is the last.
            if value is values[-1] and (values[1:] or value.times > 1):
                rules, line = _rules(group, variable, -1, nth), values[0].name.line
            else:
                rules, line = _rules(group, value.name.token, value.position, nth), value.name.line
            history, is_last = (group, variable), value is values[-1]
            yield Candidate(rules, line, number, (distance,), history, is_last)


def _variables(path: Path) -> Iterator[tuple[str, str, list[_Value]]]:
    """Yield each group's variables with their values. `u(1)` and `u(2)` are one variable."""
    group, name, position = "", None, 0
    variables: dict[str, list[_Value]] = {}
    for item in items(read_lines(path)):
        if item.kind == "group":
            group, variables = item.token, {}
        elif item.kind == "name":
            name, position = item, 0
        elif item.kind == "end":
            yield from ((group, variable, values) for variable, values in variables.items())
        elif name:
            times, token = repeated(item.token)
            variable, _, subscript = name.token.rpartition("(")
            variable = variable if subscript.removesuffix(")").isdigit() else name.token
            if token:
                variables.setdefault(variable, []).append(_Value(name, position, times, token))
            position += times


def _rules(group: str, name: str, index: int, nth: int) -> list[dict[str, Any]]:
    namings: list[dict[str, Any]] = [{"name": name}, {"name": f"{group}.{name}"}]
    namings += [{**namings[1], "occurrence": which} for which in ("last", nth)]
    picks = [{"index": index}] if index else [{}, {"index": 0}]
    return [{**naming, **pick} for naming in namings for pick in picks]
