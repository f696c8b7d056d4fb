import pytest

from simcouple import Study

TABLE = "time head flow\n1 10.5 0.1\n2 11.5 0.2\n3 12.5 0.3\n"
REPLAY = """
    import shutil
    shutil.copy(open("model.in").read().strip().rstrip(".0") + ".txt", "model.out")
"""


@pytest.fixture
def warnings(write):
    def warnings(instructions, first, second):
        write("1.txt", first)
        write("2.txt", second)
        write("model.py", REPLAY)
        write("model.tpl", "ptf ~\n~ k ~\n")
        write("model.ins", f"pif @\n{instructions}\n")
        study = """
            variables.k = { values = [1, 2], start = 1 }
            objectives.a = { minimize = "a" }
            input.copy = ["*.txt"]
            [adapter]
            plugin = "pest"
            command = ["{{ python }}", "model.py"]
            templates = { "model.in" = "model.tpl" }
            instructions = { "model.out" = "model.ins" }
        """
        result = Study.load(write("study.toml", study)).run(budget=2, optimizer="grid", workers=1)
        assert [evaluation.status for evaluation in result.evaluations] == ["ok", "ok"]
        return [warning for evaluation in result.evaluations for warning in evaluation.warnings]

    return warnings


@pytest.mark.parametrize(
    ("instructions", "second"),
    [
        ("l4 !dum! !a!", "Warning: slow to converge\n" + TABLE),
        ("@head@\nl3 !dum! !a!", TABLE.replace("2 11.5", "Retrying\n2 11.5")),
        ("l3 !dum! !a!", TABLE.replace("11.5", "")),
        ("l3 !dum! !a!", TABLE.replace("11.5", "0 11.5")),
    ],
)
def test_a_line_or_a_cell_more_or_less_is_pointed_out(warnings, instructions, second):
    (warning,) = warnings(instructions, TABLE, second)
    assert "another layout" in warning


@pytest.mark.slow
@pytest.mark.parametrize(
    ("instructions", "first", "second"),
    [
        ("l3 !dum! !a!", TABLE, TABLE.replace("11.5", " -1.15E+03") + "4 1 1\n"),
        ("@head@\nl2 !dum! !a!", TABLE, "1 2\n3 4\n" + TABLE),
        ("@3 @ !a!", TABLE, TABLE.replace("2 11.5 0.2\n", "")),
        ("l2 !a!", "Run in /a on Mon\n1\n", "Run in /b on Tue\n2\n"),
        ("l1 [dum]1:4 [a]5:8", " 1.5 2.5\n", "11.522.5\n"),
    ],
)
def test_what_moves_no_observation_draws_no_warning(warnings, instructions, first, second):
    assert warnings(instructions, first, second) == []
