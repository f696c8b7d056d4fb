"""The cells of a workbook's sheets, as text.

python-calamine reads xlsx, xlsb, xls and ods, and is many times as fast as openpyxl, which reads
only the first. What it does not tell is looked up in `sheet_xml.py`.
"""

import copy
import unicodedata
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, time, timedelta
from pathlib import Path
from typing import Any

from simcouple.files import sheet_xml
from simcouple.files.layout import Row

MOST_BYTES = 300_000_000
MOST_CELLS = 10_000_000

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


class NumberCell(str):
    """What the workbook holds as a number, so that its point is a decimal point."""

    __slots__ = ()


def is_workbook(path: Path) -> bool:
    """Tell by a file's first bytes, since loggers also call plain text `.xls`."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(4) in (_ZIP, _COMPOUND)
    except OSError:
        return False  # The reader of text says why.


class Workbook:
    """An open workbook. Every fault is a `ValueError("NAME: ...")`.

    The limits hold for all the sheets that are read, together. Those of xlsx and ods files are
    measured before the library loads them, since it ends the process if it runs out of memory.
    """

    def __init__(self, path: Path) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self._path = path
        self._bytes, self._cells = path.stat().st_size, 0
        self._shared_string_sizes: list[int] = []
        with self._explained():
            _check_bytes(self._bytes)
            if zipfile.is_zipfile(path):
                with zipfile.ZipFile(path) as archive:
                    self._measure(archive)
            with path.open("rb") as file:
                self._book = CalamineWorkbook.from_filelike(file)
        sheets = [x for x in self._book.sheets_metadata if x.typ == SheetTypeEnum.WorkSheet]
        self.names = [sheet.name for sheet in sheets]
        self.visible = [x.name for x in sheets if x.visible == SheetVisibleEnum.Visible]

    def rows(self, name: str) -> list[Row]:
        """Return a sheet's rows that are not blank, each with its number."""
        with self._explained():
            xml, is_stale = sheet_xml.of_xlsx(self._path, name)
            _check_extent(*sheet_xml.xlsx_extent(xml), self._cells)
            self._bytes += sheet_xml.xlsx_copied_bytes(xml, self._shared_string_sizes)
            _check_bytes(self._bytes)
            sheet, merged = self._sheet(name)
            last_row, last_column = sheet.end or (0, 0)
            _check_extent(last_row + 1, last_column + 1, self._cells)
            self._cells += (last_row + 1) * (last_column + 1)
            grid: list[list[Any]] = sheet.to_python(skip_empty_area=False)
            for row, column, text in sheet_xml.without_value(xml, is_stale):
                grid += [[] for _ in range(len(grid), row + 1)]
                grid[row] += [""] * (column + 1 - len(grid[row]))
                grid[row][column] = text
        for (top, left), (bottom, _) in merged:  # Such a cell stands in each row that it spans.
            for cells in grid[top + 1 : bottom + 1]:
                if left < min(len(cells), len(grid[top])):
                    cells[left] = grid[top][left]
        width = max(map(len, grid), default=0)
        filled = ((n, cells) for n, cells in enumerate(grid, 1) if cells.count("") < len(cells))
        rows = ((n, [*map(_text, cells), *[""] * (width - len(cells))]) for n, cells in filled)
        return _with_like_dates([(number, cells) for number, cells in rows if any(cells)])

    def _measure(self, archive: zipfile.ZipFile) -> None:
        self._bytes = sum(member.file_size for member in archive.infolist())
        _check_bytes(self._bytes)
        _check_members(archive)
        self._shared_string_sizes = sheet_xml.shared_string_sizes(archive)
        if "content.xml" in archive.namelist():  # The sheets of an ods file are loaded all at once.
            cells = 0
            for rows, columns, copied in sheet_xml.ods_sizes(archive.read("content.xml")):
                _check_extent(rows, columns, cells)
                cells += rows * columns
                self._bytes += copied
            _check_bytes(self._bytes)

    def _sheet(self, name: str) -> tuple[Any, list[Any]]:
        """Return a sheet with its merged ranges, which the reader does not know in an ods file."""
        from python_calamine import MergedCellsNotSupported

        try:
            sheet = self._book.get_sheet_by_name(name, load_merged_cells=True)
        except MergedCellsNotSupported:
            return self._book.get_sheet_by_name(name, load_merged_cells=False), []
        return sheet, sheet.merged_cell_ranges or []

    @contextmanager
    def _explained(self) -> Iterator[None]:
        from python_calamine import CalamineError, PasswordError

        name, advice = self._path.name, "Save the table anew, as xlsx or CSV."
        damaged = CalamineError, zipfile.BadZipFile, zlib.error, SyntaxError, EOFError, LookupError
        try:
            yield
        except _TooLargeError as error:
            raise ValueError(f"{name}: {error}. Save the table alone, or as CSV.") from None
        except PasswordError:
            raise ValueError(f"{name}: the workbook has a password. Save it without.") from None
        except (*damaged, OSError, RuntimeError, ValueError) as error:
            fault = f"this is no workbook, or a damaged one ({error!s:.100})"
            raise ValueError(f"{name}: {fault}. {advice}") from None


class _TooLargeError(Exception):
    """A limit is passed, in a file whose name is not known yet."""


def _check_bytes(size: int) -> None:
    if size > MOST_BYTES:
        limit = f"at most {MOST_BYTES // 10**6} MB when unpacked"
        raise _TooLargeError(f"a workbook may have {limit}, and this has {size // 10**6:,} MB")


def _check_extent(rows: int, columns: int, earlier_cells: int) -> None:
    if earlier_cells + rows * columns > MOST_CELLS:
        raise _TooLargeError(
            f"its sheets may together span at most {MOST_CELLS:,} cells, and one has values as "
            f"far as row {rows:,} and column {columns:,}"
        )


def _check_members(archive: zipfile.ZipFile) -> None:
    """Check that each part has its stated size and checksum. The library unpacks past that size."""
    for member in map(copy.copy, archive.infolist()):
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise zipfile.BadZipFile("it is packed by an unusual method")
        stated = member.file_size
        member.file_size += 1  # Or zipfile would hide what follows.
        with archive.open(member) as file:
            if len(file.read(stated + 1)) != stated:
                raise zipfile.BadZipFile("a part does not have its stated size")


class _DayCell(str):
    """A date at midnight, which the library gives without its time."""

    __slots__ = ()


def _text(value: Any) -> str:
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value.strip())
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float | int):
        return NumberCell(repr(value).removesuffix(".0"))
    if isinstance(value, timedelta):
        minutes, seconds = divmod(abs(round(value.total_seconds())), 60)
        sign = "-" if value.days < 0 else ""
        return f"{sign}{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    assert isinstance(value, date | time)
    return _DayCell(value) if type(value) is date else value.isoformat()


def _with_like_dates(rows: list[Row]) -> list[Row]:
    """Give midnight its time in a column whose other dates have one."""
    days = {at for _, cells in rows for at, cell in enumerate(cells) if type(cell) is _DayCell}
    for at in days:
        has_times = any(cells[at][10:11] == "T" and cells[at][:4].isdigit() for _, cells in rows)
        for _, cells in rows:
            if type(cells[at]) is _DayCell:
                cells[at] = f"{cells[at]}T00:00:00" if has_times else str(cells[at])
    return rows
