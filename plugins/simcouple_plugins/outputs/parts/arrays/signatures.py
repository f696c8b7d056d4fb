"""Telling HDF5 and NetCDF files by their bytes, with neither library."""

from pathlib import Path
from typing import Literal

from simcouple_plugins.outputs.parts.starts import start_of

_CLASSIC = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
_HDF5 = b"\x89HDF\r\n\x1a\n"
_HDF5_STARTS = (0, *(512 << n for n in range(8)))
"""A program may put a block of its own first, as MATLAB does."""
_NETCDF_SIGNS = (b"_NCProperties", b"_Netcdf4Dimid", b"_nc3_strict")


def format_of(path: Path) -> Literal["hdf5", "netcdf"] | None:
    """Name a file's format. NetCDF-4, which is built on HDF5, counts as NetCDF."""
    start = start_of(path, 1 << 17)
    if start.startswith(_CLASSIC):
        return "netcdf"
    if not any(start.startswith(_HDF5, at) for at in _HDF5_STARTS):
        return None
    return "netcdf" if any(sign in start for sign in _NETCDF_SIGNS) else "hdf5"


def is_classic(path: Path) -> bool:
    """Tell whether a file is in one of the NetCDF-3 formats."""
    return start_of(path, 4).startswith(_CLASSIC)
