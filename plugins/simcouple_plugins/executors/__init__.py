"""Executors: they decide on which machine a simulation runs."""

from simcouple import hookimpl


@hookimpl
def simcouple_executors() -> dict[str, str]:
    return {
        "local": f"{__name__}.local:LocalExecutor",
        "dask": f"{__name__}.dask.executor:DaskExecutor",
        "queue": f"{__name__}.queue.executor:QueueExecutor",
    }
