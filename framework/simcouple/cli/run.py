"""`run`."""

from typing import TYPE_CHECKING, Annotated

import typer

from simcouple.cli.arguments import AsJson, HistoryOption, StudyPath
from simcouple.cli.terminal import answer, answer_json, answer_reserved, say

if TYPE_CHECKING:
    from simcouple.running.result import Result


def run(
    study: StudyPath,
    budget: Annotated[int | None, typer.Option(min=1, help="Simulations in all.")] = None,
    workers: Annotated[int | None, typer.Option(min=1, help="Simulations at once.")] = None,
    seed: Annotated[int | None, typer.Option(min=0, help="Makes the run repeatable.")] = None,
    optimizer: Annotated[
        str | None, typer.Option(metavar="NAME", help='One of those in "simcouple plugins".')
    ] = None,
    executor: Annotated[
        str | None, typer.Option(metavar="NAME", help='"local", "queue" or "dask".')
    ] = None,
    history: HistoryOption = None,
    retry_failed: Annotated[
        bool, typer.Option("--retry-failed", help="Repeat the stored runs that failed.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Optimize, going on from the stored runs, and print the answer."""
    from simcouple.cli.progress import Progress
    from simcouple.running.steering.steering import STOPPED
    from simcouple.running.stopping import ALL_FAILED
    from simcouple.study.loading import load

    with answer_reserved():
        plan = load(
            study, "run", optimizer, budget=budget, workers=workers, seed=seed, executor=executor
        )
    progress = Progress()
    plan.registry.hooks.register(progress)
    try:
        with answer_reserved():
            result = plan.run(history=history, retry_failed=retry_failed)
    except KeyboardInterrupt:
        again = "the same command"
        if history == "fresh" and progress.result:
            again = 'the command without "--history fresh"'
        say(f"Interrupted. Every finished run is stored, and {again} goes on from there.")
        if progress.result:
            _print(progress.result, as_json)
        raise typer.Exit(130) from None
    if result.ending:
        say(result.ending)
    _print(result, as_json)
    in_vain = result.failed == len(result.evaluations) or result.ending == ALL_FAILED
    if in_vain and result.ending != STOPPED:
        raise typer.Exit(1)


def _print(result: "Result", as_json: bool) -> None:
    from simcouple.cli.summary import summary

    if as_json:
        answer_json(result.to_json())
    else:
        answer(summary(result))
