"""Why runs failed, and where in the space."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from simcouple.formats import shown
from simcouple.problem.evaluation import Evaluation
from simcouple.running.result import Result
from simcouple.web.findings.columns import Column

_NUMBER = re.compile(r"[-+]?\d[\d.]*(?:[eE][-+]?\d+)?")
_TELLING = 20.0  # A chi-square that chance seldom reaches, even over all splits of all variables.
_MOST_SPLITS = 64


@dataclass(frozen=True)
class FailureRegion:
    """The part of one variable's range that best tells failures from the other runs."""

    column: int
    condition: str
    runs: int
    failed: int
    chi_square: float

    @property
    def telling(self) -> bool:
        """Whether failures gather there by more than chance."""
        return self.chi_square >= _TELLING


def causes(result: Result) -> list[list[Evaluation]]:
    """Group the failures whose kind and message agree but for numbers, the commonest first."""
    groups = defaultdict(list)
    for evaluation in result.evaluations:
        if failure := evaluation.failure:
            groups[failure.kind, _NUMBER.sub("", failure.message)].append(evaluation)
    return sorted(groups.values(), key=len, reverse=True)


def regions(result: Result, columns: Sequence[Column]) -> list[FailureRegion]:
    """Return the variables' regions in which most runs fail, the most telling first."""
    if result.failed in (0, len(result.evaluations)):
        return []
    failed = np.array([evaluation.failure is not None for evaluation in result.evaluations])
    variables = (pair for pair in enumerate(columns) if pair[1].role in ("variable", "uncertain"))
    found = (_region(index, column, failed) for index, column in variables)
    return sorted(filter(None, found), key=lambda region: -region.chi_square)


def _region(index: int, column: Column, failed: NDArray[np.bool_]) -> FailureRegion | None:
    rate, candidates = failed.mean(), []
    for condition, within in _splits(column, failed):
        runs, count = int(within.sum()), int((within & failed).sum())
        if (surplus := count - rate * runs) > 0 and runs < len(failed):
            variance = runs * (1 - runs / len(failed)) * rate * (1 - rate)
            candidates.append(FailureRegion(index, condition, runs, count, surplus**2 / variance))
    return max(candidates, key=lambda region: region.chi_square, default=None)


def _splits(column: Column, failed: NDArray[np.bool_]) -> Iterator[tuple[str, NDArray[np.bool_]]]:
    values = np.array(column.values, dtype=float)
    if column.levels:
        for place, level in enumerate(column.levels):
            yield f"{column.name} = {level}", values == place
        return
    edges = np.unique(values[failed & np.isfinite(values)])
    picks = np.linspace(0, len(edges) - 1, min(len(edges), _MOST_SPLITS)).astype(int)
    for edge in edges[picks].tolist():
        yield f"{column.name} ≥ {shown(edge, column.unit)}", values >= edge
        yield f"{column.name} ≤ {shown(edge, column.unit)}", values <= edge
