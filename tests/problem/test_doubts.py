import json

import pytest

from simcouple import Expression

VALUES = {"v": [1.0, 2.0, 3.0], "m": [[1, 2], [3, 4], [5, 6]], "none": []}

STUDY = """
    variables.x = { min = 0, max = 1 }
    launcher = { plugin = "python", function = "model.py:simulate" }
    objectives.f = { minimize = "x" }
    optimizer.plugin = "random"
    run = { budget = 6, seed = 1 }
"""


@pytest.fixture
def study(write):
    write(
        "model.py",
        """
        import random

        def simulate(values):
            stress = random.Random(values.get("seed")).gauss(190, 30)
            return {"head": [[40 - values["x"]] * 20] * 20, "stress": stress}
        """,
    )

    def study(*lines, replications=1):
        text = STUDY.replace("seed = 1", f"seed = 1, replications = {replications}")
        return write("study.toml", text + "\n".join(lines))

    return study


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("v[v > 9] < 1", "is empty"),
        ("1 + sum(v[v > 9])", '"sum(v[v > 9])" is taken over no elements'),
        ("all(none < 1)", "no elements"),
        ("trapezoid(v[2:])", "a single element"),
        ("std(v[:1])", "a single element"),
        ("max(v[1:4])", '"v[1:4]" reaches past the 3 elements'),
        ("mean(v[-4:])", "reaches past"),
        ("m[:, 1:3]", "past the 2 elements in dimension 2 of a grid of 3 x 2"),
        ("m[0:2][0:1]", 'write "m[0:2, 0:1]"'),
        ("m[:][1]", 'write "m[:, 1]"'),
    ],
)
def test_a_formula_that_works_on_less_than_it_says_is_in_doubt(text, words):
    (doubt,) = Expression(text).doubts(VALUES)
    assert words in doubt


@pytest.mark.parametrize(
    "text",
    [
        "sum(v[0:3]) + v[-3:] + v[1:][0]",
        "m[1][0:2] + m[1:, :][0]",
        "m[1:][m[1:] > 3]",
        "len(v[v > 9]) + sum(where(v > 9, v, 0))",
        "sum(none) if len(none) > 0 else 0",
        "max(v[0])",
    ],
)
def test_a_sound_formula_is_in_no_doubt(text):
    assert Expression(text).doubts(VALUES) == []


def test_an_empty_constraint_warns_once_and_is_nowhere_shown_as_met(study, cli, tmp_path):
    study('constraints.pit = "head[8:12][8:12] <= 35"')
    for command in "check", "run", "run", "status":
        done = cli(command, "study.toml")
        assert "EMPTY, so it checks nothing" in done.stdout and " met" not in done.stdout
        assert 'write "head[8:12, 8:12]"' in done.stdout
        assert done.stderr.count("Warning: constraints.pit: ") == (command != "status")
    best = json.loads(cli("status", "study.toml", "--json").stdout)["best"]
    assert "is empty" in best["warnings"][0]
    cli("report", "study.toml", "-o", "report.html")
    assert ">pit: empty" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_constraint_that_is_empty_for_some_designs_leaves_them_feasible(study, cli):
    study('constraints.wet = "head[head > 39.5] <= 39"')
    done = cli("run", "study.toml")
    assert "0 failed" in done.stdout and "The best design" in done.stdout
    assert done.stderr.count('"head[head > 39.5] <= 39" is empty') == 1


def test_a_constraint_on_a_sum_of_nothing_is_not_simply_met(study, cli):
    study('derived.pit = "head[20:24, 0]"', 'constraints.dry = "sum(pit) <= 35"')
    done = cli("check", "study.toml")
    assert 'margin 35 (in doubt: "head[20:24, 0]" reaches past' in done.stdout
    assert "Warning: derived.pit: " in done.stderr and "Warning: constraints.dry: " in done.stderr


def test_the_std_of_one_output_fails_and_says_that_outputs_are_means(study, cli):
    study('constraints.safe = "stress + 3 * std(stress) <= 200"', replications=5)
    said = cli("check", "study.toml", code=1).stderr
    assert 'constraint "safe"' in said and "an output is their mean" in said


@pytest.mark.parametrize("replications", [1, 3])
def test_the_max_of_one_output_warns_if_it_is_a_mean(study, cli, replications):
    study('constraints.safe = "max(stress) <= 900"', replications=replications)
    assert ("mean of its replications" in cli("check", "study.toml").stderr) == (replications > 1)


def test_a_valid_condition_on_nothing_warns(write, cli):
    write("solver.py", 'print(\'{"t": [0, 1], "e": [5, 7]}\')')
    write(
        "study.toml",
        """
        variables.x = { min = 0, max = 1 }
        launcher.command = ["{{ python }}", "{{ study_dir }}/solver.py", "{{ x }}"]
        [output]
        plugin = "json"
        file = "stdout.txt"
        read = { t.path = "t", e.path = "e" }
        valid = ["e[t > 5] < 1"]
        """,
    )
    assert '"e[t > 5] < 1" is empty' in cli("check", "study.toml").stderr
