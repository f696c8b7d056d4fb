import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from simcouple import Study, StudyError


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("7 mass=1", "id 7 was not given out by ask. Still pending: 1."),
        ("1 mas=1", 'no value of the output "mass". It has "mas"'),
        ("1", 'no value of the output "mass"'),
        ("1 mass=1,5", "decimal point"),
        ("1 mass=nan", "use --failed"),
        ("1 mass=12kg", 'not "12kg". If the test failed, use --failed'),
        ("1 mass=1 mass=2", "given twice"),
        ("1 mass = 1", "with no blank"),
        ("1 mass=1 X=2", 'Did you mean "x"'),
        ("1 mass=1 x=high", '"x" is a number'),
        ("1 mass=1 --failed", "has no outputs"),
        ("1 mass=1 --cancel", "has no values"),
    ],
)
def test_a_mistake_is_named_and_leaves_the_design_pending(bench, cli, arguments, words):
    bench.plan((1, 1))
    assert words in cli("tell", bench.path, *arguments.split(), code=2).stderr
    assert (bench.pending, bench.masses) == ([1], {})


@pytest.mark.parametrize("values", [{"mass": float("nan")}, {"mass": None}, 3.0, {}])
def test_python_gets_a_study_error_for_values_that_are_none(bench, values):
    bench.plan((1, 1))
    with pytest.raises(StudyError, match="Nothing was stored"):
        bench.study.tell(1, values)


def test_a_second_answer_is_a_replication_at_the_settings_of_the_first(bench, cli):
    bench.plan((1.234, 1))
    cli("tell", bench.path, 1, "mass=4", "x=1.2", "remark=cloudy")
    assert "replication 2 of run 1" in cli("tell", bench.path, 1, "mass=6").stderr
    result = bench.study.result()
    assert [(e.variables["x"], e.outputs) for e in result.evaluations] == [
        (1.2, {"mass": 5, "remark": "cloudy"})
    ]
    assert result.simulations == 2


def test_two_requests_that_are_rounded_alike_make_one_run_and_are_corrected_apart(bench):
    bench.plan((1.23, 1), (1.18, 1))
    bench.study.tell(1, {"mass": 4, "x": 1.2})
    bench.study.tell(2, {"mass": 60, "x": 1.2})
    assert (bench.masses, bench.pending) == ({1: [4, 60]}, [])
    bench.study.tell(2, {"mass": 6, "x": 1.2}, replace=True)
    assert bench.masses == {1: [4, 6]}
    bench.study.tell(2, {"mass": 6, "x": 1.1}, replace=True)
    assert bench.masses == {1: [4], 2: [6]}
    bench.study.tell(1, cancel=True, replace=True)
    assert bench.masses == {2: [6]} and bench.study.result().simulations == 1


def test_a_correction_goes_back_to_the_asked_settings_and_others_are_named(bench, cli):
    bench.plan((1, 1))
    assert "than asked: x = 50." in cli("tell", bench.path, 1, "mass=1", "x=50").stderr
    assert "than asked: x = 50." in cli("tell", bench.path, 1, "mass=3").stderr
    said = cli("tell", bench.path, 1, "mass=2", "--replace").stderr
    assert "{ mass = 1 }; { mass = 3 }, at { x = 50" in said and "than asked" not in said
    assert bench.study.result().best.variables == {"x": 1, "y": 1}


def test_further_outputs_are_named_and_a_shortened_variable_is_doubted(bench, cli):
    bench.edit("x = {", "temperature = {")
    bench.study.ask()
    said = cli("tell", bench.path, 1, "mass=1", "temp=2", "hue=3").stderr
    assert 'no goal reads: "hue" and "temp"' in said
    assert said.count("If it is the variable") == 1 and 'variable "temperature"' in said


