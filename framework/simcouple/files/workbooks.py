"""The cells of a workbook's sheets, as text.

python-calamine reads xlsx, xlsb, xls and ods, and is many times as fast as openpyxl, which reads
only the first. It runs in a process of its own, `workbook_loader.py`.
"""

import os
import pickle
import subprocess
import sys
from datetime import date, time, timedelta
from pathlib import Path
from typing import Any

from simcouple.files.layout import Row

MOST_BYTES = 300_000_000
MOST_CELLS = 10_000_000
MOST_MEMORY = 1_000_000_000

REFUSED = 65
"""The loader's exit code when it has said what is wrong with the file."""

Values = list[tuple[int, list[Any]]]
"""A sheet's rows that are not blank, each with its number, as the loader gives them."""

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


def read_workbook(path: Path, sheet: str | int | None) -> tuple[list[str], dict[str, list[Row]]]:
    """Return the names of all sheets, and the rows of the given one or else of the visible ones.

    The limits hold for all these together. Every fault is a `ValueError("NAME: ...")`.
    """
    command = [sys.executable, "-P", "-m", "simcouple.files.workbook_loader"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    request = pickle.dumps((path, sheet))
    loader = subprocess.run(command, input=request, env=environment, capture_output=True)
    said = " ".join(loader.stderr.decode(errors="replace").split())
    if loader.returncode == REFUSED:
        raise ValueError(f"{path.name}: {said}")
    if loader.returncode:
        fault = f"loading it crashed ({said[-200:] or f'exit code {loader.returncode}'})"
        raise ValueError(f"{path.name}: {fault}. If it is damaged, save it anew, as xlsx or CSV.")
    names, loaded = pickle.loads(loader.stdout)
    return names, {name: _rows(values) for name, values in loaded.items()}


def _rows(values: Values) -> list[Row]:
    width = max((len(cells) for _, cells in values), default=0)
    rows = [(n, [*map(_text, cells), *[""] * (width - len(cells))]) for n, cells in values]
    return _with_like_dates(rows)


class _DayCell(str):
    """A date at midnight, which the library gives without its time."""

    __slots__ = ()


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value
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
