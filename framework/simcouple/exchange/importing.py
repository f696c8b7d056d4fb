"""Earlier evaluations from a table."""

import functools
import json
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, get_args

from simcouple.errors import FailureKind
from simcouple.exchange.columns import (
    find_column,
    headers_for,
    output_names,
    read_designs,
    unprotect,
)
from simcouple.exchange.draws import any_numbers, design_or_draw, marks_draws, uncertain_columns
from simcouple.exchange.groups import FACTS, NOMINAL
from simcouple.files.headers import contradicts
from simcouple.files.tables import Table
from simcouple.pipeline.jobs import Simulation
from simcouple.problem.evaluation import Failure
from simcouple.problem.problem import Problem, goal_statistics
from simcouple.problem.values import Values, flatten
from simcouple.problem.variables import Variable
from simcouple.store.record import Record

_ID = re.compile(r"(\d{1,18})(?:[.,]0*)?")
_STEP = re.compile(r"\[(\d+)\]|([^.\[\]]+)")


@dataclass(frozen=True)
class Row:
    """A design with what was found for it, as a table gives it."""

    where: str
    record: Record
    """It has no id yet, and no simulation if the row is not filled in."""
    number: int | None = None
    """What its column `id` holds, unless it is of our own export."""
    fault: str = ""
    """Why it cannot be stored. That does no harm if it is a pending design, left blank."""
    stated: Sequence[str] = ()
    """The constants of which it gives a value itself."""

    @property
    def outputs(self) -> Values:
        """What a row that is filled in has found."""
        return self.record.simulations[0].outputs


