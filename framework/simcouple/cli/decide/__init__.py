"""`decide`.

The `loop` takes `lines`, reads each by the `grammar`, calls one of the `commands`, and prints one
of the `replies`.
"""

from pathlib import Path
from typing import Annotated

import typer

from simcouple.cli.arguments import AsJson, HistoryOption, StudyPath
from simcouple.cli.terminal import answer_reserved, say


def decide(
    study: StudyPath,
    script: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Read the commands from a file, not standard input."),
    ] = None,
    optimizer: Annotated[
        str | None, typer.Option(metavar="NAME", help="The optimizer that refines a step.")
    ] = None,
    workers: Annotated[int | None, typer.Option(min=1, help="Simulations at once.")] = None,
    seed: Annotated[int | None, typer.Option(min=0, help="Makes refining repeatable.")] = None,
    ranges: Annotated[
        list[str] | None,
        typer.Option("--range", metavar="NAME=LOW:HIGH", help="Scale an objective by this range."),
    ] = None,
    history: HistoryOption = None,
    as_json: AsJson = False,
) -> None:
    """Choose one design from the front, in a dialogue. Its command "help" lists the others."""
    from simcouple.cli.decide.commands import Commands
    from simcouple.cli.decide.grammar import named
    from simcouple.cli.decide.lines import opened
    from simcouple.cli.decide.loop import converse
    from simcouple.decision import Dialogue
    from simcouple.study.loading import load
    from simcouple.study.study import Study

    ends = {name: text.split(":") for name, text in named(ranges or [], "LOW:HIGH").items()}
    with opened(script) as source:
        with answer_reserved():
            plan = load(study, "read", workers=workers, seed=seed)
            dialogue = Dialogue(Study(plan), ranges=ends, optimizer=optimizer, history=history)
        if notice := plan.outdated():
            say(notice)
        commands = Commands(dialogue, plan, interactive=source.interactive)
        mistakes = converse(commands, source, as_json)
    if mistakes and not source.interactive:
        raise typer.Exit(2)
