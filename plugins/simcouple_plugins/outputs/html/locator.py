"""`locate` in an HTML page: the cells that hold a number, by title, column and row."""

import re
from collections.abc import Iterator
from itertools import chain, islice, pairwise
from typing import Any

from simcouple_plugins.outputs.html.grid import Grid, texts
from simcouple_plugins.outputs.html.lookup import Report
from simcouple_plugins.outputs.html.page import BOLD, Passage, Table
from simcouple_plugins.outputs.html.rule import HtmlRule
from simcouple_plugins.outputs.html.titles import NUMBER, Page, key_of, own_titles, section
from simcouple_plugins.outputs.parts.locating.candidates import Candidate
from simcouple_plugins.outputs.parts.locating.keys import (
    is_step_count,
    row_key,
    row_picks,
    rows_are_steps,
)
from simcouple_plugins.outputs.parts.locating.target import Target
from simcouple_plugins.outputs.parts.markup import parse_marked, split_unit

Keys = dict[str, Any]

_MOST_HEADINGS = 6
_CLOCK = re.compile(r"\d:\d\d|\d{4}-\d\d-\d\d")


def candidates(report: Report, target: Target) -> Iterator[Candidate]:
    """Yield each cell that holds the number."""
    for at, table in enumerate(report.page):
        cells = chain.from_iterable(table.rows) if isinstance(table, Table) else ()
        if not (isinstance(table, Table) and any(target.digits.search(x.text) for x in cells)):
            continue
        grid = report.grid(table, None)
        above = (x.text for x in report.page[max(0, at - 2) : at] if isinstance(x, Passage))
        steps = [_steady(x) for x in (*own_titles(table), *above) if _counts_steps(x)]
        for index, row in enumerate(grid.rows):
            for column, cell in enumerate(row[: grid.width]):
                if not (cell and target.digits.search(cell.text)):
                    continue
                number, mark = _number(cell.text, target)
                if (distance := target.distance(number)) is not None:
                    rules = _rules(report, at, _picks(grid, index, column), mark)
                    key = texts(row)[0]
                    is_step = rows_are_steps(grid.names[0], key, len(grid.rows))
                    history = (at, column) if is_step else (*steps, key, column) if steps else None
                    rank, may_be_last = (distance, column == 0), not is_step or row is grid.rows[-1]
                    yield Candidate(rules, cell.line, number, rank, history, may_be_last)


def _number(text: str, target: Target | None = None) -> tuple[Any, Keys]:
    """Read a cell, with the decimal mark that makes it the target if it needs one."""
    for decimal in (None, ".", ",") if target else (None,):
        try:
            number = parse_marked(split_unit(text)[0], decimal)
        except ValueError:
            continue
        if not target or target.distance(number) is not None:
            return number, {"decimal": decimal} if decimal else {}
    return None, {}


def _picks(grid: Grid, index: int, at: int) -> Iterator[Keys]:
    name = grid.names[at]
    column = {"column": name if name and grid.matching(name) == [at] else at + 1}
    rows = [texts(row) for row in grid.rows]
    first, *others = rows[index]
    key = row_key(first, _number(first)[0], grid.names[0]) if at else None
    is_shared = not first or [row[0] for row in rows].count(first) > 1
    is_continued = index + 1 < len(rows) and not rows[index + 1][0]
    if at > 1 and (is_shared or is_continued) and others[0] and _number(others[0])[0] is None:
        above = next((row[0] for row in reversed(rows[: index + 1]) if row[0]), "")
        yield {**column, "row": [above, others[0]]}
    if at > 1 and (name := grid.tag(grid.rows[index])):
        yield {**column, "row": name}
    for pick in row_picks(grid.names[0], None if is_shared else key, index, index == len(rows) - 1):
        yield column | pick


def _rules(report: Report, at: int, picks: Iterator[Keys], mark: Keys) -> Iterator[Keys]:
    naming = None
    for pick in picks:
        if naming := naming or _naming(report, at, pick["column"]):
            yield {key: x for key, x in naming.items() if x} | pick | mark


def _naming(report: Report, at: int, column: str | int) -> Keys | None:
    """Name a table so that no other matches, or as a history's last, or else by counting."""
    table, fallback = report.page[at], None
    for labels in _titles(report.page, at):
        for given in dict.fromkeys([tuple(map(_steady, labels)), labels]):
            found = report.tables(HtmlRule(table=given or None, column=column))
            if (nth := next((n for n, x in enumerate(found, 1) if x is table), None)) is None:
                continue
            naming = {"table": list(given) if len(given) > 1 else "".join(given)}
            is_step = any(_counts_steps(label) for label in labels) and given != labels
            if is_step and nth == len(found):
                return naming | {"occurrence": "last"}
            if len(found) == 1:
                return naming
            fallback = fallback or naming | {"occurrence": "last" if nth == len(found) else nth}
    return fallback


def _titles(page: Page, at: int) -> Iterator[tuple[str, ...]]:
    """Yield the lists of titles that may lead to a table, shortest first."""
    table = page[at]
    assert isinstance(table, Table)
    headings = list(islice(_headings(page, at), _MOST_HEADINGS))
    for title in (*own_titles(table), *headings):
        outer = headings[headings.index(title) + 1 :] if title in headings else headings
        if steps := [heading for heading in outer if _counts_steps(heading)]:
            yield steps[0], title
        yield (title,)
        yield from ((heading, title) for heading in outer)
        yield from ((b, a, title) for n, a in enumerate(outer) for b in outer[n + 1 :])
    yield ()


def _headings(page: Page, at: int) -> Iterator[str]:
    """Yield the passages above a table that have it in their section, nearest first."""
    is_adjacent, seen = True, set()
    for before in reversed(range(at)):
        item = page[before]
        if not isinstance(item, Passage):
            is_adjacent = is_adjacent and not item.rows
            continue
        kind = key_of(item) or NUMBER.sub("#", item.text)
        is_heading = item.rank < BOLD or key_of(item) or is_adjacent or _is_numbered(item.text)
        is_steady = len(item.text) < 120 and not _CLOCK.search(item.text)
        if is_heading and is_steady and kind not in seen:
            seen.add(kind)
            if before + len(section(page, before)) >= at:
                yield item.text


def _is_numbered(title: str) -> bool:
    return _counts_steps(title) or bool(re.fullmatch(r"\D{1,30}\s\d+:?", title))


def _counts_steps(title: str) -> bool:
    """Tell a title such as "Time = 0.5" or "After 12 iterations"."""
    words = re.split(r"[\s=:#]+", title)
    pairs = (pair for a, b in pairwise(words) for pair in ((a, b), (b, a)))
    return any(is_step_count(word) and NUMBER.fullmatch(x.rstrip(",.")) for word, x in pairs)


def _steady(title: str) -> str:
    """Put a * for the numbers that another run may change: counts of steps, and fractions."""
    return NUMBER.sub(lambda x: "*" if _counts_steps(title) or "." in x[0] else x[0], title)
