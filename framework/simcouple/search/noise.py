"""Measures noise without a model: from replications, or from runs of nearly the same design.

A model cannot tell noise from roughness that is finer than the gaps between its runs, so its own
noise term is no evidence. Noise is a difference that does not vanish with the distance: the nugget
of the variogram (Cressie 1993, "Statistics for Spatial Data", section 2.3).
"""

import functools
from collections.abc import Callable, Sequence

import numpy as np

from simcouple.problem.evaluation import Evaluation, amended, unloaded
from simcouple.problem.problem import Problem, samples_of
from simcouple.problem.values import Values
from simcouple.search import columns
from simcouple.search.formulas import Rows
from simcouple.search.space import Floats, Space

_CLOSE = 1e-3  # Runs are a pair if no variable differs by more than this share of its range.
_PAIRS = 10  # The closest so many are the evidence. Five runs in one place give that many.
_SEARCHED = 1000  # Pairs are looked for among so many of the first runs, and of the last.
_MOST = 0.8  # The share of the pairs that must differ. Those on one side of a step do not.
_SLOPE = 3.0  # In ranges of a goal for each range of a variable: an ordinary slope explains this.
_ROUNDING = 1e-6  # A difference below this share of a goal's range is a solver's last digits.
_LAST_DIGITS = 1e-12  # Replications that agree this well were only summed in another order.
_TIE = 0.03  # One below this share of the pairs' usual difference is none.
_UNEXPLAINED = 0.15  # The share of the differences that the best common slope must leave.
_COLLINEAR = 1e-4  # Pairs whose directions differ by less lie along one line.
_FARTHER = 500.0  # Runs that are this many times farther away than a pair is wide
_FLAT = 0.6  # differ hardly more. In the pit of a logarithm, this ratio is about 0.2.
_WITNESSES = 6  # So many of them are asked.
_SAMPLE = 12  # So many runs show a goal's range.
MOST_REPLICATIONS = 30  # More hardly narrow the t distribution, and take time to read.


def goals_of(problem: Problem, run: Evaluation, widths: Sequence[int]) -> Floats:
    """Return a run's goals as a row. One with another number of elements counts by its worst."""
    parts = [
        part if len(part) == width else np.full(width, part.max() if len(part) else 0.0)
        for part, width in zip(_parts(problem, run), widths, strict=True)
    ]
    return np.concatenate(parts).clip(-columns.HUGE, columns.HUGE)


def replicated(problem: Problem, run: Evaluation, widths: Sequence[int]) -> Floats:
    """Return a row of goals for each of a run's replications. One that gives none is left out.

    A statistic has no value in one of them, so it counts by that one's influence on it.
    """
    goals, each = functools.partial(_goals_at, problem, run, widths), run.replications
    measured, samples = goals_of(problem, run, widths), samples_of(problem, run) if each else {}
    statistics = {key: sample.estimate for key, sample in samples.items()}
    rows = np.array([goals({**outputs, **statistics}) for outputs in each[:MOST_REPLICATIONS]])
    steps = {key: _pooled(x.influence, len(rows)) / len(each) for key, x in samples.items()}
    for index, row in enumerate(rows if samples else ()):  # This is the delta method.
        moved = {key: value + steps[key][index] for key, value in statistics.items()}
        row += len(each) * (goals({**run.outputs, **moved}) - measured)
    return np.array([row for row in rows if not np.isnan(row).any()] or [measured])


def allowances(problem: Problem, run: Evaluation, widths: Sequence[int]) -> Floats:
    """Return what the margin of each goal lacks where its statistics rest on few replications."""
    measured, samples = goals_of(problem, run, widths), samples_of(problem, run)
    values = {**run.outputs, **{key: sample.estimate for key, sample in samples.items()}}
    raised = ({**values, key: x.estimate + x.allowance} for key, x in samples.items())
    changes = np.array([measured, *(_goals_at(problem, run, widths, each) for each in raised)])
    return np.asarray(np.linalg.norm(np.nan_to_num(changes - measured), axis=0))


def _goals_at(problem: Problem, run: Evaluation, widths: Sequence[int], outputs: Values) -> Floats:
    judged = problem.assess(amended(run, outputs=outputs, id=None))
    return np.full(sum(widths), np.nan) if judged.failure else goals_of(problem, judged, widths)


def _pooled(influence: Floats, rows: int) -> Floats:
    """Return fewer rows with the same variance, to which every replication adds: a rare one too."""
    groups = [influence[first::rows] for first in range(rows)]
    return np.array([group.sum(axis=0) / np.sqrt(len(group)) for group in groups])


def has_replications(run: Evaluation) -> bool:
    """Tell whether a run has several replications, without loading them."""
    return bool(unloaded(run, "replications"))


def scatter_of(tables: Sequence[tuple[Floats, int]]) -> Floats:
    """Return the standard deviation of a run's mean, from runs' replications and their numbers."""
    variances = [(table - table[0]).var(axis=0, ddof=1) / count for table, count in tables]
    deviations: Floats = np.sqrt(np.mean(variances, axis=0))
    sizes = np.max([np.abs(table[0]) for table, _ in tables], axis=0)
    return np.where(deviations > _LAST_DIGITS * sizes, deviations, 0.0)


