"""NetCDF files: windkern's own, and those of others."""
