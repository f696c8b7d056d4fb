import errno
import os
import subprocess
import sys
import threading

import pytest

from simcouple import SimulationError, StudyError, UnavailableError

MODEL = """
import json, os, subprocess, sys, time

def simulate(values):
    print("out"); print("err", file=sys.stderr)
    exec(values.get("do", ""))
    return {"pid": os.getpid(), "cwd": os.getcwd(), "names": sorted(values)}

def parse(values):
    return json.loads("{")
"""


@pytest.fixture
def model(bench, write):
    write("model.py", MODEL)
    return lambda **options: bench.python("model.py:simulate", **options)


def double(values):
    return {"y": 2 * values["x"]}


def test_one_worker_serves_each_run_in_its_own_folder(bench, model):
    launcher, pids = model(), set()
    for _ in range(2):
        folder = bench.next_folder()
        outputs = bench.run(launcher, x=1)
        pids.add(outputs.pop("pid"))
        assert outputs == {"cwd": str(folder.resolve()), "names": ["seed", "x"]}
        assert (bench.read(), bench.read("stderr.txt")) == ("out\n", "err\n")
    assert len(pids - {os.getpid()}) == 1


def test_calls_at_once_have_a_worker_each_and_close_ends_them(bench, model):
    launcher, runs = model(), []
    meet = "os.mkdir(f'../at{os.getpid()}')\nwhile len(os.listdir('..')) < 7: time.sleep(0.01)"
    for _ in range(3):
        bench.next_folder()
        runs.append(bench.start(launcher, do=meet))
    pids = {run.result(120)["pid"] for run in runs}
    launcher.close()
    assert [bench.alive(pid) for pid in pids] == [False] * 3
    assert bench.run(launcher)["pid"] not in pids


@pytest.mark.slow
@pytest.mark.parametrize(
    ("do", "options", "kind", "cause"),
    [
        ("time.sleep(600)", {"timeout": 2}, "timeout", "within 2 s"),
        ("time.sleep(600)", {"stall": 2}, "stall", "  out"),
        ("x = b'x' * 150_000_000; time.sleep(600)", {"memory": "100 MB"}, "memory", "100 MB"),
        ("os._exit(7)", {}, "exit", "exited with code 7"),
        pytest.param("os.kill(os.getpid(), 9)", {}, "exit", "SIGKILL", marks=pytest.mark.posix),
        ("print('ERROR'); time.sleep(600)", {"fail_if": ["ERROR"]}, "marker", "stdout.txt:"),
    ],
)
def test_a_worker_that_breaks_a_limit_or_dies_is_replaced(bench, model, do, options, kind, cause):
    launcher = model(**options)
    first = bench.run(launcher)["pid"]
    assert cause in bench.failure(launcher, kind, do=do)
    assert not bench.alive(first)
    assert bench.run(launcher)["pid"] != first


def test_a_worker_that_died_while_idle_blames_no_design(bench, model, wait_until):
    launcher = model()
    first = bench.run(launcher)["pid"]
    os.kill(first, 9)
    wait_until(lambda: not bench.alive(first))
    assert bench.run(launcher)["pid"] != first


def test_cancelling_ends_the_worker(bench, model, wait_until):
    run = bench.start(model(), do="print(os.getpid(), file=open('pids', 'w', 1)); time.sleep(600)")
    (pid,) = wait_until(bench.pids)
    bench.control.cancelled.set()
    with pytest.raises(SimulationError, match="cancelled"):
        run.result(60)
    assert not bench.alive(pid)


def test_a_process_that_a_call_leaves_is_ended(bench, model):
    launcher = model()
    bench.run(launcher)
    start = "subprocess.Popen([sys.executable, '-c', 'import time; time.sleep(600)'], env={})"
    bench.run(launcher, do=f"print({start}.pid, file=open('pids', 'w', 1))")
    assert not bench.alive(*bench.pids())


def test_a_pool_made_on_import_serves_every_call_and_ends_with_the_worker(bench, write):
    write(
        "pooled.py",
        """
        import multiprocessing, os
        pool = multiprocessing.Pool(1)
        def f(values): return {"pid": pool.apply(os.getpid)}
        """,
    )
    launcher = bench.python("pooled.py:f")
    (pid,) = {bench.run(launcher)["pid"] for _ in range(3)}
    launcher.close()
    assert not bench.alive(pid)


def test_an_exception_names_its_type_and_the_models_line_and_spares_the_worker(bench, model):
    launcher = model()
    first = bench.run(launcher)["pid"]
    assert "SystemExit: 3" in bench.failure(launcher, "error", do="sys.exit(3)")
    assert "EOFError" in bench.failure(launcher, "error", do="input()")
    assert bench.run(launcher)["pid"] == first
    message = bench.failure(bench.python("model.py:parse"), "error")
    assert message.startswith("model.py:9: JSONDecodeError: Expecting property name")
    assert "Traceback" not in message
    assert "Traceback" in bench.read("stderr.txt")


