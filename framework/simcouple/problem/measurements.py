"""Measured values, alone and beside those of one simulation."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simcouple.files.dates import written
from simcouple.problem.conditions import Array

Floats = NDArray[np.float64]
Rows = NDArray[np.intp]


@dataclass(frozen=True, kw_only=True, eq=False)
class Measurements:
    """The usable values of a table. Each array has an element for each."""

    values: Floats
    series: NDArray[np.str_]
    """The name in the column `series`, or else that of the measured column."""
    named: bool
    """Whether a column names the series. Values are then never matched by position."""
    at: NDArray[Any] | None
    """Numbers, or dates to the second."""
    weights: Floats | None
    """One over sigma."""
    positions: Rows
    """The row of each, counting those with gaps."""
    rows: int
    """How many rows there are to match by position."""
    file: str | None
    """How messages name the file and its sheet, unless the values are in the study itself."""
    lines: Rows
    """The line of each in that file, or else its index in the list."""
    has_period: bool
    """Whether `since` or `until` is given."""
    left_out: Mapping[str, int] = field(default_factory=dict)
    """How many values are not usable, by a reason that follows the count: "3 in a gap"."""
    warnings: tuple[str, ...] = ()

    @cached_property
    def groups(self) -> dict[str, Rows]:
        """The elements of each series."""
        return grouped(self.series)

    @cached_property
    def places(self) -> Array:
        """Where each was measured, as formulas see it: a number, an ISO date, or its position."""
        if self.at is None:
            return self.positions
        return written(self.at) if self.at.dtype.kind == "M" else self.at

    def cell(self, index: int) -> str:
        """Return where the user finds one of the values."""
        if self.file is None:
            return f"measured[{self.lines[index]}]"
        return f'"{self.series[index]:.60}" at {self.file}:{self.lines[index]}'


@dataclass(frozen=True, eq=False)
class Comparison:
    """The measured values that a simulation has a value for, and those values."""

    measurements: Measurements
    matched: NDArray[np.bool_]
    simulated: Floats
    unmatched: Mapping[str, int]
    """How many measured values it has none for, by reason."""

    @cached_property
    def measured(self) -> Floats:
        """The measured values."""
        return self.measurements.values[self.matched]

    @cached_property
    def weights(self) -> Floats:
        """One over each sigma, or ones if none is given."""
        given = self.measurements.weights
        return np.ones(len(self.measured)) if given is None else given[self.matched]

    @cached_property
    def series(self) -> NDArray[np.str_]:
        """The name of each value's series."""
        return self.measurements.series[self.matched]

    @cached_property
    def at(self) -> Array:
        """Where each was measured: a number, an ISO date, or its position."""
        return self.measurements.places[self.matched]

    @property
    def residuals(self) -> Floats:
        """Simulated less measured, over sigma."""
        return (self.simulated - self.measured) * self.weights

    @property
    def left_out(self) -> dict[str, int]:
        """How many of the table's values are not compared, by reason."""
        return {**self.measurements.left_out, **self.unmatched}

    def table(self, simulated: Array) -> dict[str, Array]:
        """Return what formulas see, given simulated values with a column for each design."""
        measured = self.measured[:, np.newaxis]
        return {
            "measured": measured,
            "simulated": simulated,
            "residuals": (simulated - measured) * self.weights[:, np.newaxis],
            "at": self.at[:, np.newaxis],
            "series": self.series[:, np.newaxis],
        }


def folded(name: str) -> str:
    """Return a series' name without what typists vary: case, width, blanks and a final point."""
    name = " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")
    # A program that reads names as numbers writes 101 back as 101.0.
    return number if (number := name.removesuffix(".0")).isdigit() else name


def grouped(names: NDArray[np.str_]) -> dict[str, Rows]:
    """Return the positions of each name, in the order in which the names first appear."""
    positions: dict[str, list[int]] = {}
    for position, name in enumerate(names.tolist()):
        positions.setdefault(name, []).append(position)
    return {name: np.array(rows) for name, rows in positions.items()}
