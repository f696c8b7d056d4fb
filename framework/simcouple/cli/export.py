"""`export`."""

import io
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, TextIO

import typer

from simcouple.cli.arguments import StudyPath
from simcouple.cli.terminal import answer_reserved, say
from simcouple.errors import StudyError
from simcouple.formats import counted, listed

if TYPE_CHECKING:
    from simcouple.exchange.groups import Groups
    from simcouple.running.result import Result
    from simcouple.study.plan import Plan


def export(
    study: StudyPath,
    kind: Annotated[
        Literal["csv", "json"] | None,
        typer.Option("--format", help="CSV, unless the file's name ends in .json."),
    ] = None,
    front: Annotated[bool, typer.Option("--front", help="Only the designs on the front.")] = False,
    columns: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAMES", help="Only these: names, groups, globs or formulas, with commas."
        ),
    ] = None,
    series: Annotated[
        bool, typer.Option("--series", help="One run's values beside the measured ones.")
    ] = False,
    decks: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="One run's input files, into a new or empty folder."),
    ] = None,
    source: Annotated[
        str | None,
        typer.Option("--from", metavar="RUN", help="That run: a number, best (default) or chosen."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", help="A file, in place of standard output.")
    ] = None,
) -> None:
    """Write the evaluations or a calibration's series as CSV or JSON, or one design's decks."""
    from simcouple.exchange.exporting import SERIES_COLUMNS, write_csv, write_json
    from simcouple.running.result import groups_of
    from simcouple.study.loading import load

    of_tables = {"--front": front, "--columns": columns}
    if decks:
        _refuse("--decks", of_tables | {"--series": series, "--format": kind, "--output": output})
    elif series:
        _refuse("--series", of_tables)
    elif source is not None:
        raise StudyError("--from names the run to write. Add --series or --decks FOLDER.")
    source = "best" if source is None else source
    with answer_reserved():
        plan = load(study, "read")
        result = plan.result_with_warnings()
        if decks:
            return _decks(plan, result, source, decks)
    if output:
        if output.suffix.lower() in (".xlsx", ".xls", ".ods"):
            raise StudyError(f"{output}: export writes CSV, which spreadsheets open. Name it .csv.")
        plan.protect(output)
    as_json = kind == "json" or (kind is None and bool(output and output.suffix.lower() == ".json"))
    if not series:
        runs = result.front if front else result.evaluations
        return _evaluations(groups_of(result, runs), columns, as_json, output)
    rows = _series(plan, result, source)
    with _opened(output) as file:
        if as_json:
            return write_json(rows, file)
        return write_csv(SERIES_COLUMNS, (row.values() for row in rows), file)


def _refuse(flag: str, others: Mapping[str, object]) -> None:
    if given := [name for name, value in others.items() if value]:
        advice = " Use --from RUN." * (given[0] == "--front")
        raise StudyError(f"{flag} writes one run, so it cannot go with {given[0]}.{advice}")


def _evaluations(
    groups: "Groups", columns: list[str] | None, as_json: bool, output: Path | None
) -> None:
    from simcouple.cli.width import size_lines
    from simcouple.exchange.exporting import whole_evaluations, write_csv, write_json
    from simcouple.exchange.table import RunTable

    if as_json and not columns:
        with _opened(output) as file:
            return write_json(whole_evaluations(groups), file)
    table = RunTable(groups, columns or None)
    with _opened(output) as file:
        if as_json:
            objects = (dict(zip(table.headers, row, strict=True)) for row in table.rows())
            return write_json(objects, file)
        write_csv(table.headers, table.rows(), file)
    for line in size_lines(table, is_picked=bool(columns)):
        say(line)
    return None


def _decks(plan: "Plan", result: "Result", source: str, folder: Path) -> None:
    from simcouple.exchange.handover import write_decks
    from simcouple.study.named_run import named_run

    run = named_run(plan, result, source)
    handover = write_decks(plan, run, folder)
    files = f": {listed(handover.files)}" if handover.files else ""
    say(f"Wrote {counted(len(handover.files), 'file')} of run {run.id} to {folder}{files}.")
    say(f"{folder / handover.note} has the design, and the commands that run it.")
    for warning in handover.warnings:
        say(f"Warning: {warning}")


def _series(plan: "Plan", result: "Result", source: str) -> Iterator[dict[str, Any]]:
    """Return the rows of `--series`. What is wrong is raised at once, before a file is opened."""
    from simcouple.exchange.exporting import matched_sets, series_rows
    from simcouple.study.named_run import named_run

    if not plan.problem.observations:
        raise StudyError(f"--series: {plan.source} has no [observations].")
    run = named_run(plan, result, source)
    if run.failure:
        raise StudyError(f"--from: run {run.id} failed, so it has no series: {run.failure.message}")
    comparisons, unmatched = matched_sets(plan.problem, run)
    if not comparisons:
        raise StudyError(*unmatched)
    for reason in unmatched:
        say(f"Warning: {reason} That set is left out.")
    say(f"These are the series of run {run.id}.")
    for name, comparison in comparisons.items():
        for reason, count in comparison.left_out.items():
            say(f"Left out of {name}: {counted(count, 'value')} {reason}.")
    return series_rows(comparisons)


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
