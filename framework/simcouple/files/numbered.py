"""Tables whose columns go by number, so that they need no header."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from simcouple.files.decimals import holds_number
from simcouple.files.headers import NO_RESULT, is_unit
from simcouple.files.layout import SEPARATORS, Layout, Row, sample_rows

_COMMENT_MARKS = ("#", "%", "!", "//", "@")


def numbered_layout(
    lines: Sequence[str], separator: str | None, header: int | None, decimal: str | None
) -> Layout | None:
    """Name the columns 1, 2 and so on. The rows start below titles, comments and any header."""
    marks = separator or [mark for mark in f" {SEPARATORS}" if mark != decimal]
    tried = ((mark, list(sample_rows(lines, mark))) for mark in marks)
    mark, rows = max(tried, key=lambda one: _score(_numeric(one[1], header)))
    if not (numeric := _numeric(rows, header)):
        return None
    usual = Counter(map(_kinds, reversed(numeric))).most_common(1)[0][0]
    heading: list[list[str]] = []
    has_header = bool(header)
    for (_, above), (line, cells) in pairwise([(0, []), *rows]):
        is_full = len(_kinds(cells)) == len(usual)
        if line > (header or 0) and _is_row(cells, usual, has_header):
            heading += [above] if above and above[0].startswith(("#", "%", "!")) else []
            return Layout(mark, [str(n + 1) for n in range(len(usual))], line - 1, heading)
        if not _is_comment(cells):
            if is_full:
                heading.append(cells)
                has_header = True
        elif cells[0] == "@" and "legend" in cells:  # Grace's files name their columns so.
            heading.append(cells)
    return None


def _numeric(rows: Sequence[Row], header: int | None) -> list[list[str]]:
    below = (cells for line, cells in rows if line > (header or 0) and not _is_comment(cells))
    return [cells for cells in below if any(map(holds_number, cells))]


def _score(rows: Sequence[Sequence[str]]) -> float:
    """Prefer a separator that gives many numbers, and leaves no digits in other cells."""
    cells = [cell for row in rows for cell in row]
    numbers = sum(map(holds_number, cells))
    with_digits = sum(any(map(str.isdigit, cell)) for cell in cells)
    return 3 * numbers - 2 * with_digits if rows else -math.inf


def _kinds(cells: Sequence[str]) -> tuple[bool, ...]:
    """Tell which cells are numbers, up to the last that is filled."""
    extent = max(n for n, cell in enumerate(cells, 1) if cell)
    return tuple(map(holds_number, cells[:extent]))


def _is_comment(cells: Sequence[str]) -> bool:
    return cells[0].startswith(_COMMENT_MARKS) and not holds_number(cells[0])


def _is_row(cells: Sequence[str], usual: Sequence[bool], is_past_header: bool) -> bool:
    """A line that may be a damaged row is taken for one, so that it fails rather than goes."""
    if _is_comment(cells):
        return False
    words = [c for c, is_number in zip(cells, usual, strict=False) if is_number and c]
    words = [cell for cell in words if not holds_number(cell)]
    if len(cells) < len(usual) and not holds_number(cells[0]):
        return False
    if not words or holds_number(cells[0]) or any(map(NO_RESULT.search, words)):
        return True
    return is_past_header and not any(is_unit(word) or word == "-" for word in words)
