import json
import os
import subprocess
import sys
from datetime import datetime

import pytest

FIELDS = ["id", "status", "variables", "outputs", "objectives", "constraints", "feasible"]


def test_json_holds_the_contracts_fields_and_status_agrees(lab, cli):
    lab.edit('minimize = "mass"', 'maximize = "mass"')
    answer = json.loads(cli("run", lab.path, "--json", "--budget", 3).stdout)
    best = answer["best"]
    assert answer == {"evaluations": 3, "failed": 0, "best": best, "front": [best]}
    assert list(best) == [*FIELDS, "failure", "started", "seconds", "folder"]
    masses = [(float(r["x"]) - 1) ** 2 + (float(r["y"]) - 2) ** 2 for r in lab.launches]
    assert best["objectives"] == {"mass": max(masses)}
    assert best["folder"] == f"runs/{best['id']:06d}"
    assert datetime.fromisoformat(best["started"]).utcoffset().total_seconds() == 0
    status = json.loads(cli("status", lab.path, "--json").stdout)
    assert status == answer | {"running": [], "chosen": None}


def test_the_answer_has_units_active_constraints_and_a_folder(lab, cli):
    lab.edit('unit = "mm"', 'unit = "mm", start = 1')
    lab.add('[constraints]\nwide = "x >= 0.999"\nlight = "mass <= 50"')
    done = cli("run", "study.toml")
    assert [line.split() for line in done.stdout.splitlines()[2:]] == [
        ["The", "best", "design", "is", "run", "1:"],
        ["mass", "0", "kg"],
        ["x", "1", "mm"],
        ["y", "2"],
        ["Constraints:"],
        ["wide", "x", ">=", "0.999", "active,", "margin", "0.001", "mm"],
        ["light", "mass", "<=", "50", "met,", "margin", "50", "kg"],
        ["Folder:", str(lab.folder.joinpath("study.results/runs/000001").relative_to(lab.folder))],
    ]
    assert "3/6 runs, 0 failed, best mass 0 kg" in done.stderr and "\x1b" not in done.stderr


def test_nothing_feasible_is_said_plainly_and_is_no_error(lab, cli):
    lab.add('[constraints]\nweightless = "mass <= -1"')
    done = cli("run", lab.path)
    assert "No design is feasible" in done.stdout and "BROKEN" in done.stdout


def test_twenty_first_failures_stop_the_study_and_show_the_cause(lab, cli):
    (lab.folder / "broken").touch()
    done = cli("run", lab.path, "--budget", 500, code=1)
    assert len(lab.launches) == 20
    assert "first 20" in done.stderr and "the mesh is inverted" in done.stderr
    assert '20 failures of kind "exit"' in cli("status", lab.path).stdout


def test_a_resumed_study_whose_simulator_has_broken_stops_early_too(lab, cli):
    lab.run(budget=1)
    (lab.folder / "broken").touch()
    cli("run", lab.path, "--budget", 500, code=1)
    assert len(lab.launches) == 21


def test_a_flag_for_another_optimizer_drops_the_written_options(lab, cli):
    lab.edit('"random"', '"grid"\nlevels = 2')
    assert (
        json.loads(cli("run", lab.path, "--json", "--optimizer", "grid").stdout)["evaluations"] == 4
    )
    assert (
        json.loads(cli("run", lab.path, "--json", "--optimizer", "de").stdout)["evaluations"] == 6
    )


def test_a_run_needs_a_budget_and_its_program_but_status_needs_neither(lab, cli):
    lab.run()
    lab.edit("budget = 6", "")
    lab.edit('"{{ python }}"', '"no-such-solver"')
    complaint = cli("run", lab.path, code=2).stderr
    assert "run.budget" in complaint and "no-such-solver" in complaint
    assert "6 evaluations" in cli("status", lab.path).stdout


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "stuyd.toml"], 'Did you mean "study.toml"'),
        (["run", "."], "no such study file"),
        (["run", "study.toml", "--budget", "0"], "--budget"),
        (["run", "study.toml", "--executor", "dsak"], 'Did you mean "dask"'),
        (["export", "study.toml", "-o", "absent/a.csv"], "No such file"),
        (["example", "trus"], 'Did you mean "truss"'),
        (["plugins", "proces"], 'Did you mean "process"'),
        (["check", "study.toml", "--set", "xx=1"], 'Did you mean "x"'),
        (["check", "study.toml", "--set", "x=9"], "outside the bounds"),
        (["check", "study.toml", "--set", "x=1,5"], "is a number"),
    ],
)
def test_a_wrong_call_exits_2_and_says_why(lab, cli, arguments, words):
    done = cli(*arguments, code=2)
    assert words in done.stderr and done.stdout == ""


@pytest.mark.slow
@pytest.mark.posix
def test_a_terminal_gets_one_live_line(lab):
    reader, terminal = os.openpty()
    command = [sys.executable, "-m", "simcouple", "run", lab.path]
    environment = {**os.environ, "TERM": "xterm", "COLUMNS": "100"}
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=terminal, env=environment):
        os.close(terminal)
        screen = b""
        while b"\x1b[?25h" not in screen:  # The cursor is shown again at the end.
            screen += os.read(reader, 4096)
    os.close(reader)
    assert b"6/6 runs, 0 failed, best mass" in screen and b"\x1b[2K" in screen


@pytest.mark.parametrize("arguments", [["--help"], ["status", "study.toml"]])
def test_quick_commands_import_neither_scipy_nor_plotly(lab, cli, arguments):
    lab.add('[objectives.width]\nmaximize = "x"')
    lab.run()
    lab.edit('"random"', '"auto"')
    imports = cli(*arguments, env={**os.environ, "PYTHONPROFILEIMPORTTIME": "1"}).stderr
    assert "typer" in imports and "scipy" not in imports and "plotly" not in imports
