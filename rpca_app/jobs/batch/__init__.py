"""Many clips into one tree of results, on local processes or a Dask cluster."""
