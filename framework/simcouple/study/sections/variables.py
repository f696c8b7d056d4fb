"""One entry of `[variables]`."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any

from pydantic import Field, Strict

from simcouple.errors import StudyError
from simcouple.options import Options, validate
from simcouple.problem.domains import Domain, Listed, Range
from simcouple.problem.values import plain
from simcouple.problem.variables import Variable

MOST_ELEMENTS = 10_000
FIVE_PERCENT = '{ distribution = "uniform", min = -0.05, max = 0.05, relative = true }'
_LARGEST_INTEGER = 10**11  # Optimizers tell points in the unit cube apart to twelve decimals.

Number = Annotated[float, Strict()]


class VariableTable(Options):
    """A variable as a study writes it."""

    min: Number | list[Number] | None = None
    """The lower bound, or a list with one for each element of a vector."""
    max: Number | list[Number] | None = None
    """The upper bound, likewise."""
    integer: bool = False
    """Whole numbers only."""
    log: bool = False
    """Search by orders of magnitude."""
    values: Annotated[list[Any], Field(min_length=1)] | None = None
    """An ordered catalogue."""
    choices: Annotated[list[Any], Field(min_length=1)] | None = None
    """Choices with no order."""
    size: Annotated[int, Strict(), Field(ge=1, le=MOST_ELEMENTS)] | None = None
    """Makes it a vector of this many elements."""
    start: Any = None
    """Its value in the design that is run first."""
    scatter: Any = None
    """A tolerance: the distribution of what is added to its set value."""
    unit: str = ""
    """Shown beside its values."""


def read_variable(name: str, entry: Any) -> Variable:
    """Return the variable that an entry describes, or raise `ValueError`."""
    if not isinstance(entry, Mapping):
        example = "{ min = 0, max = 1 }"
        raise ValueError(f"write it like {example}. A fixed value goes under [constants]")
    if "tolerance" in entry:
        raise StudyError(f"tolerance: unknown key. For ±5%, write scatter = {FIVE_PERCENT}.")
    table = validate(VariableTable, plain(entry, name))
    given = [key for key in ("min", "values", "choices") if getattr(table, key) is not None]
    if len(given) != 1 or (table.min is None) != (table.max is None):
        hint = ". A fixed value that scatters takes equal bounds" if "scatter" in entry else ""
        raise ValueError(f"give either min and max, or values, or choices{hint}")
    lengths = {len(bound) for bound in (table.min, table.max) if isinstance(bound, list)}
    sizes = lengths | ({table.size} if table.size else set())
    if len(sizes) > 1 or 0 in sizes:
        raise ValueError("size and the lists min and max must agree in length")
    size = max(sizes, default=1)
    domains = _ranges(table, size) if given == ["min"] else (_listed(table, given[0]),) * size
    variable = Variable(name, domains, vector=bool(sizes), unit=table.unit)
    return variable if table.start is None else replace(variable, start=_start(variable, table))


def is_fixed(variable: Variable) -> bool:
    """Tell whether a variable can take only one value."""
    return all(domain.count == 1 for domain in variable.domains)


def _ranges(table: VariableTable, size: int) -> tuple[Domain, ...]:
    lowers, uppers = (
        b if isinstance(b, list) else [b or 0.0] * size for b in (table.min, table.max)
    )
    return tuple(_range(table, *bounds) for bounds in zip(lowers, uppers, strict=True))


def _range(table: VariableTable, lower: float, upper: float) -> Range:
    if lower > upper:
        raise ValueError(f"min ({lower:g}) is above max ({upper:g})")
    if table.log and lower <= 0:
        raise ValueError(f"with log = true, min must be above 0, not {lower:g}")
    if math.isinf(upper / lower if table.log else upper - lower):
        raise ValueError("the bounds are too far apart to compute with")
    if not table.integer:
        return Range(lower, upper, log=table.log)
    if lower != round(lower) or upper != round(upper) or max(-lower, upper) > _LARGEST_INTEGER:
        raise ValueError(f"an integer's bounds are whole numbers within ±{_LARGEST_INTEGER:,}")
    return Range(round(lower), round(upper), integer=True, log=table.log)


def _listed(table: VariableTable, key: str) -> Listed:
    values = getattr(table, key)
    if table.integer or table.log:
        raise ValueError(f"integer and log go with min and max, not with {key}")
    numbers = all(isinstance(value, int | float) for value in values)
    if not numbers and not all(isinstance(value, str) for value in values):
        raise StudyError(f"{key}: list either numbers or texts.")
    if len(set(values)) < len(values):
        raise StudyError(f"{key}: a value is listed twice.")
    ordered = key == "values"
    return Listed(tuple(sorted(values) if ordered and numbers else values), ordered)


def _start(variable: Variable, table: VariableTable) -> Any:
    try:
        start = variable.coerce(table.start)
    except ValueError as error:
        raise StudyError(f"start: {error}.") from None
    if start not in variable:
        raise StudyError(f"start: {table.start!r:.60} is outside the bounds.")
    return start
