"""What the `hdf5` and `netcdf` parsers share: all but the library that opens the file."""
