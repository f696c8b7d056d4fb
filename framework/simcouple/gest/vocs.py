"""The standard's variables, objectives and constraints (VOCS) as a problem, and its points.

The standard allows any text as a name, so formulas call the variables x0, x1, ... and the
outputs y0, y1, ...
"""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
from gest_api import vocs as standard
from gest_api.vocs import VOCS

from simcouple.problem.domains import Listed, Range
from simcouple.problem.evaluation import Evaluation, Failure
from simcouple.problem.expressions import Expression
from simcouple.problem.goals import Constraint, Objective
from simcouple.problem.problem import Problem
from simcouple.problem.values import Design, plain
from simcouple.problem.variables import Variable


def problem_of(vocs: VOCS) -> Problem:
    """Return the problem, or raise `ValueError` for what no optimizer of ours takes."""
    if not isinstance(vocs, VOCS):
        raise ValueError(f"vocs should be a gest_api.vocs.VOCS, not {vocs!r:.60}.")
    variables = tuple(_variable(f"x{i}", *item) for i, item in enumerate(vocs.variables.items()))
    if all(variable.domains[0].count == 1 for variable in variables):
        raise ValueError("The VOCS has no variable that can vary.")
    outputs = _outputs(vocs)
    return Problem(
        variables,
        tuple(_objective(outputs[name], name, kind) for name, kind in vocs.objectives.items()),
        tuple(
            Constraint.parse(f"{name} {sign}", f"{outputs[name]} {sign} {limit!r}")
            for name, kind in vocs.constraints.items()
            for sign, limit in _limits(name, kind).items()
            if math.isfinite(limit)
        ),
    )


def record_of(design: Design, vocs: VOCS) -> dict[str, Any]:
    """Return a design as the standard passes it, with the constants."""
    record = {name: constant.value for name, constant in vocs.constants.items()}
    for index, (name, kind) in enumerate(vocs.variables.items()):
        value = design[f"x{index}"]
        if isinstance(kind, standard.DiscreteVariable):
            record[name] = value if _is_catalogue(kind) else _choices(kind)[value]
        else:
            record[name] = np.reshape(value, shape) if (shape := _dtype(kind).shape) else value
    return record


def evaluation_of(result: Mapping[str, Any], vocs: VOCS, problem: Problem) -> Evaluation:
    """Return a result as an evaluation, or raise `ValueError` if it is none of this problem."""
    outputs = _outputs(vocs)
    # Xopt has no column for an output until some run has given it.
    required = [*vocs.variables, *([] if result.get("xopt_error") is True else outputs)]
    if missing := [name for name in required if name not in result]:
        advice = "For a run that failed, give its outputs as NaN."
        raise ValueError(f'A result lacks "{missing[0]}": {result!r:.200}. {advice}')
    for name, constant in vocs.constants.items():
        if name in result and not _same(result[name], constant.value):
            raise ValueError(f'A result has "{name}" = {result[name]!r}, not {constant.value!r}.')
    design = {
        variable.name: _setting(result[name], name, kind, variable)
        for variable, (name, kind) in zip(problem.variables, vocs.variables.items(), strict=True)
    }
    numbers = {alias: _numbers(result.get(name), name) for name, alias in outputs.items()}
    if not all(np.isfinite(value).all() for value in numbers.values()):
        return Evaluation(variables=design, failure=Failure("output", "an output is not finite"))
    if long := [name for name in vocs.objectives if np.size(numbers[outputs[name]]) != 1]:
        raise ValueError(f'The objective "{long[0]}" is {result[long[0]]!r:.60}, not one number.')
    return problem.assess(Evaluation(variables=design, outputs=numbers))


def _outputs(vocs: VOCS) -> dict[str, str]:
    names = dict.fromkeys([*vocs.objectives, *vocs.constraints])
    return {name: f"y{index}" for index, name in enumerate(names)}


