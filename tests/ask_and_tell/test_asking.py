import itertools
import json
import math
import shutil
import time

import numpy as np
import pytest

from simcouple import Study, StudyError

MODEL = """
def simulate(v):
    return {"mass": (v["x"] - 1) ** 2 + 10 * (v["y"] - v["x"] ** 2) ** 2}
"""


def mass(design):
    return {"mass": (design["x"] - 1) ** 2 + 10 * (design["y"] - design["x"] ** 2) ** 2}


def loop(study, batch=1, setting=lambda x: x):
    """Answer all that the study, which a function gives, asks for. Return the asked designs."""
    asked = []
    while designs := study().ask(batch):
        for design in designs:
            used = {name: setting(value) for name, value in design.variables.items()}
            study().tell(design.id, used | mass(used))
        asked += [design.variables for design in designs]
    return asked


def choose(bench, optimizer):
    bench.edit("[variables]", f"optimizer = {optimizer}\n[variables]")


def test_a_study_with_no_launcher_is_asked_told_and_read(bench, cli):
    first = json.loads(cli("ask", bench.path, "-n", 8, "--json").stdout)
    assert [sorted(design) for design in first] == [["id", "variables"]] * 8
    assert json.loads(cli("ask", bench.path, "--pending", "--json").stdout) == first
    assert "Stored as run 1" in cli("tell", bench.path, 1, "mass=-5", "x=1.5").stderr
    for design in first[1:-1]:
        bench.study.tell(design["id"], mass(design["variables"]))
    status = json.loads(cli("status", bench.path, "--json").stdout)
    assert status["best"]["variables"] == first[0]["variables"] | {"x": 1.5}
    assert [design["id"] for design in status["running"]] == [8]
    assert len(cli("export", bench.path).stdout.splitlines()) == 8
    cli("report", bench.path)
    cli("predict", bench.path, "--set", "x=1")


@pytest.mark.parametrize(
    "command",
    ["check", "run --budget 3", "run --executor dask", "add --set x=1", "sensitivity --budget 9"],
)
def test_what_needs_a_launcher_names_both_ways_on(bench, cli, command):
    name, *options = command.split()
    said = cli(name, bench.path, *options, code=2).stderr
    assert "Add [launcher]" in said and "simcouple ask" in said
    assert json.loads(cli("status", bench.path, "--json").stdout)["running"] == []


@pytest.mark.slow
@pytest.mark.parametrize("optimizer", ["auto", "de", "sobol", "lhs", "dds"])
def test_asking_from_a_new_process_each_time_gives_the_designs_of_a_run(bench, write, optimizer):
    choose(bench, f'"{optimizer}"')
    bench.add("budget = 16")
    write("model.py", MODEL)
    launcher = '[launcher]\nplugin = "python"\nfunction = "model.py:simulate"'
    run = Study.load(write("twin.toml", bench.path.read_text() + launcher)).run()
    assert loop(lambda: bench.study) == [evaluation.variables for evaluation in run.evaluations]


@pytest.mark.parametrize(
    ("seconds", "given", "goes_on"), [(5, 30, False), (5, 29, True), (4.9, 30, True)]
)
def test_an_optimizer_starts_anew_once_its_replay_takes_5_s_and_covers_30_designs(
    bench, monkeypatch, seconds, given, goes_on
):
    choose(bench, '"sobol"')
    unbroken = [design.variables for design in bench.study.ask(given + 1)]
    shutil.rmtree(bench.path.with_suffix(".results"))
    monkeypatch.setattr(time, "process_time", itertools.count(step=seconds).__next__)
    first = [design.variables for design in bench.study.ask(given)]
    (later,) = bench.study.ask()
    assert first == unbroken[:-1] and later.variables not in first
    assert (later.variables == unbroken[-1]) is goes_on


def test_an_optimizer_starts_anew_after_a_correction_of_a_run_that_it_knows(bench):
    choose(bench, '"sobol"')
    unbroken = [design.variables for design in bench.study.ask(3)]
    shutil.rmtree(bench.path.with_suffix(".results"))
    study = bench.study
    study.tell(study.ask()[0].id, {"mass": 1})
    assert study.ask()[0].variables == unbroken[1]
    study.tell(1, {"mass": 1}, replace=True)
    assert study.ask()[0].variables not in unbroken


def test_two_objects_can_take_turns_on_one_sequence(bench):
    choose(bench, '"sobol"')
    studies = itertools.cycle([bench.study, bench.study])
    designs = [next(studies).ask()[0].variables for _ in range(8)]
    assert sorted(int(design["x"] * 2) for design in designs) == list(range(8))


def test_with_no_budget_each_batch_of_lhs_is_a_hypercube(bench):
    choose(bench, '"lhs"')
    for _ in range(2):
        assert sorted(int(each.variables["y"] * 2) for each in bench.study.ask(8)) == list(range(8))


def test_batches_keep_away_from_the_designs_that_are_pending(bench):
    points = np.array([[*x.variables.values()] for _ in range(4) for x in bench.study.ask(2)])
    assert min(math.dist(a, b) for a, b in itertools.combinations(points, 2)) > 0.2


