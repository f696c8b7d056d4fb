"""A worker's folder for one study, and the process that clears it however the worker ends."""

import pickle
import shutil
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from simcouple import Control, Job, Simulation, Simulator, StudyError, UnavailableError
from simcouple_plugins import system
from simcouple_plugins.executors.dask.archive import Archive

# It imports nothing while it waits. Its input ends when the worker closes it, or dies.
_CLEANER = f"""
import sys
orders = sys.stdin.buffer.read()
import {__name__} as workspace
workspace.clear(orders)
"""


class Workspace:
    """Holds a copy of the study, and a folder for each run while it lasts."""

    def __init__(self, scratch: Path, blueprint: bytes, study: Archive | Path) -> None:
        self._folder = Path(tempfile.mkdtemp(prefix="simcouple-", dir=scratch)).resolve()
        study_dir = study if isinstance(study, Path) else self._folder / "study"
        try:
            if isinstance(study, Archive):
                study.unpack(study_dir, study_dir)
            self._simulator: Simulator = pickle.loads(blueprint)(study_dir)
            if self._simulator.missing:
                raise StudyError(*self._simulator.missing)
        except BaseException:
            shutil.rmtree(self._folder, ignore_errors=True)
            raise
        self._cleaner = system.spawn(
            [sys.executable, "-c", _CLEANER],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        assert self._cleaner.stdin
        self._cleaner.stdin.write(pickle.dumps((blueprint, study_dir, self._folder)))
        self._cleaner.stdin.flush()

    def simulate(self, job: Job, before: Archive, control: Control) -> tuple[Simulation, Archive]:
        """Do a job in a fresh folder with the earlier stages' files. Return the files to keep too.

        If those files are of no use on another machine, the next stage is done here as well.
        """
        folder = Path(tempfile.mkdtemp(prefix="run-", dir=self._folder))
        study_dir = self._simulator.study_dir
        try:
            before.unpack(folder, study_dir)
            while True:
                job = replace(job, folder=folder, written=None)
                simulation = self._simulator.simulate(job, control)
                if system.free_bytes(self._folder) < system.LEAST_FREE_BYTES:
                    raise UnavailableError(f"{self._folder}: the disk is full.")
                over = simulation.launched or simulation.failure
                unwanted = job.keep == "none" or (job.keep == "failed" and not simulation.failure)
                if over and unwanted:
                    return simulation, Archive()
                after = Archive.of_run(folder, study_dir)
                if over or (after.portable and folder.name not in repr(simulation.outputs)):
                    return simulation, after
                job = replace(job, stages=simulation.stages)
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    def close(self) -> None:
        """Clear up, which leaves the cleaner nothing to do."""
        self._simulator.close()
        shutil.rmtree(self._folder, ignore_errors=True)
        self._cleaner.kill()
        self._cleaner.communicate()


def clear(orders: bytes) -> None:
    """End the simulators that a dead worker left, and remove its folder."""
    blueprint, study_dir, folder = pickle.loads(orders)
    pickle.loads(blueprint)(study_dir).clean_up([folder])
    shutil.rmtree(folder, ignore_errors=True)
