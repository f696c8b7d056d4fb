"""`locate` in a JSON file: the paths that lead to a number."""

from collections.abc import Iterator
from typing import Any

from simcouple_plugins.outputs.json.document import latest_key, offset, value_at
from simcouple_plugins.outputs.json.paths import Keyed, Step, spelled
from simcouple_plugins.outputs.parts.locating.candidates import Candidate
from simcouple_plugins.outputs.parts.locating.keys import is_history, is_naming, is_step_count
from simcouple_plugins.outputs.parts.locating.target import Target

Trail = tuple[Any, ...]
"""The keys and positions that lead to a value."""

_LONGER_THAN_A_VECTOR = 7


def candidates(text: str, target: Target) -> Iterator[Candidate]:
    """Yield each value that is the number. Paths with fewer indices rank first."""
    root = value_at(text, offset(text, ()))
    yield from (_candidate(root, *hit) for hit in _below(root, (), target))


def _below(node: Any, trail: Trail, target: Target) -> Iterator[tuple[Trail, Any, float]]:
    if isinstance(node, dict | list):
        for step, item in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _below(item, (*trail, step), target)
    elif trail and (distance := target.distance(node)) is not None:
        yield trail, node, distance


def _candidate(root: Any, trail: Trail, number: Any, distance: float) -> Candidate:
    history, is_last = [], True
    for node, name, step in _along(root, trail):
        holds_steps = _holds_steps(node, name, step)
        history.append(None if holds_steps else step)
        is_last &= not holds_steps or isinstance(node, dict) or step == len(node) - 1
    rank = distance, sum(isinstance(step, int) for step in trail)
    return Candidate(_rules(root, trail), None, number, rank, tuple(history), is_last)


def _along(root: Any, trail: Trail) -> Iterator[tuple[Any, str, Any]]:
    """Yield each list or object on the way, the key that it stands under, and the step from it."""
    node, name = root, ""
    for step in trail:
        yield node, name, step
        node, name = node[step], step if isinstance(step, str) else ""


def _holds_steps(node: Any, name: str, step: Any) -> bool:
    if isinstance(node, dict):
        return is_step_count(name) or is_step_count(step.rstrip("0123456789._=- "))
    if isinstance(item := node[step], dict):
        return is_step_count(name) or any(map(is_step_count, item))
    return is_history(name) or len(node) >= _LONGER_THAN_A_VECTOR


def _rules(root: Any, trail: Trail) -> Iterator[dict[str, Any]]:
    yield {"path": spelled([_steadiest(*place, trail[-1]) for place in _along(root, trail)])}
    yield {"path": spelled(trail)}


def _steadiest(node: Any, name: str, step: Any, wanted: Any) -> Step:
    """Take a history's last as the last, and a record by the field that names it."""
    if isinstance(node, dict):
        return -1 if _holds_steps(node, name, step) and latest_key(list(node)) == step else step
    is_last, item = step == len(node) - 1, node[step]
    keys = list(_keys(node, item, wanted)) if isinstance(item, dict) else []
    names = [key for key in keys if isinstance(key.value, str) and is_naming(key.field)]
    if is_last and _holds_steps(node, name, step) and (is_history(name) or not names):
        return -1
    # A list's last item is usually wanted because it is the last.
    return next(iter(names + keys), -1 if is_last and step else int(step))


def _keys(records: list[Any], record: dict[str, Any], wanted: Any) -> Iterator[Keyed]:
    for field, value in record.items():
        is_key = (
            field != wanted and field.isidentifier() and (is_naming(field) or is_step_count(field))
        )
        if is_key and type(value) in (str, int, float):
            sharing = (x for x in records if isinstance(x, dict) and x.get(field) == value)
            if sum(1 for _ in sharing) == 1:
                yield Keyed(field, value)
