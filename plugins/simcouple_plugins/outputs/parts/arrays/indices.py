"""From a rule's `index` and `where` to positions in a dataset."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from simcouple import suggest
from simcouple_plugins.outputs.parts.arrays.nodes import Array, Index, Node, find, text_of
from simcouple_plugins.outputs.parts.arrays.rule import ArrayRule, keys
from simcouple_plugins.outputs.parts.rules import RuleError

MOST_LABELS = 10_000_000

_ALL = slice(None)
_SINGLE_PRECISION = 1e-7


class Labels(NamedTuple):
    """The values that name the positions along one of a dataset's axes."""

    axis: int
    values: Array

    def positions(self, wanted: str | float) -> list[int]:
        """Find a name, or a number. A time that was summed up in steps may be slightly off."""
        if self.values.dtype.kind not in "iuf":
            return [at for at, x in enumerate(self.values) if text_of(x) == str(wanted).strip()]
        if isinstance(wanted, str):
            return []
        found = self.values == wanted
        if not found.any() and self.values.dtype.kind == "f":
            single = self.values.dtype.itemsize < 8
            found = np.isclose(self.values, wanted, _SINGLE_PRECISION if single else 1e-12, 0)
        return list(map(int, np.flatnonzero(found)))


def resolve(rule: ArrayRule, node: Node) -> Index:
    """Return what a rule picks along each axis of a dataset."""
    assert node.shape is not None
    if isinstance(rule.index, dict):
        picks = dict(_by_dimension(rule.index, node))
    else:
        picks = dict(enumerate(positional(rule.index, node.shape, node.title)))
    for name, wanted in rule.where.items():
        labels = labels_of(node, name)
        if picks.get(labels.axis, _ALL) != _ALL:
            raise RuleError(None, f'"{name}" picks along a dimension that is picked already.')
        picks[labels.axis] = _position(labels, name, wanted)
    return bounded([picks.get(axis, _ALL) for axis in range(len(node.shape))], node)


def positional(index: Any, shape: Sequence[int], title: str) -> list[int | slice]:
    """Return a key for each axis."""
    given = keys(index)
    at = given.index(...) if ... in given else len(given)
    picks = [key for key in given if key is not ...]
    if len(picks) > len(shape):
        raise RuleError(None, f"`index` has {len(picks)} parts, but {title} is {extent(shape)}.")
    return [*picks[:at], *[_ALL] * (len(shape) - len(picks)), *picks[at:]]


def bounded(picks: Sequence[int | slice], node: Node) -> Index:
    """Count from the start, and refuse what is empty or reaches past an end."""
    assert node.shape is not None
    index: list[int | slice] = []
    for axis, (pick, size) in enumerate(zip(picks, node.shape, strict=True)):
        if isinstance(pick, int):
            fits = -size <= pick < size
        else:
            fits = all(abs(end or 0) <= size for end in (pick.start, pick.stop))
        if not (size and fits and (isinstance(pick, int) or range(size)[pick])):
            where = f'dimension "{node.dimensions[axis] or axis + 1}"'
            fault = f'"{spelled([pick])}" is not within {where}' if size else "it holds no values"
            raise RuleError(None, f"{node.title} is {extent(node.shape)}, so {fault}.")
        index.append(pick % size if isinstance(pick, int) else slice(*pick.indices(size)))
    return tuple(index)


def labels_of(node: Node, name: str) -> Labels:
    """Read a field of the dataset, or else a vector in its group or in one that holds that."""
    assert node.shape is not None
    source = node if name in (node.dtype.names or ()) else _neighbour(node, name)
    if source.shape is None or len(source.shape) != 1 or source.shape[0] > MOST_LABELS:
        fault = f"must be a vector of at most {MOST_LABELS:,} values, to pick by"
        raise RuleError(None, f"{source.title} {fault}.")
    axes = shared_axes(node, source)
    if len(axes) != 1:
        fault = f"fits {len(axes) or 'none'} of the dimensions of {node.title}"
        raise RuleError(None, f"{source.title} {fault}. Pick with `index`.")
    values = source.read((slice(0, source.shape[0], 1),)).values
    return Labels(axes[0], values[name] if source is node and values.dtype.names else values)


def shared_axes(node: Node, vector: Node) -> list[int]:
    """Return the axes that a vector may label: by the dimension's name, or else by its length."""
    axes = [at for at, size in enumerate(node.shape or ()) if (size,) == vector.shape]
    if axes and (named := [at for at in axes if node.dimensions[at] == vector.name]):
        return named
    name = vector.dimensions[0] if axes else ""
    return [at for at in axes if not (name and node.dimensions[at]) or node.dimensions[at] == name]


def extent(shape: Sequence[int]) -> str:
    """Write a shape."""
    if len(shape) < 2:
        return f"{shape[0]} long" if shape else "a single value"
    return " x ".join(map(str, shape))


def spelled(picks: Sequence[int | slice]) -> str:
    """Write keys as Python does."""

    def one(pick: slice) -> str:
        ends = [pick.start, pick.stop]
        if pick.step not in (None, 1):
            ends.append(pick.step)
        return ":".join("" if end is None else str(end) for end in ends)

    return ", ".join(one(x) if isinstance(x, slice) else str(x) for x in picks)


def _by_dimension(index: dict[str, Any], node: Node) -> list[tuple[int, int | slice]]:
    named = list(filter(None, node.dimensions))
    for name in index:
        if (count := named.count(name)) != 1:
            advice = suggest(name, named) if named and not count else " Give `index` by position."
            raise RuleError(None, f'{node.title} has {count or "no"} dimension "{name}".{advice}')
    return [(node.dimensions.index(name), positional(x, [1], "")[0]) for name, x in index.items()]


def _neighbour(node: Node, name: str) -> Node:
    group = node.parent
    while group and group.parent and name.partition("/")[0] not in group.members():
        group = group.parent
    assert group and node.parent
    if "/" not in name and name not in group.members():
        known = [*(node.dtype.names or ()), *node.parent.members()]
        raise RuleError(
            None, f'found no "{name}" to pick from {node.title} by.{suggest(name, known)}'
        )
    return find(group, name, latest=False)


def _position(labels: Labels, name: str, wanted: str | float) -> int:
    if len(found := labels.positions(wanted)) == 1:
        return found[0]
    if found:
        raise RuleError(None, f'"{name}" has {wanted!r} {len(found)} times. Pick with `index`.')
    if labels.values.dtype.kind in "iuf" and labels.values.size:
        known = f" It runs from {labels.values[0]} to {labels.values[-1]}."
    else:
        known = suggest(str(wanted), list(map(text_of, labels.values[:1000])))
    raise RuleError(None, f'"{name}" has no {wanted!r}.{known}')
