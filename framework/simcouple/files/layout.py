"""Working out from a CSV's first lines where its header is and what separates its cells."""

import csv
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice, takewhile

from simcouple.files.decimals import holds_number
from simcouple.files.headers import Headers, is_underline, is_unit

ROWS_OF_EVIDENCE = 20

SEPARATORS = ",;\t|"
_NO_SEPARATOR = "\0"
_DEEPEST_GROUP = 10
_VARIABLES = re.compile(r"\s*VARIABLES\s*=\s*", re.IGNORECASE)
_TECPLOT = re.compile(r"\s*(?:(?:TITLE|VARIABLES)\s*=|ZONE\b|#|$)", re.IGNORECASE)
_GROUP = re.compile(r"(?<![^\s(\[])[(\[]((?>[^\s()\[\]]++ )++[^\s()\[\]]++)[)\]](?![^\s)\]])")

Row = tuple[int, list[str]]
"""The line that a row starts on, and its stripped cells."""


@dataclass(frozen=True)
class Layout:
    """How a file holds its table."""

    separator: str
    header: list[str]
    last_heading_line: int
    """The rows start below this line: the header's, or that of a row of units."""
    heading: list[list[str]]
    """Those rows."""


def split_rows(lines: Iterable[str], separator: str) -> Iterator[Row]:
    """Yield the rows that are not blank. Raise `csv.Error(line, fault)` for broken quoting."""
    if separator == " ":
        lines = (_ungrouped(line).replace("\t", " ").strip() for line in lines)
    ended = chain((line + "\n" for line in lines), ["\n"])
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True)
    start, previous, cells = 1, 1, []
    try:
        for cells in reader:
            if reader.line_num > start and _are_joined_rows(cells, separator):
                raise csv.Error("a quote is opened that joins whole rows into one")
            if any(stripped := [cell.strip() for cell in cells]):
                yield start, stripped
            start, previous = reader.line_num + 1, start
    except csv.Error as error:
        raise csv.Error(start, f"{error}. Is a quote left open?") from None
    if cells:  # An open quote has swallowed the blank line that was added at the end.
        raise csv.Error(previous, "a quote is opened and never closed.")


def _are_joined_rows(cells: list[str], separator: str) -> bool:
    """Tell a text of several lines from whole rows between two stray quotes, or ditto marks."""
    lines = separator.join(cells).split("\n")
    rows = [[cell.strip() for cell in line.split(separator)] for line in lines if line.strip()]
    return len(rows) > 1 and all(
        len(row) == len(cells) and any(map(holds_number, row)) for row in rows
    )


def _ungrouped(line: str) -> str:
    """Drop the brackets around a vector's components or their names, as OpenFOAM prints them."""
    for _ in range(_DEEPEST_GROUP):
        line, count = _GROUP.subn(r"\1", line)
        if not count:
            break
    return line


def find_layout(
    lines: Sequence[str], separator: str | None, header: int | None, expected: Collection[str]
) -> Layout | None:
    """Choose the separator under which the lines look most like a header above numbers."""
    if hint := re.fullmatch(r'"?sep=(.)"?\W*', lines[0], re.IGNORECASE):
        separator, lines = separator or hint[1], ["", *lines[1:]]
    if zone := _tecplot_zone(lines):
        heading = [_VARIABLES.sub("", x) if _VARIABLES.match(x) else "" for x in lines[:zone]]
        layout = find_layout([*heading, *lines[zone:]], separator, header, expected)
        return layout and replace(layout, last_heading_line=max(zone, layout.last_heading_line))
    if separator:
        found = _under(separator, lines, header, expected)
        return found[0] if found else None
    text = "".join(lines)
    # The last of these is not in the file, and so tries the table as a single column.
    tiers = [[mark for mark in SEPARATORS if mark in text], [" "], [_NO_SEPARATOR]]
    first = None
    for tier in tiers:
        tried = (_under(mark, lines, header, expected) for mark in tier)
        if fitting := [x for x in tried if x and _splits(*x) and not _has_lists(*x, expected)]:
            best = max(fitting, key=lambda found: _score(*found))[0]
            first = first or best
            if not any(map(holds_number, best.header)):
                return best if best.separator != _NO_SEPARATOR else first
    return first


def _tecplot_zone(lines: Sequence[str]) -> int:
    """If a file starts as Tecplot's do, return the number of the last line of its heading."""
    heading = list(takewhile(_TECPLOT.match, lines))
    return len(heading) if any(map(_VARIABLES.match, heading)) else 0


def _under(
    separator: str, lines: Sequence[str], header: int | None, names: Collection[str]
) -> tuple[Layout, list[Row]] | None:
    rows = list(sample_rows(lines, separator))
    if not (layout := layout_of(rows, separator, header, names)):
        return None
    return layout, [row for row in rows if row[0] > layout.last_heading_line][:ROWS_OF_EVIDENCE]


