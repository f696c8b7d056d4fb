"""`check`."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated

import typer

from simcouple.cli.arguments import AsJson, StudyPath
from simcouple.cli.terminal import answer, answer_json, answer_reserved, say
from simcouple.formats import duration, shown

if TYPE_CHECKING:
    from simcouple.contracts import Reading
    from simcouple.problem.evaluation import Evaluation
    from simcouple.study.plan import Plan


def check(
    study: StudyPath,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="A variable's value, or an element's."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Simulate one design, and show where each value came from. Nothing is stored."""
    from simcouple.cli.fit import observation_counts
    from simcouple.problem.standing import with_formula_warnings
    from simcouple.running.stopping import require_outputs
    from simcouple.study.faults import Faults
    from simcouple.study.loading import load
    from simcouple.study.trial import simulate_once, trial_design

    with answer_reserved():
        plan = load(study)
        raw, readings = simulate_once(plan, trial_design(plan.problem, settings or []), "check")
    if not raw.failure:
        faults = Faults(plan.source)
        with faults.at(""):
            require_outputs(plan.problem, raw.outputs)
        faults.raise_any()
    evaluation = with_formula_warnings(plan.problem, plan.problem.assess(raw))
    if as_json:
        counts = {} if evaluation.failure else observation_counts(plan.problem, evaluation)
        answer_json(evaluation.to_json() | ({"observations": counts} if counts else {}))
    else:
        answer("\n".join(_report(plan, evaluation, readings)))
    for message in evaluation.warnings:
        say(f"Warning: {message}")
    if evaluation.failure:
        say(f"The simulation failed ({evaluation.failure.kind}): {evaluation.failure.message}")
        raise typer.Exit(1)


def _report(
    plan: "Plan", evaluation: "Evaluation", readings: Mapping[str, "Reading"]
) -> Iterator[str]:
    from simcouple.cli.fit import observation_lines
    from simcouple.cli.summary import constraint_lines, design_lines, folder_of

    yield from ["Design:", *design_lines(plan.problem, evaluation)]
    named = {stage.name for stage in plan.pipeline.stages}
    outputs = {
        f"{name}.{inner}" if name in named else name: item
        for name, value in evaluation.outputs.items()
        for inner, item in (value.items() if name in named else [("", value)])
    }
    count = len(evaluation.replications)
    means = f" (each the mean of {count} replications, with the first one's line)" if count else ""
    yield f"Outputs{means}:" if outputs else "Outputs: none."
    for name, value in outputs.items():
        yield f"  {name} = {shown(value, most=12)}"
        if (reading := readings.get(name)) and reading.file:
            place = f"{reading.file}:{reading.line}" if reading.line else reading.file
            yield f"      {place}: {reading.text.strip():.160}".removesuffix(": ")
    if plan.problem.observations and not evaluation.failure:
        yield from ["Observations:", *observation_lines(plan.problem, evaluation)]
    if plan.problem.constraints and not evaluation.failure:
        yield from ["Constraints:", *constraint_lines(plan.problem, evaluation)]
    yield f"Folder: {folder_of(plan.results_folder, evaluation)}"
    yield f"It took {duration(evaluation.seconds)}."
