"""A block's rows as a table, with the columns that its header names."""

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any

from simcouple import parse_number
from simcouple_adapters.calculix.dat import Block
from simcouple_adapters.calculix.quantities import TOTALS

Table = dict[str, list[Any]]

LABELS = ("diameter", "mode", "node", "element", "face", "point")
"""The columns of whole numbers that say what a row is about."""

_TENSOR = ("xx", "yy", "zz", "xy", "xz", "yz")
_BELOW_BANNERS = {
    "NODAL": "diameter",
    "MODE NO": "mode",
    "EIGENVALUE": "eigenvalue",
    "RAD/TIME": "radians",
    "CYCLES/TIME": "cycles",
    "BUCKLING": "factor",
    **{f"{axis.upper()}-COMPONENT": axis for axis in "xyz"},
    **{f"{axis.upper()}-ROTATION": f"r{axis}" for axis in "xyz"},
}
_IN_HEADINGS = {
    **dict.fromkeys(("elem", "element", "slave element"), "element"),
    "integ.pnt.": "point",
    "slave node": "node",
    **{word: word for word in ("face", "normal", "press", "tang1", "tang2")},
}
_COMPONENT = re.compile(r"[a-w]?([xyz]{1,2})")  # As in vx, sxy or xx.


def value(block: Block, bars: Collection[int]) -> Any:
    """Return a total as its number or its components, and anything else as columns."""
    table = read(block)
    if block.quantity not in TOTALS:
        return by_element(table | invariants(block, table, bars))
    if len(block.rows) != 1:
        raise ValueError(f"{block.line}: a total has one row, but this has {len(block.rows)}.")
    row = {name: column[0] for name, column in table.items()}
    return row.get("value", row)


def read(block: Block) -> Table:
    """Return a block's columns as printed. `ValueError` begins with a spoilt line's number."""
    names = _columns(block)
    parsers = [int if name in LABELS else parse_number for name in names]
    rows = []
    for number, line in block.rows:
        fields = _fields(line, len(names))
        if len(fields) != len(names):
            raise ValueError(f"{number}: the row has {len(fields)} of its {len(names)} columns.")
        try:
            rows.append([parse(text) for parse, text in zip(parsers, fields, strict=True)])
        except ValueError as error:
            raise ValueError(f"{number}: {error}") from None
    return {name: [row[index] for row in rows] for index, name in enumerate(names)}


def _fields(line: str, width: int) -> list[str]:
    """Split a row, without the name of its local axes, which may follow the last column."""
    fields = line.split()
    named = len(fields) == width + 1 and not re.fullmatch(r"-?\d\.\d+E?[-+]\d+", fields[-1])
    return fields[:width] if named else fields


def _columns(block: Block) -> list[str]:
    header = " ".join(block.header)
    names = _below_banner(header) if block.time is None else _in_heading(block, header)
    if block.quantity in TOTALS:
        return [name for name in names if name not in LABELS]
    return names if block.time is None or names[0] in LABELS else ["node", *names]


def _below_banner(header: str) -> list[str]:
    names: list[str] = []
    for name in map(_BELOW_BANNERS.__getitem__, re.findall("|".join(_BELOW_BANNERS), header)):
        names.append("imaginary" if name == "radians" and name in names else name)
    return names


def _in_heading(block: Block, heading: str) -> list[str]:
    width = len(block.rows[0][1].split()) if block.rows else 0
    if "ndof" in heading:
        return ["x", "y", "z", *(f"dof{n}" for n in range(4, width))]
    if block.quantity == "internal state variables":
        return ["element", "point", *(f"value{n}" for n in range(1, width - 1))]
    if block.quantity == "center of gravity":
        return ["x", "y", "z"]
    words = re.split("[,+]", ",".join(re.findall(r"\((.*?)\)", heading)))
    return list(dict.fromkeys(_column(word.strip()) for word in words))


def _column(word: str) -> str:
    component = _COMPONENT.fullmatch(word)
    return component[1] if component else _IN_HEADINGS.get(word, "value")


def invariants(block: Block, table: Table, bars: Collection[int]) -> Table:
    """Return von Mises's stress and, for bars, the trace, which is their axial stress."""
    if block.quantity != "stresses":
        return {}
    tensors = list(zip(*(table[name] for name in _TENSOR), strict=True))
    found = {"mises": list(itertools.starmap(_mises, tensors))}
    if all(element in bars for element in table["element"]):
        found["axial"] = [xx + yy + zz for xx, yy, zz, *_ in tensors]
    return found


def _mises(xx: float, yy: float, zz: float, *shear: float) -> float:
    return math.hypot(xx - yy, yy - zz, zz - xx, *(math.sqrt(6) * s for s in shear)) / math.sqrt(2)


def amplitudes(parts: Sequence[Table]) -> Table:
    """Return the modulus of each value, from the tables of its real and its imaginary part."""
    return {
        name: column if name in LABELS else list(map(math.hypot, *(part[name] for part in parts)))
        for name, column in parts[0].items()
    }


def by_element(table: Table) -> Table:
    """Keep, in each column, the value farthest from zero among an element's points."""
    if "point" not in table:
        return table
    rows = defaultdict(list)
    for row, element in enumerate(table["element"]):
        rows[element].append(row)
    return {
        name: [max(map(column.__getitem__, own), key=abs) for own in rows.values()]
        for name, column in table.items()
        if name != "point"
    }
