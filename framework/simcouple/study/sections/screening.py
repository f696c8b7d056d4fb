"""Screens a file's measurements for flags of gaps, repeated rows and mistyped names."""

import re
from typing import Any

import numpy as np

from simcouple.problem.conditions import Array
from simcouple.problem.measurements import folded
from simcouple.study.sections.measured_columns import FileColumns

_SURE_FLAG = re.compile(r"-9{3,}(?:\.9*)?")
_FLAG = re.compile(r"-?(?:9{3,}|8{4,}|7{4,}|[67]999|3276[78]|65535)(?:\.9+)?|-99(?:\.9+)?|99\.99+")
_HUGE = 1e20  # Models and netCDF fill gaps with 1e20, 1e30 and 9.97e36.


def unlisted_flags(
    source: FileColumns, series: Array, values: Array, used: Array
) -> tuple[Array, list[str]]:
    """Warn of numbers that loggers write for a gap, and mark the unmistakable ones like -9999.

    Such a number is taken as measured if its series has others both below and above it.
    """
    sure, warnings = np.zeros(used.shape, bool), []
    distinct = np.unique(values[used & (np.abs(values) >= 99)]).tolist()
    flags = [x for x in distinct if _FLAG.fullmatch(f"{x:.7g}")]
    if np.abs(values[used]).min() < _HUGE / 1e6:
        flags += [x for x in distinct if abs(x) >= _HUGE][-1:]
    ordinary = used & ~np.isin(values, flags)
    for flag in flags:
        found = used & (values == flag)
        below, above = (
            set(series[ordinary & side].tolist()) for side in (values < flag, values > flag)
        )
        if not (suspect := found & ~np.isin(series, list(below & above))).any():
            continue
        row, column = np.argwhere(suspect.T)[0]
        text, more = f"{flag:.7g}", int(suspect.sum()) - 1
        is_sure = bool(_SURE_FLAG.fullmatch(text))
        sure |= suspect & is_sure
        warnings.append(
            f"{source.table.place(row, source.names[column])}: {text} looks like a flag for a gap"
            f"{f', here and in {more:,} more' if more else ''}, "
            f"{'and is left out' if is_sure else 'but counts as measured'}. If it is one, write "
            f"gaps = [{text}]. If all numbers are as measured, write gaps = []"
        )
    return sure, warnings


def repeats(
    source: FileColumns, series: Array, at: Array | None, used: Array
) -> tuple[Array, list[str]]:
    """Mark the values of rows that only repeat an earlier one, as overlapping downloads do.

    If some rows of one series and time differ, they are taken for replicates: all count, and a
    warning says so.
    """
    copies, firsts = np.zeros(used.shape, bool), dict[Any, int]()
    rows, table = [cells for _, cells in source.table.rows()], source.table
    times = [None] * len(rows) if at is None else at.tolist()
    for (column, row), name in zip(np.argwhere(used).tolist(), series[used].tolist(), strict=True):
        if (first := firsts.setdefault((name, times[row]), row)) == row:
            continue
        if rows[row] != rows[first]:
            when = "" if at is None else " at this time"
            fault = f'line {table.lines[first]} has a value of "{name:.60}"{when} too'
            return np.zeros(used.shape, bool), [
                f"{table.name}:{table.lines[row]}: {fault}. All such values count, as replicates"
            ]
        copies[column, row] = True
    return copies, []


def spelling_warnings(source: FileColumns, names: Array, used: Array) -> list[str]:
    """Warn of a series in use that is spelt in two ways. Yet Q and q may be two quantities."""
    in_use, firsts = set(names[used].tolist()), dict[str, str]()
    for name in dict.fromkeys(names.tolist()):
        if (first := firsts.setdefault(folded(name), name)) != name and {first, name} & in_use:
            place = source.place("series", int((names == name).argmax()))
            fault = f'"{name:.60}" and "{first:.60}" count as two series'
            return [f"{place}: {fault}. If they are one, spell them alike"]
    return []
