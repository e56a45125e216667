"""Making runs. joblib or Dask hands batches to threads, and each thread supervises one process.

A process pool would not do: one killed worker aborts a whole ``joblib.Parallel`` call, and nothing
says which run was at fault. Here a process makes one run at a time, so a crash, a hang or a leak
has exactly one suspect.
"""
