"""The grammar of an instruction file (PEST++ Users Manual, White et al., section 2.4)."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

Kind = Literal["advance", "marker", "whitespace", "tab", "fixed", "semi-fixed", "non-fixed"]

_COLUMNS = r"(?P<first>[0-9]{1,9}):(?P<last>[0-9]{1,9})"
_FORMS: dict[Kind, str] = {
    "advance": r"[lL](?P<first>[0-9]{1,9})",
    "whitespace": r"[wW]",
    "tab": r"[tT](?P<first>[0-9]{1,9})",
    "fixed": rf"\[(?P<text>[^][()]+)\]{_COLUMNS}",
    "semi-fixed": rf"\((?P<text>[^][()]+)\){_COLUMNS}",
    "non-fixed": r"!(?P<text>[^!]+)!",
}
_HEADER = re.compile(r"\s*[pj]if\s+([^\sa-z0-9![\]():&])\s*", re.IGNORECASE)


@dataclass(frozen=True)
class Item:
    """One instruction."""

    kind: Kind
    line: int
    written: str
    text: str = ""
    """A marker's text, or an observation's name."""
    first: int = 1
    """A first column, counted from 1, or a number of lines."""
    last: int = 1

    @property
    def observation(self) -> str | None:
        """The name under which it keeps a number, if it does."""
        return self.text if self.kind != "marker" and self.text.lower() not in ("", "dum") else None


def parse(lines: Sequence[str]) -> list[list[Item]]:
    """Return the items of each instruction line. `ValueError` starts with a line's number."""
    header = _HEADER.fullmatch(lines[0]) if lines else None
    if not header:
        raise ValueError('1: an instruction file starts with "pif" and a delimiter, as in "pif @".')
    program: list[list[Item]] = []
    for number, line in enumerate(lines[1:], 2):
        continued = line.split()[:1] == ["&"]
        items = list(_items(line.lstrip()[1:] if continued else line, header[1], number))
        if continued and program:
            program[-1] += items
        elif items and items[0].kind in ("advance", "marker"):
            program.append(items)
        elif items:
            raise ValueError(f'{number}: start the line with a marker or an advance such as "l1".')
    return program


def _items(line: str, delimiter: str, number: int) -> Iterator[Item]:
    mark = re.escape(delimiter)
    # An instruction needs no blank before a marker, but an observation's name may hold a delimiter.
    others = rf"[lLwWtT][0-9]*+(?={mark})|![^!\s]+!(?={mark})|\S*:[0-9]++(?={mark})|\S+"
    for match in re.finditer(rf"{mark}([^{mark}]+){mark}|{others}", line):
        yield Item("marker", number, match[0], match[1]) if match[1] else _item(match[0], number)


def _item(written: str, number: int) -> Item:
    for kind, form in _FORMS.items():
        if match := re.fullmatch(form, written):
            parts = match.groupdict()
            first = int(parts.get("first", 1))
            last = int(parts.get("last", first))
            if not 1 <= first <= last:
                raise ValueError(f'{number}: the numbers in "{written}" must count up from 1.')
            return Item(kind, number, written, parts.get("text", ""), first, last)
    raise ValueError(
        f'{number}: "{written:.60}" is no instruction. Write l1, w, t10, !name!, [name]1:9, '
        "(name)1:9, or a marker between two delimiters."
    )
