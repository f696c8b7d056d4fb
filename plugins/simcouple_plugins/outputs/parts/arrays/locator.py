"""`locate` in a file of arrays: by names and coordinates, and a history's last as the last."""

import math
import re
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from simcouple_plugins.outputs.parts.arrays.indices import (
    bounded,
    labels_of,
    shared_axes,
    spelled,
)
from simcouple_plugins.outputs.parts.arrays.lookup import Attribute, fields_of
from simcouple_plugins.outputs.parts.arrays.nodes import LIBRARY_ERRORS, Array, Node, find, text_of
from simcouple_plugins.outputs.parts.file_names import generalized
from simcouple_plugins.outputs.parts.locating.candidates import Candidate
from simcouple_plugins.outputs.parts.locating.keys import is_naming, is_step_count, row_key
from simcouple_plugins.outputs.parts.locating.target import Target
from simcouple_plugins.outputs.parts.rules import RuleError

MOST_NODES = 2000
MOST_SEARCHED = 30_000_000

Keys = dict[str, Any]


class Search:
    """One pass over a file. Within its limits, it looks at small datasets and late steps first."""

    def __init__(self, root: Node, target: Target) -> None:
        self._root, self._target = root, target
        self._left = MOST_SEARCHED
        self.is_whole = True
        """No limit has kept it from a part of the file."""

    def candidates(self) -> Iterator[Candidate]:
        """Yield the best place in each dataset, field and attribute that holds the number."""
        arrays = [(order, node) for order, node in enumerate(self._nodes()) if node.shape != (0,)]
        for order, node in sorted(arrays, key=lambda pair: math.prod(pair[1].shape or ())):
            with suppress(RuleError, *LIBRARY_ERRORS):
                for field, at, number, distance in self._hits(node):
                    rank = distance, not _is_at_end(node, at), node.name[0] == "@", len(at), order
                    yield Candidate(self._rules(node, field, at), None, number, rank)

    def _nodes(self) -> Iterator[Node]:
        waiting: deque[tuple[Node | None, str]] = deque([(None, "")])
        for _ in range(MOST_NODES):
            if not waiting:
                return
            parent, name = waiting.popleft()
            with suppress(RuleError, *LIBRARY_ERRORS):
                node = parent.member(name) if parent else self._root
                # The members of a group are often steps, of which the last matters most.
                members = sorted(node.members(), key=lambda name: (len(name), name), reverse=True)
                if node.shape is None and node.path.count("/") < 20:
                    below = [(node, member) for member in members]
                    waiting.extendleft(reversed(below))
                if node.shape is not None:
                    yield node
                yield from (Attribute(node, name) for name in node.attributes)
        self.is_whole &= not waiting

    def _hits(self, node: Node) -> Iterator[tuple[str, tuple[int, ...], Any, float]]:
        """Search the last row by itself, as a converged history has the number in many."""
        shape = node.shape or ()
        if node.dtype.kind in "SUOb":
            return
        row = max(1, math.prod(shape[1:]))
        start = max(0, shape[0] - self._left // row) if shape else 0
        self.is_whole &= start == 0
        spans = [(shape[0] - 1, shape[0]), (start, shape[0] - 1)] if shape else [(0, 1)]
        for first, end in (span for span in spans if start <= span[0] < span[1]):
            self._left -= (end - first) * row
            picks = [slice(first, end), *[slice(None)] * len(shape)][: len(shape)]
            values, missing = node.read(bounded(picks, node))
            hits = [
                (field, (at[0] + first, *at[1:]) if at else at, number, distance)
                for field, column in _columns(values, "")
                for at, number, distance in self._nearest(column, missing)
            ]
            if hits:
                yield from hits
                return

    def _nearest(self, values: Array, missing: Array) -> Iterator[tuple[Any, Any, float]]:
        with np.errstate(all="ignore"):
            gaps = np.asarray(np.abs(values.astype(float) - self._target.value))
        gaps[missing] = np.inf
        gaps = np.where(np.isnan(gaps), np.inf, gaps).ravel()
        last = gaps.size - 1 - int(gaps[::-1].argmin())
        at = tuple(map(int, np.unravel_index(last, values.shape)))
        number = values[at].item()
        # Tools print single precision by its shortest digits, or by all of them.
        distances = map(self._target.distance, (number, float(str(values[at]))))
        if gaps[last] < np.inf and (found := [x for x in distances if x is not None]):
            yield at, number, min(found)

    def _rules(self, node: Node, field: str, at: tuple[int, ...]) -> Iterator[Keys]:
        owner = node.parent if isinstance(node, Attribute) and node.parent else node
        keys: Keys = {} if owner is node else {"attribute": node.name[1:]}
        keys |= {"field": field} if field else {}
        for place in self._places(owner):
            if node.tidied(np.empty((1,) * len(at))).ndim == 0 and set(node.shape or ()) <= {1}:
                yield place | keys
            yield place | keys | _picks(node, at, field, by_labels=owner is node)
            yield place | keys | _picks(node, at, field, by_labels=False)

    def _places(self, node: Node) -> Iterator[Keys]:
        """Where a name in the path is that of the latest step, let a * stand for it."""
        names, glob = node.path.split("/"), (generalized(f"{node.path}/_") or "").split("/")
        loose = "/".join(b if "*" in b else a for a, b in zip(names, glob, strict=False))
        is_level = node.shape is not None and re.fullmatch(r"[tT]_?\d+", node.name)  # Such as T850.
        with suppress(RuleError):
            if (
                "*" in loose
                and not is_level
                and find(self._root, loose, latest=True).path == node.path
            ):
                yield {"path": loose, "latest": True}
        yield {"path": node.path} if node.path else {}


def _columns(values: Array, name: str) -> Iterator[tuple[str, Array]]:
    for inner, column in fields_of(values).items():
        yield from _columns(column, f"{name}.{inner}" if name else inner)
    if values.dtype.kind in "iuf":
        yield name, values


def _is_at_end(node: Node, at: tuple[int, ...]) -> bool:
    return not (at and node.shape) or at[0] == node.shape[0] - 1


def _picks(node: Node, at: tuple[int, ...], field: str, *, by_labels: bool) -> Keys:
    shape, names = node.shape or (), node.dimensions
    where, index = {}, {}
    for axis, position in enumerate(at):
        if axis >= len(shape):
            index[axis] = position
            continue
        name, key = _label(node, axis, position, field) if by_labels else ("", None)
        is_history = is_step_count(names[axis]) or is_step_count(name)
        is_history |= not name and (node.can_grow(axis) or not names[axis])
        if is_history and position == shape[axis] - 1:
            index[axis] = -1
        elif key is not None:
            where[name] = key
        else:
            index[axis] = position
    picks: Keys = {"where": where} if where else {}
    if index and all(names) and len(set(names)) == len(at):
        return {"index": {names[axis]: x for axis, x in index.items()}} | picks
    listed = [index.get(axis, slice(None)) for axis in range(max(index, default=-1) + 1)]
    return ({"index": index[0] if len(listed) == 1 else spelled(listed)} if index else {}) | picks


def _label(node: Node, axis: int, position: int, field: str) -> tuple[str, Any]:
    """Find the field or the vector that labels an axis, and a position's label if it is a key."""
    for name in _label_names(node, axis, field):
        with suppress(RuleError):
            labels = labels_of(node, name)
            label = labels.values[position]
            if labels.values.dtype.kind in "iuf":
                number = label.item() if labels.values.dtype.kind != "f" else float(str(label))
                key = row_key(str(label), number, name)
            else:
                key = text_of(label) or None
            is_unique = key is not None and labels.positions(key) == [position]
            if is_unique or is_step_count(name):
                return name, key if is_unique else None
    return "", None


def _label_names(node: Node, axis: int, field: str) -> Iterator[str]:
    for name in node.dtype.names or ():
        is_key = is_naming(name) or is_step_count(name) or node.dtype[name].kind in "SUO"
        if is_key and name != field:
            yield name
    if (dimension := node.dimensions[axis]) not in ("", node.name):
        yield dimension
    assert node.parent
    for name in node.parent.members()[:MOST_NODES]:
        words = name.split("_")
        if name != node.name and any(is_naming(x) or is_step_count(x) for x in words):
            vector = node.parent.member(name)
            is_key = vector.dtype.kind != "f" or is_step_count(name) or words[0] == "time"
            if is_key and shared_axes(node, vector) == [axis]:
                yield name
