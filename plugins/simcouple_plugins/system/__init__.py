"""All that differs between Linux, macOS and Windows.

`posix` and `windows` define the same names, and the first documents them.
"""

import os
import signal
import subprocess
import sys
from collections.abc import Callable

import psutil

from simcouple_plugins.system.exits import ChildExit as ChildExit
from simcouple_plugins.system.exits import describe_exit as describe_exit
from simcouple_plugins.system.linux import RecentPids as RecentPids
from simcouple_plugins.system.linux import is_stamped as is_stamped
from simcouple_plugins.system.linux import last_pid as last_pid
from simcouple_plugins.system.linux import stamp_for as stamp_for
from simcouple_plugins.system.linux import this_boot as this_boot

if sys.platform == "win32":
    from simcouple_plugins.system.windows import *  # noqa: F403
else:
    from simcouple_plugins.system.posix import *  # noqa: F403

Child = subprocess.Popen[bytes]

LEAST_FREE_BYTES = 64 * 1024
"""A disk with less room counts as full."""

BINARY: int = getattr(os, "O_BINARY", 0)
"""The flag for `os.open` that keeps Windows from changing line ends."""


def on_request_to_end(act: Callable[[], None]) -> None:
    """Have a function called when this process is asked to end."""
    for name in {"SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"} & signal.Signals.__members__.keys():
        if signal.getsignal(signal.Signals[name]) != signal.SIG_IGN:
            signal.signal(signal.Signals[name], lambda number, frame: act())


def own_memory(process: psutil.Process) -> int:
    """Return the bytes that a process holds, without counting shared pages once per sharer."""
    memory = process.memory_full_info()
    return int(getattr(memory, "pss", memory.uss))
