"""Runs on other machines: shards, Slurm and Dask."""
