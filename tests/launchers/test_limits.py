import os
import threading
from contextlib import closing

import psutil
import pytest
from watchdog import observers

from simcouple import Control, SimulationError, UnavailableError
from simcouple_plugins import system
from simcouple_plugins.launchers.supervision.logs import LogScanner

START = """
import subprocess

def start(code):
    return subprocess.Popen([sys.executable, "-S", "-c", "from time import sleep; " + code]).pid
"""
HOG = "x = b'x' * 60_000_000; sleep(600)"


@pytest.fixture(params=["events", "no events", "no watches left"])
def file_system(request, monkeypatch):
    def refuse(self):
        raise OSError("inotify instance limit reached")

    if request.param == "no events":
        monkeypatch.setattr(observers.Observer, "schedule", lambda *arguments, **options: None)
    if request.param == "no watches left":
        monkeypatch.setattr(observers.Observer, "start", refuse)


def test_a_timeout_ends_the_run(bench):
    assert "within 0.2 s" in bench.failure(bench.script("sleep(600)", timeout="200 ms"), "timeout")


def test_memory_counts_the_whole_tree(bench):
    launcher = bench.script(f"{START}start({HOG!r}); start({HOG!r}); {HOG}", memory="160 MB")
    assert "over 160 MB" in bench.failure(launcher, "memory")


@pytest.mark.posix
def test_memory_that_forks_share_counts_once(bench):
    code = "import os, time; x = b'x' * 60_000_000; os.fork(); os.fork(); time.sleep(0.5)"
    assert bench.run(bench.process(["{{ python }}", "-S", "-c", code], memory="160 MB")) == {}


@pytest.mark.slow
def test_silence_is_a_stall(bench, file_system):
    message = bench.failure(bench.script("print('step 1'); sleep(600)", stall=1), "stall")
    assert "wrote nothing for 1 s" in message


@pytest.mark.slow
def test_writing_any_file_is_no_stall(bench, file_system):
    script = "os.mkdir('out')\nfor i in range(35): open('out/history', 'a').write('.'); sleep(0.1)"
    assert bench.run(bench.script(script, stall=3)) == {}


@pytest.mark.slow
def test_fail_if_ends_a_run_as_soon_as_the_text_appears(bench, file_system):
    script = r"sleep(0.7); open('job.log', 'w').write('a\n *ERROR in e_c3d\n element 7\n')"
    script += "; sleep(600)"
    message = bench.failure(bench.script(script, fail_if=["*ERROR"], logs=["*.log"]), "marker")
    assert message == 'job.log:2: found "*ERROR":\n  *ERROR in e_c3d\n  element 7'


@pytest.mark.parametrize("code", [0, 201])
def test_fail_if_explains_a_run_whatever_its_exit_code(bench, code):
    launcher = bench.script(
        f"print('*ERROR', file=sys.stderr); sys.exit({code})", fail_if=["*ERROR"]
    )
    assert bench.failure(launcher, "marker").startswith("stderr.txt:1")


def test_every_required_text_must_come_from_this_launch(bench):
    log = "open('log', 'w').write('converged')"
    bench.run(bench.script(f"print('converged ERROR'); {log}"))
    options = {"require": ["done", "converged"], "fail_if": ["ERROR"], "logs": ["log"]}
    message = bench.failure(bench.script("print('done')", **options), "marker")
    assert '"converged" is required' in message
    assert bench.run(bench.script(f"print('done'); {log}", **options)) == {}


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1", "utf-16", "utf-16-be"])
def test_a_text_is_found_in_any_encoding_however_it_is_split(tmp_path, encoding):
    logs = LogScanner(tmp_path, ["log"], ["ungültig"])
    with (tmp_path / "log").open("wb", buffering=0) as log:
        for byte in "ok\r\nWert ungültig\r\n".encode(encoding):
            log.write(bytes([byte]))
            logs.search()
    assert logs.quote(["ungültig"]) == 'log:2: found "ungültig":\n  Wert ungültig'


def test_a_log_that_starts_afresh_is_read_from_its_start(tmp_path):
    logs = LogScanner(tmp_path, ["log"], ["ERROR"])
    for content in (b"all is well", b"ERROR, and then a longer line"):
        (tmp_path / "log").write_bytes(content)
        logs.search()
    assert list(logs.found) == ["ERROR"]


def test_a_log_that_is_replaced_by_the_same_text_is_new(tmp_path):
    log = tmp_path / "log"
    log.write_text("converged")
    os.utime(log, (0, 1e9))
    logs = LogScanner(tmp_path, ["log"], ["converged"])
    log.unlink()
    logs.search()
    assert not logs.found
    log.write_text("converged")
    logs.search()
    assert list(logs.found) == ["converged"]


def test_following_a_log_does_not_keep_the_simulator_from_removing_it(tmp_path):
    (log := tmp_path / "log").write_bytes(b"step 1\r\n")
    with system.open_to_follow(log) as file:
        log.unlink()
        assert file.read() == b"step 1\r\n"
    assert not log.exists()


def test_a_flood_of_output_neither_blocks_nor_hides_its_last_line(bench):
    script = "os.write(1, bytes(50_000_000)); os.write(2, bytes(50_000_000)); print('done')"
    assert bench.run(bench.script(script, require=["done"])) == {}
    for name in ("stdout.txt", "stderr.txt"):
        (bench.folder / name).unlink()


