import contextlib
import itertools
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from simcouple import Context, Control, SimulationError, build_launcher


class Bench:
    """Builds launchers in a study's folder, and runs each in a fresh folder below it."""

    def __init__(self, study_dir, stack):
        self.study_dir = study_dir
        self.control = Control()
        self._stack = stack
        self._numbers = itertools.count(1)
        self._threads = stack.enter_context(ThreadPoolExecutor(8))
        stack.callback(self.control.cancelled.set)
        self.next_folder()

    def next_folder(self):
        self.folder = self.study_dir / "runs" / str(next(self._numbers))
        self.folder.mkdir(parents=True)
        return self.folder

    def process(self, command, **table):
        return build_launcher("process", {"command": command, **table}, Context(self.study_dir))

    def shell(self, script, **table):
        return self.process(["sh", "-c", script], **table)

    def script(self, code, *arguments, **table):
        """Run Python as a simulator that every system has."""
        code = f"import os, sys; from time import sleep\n{code}"
        return self.process(["{{ python }}", "-S", "-u", "-c", code, *arguments], **table)

    def python(self, function, **table):
        options = {"function": function, **table}
        launcher = build_launcher("python", options, Context(self.study_dir))
        self._stack.callback(launcher.close)
        return launcher

    def start(self, launcher, **values):
        reserved = {"seed": 1, "python": sys.executable, "study_dir": str(self.study_dir)}
        return self._threads.submit(launcher.launch, reserved | values, self.folder, self.control)

    def run(self, launcher, **values):
        return self.start(launcher, **values).result(120)

    def failure(self, launcher, kind, **values):
        with pytest.raises(SimulationError) as caught:
            self.run(launcher, **values)
        assert caught.value.kind == kind, caught.value.message
        return caught.value.message

    def read(self, name="stdout.txt"):
        path = self.folder / name
        return path.read_text(encoding="utf-8") if path.exists() else ""

    def pids(self):
        """Return the ids that the run's processes have written to the file `pids`."""
        return [int(pid) for pid in self.read("pids").split()]

    @staticmethod
    def alive(pid):
        try:
            return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False


@pytest.fixture
def bench(tmp_path):
    with contextlib.ExitStack() as stack:
        yield Bench(tmp_path, stack)
