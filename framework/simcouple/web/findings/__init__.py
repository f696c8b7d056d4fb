"""All that a page says about a study's runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from simcouple.problem.evaluation import Evaluation
from simcouple.running.judging.layouts import by_warning
from simcouple.running.result import Result
from simcouple.web.findings.columns import Column, Role, columns_of, runs_of
from simcouple.web.findings.convergence import hypervolume_growth
from simcouple.web.findings.failures import FailureRegion, causes, regions
from simcouple.web.findings.timeline import Timeline, timeline_of


@dataclass(frozen=True, kw_only=True)
class Findings:
    """What follows from the runs alone, whatever is decided."""

    result: Result
    columns: Sequence[Column]
    left_out: str
    """Which columns have no room, if any."""
    runs: dict[str, list[Any]]
    hypervolume: Sequence[tuple[int | None, float]]
    causes: Sequence[Sequence[Evaluation]]
    regions: Sequence[FailureRegion]
    warnings: dict[str, list[int | None]]
    timeline: Timeline | None

    @classmethod
    def of(cls, result: Result) -> "Findings":
        """Work them out."""
        columns, left_out = columns_of(result)
        return cls(
            result=result,
            columns=columns,
            left_out=left_out,
            runs=runs_of(result),
            hypervolume=hypervolume_growth(result),
            causes=causes(result),
            regions=regions(result, columns),
            warnings=by_warning(result.evaluations),
            timeline=timeline_of(result),
        )

    def column(self, role: Role, name: str) -> Column:
        """Return a column. One that the page has no room for is empty, and has the usual digits."""
        return self._columns.get((role, name)) or Column(role=role, name=name, values=())

    @cached_property
    def _columns(self) -> dict[tuple[Role, str], Column]:
        return {(column.role, column.name): column for column in self.columns}

    def to_json(self) -> dict[str, Any]:
        """Return what the charts and the table need."""
        return {
            "runs": self.runs,
            "columns": [vars(column) for column in self.columns],
            "left_out": self.left_out,
            "hypervolume": self.hypervolume,
            "causes": [[evaluation.id for evaluation in cause] for cause in self.causes],
            "warnings": list(self.warnings.items()),
            "suspects": [region.column for region in self.regions[:2]],
            "timeline": self.timeline.bars if self.timeline else [],
        }
