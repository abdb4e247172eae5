"""Does one kind of work on many items, in processes on this machine or on a Dask cluster."""