def test_a_run_has_all_that_was_noted_for_any_of_its_measurements(bench):
    bench.plan((1, 1))
    bench.study.tell(1, {"mass": 1, "length": 3.2, "remark": "bubbles"})
    bench.study.tell(1, {"mass": 3, "remark": "fine"})
    (run,) = bench.study.result().evaluations
    assert run.outputs == {"mass": 2, "length": 3.2, "remark": "bubbles; fine"}
    assert run.spread == {"mass": pytest.approx(2**0.5)}


def test_a_failure_that_is_not_stored_leaves_the_design_pending(bench, cli):
    bench.add("replications = 3")
    bench.plan((1, 1))
    bench.study.tell(1, {"mass": 4})
    assert "Nothing was stored. Still pending: 1." in cli("tell", bench.path, 1, "--failed").stderr


def test_an_id_of_a_history_that_was_set_aside_is_called_so(bench, cli):
    bench.study.tell(bench.study.ask()[0].id, {"mass": 4})
    cli("ask", bench.path, "--history", "fresh")
    assert "were set aside" in cli("tell", bench.path, 1, "mass=1", code=2).stderr


def test_advice_suits_a_study_with_few_designs_and_no_launcher(bench, cli):
    for name in "xy":
        bench.edit(f"{name} = {{ min = 0, max = 4 }}", f"{name} = {{ values = [1, 2] }}")
    assert "given out or tried (4 in all)" in cli("ask", bench.path, "-n", 5).stderr
    said = cli("predict", bench.path, code=2).stderr
    assert '"simcouple ask"' in said and "--budget" not in said and "simcouple run" not in said


def test_a_repeat_at_other_settings_is_a_run_of_its_own(bench):
    bench.plan((1, 1))
    bench.study.tell(1, {"mass": 4})
    bench.study.tell(1, {"mass": 5, "x": 3})
    assert bench.masses == {1: [4], 2: [5]}
    bench.study.tell(2, {"mass": 7}, replace=True)
    assert bench.masses == {1: [4], 2: [7]}


def test_a_failure_gives_way_to_a_result_and_never_hides_one(bench, cli):
    bench.plan((1, 1))
    cli("tell", bench.path, 1, "--failed", "message=it cracked")
    assert bench.study.result().evaluations[0].failure.message == "it cracked"
    bench.study.tell(1, {"mass": 4})
    assert "--replace" in cli("tell", bench.path, 1, "--failed").stderr
    assert "not pending" in cli("tell", bench.path, 1, "--cancel", code=2).stderr
    assert bench.masses == {1: [4]}


def test_a_design_that_was_cancelled_can_still_be_told(bench):
    bench.plan((1, 3))
    bench.study.tell(1, cancel=True)
    assert (bench.pending, bench.masses) == ([], {})
    bench.study.tell(1, {"mass": 4})
    assert bench.study.result().best.variables == {"x": 1, "y": 3}


def test_a_design_waits_for_all_its_replications_unless_the_rest_is_cancelled(bench):
    bench.edit('minimize = "mass"', 'minimize = "expected(mass) + deviation(mass)"')
    bench.add("replications = 3\nbudget = 7")
    assert len(bench.study.ask(5)) == 2
    for number, value in (1, 1), (1, 2), (2, 8), (2, 9):
        bench.study.tell(number, {"mass": value})
    assert (bench.pending, bench.masses) == ([1, 2], {})
    bench.study.tell(1, {"mass": 3})
    bench.study.tell(2, cancel=True)
    assert (bench.pending, bench.masses) == ([], {1: [1, 2, 3], 2: [8, 9]})
    assert bench.study.result().evaluations[0].objectives == {"mass": pytest.approx(3)}


