"""The vectors among a run's outputs, and what each is best plotted against."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from simcouple.problem.deferred import opened
from simcouple.problem.values import Values
from simcouple.search.space import Floats

_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d\S*)?")
_SWEEP = re.compile(r"(^|\.)(t|times?|dates?|days?|freq|frequency)($|[_ (\[][^.]*$)", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Vector:
    """A list of single values, under its full name, such as `u.y`."""

    name: str
    table: str
    """The name of the table or matrix of which it is a column. Empty if it stands alone."""
    values: Sequence[Any]

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def numbers(self) -> Floats:
        """Its values, with NaN for text."""
        return np.array([np.nan if isinstance(x, str) else x for x in self.values], float)

    @cached_property
    def kind(self) -> Literal["number", "date", "text"]:
        """What it holds. Text among numbers is a gap."""
        if not np.isnan(self.numbers).all():
            return "number"
        return "date" if all(map(_DATE.fullmatch, self.values)) else "text"

    @cached_property
    def is_distinct(self) -> bool:
        """Whether no value comes twice."""
        return len(set(self.values)) == len(self)

    @cached_property
    def is_flat(self) -> bool:
        """Whether it holds one value only."""
        return all(x == self.values[0] for x in self.values)

    @cached_property
    def is_monotonic(self) -> bool:
        """Whether it only rises, or only falls. Names are in order if none comes twice."""
        if self.kind == "text":
            return self.is_distinct
        values = self.numbers if self.kind == "number" else np.array(self.values)
        earlier, later = values[:-1], values[1:]
        return not self.is_flat and bool((earlier <= later).all() or (earlier >= later).all())


def vectors_of(values: Values, table: str = "") -> Iterator[Vector]:
    """Yield the vectors at any depth. A matrix is cut along its longer side."""
    for key, value in values.items():
        yield from _within(f"{table}.{key}" if table else key, opened(value), table)


def _within(name: str, value: Any, table: str) -> Iterator[Vector]:
    if isinstance(value, dict):
        yield from vectors_of(value, name)
    elif isinstance(value, list):
        types = set(map(type, value))
        if types == {dict}:
            keys = dict.fromkeys(key for row in value for key in row)
            yield from vectors_of({key: [row.get(key, "") for row in value] for key in keys}, name)
        elif types == {list} and all(len(value) >= len(row) == len(value[0]) for row in value):
            for index, column in enumerate(zip(*value, strict=True)):
                yield from _within(f"{name}[:, {index}]", list(column), name)
        elif types & {list, dict}:
            for index, row in enumerate(value):
                yield from _within(f"{name}[{index}]", row, name)
        elif len(value) > 1:
            yield Vector(name, table, value)


def abscissae(
    vectors: Sequence[Vector], fixed: Collection[str], constants: Sequence[Vector]
) -> dict[Vector, Vector | None]:
    """Return what to plot each vector against. None stands for the position.

    That is a column of its own table; else a vector of its length that is the same in every run,
    as those named in `fixed` and the constants are.
    """
    tables: dict[tuple[str, int], list[Vector]] = {}
    for vector in vectors:
        tables.setdefault((vector.table, len(vector)), []).append(vector)
    shared = [v for v in (*(v for v in vectors if v.name in fixed), *constants) if v.is_monotonic]
    found: dict[Vector, Vector | None] = {}
    for (_, length), columns in tables.items():
        own = [v for v in columns if _may_be_abscissa(v, v is columns[0], v.name in fixed)]
        fitting = own or [v for v in shared if len(v) == length]
        best = min(fitting, key=lambda v: _rank(v, v.name in fixed), default=None)
        found |= {column: None if column is best else best for column in columns}
    return found


def _may_be_abscissa(vector: Vector, is_first: bool, is_fixed: bool) -> bool:
    """A result may rise steadily too. So it takes a second sign, such as the name of a time."""
    leads = is_first and bool(vector.table)
    if vector.is_monotonic:
        return leads or is_fixed or vector.kind == "date" or bool(_SWEEP.search(vector.name))
    return leads and is_fixed and vector.is_distinct  # Node numbers need not be sorted.


def _rank(vector: Vector, is_fixed: bool) -> tuple[bool, ...]:
    """Put times first, and a mere count of the rows after any other column without repeats."""
    is_sweep = vector.kind == "date" or bool(_SWEEP.search(vector.name))
    is_count = bool((np.diff(vector.numbers) == 1).all())
    return not is_sweep, not vector.is_distinct, is_count, not is_fixed
