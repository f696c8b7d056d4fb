"""Starts a cluster on this machine, or reaches one that runs."""

import logging
import tempfile
from contextlib import ExitStack

import dask.config
from distributed import Client, LocalCluster, Worker

from simcouple import StudyError
from simcouple_plugins import system

_LOCAL_SETTINGS = {
    # Dask would cap the simulators' threads at one, over the user's word and the launcher's.
    "distributed.nanny.pre-spawn-environ": {},
    # These feed a dashboard that we do not open, at a cost of some 5% of a core for each worker.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "5s",
}


def connect(address: str, timeout: float, stack: ExitStack) -> Client:
    """Return a client of a running scheduler, which the stack will close."""
    _quieten(stack)
    try:
        client = Client(address, timeout=timeout, set_as_default=False)
    except (OSError, ValueError) as error:
        raise StudyError(
            f"run.executor.address: found no Dask scheduler at {address} ({error}). "
            "Is it running, and can this machine reach it?"
        ) from None
    stack.callback(client.close)
    return client


def start_local(workers: int, stack: ExitStack) -> Client:
    """Return a client of a new cluster on this machine, which the stack will end."""
    _quieten(stack)
    scratch = tempfile.TemporaryDirectory(prefix="simcouple-", ignore_cleanup_errors=True)
    stack.enter_context(dask.config.set(_LOCAL_SETTINGS))
    cluster = LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        memory_limit=0,
        silence_logs=logging.CRITICAL,
        local_directory=stack.enter_context(scratch),
        preload=[__name__],
    )
    client = Client(stack.enter_context(cluster), set_as_default=False)
    stack.callback(client.close)
    return client


def _quieten(stack: ExitStack) -> None:
    """Hold back Dask's tracebacks for a lost connection, which the study reports in words."""
    for logger in map(logging.getLogger, ("distributed", "distributed.client", "tornado")):
        stack.callback(logger.setLevel, logger.level)
        logger.setLevel(logging.CRITICAL)


def dask_setup(worker: Worker) -> None:
    """Keep a terminal's Ctrl-C from a local worker, so that the coordinator ends it in order."""
    system.leave_terminal()
