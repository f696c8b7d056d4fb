import codecs

import pytest

from simcouple import Study, StudyError
from simcouple.cli.toml import literal


def faults(lab):
    with pytest.raises(StudyError) as caught:
        Study.load(lab.path)
    return [fault.removeprefix(f"{lab.path}: ") for fault in caught.value.args]


def test_all_faults_come_together_with_their_key_and_the_nearest_name(lab):
    lab.edit('unit = "mm"', 'unti = "mm"')
    lab.edit('"random"', '"randon"')
    lab.edit("{{ y }}", "{{ yy }}", "deck.j2")
    lab.edit('minimize = "mass"', 'minimize = "mas"')
    lab.edit('"{{ python }}"', '"no-such-solver"')
    lab.add('worker = 2\n[constraint]\nc = "x <= 1"')
    found = faults(lab)
    assert sorted(found[:-1]) == [
        'constraint: unknown section. Did you mean "constraints"?',
        'input.files: deck.j2:2: unknown name "yy". Did you mean "y"?',
        'objectives.mass: unknown name "mas". Did you mean "mass"?',
        'optimizer.plugin: unknown optimizer "randon". Did you mean "random"?',
        'run.worker: unknown key. Did you mean "workers"?',
        'variables.x.unti: unknown key. Did you mean "unit"?',
    ]
    assert found[-1].startswith("launcher.command") and "no-such-solver" in found[-1]
    assert lab.launches == []


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ("y = { min = 5, max = 4 }", "y: min (5) is above max (4)"),
        ("y = { min = 0, max = 4, log = true }", "min must be above 0"),
        ("y = { min = 0.5, max = 4, integer = true }", "whole numbers"),
        ('y = { min = "0", max = 4 }', "y.min: should be a valid number"),
        ("y = { min = 0, max = inf }", "not a finite number"),
        ("y = { min = 0 }", "either min and max"),
        ("y = { min = 0, max = 4, start = 5 }", "y.start: 5 is outside"),
        ("y = { min = 0, max = 4, size = 2, start = [1] }", "takes 2 values"),
        ("y = { min = [0, 1], max = [4, 4, 4] }", "agree in length"),
        ("y = { min = 0, max = 4, size = 1000000000 }", "y.size"),
        ("y = { values = [1, 1] }", "listed twice"),
        ("y = { choices = [] }", "y.choices"),
        ("y = 3", "[constants]"),
        ("y = { values = [1, 2] }\nseed = { values = [1, 2] }", '"seed" is reserved'),
        ("y = { values = [1, 2] }\nmass = { values = [1, 2] }", "already declared"),
        ("y = { values = [1, 2] }\nlambda = { values = [1, 2] }", "cannot use"),
        ('y = { values = [1, 2] }\n"a-b" = { values = [1, 2] }', "only letters"),
        ("y = { min = .5, max = 4 }", "study.toml:3: this is not TOML"),
    ],
)
def test_a_wrong_variable_is_one_clear_fault(lab, entry, words):
    lab.edit("y = { min = 0, max = 4 }", entry)
    (fault,) = faults(lab)
    assert words in fault


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[derived]\na = "b"\nb = "a + x"', "depends on itself"),
        ('[constraints]\nc = "mass == 1"', "needs a tolerance"),
        ('[constraints]\nc = "mass"', "compares nothing"),
        ('[constraints]\nc = "mass < 1"', '"<="'),
        ('[objectives.other]\nminimize = "x"\nmaximize = "x"', "either"),
        ('[constraints]\nc = "x[1] <= 2"', 'constraints.c: "x[1]": this is a single value'),
        ('[derived]\nd = "[x, y][2]"\ne = "d + 1"', "derived.d"),
        ('[constraints]\nc = "log(mass, 10) <= 2"', "number of arguments"),
        ('[constraints]\nc = "mass <= 1,000"', "no comma"),
        ('[objectives.cost]\nminimize = "x"\n[constraints]\nc = "cost <= 1"', "[derived]"),
        ('executor = "slurm"', "run.executor"),
        ('max_time = "soon"', "no duration"),
        ('keep = "some"', "run.keep"),
        ('target = 1\n[objectives.other]\nminimize = "x"', "exactly one objective"),
        ('[constants.data]\nfile = "absent.csv"', "absent.csv"),
    ],
)
def test_other_wrong_entries_are_one_clear_fault(lab, text, words):
    lab.add(text)
    (fault,) = faults(lab)
    assert words in fault


@pytest.mark.parametrize("path", [r"C:\Users\me\sim.exe", r"C:\temp\new.exe", r"bin\test.exe"])
def test_a_windows_path_in_double_quotes_is_told_how_to_be_written(lab, path):
    lab.edit('"{{ python }}"', f'"{path}"')
    (fault,) = faults(lab)
    assert f"'{path}'" in fault and path.replace("\\", "/") in fault


