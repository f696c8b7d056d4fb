"""Rows that sum up other rows: totals, means and their like."""

import math
import re
import statistics
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress

from simcouple.files.cells import kind_of
from simcouple.files.sheets import Sheet

_LAST_ROWS = 6
_LABEL = re.compile(
    r"(?:\S+ ){0,2}(?:(?:sub-?)?totals?|totaal|totale|sum(?:me|a)?|somme|(?:ins)?gesamt|Σ|overall"
    r"|means?|average|avg|mittel(?:wert)?|durchschnitt|moyenne|promedio|median"
    r"|max(?:imum)?|min(?:imum)?|std?\.? ?dev|std|sd|standard deviation|count)[.:]*(?: \S+){0,3}",
    re.IGNORECASE,
)


def total_rows(table: Sheet) -> list[int]:
    """Return the rows, from 0, that sum up others.

    A label alone proves nothing, for a site may be called Total. Its row must also lack the date
    or number that others have, or be among the last and hold what the rows above it give.
    """
    rows = [cells for _, cells in table.rows()]
    labels = {
        row: at
        for at, kind in enumerate(table.kinds)
        for row in _labelled([cells[at] if at < len(cells) else "" for cells in rows], kind)
    }
    totals = {row for row, at in labels.items() if _lacks_key(rows[row], at, table)}
    for row in range(max(2, len(rows) - _LAST_ROWS), len(rows)):
        is_unnamed = row == len(rows) - 1 and not rows[row][0] and all(x[0] for x in rows[:row])
        if row not in totals and (row in labels or is_unnamed):
            above = [cells for at, cells in enumerate(rows[:row]) if at not in totals]
            if len(above) > 1 and _sums_up(rows[row], above, table):
                totals.add(row)
    return sorted(totals)


def _labelled(cells: Sequence[str], kind: str) -> Iterator[int]:
    """Yield the rows with a label. One that most rows have names a quantity, as "daily mean"."""
    counts = Counter(cells)
    words = (cell for cell in counts if kind != "number" or not cell[:1].isdigit())
    labels = {x for x in words if len(x) < 60 and _LABEL.fullmatch(x)}
    labels = {x for x in labels if kind != "text" or 2 * counts[x] <= len(cells)}
    return (row for row, cell in enumerate(cells) if cell in labels) if labels else iter(())


def _lacks_key(cells: Sequence[str], label_at: int, table: Sheet) -> bool:
    pairs = list(zip(cells, table.kinds, strict=False))
    if dates := [cell for cell, kind in pairs if kind == "date"]:
        return "date" not in map(kind_of, dates)
    if table.kinds[label_at] == "number":
        return "number" not in map(kind_of, cells[:label_at])
    first = next((cell for cell, kind in pairs[:-1] if kind == "number"), None)
    return first == "" and label_at == 0


def _sums_up(cells: Sequence[str], above: Sequence[Sequence[str]], table: Sheet) -> bool:
    """Tell whether each of a row's numbers is, as rounded, a statistic of those above it."""
    verdicts = []
    for at, kind in enumerate(table.kinds):
        own = _numbers([cells], at, table) if kind == "number" else []
        if own and (others := _numbers(above, at, table)):
            digits = len(re.split("[.,]", cells[at] + ".")[1])
            total = sum(others)  # Unlike `fmean`, it does not raise an error if it overflows.
            results = (
                total,
                total / len(others),
                statistics.median(others),
                min(others),
                max(others),
            )
            slack = 0.51 * 10.0**-digits
            verdicts.append(
                any(math.isclose(own[0], x, rel_tol=1e-3, abs_tol=slack) for x in results)
            )
    return bool(verdicts) and all(verdicts)


def _numbers(rows: Sequence[Sequence[str]], at: int, table: Sheet) -> list[float]:
    numbers = []
    for cells in rows:
        with suppress(ValueError, IndexError):
            numbers.append(float(table.parse(cells[at], at)))
    return numbers


def total_warnings(table: Sheet) -> list[str]:
    """Return a warning if a table whose rows are all kept seems to have totals among them."""
    if not (rows := total_rows(table)):
        return []
    more = f", like {len(rows) - 1:,} more" if rows[1:] else ""
    fault = f"this row seems to hold totals or means{more}, but counts as data"
    return [f"{table.name}:{table.lines[rows[0]]}: {fault}. Remove it if that is not meant."]
