"""Telling a file's format by its first bytes, with no library."""

import re
from pathlib import Path
from typing import Literal

_HTML = re.compile(r"<(?:!doctype\s+html|html|body)\b", re.IGNORECASE)
_CLASSIC = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
_HDF5 = b"\x89HDF\r\n\x1a\n"
_HDF5_STARTS = (0, *(512 << n for n in range(8)))
"""A program may put a block of its own first, as MATLAB does."""
_NETCDF_SIGNS = (b"_NCProperties", b"_Netcdf4Dimid", b"_nc3_strict")


def start_of(path: Path, size: int) -> bytes:
    """Return a file's first bytes. One that cannot be read has none: its parser will say why."""
    try:
        if not path.is_file():
            return b""
        with path.open("rb") as file:
            return file.read(size)
    except OSError:
        return b""


def markup_format(path: Path) -> Literal["xml", "html"] | None:
    """Tell by its name and its start whether a file is XML or HTML."""
    start = (
        start_of(path, 2048).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff").decode("latin-1")
    )
    if path.suffix.lower() in (".htm", ".html", ".xhtml") or _HTML.search(start):
        return "html"
    return "xml" if re.match(r"\s*<[?!\w]", start) else None


def array_format(path: Path) -> Literal["hdf5", "netcdf"] | None:
    """Tell whether a file is HDF5 or NetCDF. NetCDF-4, which is built on HDF5, counts as NetCDF."""
    start = start_of(path, 1 << 17)
    if start.startswith(_CLASSIC):
        return "netcdf"
    if not any(start.startswith(_HDF5, at) for at in _HDF5_STARTS):
        return None
    return "netcdf" if any(sign in start for sign in _NETCDF_SIGNS) else "hdf5"


def is_classic(path: Path) -> bool:
    """Tell whether a file is in one of the NetCDF-3 formats."""
    return start_of(path, 4).startswith(_CLASSIC)
