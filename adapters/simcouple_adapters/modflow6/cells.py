"""Which values stand for a dry or inactive cell, and not for a result."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simcouple_adapters.modflow6.columns import Floats
from simcouple_adapters.modflow6.simulation import Model

FLAG = 1e29
"""MODFLOW writes -1e30 for a dry cell, 1e30 for an inactive one, and 3e30 for no value."""

_SHAPES = {"DIS": ("NLAY", "NROW", "NCOL"), "DISV": ("NLAY", "NCPL"), "DISU": ("NODES",)}
_TYPES = {"INTEGER": "<i4", "DOUBLE": "<f8", "SINGLE": "<f4", "CHARACTER": "S1"}
_HEADER_BYTES = 50


def lowest_heads(folder: Path, model: Model) -> Floats:
    """Return the head below which each cell is dry, in the shape of the model's cell numbers.

    Under NEWTON a dry cell keeps a head, which lies below its bottom. A confined one is never dry.
    """
    try:
        kind, grid = _read_grid(folder / model.grid_file)
        bottoms = grid["BOT" if kind == "DISU" else "BOTM"]
        shape = [int(grid[name][0]) for name in _SHAPES[kind]]
        return np.where(grid["ICELLTYPE"] != 0, bottoms, -np.inf).reshape(shape)
    except (OSError, ValueError, LookupError):
        raise ValueError(
            f"{model.grid_file}: the binary grid is missing or unfinished. Under NEWTON it is "
            f"needed to tell dry cells, so {model.grid.file} must not have the option NOGRB."
        ) from None


def _read_grid(path: Path) -> tuple[str, dict[str, NDArray[Any]]]:
    """Read a binary grid file, which describes itself. flopy's reader does not give ICELLTYPE."""
    with path.open("rb") as file:
        kind, _, count, length = (file.read(_HEADER_BYTES).split()[1].decode() for _ in range(4))
        definitions = [file.read(int(length)).decode("latin-1") for _ in range(int(count))]
        arrays = {}
        for name, type_, _, rank, *sizes in (x.split() for x in definitions if x[0] != "#"):
            size = math.prod(map(int, sizes[: int(rank)]))
            arrays[name] = np.fromfile(file, _TYPES[type_], size)
    return kind, arrays
