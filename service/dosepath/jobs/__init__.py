"""A simulation job's life: queued in the database, run locally or on Dask, finished once."""