def searched(runs: Sequence[Evaluation]) -> Rows:
    """Return the rows among which pairs are looked for.

    A stored run that stood in for an equal deck has no id, and is no second sample.
    """
    rows = [*range(len(runs))[:_SEARCHED], *range(_SEARCHED, len(runs))[-_SEARCHED:]]
    return np.array([row for row in rows if runs[row].id or not runs[row].started], dtype=np.intp)


def evident_noise(
    problem: Problem,
    runs: Sequence[Evaluation],
    leader: Evaluation,
    widths: Sequence[int] | None = None,
) -> Floats:
    """Return the standard deviation of each goal's noise, as far as successful runs prove any.

    It reads the outputs of a few dozen runs, the leader's among them, and fits no model.
    """
    runs = [run for run in runs if run.status == "ok"]
    widths = widths or [max(len(part), 1) for part in _parts(problem, leader)]
    with_seeds = [run for run in runs if has_replications(run)]
    some = [leader, *with_seeds[:: len(with_seeds) // _SAMPLE + 1]]
    tables = [(replicated(problem, run, widths), len(run.replications)) for run in some]
    if tables := [(table, count) for table, count in tables if len(table) > 1]:
        return scatter_of(tables)
    space, some = Space(problem.variables), [runs[row] for row in searched(runs)]
    points = np.array([space.encode(run.variables) for run in some]).reshape(len(some), -1)
    placed = np.flatnonzero(np.isfinite(points).all(axis=1))
    row_of = functools.cache(lambda index: goals_of(problem, some[index], widths))
    return nugget(space, points[placed], lambda rows: np.array([*map(row_of, placed[rows])]))


def nugget(space: Space, points: Floats, goals: Callable[[Rows], Floats]) -> Floats:
    """Return the standard deviation of each goal's noise: 0 unless pairs of points prove some.

    `goals` gives the goals of some of the points, and is asked for few.
    """
    points = np.where(space.discrete, points / _CLOSE**2, points)  # A whole step is never close.
    if len(pairs := _closest(points)) < _PAIRS:
        return np.zeros(goals(np.arange(1)).shape[1])
    first, second = goals(pairs[:, 0]), goals(pairs[:, 1])
    gaps = np.abs(points[pairs[:, 0]] - points[pairs[:, 1]]).max(axis=1)
    differences = np.abs(first - second)
    usual = np.median(differences, axis=0)
    sample = goals(np.linspace(0, len(points) - 1, _SAMPLE).astype(int))
    ranges = np.quantile(sample, _MOST, axis=0) - sample.min(axis=0)
    explained = np.maximum(np.outer(_SLOPE * gaps + _ROUNDING, ranges), _TIE * usual)
    noisy = (differences > explained).mean(axis=0) >= _MOST
    # However steep it is, a slope that accounts for all the pairs at once is no noise.
    moves = points[pairs[:, 0]] - points[pairs[:, 1]]
    left = first - second - moves @ np.linalg.lstsq(moves, first - second, rcond=_COLLINEAR)[0]
    noisy &= np.linalg.norm(left, axis=0) > _UNEXPLAINED * np.linalg.norm(differences, axis=0)
    if noisy.any():
        changes = [
            _change(points, goals, row, middle, _FARTHER * gap)
            for row, middle, gap in zip(pairs[:, 0], (first + second) / 2, gaps, strict=True)
        ]
        noisy &= (differences > _FLAT * np.array(changes)).mean(axis=0) >= 1 / 2
    return np.asarray(noisy * np.sqrt((differences**2).mean(axis=0) / 2))


def _parts(problem: Problem, run: Evaluation) -> list[Floats]:
    values = [*problem.costs(run), *(run.constraints[c.name] for c in problem.constraints)]
    return [columns.regionalized(np.ravel(value).astype(float)) for value in values]


def _closest(points: Floats) -> Rows:
    """Return the closest pairs of points as rows. They are neighbours along any slanted line.

    A `KDTree` would find them too, but `status` gets here, and must not wait for SciPy's import.
    """
    order = (points @ np.sqrt(np.arange(2, points.shape[1] + 2) + np.pi)).argsort(kind="stable")
    lags = range(1, _PAIRS)
    pairs = np.vstack([np.column_stack([order[:-lag], order[lag:]]) for lag in lags])
    gaps = np.abs(points[pairs[:, 0]] - points[pairs[:, 1]]).max(axis=1, initial=0)
    closest = gaps.argsort(kind="stable")[:_PAIRS]
    return np.asarray(pairs[closest[gaps[closest] < _CLOSE]])


def _change(
    points: Floats, goals: Callable[[Rows], Floats], row: int, values: Floats, reach: float
) -> Floats:
    """Return by how much the goals change within reach of a point, by the runs just beyond it."""
    distances = np.abs(points - points[row]).max(axis=1)
    beyond = np.flatnonzero(distances > reach)
    if not len(witnesses := beyond[distances[beyond].argsort()[:_WITNESSES]]):
        return np.full(len(values), np.inf)
    shares = reach / np.minimum(distances[witnesses, None], 1.0)
    return np.asarray(np.median(np.abs(goals(witnesses) - values) * shares, axis=0))