def test_vectors_tables_and_choices_are_told_whole_or_in_part(bench, cli):
    bench.edit("max = 4 }", "max = 4, size = 2, start = [1, 2] }")
    bench.edit("y = { min = 0, max = 4 }", 'y = { choices = ["007", "1,5"] }')
    bench.add('[constraints]\nsag = "abs(u.y) <= 3"')
    bench.study.ask()
    cli("tell", bench.path, 1, "x[1]=2.5", "y=007", "mass=1", "u.y=[1, -2]")
    bench.study.tell(1, {"mass": np.float32(3), "u": {"y": np.array([3.0, -4.0])}})
    (run,) = bench.study.result().evaluations
    assert run.variables == {"x": [1, 2.5], "y": "007"}
    assert run.outputs == {"mass": 2, "u": {"y": [2, -3]}}
    with pytest.raises(StudyError, match="another size"):
        bench.study.tell(1, {"mass": 3, "u.y": [1]})


def test_a_series_is_held_against_the_observations(bench, write):
    write("heads.csv", "t,h\n1,10\n2,20\n")
    bench.edit('minimize = "mass"', 'minimize = "sum(heads.residuals**2)"')
    bench.add('[observations.heads]\nfile = "heads.csv"\nmeasured = "h"\nat = "t"')
    bench.add('simulated = "level"\nsimulated_at = "time"')
    bench.study.tell(bench.study.ask()[0].id, {"time": [0, 2], "level": [0, 24]})
    assert bench.study.result().best.objectives == {"mass": 2**2 + 4**2}


def test_many_commands_at_once_wait_for_each_other(bench, cli):
    bench.edit("[variables]", 'optimizer = "sobol"\n[variables]')
    bench.study.ask(4)
    commands = [("tell", bench.path, n, f"mass={n}") for n in (1, 2, 3, 4)]
    commands += [("ask", bench.path, "-n", 2, "--json")] * 3
    with ThreadPoolExecutor(len(commands)) as threads:
        done = list(threads.map(lambda command: cli(*command), commands))
    given = [design["id"] for each in done[4:] for design in json.loads(each.stdout)]
    assert sorted(given) == bench.pending == [5, 6, 7, 8, 9, 10]
    assert bench.masses == {1: [1], 2: [2], 3: [3], 4: [4]}


@pytest.mark.slow
@pytest.mark.parametrize("history", ["keep", "redo", "fresh"])
def test_a_run_neither_simulates_nor_loses_a_pending_design(lab, history):
    lab.edit('unit = "mm"', "start = 0.5")
    asked = Study.load(lab.path).ask(2)
    lab.run(budget=2)
    lab.add("noise 1", file="deck.j2")
    lab.run(budget=3, history=history)
    assert Study.load(lab.path).pending() == asked
    assert not {float(x["x"]) for x in lab.launches} & {x.variables["x"] for x in asked}
    Study.load(lab.path).tell(1, {"mass": -1})
    launches, result = len(lab.launches), lab.run(budget=4)
    assert (result.best.id, result.simulations, len(lab.launches)) == (1, 4, launches)


def test_a_run_of_the_simulator_cannot_be_told(lab):
    lab.run(budget=1)
    with pytest.raises(StudyError, match="a run of the simulator"):
        Study.load(lab.path).tell(1, {"mass": 0}, replace=True)


def test_a_running_study_takes_answers_and_counts_them(lab, cli, write, wait_until):
    first, second = Study.load(lab.path).ask(2)
    (lab.folder / "hold").touch()
    with lab.start("--json", "--budget", 4) as running:
        wait_until(lambda: lab.launches)
        cli("tell", lab.path, first.id, "mass=-90")
        cli("tell", lab.path, first.id, "mass=-9", "x=1", "--replace")
        x, y = (round(value, 1) for value in second.variables.values())
        cli("import", lab.path, write("sheet.csv", f"x,y,mass\n{x},{y},7\n"))
        assert "is running" in cli("ask", lab.path, code=2).stderr
        (lab.folder / "hold").unlink()
        answer = json.loads(running.communicate()[0])
    assert (answer["best"]["objectives"], answer["best"]["variables"]["x"]) == ({"mass": -9}, 1)
    assert (answer["evaluations"], len(lab.launches)) == (4, 2)
    assert Study.load(lab.path).pending() == []
