"""Wells that gave less than was asked of them."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from simcouple import parse_number
from simcouple_adapters.modflow6.blocks import Entry, blocks
from simcouple_adapters.modflow6.columns import read_columns
from simcouple_adapters.modflow6.listing import Listing
from simcouple_adapters.modflow6.simulation import GRIDS, Model, Package


@dataclass(frozen=True)
class Reduction:
    """How much of its rate a well lost in a time step, in percent."""

    percent: float
    file: str
    line: int
    sentence: str


class Wells:
    """A model's reductions, and the lists of wells that could not be checked."""

    def __init__(self, folder: Path, model: Model, listing: Listing) -> None:
        self._folder, self._model, self._listing = folder, model, listing
        self.reductions: list[Reduction] = []
        self.unchecked: list[str] = []
        for package in model.packages:
            if keyword := reduction_option(package):
                self.reductions += self._reported(package, keyword)
            if package.kind == "WEL6" and any(listing.dry.values()):
                self.reductions += self._in_dry_cells(package)

    def _reported(self, package: Package, keyword: str) -> Iterator[Reduction]:
        """Yield the worst of the reductions that MODFLOW lists."""
        if not (name := package.output(keyword)):
            raise ValueError(f"{package.file}: add {keyword} FILEOUT, so that reduced rates show.")
        # Both kinds of file begin with time, period, step and well, and end with the three rates.
        rows = read_columns(self._folder, name).values
        asked, given = rows[:, -3], rows[:, -2]
        lost = np.divide(asked - given, asked, out=np.zeros(len(rows)), where=asked != 0)
        if lost.max(initial=0) > 0:
            row = int(lost.argmax())
            sentence = (
                f"well {rows[row, 3]:.0f} of {package.file} was cut from {asked[row]:g} to "
                f"{given[row]:g} at time {rows[row, 0]:g}"
            )
            yield Reduction(100 * float(lost[row]), name, row + 2, sentence)

    def _in_dry_cells(self, package: Package) -> Iterator[Reduction]:
        """Yield the wells that MODFLOW turned off with their cell, and reports nowhere."""
        rank = len(GRIDS[self._model.grid.kind])
        for first, end, entry in self._periods(package):
            if not (entry.words[rank:] and all(word.isdecimal() for word in entry.words[:rank])):
                if package.file not in self.unchecked:
                    self.unchecked.append(package.file)
                continue
            for spell in self._listing.dry.get(tuple(map(int, entry.words[:rank])), ()):
                meets = spell.since[0] < end and (not spell.until or spell.until > (first, 1))
                if meets and not _is_zero(entry.words[rank]):
                    period = max(first, spell.since[0])
                    sentence = f"the well of {entry.place} fell dry in stress period {period}"
                    yield Reduction(100.0, self._listing.name, spell.line, sentence)

    def _periods(self, package: Package) -> Iterator[tuple[int, float, Entry]]:
        """Yield each well with its first stress period, and the one in which it is replaced."""
        found = blocks(self._folder, package.file)
        periods = [(int(x.words[2]), entries) for x, entries in found if x.keyword(1) == "PERIOD"]
        ends = [*(first for first, _ in periods[1:]), np.inf]
        for (first, entries), end in zip(periods, ends, strict=False):
            yield from ((first, end, entry) for entry in entries)


def reduction_option(package: Package) -> str | None:
    """Return the option that has a package list its reduced rates, if it can reduce any."""
    if package.kind == "WEL6" and package.option("AUTO_FLOW_REDUCE"):
        return "AUTO_FLOW_REDUCE_CSV"
    return "MAW_FLOW_REDUCE_CSV" if package.kind == "MAW6" else None


def _is_zero(rate: str) -> bool:
    try:
        return parse_number(rate) == 0
    except ValueError:
        return False  # It is the name of a time series.
