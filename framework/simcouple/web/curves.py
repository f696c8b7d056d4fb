"""Outputs that are vectors, as curves: thinned for a chart, and as many as a report holds."""

import itertools
import json
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from simcouple.decision.snapshot import Snapshot
from simcouple.problem.deferred import opened
from simcouple.problem.evaluation import Evaluation, unloaded
from simcouple.running.result import Result
from simcouple.web.answer import start_of
from simcouple.web.vectors import Vector, abscissae, vectors_of

_REPORT_BYTES = 3_000_000
_REPORT_VALUES, _LIVE_VALUES = 40_000, 250_000  # Of one run.
_FEWEST_POINTS, _MOST_POINTS = 400, 4_000  # Of a thinned curve, by how many share the room.
_SHORT = 4  # Fewer values say little as a curve.
_THINNED_TOGETHER = 8  # They keep the same rows, so that each can be plotted against the others.


@dataclass(frozen=True)
class Curves:
    """Makes the curves of a study's runs."""

    result: Result
    room: int = _LIVE_VALUES
    """About how many values those of one run may have."""

    def of(self, run: Evaluation) -> dict[str, Any] | None:
        """Return a run's curves, the most telling first, and the tables that hold their values."""
        vectors = _vectors(run)
        if not any(vector.kind == "number" for vector in vectors):
            return None
        against = abscissae(vectors, self._fixed, self._constants)
        across = set(against.values())
        dull = {v for v in vectors if v in across or v.name in self._fixed or _is_blank(v)}
        ranked = sorted(
            vectors, key=lambda v: (v in dull, len(v) < _SHORT, not self._is_in_goals(v))
        )
        most = min(max(self.room // len(vectors), _FEWEST_POINTS), _MOST_POINTS)
        spent = itertools.accumulate(min(len(vector), most) for vector in ranked)
        kept = ranked[: sum(total <= self.room for total in spent)]
        tables: list[dict[str, Any]] = []
        curves: dict[Vector, dict[str, Any]] = {}
        for group in _groups(kept, most):
            for v in group:
                x = against[v]
                curves[v] = {"name": v.name, "against": x and x.name, "table": len(tables)}
            columns = dict.fromkeys([*filter(None, map(against.get, group)), *group])
            tables.append(_table(list(columns), most))
        return {
            "curves": [curves[v] | {"dull": v in dull} for v in kept if v.kind == "number"],
            "tables": tables,
            "left_out": len(vectors) - len(kept),
        }

    @cached_property
    def _fixed(self) -> set[str]:
        """The vectors that the first and the last design have in common."""
        runs = [run for run in self.result.evaluations if run.status == "ok"]
        runs = [run for run in runs if run.started] or runs  # Imported ones may lack the vectors.
        last = next((run for run in reversed(runs) if run.variables != runs[0].variables), None)
        if last is None:
            return set()
        first = {vector.name: vector.values for vector in _vectors(runs[0])}
        return {v.name for v in _vectors(last) if v.values == first.get(v.name)}

    @cached_property
    def _constants(self) -> list[Vector]:
        return list(vectors_of(self.result.problem.constants))

    def _is_in_goals(self, vector: Vector) -> bool:
        return vector.name.partition("[")[0] in self._read_by_goals

    @cached_property
    def _read_by_goals(self) -> set[str]:
        problem = self.result.problem
        formulas = [*problem.goals.values(), *problem.derived.values()]
        return {".".join(path) for formula in formulas for path in formula.paths}


def curves_of(
    result: Result, answer: Evaluation | None, live: bool, decision: Snapshot | None
) -> dict[str, Any]:
    """Return the curves that a report holds. A live page asks for a run's when it needs them."""
    if live:  # These change if the study is edited to read another output.
        return {"outputs": list(opened(unloaded(answer, "outputs"))) if answer else []}
    runs = {run.id: run for run in result.evaluations}
    saved = [runs.get(solution.run) for solution in decision.shortlist] if decision else []
    leading = filter(None, [answer, start_of(result), result.best, *saved, *result.front])
    first = {run.id: run for run in leading}
    ordered = (first | runs).values()
    held = dict(_within_report(Curves(result, _REPORT_VALUES), ordered))
    is_whole = len(held) == len(runs)
    return {
        "held": {run: each for run, each in held.items() if each and (is_whole or run in first)},
        "limit": None if is_whole else f"{_REPORT_BYTES / 1e6:g} MB",
    }


def _within_report(curves: Curves, runs: Iterable[Evaluation]) -> Iterator[tuple[Any, Any]]:
    size = 0
    for run in runs:
        found = curves.of(run)
        size += len(json.dumps(found, separators=(",", ":"))) if found else 0
        if size > _REPORT_BYTES:
            return
        yield run.id, found


def _vectors(run: Evaluation) -> list[Vector]:
    return list(vectors_of(opened(unloaded(run, "outputs"))))


def _is_blank(vector: Vector) -> bool:
    return vector.kind != "number" or vector.is_flat


def _groups(vectors: Sequence[Vector], most: int) -> Iterator[list[Vector]]:
    """Yield the vectors of each length, and of long ones a few at a time."""
    for length, alike in itertools.groupby(sorted(vectors, key=len), len):
        group = list(alike)
        size = _THINNED_TOGETHER if length > most else len(group)
        yield from (group[start : start + size] for start in range(0, len(group), size))


def _table(columns: Sequence[Vector], most: int) -> dict[str, Any]:
    length = len(columns[0])
    rows = _thinned(columns, most) if length > most else None
    return {
        "length": length,
        "rows": rows,
        "columns": [_column(column, rows or range(length)) for column in columns],
    }


def _thinned(columns: Sequence[Vector], most: int) -> list[int]:
    """Keep each column's highest and lowest value in each stretch, and fill up evenly."""
    length = len(columns[0])
    waving = [v.numbers for v in columns if v.kind == "number" and not v.is_monotonic]
    width = math.ceil(length / (most // (2 * len(waving) + 1)))
    starts, kept = np.arange(0, length, width), set()
    for numbers in waving:
        stretches = np.pad(numbers, (0, -length % width), "edge").reshape(-1, width)
        for signed in stretches, -stretches:
            kept.update((starts + np.nan_to_num(signed, nan=-np.inf).argmax(axis=1)).tolist())
    even = np.linspace(0, length - 1, most - len(kept), dtype=int)
    return sorted(kept.union(even.tolist()))


def _column(vector: Vector, rows: Sequence[int]) -> dict[str, Any]:
    values, gaps = [vector.values[row] for row in rows], 0
    if vector.kind == "number":
        values = [None if isinstance(x, str) else _rounded(x) for x in values]
        gaps = int(np.isnan(vector.numbers).sum())
    facts = {"name": vector.name, "kind": vector.kind, "monotonic": vector.is_monotonic}
    return facts | {"gaps": gaps, "values": values}


def _rounded(number: float) -> float:
    """Twelve digits still tell the milliseconds of a year apart."""
    return float(f"{number:.12g}") if isinstance(number, float) else int(number)
