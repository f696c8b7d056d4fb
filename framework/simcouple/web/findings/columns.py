"""All runs as columns of numbers, from which the charts and the table are drawn."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Literal

from simcouple.problem.deferred import opened
from simcouple.problem.domains import Domain, Listed, Range
from simcouple.problem.evaluation import Evaluation, unloaded
from simcouple.problem.neighbours import margin, neighbours
from simcouple.problem.problem import Problem, admits, has_all_goals
from simcouple.problem.variables import Variable
from simcouple.running.result import Result
from simcouple.web.findings.digits import ALL, USUAL, digits_apart, digits_for, written

_MOST_CELLS = 1_000_000  # Of one role, so that a page stays small enough to mail.
_MOST_OUTPUTS = 12
_KEPT_DIGITS = 10  # Or three more than are shown.
_TO_BREAK_A_TIE = 2  # The best run gets so many more digits, if those set it apart from the next.
_MESSAGE_CHARACTERS = 4_000_000  # Shared among the failures.

Role = Literal["objective", "variable", "uncertain", "margin", "output"]


@dataclass(frozen=True, kw_only=True)
class Column:
    """One number for each run, or None where the run gave none."""

    role: Role
    name: str
    unit: str = ""
    values: Sequence[float | None]
    levels: Sequence[str] | None = None
    """For choices: their names, of which the values are indices."""
    log: bool = False
    maximize: bool = False
    digits: int = USUAL
    limits: Sequence[float] = ()
    """Those that constraints set it. No other value may read like one of them."""

    def text(self, value: Any, beside: Iterable[float] = ()) -> str:
        """Write a value of this column, so that it can be told from the values beside it."""
        if self.levels or isinstance(value, str):
            return str(value)
        return written(value, digits_apart([value, *beside], self.digits), self.limits)


def columns_of(result: Result) -> tuple[list[Column], str]:
    """Return the objectives, inputs, margins and single outputs, and a note if some lack room."""
    problem = result.problem
    most = max(_MOST_CELLS // max(len(result.evaluations), 1), _MOST_OUTPUTS)
    variables = (c for v in problem.variables for c in _elements(v, result))
    uncertain, outputs = list(_uncertain(result)), _single_outputs(result)
    kinds = {
        "variables": (variables, len(problem.labels), most),
        "uncertain inputs": (uncertain, len(uncertain), most),
        "margins": (_margins(result), len(problem.constraints), most),
        "outputs": (_outputs(result, outputs[:_MOST_OUTPUTS]), len(outputs), _MOST_OUTPUTS),
    }
    columns, cut = list(_objectives(result)), []
    for noun, (each, count, room) in kinds.items():
        columns += itertools.islice(each, room)
        cut += [f"{room:,} of the {count:,} {noun}"] if count > room else []
    note = f'The page has room for {" and ".join(cut)}. "simcouple export" has them all.'
    rows = _rows_about_answer(result)
    return [_with_digits(column, rows, result) for column in columns], note if cut else ""


def runs_of(result: Result) -> dict[str, list[Any]]:
    """Return what is known of each run beside its numbers."""
    runs, on_front = result.evaluations, {evaluation.id for evaluation in result.front}
    room = _MESSAGE_CHARACTERS // max(result.failed, 1)
    return {
        "id": [e.id for e in runs],
        "state": ["front" if e.id in on_front else _state(e, result) for e in runs],
        "draw": [int(not e.nominal) for e in runs],
        "seconds": [e.started and round(e.seconds, 4) for e in runs],
        "folder": [e.folder for e in runs],
        "failure": [e.failure and [e.failure.kind, _cut(e.failure.message, room)] for e in runs],
    }


def _state(evaluation: Evaluation, result: Result) -> str:
    if evaluation.failure:
        return "failed"
    if not evaluation.nominal:
        return "draw"
    if not admits(result.problem, evaluation):
        return "outside"
    if result.problem.is_robust and not has_all_goals(result.problem, evaluation):
        return "unjudged"
    return "feasible" if evaluation.feasible else "infeasible"


def _objectives(result: Result) -> Iterator[Column]:
    for o in result.problem.objectives:
        values = [e.objectives.get(o.name) for e in result.evaluations]
        limits = _limits(result.problem, o.expression.text)
        yield Column(
            role="objective",
            name=o.name,
            unit=o.unit,
            values=values,
            maximize=o.maximize,
            limits=limits,
        )


def _elements(variable: Variable, result: Result) -> Iterator[Column]:
    rows = [variable.unpack(run.variables[variable.name]) for run in result.evaluations]
    for index, (label, domain) in enumerate(zip(variable.labels, variable.domains, strict=True)):
        values, levels = [row[index] for row in rows], None
        if isinstance(domain, Listed) and not domain.ordered:
            # Stored runs may hold choices that the study no longer lists.
            places = {x: n for n, x in enumerate(dict.fromkeys([*domain.values, *values]))}
            values, levels = [places[value] for value in values], list(map(str, places))
        numbers = list(map(_number, values))
        log = isinstance(domain, Range) and domain.log and all((x or 0) > 0 for x in numbers)
        yield Column(
            role="variable",
            name=label,
            unit=variable.unit,
            values=numbers,
            levels=levels,
            log=log,
            digits=_digits_of(domain),
            limits=_limits(result.problem, label),
        )


def _digits_of(domain: Domain) -> int:
    """Return enough for a variable's range and its bounds. Whole and listed numbers get all."""
    if isinstance(domain, Listed) or domain.integer:
        return ALL
    bounds = domain.lower, domain.upper
    least = digits_for(max(bounds, key=abs), bounds)
    exact = (n for n in range(least, USUAL) if all(float(written(x, n)) == x for x in bounds))
    return next(exact, max(least, USUAL))


