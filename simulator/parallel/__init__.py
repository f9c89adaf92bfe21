"""Where batches of work are done: in this process, in a pool of processes, or on a Dask cluster.

`open_workers` gives the main type, `Workers`. Nothing here knows what the work is.
"""
