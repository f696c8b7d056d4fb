"""The true goals of noisy runs, as models estimate them, with their margins of error."""

from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray
from scipy import special

from simcouple.problem.deferred import size
from simcouple.problem.problem import Problem
from simcouple.search.columns import HUGE
from simcouple.search.formulas import Rows
from simcouple.search.history import History
from simcouple.search.noise import has_replications, nugget, replicated, scatter_of, searched
from simcouple.search.output_models import OutputModels
from simcouple.search.posterior import Posterior
from simcouple.search.space import Floats, Space

CONFIDENCE = 0.95
MOST_RUNS = 300  # A fit of so many takes a fraction of a second, and averages noise 17-fold.
_NEAR = 30  # So many runs around a design show the size of the noise there, to within 13%.
_CHANCE = 1.3  # So they may fall short of the models' noise by this factor without refuting it.
_SPAN = 300.0  # In deviations of the noise. Runs that differ by more would only strain the fit.
_ROUGH = 4.0  # Residuals this many times the measured noise are roughness that the model misses.
_PAIRED = 10.0  # Pairs are few and elsewhere, so the model need only bear them out this well.
_SHARED = 0.1  # The level of the test for an error that all designs share through their seeds.
_DRAWS = (48, 400)  # From the posterior,
_MOST_DRAWN = 20_000_000  # as many as give this many output values.
_SURE = 1.3  # In margins. Four active constraints then all hold 98 times in 100.


@dataclass(frozen=True)
class Estimates:
    """The goals of some of a history's rows, in the columns that a `Posterior` gives."""

    rows: Rows
    values: Floats
    errors: Floats
    """The models' standard errors."""
    margins: Floats
    """Half the width of each 95% interval, which takes in the error that all designs share."""
    noise: Floats
    """The standard deviation of one run's noise in each column: 0 where it is exact."""
    smoothed: NDArray[np.bool_]
    """The columns that come from the models. In the others, each run's measured value stands."""
    posterior: Posterior

    def cautious(self, objectives: int) -> Floats:
        """Return the goals to rank by, in which a sure design goes before a lucky one.

        Costs are raised by a standard error, and constraints by more than their margin.
        """
        is_cost = np.arange(self.values.shape[1]) < objectives
        return self.values + np.where(is_cost, self.errors * self.smoothed, _SURE * self.margins)

    def worst(self, columns: slice) -> dict[str, float]:
        """Return the estimate of the largest of some columns in the first row."""
        values, margins = self.values[0, columns], self.margins[0, columns]
        # The more elements may be the largest, the likelier it is that one seems so by chance.
        rivals = int((values + margins >= (values - margins).max()).sum())
        lows = values - margins * student(_NEAR, rivals) / student(_NEAR)
        ends = {"value": values, "low": lows, "high": values + margins}
        return {key: float(each.max()) for key, each in ends.items()}


