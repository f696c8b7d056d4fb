"""`export` and `import`."""

import io
import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Literal, TextIO

import typer

from simcouple.cli.arguments import History, StudyPath
from simcouple.cli.terminal import answer_reserved, say
from simcouple.errors import StudyError
from simcouple.formats import counted


def export(
    study: StudyPath,
    kind: Annotated[
        Literal["csv", "json"] | None,
        typer.Option("--format", help="CSV, unless the file's name ends in .json."),
    ] = None,
    front: Annotated[bool, typer.Option("--front", help="Only the designs on the front.")] = False,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", help="A file, in place of standard output.")
    ] = None,
) -> None:
    """Write the finished evaluations as CSV or JSON."""
    from simcouple.exchange.exporting import write_csv
    from simcouple.running.fingerprints import simulator_constants
    from simcouple.study.loading import load

    with answer_reserved():
        plan = load(study, "read")
        result = plan.result_with_warnings()
    if output:
        if output.suffix.lower() in (".xlsx", ".xls", ".ods"):
            raise StudyError(f"{output}: export writes CSV, which spreadsheets open. Name it .csv.")
        plan.protect(output)
    evaluations = result.front if front else result.evaluations
    with _opened(output) as file:
        if kind == "json" or (kind is None and output and output.suffix.lower() == ".json"):
            file.write("[")
            for number, evaluation in enumerate(evaluations):
                file.write(",\n" * bool(number) + json.dumps(evaluation.to_json()))
            file.write("]\n")
        else:
            write_csv(result.problem, simulator_constants(plan.pipeline), evaluations, file)


def import_(
    study: StudyPath,
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A CSV file with variables and outputs.")
    ],
    decimal: Annotated[
        Literal[".", ","] | None, typer.Option(help="The decimal mark, if the file leaves doubt.")
    ] = None,
    separator: Annotated[str | None, typer.Option(help="What parts the cells, likewise.")] = None,
    header: Annotated[
        int | None, typer.Option(min=1, help="The line that names the columns, likewise.")
    ] = None,
    history: History = None,
) -> None:
    """Add earlier evaluations to the history. They cost none of the budget."""
    from simcouple.files.tables import read_table
    from simcouple.study.loading import load

    plan = load(study, "read")
    labels = plan.problem.labels
    try:
        table = read_table(
            file, separator=separator, decimal=decimal, header=header, expected=labels
        )
    except ValueError as error:
        raise StudyError(str(error)) from None
    new, known = plan.take_in(table, history)
    others = f" {counted(known, 'row')} gave a design that is already stored." if known else ""
    say(f"Imported {counted(new, 'evaluation')}.{others}")


@contextmanager
def _opened(path: Path | None) -> Iterator[TextIO]:
    if path:
        with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
            yield file
    else:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8", errors="replace")
        yield sys.stdout
        sys.stdout.flush()
