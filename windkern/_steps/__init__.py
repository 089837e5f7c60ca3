"""The steps from mast to energy. Each takes xarray objects and returns new ones."""
