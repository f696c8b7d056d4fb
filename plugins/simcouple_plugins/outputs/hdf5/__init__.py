"""The `hdf5` parser: datasets and attributes, through h5py."""
