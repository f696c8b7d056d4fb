"""Which of a CSV's lines are its table's rows, and which are comments or another table."""

import enum
from collections.abc import Iterator, Sequence
from itertools import chain, pairwise
from typing import Any

from simcouple_plugins.outputs.parts.selection import Row
from simcouple_plugins.outputs.parts.tokens import (
    is_placeholder,
    is_total,
    is_value,
    is_word,
    tells_of_failure,
)

_COMMENT_MARKS = ("#", "%", "!", "//", "@", "&")


class Kind(enum.Enum):
    """What a line below the header is."""

    ROW = enum.auto()
    COMMENT = enum.auto()
    WORDS = enum.auto()
    """It may be a row without numbers, or another table's header."""
    FOREIGN = enum.auto()
    """It probably starts a footer or another table."""
    END = enum.auto()
    """It surely starts a footer or another table."""


def classified(table: Any, header_is_given: bool) -> Iterator[tuple[Kind, Row]]:
    """Yield each line below the header, with what it is."""
    keys = (cells[0] for _, cells in table.rows())
    is_counted = _is_counted(next((key for key in keys if not _is_marked([key])), ""))
    last: Row | None = None
    for (line, cells), (_, below) in pairwise(chain(table.rows(comments=True), [(0, [])])):
        if names := _commented_header(cells, table.header):
            yield Kind.FOREIGN, Row(line, "", names)
            continue
        row = Row(line, "", cells, table.misfit(cells), _tag(table.header, cells))
        if (is_counted and _is_marked(cells)) or table.is_comment(cells):
            yield Kind.COMMENT, row
        elif last and not (cells[0][:1].isdigit() or cells == table.header):
            yield _kind(table.header, last, row, below, header_is_given), (last := row)
        elif last or not (below and _is_dashes(cells)):
            yield Kind.ROW, (last := row)


def _kind(header: list[str], last: Row, row: Row, below: list[str], is_given: bool) -> Kind:
    key, is_apart = row.cells[0], row.line > last.line + 1
    if _is_heading(row.cells) and any(map(is_value, last.cells)):
        is_title = _filled(row.cells) == 1 < _filled(header)
        if is_title:
            is_over = not below or (_is_heading(below) and (is_given or below != header))
            is_closed = is_apart or (not below and key.lower() == "end")
            return Kind.END if is_closed and is_over else Kind.ROW
        if is_apart and (is_given or row.fault):
            return Kind.END
        if set(row.cells) & set(filter(None, header)) or (is_apart and _is_counted(last.cells[0])):
            return Kind.FOREIGN
        return Kind.WORDS if is_apart or _is_counted(last.cells[0]) else Kind.ROW
    is_footer = is_apart and is_value(last.cells[0]) and is_word(key) and not is_total(key)
    return Kind.FOREIGN if is_footer else Kind.ROW


def _commented_header(cells: Sequence[str], header: list[str]) -> list[str]:
    """Return the names in a comment that heads another table, which shares some with this one."""
    if not _is_marked(cells):
        return []
    names = list(filter(None, [cells[0].lstrip("#%!/@& "), *cells[1:]]))
    own = [header[0].lstrip("#%! "), *header[1:]]
    is_header = len(names) == len(own) and _is_heading(names) and not set(names).isdisjoint(own)
    return names if is_header and names != own else []


def _tag(header: Sequence[str], cells: Sequence[str]) -> str:
    """Return the name of a row that starts with empty cells, if it stands under no name."""
    if cells[0] or header[0]:
        return ""
    return next(
        ("" if name else cell for name, cell in zip(header, cells, strict=False) if cell), ""
    )


def _is_heading(cells: Sequence[str]) -> bool:
    return not any(is_value(x) or is_placeholder(x) or tells_of_failure(x) for x in cells)


def _is_counted(key: str) -> bool:
    return key.lstrip("+-.")[:1].isdigit()


def _is_marked(cells: Sequence[str]) -> bool:
    return cells[0].startswith(_COMMENT_MARKS) and not is_value(cells[0])


def _is_dashes(cells: Sequence[str]) -> bool:
    """Tell a row of units for columns that have none. A failed step would still have its key."""
    return len(cells) > 1 and all(cell in ("-", "--", "–", "—", "") for cell in cells)


def _filled(cells: Sequence[str]) -> int:
    return len(cells) - cells.count("")
