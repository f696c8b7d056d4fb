import ctypes
import json
import os
import shutil
import signal
import subprocess
import sys
import sysconfig
import textwrap
import time
import tomllib
import venv
from pathlib import Path

import psutil
import pytest
from hypothesis import settings
from hypothesis.internal.conjecture import providers

import simcouple

settings.register_profile("quick", derandomize=True, deadline=None, database=None, max_examples=100)
settings.load_profile("quick")

WINDOWS = sys.platform == "win32"
WINE = {}
if WINDOWS and hasattr(ctypes.WinDLL("ntdll"), "wine_get_version"):
    WINE = tomllib.loads(Path(__file__).with_name("wine.toml").read_text(encoding="utf-8"))

collect_ignore = [] if WINDOWS else ["windows"]


def pytest_configure(config):
    if WINE and config.args_source == pytest.Config.ArgsSource.TESTPATHS:
        config.args = [f"tests/{name}" for name in WINE["run"]]


def pytest_itemcollected(item):
    """A test is slow if it starts the command, a browser or another program, or is marked so."""
    if "browser" in item.fixturenames:
        item.add_marker(pytest.mark.needs("chromium"))
    if {"cli", "shell", "serve"} & {*item.fixturenames} or item.get_closest_marker("needs"):
        item.add_marker("slow")


def pytest_runtest_setup(item):
    if item.get_closest_marker("posix") and WINDOWS:
        pytest.skip("needs a POSIX system")
    if reason := WINE.get("cannot", {}).get(item.originalname):
        pytest.skip(reason)
    for mark in item.iter_markers("needs"):
        if missing := [program for program in mark.args if not shutil.which(program)]:
            leave = pytest.fail if os.environ.get("SIMCOUPLE_SKIP_NOTHING") else pytest.skip
            leave(f"{missing[0]} is not installed")


@pytest.fixture(autouse=True)
def same_examples_in_any_order(monkeypatch):
    """Keep hypothesis from drawing on the constants of whichever modules happen to be imported."""
    if hasattr(providers, "_local_constants"):
        monkeypatch.setattr(providers, "_get_local_constants", lambda: providers._local_constants)


@pytest.fixture
def write(tmp_path):
    """Write dedented text to a file in the test's folder, and return its path."""

    def write(name, text):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
        return path

    return write


@pytest.fixture
def cli(tmp_path):
    """Run the real command in the test's folder. It must end with `code`, and no traceback."""

    def cli(*arguments, code=0, **how):
        done = subprocess.run(
            [sys.executable, "-m", "simcouple", *map(str, arguments)],
            **{"cwd": tmp_path, "capture_output": True, "encoding": "utf-8", "timeout": 600, **how},
        )
        assert "Traceback" not in done.stderr, done.stderr
        assert done.returncode == code, done.stderr
        return done

    return cli


@pytest.fixture
def shell(tmp_path_factory):
    """Run shell commands where `pip install` changes only a throwaway environment."""
    home = tmp_path_factory.mktemp("environment")
    venv.create(home, symlinks=True)
    (packages,) = home.glob("lib/*/site-packages")
    borrow = f"import site; site.addsitedir({sysconfig.get_path('purelib')!r})"
    (packages / "borrowed.pth").write_text(borrow)
    for name in "simcouple", "pip", "pytest":
        script = home / "bin" / name
        script.write_text(f'#!/bin/sh\nexec "{home}/bin/python" -P -m {name} "$@"\n')
        script.chmod(0o755)
    offline = {"PIP_NO_INDEX": "1", "PIP_NO_BUILD_ISOLATION": "0"}  # pip reads this 0 as "none".
    environment = {**os.environ, **offline, "PATH": f"{home}/bin:{os.environ['PATH']}"}

    def shell(commands, folder):
        how = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
        done = subprocess.run(["sh", "-ec", commands], cwd=folder, env=environment, **how)
        assert done.returncode == 0, done.stdout
        return done.stdout

    return shell


# On Windows, Python appends by a seek and a write, so one simulator could overwrite another.
ATOMIC_APPEND = """
import _winapi, io, msvcrt

def open(path, mode="r", *more, **keys):
    if mode == "a":
        path = msvcrt.open_osfhandle(_winapi.CreateFile(path, 4, 7, 0, 4, 0, 0), 0)
    return io.open(path, mode, *more, **keys)
"""

