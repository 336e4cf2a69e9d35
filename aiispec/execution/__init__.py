"""Where runs are carried out and kept: worker processes, Dask and the cache."""
