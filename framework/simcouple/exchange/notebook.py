"""A result as a notebook shows it: the answer first, and short whatever the study's size."""

from collections import Counter
from collections.abc import Iterator, Sequence
from html import escape
from typing import TYPE_CHECKING

import numpy as np

from simcouple.exchange.wording import constraint_text, objective_text
from simcouple.formats import counted, number, shown
from simcouple.problem.evaluation import Evaluation
from simcouple.problem.standing import standings, with_formula_warnings

if TYPE_CHECKING:
    from simcouple.running.result import Result

_MOST_ROWS = 8
_MOST_COLUMNS = 7
_MOST_CHARACTERS = 300
_FIRST = {"broken": 0, "empty": 1, "active": 2}
# It sets no colour, so that it suits any theme. MathJax would take a text with two $ for a formula.
_FRAME = '<div class="tex2jax_ignore mathjax_ignore" style="overflow-wrap: anywhere">{}</div>'
_CELL = '<{0} style="text-align: left; vertical-align: top; padding: .15em .8em">{1}</{0}>'


def html_of(result: "Result") -> str:
    """Return the answer, the front, and what else became of the runs."""
    run = (result.best or result.nearest) if result.problem.objectives else None
    parts = [f"<p><strong>{_text(_headline(result))}</strong></p>"]
    if run:
        parts += [*_design(result, run), *_front(result, run)]
    parts += (f"<p>{_text(line)}</p>" for line in _notes(result, run))
    return _FRAME.format("\n".join(parts))


def _headline(result: "Result") -> str:
    if result.failed == len(result.evaluations):
        return "No simulation succeeded." if result.evaluations else "Nothing has been simulated."
    if not result.problem.objectives:
        return "The study has no objective. to_frame() lists its outputs."
    if result.best:
        title = "The neutral compromise" if result.front[1:] else "The best design"
        return f"{title} is run {result.best.id}."
    if result.nearest:
        return f"No design is feasible. Run {result.nearest.id} comes nearest."
    if result.problem.is_robust:
        return "The runs do not yet give any design its statistics."
    return "No design is feasible: each successful run is a draw, or outside the bounds."


def _design(result: "Result", run: Evaluation) -> Iterator[str]:
    problem = result.problem
    objectives = (o for o in problem.objectives if o.name in run.objectives)
    rows = [(o.name, objective_text(problem, o, run)) for o in objectives]
    yield _table(("objective", "value"), rows)
    rows = [(v.name, shown(run.variables[v.name], v.unit, 12)) for v in problem.variables]
    yield _table(("variable", "value"), rows)
    states = standings(problem, run, result.evaluations)
    states.sort(key=lambda each: _FIRST.get(each.state, len(_FIRST)))  # A cut hides the idle ones.
    rows = [(s.constraint.name, constraint_text(problem, s)) for s in states]
    yield _table(("constraint", "state"), rows)


def _front(result: "Result", best: Evaluation) -> Iterator[str]:
    if len(members := sorted(result.front, key=result.problem.costs)) < 2:
        return
    spaced = np.linspace(0, len(members) - 1, _MOST_ROWS - 1).round()
    runs = [run for at, run in enumerate(members) if at in spaced or run.id == best.id]
    objectives = result.problem.objectives[:_MOST_COLUMNS]
    some = f", of which {len(runs)} are shown" if len(runs) < len(members) else ""
    if len(objectives) < len(result.problem.objectives):
        some += f", in the first {len(objectives)} objectives"
    if best.estimates:
        some += ", as models estimate them" if result.problem.is_robust else ", as measured"
    yield f"<p>The front has {len(members):,} designs{some}:</p>"
    header = ["run", *(f"{o.name} ({o.unit})" if o.unit else o.name for o in objectives)]
    rows = [[str(run.id), *(number(run.objectives[o.name]) for o in objectives)] for run in runs]
    yield _table(header, rows)


def _notes(result: "Result", run: Evaluation | None) -> Iterator[str]:
    if run and run.estimates:
        yield "A model chose the answer. Its estimates have 95% intervals."
    if run and (warnings := with_formula_warnings(result.problem, run).warnings):
        yield f"Run {run.id} has {counted(len(warnings), 'warning')}: {warnings[0]}"
    failures = [(each.id, each.failure) for each in result.evaluations if each.failure]
    kinds = Counter(failure.kind for _, failure in failures).most_common()
    causes = f" ({', '.join(f'{kind}: {count:,}' for kind, count in kinds)})" if kinds else ""
    if result.evaluations:
        yield f"{counted(len(result.evaluations), 'evaluation')}, {result.failed:,} failed{causes}."
    if failures:
        yield f"The last failure is run {failures[-1][0]}: {failures[-1][1].message}"
    if doubtful := sum(bool(each.warnings) for each in result.evaluations):
        yield f"A value is in doubt in {counted(doubtful, 'run')}. See their warnings."
    if result.ending:
        yield result.ending


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = [_row("td", row) for row in rows[:_MOST_ROWS]]
    if rows[_MOST_ROWS:]:
        lines.append(_row("td", [f"{len(rows) - _MOST_ROWS:,} more", "…"]))
    table = f"<thead>{_row('th', header)}</thead><tbody>{''.join(lines)}</tbody>"
    style = "display: inline-table; vertical-align: top; margin: 0 1.5em .5em 0"
    return f'<table style="{style}">{table}</table>' if rows else ""


def _row(tag: str, cells: Sequence[str]) -> str:
    return f"<tr>{''.join(_CELL.format(tag, _text(cell)) for cell in cells)}</tr>"


def _text(text: str) -> str:
    return escape(text[:_MOST_CHARACTERS] + "…" * (len(text) > _MOST_CHARACTERS))
