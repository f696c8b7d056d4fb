"""Finding a program by the rules of Windows, and starting a batch file."""

import json
import os
import shutil
import sys
import venv
from pathlib import Path

import psutil
import pytest

from simcouple import (
    Context,
    Control,
    SimulationError,
    StudyError,
    UnavailableError,
    build_launcher,
)
from simcouple_plugins.system.windows import Job, api, drives

ECHO = "import json, sys; print(json.dumps(sys.argv[1:]))"
AN_EXE = Path(os.environ["SYSTEMROOT"], "System32", "hostname.exe")


@pytest.fixture
def launcher(tmp_path):
    def launcher(*command, **options):
        return build_launcher("process", {"command": command, **options}, Context(tmp_path))

    return launcher


@pytest.fixture
def printed(tmp_path):
    """Do one run, and return what it printed."""

    def printed(launcher, folder=tmp_path / "run", **values):
        folder.mkdir(exist_ok=True)
        (folder / "stdout.txt").unlink(missing_ok=True)
        launcher.launch(values, folder, Control())
        return (folder / "stdout.txt").read_text().strip()

    return printed


@pytest.mark.parametrize(
    ("file", "command"),
    [
        ("solver.bat", "solver"),
        ("solver.cmd", "./solver"),
        ("solver.2.1.bat", r".\solver.2.1"),
        ("bin/solver.BAT", "bin/solver"),
        ("50% of %OS/solver.bat", "50% of %OS/solver"),
        ("on path (x86) & more/solver.bat", "solver"),
    ],
)
def test_a_name_with_no_suffix_finds_its_batch_file(launcher, printed, write, file, command):
    solver = write(file, "@echo solved")
    solver.with_suffix("").write_text("#!/bin/sh")
    found = launcher(command, env={"PATH": "{{ study_dir }}/on path (x86) & more"})
    assert found.manifest.files == [solver]
    assert printed(found, study_dir="") == "solved"


def test_pathext_decides_between_an_exe_and_a_batch_file(launcher, write, tmp_path, monkeypatch):
    bat, exe = write("solver.bat", ""), shutil.copy(AN_EXE, tmp_path / "solver.exe")
    write("solver.vbs", "")
    for suffixes, found in (".VBS;.EXE;.BAT", exe), (".BAT;.EXE", bat):
        monkeypatch.setenv("PATHEXT", suffixes)
        assert launcher("solver").manifest.files == [found]


def test_an_exe_runs_under_its_bare_name_or_any_other(launcher, printed, tmp_path):
    for name in "solver.exe", "a.out":
        shutil.copy(AN_EXE, tmp_path / name)
    assert printed(launcher("solver")) == printed(launcher("./a.out")) != ""


def test_the_runs_own_batch_file_comes_first(launcher, printed, write):
    write("solver.bat", "@echo study")
    write("made.bat.j2", "")
    for name in "solver", "made":
        write(f"run/{name}.bat", "@echo run")
    assert not launcher("./made").manifest.missing
    assert [printed(launcher(x)) for x in ("solver", "./solver", "./made")] == ["run"] * 3


def test_a_script_with_no_interpreter_is_refused_with_advice(launcher, write):
    write("model.py", "")
    (fault,) = launcher("./model.py").manifest.missing
    assert '["{{ python }}", "./model.py"]' in fault and "chmod" not in fault


@pytest.mark.parametrize(
    "line",
    [
        '"%~dp0my tools\\solver" deck',
        '@"{tools}\\solver.exe" deck',
        'set "Home={tools}"\n"%HOME%\\solver" deck',
        "@echo off\n@quiet deck | findstr x",
    ],
)
def test_the_solver_behind_a_batch_file_is_watched(launcher, write, tmp_path, line):
    solver = write("my tools/quiet.exe" if "quiet" in line else "my tools/solver.exe", "")
    script = write("run.bat", line.format(tools=solver.parent))
    path = f"{solver.parent};{AN_EXE.parent}"
    assert launcher("run", env={"PATH": path}).manifest.files == [script, solver]


def test_an_edit_of_the_batch_file_that_was_found_is_noticed(lab, batch):
    batch("solver.bat", "solver")
    assert (lab.run(budget=2).failed, len(lab.launches)) == (0, 2)
    lab.add("@rem A finer mesh.", "solver.bat")
    with pytest.raises(StudyError, match=r"solver\.bat"):
        lab.run(budget=3)


TEXTS = ["a&b", "a|b", "<a>", "a^b", "!OS!", "(a)", "a b", "a,b;c=d", "", "C:\\a\\", "é日", "'"]
TEXTS += ["50%", "%PATH%", "a%b%c", "%%", "%1", "%~dp0", "5% & %OS%"]


