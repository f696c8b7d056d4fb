"""The environment variables of a run."""

import functools
import os
from collections.abc import Mapping

from simcouple_plugins import system

THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "NUMBA_NUM_THREADS",
    "JULIA_NUM_THREADS",
)


class RunEnvironment:
    """The user's variables as they were at load, with the threads capped."""

    def __init__(self, cores: int | None) -> None:
        self._cores = cores
        self._users = dict(os.environ)
        self._capped = functools.cache(self._cap)

    def build(self, share: int, added: Mapping[str, str]) -> system.Environment:
        """Return them for a worker with a share of the cores, under those that the study adds."""
        return self._capped(share) | system.encode_environment(added)

    def _cap(self, share: int) -> system.Environment:
        caps = dict.fromkeys(THREAD_VARIABLES, str(self._cores or share))
        return system.encode_environment(self._users | caps if self._cores else caps | self._users)
