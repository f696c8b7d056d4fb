"""On every system, a run's whole tree of processes ends with it, and no other."""

import pytest

from simcouple import Control, SimulationError

# Each process notes its id and starts the next. The second leaves, so the third is an orphan.
CHAIN = """
import os, subprocess, sys, time

depth = int(sys.argv[1])
os.close(os.open("pid-%d" % os.getpid(), os.O_CREAT))
if depth < 3:
    bare = {name: os.environ[name] for name in os.environ if name != "SIMCOUPLE_RUN"}
    subprocess.Popen([sys.executable, "-S", __file__, str(depth + 1)], env=bare)
if depth != 2:
    while depth == 3 or not os.path.exists("go"):
        time.sleep(0.01)
    exec(sys.argv[2])
"""


@pytest.fixture
def tree(bench, write, wait_until):
    """Start a run of three processes, and return it with their ids."""
    write("chain.py", CHAIN)

    def tree(ending="", **options):
        bench.next_folder()
        command = ["{{ python }}", "-S", "-u", "chain.py", 1, ending]
        run = bench.start(bench.process(command, **options))
        wait_until(lambda: len(list(bench.folder.glob("pid-*"))) == 3 or run.done())
        return run, [int(file.name[4:]) for file in bench.folder.glob("pid-*")]

    return tree


def kind_of(run):
    error = run.exception(120)
    assert isinstance(error, SimulationError | None), error
    return error and error.kind


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ending", "options", "kind"),
    [
        ("pass", {}, None),
        ("sys.exit(3)", {}, "exit"),
        ("print('ERROR'); time.sleep(600)", {"fail_if": ["ERROR"]}, "marker"),
        ("time.sleep(600)", {"timeout": 4}, "timeout"),
    ],
)
def test_an_orphan_with_no_mark_ends_with_its_run(bench, tree, ending, options, kind):
    run, pids = tree(ending, **options)
    (bench.folder / "go").touch()
    assert kind_of(run) == kind
    assert len(pids) == 3 or kind == "timeout"  # A busy machine may have needed all the time.
    assert not any(map(bench.alive, pids))


def test_cancelling_one_run_leaves_the_other(bench, tree):
    wanted, spared = tree("pass")
    first, bench.control = bench.folder, Control()
    cancelled, ended = tree()
    bench.control.cancelled.set()
    assert kind_of(cancelled) == "error"
    assert not any(map(bench.alive, ended))
    assert sum(map(bench.alive, spared)) >= 2
    (first / "go").touch()
    assert kind_of(wanted) is None
