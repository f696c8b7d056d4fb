"""Following one rule's path through a JSON document, to values that can be trusted."""

import json
import math
from collections.abc import Sequence
from typing import Any

from simcouple import Reading
from simcouple_plugins.outputs.json.document import TWICE, children, destinations, offset, value_at
from simcouple_plugins.outputs.json.paths import EVERY, Step, spelled
from simcouple_plugins.outputs.parts.file_parser import LONGEST_QUOTED_LINE
from simcouple_plugins.outputs.parts.rules import MOST_VALUES, LimitError, Rule, RuleError, size
from simcouple_plugins.outputs.parts.tokens import is_value, text_advice


class Lookup:
    """One rule's walk through a document. A trail is the steps taken so far."""

    def __init__(self, rule: Rule, text: str) -> None:
        self._rule, self._text = rule, text

    def read(self, path: Sequence[Step]) -> Reading:
        """Give the value at the end of a path."""
        start, value = self._follow(offset(self._text, ()), (), path)
        line = self._text.count("\n", 0, start) + 1
        if size(value) > MOST_VALUES:
            raise LimitError(line)
        begin = max(self._text.rfind("\n", 0, start) + 1, start - LONGEST_QUOTED_LINE // 2)
        quoted = self._text[begin : begin + LONGEST_QUOTED_LINE].partition("\n")[0]
        return Reading(value, "", line, quoted)

    def _follow(self, start: int, trail: tuple[Step, ...], path: Sequence[Step]) -> tuple[int, Any]:
        """Give where the value starts, and the value: the only part that is built in memory."""
        text = self._text
        for done, step in enumerate(path, 1):
            if step is EVERY and text[start] == "[":
                items = children(text, start)
                if values := [self._follow(at, (*trail, n), path[done:])[1] for n, at in items]:
                    return start, values
            start, trail = self._step(start, trail, step), (*trail, step)
        return start, self._checked(value_at(text, start), trail, in_record=False)

    def _step(self, start: int, trail: tuple[Step, ...], step: Step) -> int:
        try:
            first, *others = destinations(self._text, start, step)
        except LookupError as error:
            raise self._fault(trail, f"{_named(trail)} {error.args[0]}") from None
        if any(value_at(self._text, at) != value_at(self._text, first) for at in others):
            raise self._given_twice((*trail, step))
        return first

    def _given_twice(self, trail: tuple[Step, ...]) -> RuleError:
        return self._fault(trail, f"{_named(trail)} is given twice, with different values.")

    def _checked(self, node: Any, trail: tuple[Step, ...], *, in_record: bool) -> Any:
        """Refuse what is no number. Only the fields of a whole record may be words or flags."""
        if type(node) in (int, float) and abs(node) < math.inf and not self._rule.text:
            if not self._rule.means_missing(node):
                return node
        elif isinstance(node, dict) and (node or in_record):
            return {k: self._checked(x, (*trail, k), in_record=True) for k, x in node.items()}
        elif isinstance(node, list) and (node or in_record):
            if len(node) > MOST_VALUES:
                raise LimitError(None)
            return [self._checked(x, (*trail, n), in_record=in_record) for n, x in enumerate(node)]
        elif in_record and (
            isinstance(node, bool) or (isinstance(node, str) and not is_value(node))
        ):
            return node
        return self._scalar(node, trail)

    def _scalar(self, node: Any, trail: tuple[Step, ...]) -> Any:
        if node is TWICE:
            raise self._given_twice(trail)
        token = node if isinstance(node, str) else json.dumps(node)
        if node is None or node in ([], {}):
            raise self._fault(trail, f"found {token} at {_named(trail)}, and no value.")
        try:
            return self._rule.value(token, None, f"at {_named(trail)}")
        except RuleError as error:
            raise self._fault(trail, error.message + text_advice(token)) from None

    def _fault(self, trail: Sequence[Step], message: str) -> RuleError:
        return RuleError(self._text.count("\n", 0, offset(self._text, trail)) + 1, message)


def _named(trail: Sequence[Step]) -> str:
    return f'"{spelled(trail)}"' if trail else "the file"
