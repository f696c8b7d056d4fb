import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import simcouple
from simcouple.store.ownership import owning

MODEL = """
    import time
    from pathlib import Path

    def simulate(values):
        if (here := Path(__file__).parent).joinpath("hang").exists():
            (here / "hanging").touch()
            time.sleep(600)
        return {"m": 1 + values["x"] ** 2, "s": 10 + 10 * values["x"]}
"""
STUDY = """
    [variables]
    x = { min = 0, max = 1, unit = "mm" }

    [optimizer]
    plugin = "dds"

    [launcher]
    plugin = "python"
    function = "model.py:simulate"

    [objectives]
    mass = { minimize = "m", unit = "kg" }
    "top speed" = { maximize = "s", unit = "m/s" }

    [run]
    budget = 5
    seed = 1
"""


@pytest.fixture
def study(write):
    """Runs 1 to 5 have x = 0, 0.25, 0.5, 0.75 and 1."""
    write("model.py", MODEL)
    write("designs.csv", "x\n0\n0.25\n0.5\n0.75\n1\n")
    path = write("study.toml", STUDY)
    simcouple.Study.load(path).run(optimizer={"plugin": "list", "file": "designs.csv"})
    return path


def replies(done):
    return [json.loads(line) for line in done.stdout.splitlines()]


def test_a_script_is_answered_in_the_users_names_units_and_signs(cli, study):
    script = 'choose 3\nclassify "top speed"=improve mass=1.6 --methods nimbus\nsave a\nshow s1\n'
    text = " ".join(cli("decide", study, input=script).stdout.split())
    assert "mass (kg) 1.25 1 2 top speed (m/s) 15 20 10" in text
    assert "asked worsen:1.6 improve 1a 4 1.5625 17.5 12.50%" in text
    assert "Run 4: mass 1.5625 kg top speed 17.5 m/s x 0.75 mm" in text


def test_a_second_call_goes_on_and_refines_to_the_known_solution(cli, study):
    cli("decide", study, input='classify "top speed"=improve mass=1.64 --methods nimbus')
    done = cli("decide", study, "--json", input="refine 60 --patience 60\nchoose a\nsteps")
    _, refined, chosen, listed = replies(done)
    assert len(listed["steps"]) == 1
    assert f"run {refined['step']['trials'][0]['run']} for NIMBUS: " in done.stderr
    assert 0.79 < chosen["current"]["evaluation"]["variables"]["x"] <= 0.8


def test_an_interpolated_point_is_marked_and_projected(cli, study):
    script = "interpolate\nbetween 1 2 1\nsave a\nshow a\nchoose a\nproject\n"
    script += "clusters 2\nhelp\nquit\nx"
    text = " ".join(cli("decide", study, input=script).stdout.split())
    assert "1a interpolated 1.03125 11.25" in text
    assert "s1 interpolated" in text
    assert "no design: 50% of run 1, 50% of run 2" in text
    assert "The current solution is an interpolated point" in text
    (current,) = (r["current"] for r in replies(cli("decide", study, "--json", input="")))
    assert (current["interpolated"], current["evaluation"]) == (True, None)


def test_mistakes_are_explained_and_the_dialogue_goes_on(cli, study):
    mistakes = {
        "clasify": 'Did you mean "classify"?',
        "classify mass": "NAME=CLASS",
        "classify mass=improve 'top speed'=keep": "Nothing is allowed to worsen",
        "classify mass=improve mass=free": "given twice",
        "classify mass=improve --methods nearest": "this step has no",
        'aim "mass=1': "between two quotes",
        "aim mass=nan": "is no level",
        "between 1": "Write: between SOLUTION SOLUTION",
        "between 1 1": "the same",
        "between 1 2 1000000": "from 1 to 26",
        "choose 9z": "No step has been made",
        "choose 77": "not in the study's history",
        "drop 1": "not on the shortlist",
        "show s0": "has no solution",
        "show ?": "names no solution",
        "interpolate it": "interpolate [on|off]",
    }
    done = cli("decide", study, "--json", input="\n".join([*mistakes, "neutral"]), code=2)
    _, *errors, last = replies(done)
    for number, (reply, expected) in enumerate(zip(errors, mistakes.values(), strict=True), 1):
        assert expected in reply["error"]
        assert f"stdin:{number}: {reply['error']}" in done.stderr
    assert last["step"]["number"] == 1