def test_a_sweep_gives_each_design_once_though_the_lab_rounds_or_cancels_it(bench, caplog):
    choose(bench, '{ plugin = "grid", levels = 4 }')
    bench.study.tell(bench.study.ask()[0].id, cancel=True)
    bench.edit("seed = 1", "seed = 2")  # The optimizer starts anew.
    assert len(loop(lambda: bench.study, 4, lambda x: round(x, 1))) == 15
    assert "The sweep is complete" in caplog.text
    bench.edit("seed = 2", "seed = 3")
    assert bench.study.ask() == []


@pytest.mark.slow
@pytest.mark.parametrize("optimizer", ["auto", "de", "crs2", "so-mi", "scipy"])
def test_an_optimizer_goes_on_past_rounded_cancelled_and_failed_designs(bench, optimizer):
    choose(bench, f'"{optimizer}"')
    bench.add("budget = 24")
    study = bench.study
    while designs := study.ask(2):
        for design in designs:
            used = {name: round(value, 2) for name, value in design.variables.items()}
            how = {3: {"cancel": True}, 5: {"failed": True}}.get(design.id % 7)
            study.tell(design.id, None if how else used | mass(used), **how or {})
    assert study.result().simulations == 24


def test_pending_and_told_designs_take_up_the_budget_and_cancelled_ones_do_not(bench, cli):
    bench.add("budget = 3")
    done = cli("ask", bench.path, "-n", 5, "--json")
    assert len(json.loads(done.stdout)) == 3 and "Only 3 designs" in done.stderr
    bench.study.tell(1, {"mass": 1})
    done = cli("ask", bench.path, "--json")
    assert json.loads(done.stdout) == [] and "budget of 3, 1 is spent" in done.stderr
    bench.study.tell(2, cancel=True)
    assert [design.id for design in bench.study.ask(5)] == [4]


@pytest.mark.parametrize(
    ("setting", "words"), [("target", "target of 2"), ("patience", "no improvement")]
)
def test_a_study_that_has_ended_gives_no_design(bench, caplog, setting, words):
    bench.add(f"{setting} = 2")
    for design in bench.study.ask(3):
        bench.study.tell(design.id, {"mass": design.id})
    assert bench.study.ask() == [] and words in caplog.text


def test_the_start_comes_first_and_no_design_breaks_a_constraint_on_the_variables(bench):
    choose(bench, '"random"')
    bench.edit("max = 4 }", "max = 4, start = 0.25 }")
    bench.add('[constraints]\nroom = "x + y <= 2.5"')
    designs = [design.variables for _ in range(3) for design in bench.study.ask(5)]
    assert designs[0] == {"x": 0.25, "y": 2} and designs.count(designs[0]) == 1
    assert len(designs) == 15 and all(design["x"] + design["y"] <= 2.5 for design in designs)


def test_a_small_space_is_given_out_once(bench, caplog):
    bench.edit("x = { min = 0, max = 4 }", 'x = { choices = ["007", "b"] }')
    bench.edit("y = { min = 0, max = 4 }", "y = { values = [1, 2.5] }")
    bench.edit("[run]", 'life = { maximize = "life" }\n[run]')
    for design in (designs := bench.study.ask(9)):
        bench.study.tell(design.id, {"mass": design.id, "life": design.id})
    assert len({tuple(design.variables.values()) for design in designs}) == len(designs) == 4
    assert bench.study.ask() == [] and "space is exhausted" in caplog.text
    assert len(bench.study.result().front) == 4


def test_statistics_of_the_scatter_are_refused_but_scatter_alone_is_not(bench):
    bench.add('[uncertain]\nload = { distribution = "normal", mean = 5, std = 1 }')
    first, second = bench.study.ask(2)
    bench.study.tell(first.id, {"mass": 2})
    bench.study.tell(second.id, {"mass": 1, "load": 7})
    assert bench.study.result().best.id == first.id
    bench.edit('minimize = "mass"', 'minimize = "expected(mass)"')
    with pytest.raises(StudyError, match="statistics of the scatter"):
        bench.study.ask()


def test_a_price_may_change_but_a_condition_of_the_test_may_not(bench, caplog):
    bench.edit('minimize = "mass"', 'minimize = "price * mass"')
    bench.add("[constants]\nprice = 2\noven = 200")
    bench.study.ask(3)
    bench.study.tell(1, {"mass": 1})
    bench.edit("price = 2", "price = 3")
    assert bench.study.result().best.objectives == {"mass": 3}
    bench.edit("oven = 200", "oven = 220")
    bench.study.tell(2, {"mass": 2})
    bench.study.tell(3, {"mass": 3, "oven": 220})
    assert bench.masses == {3: [3]} and 'another value of "oven"' in caplog.text


def test_a_pending_design_must_be_told_a_variable_that_is_newer(bench):
    bench.study.ask()
    bench.edit("[objectives]", "z = { min = 0, max = 1 }\n[objectives]")
    with pytest.raises(StudyError, match='no value of "z"'):
        bench.study.tell(1, {"mass": 1})
    bench.study.tell(1, {"mass": 1, "z": 0.5})
    assert bench.study.result().best.variables == {"x": 2, "y": 2, "z": 0.5}
