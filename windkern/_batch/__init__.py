"""Many masts on Dask, each from its own files to its own results."""