@pytest.mark.slow
def test_wait_for_outlasts_a_pause_with_the_file_open(bench, file_system):
    solver = "sleep(0.6); f = open('out', 'w', 1); print(1, file=f); sleep(1); print(2, file=f)"
    script = f"{START}open('pids', 'w').write(str(start({solver + '; f.close(); sleep(600)'!r})))"
    bench.run(bench.script(script, wait_for="out", settle=0.2))
    assert bench.read("out") == "1\n2\n"
    assert not bench.alive(*bench.pids())


@pytest.mark.slow
def test_wait_for_serves_a_writer_that_is_not_the_runs(bench, wait_until):
    (bench.folder / "out").write_bytes(b"copied")
    run = bench.start(bench.script("print('queued')", wait_for="out", settle=0.1))
    wait_until(bench.read)
    with pytest.raises(TimeoutError):
        run.result(0.4)
    with (bench.folder / "out").open("ab", buffering=0) as out:
        out.write(b", begun")
        with pytest.raises(TimeoutError):
            run.result(0.8)
    assert run.result(120) == {}


@pytest.mark.slow
def test_wait_for_waits_for_a_living_solver_to_print_what_is_required(bench):
    solver = "open('out', 'w').write('1'); sleep(1); open('out', 'a').write(' END')"
    script = f"{START}start({solver!r})"
    launcher = bench.script(script, wait_for="out", settle=0.1, require=["END"], logs=["out"])
    assert bench.run(launcher) == {}


def test_wait_for_is_bound_by_the_exit_code_and_the_timeout(bench):
    bench.failure(bench.script("sys.exit(1)", wait_for="out"), "exit")
    assert '"out"' in bench.failure(bench.script("", wait_for="out", timeout=0.3), "timeout")


LICENCE = """
echo try >> ../tries
cat deck >> seen
if [ $(wc -l < ../tries) -lt 3 ]; then
    mkdir scratch; echo 0 > scratch/result; echo spoilt > deck; rm link; echo No license; sleep 600
fi
"""


@pytest.mark.posix
def test_retry_if_tries_again_in_a_folder_as_it_was(bench):
    (bench.folder / "deck").write_bytes(b"deck\n")
    (bench.folder / "link").symlink_to("deck")
    bench.run(bench.shell("echo meshed"))
    bench.run(bench.shell(LICENCE, retry_if=["No license"], fail_if=["No"], retry_wait=0.01))
    assert bench.read("../tries") == "try\n" * 3
    assert (bench.read("seen"), bench.read("link"), bench.read()) == ("deck\n",) * 2 + ("meshed\n",)
    assert not (bench.folder / "scratch").exists()


def test_retry_if_clears_away_read_only_files(bench):
    script = """
assert sorted(os.listdir()) == ['stderr.txt', 'stdout.txt']
os.mkdir('scratch')
for name in 'lock', 'scratch/lock':
    open(name, 'w').close()
    os.chmod(name, 0o400)
os.chmod('scratch', 0o500)
if not os.path.exists('../tried'):
    open('../tried', 'w').close()
    sys.exit('No license')
"""
    assert bench.run(bench.script(script, retry_if=["No license"], retry_wait=0.01)) == {}


def test_retry_if_is_bounded_and_blames_no_design(bench):
    script = "print('try', file=open('../tries', 'a')); sys.exit('No license')"
    launcher = bench.script(script, retry_if=["No license"], retry_wait=0.01, retry_limit=2)
    with pytest.raises(UnavailableError, match=r"(?s)3 tries.*No license"):
        bench.run(launcher)
    assert bench.read("../tries") == "try\n" * 3


@pytest.mark.parametrize(
    ("script", "options"),
    [
        ("sleep(600)", {}),
        ("", {"wait_for": "out"}),
        ("", {"retry_if": ["started"], "retry_wait": 600}),
        pytest.param(
            "open('log', 'w').truncate(2**40)",
            {"logs": ["log"], "fail_if": ["ERROR"]},
            marks=pytest.mark.posix,  # Elsewhere it would take that room.
        ),
    ],
)
def test_cancelling_ends_a_run_whatever_it_is_doing(bench, wait_until, script, options):
    run = bench.start(bench.script(f"print('started'); {script}", **options))
    wait_until(bench.read)
    with pytest.raises(TimeoutError):
        run.result(0.2)
    bench.control.cancelled.set()
    with pytest.raises(SimulationError, match="cancelled"):
        run.result(60)
    (bench.folder / "log").unlink(missing_ok=True)


@pytest.mark.posix
def test_no_thread_or_descriptor_outlives_a_run(bench):
    launcher = bench.shell("sleep {{ seconds }}; exit 1", stall=60, fail_if=["x"], memory="1 GB")

    def held():
        return threading.active_count(), psutil.Process().num_fds()

    def fail(seconds):
        with pytest.raises(SimulationError):
            launcher.launch({"seconds": seconds}, bench.next_folder(), bench.control)

    before = held()
    for seconds in (0, 0, 0.8):
        fail(seconds)
    assert all(now <= then for now, then in zip(held(), before, strict=True))


@pytest.mark.parametrize("kind", ["process", "python"])
def test_a_supervisor_imports_nothing_heavy(bench, write, monkeypatch, kind):
    for name in "pydantic", "jinja2", "numpy":
        write(f"barred/{name}.py", "raise ImportError")
    write("model.py", "def f(values): print('End')")
    limits = {"timeout": 100, "require": [{"text": "End", "last_lines": 1}]}
    if kind == "process":
        launcher = bench.script("print('End')", **limits)
    else:
        launcher = bench.python("model.py:f", **limits)
    monkeypatch.syspath_prepend(bench.study_dir / "barred")  # A supervisor gets the study's path.
    bench.control = Control(receipt=bench.study_dir / "receipt")
    with closing(launcher):
        assert bench.run(launcher) == {}