@pytest.fixture
def echo(write):
    """A batch file that hands on all its arguments, and then its first once more."""
    python = f'@"{sys.executable}" -S "{write("echo.py", ECHO)}"'
    write("echo.bat", f"{python} %* %1\n")
    return "./echo"


def test_a_batch_files_arguments_arrive_as_text(launcher, printed, echo):
    assert json.loads(printed(launcher(echo, *TEXTS))) == [*TEXTS, TEXTS[0]]


@pytest.mark.parametrize(
    "text", ['a"&b', "a\nb", "C:\\my decks\\", pytest.param("x" * 9000, id="long")]
)
def test_what_could_not_arrive_as_text_is_refused(launcher, printed, echo, tmp_path, text):
    (fault,) = launcher(echo, text).manifest.missing
    assert fault.startswith("command[1]: ") and "batch file" in fault
    with pytest.raises(SimulationError, match="batch file"):
        printed(launcher(echo, "{{ name }}"), name=text)
    assert (tmp_path / "run/stdout.txt").read_text() == ""


def test_a_batch_files_exit_code_is_the_runs(launcher, printed, write):
    write("solver.bat", "@exit /b 7")
    with pytest.raises(SimulationError, match=r"solver\.bat exited with code 7"):
        printed(launcher("solver"))


@pytest.mark.parametrize("code", [9009, 0xC0000135 - 2**32])
def test_a_missing_command_or_dll_blames_no_design(launcher, printed, code):
    with pytest.raises(UnavailableError, match="needs is missing"):
        printed(launcher(sys.executable, "-S", "-c", f"import os; os._exit({code})"))


@pytest.mark.parametrize(("name", "error"), [("ccx", UnavailableError), (r".\a", SimulationError)])
def test_only_a_program_that_the_run_was_to_build_is_the_designs_fault(
    launcher, printed, write, name, error
):
    complaint = f"'{name}' is not recognized as an internal or external command,"
    write("run.bat", f"@echo {complaint}\n@exit /b 9009")
    with pytest.raises(error):
        printed(launcher("run"))


def test_a_batch_file_works_in_a_folder_on_a_share(launcher, printed, share):
    (share / "solver.bat").write_text("@echo solved> report.txt\n@cd\n")
    worked_in = printed(launcher(str(share / "solver")), share / "run")
    assert (share / "run/report.txt").read_text() == "solved\n"
    assert worked_in[1] == ":"


@pytest.mark.parametrize("granted", [True, False])
def test_a_share_with_no_letter_gets_one_or_stops_the_study(
    launcher, printed, write, share, monkeypatch, granted
):
    asked, mapped = [], drives._drives()

    def present():
        return mapped if asked and granted else [x for x in mapped if x == "C:\\"]

    monkeypatch.setattr(drives, "_roots", [])
    monkeypatch.setattr(drives, "_drives", present)
    monkeypatch.setattr(api, "map_drive", lambda *request: asked.append(request))
    write("solver.bat", "@echo solved")
    if granted:
        assert [printed(launcher("solver"), share / name) for name in "ab"] == ["solved"] * 2
    else:
        with pytest.raises(UnavailableError, match="net use"):
            printed(launcher("solver"), share / "run")
    assert asked == [("Z:", share.drive)]


def test_a_run_looks_at_no_process_but_its_own(launcher, printed, write, monkeypatch):
    monkeypatch.setattr(psutil, "pids", lambda: pytest.fail("all processes were listed"))
    write("solver.bat", f'@"{sys.executable}" -S -c "import time; time.sleep(0.3); print(1)"')
    assert printed(launcher("solver", memory="1 GB", timeout=100)) == "1"


def test_a_job_lists_more_processes_than_there_was_room_for(wait_until):
    job = Job()
    sleep = [sys.executable, "-S", "-c", "import time; time.sleep(600)"]
    pids = {job.start(sleep).pid for _ in range(3)}
    try:
        assert pids <= set(job._ids(room=1))
    finally:
        job.end()
    wait_until(lambda: not any(map(psutil.pid_exists, pids)))


def test_a_virtual_environments_python_keeps_its_children_in_the_job(launcher, printed, tmp_path):
    """It is a stub that starts the real one in a job of its own, which lets children leave."""
    venv.create(tmp_path / "venv")
    sleep = "[sys._base_executable, '-S', '-c', 'import time; time.sleep(600)']"
    code = f"import subprocess, sys; print(subprocess.Popen({sleep}).pid)"
    pid = printed(launcher(str(tmp_path / "venv/Scripts/python"), "-c", code))
    assert not psutil.pid_exists(int(pid))
