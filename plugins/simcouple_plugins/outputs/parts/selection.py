"""Picking from a table as its rows stream by: `column`, `row` and `index`."""

import re
from collections import deque
from collections.abc import Callable, Sequence
from typing import Annotated, Any, NamedTuple, Self

from pydantic import Field, StrictFloat, StrictInt, StrictStr, model_validator

from simcouple import Reading
from simcouple_plugins.outputs.parts.rules import MOST_VALUES, LimitError, Rule, RuleError
from simcouple_plugins.outputs.parts.summaries import ends_in_summary, is_summary
from simcouple_plugins.outputs.parts.tokens import is_placeholder, is_value, is_word

_MOST_NAMES = 100
_BLANK_ADVICE = "If its cell is not blank, `widths` can say where it stands."

Parse = Callable[[str, int], Any]
"""Reads a cell, given its column's position."""


class TableRule(Rule):
    column: StrictStr | Annotated[StrictInt, Field(ge=1)] | None = None
    """The column to read as a list, by its name or its number from 1. Without it, all are read."""
    row: StrictStr | StrictInt | StrictFloat | None = None
    """Picks the row whose first field is this name or number."""
    index: Annotated[StrictInt, Field(ge=-MOST_VALUES)] | None = None
    """Picks a row by its position, as in Python: 0 is the first and -1 the last."""

    @model_validator(mode="after")
    def _one_way_to_pick(self) -> Self:
        if self.row is not None and self.index is not None:
            raise ValueError("`row` and `index` both pick a row. Keep one")
        return self

    @property
    def counts_last_row(self) -> bool:
        """Whether it matters where the table ends."""
        return self.row is None and (self.index is None or self.index < 0)


class Row(NamedTuple):
    line: int
    text: str
    cells: Sequence[str]
    fault: str | None = None
    """Why its cells cannot be matched to the columns, which matters only if it is needed."""
    tag: str = ""
    """What stands before the first named column, and may name the row."""


