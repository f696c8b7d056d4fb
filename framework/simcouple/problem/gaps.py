"""Cells of a table of constants that have no value, and fail only where they are used."""

import bisect
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from simcouple.problem.conditions import Array


class GapError(Exception):
    """A gap was used. This is no `ValueError`, which Jinja's filter `float` would turn into 0."""


class Gap(str):
    """Empty text when it is stored or compared, and an error when it is printed or computed with.

    Its `fault` names file, line and column, but is no part of it: a moved row changes no digest.
    """

    fault: str

    def __new__(cls, fault: str) -> "Gap":
        gap = super().__new__(cls, "")
        gap.fault = fault
        return gap

    def __reduce__(self) -> tuple[Any, ...]:
        return Gap, (self.fault,)

    def _refuse(self, *_: Any) -> NoReturn:
        raise GapError(self.fault)

    __str__ = __format__ = __float__ = __int__ = __bool__ = __round__ = _refuse
    __lt__ = __le__ = __gt__ = __ge__ = __neg__ = __pos__ = __abs__ = _refuse
    __add__ = __sub__ = __mul__ = __truediv__ = __floordiv__ = __mod__ = __pow__ = _refuse
    __radd__ = __rsub__ = __rmul__ = __rtruediv__ = __rfloordiv__ = __rmod__ = __rpow__ = _refuse


class Column(list[Any]):
    """Numbers with gaps among them. A formula sees NaN for a gap, which no function hides."""

    @cached_property
    def _gaps(self) -> dict[int, str]:
        return {row: cell.fault for row, cell in enumerate(self) if isinstance(cell, Gap)}

    @cached_property
    def _numbers(self) -> Array:
        return np.array([np.nan if isinstance(cell, Gap) else cell for cell in self], float)

    def array(self) -> Array:
        """Return the numbers. In a search for the gap at fault, some gaps take a neighbour's."""
        if (search := _search.get()) is None:
            return self._numbers
        search.seen.update(dict.fromkeys(self._gaps.values()))
        known = np.flatnonzero(~np.isnan(self._numbers))
        rows = np.arange(len(self))
        numbers = np.interp(rows, known, self._numbers[known]) if len(known) else rows + 1.0
        numbers[[row for row, fault in self._gaps.items() if fault in search.kept]] = np.nan
        return numbers


class TextColumn(Column):
    """Text, with a few numbers among words for gaps. A study may compare or print those words."""

    fault: str

    def array(self) -> Array:
        """Return the text. In a search for the gap at fault, numbers may stand in for it."""
        if (search := _search.get()) is None or self.fault in search.kept:
            return np.array(self)
        search.seen[self.fault] = None
        return np.arange(len(self)) + 1.0


@dataclass
class _Search:
    kept: frozenset[str]
    seen: dict[str, None] = field(default_factory=dict)


_search: ContextVar[_Search | None] = ContextVar("search", default=None)


def gap_at_fault(succeeds: Callable[[], bool]) -> str | None:
    """Return the fault of the first gap that makes a computation fail, if one does."""

    def fails_with(search: _Search) -> bool:
        token = _search.set(search)
        try:
            return not succeeds()
        finally:
            _search.reset(token)

    if _search.get() or fails_with(first := _Search(frozenset())):
        return None
    faults: Sequence[str] = list(first.seen)
    at = bisect.bisect_left(
        range(len(faults)), True, key=lambda n: fails_with(_Search(frozenset(faults[: n + 1])))
    )
    return faults[at] if at < len(faults) else None
