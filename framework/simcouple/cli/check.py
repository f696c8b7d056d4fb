"""`check`."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any

import typer

from simcouple.cli.arguments import AsJson, StudyPath
from simcouple.cli.terminal import answer, answer_json, answer_reserved, say
from simcouple.formats import aligned, duration, number, shown

if TYPE_CHECKING:
    from simcouple.contracts import Reading
    from simcouple.problem.evaluation import Evaluation
    from simcouple.study.trial import Trial


def check(
    study: StudyPath,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="NAME=VALUE",
            help="A variable's or a constant's value, or an element's.",
        ),
    ] = None,
    source: Annotated[
        str | None,
        typer.Option("--from", metavar="RUN", help="Start from a run: a number, best or chosen."),
    ] = None,
    executor: Annotated[
        str | None,
        typer.Option(metavar="NAME", help='"local" or "queue", in place of the study\'s.'),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Simulate one design, and show where each value came from. Nothing is stored."""
    from simcouple.cli.fit import observation_counts
    from simcouple.problem.evaluation import amended
    from simcouple.problem.outputs import require_outputs
    from simcouple.problem.standing import with_formula_warnings
    from simcouple.study.faults import Faults
    from simcouple.study.loading import load
    from simcouple.study.trial import Trial, simulate_once

    with answer_reserved():
        trial = Trial.of(load(study, executor=executor), settings or [], source)
        plan = trial.plan
        raw, readings = simulate_once(plan, trial.design, "check", trial.seed)
    if not raw.failure:
        faults = Faults(plan.source)
        with faults.at(""):
            require_outputs(plan.problem, (raw.replications or [raw.outputs])[0])
        faults.raise_any()
    assessed = plan.problem.assess(amended(raw, nominal=trial.nominal))
    evaluation = with_formula_warnings(plan.problem, assessed)
    if as_json:
        counts = {} if evaluation.failure else observation_counts(plan.problem, evaluation)
        stored = trial.source and trial.source.to_json()
        more = {"observations": counts, "constants": trial.constants, "from": stored}
        answer_json(evaluation.to_json() | {key: value for key, value in more.items() if value})
    else:
        answer("\n".join(_report(trial, evaluation, readings)))
    for message in evaluation.warnings:
        say(f"Warning: {message}")
    if evaluation.failure:
        say(f"The simulation failed ({evaluation.failure.kind}): {evaluation.failure.message}")
        raise typer.Exit(1)


def _report(
    trial: "Trial", evaluation: "Evaluation", readings: Mapping[str, "Reading"]
) -> Iterator[str]:
    from simcouple.cli.fit import observation_lines
    from simcouple.cli.summary import constraint_lines, design_lines, folder_of
    from simcouple.problem.problem import single_run_view

    plan, problem, outputs = trial.plan, trial.plan.problem, _outputs(trial, evaluation)
    if lines := design_lines(problem, evaluation):
        yield from ["Design:", *lines]
    values = {**problem.constants, **trial.design}
    if rows := [(x.name, shown(values[x.name], x.unit)) for x in problem.scatter.uncertain]:
        yield from [f"Uncertain inputs{', at their means' * trial.nominal}:", *aligned(rows)]
    if rows := [(name, shown(value)) for name, value in trial.constants.items()]:
        yield from ["Constants, for this check alone:", *aligned(rows)]
    count = len(evaluation.replications)
    means = f" (each the mean of {count} replications, with the first one's line)" if count else ""
    yield f"Outputs{means}:" if outputs else "Outputs: none."
    for name, value in outputs.items():
        yield f"  {name} = {shown(value, most=12)}"
        if (reading := readings.get(name)) and reading.file:
            place = f"{reading.file}:{reading.line}" if reading.line else reading.file
            yield f"      {place}: {reading.text.strip():.160}".removesuffix(": ")
    if problem.observations and not evaluation.failure:
        yield from ["Observations:", *observation_lines(problem, evaluation)]
    measured = single_run_view(problem)
    if measured.constraints and not evaluation.failure:
        yield from ["Constraints:", *constraint_lines(measured, evaluation)]
    if keys := [key for key in problem.goals if key not in measured.goals]:
        yield f'One run cannot give {", ".join(keys)}. Ask "simcouple uncertainty".'
    if trial.source and not evaluation.failure:
        yield from _beside(trial, trial.source, evaluation)
    yield f"Folder: {folder_of(plan.results_folder, evaluation)}"
    yield f"It took {duration(evaluation.seconds)}."


def _outputs(trial: "Trial", evaluation: "Evaluation") -> dict[str, Any]:
    named = {stage.name for stage in trial.plan.pipeline.stages}
    return {
        f"{name}.{inner}" if name in named else name: item
        for name, value in evaluation.outputs.items()
        for inner, item in (value.items() if name in named else [("", value)])
    }


def _beside(trial: "Trial", stored: "Evaluation", new: "Evaluation") -> Iterator[str]:
    """Yield the goals and the single outputs of a stored run, beside those of the new one."""
    from simcouple.problem.problem import single_run_view
    from simcouple.problem.standing import margin

    def results(run: "Evaluation") -> dict[str, Any]:
        constraints = single_run_view(trial.plan.problem).constraints
        margins = {f"margin of {c.name}": margin(run, c) for c in constraints}
        objectives = {f"objective {name}": value for name, value in run.objectives.items()}
        return objectives | margins | _outputs(trial, run)

    if stored.failure:
        yield f"Run {stored.id} had failed ({stored.failure.kind}): {stored.failure.message}"
        return
    before, rows = results(stored), [["", f"run {stored.id}", "now", "change"]]
    for name, now in results(new).items():
        if isinstance(then := before.get(name), int | float) and isinstance(now, int | float):
            share = (
                f" ({(now - then) / abs(then):+.2%})" if then and "margin of " not in name else ""
            )
            change = "none" if now == then else f"{now - then:+.3g}{share}"
            rows.append([name, number(then), number(now), change])
    if rows[1:]:
        yield from ["Beside the stored run:", *aligned(rows)]
