"""`uncertainty --direct`: statistics of the simulator's own runs, with no model between.

The draws are a fixed Sobol' sequence, so the stored ones are found again, and a later budget goes
on from them. The intervals are those of independent draws, which err on the wide side here.
"""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats
from scipy.special import ndtri

from simcouple.contracts import Signal
from simcouple.errors import StudyError
from simcouple.formats import counted
from simcouple.problem.evaluation import Evaluation, amended
from simcouple.problem.expressions import Expression, ExpressionError
from simcouple.problem.problem import Problem, values_of
from simcouple.problem.values import Design, design_key
from simcouple.search.space import Floats
from simcouple.uq.joint import JointSpace
from simcouple.uq.results import (
    Formulas,
    between_limits,
    element_names,
    events_of,
    formulas_or_outputs,
    margins_of_a_part,
    results_of,
    value_among,
)
from simcouple.uq.risk.cautions import beyond_samples
from simcouple.uq.risk.design import Subject
from simcouple.uq.risk.propagation import LEVELS, Estimate, drivers, histogram
from simcouple.uq.sampling import Sample

_BLOCK = 256
_MOST_FREE = 4096  # So many draws in a row may need no simulation.
_LEAST_FOR_DRIVERS = 10
_KEPT = 256
_REPEATS_PER_RUN = 10
_COUNTED = (
    "A probability counts those as broken, and only its low end does not. Means and quantiles "
    "leave them out."
)


class DirectDesign:
    """Gives the draws of the sequence that are not yet stored."""

    def __init__(
        self, problem: Problem, subject: Subject, budget: int | None, rng: np.random.Generator
    ) -> None:
        self._draws = _sequence(problem, subject.design)
        self._stored: set[object] = set()
        self._repeats, self._most_repeats = subject.repeats, _REPEATS_PER_RUN * (budget or 0)

    def tell(self, evaluation: Evaluation) -> None:
        """Take a result."""
        self._stored.add(design_key(evaluation.variables))
        if evaluation.id is None:
            self._repeats.append(evaluation)

    def ask(self, pending: Sequence[Design]) -> Design | Signal:
        """Return the next draw."""
        if len(self._repeats) > self._most_repeats:
            return Signal.DONE
        self._stored.update(map(design_key, pending))
        ahead = itertools.islice(self._draws, len(self._stored) + _MOST_FREE)
        return next((x for _, x, _ in ahead if design_key(x) not in self._stored), Signal.DONE)


def direct(
    problem: Problem, runs: Sequence[Evaluation], design: Design, of: Formulas
) -> dict[str, Any]:
    """Answer from the draws of the sequence that the runs hold, or raise `StudyError`."""
    scores, draws, unused = _stored(problem, runs, design)
    parts = [
        amended(run, outputs=outputs, replications=())
        for run in draws
        for outputs in run.replications or [run.outputs]
    ]
    scores = np.repeat(scores, [len(run.replications) or 1 for run in draws], axis=0)
    count = len(draws) if problem.scatter else len(parts)
    if (good := sum(part.status == "ok" for part in parts)) < 2:
        advice = 'Spend some, as in "simcouple uncertainty --direct --budget 1000".'
        advice = '"simcouple status" says why they failed.' if parts[1:] else advice
        raise StudyError(f"There are {good} successful direct draws about this design. {advice}")
    of = formulas_or_outputs(problem, of, draws)
    bare = replace(problem, objectives=(), constraints=())  # One replication has no statistics.
    scopes = [None if part.failure else _values(bare, part) for part in parts]
    in_each = functools.lru_cache(_KEPT)(lambda text: _in_each(bare, scopes, Expression(text)))
    found: dict[str, Any] = {"results": {}, "probabilities": {}, "drivers": {}}
    warnings = []
    for name, formula in results_of(problem, of).items():
        found["results"] |= _spreads(name, values := in_each(formula.text), count)
        if lacking := good - sum(each is not None for each in values):
            warnings.append(f'"{name}" has no value in {counted(lacking, "run")}. {_COUNTED}')
    for name, formula in between_limits(problem, of, draws).items():
        found["results"][name]["limited"] = _spreads(name, in_each(formula.text), count)[name]
    for name, formula in events_of(problem, of).items():
        event = _event(problem, scores, _likeliest(in_each(formula.text)), count)
        found["probabilities"][name], found["drivers"][name] = (
            event["probability"],
            event["drivers"],
        )
    if len(margins := margins_of_a_part(problem, of)) > 1:
        each = np.array([_likeliest(in_each(formula.text)) for formula in margins.values()])
        worst = np.where((each > 0).any(axis=0), 1.0, each.max(axis=0))
        found["any_constraint"] = _event(problem, scores, worst, count)
    if failed := len(parts) - good:
        found["failure"] = _share(np.array([part.status != "ok" for part in parts]), count)
        causes = '"simcouple status" gives the causes.'
        warnings.append(f"{failed:,} of the {len(parts):,} runs failed. {_COUNTED} {causes}")
    if twins := sum(run.id is None for run in draws):
        warnings.append(
            f"{twins:,} of the {len(draws):,} draws wrote the same deck as another run, which "
            "stands in for them. So this is the scatter as the deck rounds it."
        )
    if unused:
        warnings.append(
            f"{counted(unused, 'stored draw')} are not used, for an earlier one was interrupted or "
            'had no deck of its own. Any "--budget" takes them in.'
        )
    simulated = {run.id: len(run.replications) or 1 for run in draws if run.id}
    model = {"runs": sum(simulated.values()), "error": 0.0, "direct": True}
    warnings += beyond_samples(problem, found)
    return {"design": design, **found, "model": model, "warnings": warnings}


