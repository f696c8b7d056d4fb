"""The texts of XML nodes as numbers, lists and tables."""

import re
from collections.abc import Sequence
from typing import Any

from simcouple import suggest
from simcouple_plugins.outputs.parts.markup import parse_marked, split_unit
from simcouple_plugins.outputs.parts.rules import MOST_VALUES, LimitError, RuleError
from simcouple_plugins.outputs.parts.tokens import is_word, text_advice
from simcouple_plugins.outputs.xml.document import Document, Node
from simcouple_plugins.outputs.xml.paths import column_path
from simcouple_plugins.outputs.xml.rule import XmlRule

_ONE_NUMBER = re.compile(
    r"[+\-−]?(?:(?:\d+|\d{1,3}(?:\.\d{3})+),\d+(?:[eEdD][+-]?\d+)?|\d{1,3}(?:,\d{3})+\.?\d*),?"
)
"""With a decimal comma, or with commas between its thousands."""


def tokens(text: str, decimal: str | None) -> list[str]:
    """Cut a list at blanks and semicolons, and at those commas that cannot be within a number."""
    if "," not in text and ";" not in text:
        return text.split()
    found: list[str] = []
    text = re.sub(r"(?<!\s)\s++,", ", ", text).removesuffix(";").strip()
    for piece in re.split(r"\s*;\s*|\s+", text):
        is_whole = decimal == "," or _ONE_NUMBER.fullmatch(piece)
        found += [piece.removesuffix(",")] if is_whole else piece.removesuffix(",").split(",")
    return found


class NodeValues:
    """Converts the nodes that one rule reads, and counts their values."""

    def __init__(self, rule: XmlRule, document: Document) -> None:
        self._rule, self._document = rule, document
        self._units: dict[str, str] = {}
        self._count = 0

    @property
    def units(self) -> str:
        """The units that the values came with, which must not change between runs."""
        return ", ".join(f"{name} in {unit}" for name, unit in self._units.items() if unit)

    def of(self, node: Node) -> Any:
        """Return a match's value, or its row of a table."""
        if self._rule.columns:
            return {name: cells[0] for name, cells in self._table([node]).items()}
        return self._value(node, node.name)

    def of_all(self, nodes: Sequence[Node]) -> Any:
        """Return the matches' values as a list, or as a table's columns."""
        if len(nodes) > MOST_VALUES:
            raise LimitError(None)
        return self._table(nodes) if self._rule.columns else [self.of(node) for node in nodes]

    def _table(self, rows: Sequence[Node]) -> dict[str, list[Any]]:
        """A column stays text if it holds only words, or if it is the first and holds some."""
        table: dict[str, list[Any]] = {}
        for column in self._rule.columns or ():
            path = column_path(column)
            cells = [self._cell(row, column, path) for row in rows]
            are_names = any if not table else all
            is_text = are_names(is_word(cell.text) for cell in cells)
            values = [cell.text if is_text else self._value(cell, column) for cell in cells]
            table[column.removeprefix("@")] = values
        return table

    def _cell(self, row: Node, column: str, path: str) -> Node:
        if len(found := self._document.select(path, row.element)) == 1:
            return found[0]
        known = [*row.element.attrib, *(child.tag for child in row.element)]
        hint = "" if found else suggest(column.removeprefix("@"), known)
        fault = f'this {row.name} has {len(found) or "no"} "{column}", and needs one.{hint}'
        raise self._document.fault(row, fault)

    def _value(self, node: Node, name: str) -> Any:
        rule, text = self._rule, node.text
        if not text:
            raise self._document.fault(node, f"found no value in {node.name}.{_inside(node)}")
        if rule.text and rule.index is None:
            return " ".join(text.split())
        text, unit = (text, "") if rule.text else split_unit(text)
        self._note_unit(node, name, unit or node.element.get("units") or node.element.get("unit"))
        found = tokens(text, rule.decimal)
        if rule.index is not None:
            if not -len(found) <= rule.index < len(found):
                fault = f"index = {rule.index}, but {node.name} holds {len(found)}."
                raise self._document.fault(node, fault)
            found = [found[rule.index]]
        self._count += len(found)
        if self._count > MOST_VALUES:
            raise LimitError(self._document.place(node)[0])
        numbers = self._numbers(node, found or [text])
        return numbers if len(numbers) > 1 else numbers[0]

    def _note_unit(self, node: Node, name: str, unit: str | None) -> None:
        if (first := self._units.setdefault(name, unit or "")) != (unit or ""):
            fault = f'{node.name} is in "{unit or "":.60}" here, and in "{first:.60}" above.'
            raise self._document.fault(node, fault)

    def _numbers(self, node: Node, found: Sequence[str]) -> list[Any]:
        rule, where = self._rule, f"in {node.name}"
        numbers = []
        try:
            for token in found:
                numbers.append(rule.value(token, None, where, self._parse))
        except RuleError as error:
            advice = "" if "decimal" in error.message else text_advice(token)
            lines_down = node.text.partition(token or ",,")[0].count("\n")
            raise self._document.fault(node, error.message + advice, lines_down) from None
        return numbers

    def _parse(self, token: str) -> int | float:
        return parse_marked(token, self._rule.decimal)


def _inside(node: Node) -> str:
    """Say where in an element without text the value may be."""
    element = node.element
    names = [*(f"@{name}" for name in element.attrib), *(child.tag for child in element)]
    listed = ", ".join(list(dict.fromkeys(names))[:12])
    return f" Add one of these to the path: {listed}." if listed and not node.attribute else ""
