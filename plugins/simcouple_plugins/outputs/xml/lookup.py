"""Following one rule's path through an XML document, to the matches that count."""

import re
from collections.abc import Sequence
from typing import Any

from simcouple import Reading, suggest
from simcouple_plugins.outputs.parts.rules import RuleError
from simcouple_plugins.outputs.parts.tokens import is_value
from simcouple_plugins.outputs.xml.document import Document, Element, Node
from simcouple_plugins.outputs.xml.paths import stages
from simcouple_plugins.outputs.xml.rule import XmlRule
from simcouple_plugins.outputs.xml.values import NodeValues


class Lookup:
    """One rule's matches in a document."""

    def __init__(self, rule: XmlRule, document: Document) -> None:
        self._rule, self._document = rule, document
        self._stages = stages(rule.path)
        self._values = NodeValues(rule, document)
        pick = rule.occurrence or ("all" if rule.columns else None)
        self._pick = 1 if pick == "first" else -1 if pick == "last" else pick

    def read(self) -> Reading:
        """Give the value of the matches that `occurrence` picks."""
        if not (nodes := self._document.select(self._stages[-1])):
            raise self._nothing_found()
        warnings = self._check_gaps(nodes)
        node, value = self._picked(nodes)
        line, text = self._document.place(node)
        return Reading(value, "", line, text, layout=self._values.units, warnings=warnings)

    def _picked(self, nodes: Sequence[Node]) -> tuple[Node, Any]:
        if self._pick == "all":
            return nodes[0], self._values.of_all(nodes)
        if isinstance(self._pick, int):
            if abs(self._pick) > len(nodes):
                fault = f"occurrence = {self._pick}, but the path has only {len(nodes)}."
                raise self._document.fault(nodes[-1], fault)
            node = nodes[self._pick - (self._pick > 0)]
            return node, self._values.of(node)
        value = self._values.of(nodes[0])
        for node in nodes[1:]:
            if node.text != nodes[0].text and (other := self._values.of(node)) != value:
                there = f"{value!r:.40} on line {self._document.place(nodes[0])[0]}"
                raise self._document.fault(
                    node,
                    f"the path has {len(nodes):,} matches, and gives {other!r:.40} here and {there}"
                    '. Lengthen it, or pick with occurrence = "first", "last", "all" or a number.',
                )
        return nodes[0], value

    def _check_gaps(self, nodes: Sequence[Node]) -> tuple[str, ...]:
        """Keep a step that lacks the value from shifting a list, or giving way to an older one."""
        if isinstance(self._pick, int) and self._pick > 0:
            return ()
        holders = _with_ancestors(nodes)
        for stage in self._stages[:-1]:
            steps = [node.element for node in self._document.select(stage)]
            held = [step for step in steps if step in holders]
            needed = steps if self._pick == "all" else steps[-1:]
            gap = next((step for step in needed if step not in holders), None)
            if gap is None or not held:
                continue
            lack = f'has no "{self._stages[-1].removeprefix(stage).lstrip("/")}"'
            if self._pick is not None:
                advice = "If that is right, leave this step out of the path."
                raise self._document.fault(Node(gap), f"this <{gap.tag}> {lack}. {advice}")
            if _words(gap) == _words(held[-1]):
                line = self._document.place(Node(gap))[0]
                return (f"the last <{gap.tag}>, on line {line}, {lack}, so an earlier is read.",)
        return ()

    def _nothing_found(self) -> RuleError:
        """Blame the first step that finds nothing."""
        reached, within = "", [Node(self._document.root)]
        for stage in self._stages:
            if not (nodes := self._document.select(stage)):
                break
            reached, within = stage, nodes
        step = stage.removeprefix(reached).lstrip("./")
        name = re.split(r"[\[/]", step)[0]
        known = {x for node in within[-20:] for x in _names(node.element, name.startswith("@"))}
        if name not in known:
            hint = suggest(name, known)
        elif name == step:
            hint = f' It lies deeper, where "//{name}" finds it.'
        else:
            hint = f" No <{name}> there meets the condition."
        if not reached:
            return RuleError(None, f'found no "{step}".{hint}')
        return self._document.fault(within[-1], f'{within[-1].name} has no "{step}".{hint}')


def _with_ancestors(nodes: Sequence[Node]) -> set[Element]:
    found: set[Element] = set()
    for node in nodes:
        element = node.element
        while element is not None and element not in found:
            found.add(element)
            element = element.getparent()
    return found


def _words(element: Element) -> list[str]:
    """Return what tells an element from others of its tag, unless they are steps of a history."""
    texts = [*element.attrib.values(), *map(element.findtext, ("name", "for"))]
    return [text for text in texts if text and not is_value(text)]


def _names(element: Element, of_attributes: bool) -> set[str]:
    if of_attributes:
        return {f"@{name}" for inner in element.iter() for name in inner.attrib}
    return {inner.tag for inner in element.iter()}
