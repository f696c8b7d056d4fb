"""The stored runs of other constants, grouped into problems that an optimizer can learn from."""

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from simcouple.problem.domains import Domain, Listed, Range
from simcouple.problem.evaluation import Evaluation
from simcouple.problem.problem import Problem
from simcouple.problem.values import Design, Values
from simcouple.problem.variables import Variable
from simcouple.running.cache import ResultCache
from simcouple.running.resuming.fingerprints import seen
from simcouple.search.space import Space
from simcouple.store.record import DRAWN, Record

_MOST_GROUPS = 3  # Each costs a model, and a fourth seldom knows what the nearer three do not.
_PROBES = 5  # So many of a group's runs show which goals its outputs can give.


@dataclass(frozen=True)
class RelatedRuns:
    """Runs that share their constants, and the problem as it stood for them."""

    problem: Problem
    evaluations: list[Evaluation]


@dataclass(frozen=True)
class _Run:
    record: Record
    design: Design
    others: Values
    """The constants of which it had another value than today's."""

    @property
    def values(self) -> Values:
        return {**self.design, **self.others}


def related_runs(cache: ResultCache, problem: Problem) -> list[RelatedRuns]:
    """Return the groups whose constants are nearest to today's, the nearest last.

    What varied from run to run, as a variable did before it was fixed, forms no groups. It is one
    more variable of their problems, whose start is the nearest that they came to today's value.
    """
    space = Space(problem.variables)
    runs = [run for run in _runs(cache) if not np.isnan(space.encode(run.design)).any()]
    if not runs:
        return []
    inputs = {v.name: v for v in _inputs(runs, cache.constants, space.dimension)}
    variables = (*(_freed(v, runs) for v in problem.variables), *inputs.values())
    groups: dict[str, list[_Run]] = {}
    for run in runs:
        shared = {name: x for name, x in run.others.items() if name not in inputs}
        groups.setdefault(json.dumps(shared, sort_keys=True), []).append(run)
    found = []
    for key in sorted(groups, key=lambda k: (_distance(k, cache.constants), -len(groups[k]))):
        constants = {**problem.constants, **json.loads(key)}
        constants = {name: x for name, x in constants.items() if name not in inputs}
        then = replace(problem, variables=variables, constants=constants)
        if group := _assessed(then, groups[key], cache.constants):
            found.append(group)
        if len(found) == _MOST_GROUPS:
            break
    return found[::-1]


def _runs(cache: ResultCache) -> Iterator[_Run]:
    """Yield the runs of other constants, and those with other values in a vector's fixed places."""
    for record in cache.disagreeing:
        design = cache.variables_of(record)
        if design is not None and record.simulations and not record.edits:
            values = {**record.constants, **record.variables}
            names = cache.other_constants(record, design)
            yield _Run(record, design, {name: seen(values, name) for name in names})
    for evaluation in cache.history():  # To an optimizer, an uncertain input is a constant.
        record, design = cache.records[evaluation.id or 0], dict(evaluation.variables)
        if not evaluation.nominal and record.origin not in DRAWN:
            drawn = design.keys() - {variable.name for variable in cache.problem.variables}
            yield _Run(record, design, {name: design.pop(name) for name in sorted(drawn)})
    partly_fixed = [v for v in cache.problem.variables if any(d.count == 1 for d in v.domains)]
    for evaluation in cache.history() if partly_fixed else ():
        design = evaluation.variables
        pairs = (zip(v.domains, v.unpack(design[v.name]), strict=True) for v in partly_fixed)
        if evaluation.nominal and any(
            d.count == 1 and x not in d for each in pairs for d, x in each
        ):
            yield _Run(cache.records[evaluation.id or 0], design, {})


def _inputs(runs: Sequence[_Run], today: Values, dimension: int) -> Iterator[Variable]:
    """Yield as variables the constants that once were, or that leave too few runs to a value."""
    for name in sorted({name for run in runs for name in run.others} & today.keys()):
        values, now = [run.others.get(name, today[name]) for run in runs], today[name]
        count = len({json.dumps(value, sort_keys=True) for value in values})
        varied = any(name in run.record.variables for run in runs)
        if count == 1 or not (varied or count > max(len(runs) / (dimension + 2), _MOST_GROUPS)):
            continue
        vector = isinstance(now, list)
        rows = [x if vector else [x] for x in (now, *values)]
        if all(_is_flat(row) and len(row) == len(rows[0]) for row in rows):
            spans = [_span(*column) for column in zip(*rows, strict=True)]
            domains, starts = zip(*spans, strict=True)
            yield Variable(name, domains, vector, list(starts) if vector else starts[0])


def _is_flat(row: Any) -> bool:
    return isinstance(row, list) and all(isinstance(x, int | float | str) for x in row)


def _freed(variable: Variable, runs: Sequence[_Run]) -> Variable:
    """Return a variable whose fixed elements span the values that they had."""
    if all(domain.count > 1 for domain in variable.domains):
        return variable
    columns = zip(*(variable.unpack(run.design[variable.name]) for run in runs), strict=True)
    spans = [
        _span(domain.value(0.5), *column) if domain.count == 1 else (domain, domain.value(0.5))
        for domain, column in zip(variable.domains, columns, strict=True)
    ]
    domains, starts = zip(*spans, strict=True)
    return replace(variable, domains=domains, start=variable.pack(starts))


def _span(now: Any, *values: Any) -> tuple[Domain, Any]:
    """Return the domain of some values, and the value in it that is nearest to today's."""
    if any(isinstance(value, str) for value in (now, *values)):
        return Listed(tuple(dict.fromkeys([now, *values])), ordered=False), now
    low, high = min(values), max(values)
    whole = all(isinstance(value, int) for value in (now, *values))
    return Range(low, high, integer=whole), min(max(now, low), high)


def _distance(key: str, today: Values) -> float:
    """Add up to 1 for each constant that differs: for a number, by how much in proportion."""

    def apart(then: Any, now: Any) -> float:
        numbers = isinstance(then, int | float) and isinstance(now, int | float)
        return abs(then - now) / (abs(then) + abs(now)) if numbers else 1.0

    return math.fsum(apart(then, seen(today, name)) for name, then in json.loads(key).items())


def _assessed(problem: Problem, runs: Sequence[_Run], today: Values) -> RelatedRuns | None:
    """Judge runs by the goals that their outputs can give, unless those teach nothing."""
    names = [variable.name for variable in problem.variables]
    designs = ({name: run.values.get(name, today.get(name)) for name in names} for run in runs)
    evaluations = [run.record.evaluation(d) for run, d in zip(runs, designs, strict=True)]
    good = [evaluation for evaluation in evaluations if not evaluation.failure]
    probes, bare = (
        good[:: len(good) // _PROBES + 1],
        replace(problem, objectives=(), constraints=()),
    )

    def gives(**goal: Any) -> bool:
        alone = replace(bare, **goal)
        return 2 * sum(not alone.assess(probe).failure for probe in probes) > len(probes)

    problem = replace(
        problem,
        objectives=tuple(o for o in problem.objectives if gives(objectives=(o,))),
        constraints=tuple(c for c in problem.constraints if gives(constraints=(c,))),
    )
    judged = [e for e in map(problem.assess, good) if not e.failure]
    if not judged or not any(map(problem.needs, problem.goals.values())):
        return None
    return RelatedRuns(problem, judged + [e for e in evaluations if e.failure])
