"""The continuity tables and the outfall summary of a report."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from simcouple import parse_number

_NUMBER = r"-?\d+\.\d{3}"
"""A report always has three decimals, which tells where a number ends if two have run together."""
_CONTINUITY = re.compile(r"  ((?:\w+ ){1,2})Continuity(?:  |$)")
_ENTRY = re.compile(r"  (\S.*?) \.{2,}(.*)")
_OUTFALLS = "Outfall Loading Summary"


@dataclass(frozen=True)
class Row:
    """The part of a line that holds numbers."""

    line: int
    text: str

    def numbers(self, count: int | None = None) -> list[float]:
        """Return its numbers. `ValueError` starts with the line's number."""
        found = re.findall(_NUMBER, self.text)
        if re.sub(_NUMBER, "", self.text).strip() or len(found) != (count or len(found) or 1):
            wanted = f"{count or 'some'} numbers of three decimals"
            raise ValueError(f'{self.line}: found "{self.text.strip():.80}", not {wanted}.')
        return [parse_number(text) for text in found]


class Table(dict[str, list[Row]]):
    """The rows of a continuity table, by their label.

    A table of pollutants is printed in parts of five columns, so a label has a row in each part.
    """

    def __init__(self, line: int) -> None:
        self._line = line

    def __missing__(self, label: str) -> list[Row]:
        raise ValueError(f'{self._line}: this table has no row "{label}".')

    def numbers(self, label: str, count: int) -> list[float]:
        """Return a label's numbers in all parts, which must be so many."""
        found = [number for row in self[label] for number in row.numbers()]
        if len(found) != count:
            line = self[label][0].line
            raise ValueError(f'{line}: "{label}" has {len(found)} numbers, not {count}.')
        return found


def continuity(lines: Sequence[str]) -> dict[str, Table]:
    """Return each continuity table, under a name like `flow_routing`."""
    tables: dict[str, Table] = {}
    rows = None
    for number, line in enumerate(lines, 1):
        if (title := _CONTINUITY.match(line)) and lines[number - 2].startswith("  ***"):
            rows = tables.setdefault("_".join(title[1].lower().split()), Table(number))
        elif not line.strip():
            rows = None
        elif rows is not None and (entry := _ENTRY.match(line)):
            rows.setdefault(entry[1], []).append(Row(number, entry[2]))
    return tables


def outfalls(lines: Sequence[str]) -> list[tuple[str, Row]]:
    """Return each outfall's name and the rest of its row, and last those of the whole system."""
    start = next((n for n, line in enumerate(lines) if line.strip() == _OUTFALLS), len(lines))
    rules, rows = 0, []
    for number, line in enumerate(lines[start:], start + 1):
        if line.strip().startswith("---"):
            rules += 1
        elif rules >= 2 and line.strip():
            name, *rest = line.split(maxsplit=1)
            rows.append((name, Row(number, "".join(rest))))
            if rules == 3:
                return rows
    return []
