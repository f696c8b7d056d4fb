"""Real studies, stopped by real signals."""

import json
import signal

import pytest


@pytest.fixture
def held(lab, wait_until):
    """Two finished runs, and a command whose two workers each wait in a simulator."""
    lab.run(budget=2)
    (lab.folder / "hold").touch()
    with lab.start("--workers", 2, "--json") as process:
        try:
            wait_until(lambda: len(lab.launches) == 4)
            yield process
        finally:
            (lab.folder / "hold").unlink(missing_ok=True)
            process.terminate()


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["Ctrl-C", *(pytest.param(x, marks=pytest.mark.posix) for x in ("SIGTERM", "SIGHUP"))]
)
def test_a_request_to_stop_ends_the_simulators_and_blames_no_design(lab, held, name):
    held.interrupt() if name == "Ctrl-C" else held.send_signal(getattr(signal, name))
    out, err = held.communicate(timeout=120)
    assert (held.returncode, json.loads(out)["evaluations"]) == (130, 2)
    assert "Interrupted" in err and "Traceback" not in err
    assert lab.processes == []
    (lab.folder / "hold").unlink()
    result = lab.run()
    assert (len(result.evaluations), result.failed, len(lab.launches)) == (6, 0, 8)


def test_a_second_run_is_refused_by_name_while_readers_are_served(lab, held, cli):
    assert f"already running, in process {held.pid}" in cli("run", lab.path, code=2).stderr
    assert json.loads(cli("status", lab.path, "--json").stdout)["evaluations"] == 2
    assert len(json.loads(cli("export", lab.path, "--format", "json").stdout)) == 2
    (lab.folder / "hold").unlink()
    assert json.loads(held.communicate(timeout=120)[0])["evaluations"] == 6
    assert lab.processes == []
