"""`report` and `serve`."""

import functools
from pathlib import Path
from typing import Annotated

import typer

from simcouple.cli.arguments import HistoryOption, StudyPath
from simcouple.cli.terminal import answer, answer_reserved, say


def report(
    study: StudyPath,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o", "--output", metavar="FILE", help="NAME.html beside NAME.toml if not given."
        ),
    ] = None,
    no_intervals: Annotated[
        bool,
        typer.Option("--no-intervals", help="Leave out what uncertainty says, which takes time."),
    ] = False,
    source: Annotated[
        str | None,
        typer.Option("--from", metavar="RUN", help="Show the scatter of this run's design."),
    ] = None,
    title: Annotated[
        str | None, typer.Option(metavar="TEXT", help="The title, for this report alone.")
    ] = None,
    note: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help="Why the design was chosen, for this report alone."),
    ] = None,
) -> None:
    """Write the results as one HTML file, which works offline."""
    from simcouple.study.loading import load
    from simcouple.web import page
    from simcouple.web.signoff import Wording

    with answer_reserved():
        wording, plan = Wording(title, note), load(study, "read")
        output = output or study.with_suffix(".html")
        plan.protect(output)
        made = page.report(plan, with_intervals=not no_intervals, source=source, wording=wording)
        output.write_bytes(made)
    say(f"Wrote {output}. {plan.outdated()}".strip())


def serve(
    study: StudyPath,
    port: Annotated[
        int, typer.Option(min=0, max=65535, show_default=False, help="A free one if not given.")
    ] = 0,
    optimizer: Annotated[
        str | None, typer.Option(metavar="NAME", help="The optimizer that refines a step.")
    ] = None,
    workers: Annotated[int | None, typer.Option(min=1, help="Simulations at once.")] = None,
    history: HistoryOption = None,
) -> None:
    """Show the results live in a browser, with each run's files and the NIMBUS dialogue."""
    from simcouple.study.loading import load
    from simcouple.web.live import server
    from simcouple.web.live.study import LiveStudy

    def announce(address: str) -> None:
        say("Open this address in a browser on this machine. Ctrl-C stops the server.")
        answer(address)

    with answer_reserved():
        live = LiveStudy(functools.partial(load, study, "read", workers=workers), optimizer)
        if history:
            live.plan.settle(history)
    server.serve(live, port, announce)
    raise KeyboardInterrupt  # The server swallows the one that ends it.