def test_the_function_may_say_who_is_at_fault(bench, model):
    launcher, start = model(), "import simcouple; raise simcouple."
    assert "mesh" in bench.failure(launcher, "input", do=start + "SimulationError('input', 'mesh')")
    with pytest.raises(UnavailableError, match="down"):
        bench.run(launcher, do=start + "UnavailableError('down')")
    with pytest.raises(OSError, match="No space") as caught:
        bench.run(launcher, do=f"raise OSError({errno.ENOSPC}, 'full')")
    assert caught.value.errno == errno.ENOSPC


def test_numpy_results_come_back_plain(bench):
    def simulate(values):
        import numpy as np

        return {"a": np.eye(2, dtype=int), "b": {"c": (np.float32(0.5), np.True_)}}

    assert repr(bench.run(bench.python(simulate))) == (
        "{'a': [[1, 0], [0, 1]], 'b': {'c': [0.5, True]}}"
    )


def test_a_result_that_is_no_data_fails(bench):
    launcher = bench.python(lambda values: values["result"])
    assert "Return a dict" in bench.failure(launcher, "output", result=1.5)
    assert '"a.b[0]" is None' in bench.failure(launcher, "output", result={"a": {"b": [None]}})
    assert bench.run(launcher, result=None) == {}


def test_closures_and_functions_of_a_module_that_cannot_be_imported_are_sent(bench):
    offset = 1
    launcher = bench.python(lambda values: {"y": double(values)["y"] + offset})
    assert bench.run(launcher, x=3) == {"y": 7}


def test_a_script_needs_no_main_guard(write, tmp_path):
    script = write(
        "script.py",
        """
        from pathlib import Path
        from simcouple import Context, Control, build_launcher

        def simulate(values):
            return {"y": values["x"] + 1}

        launcher = build_launcher("python", {"function": simulate}, Context(Path.cwd()))
        print(launcher.launch({"x": 1}, Path.cwd(), Control()))
        """,
    )
    assert subprocess.check_output([sys.executable, script], cwd=tmp_path).strip() == b"{'y': 2}"


def test_a_worker_imports_nothing_heavy(bench, model):
    bench.run(model(), do="print(*sys.modules)")
    assert not {"simcouple", "numpy", "pydantic", "psutil"} & set(bench.read().split())


@pytest.mark.slow
def test_the_time_to_import_a_model_is_not_the_first_designs(bench, write):
    write("slow.py", "import time\ntime.sleep(1.5)\ndef f(values): return {}")
    assert bench.run(bench.python("slow.py:f", timeout=1, stall=1)) == {}


def test_env_and_cores_reach_the_worker_even_when_they_vary(bench):
    def simulate(values):
        return {name: os.environ[name] for name in ("LOAD", "OMP_NUM_THREADS")}

    launcher = bench.python(simulate, env={"LOAD": "{{ x }}"}, cores=3)
    for x in (1, 2):
        assert bench.run(launcher, x=x) == {"LOAD": str(x), "OMP_NUM_THREADS": "3"}


@pytest.mark.parametrize("function", ["main.py:f", "main:f", "kit.laws:f"])
def test_the_manifest_has_the_modules_that_the_model_imports(bench, write, function):
    main = write("main.py", "import os\nfrom kit.laws import f")
    kit = [
        write("kit/__init__.py", ""),
        write("kit/laws.py", "from . import data\ndef f(values): return {'g': data.G}"),
        write("kit/data.py", "G = 9.81"),
    ]
    write("kit/unused.py", "")
    launcher = bench.python(function)
    assert set(launcher.manifest.files) == {*kit, *[main] * function.startswith("main")}
    assert launcher.manifest.uses is None
    assert bench.run(launcher) == {"g": 9.81}


def test_editing_the_model_after_load_changes_nothing(bench, model, write):
    launcher = model()
    write("model.py", "raise SystemExit")
    assert "pid" in bench.run(launcher)


def test_identity_is_the_values_and_the_seed(model):
    values = {"x": 1, "seed": 2, "python": "/bin/python", "study_dir": "/here"}
    assert model().identity(values) == {"x": 1, "seed": 2}


@pytest.mark.parametrize(
    ("function", "fault"),
    [
        ("model.py", "is no function"),
        ("modle.py:simulate", 'Did you mean "model.py"'),
        ("model.py:simulat", 'Did you mean "simulate"'),
        ("broken.py:f", "broken.py:2: "),
        ("email.errors:nothing", 'no function "nothing"'),
        (lambda values, lock=threading.Lock(): {}, "cannot be sent"),  # noqa: B008
    ],
)
def test_what_can_be_seen_without_running_is_a_fault_at_load(bench, write, function, fault):
    write("model.py", "def simulate(values): pass\nraise SystemExit")
    write("broken.py", "x = 1\ndef f(:")
    with pytest.raises(StudyError, match=fault):
        bench.python(function)


def test_a_module_that_is_not_installed_still_loads(bench):
    assert 'no module "absent.model"' in bench.python("absent.model:f").manifest.missing[0]


def test_an_error_on_import_names_its_line(bench, write):
    write("model.py", "def f(values): pass\nimport absent")
    message = bench.failure(bench.python("model:f"), "error")
    assert message.startswith("model.py:2: ModuleNotFoundError")
