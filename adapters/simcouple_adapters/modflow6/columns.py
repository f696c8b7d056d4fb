"""The CSV files that MODFLOW writes: a header, and rows of numbers."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from simcouple import parse_number, read_lines

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Columns:
    """A file's content. Row `n` of its values stands on line `n + 2`."""

    header: str
    values: Floats

    @property
    def names(self) -> list[str]:
        """The columns' names."""
        return [name.strip() for name in self.header.split(",")]


def read_columns(folder: Path, name: str) -> Columns:
    """Read a file, or raise `ValueError("NAME[:LINE]: ...")`."""
    lines = read_lines(folder / name)
    _, header = next(lines)
    width, rows = header.count(",") + 1, []
    for number, line in lines:
        try:
            rows.append(_numbers(line.split(","), width))
        except ValueError as error:
            raise ValueError(f"{name}:{number}: {error}") from None
    return Columns(header, np.array(rows, float).reshape(-1, width))


def _numbers(cells: list[str], width: int) -> Floats:
    if len(cells) != width:
        raise ValueError(f"this row has {len(cells)} cells, and the header {width}.")
    with suppress(ValueError):
        if np.isfinite(row := np.array(cells, float)).all():
            return row
    return np.array([parse_number(cell) for cell in cells], float)
