"""`ask` and `tell`."""

import io
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from simcouple.cli.arguments import AsJson, HistoryOption, StudyPath
from simcouple.cli.importing import Replace
from simcouple.cli.terminal import answer, answer_json, answer_reserved, say
from simcouple.errors import StudyError
from simcouple.formats import aligned, shown

if TYPE_CHECKING:
    from simcouple.study.plan import Plan
    from simcouple.study.suggestions import Suggestion


def ask(
    study: StudyPath,
    count: Annotated[
        int | None, typer.Option("-n", min=1, metavar="N", help="How many. One unless given.")
    ] = None,
    again: Annotated[
        bool, typer.Option("--pending", help="List those that wait for an answer, and no new one.")
    ] = False,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", help="Also write a CSV file to fill in.")
    ] = None,
    history: HistoryOption = None,
    as_json: AsJson = False,
) -> None:
    """Print new designs to try by hand, and store them as pending."""
    from simcouple.study.loading import load
    from simcouple.study.suggestions import Asker, pending

    if again and (count or history):
        raise StudyError("--pending only lists designs, so it goes with neither -n nor --history.")
    if output:
        _require_new_sheet(output)
    with answer_reserved():
        plan = load(study, "read" if again else "check")
        with closing(Asker(plan)) as asker:
            designs = pending(plan) if again else asker.ask(count or 1, history)
    if as_json:
        answer_json([vars(design) for design in designs])
    elif designs:
        answer("\n".join(_lines(plan, designs)))
    if again and not designs:
        say("No design is pending.")
    elif output and designs:
        _write_sheet(plan, designs, output)
        say(f'Fill in {output}, and give it to "simcouple import".')
    elif designs and not (as_json or again):
        say(f'Give each result to "simcouple tell {study} ID NAME=VALUE ...".')


def tell(
    study: StudyPath,
    number: Annotated[int, typer.Argument(metavar="ID", help='The id that "ask" gave.')],
    entries: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="NAME=VALUE...", help="The outputs, and any variable as it was really set."
        ),
    ] = None,
    failed: Annotated[
        bool, typer.Option("--failed", help="The design failed. message=TEXT may say how.")
    ] = False,
    cancel: Annotated[bool, typer.Option("--cancel", help="It will not be tried.")] = False,
    correct: Replace = False,
    history: HistoryOption = None,
) -> None:
    """Give the result of a design that "ask" gave out. A second one is a replication."""
    from simcouple.study import telling
    from simcouple.study.importing import still_pending
    from simcouple.study.loading import load

    with answer_reserved():
        plan = load(study, "read")
    values = telling.read_values(plan.problem, entries or [])
    taken = telling.tell(
        plan, number, values, failed=failed, cancel=cancel, correct=correct, history=history
    )
    done = f"Design {number} is cancelled." if cancel else "Nothing was stored."
    for run, replication in taken.entered:
        which = (
            f"replication {replication} of " if replication > 1 or number in taken.pending else ""
        )
        done = f"Stored as {which}run {run}{', which failed' * failed}."
        if replication > 1 and not (correct or plan.settings.replications > 1):
            done += " To correct a value instead, tell it with --replace."
    say(f"{done} {still_pending(taken.pending)}")


def _lines(plan: "Plan", designs: Sequence["Suggestion"]) -> list[str]:
    variables = plan.problem.variables
    header = ["id", *(f"{v.name} ({v.unit})" if v.unit else v.name for v in variables)]
    rows = [
        [str(x.id), *(shown(x.variables.get(v.name, "?"), most=len(v.domains)) for v in variables)]
        for x in designs
    ]
    return aligned([header, *rows], indent=0)


def _require_new_sheet(file: Path) -> None:
    if file.suffix.lower() in (".xlsx", ".xls", ".ods", ".json"):
        raise StudyError(f"{file}: ask writes CSV, which spreadsheets open. Name it .csv.")
    if file.exists():
        raise StudyError(f"{file}: this file exists, and may hold results. Choose another name.")
    if not file.absolute().parent.is_dir():
        raise StudyError(f"{file}: there is no such folder.")


def _write_sheet(plan: "Plan", designs: Sequence["Suggestion"], file: Path) -> None:
    from simcouple.exchange.exporting import write_csv
    from simcouple.study.worksheet import worksheet

    write_csv(*worksheet(plan, designs), text := io.StringIO())
    # Excel takes a file for UTF-8 only by its mark, which scripts stumble over.
    encoding = "utf-8" if text.getvalue().isascii() else "utf-8-sig"
    with file.open("x", encoding=encoding, newline="") as sheet:
        sheet.write(text.getvalue())
