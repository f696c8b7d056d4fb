"""What a question is about: a study's goals, and the formulas of `--of`."""

import ast
import keyword
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from simcouple.errors import StudyError
from simcouple.problem.deferred import size
from simcouple.problem.evaluation import Evaluation
from simcouple.problem.expressions import Expression, ExpressionError, parse
from simcouple.problem.goals import Objective
from simcouple.problem.problem import Problem, goal_statistics, statistics_of, values_of
from simcouple.problem.values import Values
from simcouple.uq.limits import limits_of, mixes_units
from simcouple.uq.rewriting import (
    is_condition,
    is_sum_of_statistics,
    margin,
    rewritten,
    without_statistics,
)

Formulas = Mapping[str, Expression]

_SCALING_RUNS = 100


def parse_formulas(of: Iterable[str]) -> dict[str, Expression]:
    """Return the formulas by their text, or raise `StudyError`."""
    try:
        return {text: Expression(text) for text in ([of] if isinstance(of, str) else of)}
    except ExpressionError as error:
        raise _refusal(error) from None


def require_computable(problem: Problem, run: Evaluation, of: Formulas) -> None:
    """Raise `StudyError` unless each formula gives numbers in this run."""
    for text, formula in of.items():
        try:
            value = value_in(problem, run, without_statistics(problem, formula))
            if np.asarray(value).dtype.kind == "U":
                raise ExpressionError(f'"{text:.200}" is text, not a number')
        except ExpressionError as error:
            raise _refusal(error) from None


def value_in(problem: Problem, run: Evaluation, formula: Expression) -> Any:
    """Compute any formula in a run, even from derived values that no goal uses."""
    unknown = set(statistics_of(problem, formula)).difference(goal_statistics(problem))
    if unknown and not problem.scatter:
        problem = replace(problem, objectives=(*problem.objectives, Objective("", formula)))
    return value_among(problem, dict(values_of(problem, run)), formula)


def value_among(problem: Problem, values: dict[str, Any], formula: Expression) -> Any:
    """Compute a formula from a run's values, to which the derived ones that it needs are added."""
    roots = problem.roots(formula.names)
    for name, derived in problem.derived.items():
        if name in roots and name not in values:
            values[name] = derived(values)
    return formula(values)


def from_first_with_value(
    problem: Problem, runs: Sequence[Evaluation], formula: Expression
) -> list[Evaluation]:
    """Drop the leading runs in which a formula has no value: an emulator's first must have one."""
    rows = (row for row, run in enumerate(runs) if value_or_none(problem, run, formula) is not None)
    return list(runs[next(rows, 0) :])


def value_or_none(problem: Problem, run: Evaluation, formula: Expression) -> Any:
    """Do as `value_in` does, but give None where the formula fails."""
    try:
        return value_in(problem, run, formula)
    except ExpressionError:
        return None


def numbers_read(problem: Problem, run: Evaluation, formulas: Iterable[Expression]) -> int:
    """Return about how many of a run's numbers some formulas read."""
    outputs = run.outputs
    return sum(size(outputs.get(x, 0)) for x in set().union(*map(problem.needs, formulas)))


def element_names(name: str, value: Any) -> list[str]:
    """Return the name under which each element of a result is answered."""
    return [name + "".join(f"[{at}]" for at in index) for index in np.ndindex(np.shape(value))]


def results_of(problem: Problem, of: Formulas, whole: bool = False) -> dict[str, Expression]:
    """Return each result under its name in an answer, as a formula that holds no statistic.

    A constraint's is its worst element, which is at most 0 when it is met, and a condition's is its
    margin. The formulas may be left `whole`, with their statistics and conditions.
    """

    def restated(formula: Expression) -> Expression:
        return formula if whole else _for_model(problem, formula)

    results = {}
    for key, goal in problem.goals.items():
        (section, _, name), formula = key.partition("."), restated(goal)
        worst = Expression(f"max({formula.text})") if section == "constraints" else formula
        is_taken = name in results or (name in of and of[name].text != goal.text)
        results[key if is_taken else name] = worst
    return results | {text: restated(formula) for text, formula in of.items()}


def constraint_results(problem: Problem, of: Formulas) -> dict[str, str]:
    """Return, for each constraint, the name of its result in an answer."""
    results = results_of(problem, of, whole=True)
    return {
        c.name: key if (key := f"constraints.{c.name}") in results else c.name
        for c in problem.constraints
    }


def between_limits(
    problem: Problem, of: Formulas, runs: Sequence[Evaluation], whole: bool = False
) -> Formulas:
    """Return the single number that each two-sided constraint limits, by its result's name.

    The margin of such a constraint folds over between the limits, and so says little of the number.
    """
    results = results_of(problem, of, whole)
    good, found = [run for run in runs if run.status == "ok"], {}
    for name in constraint_results(problem, of).values():
        if good and len(limits := limits_of(problem, results[name].text)) == 2:
            formula = Expression(limits[0].formula)
            run = from_first_with_value(problem, good, formula)[0]
            value = value_or_none(problem, run, formula)
            if value is not None and not np.ndim(value):
                found[name] = formula
    return found