class Importer:
    """Reads a table's rows as records. Any fault is a `ValueError` that names its line."""

    def __init__(self, table: Table, problem: Problem, constants: Values) -> None:
        self._table, self._problem, self._constants = table, problem, constants
        self._needed = needed_outputs(problem)
        self._uncertain = uncertain_columns(table, problem)
        self._designs = read_designs(table, [*map(self._as_read, problem.variables)])
        self._draws = read_designs(table, self._uncertain)
        self._cells = {header: table.text(header) for header in table.names}
        self._names = output_names(table, problem)
        labels = [*problem.labels, *(label for each in self._uncertain for label in each.labels)]
        self._taken = {find_column(table, label) for label in labels}
        self._outputs = self._claim(self._needed_columns())
        facts = (*FACTS, *(NOMINAL,) * marks_draws(table, problem))
        self._facts = self._claim(
            {f"run.{name}" if f"run.{name}" in self._cells else name: name for name in facts}
        )
        self._stated = self._claim({name: name for name, _ in flatten(constants)})
        self._outputs |= self._other_outputs()
        self._require_same_units()
        self._is_export = {"id", "status", "folder"} <= set(self._facts.values())
        unread = (h for h in self._cells if h not in self._taken and h not in self._outputs)
        self.left_out = [] if self._is_export else [h for h in unread if any(self._cells[h])]
        """The headers of the columns that hold something, but are not read."""

    def rows(self) -> list[Row]:
        """Return the table's rows."""
        name = self._table.name
        return [self._row(row, f"{name}:{line}") for row, line in enumerate(self._table.lines)]

    def _as_read(self, variable: Variable) -> Variable:
        """A tolerance takes a whole number, or one of a catalogue, to any number."""
        scatters = any(each.name == variable.name for each in self._problem.scatter.inputs)
        return any_numbers(variable) if scatters else variable

    def _require_same_units(self) -> None:
        problem = self._problem
        inputs = (*problem.variables, *self._uncertain)
        units = {label: each.unit for each in inputs for label in each.labels}
        units |= {objective.name: objective.unit for objective in problem.objectives}
        outputs = [(o.expression.text, o.unit) for o in problem.objectives]
        for name, unit in (*units.items(), *outputs):
            for header in headers_for(self._table, name):
                if header in self._taken and contradicts(header, unit):
                    raise ValueError(
                        f'{self._table.name}: the column is "{header}", but the study has "{name}" '
                        f"in {unit}. Convert its numbers if they need it, and name it to match."
                    )

    def _claim(self, names: Mapping[str, str]) -> dict[str, str]:
        """Take the columns that these titles find, and return what each of them holds."""
        found = {
            header: meaning
            for title, meaning in names.items()
            for header in headers_for(self._table, title)
            if header not in self._taken
        }
        self._taken |= found.keys()
        return found

    def _needed_columns(self) -> dict[str, str]:
        """Return the titles of the outputs that objectives and constraints use."""
        named = {h: name for h, name in self._names.items() if root_of(name) in self._needed}
        # The order is that of an export's columns, so headers that are plain names stay first.
        titles = {find_column(self._table, name): name for h, name in named.items() if h == name}
        for name in sorted(self._needed):
            if parts := [part for part in named.values() if root_of(part) == name]:
                titles |= {find_column(self._table, part): part for part in parts}
                continue
            aliases = [o.name for o in self._problem.objectives if o.expression.text == name]
            known = [title for title in (name, *aliases) if headers_for(self._table, title)]
            titles[find_column(self._table, known[0] if known else name)] = name
        return titles

    def _other_outputs(self) -> dict[str, str]:
        """Return the remaining columns, but not those that an export derives from the outputs."""
        problem = self._problem
        goals = {key.partition(".")[2] for key in problem.goals if key not in self._cells}
        derived = {
            "objectives",
            "constraints",
            "spread",
            *goals,
            *problem.constants,
            *problem.derived,
            *(variable.name for variable in problem.variables),
        }
        free = {h: name for h, name in self._names.items() if h not in self._taken}
        return {
            header: name
            for header, name in free.items()
            if root_of(name.removeprefix("derived.")) not in derived
            and headers_for(self._table, name) == [header]
        }

    def _row(self, row: int, where: str) -> Row:
        facts = {name: unprotect(self._cells[header][row]) for header, name in self._facts.items()}
        failure, (started, seconds) = _failure(facts, where), _times(facts)
        design, drawn = design_or_draw(
            self._problem, self._designs[row], self._draws[row], facts.get(NOMINAL, ""), where
        )
        blank = Record(
            id=0,
            variables=design,
            constants=self._row_constants(row, where),
            origin="imported scatter" if drawn else "import",
            started=started,
            finished=True,
        )
        match = None if self._is_export else _ID.fullmatch(facts.get("id", ""))
        number = int(match[1]) if match else None
        needed = (h for h, name in self._outputs.items() if root_of(name) in self._needed)
        entries = {self._cells[header][row].lower() for header in needed} - {""}
        try:
            outputs = {} if failure else self._row_outputs(row, where)
            made = Simulation(given=outputs, failure=failure, seconds=seconds)
            record = replace(blank, simulations=(made,))
            require_usable(self._problem, record, where, 'write "failed"')
        except ValueError as error:
            if entries - {"failed"}:
                raise
            if not entries:
                return Row(where, blank, number, str(error))
            made = Simulation(failure=_failure({**facts, "status": "failed"}, where))
            record = replace(blank, simulations=(made,))
        return Row(where, record, number, stated=[*map(root_of, self._stated.values())])

    def _row_outputs(self, row: int, where: str) -> Values:
        # In our own export a vector may be shorter in one run. Elsewhere a blank is a doubt.
        cells = {
            name: self._value(header, row, root_of(name) in self._needed)
            for header, name in self._outputs.items()
            if self._cells[header][row]
            or (name if self._is_export else root_of(name)) in self._needed
        }
        return nested(cells, where)

    def _row_constants(self, row: int, where: str) -> Values:
        ours, stated = dict(flatten(self._constants)) if self._stated else {}, {}
        for header, name in self._stated.items():
            as_text = unprotect(self._cells[header][row])
            same = isinstance(ours[name], str) and as_text == ours[name].strip()
            stated[name] = ours[name] if same else self._value(header, row, True)
        if all(ours[name] == value for name, value in stated.items()):
            return self._constants
        return nested(ours | stated, where)

    def _value(self, header: str, row: int, needed: bool) -> Any:
        cell = self._cells[header][row]
        try:
            return self._table.number(header, row)
        except ValueError as error:
            if cell.lower() in ("true", "false"):
                return cell.lower() == "true"
            if needed and not (cell[:1].isalpha() and cell.lower() not in ("nan", "inf")):
                advice = 'Mend or remove the row, or write "failed" in a column "status".'
                raise ValueError(f"{error} {advice}") from None
            return unprotect(cell)


