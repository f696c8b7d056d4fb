"""The contract of launchers."""

import json
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil
import pytest

from simcouple.contracts import Control, SupportsDetach, SupportsIdentity
from simcouple.errors import SimulationError
from simcouple.problem.values import Values
from simcouple.testing.checks import assert_holds
from simcouple.testing.modules import Bench, ModuleContract, Sample

_SECONDS_TO_START = 1.0


class LauncherContract(ModuleContract):
    """Subclass it, with a fixture `sample` that returns a `Sample` with `bad` and `slow` values."""

    _kind = "launcher"
    patience = 30.0
    """How many seconds a cancelled launch may take to end."""

    def _call(self, plugin: Any, values: Values, folder: Path) -> Values:
        return dict(plugin.launch(values, folder, Control()) or {})

    def test_a_failed_run_has_a_kind_and_a_message(self, bench: Bench, sample: Sample) -> None:
        assert self._assert_fails_clearly(bench, sample).kind != "input"

    def test_a_cancelled_run_ends_and_leaves_no_process(self, bench: Bench, sample: Sample) -> None:
        assert sample.slow, "the sample needs `slow`: values with which a run takes minutes"
        values, folder, control = {**bench.values, **sample.slow}, bench.folder(), Control()
        failures: list[SimulationError] = []

        def launch() -> None:
            try:
                bench.plugin.launch(values, folder, control)
            except SimulationError as error:
                failures.append(error)

        thread = threading.Thread(target=launch, daemon=True)
        thread.start()
        time.sleep(_SECONDS_TO_START)
        started = _working_in(folder, psutil.Process().children(recursive=True))
        control.cancelled.set()
        thread.join(self.patience)
        left = _working_in(folder, started)
        for process in left:
            process.kill()
        assert failures, "a cancelled launch must end by raising SimulationError"
        assert not left

    def test_a_receipt_gives_the_outcome_again(self, bench: Bench, sample: Sample) -> None:
        if not issubclass(type(bench.plugin), SupportsDetach):
            pytest.skip("its runs do not outlive the study")
        folder, control = bench.folder(), Control(receipt=bench.folder() / "receipt")
        assert control.receipt
        given = dict(bench.plugin.launch(bench.values, folder, control) or {})
        assert_holds(given, sample.gives)
        assert control.receipt.exists(), "a launcher with `withdraw` must note its run"
        for file in filter(Path.is_file, folder.rglob("*")):
            file.unlink()
        assert dict(bench.plugin.launch(bench.values, folder, control) or {}) == given
        assert not any(map(Path.is_file, folder.rglob("*"))), "a noted run must not start again"
        assert bench.plugin.withdraw(control.receipt) == given

    def test_its_identity_tells_different_runs_apart(self, bench: Bench, sample: Sample) -> None:
        identity = bench.plugin.identity if isinstance(bench.plugin, SupportsIdentity) else dict
        good, bad = (json.dumps(identity({**bench.values, **x})) for x in ({}, sample.bad or {}))
        assert good != bad


def _working_in(folder: Path, processes: list[psutil.Process]) -> list[psutil.Process]:
    found = []
    for process in processes:
        with suppress(psutil.Error):
            if process.is_running() and Path(process.cwd()).is_relative_to(folder.resolve()):
                found.append(process)
    return found
