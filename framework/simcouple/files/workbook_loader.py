"""The program that loads a workbook's sheets for `workbooks.py`, within the limits.

python-calamine reserves memory for the whole rectangle that a sheet's values span, and copies a
text that is stored once into each cell that shows it. So a file of a few kilobytes can take
gigabytes, and only a process of its own can be stopped at that.

It takes a path and a sheet's name or number from its standard input, and writes the sheets to its
standard output, both pickled.
"""

import copy
import os
import pickle
import sys
import threading
import time
import unicodedata
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

import psutil
from python_calamine import (
    CalamineWorkbook,
    CellError,
    MergedCellsNotSupported,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from simcouple.errors import suggest
from simcouple.files import sheet_xml
from simcouple.files.workbooks import MOST_BYTES, MOST_CELLS, MOST_MEMORY, REFUSED, Values

_SAVE_LESS = "Save the table alone, or as CSV."
_TOO_MANY_CELLS = f"its sheets may together span at most {MOST_CELLS:,} cells"
_TOO_MUCH_MEMORY = (
    f"a workbook may take at most {MOST_MEMORY // 10**6:,} MB of memory to load, and this takes "
    f"more, as when a value stands far from the table. {_SAVE_LESS}"
)


def main() -> None:
    """Answer one request, or exit with `REFUSED` and the reason on the standard error."""
    path, sheet = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_watch_memory, daemon=True).start()
    try:
        pickle.dump(_load(path, sheet), sys.stdout.buffer)
    except PasswordError:
        _refuse("the workbook has a password. Save it without.")
    except MemoryError:
        _refuse(_TOO_MUCH_MEMORY)
    except BaseException as error:  # The library's panics are no `Exception`.
        if "Cell limit exceeded" in str(error):  # Its own limit is ten times ours.
            _refuse(f"{_TOO_MANY_CELLS}, and one has a value far beyond that. {_SAVE_LESS}")
        advice = "Save the table anew, as xlsx or CSV."
        _refuse(f"this is no workbook, or a damaged one ({error!s:.100}). {advice}")


def _refuse(reason: str) -> NoReturn:
    """End the process, from any of its threads."""
    sys.stderr.buffer.write(reason.encode(errors="replace"))
    sys.stderr.buffer.flush()
    os._exit(REFUSED)


def _watch_memory() -> None:
    """Poll, since macOS ignores `setrlimit` for memory and Windows lacks it."""
    process = psutil.Process()
    while process.memory_info().rss <= MOST_MEMORY:
        time.sleep(0.01)
    _refuse(_TOO_MUCH_MEMORY)


def _load(path: Path, sheet: str | int | None) -> tuple[list[str], dict[str, Values]]:
    """Return the names of all sheets, and the values of the given one or else the visible ones."""
    _check_bytes(path.stat().st_size)
    if zipfile.is_zipfile(path):
        _check_archive(path)
    with path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    sheets = [x for x in book.sheets_metadata if x.typ == SheetTypeEnum.WorkSheet]
    names = [x.name for x in sheets]
    visible = [x.name for x in sheets if x.visible == SheetVisibleEnum.Visible]
    loaded, cells = {}, 0
    for name in visible if sheet is None else [_name_of(sheet, names)]:
        grid = _grid(book, path, name, cells)
        cells += len(grid) * max(map(len, grid), default=0)
        loaded[name] = [(n, row) for n, row in enumerate(grid, 1) if _is_filled(row)]
    return names, loaded


def _name_of(sheet: str | int, names: Sequence[str]) -> str:
    numbered = {str(number): name for number, name in enumerate(names, 1)}
    known = numbered | {name.casefold().strip(): name for name in names}
    if (key := str(sheet).casefold().strip()) not in known:
        _refuse(f'there is no sheet "{sheet}".{suggest(str(sheet), names)}')
    return known[key]


def _grid(book: CalamineWorkbook, path: Path, name: str, earlier_cells: int) -> list[list[Any]]:
    """Return a sheet's values from A1 on."""
    xml, is_stale = sheet_xml.of_xlsx(path, name)
    _check_extent(*sheet_xml.extent(xml), earlier_cells)
    uncomputed = list(sheet_xml.uncomputed(xml, is_stale))
    del xml  # It may be as large as the sheet.
    try:
        sheet = book.get_sheet_by_name(name, load_merged_cells=True)
        merged = sheet.merged_cell_ranges
    except MergedCellsNotSupported:  # In an ods file.
        sheet, merged = book.get_sheet_by_name(name, load_merged_cells=False), []
    last_row, last_column = sheet.end or (0, 0)
    _check_extent(last_row + 1, last_column + 1, earlier_cells)
    grid: list[list[Any]] = sheet.to_python(skip_empty_area=False, preserve_errors=True)
    for cells in filter(_is_filled, grid):
        cells[:] = map(_plain, cells)
    for row, column in uncomputed:
        grid += [[] for _ in range(len(grid), row + 1)]
        grid[row] += [""] * (column + 1 - len(grid[row]))
        grid[row][column] = sheet_xml.UNCOMPUTED
    for (top, left), (bottom, _) in merged:  # Such a cell stands in each row that it spans.
        for cells in grid[top + 1 : bottom + 1]:
            if left < min(len(cells), len(grid[top])):
                cells[left] = grid[top][left]
    return grid


def _is_filled(cells: list[Any]) -> bool:
    return cells.count("") < len(cells)


def _plain(cell: Any) -> Any:
    """Give a text as a CSV file's is read, and an error by its name."""
    if isinstance(cell, str):
        return unicodedata.normalize("NFC", cell.strip())
    return cell.value if isinstance(cell, CellError) else cell


def _check_bytes(size: int) -> None:
    if size > MOST_BYTES:
        limit = f"at most {MOST_BYTES // 10**6} MB when unpacked"
        _refuse(f"a workbook may have {limit}, and this has {size / 10**6:,.1f} MB. {_SAVE_LESS}")


def _check_extent(rows: int, columns: int, earlier_cells: int) -> None:
    if earlier_cells + rows * columns > MOST_CELLS:
        place = f"row {rows:,} and column {columns:,}"
        _refuse(f"{_TOO_MANY_CELLS}, and one has values as far as {place}. {_SAVE_LESS}")


def _check_archive(path: Path) -> None:
    """Check that each part has its stated size and checksum. The library unpacks past that size."""
    with zipfile.ZipFile(path) as archive:
        _check_bytes(sum(member.file_size for member in archive.infolist()))
        for member in map(copy.copy, archive.infolist()):
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile("it is packed by an unusual method")
            stated = member.file_size
            member.file_size += 1  # Or zipfile would hide what follows.
            with archive.open(member) as file:
                if len(file.read(stated + 1)) != stated:
                    raise zipfile.BadZipFile("a part does not have its stated size")


if __name__ == "__main__":
    main()
