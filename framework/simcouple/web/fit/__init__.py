"""How one run compares with the study's observations."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from simcouple.exchange.exporting import matched_sets
from simcouple.problem.evaluation import Evaluation
from simcouple.problem.measurements import Comparison, Measurements, Rows, grouped
from simcouple.problem.problem import Problem, fitted_sets
from simcouple.web.fit.intervals import Intervals
from simcouple.web.fit.measures import Measures, measures_of
from simcouple.web.fit.plots import allowance, over_time, scatter

# So that a page stays small enough to mail, and quick to draw.
_MOST_SERIES = 1_000
_MOST_BY_NAME_ALONE = 20
_MOST_OVER_TIME = 50_000
_MOST_IN_SERIES = 12_000  # Thirty years of days.
_MOST_IN_VIEW = 24_000  # Of the series that are drawn at once.
_SERIES_IN_VIEW = 11
_MOST_IN_SCATTERS = 15_000
_MOST_IN_SCATTER = 2_000

_MOST_SORTED_BY_NAME = 30  # Among more series than this, one looks for those that fit worst.


@dataclass(frozen=True, kw_only=True)
class SetFit:
    """One set of observations."""

    name: str
    comparison: Comparison
    fitted: bool
    """An objective reads it. If none does, it is for validation."""
    ordered: bool
    """Its series run along `at`, or along the positions by which they are matched."""
    whole: Measures
    series: Sequence[Measures]
    """All of them, or those with the largest misfit."""
    series_count: int

    @property
    def worst_first(self) -> bool:
        """Whether the series are in the order of their misfit, and not of their names."""
        return self.series_count > min(len(self.series), _MOST_SORTED_BY_NAME)


@dataclass(frozen=True)
class Fit:
    """The sets that could be matched with a run, and why the others could not."""

    run: Evaluation
    sets: Sequence[SetFit]
    unmatched: Sequence[str]

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, problem: Problem, run: Evaluation) -> "Fit":
        """Compare a successful run with each set."""
        comparisons, unmatched = matched_sets(problem, run)
        series = {name: grouped(comparison.series) for name, comparison in comparisons.items()}
        ordered = {name for name, c in comparisons.items() if _ordered(c.measurements)}
        most = allowance([len(series[name]) for name in ordered], _MOST_SERIES, _MOST_SERIES)
        sets = [
            SetFit(
                name=name,
                comparison=c,
                fitted=name in fitted_sets(problem),
                ordered=name in ordered,
                whole=measures_of(name, c, np.arange(len(c.measured))),
                series=_listed(c, series[name], most if name in ordered else _MOST_BY_NAME_ALONE),
                series_count=len(series[name]),
            )
            for name, c in comparisons.items()
        ]
        return cls(run, sets, unmatched)

    @property
    def misfit(self) -> float:
        """The sum of the squared residuals of the sets that are fitted."""
        return sum(each.whole.misfit for each in self.sets if each.fitted)

    @np.errstate(all="ignore")
    def to_json(self, intervals: Intervals | None) -> list[dict[str, Any]]:
        """Return what the charts of each set are drawn from."""
        lengths = [len(row.rows) for each in self.sets if each.ordered for row in each.series]
        in_series = allowance(lengths, _MOST_OVER_TIME, _MOST_IN_SERIES)
        counts = [len(each.whole.rows) for each in self.sets]
        in_scatter = allowance(counts, _MOST_IN_SCATTERS, _MOST_IN_SCATTER)
        return [_charts(each, intervals, in_series, in_scatter) for each in self.sets]


def _ordered(measurements: Measurements) -> bool:
    return measurements.at is not None or not measurements.named


def _listed(comparison: Comparison, series: Mapping[str, Rows], most: int) -> list[Measures]:
    if len(series) > min(most, _MOST_SORTED_BY_NAME):
        squares = comparison.residuals**2
        names = sorted(series, key=lambda name: -squares[series[name]].sum())[:most]
    else:
        names = sorted(series, key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(20), name))
    return [measures_of(name, comparison, series[name]) for name in names]


def _charts(
    fit: SetFit, intervals: Intervals | None, in_series: int, in_scatter: int
) -> dict[str, Any]:
    band = intervals.band(fit.name, fit.comparison) if intervals else None
    longest = sorted(len(row.rows) for row in fit.series)[-_SERIES_IN_VIEW:]
    in_series = allowance(longest, _MOST_IN_VIEW, in_series)
    return {
        "name": fit.name,
        "fitted": fit.fitted,
        "timed": fit.comparison.measurements.at is not None,
        "ordered": fit.ordered,
        "worstFirst": fit.worst_first,
        "seriesCount": fit.series_count,
        "scatter": scatter(fit.comparison, None if fit.ordered else band, in_scatter),
        "series": [
            {"name": row.name, **over_time(fit.comparison, row.rows, band, in_series)}
            for row in (fit.series if fit.ordered else ())
        ],
    }
