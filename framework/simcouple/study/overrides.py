"""What `--set` changes: variables, uncertain inputs and, for a trial, constants."""

import logging
import re
import tomllib
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from simcouple.errors import StudyError, suggest
from simcouple.files.numbers import parse_number
from simcouple.formats import listed, shown
from simcouple.pipeline.pipeline import Pipeline
from simcouple.problem.domains import Range
from simcouple.problem.problem import Problem
from simcouple.problem.values import Values, plain
from simcouple.problem.variables import Variable

logger = logging.getLogger("simcouple")

_STEP = re.compile(r"\.([\w-]+)|\[(\d{1,9})\]")
_SETTING = re.compile(
    rf"\s*(?P<name>\w+)(?P<steps>(?:{_STEP.pattern}){{0,20}})\s*=\s*(?P<text>.+?)\s*"
)


def with_settings(
    problem: Problem, values: Values, settings: Iterable[str], constants: Values
) -> dict[str, Any]:
    """Return a design's values changed by settings, with each constant that they change."""
    variables = {variable.name: variable for variable in problem.variables}
    uncertain = {each.name: each for each in problem.scatter.uncertain}
    others = {name: problem.constants[name] for name in uncertain} | dict(constants)
    design = dict(values)
    for setting in settings:
        try:
            if not (match := _SETTING.fullmatch(setting)):
                raise ValueError("write it like x=1, side[0]=40 or side=[40,50].")
            name, text = match["name"], match["text"]
            steps = [key or int(index) for key, index in _STEP.findall(match["steps"])]
            if name not in (known := others | design):
                raise ValueError(_unknown(name, problem, known))
            design[name] = _changed(name, known[name], steps, text, variables.get(name))
            if name in uncertain and not uncertain[name].fits(design[name]):
                raise ValueError(f'"{name}" takes {len(known[name])} values.')
        except ValueError as error:
            raise StudyError(f"--set {setting:.200}: {error}") from None
    return design


def whole_design(problem: Problem, values: Values) -> dict[str, Any]:
    """Return values as a design, if they are one for each variable and within its bounds."""
    variables = {variable.name: variable for variable in problem.variables}
    try:
        if unknown := [name for name in values if name not in variables]:
            raise ValueError(_unknown(unknown[0], problem, variables))
        if missing := [name for name in variables if name not in values]:
            raise ValueError(f"it has no value for {listed(missing)}.")
        return {name: _within_bounds(v, plain(values[name], name)) for name, v in variables.items()}
    except ValueError as error:
        raise StudyError(f"This design cannot be simulated: {error}") from None


def settable_constants(pipeline: Pipeline) -> Values:
    """Return the study's constants, and a table of each stage's under the name of its folder.

    A name that only stages have stands for all of theirs, unless those differ.
    """
    problem, stages = pipeline.problem, [stage for stage in pipeline.stages if stage.constants]
    own = {name: value for stage in stages for name, value in stage.constants.items()}
    shared = {n: x for n, x in own.items() if all(s.constants.get(n, x) == x for s in stages)}
    uncertain = {each.name for each in problem.scatter.uncertain}
    study = {name: x for name, x in problem.constants.items() if name not in uncertain}
    return {**{stage.subfolder: stage.constants for stage in stages}, **shared, **study}


def with_constants(pipeline: Pipeline, changed: Values) -> Pipeline:
    """Return the pipeline with other values of its `settable_constants`."""
    constants, stages = pipeline.problem.constants, []
    for stage in pipeline.stages:
        own = dict(stage.constants)
        for name in sorted(own.keys() & changed.keys()):
            if name not in constants:
                own[name] = changed[name]
            elif changed.get(stage.subfolder, own)[name] == own[name]:
                place = f"{stage.subfolder}.{name}"
                logger.warning(
                    'A stage keeps its own "%s". Change that with --set %s.', name, place
                )
        table = {} if stage.subfolder in constants else changed.get(stage.subfolder, {})
        own |= {name: x for name, x in table.items() if x != stage.constants[name]}
        stages.append(replace(stage, constants=own))
    constants = {name: changed.get(name, value) for name, value in constants.items()}
    problem = replace(pipeline.problem, constants=constants)
    return replace(pipeline, problem=problem, stages=tuple(stages))


def _unknown(name: str, problem: Problem, known: Values) -> str:
    if name in problem.constants:
        return f'"{name}" is a constant. Try another value of it with "simcouple check".'
    if name in problem.derived:
        return f'"{name}" is derived. Set what it is computed from.'
    if tables := [key for key, x in known.items() if isinstance(x, dict) and name in x]:
        return f'say which "{name}" is meant: {", ".join(f"{key}.{name}" for key in tables[:10])}.'
    return f'unknown variable "{name}".{suggest(name, known)}'


def _changed(
    name: str, present: Any, steps: Sequence[str | int], text: str, variable: Variable | None
) -> Any:
    """Return a value with one part set. Only that is checked: the rest may be a draw's."""
    match steps, present:
        case [], _ if variable:
            return _within_bounds(variable, text if text in variable else _value(text, name))
        case [], _:
            return _like(name, present, _value(text, name), text)
        case [int(at), *rest], list() if at < len(present):
            element = variable and Variable(variable.labels[at], (variable.domains[at],))
            new = _changed(f"{name}[{at}]", present[at], rest, text, element)
            return [*present[:at], new, *present[at + 1 :]]
        case [str(key), *rest], dict() if key in present:
            return {**present, key: _changed(f"{name}.{key}", present[key], rest, text, None)}
        case [str(key), *_], _:
            hint = suggest(key, present) if isinstance(present, dict) else ""
            raise ValueError(f'"{name}" has no "{key}".{hint}')
    raise ValueError(f'"{name}" has no element {steps[0]}. They count from 0.')


def _within_bounds(variable: Variable, value: Any) -> Any:
    if (value := variable.coerce(value)) not in variable:
        raise ValueError(f'that is outside the bounds of "{variable.name}"{_bounds(variable)}.')
    return value


def _bounds(variable: Variable) -> str:
    match list(set(variable.domains)):
        case [Range(lower=lower, upper=upper)]:
            return f", {lower:g} to {upper:g}"
    return ""


def _like(name: str, present: Any, value: Any, text: str) -> Any:
    """Return a constant's new value in the form of its present one."""
    match present, value:
        case str(), _:
            return value if isinstance(value, str) else text
        case float(), int():  # Fortran reads 2 in a field F10.3 as 0.002.
            return float(value)
        case [*elements], int() | float():
            return [_like(name, element, value, text) for element in elements]
        case [*elements], [*given] if len(given) == len(elements):
            return [_like(name, old, new, text) for old, new in zip(elements, given, strict=True)]
        case [first, *_], [*given]:
            return [_like(name, first, new, text) for new in given]
        case dict(), dict() if value.keys() <= present.keys():
            return present | {key: _like(name, present[key], x, text) for key, x in value.items()}
        case (int() | float(), int() | float()) | ([], list()):
            return value
    raise ValueError(f'"{name}" takes a value like its present {shown(present)}, not {text:.60}.')


def _value(text: str, name: str) -> Any:
    try:
        value = parse_number(text)
    except ValueError:
        try:
            value = tomllib.loads(f"value = {text}")["value"]
        except (ValueError, RecursionError):
            return text
    return plain(value, name)