class Selection:
    """One rule's part of one table. `columns` gives the position of each column that it reads."""

    def __init__(self, rule: TableRule, columns: dict[str, int], parse: Parse) -> None:
        self._rule, self._columns, self._parse = rule, columns, parse
        self._lists: dict[str, list[Any]] = {name: [] for name in columns}
        self._picked: deque[Row] = deque(maxlen=max(1, -(rule.index or 0)))
        self._first: Row | None = None
        self._last: Row | None = None
        self._summary: Row | None = None
        self._keys: list[str] = []
        self._names: dict[str, None] = {}
        self._count = 0

    def add(self, row: Row) -> None:
        """Take the next row."""
        rule = self._rule
        self._first, self._last = self._first or row, row
        self._count += 1
        if rule.row is None and not row.cells[0][:1].isdigit():
            self._note_name(row, self._first)
        elif self._count == 2 and rule.row is None and is_summary(_key(self._first), _key(row)):
            self._summary = self._first
        if rule.row is not None:
            self._match(row)
        elif rule.index is None:
            self._extend(row)
        elif rule.index < 0 or self._count <= rule.index + 1:
            _check(row)  # A line that is no row would shift the count.
            self._picked.append(row)

    def result(self, line: int | None) -> Reading:
        """Give the value. `line` is where the table starts."""
        rule, first = self._rule, self._first
        if first is None:
            raise RuleError(line, "the table has no rows.")
        if rule.row is None and rule.index is None:
            names = ", ".join(self._names) if rule.column is not None else ""
            return self._reading(self._whole(), first, names and f"the rows {names}")
        if rule.index is not None and not -self._count <= rule.index < self._count:
            raise RuleError(line, f"index = {rule.index}, but the table has {self._count} rows.")
        if not self._picked:
            known = f'The first of its {self._count} rows is "{_key(first):.40}".'
            raise RuleError(line, f'the table has no row "{rule.row}". {known}')
        row = self._picked[0]
        # Spelled as a name, a counted row's number is not masked.
        is_counted = (rule.index or 0) > 0 and row.cells[0].isdigit()
        number = f"\nrow_{row.cells[0]}" if is_counted else ""
        return self._reading(self._values(row, row), row, "" if rule.text else quoted(row) + number)

    @property
    def is_found(self) -> bool:
        """Whether the row that `row` names has come."""
        return self._rule.row is not None and bool(self._picked)

    def _reading(self, columns: dict[str, Any], row: Row, layout: str) -> Reading:
        warnings = []
        if summary := self._summary_among(row):
            key = f"{_key(summary):.60}"
            fault = f'the row "{key}" on line {summary.line} may sum up the others, and is read.'
            advice = f' To leave it out, say until = "{key}".'
            warnings.append(fault + advice if key and summary is not self._first else fault)
        return Reading(self._shaped(columns), "", row.line, row.text, layout, tuple(warnings))

    def _note_name(self, row: Row, first: Row) -> None:
        key = _key(row)
        if is_summary(key, _key(first)) and not is_value(key):
            self._summary = row
        if len(self._names) < _MOST_NAMES and is_word(key):
            self._names[key] = None

    def _summary_among(self, first: Row) -> Row | None:
        """Find a row that sums up the others, if it is read or shifts the count."""
        if not self._rule.counts_last_row:
            return None
        is_unnamed = self._last and not (self._last.cells[0] or self._last.tag)
        if self._summary or not (self._names or is_unnamed) or self._rule.index:
            return self._summary if self._summary and self._summary.line >= first.line else None
        numeric = [x for x in self._lists.values() if not isinstance(x[-1], str)]
        return self._last if numeric and all(map(ends_in_summary, numeric)) else None

    def _whole(self) -> dict[str, list[Any]]:
        """Give the lists, with the first fields all as text if some are names."""
        name = next(iter(self._lists))
        has_names = self._keys and any(isinstance(key, str) for key in self._lists[name])
        return self._lists | {name: self._keys} if has_names else self._lists

    def _shaped(self, columns: dict[str, Any]) -> Any:
        return columns if self._rule.column is None else next(iter(columns.values()))

    def _match(self, row: Row) -> None:
        if not (self._is_wanted(row.cells[0]) or (row.tag and self._is_wanted(row.tag))):
            return
        _check(row)
        if not self._picked:
            self._picked.append(row)
        elif self._values(row, row) != self._values(other := self._picked[0], other):
            fault = f'row "{self._rule.row}" is on line {other.line} too, with other values.'
            raise RuleError(row.line, f"{fault} Pick one with `index`.")

    def _is_wanted(self, key: str) -> bool:
        if isinstance(self._rule.row, str):
            return key.split() == self._rule.row.split()
        try:
            return bool(self._parse(key, 0) == self._rule.row)
        except ValueError as error:
            if "decimal = " in str(error):  # The key may be the wanted one under either mark.
                raise RuleError(None, str(error)) from None
            return False

    def _extend(self, row: Row) -> None:
        _check(row)
        if self._count * len(self._columns) > MOST_VALUES:
            raise LimitError(row.line)
        for name, at in self._columns.items():
            self._lists[name].append(self._value(name, at, row, self._first or row))
        if self._rule.column is None and 0 in self._columns.values():
            self._keys.append(row.cells[0])

    def _values(self, row: Row, first: Row) -> dict[str, Any]:
        return {name: self._value(name, at, row, first) for name, at in self._columns.items()}

    def _value(self, name: str, at: int, row: Row, first: Row) -> Any:
        """Read a cell. In a whole table, a column that holds only words stays text."""
        cell = row.cells[at]
        if self._rule.column is None:
            if at == 0 and _is_name(cell):
                return cell
            if not is_value(above := first.cells[at]) and not (at == 0 and _is_name(above)):
                if not is_value(cell):
                    return cell
                row, cell = first, above
        where = f'in column "{name}"'
        if not cell and row.text:
            raise RuleError(row.line, f"found no value {where}. {_BLANK_ADVICE}")
        return self._rule.value(cell, row.line, where, lambda token: self._parse(token, at))


def quoted(row: Row) -> str:
    """Return a row as a line."""
    return row.text or " | ".join(row.cells)


def _key(row: Row) -> str:
    return row.tag or row.cells[0]


def _is_name(cell: str) -> bool:
    return bool(re.match(r"\w", cell)) and not is_value(cell) and not is_placeholder(cell)


def _check(row: Row) -> None:
    if row.fault:
        raise RuleError(row.line, row.fault)