def layout_of(
    rows: list[Row], separator: str, header: int | None, names: Collection[str]
) -> Layout | None:
    """Find the header, and any row of units, among a table's first rows."""
    if header:
        at = next((n for n, (line, _) in enumerate(rows) if line == header), None)
    else:
        at = _named_header(rows, names)
        at = _likely_header(rows) if at is None else at
    if at is None:
        return None
    cells = rows[at][1]
    cells = [re.sub(r"^#\s+", "", cells[0]), *cells[1:]]
    cells = cells[1:] if separator == " " and cells[0] in ("#", "%", "!") and cells[1:] else cells
    units = [rows[at := at + 1][1]] if _units_follow(rows, at) else []
    return Layout(separator, cells, rows[at][0], [cells, *units])


def sample_rows(lines: Sequence[str], separator: str) -> Iterator[Row]:
    """Yield the rows of a file's first lines."""
    try:
        yield from split_rows(lines, separator)
    except csv.Error:
        return  # The sample may end inside a quoted cell; a real fault shows when rows are read.


def _named_header(rows: list[Row], names: Collection[str]) -> int | None:
    """Find the row that has the expected names: the first above numbers, or else the first."""
    named: list[int] = []
    for at, (_, cells) in enumerate(rows if names else ()):
        if _has_only_words_beside(cells, names) and _covers_next(rows, at):
            if _numbers_below(rows, at):
                return next((other for other in named if rows[other][1] == cells), at)
            named.append(at)
    return named[0] if named else None


def _has_only_words_beside(cells: Sequence[str], names: Collection[str]) -> bool:
    """Tell whether a row has all these names, and no other cell that is a number."""
    if any(holds_number(cell) and cell not in names for cell in cells):
        return False
    return all(map(Headers(cells).find, names))


def _likely_header(rows: list[Row]) -> int | None:
    """Take the fullest row of words, and of those the first above the most numbers."""
    widest = max((_filled(cells) for _, cells in rows), default=0)
    worded: dict[tuple[str, ...], int] = {}
    for at, (_, cells) in enumerate(rows):
        if not (numbers := sum(map(holds_number, cells))) and _covers_next(rows, at):
            worded.setdefault(tuple(cells), at)
        elif (
            numbers > 1
            and _filled(cells) == widest
            and any(_filled(w) >= widest - 1 for w in worded)
        ):
            break
    if worded:
        return max(worded.values(), key=lambda at: (_filled(rows[at][1]), _numbers_below(rows, at)))
    full = (at for at, (_, cells) in enumerate(rows) if _filled(cells) == widest)
    return next((at for at in islice(full, 1) if not all(map(holds_number, rows[at][1]))), None)


def _filled(cells: Sequence[str]) -> int:
    return len(cells) - cells.count("")


def _covers_next(rows: list[Row], at: int) -> bool:
    extent = max(n for n, cell in enumerate(rows[at][1], 1) if cell)
    return not any(any(cells[extent:]) for _, cells in rows[at + 1 : at + 2])


def _numbers_below(rows: list[Row], at: int) -> int:
    below = at + 1 + _units_follow(rows, at)
    return sum(map(holds_number, rows[below][1])) if below < len(rows) else 0


def _units_follow(rows: list[Row], at: int) -> bool:
    if at + 2 >= len(rows):
        return False
    if is_underline(rows[at + 1][1]):
        return any(map(holds_number, rows[at + 2][1]))
    pairs = zip(rows[at + 1][1], rows[at + 2][1], strict=False)
    said = [(unit, below) for unit, below in pairs if unit.strip("-")]
    known = [unit for unit, below in said if is_unit(unit) and holds_number(below)]
    # A single letter, such as t, may as well be a name, unless all the others are units too.
    if any(len(unit) > 1 for unit in known):
        return not any(holds_number(unit) for unit, _ in said)
    return bool(known) and all(is_unit(unit) or "/" in unit for unit, _ in said)


def _splits(layout: Layout, rows: list[Row]) -> bool:
    """Tell whether the separator cuts both the header and the rows into several cells."""
    if layout.separator == _NO_SEPARATOR:
        return True
    if layout.separator == " " and not any(sum(map(holds_number, row)) > 1 for _, row in rows):
        return False
    return len(layout.header) > 1 and (not rows or any(len(cells) > 1 for _, cells in rows))


def _has_lists(layout: Layout, rows: list[Row], expected: Collection[str]) -> bool:
    """Tell whether tabs only group the columns, which blanks part."""
    if layout.separator != "\t" or not rows or (expected and _names_all(layout, expected)):
        return False
    groups = (
        (name.split(), cell.split()) for name, cell in zip(layout.header, rows[0][1], strict=False)
    )
    return any(
        len(names) == len(cells) > 1
        and all(holds_number(x.strip("()[]")) for x in cells)
        and not holds_number(" ".join(cells))
        for names, cells in groups
    )


def _names_all(layout: Layout, names: Collection[str]) -> bool:
    return all(map(Headers(layout.header).find, names))


def _score(layout: Layout, rows: list[Row]) -> tuple[bool, float, int, int]:
    fitting = [cells for _, cells in rows if len(cells) == len(layout.header)]
    numbers = sum(holds_number(cell) for cells in fitting for cell in cells)
    is_worded = not any(map(holds_number, layout.header))
    return is_worded, numbers / len(layout.header), len(fitting), len(layout.header)
