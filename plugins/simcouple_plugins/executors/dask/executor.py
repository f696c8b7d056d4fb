"""The plugin, and its options."""

import importlib.util
from typing import Annotated

from pydantic import Field

import simcouple
from simcouple import Control, Duration, Job, Simulation, Simulator, StudyError


class DaskOptions(simcouple.Options):
    address: str | None = None
    """A running scheduler, such as `tcp://head-node:8786`. Without it, or Dask's own setting
    `scheduler-address`, a cluster is started on this machine with the study's workers."""
    connect_timeout: Duration = 5
    """How long to try to reach the scheduler."""
    send: tuple[Annotated[str, Field(min_length=1)], ...] = ()
    """Globs of more files in the study's folder that the simulator needs, and that no section
    of the study names."""


class Dask:
    """Runs simulations on a Dask cluster, with no need for a shared file system."""

    Options = DaskOptions
    takes_stages = True

    def __init__(self, options: DaskOptions, simulator: Simulator, workers: int) -> None:
        if importlib.util.find_spec("distributed") is None:
            advice = 'In a clone of simcouple, run: pip install ".[dask]"'
            raise StudyError(f"run.executor: Dask is not installed. {advice}")
        from simcouple_plugins.executors.dask.connection import Connection

        self._connection = Connection(options, simulator, workers)

    def simulate(self, job: Job, control: Control) -> Simulation:
        """Have a worker do a job, and bring its files back."""
        return self._connection.simulate(job, control)

    def close(self) -> None:
        """End the study's simulators on every worker, and leave the cluster."""
        self._connection.close()
