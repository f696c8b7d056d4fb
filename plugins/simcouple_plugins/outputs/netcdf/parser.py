"""The `netcdf` plugin."""

from contextlib import AbstractContextManager
from pathlib import Path

from simcouple_plugins.outputs.netcdf.classic import check_length
from simcouple_plugins.outputs.parts.arrays.nodes import Node
from simcouple_plugins.outputs.parts.arrays.parser import ArrayParser
from simcouple_plugins.outputs.parts.signatures import is_classic


class NetcdfParser(ArrayParser):
    """Read variables and attributes from a NetCDF-3 or NetCDF-4 file, such as one of Exodus."""

    library, extra = "netCDF4", "netcdf"

    @classmethod
    def opened(cls, path: Path) -> AbstractContextManager[Node]:
        from simcouple_plugins.outputs.netcdf.nodes import opened

        if is_classic(path):
            check_length(path)
        return opened(path)
