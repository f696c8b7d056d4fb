import errno
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from simcouple import Context, Control, StudyError, build_launcher
from simcouple_plugins import system

PRINT_VARIABLES = "print(*map(os.getenv, sys.argv[1:]))"


def test_each_argument_is_a_template_and_stays_one_argument(bench):
    words = ["{{ name }}", "{{ x | width(4) }}", 7, "{{ seed }}", "${#a}", "", '"%OS%" \\']
    bench.run(bench.script("print(*sys.argv[1:], sep='|')", *words), name="a b; $(c) *", x=1 / 3)
    assert bench.read() == 'a b; $(c) *|.333|7|1|${#a}||"%OS%" \\\n'


def test_output_is_appended(bench):
    for word in ("one", "two"):
        bench.run(bench.script(f"print('{word}'); print('{word}!', file=sys.stderr)"))
    assert (bench.read(), bench.read("stderr.txt")) == ("one\ntwo\n", "one!\ntwo!\n")


@pytest.mark.posix
def test_a_simulator_that_prompts_gets_end_of_input_and_no_terminal(bench):
    bench.run(bench.shell("read answer || echo none; (read answer </dev/tty) || echo neither"))
    assert bench.read() == "none\nneither\n"


def test_stdin_is_a_file_of_the_run(bench):
    launcher = bench.script("print(input())", stdin="{{ case }}.in")
    assert '"a.in"' in bench.failure(launcher, "input", case="a")
    (bench.folder / "a.in").write_bytes(b"yes\n")
    bench.run(launcher, case="a")
    assert bench.read() == "yes\n"


@pytest.mark.parametrize(
    ("options", "users", "expected"),
    [
        ({}, {}, "3 3"),
        ({}, {"OMP_NUM_THREADS": "8"}, "8 3"),
        ({"cores": 2}, {"OMP_NUM_THREADS": "8"}, "2 2"),
        ({"cores": 2, "env": {"OMP_NUM_THREADS": 5}}, {}, "5 2"),
    ],
)
def test_threads_are_capped_unless_the_user_set_them(bench, monkeypatch, options, users, expected):
    names = "OMP_NUM_THREADS", "MKL_NUM_THREADS"
    for name in names:
        monkeypatch.delenv(name, raising=False)
    for name, value in users.items():
        monkeypatch.setenv(name, value)
    launcher = bench.script(PRINT_VARIABLES, *names, **options)
    launcher.launch({"python": sys.executable}, bench.folder, Control(cores=3))
    assert bench.read().strip() == expected


def test_env_is_added_to_the_users(bench, monkeypatch):
    monkeypatch.setenv("OWN", "kept")
    bench.run(bench.script(PRINT_VARIABLES, "OWN", "LOAD", "PWD", env={"LOAD": "{{ x }}"}), x=2)
    assert bench.read().split() == ["kept", "2", str(bench.folder.resolve())]


@pytest.mark.posix
def test_a_bad_exit_quotes_this_launchs_last_lines(bench):
    bench.run(bench.shell("echo earlier >&2"))
    script = r"seq 100; printf '\033[31msingular\033[0m matrix \260\n' >&2; exit 3"
    assert bench.failure(bench.shell(script), "exit").splitlines() == [
        "sh exited with code 3.",
        "stderr.txt ends with:",
        "  singular matrix °",
        "stdout.txt ends with:",
        *(f"  {number}" for number in range(96, 101)),
    ]


@pytest.mark.posix
def test_a_signal_is_named(bench):
    assert "SIGSEGV" in bench.failure(bench.shell("ulimit -c 0; kill -SEGV $$"), "exit")


def test_exit_codes_replace_zero(bench):
    launcher = bench.script("sys.exit({{ code }})", exit_codes=[1, 2])
    assert bench.run(launcher, code=2) == {}
    assert "code 0" in bench.failure(launcher, "exit", code=0)


@pytest.mark.posix
def test_a_program_and_a_script_beside_the_study_just_work(bench, write, monkeypatch):
    monkeypatch.setenv("PATH", os.defpath)  # An `echo` that is not the system's would be watched.
    solver = write("solver", "#!/bin/sh\necho study")
    solver.chmod(0o755)
    model, part = write("model.py", "import part"), write("part.py", "print('model')")
    launchers = [bench.process(c) for c in (["./solver"], ["solver"], ["{{ python }}", "model.py"])]
    for launcher in launchers:
        bench.run(launcher)
    assert bench.read().split() == ["study", "study", "model"]
    assert [each.manifest.files for each in launchers] == [[solver], [solver], [model, part]]

    bench.next_folder()
    write("runs/2/solver", "#!/bin/sh\necho run").chmod(0o755)
    write("runs/2/model.py", "print('run')")
    for launcher in launchers:
        bench.run(launcher)
    assert bench.read().split() == ["run"] * 3


@pytest.mark.posix
def test_an_old_result_beside_the_study_is_not_overwritten(bench, write):
    old = write("out.txt", "old")
    launcher = bench.process(["sh", "-c", 'echo new > "$0"', "out.txt"])
    bench.run(launcher)
    assert (old.read_bytes(), bench.read("out.txt")) == (b"old", "new\n")
    assert old not in launcher.manifest.files


