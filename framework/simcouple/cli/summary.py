"""A study's answer in words."""

import os
import textwrap
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from simcouple.cli.fit import observation_lines
from simcouple.exchange.wording import constraint_text, objective_text
from simcouple.formats import aligned, counted, number, shown
from simcouple.problem.evaluation import Evaluation
from simcouple.problem.problem import Problem
from simcouple.problem.standing import standings
from simcouple.running.judging.improvement import Improvement
from simcouple.running.judging.layouts import by_warning
from simcouple.running.result import Result, has_begun, in_order_of_arrival, nominal_runs

_MOST_FRONT_ROWS = 12
_MOST_WARNINGS = 8
_MOST_RUNS = 20


def summary(result: Result) -> str:
    """Return the counts, the failures by cause, and the best design."""
    evaluations = counted(len(result.evaluations), "evaluation")
    counts = f"{evaluations}, {result.failed:,} failed{_spent(result)}."
    if not result.evaluations:
        state = "No run has finished yet." if has_begun(result) else "Nothing has been simulated."
        return f"{counts}\n\n{state}"
    parts = [
        [" ".join([counts, *_recency(result)])],
        *(list(part(result)) for part in (_failures, _warnings, _front, _verdict)),
    ]
    return "\n\n".join("\n".join(lines) for lines in parts if lines)


def design_lines(problem: Problem, evaluation: Evaluation) -> list[str]:
    """Return a design's objectives and variables with their units."""
    objectives = [
        (o.name, objective_text(problem, o, evaluation))
        for o in problem.objectives
        if o.name in evaluation.objectives
    ]
    variables = [
        (v.name, shown(evaluation.variables[v.name], v.unit, 200)) for v in problem.variables
    ]
    return aligned([*objectives, *variables])


def run_lines(
    problem: Problem, run: Evaluation, results: Path | None, runs: Sequence[Evaluation]
) -> Iterator[str]:
    """Yield a run's design, how it fits and how its constraints stand, and its folder."""
    yield from design_lines(problem, run)
    if problem.observations and not run.failure:
        yield from ["Observations:", *observation_lines(problem, run)]
    if problem.constraints and not run.failure:
        yield from ["Constraints:", *constraint_lines(problem, run, runs)]
    yield f"Folder: {folder_of(results, run)}"


def constraint_lines(
    problem: Problem, evaluation: Evaluation, runs: Sequence[Evaluation] = ()
) -> list[str]:
    """Return how each constraint stands among the study's runs, by its worst element."""
    rows = []
    for state in standings(problem, evaluation, runs):
        constraint = state.constraint
        text = "" if constraint.text == constraint.name else " ".join(constraint.text.split())
        rows.append((constraint.name, text, constraint_text(problem, state)))
    return aligned(rows)


def folder_of(results: Path | None, evaluation: Evaluation) -> str:
    """Return an evaluation's folder by the shortest path from here."""
    if results is None or evaluation.folder is None:
        return "none (not kept, or not simulated here)"
    folder = results / evaluation.folder
    return os.path.relpath(folder) if folder.is_relative_to(Path.cwd()) else str(folder)


def _spent(result: Result) -> str:
    spent, budget = result.simulations, result.budget
    if budget is None:
        return ""
    if spent > budget:
        return f" ({spent:,} simulations spent, and the budget is now {budget:,})"
    return f" ({spent:,} of {budget:,} simulations spent)"


def _recency(result: Result) -> Iterator[str]:
    """Say how recently the study improved. Of statistics, only a model of all runs knows."""
    problem, runs = result.problem, in_order_of_arrival(result)
    if problem.is_robust or not problem.objectives or len(runs) < 2:
        return
    if last := Improvement(problem, runs).run:
        since = [run.id for run in reversed(runs)].index(last)
        when = (
            f"{counted(since, 'run')} ago, with run {last}"
            if since
            else f"with the latest run, {last}"
        )
        noisy = result.best and result.best.estimates
        yield f"The {'best measured value' if noisy else 'answer'} last improved {when}."