def measured_results(problem: Problem, of: Formulas, runs: Iterable[Evaluation]) -> Formulas:
    """Return the results that one evaluation gives; with no goals or formulas, its single outputs.

    Without scatter, that includes the statistics of its replications.
    """
    if not (problem.goals or of):
        return single_outputs(runs)
    good = [run for run in runs if run.status == "ok"]
    results = results_of(problem, of, whole=not problem.scatter)
    for name, formula in results_of(problem, of, whole=True).items():
        if problem.scatter and is_event(problem, formula):
            results[name] = _unit_free(problem, results[name], good[-_SCALING_RUNS:])
    return {**results, **between_limits(problem, of, good, whole=not problem.scatter)}


def _unit_free(problem: Problem, margin: Expression, runs: Sequence[Evaluation]) -> Expression:
    """Scale the margins of joined conditions by their spreads, lest their units weigh them."""

    def scaled(node: ast.expr) -> str:
        part = Expression(ast.unparse(rewritten(node, rule)))
        values = (value_or_none(problem, run, part) for run in runs)
        known = [np.max(each) for each in values if each is not None and np.size(each)]
        return f"({part.text}) / {float(np.std(known or [0])) or 1.0!r}"

    def rule(node: ast.expr) -> str | None:
        match node:
            case ast.Call(func=ast.Name(id="max" | "min" as name), args=[_, _, *_] as sides):
                return f"{name}({', '.join(map(scaled, sides))})"
            case ast.Call(func=ast.Name(id="max" | "min")):
                return None
        return ast.unparse(node)  # Within one comparison, all have the same unit.

    return Expression(ast.unparse(rewritten(parse(margin.text), rule)))


def single_outputs(runs: Iterable[Evaluation]) -> dict[str, Expression]:
    """Return the outputs that are one number, or raise `StudyError` if there are none."""
    if not (run := next((run for run in runs if run.status == "ok"), None)):
        raise StudyError('No run has succeeded. Make some with "simcouple run", or with --budget.')
    if not (names := list(_single_numbers(run.outputs))):
        raise StudyError("No output is a single number. Name a result with --of.")
    return {name: Expression(name) for name in names}


def formulas_or_outputs(problem: Problem, of: Formulas, runs: Iterable[Evaluation]) -> Formulas:
    """Return the formulas. If there are none, and no goals, return the single outputs."""
    return of if of or problem.goals else single_outputs(runs)


def _single_numbers(values: Values) -> Iterator[str]:
    for name, value in values.items():
        if name.isidentifier() and not keyword.iskeyword(name):
            if isinstance(value, dict):
                yield from (f"{name}.{inner}" for inner in _single_numbers(value))
            elif isinstance(value, int | float):
                yield name


def events_of(problem: Problem, of: Formulas) -> dict[str, Expression]:
    """Return the margin, above 0 where it happens, of each event whose probability is wanted.

    Of one with several elements, the likeliest counts.
    """
    asked = {o.name: o.expression for o in problem.objectives} | dict(of)
    events = {name: _for_model(problem, x) for name, x in asked.items() if is_event(problem, x)}
    for constraint in problem.constraints:
        excess = without_statistics(problem, constraint.expression)
        if is_event(problem, constraint.expression):
            events[constraint.name] = excess
        elif _limits_a_part(problem, constraint.expression):
            events[constraint.name] = Expression(f"max({excess.text})")
    return events


def margins_of_a_part(problem: Problem, of: Formulas) -> dict[str, Expression]:
    """Return the worst element of each constraint that one part can break, by its name."""
    results, names = results_of(problem, of), constraint_results(problem, of)
    limiting = (c for c in problem.constraints if _limits_a_part(problem, c.expression))
    return {c.name: results[names[c.name]] for c in limiting}


def is_event(problem: Problem, formula: Expression) -> bool:
    """Tell whether a formula is a condition, or is made of probabilities."""
    if kinds := _kinds(problem, formula):
        return kinds == {"probability"}
    return is_condition(problem, parse(formula.text))


def margin_names(answer: Mapping[str, Any]) -> set[str]:
    """Return the results of an answer that are the margins of its events."""
    return {
        key if (key := f"constraints.{name}") in answer["results"] else name
        for name in answer["probabilities"]
    }


def mixed_margins(problem: Problem, of: Formulas) -> set[str]:
    """Return the results that join several conditions in one margin, which is in no one unit."""
    results = results_of(problem, of)
    return {
        name
        for name, written in results_of(problem, of, whole=True).items()
        if _kinds(problem, written) == {"probability"} and mixes_units(problem, results[name].text)
    }


def _for_model(problem: Problem, formula: Expression) -> Expression:
    """A model can follow a condition's margin, but not its jump from false to true."""
    if is_event(problem, formula) and not _kinds(problem, formula):
        return margin(problem, f"any({formula.text})")
    return without_statistics(problem, formula)


def _limits_a_part(problem: Problem, excess: Expression) -> bool:
    return _kinds(problem, excess) <= {"probability"} or is_sum_of_statistics(problem, excess)


def _kinds(problem: Problem, formula: Expression) -> set[str]:
    return {statistic.kind for statistic in statistics_of(problem, formula)}


def _refusal(error: ExpressionError) -> StudyError:
    return StudyError(f"--of: {error}" + "." * (str(error)[-1] not in ".?"))
