"""What the commands that put a question to a study share."""

import itertools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from simcouple.cli.terminal import answer, answer_json, answer_reserved, say

if TYPE_CHECKING:
    from simcouple.running.resuming.changes import HistoryChoice
    from simcouple.study.questions.question import Question

Budget = Annotated[int, typer.Option(min=0, help="New simulations that sharpen the answer.")]
Of = Annotated[
    list[str] | None,
    typer.Option(metavar="FORMULA", help="A result beside the objectives and constraints."),
]
Workers = Annotated[int | None, typer.Option(min=1, help="Simulations at once.")]
From = Annotated[
    str | None, typer.Option("--from", metavar="RUN", help='A number, "best" or "chosen".')
]

_LINES_PER_BUDGET = 10
_MOST_FAILURES = 5


@contextmanager
def asking(
    study: Path,
    of: list[str] | None,
    budget: int,
    workers: int | None,
    history: "HistoryChoice | None",
) -> Iterator["Question"]:
    """Load a study for a question that shows its progress, and that Ctrl-C ends in good order."""
    from simcouple.study.loading import load
    from simcouple.study.questions.question import Question
    from simcouple.uq.results import parse_formulas

    try:
        with answer_reserved():
            plan = load(study, "check" if budget else "read", workers=workers)
            progress = _progress(max(budget // plan.settings.replications, 1))
            yield Question(plan, parse_formulas(of or []), budget, history, [progress])
    except KeyboardInterrupt:
        say("Interrupted. Every finished run is stored, and counts the next time.")
        raise typer.Exit(130) from None


def reply(found: dict[str, Any], as_json: bool, *paragraphs: Iterator[str]) -> None:
    """Print an answer as JSON or as these paragraphs of lines, and then its warnings."""
    if as_json:
        answer_json(found)
    else:
        answer("\n\n".join(filter(None, ("\n".join(lines) for lines in paragraphs))))
    for warning in found["warnings"]:
        say(f"Warning: {warning}")


def _progress(designs: int) -> Callable[[Any], None]:
    numbers, failures = itertools.count(1), itertools.count(1)

    def show(evaluation: Any) -> None:
        count = next(numbers)
        if (failure := evaluation.failure) and (failed := next(failures)) <= _MOST_FAILURES:
            more = '\n"simcouple status" lists any more failures.' * (failed == _MOST_FAILURES)
            say(f"Run {evaluation.id} failed ({failure.kind}): {failure.message}{more}")
        elif count % max(designs // _LINES_PER_BUDGET, 1) == 0:
            say(f"{count:,}/{designs:,} new runs")

    return show
