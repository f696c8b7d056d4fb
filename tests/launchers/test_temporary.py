"""Each run's temporary folder."""

import os
import tempfile
from pathlib import Path

import psutil
import pytest

from simcouple import Study

USE = """
print(*map(os.getenv, ["TMPDIR", "TMP", "TEMP"]), sep="\\n")
own = os.environ["TMPDIR"]
assert not os.listdir(own)
open(own + "/scratch", "w").close()
os.chmod(own + "/scratch", 0o400)
"""


def printed_folder(bench):
    (folder,) = set(bench.read().splitlines())
    return Path(folder)


def test_each_run_has_an_empty_one_that_goes(bench):
    launcher, folders = bench.script(USE), set()
    for _ in range(2):
        bench.next_folder()
        bench.run(launcher)
        folders.add(printed_folder(bench))
    assert [(f.parent, f.exists()) for f in folders] == [(Path(tempfile.gettempdir()), False)] * 2


@pytest.mark.slow
@pytest.mark.posix
@pytest.mark.parametrize(("end", "kind"), [("exit 3", "exit"), ("sleep 100", "timeout")])
def test_it_goes_after_a_failure_with_what_is_read_only_but_not_what_is_linked(bench, end, kind):
    protect = 'mkdir $TMP/a; touch $TMP/a/b kept; ln -s "$PWD" $TMP/a/run; chmod 500 $TMP/a'
    bench.failure(bench.shell(f"echo $TMP; {protect}; {end}", timeout=2), kind)
    assert not printed_folder(bench).exists()
    assert (bench.folder / "kept").exists()


def test_a_try_gets_none_of_the_last_ones_files(bench):
    script = f"{USE}if not os.path.exists('../tried'): os.mkdir('../tried'); print('No license')"
    bench.run(bench.script(script, retry_if=["No license"], retry_wait=0.01))


def test_a_study_that_names_a_folder_keeps_it(bench, tmp_path):
    script = "open(os.environ['TMPDIR'] + '/kept', 'w')"
    bench.run(bench.script(script, env={"TMPDIR": "{{ study_dir }}"}))
    assert (tmp_path / "kept").exists()


@pytest.mark.posix
def test_a_socket_fits_there_however_deep_the_run_lies(bench):
    bench.folder = bench.folder / ("deep" * 40)
    bench.folder.mkdir()
    code = "import os, socket; socket.socket(socket.AF_UNIX).bind(os.environ['TMPDIR'] + '/socket')"
    bench.run(bench.process(["{{ python }}", "-c", code]))


MODEL = """
import functools, multiprocessing, os, tempfile

imported = tempfile.TemporaryDirectory()
cached = functools.cache(tempfile.mkdtemp)

def tidy(values):
    with tempfile.TemporaryFile(dir=imported.name), tempfile.NamedTemporaryFile() as file:
        return {"folder": os.path.dirname(file.name), "pid": os.getpid()}

def remembering(values):
    with multiprocessing.Manager(), tempfile.TemporaryFile(dir=cached()):
        return {"folder": os.environ["TMPDIR"], "pid": os.getpid()}
"""


@pytest.mark.parametrize(("function", "workers"), [("tidy", 1), ("remembering", 2)])
def test_each_call_of_a_function_has_one(bench, write, function, workers):
    write("model.py", MODEL)
    launcher, calls = bench.python(f"model.py:{function}"), []
    for _ in range(2):
        bench.next_folder()
        calls.append(bench.run(launcher))
    assert [Path(folder).exists() for folder in {call["folder"] for call in calls}] == [False] * 2
    assert len({call["pid"] for call in calls}) == workers


@pytest.fixture
def held(lab, wait_until):
    """Start a study whose first run waits, and return its process and that run's folder."""
    lab.edit("{**deck,", '{**deck, "temporary": os.environ["TMPDIR"],', "simulator.py")
    (lab.folder / "hold").touch()
    with lab.start("--budget", 1) as study:
        yield study, Path(wait_until(lambda: lab.launches)[0]["temporary"])
        (lab.folder / "hold").unlink(missing_ok=True)


def test_it_goes_when_the_study_is_interrupted(held):
    study, folder = held
    study.interrupt()
    study.communicate()
    assert not folder.exists()


def test_it_outlives_a_killed_study_and_goes_with_its_run(held, lab, wait_until):
    study, folder = held
    study.kill()
    study.wait()
    assert folder.is_dir()
    (lab.folder / "hold").unlink()
    wait_until(lambda: not lab.processes)
    assert not folder.exists()
    assert (lab.run(budget=1).failed, len(lab.launches)) == (0, 1)


def test_the_next_call_removes_that_of_a_run_whose_supervisor_was_killed(held, lab):
    study, folder = held
    supervisor = psutil.Process(psutil.Process(lab.launches[0]["pid"]).ppid())
    study.kill()
    supervisor.kill()
    (folder / "scratch").touch()
    (lab.folder / "hold").unlink()
    Study.load(lab.path).run(budget=1, history="fresh")
    assert not folder.exists()


def test_it_is_no_part_of_a_stages_digest(lab):
    lab.run(budget=2)
    lab.edit("{{ x }}", "{{ x }}{# The same deck. #}", "deck.j2")
    lab.run(budget=2, history="redo")
    assert len(lab.launches) == 2


@pytest.mark.slow
def test_a_dask_worker_gives_one_too(lab):
    lab.edit("{**deck,", '{**deck, "temporary": os.environ["TMPDIR"],', "simulator.py")
    lab.run(budget=2, executor="dask")
    folders = {launch["temporary"] for launch in lab.launches}
    assert list(map(os.path.exists, folders)) == [False, False]


@pytest.mark.posix
@pytest.mark.parametrize("last", ["true", "false"])
def test_the_launchers_of_a_stage_share_one_even_if_one_is_tried_again(write, last):
    study = f"""
        variables.x = {{ min = 0, max = 1 }}
        objectives.f.minimize = "f"
        output = {{ file = "out", read.f = {{ after = "F" }} }}
        [[launcher]]
        command = ["sh", "-c", "echo F $X > $TMPDIR/mesh; echo $TMPDIR > ../../../used"]
        env.X = "{{{{ x }}}}"
        [[launcher]]
        command = ["sh", "-c", "mkdir ../tried && echo No license; cp $TMPDIR/mesh out"]
        retry_if = ["No license"]
        retry_wait = 0.01
        [[launcher]]
        command = ["sh", "-c", "test -f $TMPDIR/mesh && {last}"]
    """
    path = write("study.toml", study)
    (run,) = Study.load(path).run(budget=1).evaluations
    assert run.outputs == ({"f": run.variables["x"]} if last == "true" else {})
    assert not Path(path.with_name("used").read_text().strip()).exists()
