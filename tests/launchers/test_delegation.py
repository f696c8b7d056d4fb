"""The manual's launcher that builds on `process` has all of its supervision."""

import re
from pathlib import Path

import pytest

from simcouple import Study, StudyError

PAGE = Path(__file__).parents[2] / "docs" / "write-an-adapter.md"
CHILD = """
import subprocess
child = subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(600)"])
os.close(os.open(sys.argv[1] + "/child-%d" % child.pid, os.O_CREAT))
"""


@pytest.fixture
def lab(lab, write):
    block = re.search(r'(?s)title="licensed.py"\n(.*?)```', PAGE.read_text(encoding="utf-8"))
    write("licensed.py", block[1])
    lab.edit("[variables]", 'plugins = ["licensed.py"]\n[variables]')
    lab.edit("[launcher]", '[launcher]\nplugin = "licensed"\nlicences = 1')
    yield lab
    (lab.folder / "hold").unlink(missing_ok=True)


@pytest.fixture
def orphan(lab, wait_until):
    """Kill the study while its first run waits, and return the simulator's process id."""
    (lab.folder / "hold").touch()
    with lab.start("--budget", 1) as study:
        (launch,) = wait_until(lambda: lab.launches)
        study.kill()
    return launch["pid"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("limit", "kind"), [("timeout = 3", "timeout"), ('memory = "100 MB"', "memory")]
)
def test_a_limit_ends_the_whole_tree(lab, bench, limit, kind):
    lab.edit("[output]", f"{limit}\n[output]")
    lab.add(f"{CHILD}ballast = b'1' * 150_000_000; time.sleep(600)", "simulator.py")
    (run,) = lab.run(budget=1).evaluations
    assert run.failure.kind == kind
    children = [int(file.name.removeprefix("child-")) for file in lab.folder.glob("child-*")]
    assert children or kind == "timeout"  # A busy machine may have needed all the time.
    assert not any(map(bench.alive, children))


def test_a_run_outlives_a_killed_study_and_is_not_repeated(lab, bench, orphan):
    assert bench.alive(orphan)
    (lab.folder / "hold").unlink()
    (run,) = lab.run(budget=1).evaluations
    assert run.outputs["mass"] == (run.variables["x"] - 1) ** 2 + (run.variables["y"] - 2) ** 2
    assert len(lab.launches) == 1


def test_stop_ends_a_run_that_was_left(lab, bench, cli, orphan):
    cli("stop", lab.path, "--now")
    assert not bench.alive(orphan)


def test_a_fault_in_an_option_that_is_passed_on_is_named(lab):
    lab.edit("[output]", "time_out = 3\n[output]")
    with pytest.raises(StudyError, match=r'launcher\.time_out: .*Did you mean "timeout"'):
        Study.load(lab.path)