def test_a_failure_points_at_a_file_that_was_not_copied(bench, write):
    write("mesh.dat", "")
    assert '"mesh.dat", list that under' in bench.failure(
        bench.process(["{{ python }}", "-c", "open('mesh.dat')", "mesh.dat"]), "exit"
    )


@pytest.mark.posix
def test_the_manifest_has_the_names_and_the_files_of_the_command(bench, write):
    files = [write(name, "") for name in ("a b.dat", "run.sh", "c.dat")]
    command = ["sh", "--in={{ study_dir }}/a b.dat", "{{study_dir}}/run.sh {{ x }}", str(files[2])]
    launcher = bench.process(command, env={"A": "{{ y }}{{ x }}"})
    manifest = launcher.manifest
    assert manifest.files == [Path(shutil.which("sh")), *files]
    assert manifest.uses == {"study_dir": "command[1]", "x": "command[2]", "y": "env.A"}
    assert set(launcher.Options.model_fields) - set(manifest.limits) == {"command", "env", "stdin"}


def test_a_file_that_the_runs_write_is_not_in_the_manifest(bench, write):
    files = {write(name, "") for name in ("count", "all.log")}
    launcher = bench.shell("tee {{ study_dir }}/all.log >> '{{ study_dir }}/count'")
    assert not files & set(launcher.manifest.files)


def test_identity_does_not_depend_on_where_the_study_is(write, tmp_path):
    options = {"command": ["sh", "run.sh", "{{ x }}"], "env": {"A": "{{ x }}"}, "stdin": "in"}
    for place in ("here", "there"):
        write(f"{place}/run.sh", "")
        launcher = build_launcher("process", options, Context(tmp_path / place))
        assert launcher.identity({"x": 1, "y": 2}) == {
            "command": ["sh", "run.sh", "1"],
            "env": {"A": "1"},
            "stdin": "in",
        }


@pytest.mark.posix
def test_the_program_is_looked_up_once(bench, write):
    write("late/solver", "#!/bin/sh\necho late").chmod(0o755)
    path = os.pathsep.join(["{{ study_dir }}/early", "{{ study_dir }}/late"])
    launcher = bench.process(["solver"], env={"PATH": path})
    write("early/solver", "#!/bin/sh\necho early").chmod(0o755)
    bench.run(launcher)
    assert bench.read() == "late\n"


@pytest.mark.posix
def test_a_missing_program_says_where_we_looked_and_still_loads(bench, write):
    (fault,) = bench.process(["no-such-solver"]).manifest.missing
    assert all(place in fault for place in (os.get_exec_path()[0], str(bench.study_dir)))
    write("solver", "")
    assert 'Did you mean "solver"' in bench.process(["./sovler"]).manifest.missing[0]
    assert "chmod +x" in bench.process(["./solver"]).manifest.missing[0]
    assert "item of its own" in bench.process(["sh run.sh"]).manifest.missing[0]


def test_a_program_that_a_template_writes_is_not_missing(bench, write):
    write("run.sh.j2", "")
    assert not bench.process(["./run.sh"]).manifest.missing


@pytest.mark.parametrize(
    ("script", "advice"), [(b"#!/bin/sh\r\n", "LF line ends"), (b"echo", "#!/bin/sh")]
)
@pytest.mark.posix
def test_a_script_that_cannot_start_says_why(bench, tmp_path, script, advice):
    (tmp_path / "run").write_bytes(script)
    (tmp_path / "run").chmod(0o755)
    assert advice in bench.failure(bench.process(["./run"]), "error")


@pytest.mark.parametrize(
    ("command", "options", "fault"),
    [
        ('ccx -i "my deck" {{ x }}', {}, 'Write ["ccx", "-i", "my deck", "{{ x }}"]'),
        ("solver < in > out", {}, f"Write {json.dumps([*system.SHELL, 'solver < in > out'])}"),
        ([], {}, "should start with the program"),
        (["sh", "{{ x", "{% if %}"], {}, "command[2]"),
        (["sh"], {"memory": 2000}, "Write the unit"),
        (["sh"], {"memory": "lots"}, "no amount of memory"),
        (["sh"], {"fail_if": [""]}, "fail_if[0]"),
        (["sh"], {"env": {"A=B": "1"}}, "environment variable"),
    ],
)
def test_a_wrong_option_is_refused_with_advice(bench, command, options, fault):
    with pytest.raises(StudyError) as caught:
        bench.process(command, **options)
    assert fault in str(caught.value)


def test_a_full_disk_passes_through(bench, monkeypatch):
    real = os.open

    def full(path, flags, *mode):
        if flags & os.O_CREAT:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(path, flags, *mode)

    monkeypatch.setattr(os, "open", full)
    with pytest.raises(OSError, match="No space left"):
        bench.run(bench.process([sys.executable, "-V"]))


@pytest.mark.needs("gfortran")
@pytest.mark.posix
def test_a_fortran_crash_is_quoted_by_its_cause_and_not_its_stack(bench, write):
    source = write("ask.f90", "read(*, *) x\nend\n")
    subprocess.run(["gfortran", source, "-o", source.with_suffix("")], check=True)
    message = bench.failure(bench.process([str(source.with_suffix(""))]), "exit")
    assert "Fortran runtime error: End of file" in message


def test_a_silent_failure_points_to_logs(bench):
    assert "list that under `logs`" in bench.failure(bench.script("sys.exit(3)"), "exit")
