"""The dialogue's replies, as text and as JSON."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from simcouple.cli.decide import labels
from simcouple.cli.summary import constraint_lines, design_lines, folder_of
from simcouple.cli.terminal import say
from simcouple.decision.snapshot import Snapshot
from simcouple.decision.solution import NEUTRAL, Levels, Solution
from simcouple.decision.steps import Step
from simcouple.decision.wording import class_of, name_of, remarks_on, title_of
from simcouple.formats import aligned, counted, number, shown
from simcouple.problem.evaluation import Evaluation
from simcouple.problem.problem import Problem
from simcouple.study.plan import Plan


@dataclass(frozen=True)
class Reply:
    """What a command answers, for a person and for a program."""

    lines: list[str]
    data: dict[str, Any]


def say_progress(step: Step) -> None:
    """Print a line about the newest run of a step that is being refined."""
    if step.ending:
        return
    trial = step.trials[-1]
    own = "failed or infeasible" if trial.mdp is None else f"MDP {_percent(trial.mdp)}"
    method = step.targets[trial.target].method
    say(f"  run {trial.run} for {method}: {own}; the solution's is {_percent(trial.best)}")


def show_standing(problem: Problem, now: Snapshot) -> Reply:
    """Show the current solution between the front's ranges."""
    columns = now.current.objectives, now.ideal, now.nadir
    headers = _headers(problem)
    rows = [[header, *(number(x[name]) for x in columns)] for name, header in headers.items()]
    has_begun = now.state.current and not now.lapse
    unchosen = ", where the decision began" if has_begun else ", the neutral compromise"
    lines = [
        *filter(None, [now.lapse]),
        f"The front has {counted(len(now.front.ids), 'design')}, "
        f"and the decision has {counted(len(now.steps), 'step')}.",
        f"The current solution is {name_of(now.current)}"
        f"{unchosen if NEUTRAL in now.current.methods else ''}:",
        *aligned([["", "now", "best", "worst"], *rows]),
    ]
    data = {"current": now.current.to_json(), "ideal": now.ideal, "nadir": now.nadir}
    return Reply(lines, data)


def show_solution(plan: Plan, solution: Solution, now: Snapshot) -> Reply:
    """Show a solution's design, or the runs that it lies between."""
    if evaluation := solution.evaluation:
        lines = [f"Run {evaluation.id}:", *design_lines(plan.problem, evaluation)]
        if plan.problem.constraints:
            runs = now.front.result.evaluations
            lines += ["Constraints:", *constraint_lines(plan.problem, evaluation, runs)]
        lines.append(f"Folder: {folder_of(plan.results_folder, evaluation)}")
    else:
        shares = ", ".join(f"{w:.0%} of run {run}" for run, w in solution.corners.items())
        objectives = plan.problem.objectives
        values = [(o.name, shown(solution.objectives[o.name], o.unit)) for o in objectives]
        lines = [f"An interpolated point, with no design: {shares}.", *aligned(values)]
    return Reply(lines, {"solution": solution.to_json()})


def show_step(problem: Problem, step: Step) -> Reply:
    """Show what a step asked for, and its solutions."""
    names, headers, blank = step.senses, _headers(problem), ["", "", ""]
    rows = [["", "run", *(headers.get(n, n) for n in names), "MDP", "distance", "method"]]
    if step.wishes and step.base:
        rows.append(["from", *_cells(step.base, names), *blank])
        rows.append(["asked", "", *map(class_of, step.wishes.values()), *blank])
    elif step.kind != "between":
        rows.append(["asked", "", *_numbers(step.targets[0].reference, names), *blank])
    for label, s in labels.of_step(step).items():
        misses = _percent(s.mdp or 0), f"{s.distance:.3f}", ", ".join(s.methods)
        rows.append([label, *_cells(s, names), *misses])
    remarks = filter(None, [step.ending, *remarks_on(step)])
    return Reply([f"{title_of(step)}:", *aligned(rows), *remarks], {"step": _step_json(step)})


def show_steps(steps: Sequence[Step]) -> Reply:
    """List the steps."""
    lines = [f"{title_of(step)}{' (outdated)' * step.outdated}." for step in steps]
    return Reply(lines or ["No step has been made yet."], {"steps": [*map(_step_json, steps)]})


def show_shortlist(problem: Problem, shortlist: Sequence[Solution]) -> Reply:
    """Show the saved solutions."""
    saved, headers = labels.of_shortlist(shortlist), _headers(problem)
    rows = [["", "run", *headers.values(), ""]]
    for label, s in saved.items():
        rows.append([label, *_cells(s, headers), "no longer meets the study" * s.outdated])
    lines = ["The shortlist:", *aligned(rows)] if saved else ["The shortlist is empty."]
    return Reply(lines, {"shortlist": _labelled_json(saved)})


def show_clusters(problem: Problem, found: Sequence[tuple[Solution, list[Evaluation]]]) -> Reply:
    """Show the runs that stand for the front."""
    headers = _headers(problem)
    header = ["run", *headers.values(), "stands for"]
    rows = [[*_cells(s, headers), counted(len(runs), "design")] for s, runs in found]
    data = [s.to_json() | {"members": [e.id for e in runs]} for s, runs in found]
    return Reply(aligned([header, *rows]), {"clusters": data})


def _headers(problem: Problem) -> dict[str, str]:
    return {o.name: f"{o.name} ({o.unit})" if o.unit else o.name for o in problem.objectives}


def _step_json(step: Step) -> dict[str, Any]:
    return step.to_json() | {"solutions": _labelled_json(labels.of_step(step))}


def _labelled_json(solutions: Mapping[str, Solution]) -> list[dict[str, Any]]:
    return [{"label": label, **solution.to_json()} for label, solution in solutions.items()]


def _cells(solution: Solution, names: Iterable[str]) -> list[str]:
    run = "interpolated" if solution.interpolated else str(solution.run)
    return [run, *_numbers(solution.objectives, names)]


def _numbers(levels: Levels, names: Iterable[str]) -> list[str]:
    return [number(levels[name]) if name in levels else "" for name in names]


def _percent(value: float) -> str:
    return f"{value:z.2f}%"