def require_usable(problem: Problem, row: Record, where: str, to_fail: str) -> None:
    """Raise `ValueError` if the goals cannot be computed from a measurement and others like it."""

    def fault(outputs: Values) -> Failure | None:
        made = (Simulation(given=outputs),) * (2 if goal_statistics(problem) else 1)
        return problem.assess(replace(row, simulations=made).evaluation(row.variables)).failure

    if row.failure or not (failure := fault(outputs := row.simulations[0].outputs)):
        return
    needed = {name: x for name, x in outputs.items() if name in needed_outputs(problem)}
    words = {name: x for name, x in flatten(needed) if isinstance(x, str)}
    if words and not fault(nested(dict(flatten(needed)) | dict.fromkeys(words, 1), where)):
        name, word = next(iter(words.items()))
        raise ValueError(
            f'{where}: "{name}" should be a number with no unit, not "{word:.60}". '
            f"If the test failed, {to_fail}."
        )
    raise ValueError(f"{where}: {failure.message}")


def needed_outputs(problem: Problem) -> set[str]:
    """Return the outputs that the objectives and constraints read."""
    return {name for goal in problem.goals.values() for name in problem.needs(goal)}


def inputs_of(record: Record) -> str:
    """Return a key that is equal for records whose simulators were given the same values."""
    return json.dumps({**record.constants, **record.variables}, sort_keys=True)


def _failure(facts: Mapping[str, str], where: str) -> Failure | None:
    status = facts.get("status", "")
    if status.lower() in ("ok", ""):
        return None
    if status.lower() != "failed":
        raise ValueError(f'{where}: a status is "ok" or "failed", not "{status:.60}".')
    stated: Any = facts.get("failure")
    kind: FailureKind = stated if stated in get_args(FailureKind) else "error"
    return Failure(kind, facts.get("message") or "It was imported as failed.")


def _times(facts: Mapping[str, str]) -> tuple[float | None, float]:
    """Return when a run started and how long it took, as far as the row says so clearly."""
    started, seconds = None, 0.0
    with suppress(ValueError, OverflowError):
        seconds = max(0.0, min(float(facts.get("seconds", "")), 1e9))
        started = datetime.fromisoformat(facts.get("started", "")).timestamp()
    return started, seconds


def root_of(name: str) -> str:
    """Return the `u` of `u.y[3]`."""
    return str(_steps(name)[0])


def nested(cells: Values, where: str) -> Values:
    """Return the values that `flatten` would turn into these."""
    tree: dict[Any, Any] = {}
    for name, value in cells.items():
        _put(tree, _steps(name), value)
    return dict(_with_lists(tree, where))


@functools.lru_cache(maxsize=10_000)
def _steps(name: str) -> list[Any]:
    return [int(index) if index else key for index, key in _STEP.findall(name)]


def _put(table: dict[Any, Any], steps: list[Any], value: Any) -> None:
    for step in steps[:-1]:
        if not isinstance(table.get(step), dict):
            table[step] = {}
        table = table[step]
    table[steps[-1]] = value


def _with_lists(value: Any, where: str, name: str = "") -> Any:
    """Turn the tables whose keys are indices into lists."""
    if not isinstance(value, dict):
        return value
    items = {key: _with_lists(item, where, str(key)) for key, item in value.items()}
    if not any(isinstance(key, int) for key in items):
        return items
    if items.keys() != set(range(len(items))):
        raise ValueError(f'{where}: the elements of "{name}" must run from [0] with no gap.')
    return [items[index] for index in range(len(items))]
