"""`import`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from simcouple.cli.arguments import HistoryOption, StudyPath
from simcouple.cli.terminal import say
from simcouple.errors import StudyError
from simcouple.formats import counted

Replace = Annotated[
    bool, typer.Option("--replace", help="Correct what was told or imported of a design before.")
]


def import_(
    study: StudyPath,
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="A CSV file or workbook with variables and outputs."),
    ],
    decimal: Annotated[
        Literal[".", ","] | None, typer.Option(help="The decimal mark, if the file leaves doubt.")
    ] = None,
    separator: Annotated[str | None, typer.Option(help="What parts the cells, likewise.")] = None,
    header: Annotated[
        int | None, typer.Option(min=1, help="The line that names the columns, likewise.")
    ] = None,
    sheet: Annotated[str | None, typer.Option(help="The workbook's sheet, likewise.")] = None,
    correct: Replace = False,
    history: HistoryOption = None,
) -> None:
    """Add earlier evaluations, which cost none of the budget, or a sheet that "ask" wrote."""
    from simcouple.files.sheets import read_sheet
    from simcouple.files.totals import total_warnings
    from simcouple.study.importing import import_table, still_pending
    from simcouple.study.loading import load

    plan = load(study, "read")
    labels = plan.problem.labels or plan.problem.scatter.labels
    try:
        table = read_sheet(
            file, sheet=sheet, separator=separator, decimal=decimal, header=header, expected=labels
        )
    except ValueError as error:
        raise StudyError(str(error)) from None
    for warning in total_warnings(table):
        say(f"Warning: {warning}")
    taken = import_table(plan, table, history, correct)
    repeats = sum(replication > 1 for _, replication in taken.entered)
    more = f" and {counted(repeats, 'replication')}" if repeats else ""
    source = "" if table.name == file.name else f" from {table.name}"
    told = [f"Imported {counted(len(taken.entered) - repeats, 'evaluation')}{more}{source}."]
    if taken.amended:
        told.append(f"{counted(taken.amended, 'row')} updated the outputs of a stored design.")
    if taken.known:
        told.append(f"{counted(taken.known, 'row')} gave a design that is already stored.")
    if taken.closed:
        told.append(f"That answers {counted(taken.closed, 'pending design')}.")
    if taken.closed or taken.pending:
        told.append(still_pending(taken.pending))
    say(" ".join(told))