def _sequence(problem: Problem, design: Design) -> Iterator[tuple[Floats, Design, Design]]:
    """Yield each draw's scores, what the simulator is given, and that with the other inputs too."""
    joint = JointSpace(problem, design)
    engine = stats.qmc.Sobol(len(joint.random_axes), seed=0)
    while True:
        scores = problem.scatter.correlated(ndtri(engine.random(_BLOCK) + 2.0**-31))
        for row, whole in zip(scores, joint.draws(design, scores), strict=True):
            yield row, joint.given(whole), whole


def _stored(
    problem: Problem, runs: Sequence[Evaluation], design: Design
) -> tuple[Floats, list[Evaluation], int]:
    """Return each draw's scores and run up to the first that has none, and how many follow it."""
    by_key = {design_key(run.variables): run for run in runs}
    if not problem.scatter:
        return np.empty((1, 0)), [by_key[design_key(design)]], 0
    scores, draws, sequence = [], [], _sequence(problem, design)
    for row, draw, whole in itertools.islice(sequence, len(runs) + _MOST_FREE):
        if not (run := by_key.get(design_key(draw))):
            break
        scores.append(row)
        draws.append(amended(run, variables=whole))
    later = {design_key(draw) for _, draw, _ in itertools.islice(sequence, len(runs))}
    unused = {by_key[key].id for key in later & by_key.keys()} - {run.id for run in draws}
    return (
        np.reshape(scores, (len(draws), len(problem.scatter.labels))),
        draws,
        len(unused - {None}),
    )


def _values(problem: Problem, run: Evaluation) -> dict[str, Any] | None:
    with suppress(ExpressionError):
        return dict(values_of(problem, run))
    return None


def _in_each(
    problem: Problem, scopes: Sequence[dict[str, Any] | None], formula: Expression
) -> list[Floats | None]:
    """Return a formula in each run's values, or None where it has none."""
    found: list[Floats | None] = [None] * len(scopes)
    for row, values in enumerate(scopes):
        with suppress(ExpressionError):
            if values is not None:
                found[row] = np.asarray(value_among(problem, values, formula), dtype=float)
    return found


def _likeliest(margins: Sequence[Floats | None]) -> Floats:
    """Return, in each run, the element that is most often above 0; NaN where there is none."""
    element = np.sum([each.ravel() > 0 for each in margins if each is not None], axis=0).argmax()
    return np.array([np.nan if each is None else each.flat[element] for each in margins])


def _spreads(name: str, in_runs: Sequence[Floats | None], count: int) -> dict[str, Any]:
    """Return the statistics of each element of a result, or raise `StudyError`."""
    values = [each for each in in_runs if each is not None]
    if len({each.shape for each in values}) != 1:
        raise StudyError(f'"{name}" has no value, or its elements differ between the runs.')
    columns = np.reshape(values, (len(values), -1)).T
    spreads = (_spread(column, count * len(values) // len(in_runs)) for column in columns)
    return dict(zip(element_names(name, values[0]), spreads, strict=True))


def _spread(values: Floats, count: int) -> dict[str, Any]:
    """Return a result's statistics, as from so many independent values."""
    mean, deviation, count = float(values.mean()), float(values.std(ddof=1)), max(count, 2)
    student = float(stats.t.ppf(0.975, count - 1))
    kurtosis = float((((values - mean) / deviation) ** 4).mean()) if deviation else 3.0
    factor = math.exp(student * math.sqrt((max(kurtosis, 3) - 1) / (count - 1)) / 2)
    half = student * deviation / math.sqrt(count)
    quantiles = {}
    for level in LEVELS:
        ranks = stats.binom.ppf([0.025, 0.975], count, level) + np.array([-1, 0])
        if ranks[0] >= 0 and ranks[1] < count:  # Else the runs are too few to bound it.
            ends = np.quantile(values, [level, *ranks / (count - 1)]).tolist()
            quantiles[str(level)] = dict(zip(("value", "low", "high"), ends, strict=True))
    return {
        "mean": {"value": mean, "low": mean - half, "high": mean + half},
        "std": {"value": deviation, "low": deviation / factor, "high": deviation * factor},
        "quantiles": quantiles,
        "histogram": histogram(values),
    }


def _event(problem: Problem, scores: Floats, margins: Floats, count: int) -> dict[str, Any]:
    """Return the `probability` of a margin above 0, and its `drivers`.

    A margin with no value counts as above 0, except at the interval's low end.
    """
    broken, surely = ~(margins <= 0), _share(margins > 0, count)
    probability = _share(broken, count) | {"low": surely["low"]}
    return {"probability": probability, "drivers": _drivers(problem, scores, broken)}


def _share(happens: np.ndarray, count: int) -> Estimate:
    """Return a probability with Clopper and Pearson's interval."""
    share = float(happens.mean())
    low, high = stats.binomtest(round(share * count), count).proportion_ci()
    return {"value": share, "low": min(float(low), share), "high": max(float(high), share)}


def _drivers(problem: Problem, scores: Floats, broken: np.ndarray) -> dict[str, Any]:
    if not problem.scatter or min(broken.sum(), (~broken).sum()) < _LEAST_FOR_DRIVERS:
        return {}
    sample = Sample(scores, np.full(len(scores), 1 / len(scores)))
    return drivers(problem.scatter.labels, sample, broken[np.newaxis])
