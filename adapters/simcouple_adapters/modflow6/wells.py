"""Wells that gave less than was asked of them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from simcouple import parse_number
from simcouple_adapters.modflow6.blocks import Entry, blocks
from simcouple_adapters.modflow6.columns import read_columns
from simcouple_adapters.modflow6.listing import Listing
from simcouple_adapters.modflow6.simulation import GRIDS, Model, Package

_Well = tuple[int, float, Entry]
"""A well's first stress period, the one in which it is replaced, and its line."""


@dataclass(frozen=True)
class Reduction:
    """How much of its rate a well lost in a time step, in percent."""

    percent: float
    file: str
    line: int
    sentence: str


def reductions(folder: Path, model: Model, listing: Listing) -> tuple[list[Reduction], list[str]]:
    """Return a model's reductions, and the files of wells that could not be checked."""
    found: list[Reduction] = []
    unchecked: list[str] = []
    for package in model.packages:
        if keyword := reduction_option(package):
            found += _reported(folder, package, keyword)
        if package.kind != "WEL6" or not any(listing.dry.values()):
            continue
        rank = len(GRIDS[model.grid.kind])
        wells = list(_wells(folder, package))
        readable = [(first, end, entry) for first, end, entry in wells if _names_cell(entry, rank)]
        found += _in_dry_cells(readable, rank, listing)
        if len(readable) < len(wells):
            unchecked.append(package.file)
    return found, list(dict.fromkeys(unchecked))


def reduction_option(package: Package) -> str | None:
    """Return the option that has a package list its reduced rates, if it can reduce any."""
    if package.kind == "WEL6" and package.option("AUTO_FLOW_REDUCE"):
        return "AUTO_FLOW_REDUCE_CSV"
    return "MAW_FLOW_REDUCE_CSV" if package.kind == "MAW6" else None


def _reported(folder: Path, package: Package, keyword: str) -> Iterator[Reduction]:
    """Yield the worst of the reductions that MODFLOW lists."""
    if not (name := package.output(keyword)):
        raise ValueError(f"{package.file}: add {keyword} FILEOUT, so that reduced rates show.")
    # Both kinds of file begin with time, period, step and well, and end with the three rates.
    rows = read_columns(folder, name).values
    asked, given = rows[:, -3], rows[:, -2]
    lost = np.divide(asked - given, asked, out=np.zeros(len(rows)), where=asked != 0)
    if lost.max(initial=0) > 0:
        row = int(lost.argmax())
        sentence = (
            f"well {rows[row, 3]:.0f} of {package.file} was cut from {asked[row]:g} to "
            f"{given[row]:g} at time {rows[row, 0]:g}"
        )
        yield Reduction(100 * float(lost[row]), name, row + 2, sentence)


def _in_dry_cells(wells: Iterable[_Well], rank: int, listing: Listing) -> Iterator[Reduction]:
    """Yield the wells that MODFLOW turned off with their cell, and reports nowhere."""
    for first, end, entry in wells:
        for spell in listing.dry.get(tuple(map(int, entry.words[:rank])), ()):
            meets = spell.since[0] < end and (not spell.until or spell.until > (first, 1))
            if meets and not _is_zero(entry.words[rank]):
                period = max(first, spell.since[0])
                sentence = f"the well of {entry.place} fell dry in stress period {period}"
                yield Reduction(100.0, listing.name, spell.line, sentence)


def _wells(folder: Path, package: Package) -> Iterator[_Well]:
    """Yield the wells of all stress periods."""
    found = blocks(folder, package.file)
    periods = [(int(x.words[2]), entries) for x, entries in found if x.keyword(1) == "PERIOD"]
    ends = [*(first for first, _ in periods[1:]), np.inf]
    for (first, entries), end in zip(periods, ends, strict=False):
        yield from ((first, end, entry) for entry in entries)


def _names_cell(entry: Entry, rank: int) -> bool:
    """Tell a line with a cell and a rate from one that refers to another file."""
    return len(entry.words) > rank and all(word.isdecimal() for word in entry.words[:rank])


def _is_zero(rate: str) -> bool:
    try:
        return parse_number(rate) == 0
    except ValueError:
        return False  # It is the name of a time series.
