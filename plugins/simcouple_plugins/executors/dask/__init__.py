"""Simulations on a Dask cluster, with no need for a shared file system.

In the study's process, `executor` opens a `connection` to a `cluster`. On each worker, `plugins`
does the jobs in a `workspace`. Files travel between them as an `archive`.
"""