def test_a_script_spends_nothing_on_an_older_step_after_a_mistake(cli, study):
    done = cli("decide", study, input="neutral\nclassify mas=improve\nrefine 5\n", code=2)
    assert "stdin:3: Left out" in done.stderr
    assert len(simcouple.Study.load(study).result().evaluations) == 5


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_script_reads_the_same_however_it_was_saved(cli, study, encoding):
    script = study.with_name("steps.txt")
    script.write_bytes("# été\r\n\r\nAim mass = 1.25, “top speed”=15  # x\r\n".encode(encoding))
    _, reply = replies(cli("decide", study, "--script", script, "--json"))
    assert (reply["line"], [s["run"] for s in reply["step"]["solutions"]]) == (3, [3])


def test_an_endless_line_is_refused(cli, study):
    assert "longer than 10,000" in cli("decide", study, input="x" * 20_000, code=2).stderr


def test_a_study_that_is_running_answers_from_the_stored_runs_and_says_so(cli, study):
    with owning(study.with_suffix(".results")):
        done = cli("decide", study, input="neutral\nrefine 5\n")
    assert "Step 1, the neutral compromise" in done.stdout
    assert "from the stored runs alone" in done.stdout
    assert "not stored" not in done.stderr
    assert "Step 2" in cli("decide", study, input="neutral\n").stdout


def test_a_changed_simulator_is_refined_only_once_the_history_is_settled(cli, study, write):
    write("model.py", MODEL + "    # edited\n")
    assert "--history keep" in cli("decide", study, input="neutral\nrefine 1", code=2).stderr
    assert "after 1 new run" in cli("decide", study, "--history", "keep", input="refine 1").stdout


@pytest.mark.slow
@pytest.mark.posix
def test_ctrl_c_at_a_terminal_ends_the_step_and_not_the_dialogue(study, wait_until):
    study.with_name("hang").touch()
    keyboard, terminal = os.openpty()
    command = [sys.executable, "-m", "simcouple", "decide", study, "--json"]
    with subprocess.Popen(command, stdin=terminal, stdout=subprocess.PIPE, text=True) as process:
        try:
            os.write(keyboard, b"oops\nneutral\nrefine 5\nshortlist\nquit\n")
            wait_until(study.with_name("hanging").exists)
            process.send_signal(signal.SIGINT)
            *_, refined, last = map(json.loads, process.communicate(timeout=120)[0].splitlines())
        finally:
            process.kill()
            os.close(keyboard)
            os.close(terminal)
    assert refined["step"]["ending"] == "The step was cancelled."
    assert (last["command"], process.returncode) == ("shortlist", 0)


def test_the_manual_lists_every_command(cli, study):
    manual = Path(__file__).parents[2].joinpath("docs", "decisions.md").read_text(encoding="utf-8")
    _, reply = replies(cli("decide", study, "--json", input="help"))
    for usage in reply["commands"]:
        assert re.search(rf"^\| `{usage.split()[0]}\b", manual, re.MULTILINE)


def test_status_names_the_solution_once_one_is_chosen(cli, study):
    cli("decide", study, input="classify mass=improve")
    assert "chosen" not in cli("status", study).stdout
    cli("decide", study, input="choose 4")
    assert "The decision has chosen run 4" in cli("status", study).stdout


def test_a_choice_that_is_ruled_out_is_announced_and_holds_again_later(cli, study, write):
    write("choose.txt", "choose 5")
    cli("decide", study, "--script", "choose.txt")
    write("show.txt", "show")
    text = study.read_text(encoding="utf-8")
    study.write_text(f'{text}\n[constraints]\nlight = "m <= 1.9"', encoding="utf-8")
    shown = cli("decide", study, "--script", "show.txt").stdout
    assert 'The choice of run 5 no longer holds: it breaks a constraint, "light".' in shown
    assert "the neutral compromise" in shown
    study.write_text(text, encoding="utf-8")
    assert "current solution is run 5" in cli("decide", study, "--script", "show.txt").stdout