@pytest.mark.parametrize(
    "encode",
    [
        lambda text: codecs.BOM_UTF8 + text.replace("\n", "\r\n").encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("cp1252"),
    ],
)
def test_a_study_loads_however_it_was_saved(lab, encode):
    lab.path.write_bytes(encode(lab.path.read_text().replace('"mm"', '"µm"')))
    assert Study.load(lab.path).problem.variables[0].unit == "µm"


def test_a_study_past_the_size_limit_is_refused(lab):
    lab.add("#" * 2_000_001)
    assert "at most 2,000,000 bytes" in faults(lab)[0]


def test_equal_bounds_make_a_constant(lab):
    lab.edit("y = { min = 0, max = 4 }", "y = { min = 3, max = 3, integer = true }")
    assert [list(e.variables) for e in lab.run(budget=2).evaluations] == [["x"], ["x"]]
    assert {launch["y"] for launch in lab.launches} == {"3"}


def test_an_unused_variable_is_a_warning(lab, caplog):
    lab.edit("[constants]", "z = { min = 0, max = 1 }\n[constants]")
    Study.load(lab.path)
    assert "variables.z: nothing uses" in caplog.text


def test_a_constant_can_be_a_table_from_a_spreadsheet(lab):
    (lab.folder / "test.csv").write_bytes(b"time;load;note\r\n0,5;10;a\r\n1,5;20,25;b\r\n")
    lab.add('[constants.measured]\nfile = "test.csv"')
    table = Study.load(lab.path).problem.constants["measured"]
    assert table == {"time": [0.5, 1.5], "load": [10, 20.25], "note": ["a", "b"]}


def test_a_refusal_names_the_optimizers_that_would_do(lab):
    lab.edit('"random"', '"so-i"')
    (fault,) = faults(lab)
    assert "takes no real variables" in fault and "crs2" in fault and "so-ic" not in fault


WHOLE = {
    "plugins": [],
    "variables": {"x": {"min": 0, "max": 1, "size": 2, "start": 0}, "s": {"choices": ["a", "b"]}},
    "constants": {"k": 2, "data": {"file": "data.csv"}},
    "derived": {"d": "x * k"},
    "optimizer": {"plugin": "grid", "levels": 2},
    "stages": [
        {
            "name": "a",
            "constants": {"k": 3},
            "input": {"files": {"in": "data.csv"}, "copy": ["*.csv"]},
            "launcher": {"command": ["{{ python }}", "{{ d[0] }}"], "env": {"A": "1"}},
            "output": {"file": "out", "read": {"m": {"after": "M"}}, "valid": ["m > 0"]},
        },
        {"adapter": {"plugin": "dakota", "driver": ["{{ python }}"], "responses": ["g"]}},
    ],
    "objectives": {"f": {"minimize": "a.m"}},
    "constraints": {"c": {"expression": "g == 1", "tolerance": 0.1}},
    "run": {"budget": 2, "target": 1, "executor": {"plugin": "local"}},
}
JUNK = [-1, "", "a b", [], [[]], {"x": {}}]


def mutations(node):
    """Yield the node with one entry, at any depth, replaced by each kind of junk."""
    yield from JUNK
    if isinstance(node, dict):
        yield from ({**node, key: other} for key in node for other in mutations(node[key]))
    elif isinstance(node, list):
        for index, item in enumerate(node):
            yield from ([*node[:index], other, *node[index + 1 :]] for other in mutations(item))


@pytest.mark.slow
def test_a_study_with_junk_in_any_one_place_loads_or_is_refused_by_name(write):
    write("data.csv", "t\n1\n")
    refused = 0
    for document in WHOLE, *(m for m in mutations(WHOLE) if isinstance(m, dict)):
        text = "\n".join(f"{key} = {literal(value)}" for key, value in document.items())
        try:
            Study.load(write("study.toml", text))
        except StudyError as error:
            assert document is not WHOLE
            assert all("study.toml: " in fault and "Error" not in fault for fault in error.args), (
                text
            )
            refused += 1
    assert refused > 200


def test_a_constant_may_hold_lists_that_differ_in_length(lab):
    lab.edit("offset = 0", "offset = 0\nelements = [[1, 2], [2, 3, 4]]")
    assert Study.load(lab.path).problem.constants["elements"] == [[1, 2], [2, 3, 4]]


def test_dates_and_remarks_in_a_table_of_constants_stay_text(lab, write):
    write("test.csv", "day,load,note\n2026-01-31,1.5,2nd try\n2026-02-01,2.5,\n")
    lab.edit("offset = 0", 'offset = 0\nmeasured = { file = "test.csv" }')
    assert Study.load(lab.path).problem.constants["measured"] == {
        "day": ["2026-01-31", "2026-02-01"],
        "load": [1.5, 2.5],
        "note": ["2nd try", ""],
    }
