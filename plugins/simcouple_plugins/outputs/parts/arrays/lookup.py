"""Reading what one rule names, as plain values that can be trusted."""

import math
from typing import Any

import numpy as np

from simcouple import Reading, suggest
from simcouple_plugins.outputs.parts.arrays.indices import extent, resolve, spelled
from simcouple_plugins.outputs.parts.arrays.nodes import (
    Array,
    Block,
    Index,
    Node,
    find,
    text_of,
)
from simcouple_plugins.outputs.parts.arrays.rule import ArrayRule
from simcouple_plugins.outputs.parts.rules import MOST_VALUES, LimitError, RuleError, size
from simcouple_plugins.outputs.parts.tokens import text_advice

_SKIP_ADVICE = " Pick a part with `index`, or say skip_missing = true."


class Attribute(Node):
    """An attribute as a small dataset. Both formats may store a single value as a vector."""

    def __init__(self, owner: Node, name: str) -> None:
        if name not in owner.attributes:
            known = suggest(name, list(owner.attributes))
            raise RuleError(None, f'{owner.title} has no attribute "{name}".{known}')
        super().__init__(owner, f"@{name}")
        values = np.asarray(owner.attributes[name])
        self._values = values.reshape(()) if values.size == 1 else values
        self.shape, self.dtype = self._values.shape, values.dtype

    def read(self, index: Index) -> Block:
        values = self._values[(*index, ...)]
        return Block(values, np.zeros(values.shape, bool))


def read(rule: ArrayRule, root: Node) -> Reading:
    """Give a rule's value."""
    node = find(root, rule.path, latest=rule.latest)
    node = Attribute(node, rule.attribute) if rule.attribute else node
    if node.shape is None:
        raise RuleError(None, f"{node.title} is a group, of {', '.join(node.members()):.300}.")
    index = resolve(rule, node)
    count = math.prod(len(range(x.start, x.stop, x.step)) for x in index if isinstance(x, slice))
    if count > MOST_VALUES:
        limit = f"an output may have at most {MOST_VALUES:,} values"
        raise RuleError(None, f"{node.title} is {extent(node.shape)}, and {limit}. Give `index`.")
    value = _Conversion(rule, node, index).value()
    if isinstance(value, dict) and size(value) > MOST_VALUES:
        raise LimitError(None)
    units = text_of(node.attributes.get("units", ""))
    layout = ", ".join(filter(None, [*node.dimensions, units and f"in {units}"]))
    place = node.path + (f"[{spelled(index)}] of {extent(node.shape)}" if index else "")
    return Reading(value, "", None, f"{place} ({layout})" if layout else place, layout=layout)


class _Conversion:
    """Turns the picked part of a dataset into numbers, words, and lists and tables of them."""

    def __init__(self, rule: ArrayRule, node: Node, index: Index) -> None:
        self._rule, self._node, self._index = rule, node, index
        self._count = 0

    def value(self) -> Any:
        values, missing = self._node.read(self._index)
        if self._rule.skip_missing:
            values = values[~(missing | self._listed(values))]
            if not values.size:
                raise RuleError(None, f"all that is read of {self._node.title} is missing.")
        elif missing.any():
            advice = "" if missing.all() else _SKIP_ADVICE
            raise self._fault(missing, values, f"which marks a missing value.{advice}")
        name = self._rule.field or ""
        for step in [name] if name in fields_of(values) else filter(None, name.split(".")):
            if step not in (fields := fields_of(values)):
                known = suggest(step, list(fields))
                raise RuleError(None, f'{self._node.title} has no field "{step}".{known}')
            values = fields[step]
        return self._plain(values, in_record=False)

    def _plain(self, values: Array, *, in_record: bool) -> Any:
        if fields := fields_of(values):
            return {name: self._plain(x, in_record=True) for name, x in fields.items()}
        if values.dtype.kind in "SUOT":
            items = np.empty(values.shape, object)
            for at, item in np.ndenumerate(values):
                items[at] = self._item(item, in_record)
            return items.tolist()
        if values.dtype.kind not in "biuf":
            raise self._not_numbers()
        self._count += values.size
        if self._count > MOST_VALUES:
            raise LimitError(None)
        if (bad := ~np.isfinite(values)).any():
            raise self._fault(bad, values, "and the program's result was not finite.")
        if (bad := self._listed(values)).any():
            raise self._fault(bad, values, "which is listed as `missing`.")
        kind = str if self._rule.text else float if values.dtype.kind == "f" else None
        numbers = values.astype(kind or (int if values.dtype.kind == "b" else values.dtype))
        return self._node.tidied(numbers).tolist()

    def _item(self, item: Any, in_record: bool) -> Any:
        if isinstance(item, np.ndarray):
            return self._plain(item, in_record=in_record)
        if not isinstance(item, str | bytes):
            raise self._not_numbers()
        if in_record or self._rule.text:
            return text_of(item)
        try:
            return self._rule.value(text := text_of(item), None, f"in {self._node.title}")
        except RuleError as error:
            raise RuleError(None, error.message + text_advice(text)) from None

    def _listed(self, values: Array) -> Array:
        if not self._rule.missing or values.dtype.kind not in "iuf":
            return np.zeros(values.shape, bool)
        return np.isin(values, [x for x in np.unique(values) if self._rule.means_missing(x)])

    def _not_numbers(self) -> RuleError:
        return RuleError(None, f"{self._node.title} holds neither numbers nor text.")

    def _fault(self, bad: Array, values: Array, cause: str) -> RuleError:
        """Name the first bad value by its place in the whole dataset."""
        first = tuple(np.argwhere(bad)[0])
        offsets = iter(first)
        at = [x if isinstance(x, int) else x.start + x.step * next(offsets, 0) for x in self._index]
        place = f"[{spelled(at)}]" if at and not self._rule.skip_missing else ""
        return RuleError(None, f'found {values[first]!s} in "{self._node.path}{place}", {cause}')


def fields_of(values: Array) -> dict[str, Array]:
    """Return the parts of compound or complex values."""
    if values.dtype.kind == "c":
        return {"real": values.real, "imag": values.imag}
    return {name: values[name] for name in values.dtype.names or ()}
