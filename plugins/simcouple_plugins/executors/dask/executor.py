"""The executor `dask`. It imports Dask only when it is built, so its options show without it."""

import importlib.util

from simcouple import Control, Job, Simulation, Simulator, StudyError
from simcouple_plugins.executors.dask.options import DaskOptions


class DaskExecutor:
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
