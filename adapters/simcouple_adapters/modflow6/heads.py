"""The heads of chosen cells, from the binary head files."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from simcouple import suggest
from simcouple_adapters.modflow6.cells import FLAG
from simcouple_adapters.modflow6.columns import Floats
from simcouple_adapters.modflow6.simulation import GRIDS, NAME_FILE, Model, Simulation

MOST_HEADS = 1_000_000
_RANGE = re.compile(r"([1-9]\d{0,9})(?:-([1-9]\d{0,9}))?|\*")


@dataclass(frozen=True)
class Cells:
    """One cell or a block of them, counted from 1 as in the input files."""

    model: str | None
    ranges: tuple[tuple[int, int | None], ...]
    single: bool

    @classmethod
    def parse(cls, text: str) -> "Cells":
        """Read text such as `1 5 7`, `1 3-5 *` or `child 2 140`."""
        words = text.replace(",", " ").split()
        model = words.pop(0) if words and words[0][0].isalpha() else None
        found = [match for word in words if (match := _RANGE.fullmatch(word))]
        ranges = tuple((int(x[1]), int(x[2] or x[1])) if x[1] else (1, None) for x in found)
        if not 1 <= len(found) == len(words) <= 3 or any(a > (b or a) for a, b in ranges):
            raise ValueError(f'"{text:.60}" names no cells. Write "1 5 7" or "1 3-5 *"')
        return cls(model, ranges, all(word.isdigit() for word in words))

    def nodes(self, shape: Sequence[int], axes: Sequence[str]) -> Any:
        """Return the cells' positions in the flattened grid."""
        if len(self.ranges) != len(axes):
            raise ValueError(f"this grid's cells are named by {', '.join(axes)}")
        spans = []
        for (first, last), size, axis in zip(self.ranges, shape, axes, strict=True):
            if last and last > size:
                raise ValueError(f"there is no {axis} {last}, for the last is {size}")
            spans.append(range(first - 1, last or size))
        return np.ravel_multi_index(np.ix_(*spans), tuple(shape)).ravel()


def read_heads(
    simulation: Simulation, wanted: Mapping[str, Cells], lowest: Callable[[Model], Floats]
) -> tuple[str, dict[str, Any]]:
    """Return a head file's name, and a table of `time` and each entry, or raise `ValueError`."""
    models = {name: _model(simulation, name, cells) for name, cells in wanted.items()}
    table: dict[str, Any] = {}
    for model in {model.name: model for model in models.values()}.values():
        file = _head_file(model)
        own = {name: cells for name, cells in wanted.items() if models[name] is model}
        times, shape, found = _read(simulation.folder, file, own, GRIDS[model.grid.kind])
        if table.setdefault("time", times) != times:
            raise ValueError(f"{file}: its times differ from those of another model's heads.")
        for name, (nodes, heads) in found.items():
            bottoms = lowest(model).ravel()[nodes] if model.newton else -FLAG
            if (dry := heads < np.maximum(bottoms, -FLAG)).any():
                row, at = np.argwhere(dry)[0]
                cell = " ".join(str(n + 1) for n in np.unravel_index(nodes[at], shape))
                raise ValueError(
                    f"{file}: heads.{name}: cell {cell} is dry at time {times[row]:g}."
                )
            active = _active(heads, f"{file}: heads.{name}")
            table[name] = (active[:, 0] if own[name].single else active).tolist()
    return file, table


def _active(heads: Floats, place: str) -> Floats:
    """Leave out the cells that are no part of the model."""
    if not np.isfinite(heads).all():
        raise ValueError(f"{place}: a head is not a finite number.")
    inactive = heads >= FLAG
    if inactive.all():
        raise ValueError(f"{place}: this names only inactive cells.")
    if (inactive != inactive[0]).any():
        raise ValueError(f"{place}: a cell is inactive at some of the times.")
    return heads[:, ~inactive[0]]


def _model(simulation: Simulation, name: str, cells: Cells) -> Model:
    models = {model.name.upper(): model for model in simulation.models if model.kind == "GWF6"}
    if cells.model is None and len(models) == 1:
        return next(iter(models.values()))
    if (given := cells.model or "").upper() in models:
        return models[given.upper()]
    hint = suggest(given, [model.name for model in models.values()])
    raise ValueError(f"{NAME_FILE}: heads.{name} must begin with the name of a flow model.{hint}")


def _head_file(model: Model) -> str:
    for package in model.packages:
        if package.kind == "OC6" and (name := package.output("HEAD")):
            return name
    raise ValueError(
        f'{NAME_FILE}: the model "{model.name}" saves no heads. Its output control needs '
        "HEAD FILEOUT and SAVE HEAD."
    )


def _read(
    folder: Path, file: str, wanted: Mapping[str, Cells], axes: Sequence[str]
) -> tuple[list[float], Sequence[int], dict[str, tuple[Any, Floats]]]:
    """Return the times, the grid's shape, and each entry's nodes and heads by time and node."""
    with _opened(folder, file) as source:
        times = [float(time) for time in source.get_times()]
        # MODFLOW 6 writes a layer of DISV as one row, and all of DISU as one row of one layer.
        layers, rows, columns = int(source.nlay), int(source.nrow), int(source.ncol)
        shape = {3: (layers, rows, columns), 2: (layers, columns), 1: (columns,)}[len(axes)]
        if len(source.recordarray) != layers * len(times) or _is_cut(source):
            raise ValueError(f"{file}: the file is unfinished, or holds a time twice.")
        nodes = {}
        for name, cells in wanted.items():
            try:
                nodes[name] = cells.nodes(shape, axes)
            except ValueError as error:
                raise ValueError(f"{file}: heads.{name}: {error}.") from None
        if (count := len(times) * sum(map(len, nodes.values()))) > MOST_HEADS:
            raise ValueError(
                f"{file}: `heads` names {count:,} values, and a run may keep {MOST_HEADS:,}. "
                "Name fewer cells, or save fewer time steps."
            )
        heads = {name: np.empty((len(times), len(at))) for name, at in nodes.items()}
        for row, time in enumerate(times):
            grid = source.get_data(totim=time).ravel()
            for name, at in nodes.items():
                heads[name][row] = grid[at]
    return times, shape, {name: (nodes[name], heads[name]) for name in wanted}


def _is_cut(source: Any) -> bool:
    layer_bytes = 8 * math.prod(map(int, (source.nrow, source.ncol)))
    return bool(source.iposarray[-1] + layer_bytes != source.totalbytes)


def _opened(folder: Path, file: str) -> Any:
    from flopy.utils import HeadFile

    if not (folder / file).is_file() or not (folder / file).stat().st_size:
        raise ValueError(f"{file}: no heads were saved. The output control needs SAVE HEAD.")
    try:
        return HeadFile(folder / file, precision="double")
    except (OSError, EOFError, ValueError, IndexError):
        raise ValueError(f"{file}: the file is unfinished, or holds no heads.") from None