def _variable(alias: str, name: str, kind: Any) -> Variable:
    if isinstance(kind, standard.DiscreteVariable):
        ordered = _is_catalogue(kind)
        values = sorted(plain(list(kind.values), name)) if ordered else range(len(kind.values))
        variable = Variable(alias, (Listed(tuple(values), ordered),))
    elif isinstance(kind, standard.ContextualVariable):
        raise ValueError(f'"{name}" is a contextual variable, which no optimizer here takes.')
    elif not np.isfinite(kind.domain).all():
        raise ValueError(f'"{name}" needs finite bounds, not {kind.domain}.')
    else:
        (low, high), dtype = kind.domain, _dtype(kind)
        whole = dtype.base.kind in "iu"
        domain = Range(math.ceil(low), math.floor(high), True) if whole else Range(low, high)
        if domain.count < 1:
            raise ValueError(f'"{name}" has no whole number within {kind.domain}.')
        variable = Variable(alias, (domain,) * math.prod(dtype.shape), vector=bool(dtype.shape))
    if kind.default_value is None:
        return variable
    start = _setting(kind.default_value, name, kind, variable)
    if start not in variable:
        raise ValueError(f'The default value of "{name}" is outside its domain.')
    return Variable(alias, variable.domains, variable.vector, start)


def _objective(alias: str, name: str, kind: Any) -> Objective:
    if not isinstance(kind, standard.MinimizeObjective | standard.MaximizeObjective):
        raise ValueError(f'The objective "{name}" should be "MINIMIZE" or "MAXIMIZE".')
    return Objective(name, Expression(alias), isinstance(kind, standard.MaximizeObjective))


def _limits(name: str, kind: Any) -> dict[str, float]:
    match kind:
        case standard.LessThanConstraint():
            return {"<=": kind.value}
        case standard.GreaterThanConstraint():
            return {">=": kind.value}
        case standard.BoundsConstraint():
            return {">=": kind.range[0], "<=": kind.range[1]}
    raise ValueError(f'The constraint "{name}" should be "LESS_THAN", "GREATER_THAN" or "BOUNDS".')


def _setting(value: Any, name: str, kind: Any, variable: Variable) -> Any:
    """Return a variable's value as a design holds it. It may be outside the domain."""
    if isinstance(kind, standard.DiscreteVariable) and not _is_catalogue(kind):
        return _choices(kind).index(value) if value in kind.values else -1
    numbers = _numbers(value, name)
    if not np.isfinite(numbers).all() or np.size(numbers) not in (1, len(variable.domains)):
        raise ValueError(f'The variable "{name}" cannot be {value!r:.60}.')
    setting = variable.pack(np.broadcast_to(numbers, len(variable.domains)).tolist())
    return variable.coerce(setting) if setting in variable else setting


def _numbers(value: Any, name: str) -> Any:
    try:
        array = np.asarray(value, dtype=float)  # None becomes NaN.
    except (TypeError, ValueError):
        raise ValueError(f'"{name}" is {value!r:.60}, not a number.') from None
    return array.ravel().tolist() if array.ndim else float(array)


def _same(given: Any, constant: Any) -> bool:
    if isinstance(given, Real) and isinstance(constant, Real):
        return math.isclose(given, constant, rel_tol=1e-6)  # It may have been a 32-bit float.
    return bool(np.array_equal(given, constant))


def _is_catalogue(kind: Any) -> bool:
    return all(isinstance(value, Real) for value in kind.values)


def _choices(kind: Any) -> list[Any]:
    """Order a set, which would else differ from one process to the next."""
    return sorted(kind.values, key=repr)


def _dtype(kind: Any) -> np.dtype[Any]:
    """Read a `dtype` as libEnsemble does: a type, a shape, or a pair of both."""
    given = kind.dtype or float
    is_shape = isinstance(given, tuple) and all(isinstance(each, int) for each in given)
    return np.dtype((float, given) if is_shape else given)
