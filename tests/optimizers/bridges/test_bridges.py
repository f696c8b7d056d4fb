import json
import signal
import subprocess
import sys

import numpy as np
import psutil
import pytest

from simcouple import Listed, Range, Signal, StudyError

pytestmark = pytest.mark.slow

BRIDGES = ["scipy", "pymoo", "optuna", "nomad"]
TARGET = [[0.3, 0.6]]
ONE_OBJECTIVE = {
    "scipy": "cobyqa cobyla slsqp nelder-mead powell differential-evolution dual-annealing direct",
    "pymoo": "ga de pso",
    "optuna": "tpe nsga2",
    "nomad": "mads poll vns coordinate",
}
SEVERAL = {
    "pymoo": "nsga2 nsga3 sms-emoa",
    "optuna": "tpe nsga3 qmc random",
    "nomad": "dmulti-mads",
}


def pairs(methods):
    return [(name, method) for name in methods for method in methods[name].split()]


def loops(process=None):
    """The library processes below a process."""
    children = (process or psutil.Process()).children()
    return [c for c in children if alive(c) and "own_loop" in " ".join(c.cmdline())]


def alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize(("name", "method"), pairs(ONE_OBJECTIVE))
def test_each_method_finds_a_minimum_and_prints_nothing(aim, capfd, name, method):
    run = aim(name, TARGET, method=method).run(90)
    assert run.costs.min() < 0.003
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(("name", "method"), pairs(SEVERAL))
def test_each_method_for_several_objectives_spreads_along_the_front(aim, name, method):
    costs = aim(name, [[0.2, 0.2], [0.8, 0.8]], method=method).run(70, workers=2).costs
    near = costs[np.sqrt(costs).sum(axis=1) < 0.95]  # On the front, that sum is 0.85.
    assert np.ptp(near[:, 0]) > 0.3


@pytest.mark.parametrize(
    ("name", "method", "count"),
    [
        ("scipy", "cobyqa", 80),
        ("scipy", "differential-evolution", 400),
        ("pymoo", "ga", 400),
        ("optuna", "tpe", 140),
        ("nomad", "poll", 300),
    ],
)
def test_finds_an_optimum_on_its_constraints_past_failures(aim, name, method, count):
    run = aim(
        name,
        [[0.2, 0.2, 7]],
        (Range(0.0, 1.0), Range(0.0, 1.0), Range(0, 9, integer=True)),
        limits=["g[:2] >= [0.4, 0.0]", "x[1] >= 0.3"],
        fails=lambda x: x[0] > 0.8 or x[2] == 2,
        method=method,
    ).run(count, workers=2)
    assert 0.05 - 1e-9 <= run.costs.min() < 0.09  # At (0.4, 0.3, 7).
    assert len(np.unique(run.designs, axis=0)) == count


def test_slsqp_asks_for_a_gradient_at_once_and_meets_its_constraint(aim):
    run = aim("scipy", [[0.2] * 3], limits=["g[0] >= 0.5"], method="slsqp").run(1)
    assert run.fill(4) is Signal.WAIT
    assert len(run.pending) == 3
    assert run.run(60, workers=3).costs.min() == pytest.approx(0.09, abs=0.002)


@pytest.mark.parametrize(("name", "method"), [*((n, None) for n in BRIDGES), ("optuna", "nsga2")])
def test_resumes_from_the_best_of_a_history(aim, name, method):
    run = aim(name, [[0.1] * 6], **({"method": method} if method else {}))
    rng = np.random.default_rng(0)
    for x in [*rng.random((30, 6)), [5.0] * 6, *rng.uniform(0.05, 0.15, (20, 6))]:
        run.tell(map(float, x))
    assert np.median(run.run(8).costs[-8:]) < 0.5  # A random design's mean is 1.46.


@pytest.mark.parametrize("name", BRIDGES)
def test_two_alive_at_once_give_the_same_designs_and_keep_workers_busy(aim, name):
    first, second = (aim(name, [[0.3] * 4]).run(20, workers=2) for _ in range(2))
    assert first.designs.tolist() == second.designs.tolist()
    busy = []
    for _ in range(8):
        first.fill(3)
        busy.append(len(first.pending))
        for design in first.pending:
            first.tell(design["x"])
    assert np.mean(busy) > 2


@pytest.mark.parametrize("name", BRIDGES)
def test_tries_each_design_of_a_small_space_once(aim, name):
    domains = (Range(1, 4, integer=True, log=True), Listed((0, 1, 2), ordered=False))
    run = aim(name, [[2, 1]], domains).run(12)
    assert len(np.unique(run.designs, axis=0)) == 12
    assert run.fill(1) is Signal.DONE


def test_a_serial_method_waits_without_multistart(aim):
    assert aim("scipy", TARGET, multistart=False).run(3).fill(2) is Signal.WAIT


def test_a_method_without_constraints_is_shown_a_penalty(aim):
    run = aim("scipy", [[0.2]], limits=["g[0] >= 0.5"], method="nelder-mead").run(25)
    assert run.costs.min() == pytest.approx(0.09, abs=0.02)


@pytest.mark.parametrize("name", ["scipy", "nomad"])
def test_closing_ends_the_process_of_a_library_that_waits(aim, name):
    run = aim(name, TARGET).run(3)
    (process,) = loops()
    run.optimizer.close()
    assert not alive(process)


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("scipy", {"settings": {"radius": 1}}, "Unknown solver options: radius"),
        ("nomad", {"parameters": ["RADIUS 1"]}, "Unknown parameter: RADIUS"),
        ("nomad", {"parameters": ["ANISOTROPIC_MESH 17 x"]}, "ANISOTROPIC_MESH"),
    ],
)
def test_a_setting_that_the_library_refuses_is_reported_in_its_words(aim, name, options, words):
    with pytest.raises(StudyError, match=words):
        aim(name, TARGET, **options).run(3)
    assert not loops()


def test_without_its_library_a_bridge_imports_and_names_the_extra(lab):
    script = f"""
import sys
sys.modules.update(pymoo=None, optuna=None, PyNomad=None)
import simcouple
for name in ("pymoo", "optuna", "nomad"):
    try:
        simcouple.Study.load({str(lab.path)!r}).run(optimizer=name)
    except simcouple.StudyError as error:
        print(error)
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    for name in ("pymoo", "optuna", "nomad"):
        assert f'pip install ".[{name}]"' in done.stdout


@pytest.mark.posix
@pytest.mark.parametrize(
    ("name", "how", "code"),
    [("scipy", "SIGINT", 130), ("nomad", "SIGINT", 130), ("nomad", "SIGKILL", -9)],
)
def test_a_study_that_is_stopped_leaves_no_library_running(lab, wait_until, name, how, code):
    with lab.start("--optimizer", name, "--budget", 100_000) as study:
        try:
            wait_until(lambda: len(lab.launches) > 3)
            libraries = wait_until(lambda: loops(psutil.Process(study.pid)))
        finally:
            study.send_signal(getattr(signal, how))
        _, messages = study.communicate(timeout=120)
    assert study.returncode == code
    assert "Traceback" not in messages
    wait_until(lambda: not any(map(alive, libraries)))


@pytest.mark.parametrize("name", BRIDGES)
def test_drives_the_truss_by_name_alone(cli, name):
    cli("example", "truss", "truss")
    run = cli("run", "truss/study.toml", "--optimizer", name, "--budget", 20, "--json")
    answer = json.loads(run.stdout)
    assert (answer["evaluations"], answer["failed"], answer["best"]["feasible"]) == (20, 0, True)
