"""Pending designs as a table, to be filled in with a spreadsheet and imported."""

import itertools
from collections import Counter
from collections.abc import Sequence
from typing import Any

from simcouple.exchange.importing import needed_outputs
from simcouple.problem.deferred import loaded
from simcouple.problem.problem import Problem
from simcouple.problem.values import Values, flatten
from simcouple.running.ask_and_tell.logbook import Logbook
from simcouple.store.store import Store
from simcouple.study.plan import Plan
from simcouple.study.suggestions import Suggestion


def worksheet(plan: Plan, designs: Sequence[Suggestion]) -> tuple[list[str], list[list[Any]]]:
    """Return the headers, and a row for each measurement that these designs need.

    Those that have been told are filled in, since a sheet stands for all that an id has.
    """
    problem, each = plan.problem, plan.settings.replications
    with Store.viewed(plan.results_folder) as store:
        logbook = Logbook(
            store, store.records(), each, itertools.count(store.last_id() + 1).__next__
        )
        good = (r for r in reversed(logbook.records.values()) if r.simulations and not r.failure)
        sample: Values = next((loaded(record.simulations[0].outputs) for record in good), {})
        columns, rows = [*problem.labels, *_output_columns(problem, sample)], []
        for design in designs:
            told = [{**loaded(s.outputs), **r.variables} for r, s in logbook.answers(design.id)]
            for values in (*told, *[design.variables] * max(each - len(told), 1)):
                cells = dict(flatten(values))
                rows.append([design.id, *map(cells.get, columns)])
    return ["run.id" if "id" in map(str.lower, columns) else "id", *_titled(problem, columns)], rows


def _titled(problem: Problem, columns: list[str]) -> list[str]:
    """Add the units, but not where only a name's exact spelling tells it from another."""
    units = {objective.expression.text: objective.unit for objective in problem.objectives}
    units |= {label: v.unit for v in problem.variables for label in v.labels}
    spelt = Counter(name.casefold() for name in columns)
    return [
        f"{n} ({units[n]})" if units.get(n) and spelt[n.casefold()] == 1 else n for n in columns
    ]


def _output_columns(problem: Problem, sample: Values) -> list[str]:
    """Name the outputs that the goals read. Only a sample shows how long a vector is."""
    used = problem.roots(name for goal in problem.goals.values() for name in goal.names)
    formulas = [*problem.goals.values(), *(x for n, x in problem.derived.items() if n in used)]
    paths = sorted({path for formula in formulas for path in formula.paths})
    columns: list[str] = []
    for name in sorted(needed_outputs(problem) or sample):
        if name in sample:
            columns += dict(flatten({name: sample[name]}))
        else:
            columns += (".".join(path) for path in paths if path[0] == name)
    return columns