SIMULATOR = """
import json, os, sys, time

deck = dict(line.split() for line in open("deck.txt"))
x, y = float(deck["x"]), float(deck["y"])
with open(sys.argv[1] + "/launches.log", "a") as log:
    log.write(json.dumps({**deck, "pid": os.getpid(), "folder": os.getcwd()}) + "\\n")
while os.path.exists(sys.argv[1] + "/hold"):
    time.sleep(0.01)
if x > float(deck["breaks"]) or os.path.exists(sys.argv[1] + "/broken"):
    sys.exit("the mesh is inverted")
with open("report.txt", "w") as report:
    print("MASS =", (x - 1) ** 2 + (y - 2) ** 2 + float(deck["offset"]), file=report)
    print("STRESS =", x + y, file=report)
    print("NOISE =", int(deck.get("seed", 0)) % 1000, file=report)
"""

STUDY = """
[variables]
x = { min = 0, max = 4, unit = "mm" }
y = { min = 0, max = 4 }

[constants]
offset = 0
breaks = 99

[optimizer]
plugin = "random"

[input]
files = { "deck.txt" = "deck.j2" }

[launcher]
command = ["{{ python }}", "-S", "{{ study_dir }}/simulator.py", "{{ study_dir }}"]

[output]
file = "report.txt"
read.mass = { after = "MASS" }

[objectives]
mass = { minimize = "mass", unit = "kg" }

[run]
budget = 6
seed = 1
"""


PRESS_CTRL_C = """
import ctypes, sys

kernel = ctypes.WinDLL("kernel32")
kernel.FreeConsole()
assert kernel.AttachConsole(int(sys.argv[1]))
kernel.SetConsoleCtrlHandler(None, True)
assert kernel.GenerateConsoleCtrlEvent(0, 0)
"""


class Started(subprocess.Popen):
    """A process that a failing test does not wait for. On Windows it has a console to itself."""

    def __init__(self, command, **how):
        if WINDOWS:
            ctypes.WinDLL("kernel32").SetConsoleCtrlHandler(None, False)  # Deafness is inherited.
        super().__init__(command, creationflags=WINDOWS and subprocess.CREATE_NO_WINDOW, **how)

    def interrupt(self):
        """Press Ctrl-C."""
        if WINDOWS:
            subprocess.run([sys.executable, "-S", "-c", PRESS_CTRL_C, str(self.pid)], check=True)
        else:
            self.send_signal(signal.SIGINT)

    def __exit__(self, kind, *error):
        if kind:
            self.kill()
        super().__exit__(kind, *error)


class Lab:
    """A small study of a real program that logs each launch.

    While a file `hold` is in the folder the program waits, and while `broken` is there it fails.
    """

    preamble = ATOMIC_APPEND if WINDOWS else ""
    """What a script that logs its launches begins with."""

    def __init__(self, folder):
        self.folder = folder

    @property
    def path(self):
        return self.folder / "study.toml"

    @property
    def launches(self):
        log = self.folder / "launches.log"
        lines = log.read_text().splitlines(keepends=True) if log.exists() else []
        return [json.loads(line) for line in lines if line.endswith("\n")]

    @property
    def processes(self):
        """All that live of what `start` has started, and of their descendants."""
        return list(filter(self._is_ours, psutil.process_iter()))

    def _is_ours(self, process):
        try:
            if process.environ().get("LAB") != str(self.folder):
                return False
            is_console = "conhost.exe" in "".join(process.cmdline()[:1])  # It goes in its own time.
            return not is_console and process.status() != psutil.STATUS_ZOMBIE
        except (psutil.Error, OSError):
            return False

    def edit(self, old, new, file="study.toml"):
        text = (self.folder / file).read_text(encoding="utf-8")
        assert old in text
        (self.folder / file).write_text(text.replace(old, new, 1), encoding="utf-8")

    def add(self, text, file="study.toml"):
        """Append to a file. The study ends within [run]."""
        with (self.folder / file).open("a", encoding="utf-8") as opened:
            opened.write(textwrap.dedent(text) + "\n")

    def run(self, **arguments):
        return simcouple.Study.load(self.path).run(**arguments)

    def start(self, *arguments):
        command = [sys.executable, "-m", "simcouple", "run", self.path, *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return Started(command, env={**os.environ, "LAB": str(self.folder)}, **pipes)


@pytest.fixture
def lab(tmp_path, write):
    write("simulator.py", Lab.preamble + SIMULATOR)
    write("deck.j2", "x {{ x }}\ny {{ y }}\noffset {{ offset }}\nbreaks {{ breaks }}\n")
    write("study.toml", STUDY)
    return Lab(tmp_path)


@pytest.fixture
def wait_until():
    """Wait for a condition, however busy the machine is, and return its value."""

    def wait_until(condition, seconds=120):
        deadline = time.monotonic() + seconds
        while not (value := condition()):
            assert time.monotonic() < deadline, "the condition never came true"
            time.sleep(0.01)
        return value

    return wait_until
