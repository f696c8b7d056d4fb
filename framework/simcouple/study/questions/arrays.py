"""Designs as they are given in Python: values or arrays by name, a list of designs, or a table."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from simcouple.errors import StudyError, suggest
from simcouple.problem.problem import Problem
from simcouple.problem.values import Design, plain


def designs_of(
    problem: Problem, given: Any, named: Mapping[str, Any], base: Design
) -> tuple[list[Design], tuple[int, ...]]:
    """Return each design, as `base` with its changes, and the shape of their array."""
    try:
        settings, shape = _settings(problem, given, named)
        if not settings:
            raise ValueError("there are no designs.")
        return [_design(problem, each, base) for each in settings], shape
    except ValueError as error:
        raise StudyError(f"predict: {error}") from None


def _design(problem: Problem, settings: Mapping[str, Any], base: Design) -> Design:
    variables = {variable.name: variable for variable in problem.variables}
    uncertain = {each.name: each for each in problem.scatter.uncertain}
    design = dict(base)
    for label, given in settings.items():
        name, value = str(label).partition("[")[0], plain(given, str(label))
        if not (each := variables.get(name) or uncertain.get(name)) or label not in (
            name,
            *each.labels,
        ):
            known = [*variables, *uncertain]
            raise ValueError(f'"{label}" is no variable or uncertain input.{suggest(name, known)}')
        if label != name:
            elements = zip(each.labels, design.get(name) or problem.constants[name], strict=True)
            value = [value if own == label else old for own, old in elements]
        design[name] = value = variables[name].coerce(value) if name in variables else value
        if not (value in variables[name] if name in variables else each.fits(value)):
            raise ValueError(f'"{name}" cannot be {value!r:.60}.')
    return design


def _settings(
    problem: Problem, given: Any, named: Mapping[str, Any]
) -> tuple[Sequence[Mapping[str, Any]], tuple[int, ...]]:
    if given is None or hasattr(given, "keys"):  # A data frame is no `Mapping`.
        return _broadcast(problem, {**({} if given is None else given), **named})
    if isinstance(given, Sequence) and all(isinstance(each, Mapping) for each in given):
        return [{**each, **named} for each in given], (len(given),)
    table, labels = np.asarray(given, dtype=object), problem.labels
    if table.shape[-1:] != (len(labels),):
        raise ValueError(
            f"give values by name, a list of designs, or rows of {len(labels)} values each."
        )
    return _broadcast(
        problem, {**dict(zip(labels, np.moveaxis(table, -1, 0), strict=True)), **named}
    )


def _broadcast(
    problem: Problem, values: Mapping[str, Any]
) -> tuple[list[dict[str, Any]], tuple[int, ...]]:
    """Broadcast arrays against each other. The last axis of a vector's holds its elements."""
    vectors = {v.name for v in problem.variables if v.vector}
    vectors |= {each.name for each in problem.scatter.uncertain if each.vector}
    arrays = {name: np.asarray(value, dtype=object) for name, value in values.items()}
    own = {name: x.shape[-1:] if name in vectors else () for name, x in arrays.items()}
    shapes = {name: x.shape[: x.ndim - len(own[name])] for name, x in arrays.items()}
    try:
        shape = np.broadcast_shapes(*shapes.values())
    except ValueError:
        raise ValueError(f"the arrays' shapes do not match: {shapes!r:.200}.") from None
    whole = {name: np.broadcast_to(x, shape + own[name]) for name, x in arrays.items()}
    settings = [
        {name: x[index].tolist() if own[name] else x[index] for name, x in whole.items()}
        for index in np.ndindex(shape)
    ]
    return settings, shape
