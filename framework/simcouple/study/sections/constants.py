"""The entries of `[constants]`, of which some are tables in files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from simcouple.exchange.columns import unprotect
from simcouple.files.cells import is_gap
from simcouple.files.decimals import holds_number
from simcouple.files.sheet_xml import UNCOMPUTED
from simcouple.files.sheets import Sheet, read_sheet
from simcouple.files.totals import total_warnings
from simcouple.options import StudyFile, validate
from simcouple.problem.gaps import Column, Gap, TextColumn
from simcouple.problem.values import plain
from simcouple.study.faults import Faults
from simcouple.study.sections.table_options import TableOptions


class FileTable(TableOptions):
    file: StudyFile


def read_constant(name: str, entry: Any, folder: Path, faults: Faults) -> Any:
    """Return a constant's value. That of `{ file = "test.csv" }` is the file's columns."""
    if not (isinstance(entry, Mapping) and "file" in entry):
        return plain(entry, name)
    source = validate(FileTable, entry, study_dir=folder)
    table = read_sheet(source.file, **source.layout)
    columns = {column: _column(table, column, source) for column in table.names}
    faults.warnings += (f"constants.{name}: {warning}" for warning in total_warnings(table))
    return columns


def _column(table: Sheet, name: str, source: FileTable) -> list[Any]:
    """Return a column as numbers and gaps, or as text if most of its cells are words or dates."""
    cells, words = table.text(name), source.gap_words
    filled = [cell for cell in cells if cell and cell.casefold() not in words]
    others = [cell for cell in filled if cell != UNCOMPUTED and not holds_number(cell)]
    if filled and 2 * len(others) <= len(filled):
        return _numbers(table, name, source)
    texts = enumerate(map(unprotect, cells))
    column = [_number(table, name, row) if text == UNCOMPUTED else text for row, text in texts]
    if len(others) < len(filled) and all(map(is_gap, others)):
        column, word = TextColumn(column), others[0]
        column.fault = (
            f'{table.name}: column "{name}" counts as text, since most of its cells are like '
            f'"{word}". To read its numbers, give the constant gaps = ["{word}"].'
        )
    return column


def _numbers(table: Sheet, name: str, source: FileTable) -> list[Any]:
    numbers = [_number(table, name, row) for row in range(len(table.lines))]
    if source.gaps:
        flagged = source.flagged(Column(numbers).array())
        for row in np.flatnonzero(flagged).tolist():
            numbers[row] = Gap(f"{table.place(row, name)}: `gaps` lists {numbers[row]}.")
    return Column(numbers) if Gap in map(type, numbers) else numbers


def _number(table: Sheet, name: str, row: int) -> int | float | Gap:
    try:
        return table.number(name, row)
    except ValueError as error:
        return Gap(str(error))
