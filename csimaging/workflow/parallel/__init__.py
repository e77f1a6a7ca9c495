"""Independent tasks, run in this process, on local workers or on Dask. Only a job that uses Dask imports it."""
