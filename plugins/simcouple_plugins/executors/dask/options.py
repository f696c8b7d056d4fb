"""The options of the executor `dask`."""

from typing import Annotated

from pydantic import Field

from simcouple import Duration, Options


class DaskOptions(Options):
    address: str | None = None
    """A running scheduler, such as `tcp://head-node:8786`. Without it, or Dask's own setting
    `scheduler-address`, a cluster is started on this machine with the study's workers."""
    connect_timeout: Duration = 5
    """How long to try to reach the scheduler."""
    send: tuple[Annotated[str, Field(min_length=1)], ...] = ()
    """Globs of more files in the study's folder that the simulator needs, and that no section
    of the study names."""
