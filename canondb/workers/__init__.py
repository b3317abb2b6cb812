"""Running a function over batches, in order: in a pool of processes, or on a Dask cluster."""
