"""The sections of a study that state its problem."""

import graphlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import Field

from simcouple.options import Options, validate
from simcouple.problem.expressions import Expression, parse
from simcouple.problem.goals import Constraint, Objective
from simcouple.problem.observations import Observations
from simcouple.problem.problem import Problem
from simcouple.problem.statistics import Statistic
from simcouple.problem.units import with_units
from simcouple.problem.variables import Variable
from simcouple.study.faults import Faults
from simcouple.study.sections.constants import read_constant
from simcouple.study.sections.names import Names
from simcouple.study.sections.observations import read_observations
from simcouple.study.sections.random_inputs import (
    MOST_RANDOM_NUMBERS,
    TOO_MANY,
    RandomEntry,
    read_tolerance,
    read_uncertain,
)
from simcouple.study.sections.scatter import joined
from simcouple.study.sections.variables import MOST_ELEMENTS, is_fixed, read_variable

Entry = TypeVar("Entry")


class ObjectiveTable(Options):
    minimize: str | None = None
    maximize: str | None = None
    unit: str = ""


class ConstraintTable(Options):
    expression: str
    tolerance: Annotated[float, Field(ge=0)] | None = None
    unit: str = ""


def read_problem(
    document: Mapping[str, Any], folder: Path, names: Names, faults: Faults
) -> Problem:
    """Return as much of the problem as is well written, and note the faults of the rest."""

    def entries(key: str, read: Callable[[str, Any], Entry]) -> Iterator[tuple[str, Entry]]:
        for name, entry in faults.table(key, document.get(key, {})).items():
            if key not in ("objectives", "constraints"):
                names.declare_own(name, f"{key}.{name}")
            with faults.at(f"{key}.{name}"):
                yield name, read(name, entry)

    if not document.get("variables") and not document.get("uncertain"):
        faults.add("variables", "a study needs at least one, such as x = { min = 0, max = 1 }")
    variables = _within_limit(entries("variables", read_variable), faults)
    fixed = {v.name: v.middle for v in variables if is_fixed(v)}
    uncertain = (each for _, each in entries("uncertain", partial(read_uncertain, folder=folder)))
    random = _few_enough(chain(_tolerances(document, variables, folder, faults), uncertain), faults)
    nominal = {each.input.name: each.nominal for each in random if not each.input.tolerance}
    scatter = joined(random, faults)
    constants = dict(entries("constants", partial(read_constant, folder=folder, faults=faults)))
    derived = dict(entries("derived", lambda name, entry: _formula(entry)))
    derived |= entries("observations", lambda name, entry: read_observations(entry, folder))
    problem = Problem(
        variables=tuple(variable for variable in variables if variable.name not in fixed),
        constants=fixed | nominal | constants,
        derived=_in_order(derived, faults),
        objectives=tuple(dict(entries("objectives", _objective)).values()),
        constraints=tuple(dict(entries("constraints", _constraint)).values()),
        scatter=scatter,
    )
    return with_units(problem)


def data_files(document: Mapping[str, Any]) -> Iterator[str]:
    """Yield the files that a faultless study's constants, samples and observations come from."""
    tolerances = [entry.get("scatter") or {} for entry in document.get("variables", {}).values()]
    others = (x for key in ("uncertain", "observations") for x in document.get(key, {}).values())
    yield from (entry["file"] for entry in chain(tolerances, others) if entry.get("file"))
    stages = document.get("stages", [])
    for table in document, *(stages if isinstance(stages, list) else [stages]):
        for entry in table.get("constants", {}).values():
            if isinstance(entry, Mapping) and "file" in entry:
                yield entry["file"]


def _within_limit(entries: Iterator[tuple[str, Variable]], faults: Faults) -> list[Variable]:
    variables, elements = [], 0
    for _, variable in entries:
        variables.append(variable)
        if (elements := elements + len(variable.domains)) > MOST_ELEMENTS:
            faults.add("variables", f"a study may have at most {MOST_ELEMENTS:,} numbers in them")
            faults.raise_any()
    return variables


def _tolerances(
    document: Mapping[str, Any], variables: list[Variable], folder: Path, faults: Faults
) -> Iterator[RandomEntry]:
    for variable in variables:
        if (entry := document["variables"][variable.name].get("scatter")) is not None:
            with faults.at(f"variables.{variable.name}.scatter"):
                yield read_tolerance(variable, entry, folder)


def _few_enough(entries: Iterator[RandomEntry], faults: Faults) -> list[RandomEntry]:
    random, elements = [], 0
    for entry in entries:
        random.append(entry)
        if (elements := elements + len(entry.marginals)) > MOST_RANDOM_NUMBERS:
            faults.add(entry.key, TOO_MANY)
            faults.raise_any()
        warnings = [*entry.warnings, *(entry.samples.warnings if entry.samples else ())]
        faults.warnings += (f"{entry.key}: {warning}" for warning in warnings)
    return random


def _formula(entry: Any) -> Expression:
    if not isinstance(entry, str):
        raise ValueError(f'write a formula in quotes, such as "side**2", not {entry!r:.60}')
    return Expression(entry)


def _in_order(derived: dict[str, Expression], faults: Faults) -> dict[str, Expression]:
    uses = {name: sorted(formula.names & derived.keys()) for name, formula in derived.items()}
    try:
        return {name: derived[name] for name in graphlib.TopologicalSorter(uses).static_order()}
    except graphlib.CycleError as error:
        cycle = error.args[1][::-1]
        key, advice = "derived", ""
        if isinstance(derived[cycle[0]], Observations):
            key, advice = "observations", ". Give it another name than the simulator's output"
        faults.add(f"{key}.{cycle[0]}", f"it depends on itself ({' uses '.join(cycle)}){advice}")
        return {}


def _objective(name: str, entry: Any) -> Objective:
    table = validate(ObjectiveTable, entry) if isinstance(entry, Mapping) else ObjectiveTable()
    if (table.minimize is None) == (table.maximize is None):
        raise ValueError('write either { minimize = "formula" } or { maximize = "formula" }')
    expression = Expression(table.minimize or table.maximize or "")
    return Objective(name, expression, maximize=table.minimize is None, unit=table.unit)


def _constraint(name: str, entry: Any) -> Constraint:
    table = validate(ConstraintTable, {"expression": entry} if isinstance(entry, str) else entry)
    constraint = Constraint.parse(name, table.expression, table.tolerance)
    statistics = (Statistic.of(parse(side.text)) for side in constraint.sides)
    if table.unit and any(each and each.kind == "probability" for each in statistics):
        raise ValueError(f'its margin is a probability, not in "{table.unit}". Leave out the unit')
    return replace(constraint, unit=table.unit)
