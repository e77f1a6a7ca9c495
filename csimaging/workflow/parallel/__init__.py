"""Independent tasks, run in this process or on Dask. Only a job that uses Dask imports it."""
