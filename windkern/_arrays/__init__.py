"""Array functions: the kernels, broadcast over numbers, NumPy, pandas, xarray and Dask."""