def _uncertain(result: Result) -> Iterator[Column]:
    """Yield the inputs that a draw sets beside the variables. In other runs they are nominal."""
    problem, runs = result.problem, result.evaluations
    for each in problem.scatter.uncertain:
        if any(each.name in run.variables for run in runs):
            values = [run.variables.get(each.name, problem.constants[each.name]) for run in runs]
            rows = values if each.vector else [[value] for value in values]
            for index, label in enumerate(each.labels):
                numbers = [row[index] for row in rows]
                yield Column(role="uncertain", name=label, unit=each.unit, values=numbers)


def _margins(result: Result) -> Iterator[Column]:
    for constraint in result.problem.constraints:
        values = [margin(e, constraint) for e in result.evaluations]
        name = f"margin of {constraint.name}"
        yield Column(role="margin", name=name, unit=constraint.unit, values=values)


def _single_outputs(result: Result) -> list[str]:
    """Name the outputs that are one number and no objective, first those that formulas read."""
    problem = result.problem
    held = (opened(unloaded(evaluation, "outputs")) for evaluation in result.evaluations)
    numbers = ([name for name, x in each.items() if _number(x) is not None] for each in held)
    shown = {objective.expression.text for objective in problem.objectives}
    read = {name for x in (*problem.goals.values(), *problem.derived.values()) for name in x.names}
    names = (name for name in next(filter(None, numbers), []) if name not in shown)
    return sorted(names, key=lambda name: name not in read)


def _outputs(result: Result, names: Sequence[str]) -> Iterator[Column]:
    held = (opened(unloaded(evaluation, "outputs")) for evaluation in result.evaluations)
    rows = [[_number(each.get(name)) for name in names] for each in held]
    for name, values in zip(names, zip(*rows, strict=True), strict=True):
        yield Column(role="output", name=name, values=values, limits=_limits(result.problem, name))


def _limits(problem: Problem, formula: str) -> list[float]:
    """Return the plain numbers with which constraints compare a formula."""
    found = []
    for sides in ([side.text for side in c.sides] for c in problem.constraints):
        for side in sides if formula in sides else ():
            with suppress(TypeError, ValueError):
                found.append(float(problem.constants.get(side, side)))
    return [limit for limit in found if math.isfinite(limit)]


def _rows_about_answer(result: Result) -> list[int]:
    """Return the row of the best run, and then those of the runs that it is held against."""
    runs = result.evaluations
    if not (centre := result.best or result.nearest):
        return []
    row_of = {run.id: row for row, run in enumerate(runs)}
    around = neighbours(result.problem.variables, centre, runs)
    return [row_of[centre.id], *(row_of[each.run.id] for each in around)]


def _with_digits(column: Column, rows: Sequence[int], result: Result) -> Column:
    """Give a column its digits, and drop those that no reader needs from its values."""
    values, digits = column.values, column.digits
    known = [value for value in values if value is not None]
    if all(isinstance(value, int) for value in known):
        return replace(column, digits=ALL)
    if column.role != "variable":
        near = [value for row in rows if (value := values[row]) is not None]
        centre, *others = near if len(set(near)) > 1 else known
        digits = digits_for(centre, others)
    if column.role == "objective":
        runs = zip(values, result.evaluations, strict=True)
        ranked = sorted({value for value, run in runs if run.feasible and value is not None})
        apart = digits_apart(ranked[-2:] if column.maximize else ranked[:2], digits)
        digits = apart if apart <= digits + _TO_BREAK_A_TIE else digits
    kept = max(digits + 3, _KEPT_DIGITS)
    return replace(column, digits=digits, values=[_cut_to(x, kept, column.limits) for x in values])


def _cut_to(value: float | None, digits: int, limits: Sequence[float]) -> float | None:
    if not isinstance(value, float):
        return value
    return value if (short := float(f"{value:.{digits}g}")) in limits else short


def _number(value: Any) -> float | None:
    """Return a finite number. Anything else is None."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return int(value) if isinstance(value, int) else None


def _cut(text: str, room: int) -> str:
    return text if len(text) <= room else f"{text[:room]}…"