def _failures(result: Result) -> Iterator[str]:
    by_kind: dict[str, list[Evaluation]] = defaultdict(list)
    for evaluation in result.evaluations:
        if evaluation.failure:
            by_kind[evaluation.failure.kind].append(evaluation)
    for kind, failed in sorted(by_kind.items(), key=lambda item: -len(item[1])):
        last = failed[-1]
        where = f"run {last.id}, folder {folder_of(result.folder, last)}"
        yield f'{counted(len(failed), "failure")} of kind "{kind}", the last in {where}:'
        yield textwrap.indent(last.failure.message if last.failure else "", "  ")
    if any(run.seconds or run.folder for failed in by_kind.values() for run in failed):
        yield 'Once a cause is mended, "run --retry-failed" repeats these for free.'


def _warnings(result: Result) -> Iterator[str]:
    warned = list(by_warning(result.evaluations).items())
    for message, runs in warned[:_MOST_WARNINGS]:
        more = f" and {len(runs) - _MOST_RUNS:,} more" if runs[_MOST_RUNS:] else ""
        listed = ", ".join(map(str, runs[:_MOST_RUNS])) + more
        yield f"Warning: a value is in doubt in run{'s' if runs[1:] else ''} {listed}:"
        yield textwrap.indent(message, "  ")
    if rest := len(warned[_MOST_WARNINGS:]):
        yield f'"--json" lists {counted(rest, "more warning")}.'


def _front(result: Result) -> Iterator[str]:
    if len(result.front) < 2 or not (best := result.best):
        return
    objectives = result.problem.objectives
    ordered = sorted(result.front, key=result.problem.costs)
    picks = np.unique(np.linspace(0, len(ordered) - 1, _MOST_FRONT_ROWS).round().astype(int))
    picks = np.union1d(picks, [at for at, e in enumerate(ordered) if e.id == best.id])
    some = f", of which {len(picks)} are shown" if len(picks) < len(ordered) else ""
    measured = ", with the values that they gave" if best.estimates else ""
    measured = ", as models estimate them" if result.problem.is_robust else measured
    yield f"The front has {len(ordered):,} designs{some}{measured}:"
    header = ["run", *(f"{o.name} ({o.unit})" if o.unit else o.name for o in objectives)]
    rows = [[str(ordered[i].id), *map(number, ordered[i].objectives.values())] for i in picks]
    yield from aligned([header, *rows])


def _verdict(result: Result) -> Iterator[str]:
    problem, chosen = result.problem, result.best
    if (run := chosen or result.nearest) and run.estimates:
        why = "The goals hold statistics" if problem.is_robust else "The runs are noisy"
        yield f"{why}, so a model chose the answer. Its estimates have 95% intervals."
    if result.failed == len(result.evaluations):
        yield "No simulation succeeded."
    elif not problem.objectives:
        yield 'The study has no objective. "simcouple export" lists its outputs.'
    elif chosen:
        title = "The neutral compromise" if len(result.front) > 1 else "The best design"
        yield f"{title} is run {chosen.id}:"
    elif chosen := result.nearest:
        yield f"No design is feasible. Run {chosen.id} comes nearest:"
    elif problem.is_robust and problem.variables:
        yield 'The runs do not yet give any design its statistics. More of "simcouple run" will.'
    elif problem.is_robust:
        yield 'For its statistics, use "simcouple uncertainty" with a --budget.'
    elif not nominal_runs(result):
        yield 'All runs are draws of the scatter. "simcouple run" looks for the best design.'
    else:
        yield "No design is feasible: every run that succeeded is outside the bounds."
    if chosen:
        yield from run_lines(problem, chosen, result.folder, result.evaluations)
        if chosen.warnings:
            yield "A value of this run is in doubt. Read the warning above before you trust it."