class NoiseModel:
    """Tells which goals of a history are noisy, and estimates their true values.

    This is kriging with a nugget, whose error is scaled to the residuals near the design in
    question. All designs get the same seeds, so part of their error may be shared, and no model
    can average that away. It is estimated from the differences between the seeds, as in Chen,
    Ankenman and Nelson (2012), "The Effects of Common Random Numbers on Stochastic Kriging".
    """

    def __init__(
        self, problem: Problem, space: Space, history: History, models: OutputModels
    ) -> None:
        self._problem, self._space, self._history = problem, space, history
        self._models = models.fork(noisy=True)
        self._tables: dict[int, tuple[Floats, int]] = {}

    def measured(self, row: int) -> Floats:
        """Return the standard deviation of each goal's noise near a row, as the runs prove it."""
        history, observed = self._history, self._models.observed
        if tables := self._replicated(self._nearest(row)):
            return scatter_of(tables)
        rows = searched(history.evaluations)
        return nugget(self._space, history.points[rows], lambda some: observed[rows[some]])

    def fit(self, row: int, measured: Floats, steps: int = 1) -> Estimates:
        """Estimate the goals of the runs near a row, which comes first. It is surest of that one.

        Each fit starts from the hyperparameters of the last, and improves them by so many steps.
        """
        rows = self._window(row, measured)
        points, observed = self._history.points[rows], self._models.observed[rows]
        for _ in range(steps):
            posterior = self._models.fit(rows)
        fitted = posterior(points).clip(-HUGE, HUGE)
        count = _MOST_DRAWN // (len(rows) * size(self._history.evaluations[row].outputs) + 1)
        errors = standard_errors(posterior, points, int(np.clip(count, *_DRAWS)))
        leverage = _leverage(posterior, points[:1])
        # A step of expectation-maximization, on the near runs alone, as noise may vary.
        scatter = np.sqrt((observed - fitted)[:_NEAR].var(axis=0) + (errors[:_NEAR] ** 2).mean(0))
        modelled = errors[0] / np.sqrt(leverage) + 1 / HUGE
        scatter = np.maximum(scatter, np.minimum(modelled, _CHANCE * scatter))
        errors *= scatter / modelled
        if tables := self._replicated(self._nearest(row)):
            smoothed = scatter < _ROUGH * measured
        else:
            smoothed = (scatter < _PAIRED * measured) & (measured < _PAIRED * scatter)
        errors = np.where(smoothed, errors, 0.0 if tables else measured)
        shared = _shared_margins(tables, np.where(smoothed, 1 / leverage, 1), scatter * smoothed)
        return Estimates(
            rows=rows,
            values=np.where(smoothed, fitted, observed),
            errors=errors,
            margins=np.hypot(student(min(len(rows), _NEAR) - 1) * errors, shared),
            noise=np.where(smoothed, scatter, measured),
            smoothed=smoothed,
            posterior=posterior,
        )

    def _nearest(self, row: int) -> Rows:
        points = self._space.features(self._history.points)
        distances = np.linalg.norm(points - points[row], axis=1)
        distances[row] = -1
        rows: Rows = distances.argsort(kind="stable")
        return np.asarray(rows[~self._models.flagged[rows] | (rows == row)])

    def _window(self, row: int, measured: Floats) -> Rows:
        """Return the nearest rows: fewer, the smaller the noise is against the goals' changes."""
        rows, observed = self._nearest(row)[:MOST_RUNS], self._models.observed
        changes = np.abs(observed[rows] - observed[row])[:, measured > 0]
        alike = (changes < _SPAN * measured[measured > 0]).all(axis=1).sum()
        return rows[: max(alike, _NEAR + 4 * self._space.dimension)]

    def _replicated(self, rows: Rows) -> list[tuple[Floats, int]]:
        """Return the goals of each replication, and their number, for the first rows with some."""
        runs, width, found = self._history.evaluations, self._models.observed.shape[1], []
        for row in islice((row for row in rows.tolist() if has_replications(runs[row])), _NEAR):
            if row not in self._tables or self._tables[row][0].shape[1] != width:
                table = replicated(self._problem, runs[row], self._models.widths)
                self._tables[row] = table, len(runs[row].replications)
            found.append(self._tables[row])
        return [(table, count) for table, count in found if len(table) > 1]


def student(freedom: int, tests: int = 1) -> float:
    """Return the standard errors in a margin. For several tests at once, by Bonferroni's rule."""
    return float(special.stdtrit(max(freedom, 1), 1 - (1 - CONFIDENCE) / 2 / tests))


def standard_errors(posterior: Posterior, points: Floats, draws: int) -> Floats:
    """Return the standard deviation of each point's goals, through the study's formulas."""
    goals = posterior.sample(points, draws, np.random.default_rng(0)).clip(-HUGE, HUGE)
    return np.asarray(goals.std(axis=0, ddof=1))


def _leverage(posterior: Posterior, point: Floats) -> Floats:
    """Return the variance of each goal's estimate at a run, as a share of that of the noise.

    It is one over the number of runs that are averaged there, and shows in what one more would add.
    """
    before, after = (
        np.ptp(each.bounds(point, 0.1)[:, 0], axis=0)
        for each in (posterior, posterior.believing(point))
    )
    return np.asarray(((before / (after + 1 / HUGE)) ** 2 - 1).clip(1 / MOST_RUNS, 1))


def _shared_margins(tables: list[tuple[Floats, int]], averaged: Floats, scatter: Floats) -> Floats:
    """Return the margin for what the seeds do alike to all the runs that an estimate averages.

    `tables` has the replications of runs, the nearest first, and `scatter` is their noise as the
    models see it. Where the models average nothing, this is Student's interval for one run.
    """
    if not tables:
        return np.zeros(len(scatter))
    seeds, count = min(len(table) for table, _ in tables), tables[0][1]
    effects = np.array([table[:seeds] - table[0] for table, _ in tables])
    effects -= effects.mean(axis=1, keepdims=True)
    runs = averaged.round().clip(1, len(tables))
    weights = (np.arange(len(tables))[:, None] < runs) / runs
    between = np.einsum("rsc,rc->sc", effects, weights).var(axis=0, ddof=1) / count
    # Two-way analysis of variance: do the seeds move the near runs alike?
    common = effects.mean(axis=0)
    interaction = ((effects - common) ** 2).sum(axis=(0, 1)) / max(len(tables) - 1, 1)
    critical = special.fdtri(seeds - 1, (seeds - 1) * max(len(tables) - 1, 1), 1 - _SHARED)
    alike = len(tables) * (common**2).sum(axis=0) > critical * interaction
    unseen = 2 * scatter**2 < effects.var(axis=1, ddof=1).mean(axis=0) / count
    excess = np.where(alike | unseen, between - scatter**2 / runs, 0).clip(min=0)
    return np.asarray(student(seeds - 1) * np.sqrt(excess))
