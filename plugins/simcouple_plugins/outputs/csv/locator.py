"""`locate` in a CSV file, or in one of bare numbers: the cells that hold a number."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from simcouple import parse_number, read_lines, read_table
from simcouple_plugins.outputs.csv.rows import number_in
from simcouple_plugins.outputs.parts.file_parser import FileParser
from simcouple_plugins.outputs.parts.locating.alterations import Site
from simcouple_plugins.outputs.parts.locating.candidates import Located
from simcouple_plugins.outputs.parts.locating.excerpts import Excerpt, excerpts
from simcouple_plugins.outputs.parts.locating.keys import row_key, row_picks
from simcouple_plugins.outputs.parts.locating.search import lines_holding
from simcouple_plugins.outputs.parts.locating.target import Target
from simcouple_plugins.outputs.parts.locating.trial import first_places, steadiest
from simcouple_plugins.outputs.parts.signatures import start_of
from simcouple_plugins.outputs.parts.tokens import is_value

_ROWS_OF_EVIDENCE = 2000
_COMMENT = re.compile(r"\s*(?:[#%!@]|//|$)")


def locate(parser: type[FileParser[Any]], path: Path, value: str) -> list[Located]:
    target = Target(value)
    try:
        tables = list(_tables(path))
        distances = lines_holding(path, target, _numbers_in) if tables else {}
    except ValueError:
        return []
    around = excerpts(path, distances)
    for table, is_numbered in tables:
        places = sorted(_places(table, is_numbered, around, target), key=lambda place: place[0])
        tries = [partial(steadiest, parser, path, *place[1:]) for place in places]
        if found := [located for _, located in first_places(tries)]:
            return found
    return []


def _tables(path: Path) -> Iterator[tuple[Any, bool]]:
    """Yield the ways to read a file that the `text` parser does not suit better."""
    is_csv = path.suffix.lower() in (".csv", ".tsv")
    if not is_csv and start_of(path, 64).lstrip()[:1] in (b"{", b"[", b"<"):
        return
    try:
        bare = read_table(path, numbered=True)
    except ValueError:
        return
    first, cells = next(bare.rows())
    above = islice(read_lines(path), first - 1)
    is_bare = all(map(is_value, cells)) and all(_COMMENT.match(x) for _, x in above) and _fits(bare)
    try:
        named = read_table(path)
        is_delimited = named.separator != " " and len(named.names) > 1
        is_headed = not any(map(is_value, named.names)) and (first > 1 or not is_bare)
        if is_headed and (is_csv or ((is_delimited or is_bare) and _fits(named))):
            yield named, False
    except ValueError:
        pass
    if is_bare or is_csv:
        yield bare, True


def _fits(table: Any) -> bool:
    return not any(table.misfit(cells) for _, cells in islice(table.rows(), _ROWS_OF_EVIDENCE))


def _numbers_in(text: str) -> Iterator[float]:
    """Yield whatever a line's numbers may be, before its separator and decimal mark are known."""
    cells = re.split(r'[\s,;|"()]+', text)
    if "," in text:
        marked = re.split(r'[\s;|"]+', text)
        cells += [cell.replace(".", "").replace(",", ".") for cell in marked]
        cells += [cell.replace(",", "") for cell in marked]
    for cell in cells:
        with suppress(ValueError):
            yield parse_number(cell)


def _places(
    table: Any, is_numbered: bool, around: dict[int, Excerpt], target: Target
) -> Iterator[tuple[Any, int, Site, float, list[dict[str, Any]]]]:
    """Yield each cell that holds the number: its rank, line, site, value and rules."""
    rows, count = {}, 0
    for count, (line, cells) in enumerate(table.rows() if around else (), 1):
        if line in around:
            rows[line] = count - 1, cells
    for line, (index, cells) in rows.items():
        first = next(at for at, cell in enumerate(cells) if cell)
        heading, is_last = "".join(table.header[first : first + 1]), index == count - 1
        key = row_key(cells[first], number_in(table, cells, first), heading)
        if is_numbered and not isinstance(key, str):
            heading, key = "step", key if isinstance(key, int) else None
        end = 0
        for at, (name, cell) in enumerate(zip(table.header, cells, strict=False)):
            start = max(around[line].text.find(cell, end), 0)
            span = range(start, end := start + len(cell))
            number = number_in(table, cells, at)
            if name and (distance := target.distance(number)) is not None:
                picks = row_picks(heading, key if at > first else None, index, is_last)
                period, decimal = int(picks == [{"index": -1}]), "," if "," in cell else "."
                site = Site(around[line].condensed(), span, period, decimal)
                rules = [{"column": at + 1 if is_numbered else name, **pick} for pick in picks]
                yield (not period, distance, line), line, site, number, rules
