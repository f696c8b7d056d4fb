"""Designs and other values from the columns of a table that a user brings."""

import re
from collections.abc import Sequence
from typing import Any

from simcouple.files.tables import Table
from simcouple.problem.domains import Domain, Listed
from simcouple.problem.values import Design
from simcouple.problem.variables import Variable

_FORMULA_START = re.compile(r"'*[=+\-@\t\r]")


def protect(text: str) -> str:
    """Return text so that a spreadsheet cannot take it for a formula."""
    return f"'{text}" if _FORMULA_START.match(text) else text


def unprotect(cell: str) -> str:
    """Undo `protect`."""
    return cell[1:] if cell.startswith("'") and _FORMULA_START.match(cell) else cell


def headers_for(table: Table, name: str) -> list[str]:
    """Return the headers that can stand for a name: they may differ in case and carry a unit."""
    return [table.header[at] for at in table.positions(name)]


def find_column(table: Table, name: str) -> str:
    """Return the header of the one column that holds a name's values."""
    return table.header[table.position(name)]


def read_designs(table: Table, variables: Sequence[Variable]) -> list[Design]:
    """Return the design in each row, whatever the bounds, or raise `ValueError`."""
    columns = {
        v.name: [_elements(table, *pair) for pair in zip(v.labels, v.domains, strict=True)]
        for v in variables
    }
    designs: list[Design] = []
    for row, line in enumerate(table.lines):
        try:
            designs.append(
                {
                    v.name: v.coerce(v.pack([cells[row] for cells in columns[v.name]]))
                    for v in variables
                }
            )
        except ValueError as error:
            raise ValueError(f"{table.name}:{line}: {error}.") from None
    return designs


def _elements(table: Table, label: str, domain: Domain) -> Sequence[Any]:
    header = find_column(table, label)
    if not isinstance(domain, Listed) or not isinstance(domain.values[0], str | bool):
        return table.numbers(header)
    cells = map(unprotect, table.text(header))
    if isinstance(domain.values[0], str):
        return list(cells)
    return [{"true": True, "false": False}.get(cell.lower(), cell) for cell in cells]
