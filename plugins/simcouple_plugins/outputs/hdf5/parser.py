"""The `hdf5` plugin."""

from contextlib import AbstractContextManager
from pathlib import Path

from simcouple_plugins.outputs.parts.arrays.nodes import Node
from simcouple_plugins.outputs.parts.arrays.parser import ArrayParser
from simcouple_plugins.outputs.parts.rules import RuleError
from simcouple_plugins.outputs.parts.signatures import is_classic


class Hdf5Parser(ArrayParser):
    """Read datasets and attributes from an HDF5 file, such as MATLAB's `-v7.3`."""

    library, extra = "h5py", "hdf5"

    @classmethod
    def opened(cls, path: Path) -> AbstractContextManager[Node]:
        from simcouple_plugins.outputs.hdf5.nodes import opened

        if is_classic(path):
            raise RuleError(None, 'this is NetCDF-3, not HDF5. Say plugin = "netcdf".')
        return opened(path)
