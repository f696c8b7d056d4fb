"""The end of a child process."""

import contextlib
import os
import signal
import subprocess
import sys
import time

if sys.platform == "win32":
    from simcouple_plugins.system.windows import readable
else:
    from simcouple_plugins.system.posix import readable

_NAP = 0.002


class ChildExit:
    """Waits for a child to exit, or else to write to its pipe.

    On Linux it leaves the child a zombie, so that its id names no other process or session
    before `close`.
    """

    def __init__(self, child: subprocess.Popen[bytes]) -> None:
        self._child = child
        self._pidfd: int | None = None
        if sys.platform == "linux":
            with contextlib.suppress(OSError, AttributeError):  # Before Linux 5.3 there is none.
                self._pidfd = os.pidfd_open(child.pid)

    def code(self) -> int | None:
        """Return the exit code, negative for a signal, or None while the child runs."""
        if sys.platform == "linux":
            with contextlib.suppress(ChildProcessError):
                end = os.waitid(os.P_PID, self._child.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT)
                if end is None:
                    return None
                return end.si_status if end.si_code == os.CLD_EXITED else -end.si_status
        return self._child.poll()

    def wait(self, seconds: float) -> bool:
        """Return within so many seconds whether the child has exited or written."""
        pipes = [self._child.stdout.fileno()] if self._child.stdout else []
        if self._pidfd is not None:
            return readable([self._pidfd, *pipes], seconds)
        if sys.platform == "win32" and not pipes:
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._child.wait(seconds)
            return self._child.returncode is not None
        deadline = time.monotonic() + seconds
        while self.code() is None and not readable(pipes, _NAP):
            if time.monotonic() >= deadline:
                return False
        return True

    def close(self) -> None:
        """Release the child's id."""
        if self._pidfd is not None:
            os.close(self._pidfd)
            self._pidfd = None
        self._child.poll()


def describe_exit(code: int) -> str:
    """Say how a process ended, after its name."""
    if code >= 0:
        return f"exited with code {code}" + (f" (0x{code:X})" if code > 0xFFFF else "")
    try:
        return f"was ended by {signal.Signals(-code).name} ({signal.strsignal(-code)})"
    except ValueError:
        return f"was ended by signal {-code}"
