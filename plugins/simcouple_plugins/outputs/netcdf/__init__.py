"""The `netcdf` parser: variables and attributes, through netCDF4."""
