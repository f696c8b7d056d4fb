"""Evaluations as CSV or JSON, and the aligned series of one of them."""

import csv
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TextIO

from simcouple.exchange.columns import protect
from simcouple.exchange.groups import Groups
from simcouple.problem.comparing import compare_each
from simcouple.problem.evaluation import Evaluation
from simcouple.problem.measurements import Comparison
from simcouple.problem.problem import Problem

SERIES_COLUMNS = ("set", "series", "at", "measured", "simulated", "residual", "sigma")


def write_csv(headers: Sequence[str], rows: Iterable[Iterable[Any]], file: TextIO) -> None:
    """Write a table whose text no spreadsheet takes for a formula."""
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(map(protect, headers))
    writer.writerows(map(_cell, row) for row in rows)


def write_json(objects: Iterable[Mapping[str, Any]], file: TextIO) -> None:
    """Write a list, one line and one object at a time."""
    file.write("[")
    for number, each in enumerate(objects):
        file.write(",\n" * bool(number) + json.dumps(each))
    file.write("]\n")


def whole_evaluations(groups: Groups) -> Iterator[dict[str, Any]]:
    """Yield each evaluation as JSON, with its derived values if the study has any."""
    for evaluation in groups.evaluations:
        derived = {"derived": groups.values("derived", evaluation)} if groups.derived else {}
        yield evaluation.to_json() | derived


def matched_sets(problem: Problem, run: Evaluation) -> tuple[dict[str, Comparison], list[str]]:
    """Return the sets that can be matched with a run, and a sentence for each of the others."""
    comparisons, faults = compare_each(problem, run)
    return comparisons, [f"Run {run.id} cannot be matched with {fault}." for fault in faults]


def series_rows(comparisons: Mapping[str, Comparison]) -> Iterator[dict[str, Any]]:
    """Yield a row for each matched value. Its sigma is None if its set gives none."""
    for name, c in comparisons.items():
        given = c.measurements.weights is not None
        # Fifteen digits undo the rounding of one over one over sigma.
        sigmas = (float(f"{1 / weight:.15g}") if given else None for weight in c.weights.tolist())
        columns = (x.tolist() for x in (c.series, c.at, c.measured, c.simulated, c.residuals))
        for cells in zip(*columns, sigmas, strict=True):
            yield dict(zip(SERIES_COLUMNS, (name, *cells), strict=True))


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    return protect(value.replace("\r", "\n")) if isinstance(value, str) else value
