import json
from pathlib import Path

import pytest

from simcouple import Context, SimulationError, Study, StudyError
from simcouple_adapters.dakota.results import DakotaResults

DATA = Path(__file__).parent / "data"
REPLAY = """
    import shutil, sys
    shutil.copy("canned.out", sys.argv[2])
"""


@pytest.fixture
def simulate(write):
    def simulate(driver='["{{ python }}", "driver.py"]', more=""):
        write("canned.out", (DATA / "results.out").read_text(encoding="utf-8"))
        study = write(
            "study.toml",
            f"""
            [variables]
            mat = {{ choices = ["steel", "wood"], start = "steel" }}
            x1 = {{ min = 0, max = 1, start = 0.1 }}
            n = {{ min = 1, max = 5, integer = true, start = 3 }}
            x2 = {{ min = -1, max = 1, start = -2.5e-7 }}
            [objectives]
            mass = {{ minimize = "mass" }}
            [input]
            copy = ["canned.out"]
            [adapter]
            plugin = "dakota"
            driver = {driver}
            responses = ["mass", "g1"]
            {more}
            """,
        )
        return Study.load(study).run(budget=1, optimizer="random").evaluations[0]

    return simulate


def read(folder, text, **options):
    (folder / "results.out").write_text(text, encoding="utf-8")
    options = DakotaResults.Options(responses=["mass", "g1"], **options)
    readings = DakotaResults(options, Context(folder)).read({}, folder)
    return [readings[name].value for name in ("mass", "g1")]


@pytest.mark.parametrize("form", ["standard", "aprepro"])
def test_the_driver_gets_the_very_file_that_dakota_writes(simulate, write, tmp_path, form):
    write("driver.py", REPLAY)
    evaluation = simulate(more=f'format = "{form}"')
    written = tmp_path / "study.results" / evaluation.folder / "params.in"
    assert written.read_text("utf-8") == (DATA / f"{form}.in").read_text("utf-8")
    assert evaluation.outputs == {"mass": 1.5, "g1": -0.25}


@pytest.mark.posix
@pytest.mark.parametrize("form", ["standard", "aprepro"])
def test_every_type_of_variable_stands_where_dakota_puts_it(write, form):
    """The expected files and arguments are those of Dakota 6.16."""
    write("drv.sh", '#!/bin/sh\necho "$@" > arguments; echo 1 2 > results.out').chmod(0o755)
    study = write(
        "study.toml",
        f"""
        [variables]
        wall = {{ values = [1.0, 1.5], start = 1.5 }}
        mat = {{ choices = ["a36", "b"], start = "a36" }}
        bolts = {{ values = [0, 2, 4], start = 4 }}
        n = {{ min = 1, max = 5, integer = true, start = 3 }}
        x = {{ min = 0, max = 1, size = 1, start = 0.1 }}
        a_very_long_descriptor_name = {{ min = -1, max = 1, start = -1e-100 }}
        [objectives]
        mass = {{ minimize = "mass" }}
        [adapter]
        plugin = "dakota"
        driver = "drv.sh -p {{PARAMETERS}}"
        responses = ["mass", "g1"]
        analysis_components = ["mesh.exo"]
        format = "{form}"
        """,
    )
    (evaluation,) = Study.load(study).run(budget=1, optimizer="random").evaluations
    folder = study.with_suffix(".results") / evaluation.folder
    expected = (DATA / f"all_types_{form}.in").read_text("utf-8")
    assert (folder / "params.in").read_text("utf-8") == expected
    assert (folder / "arguments").read_text("utf-8") == "-p params.in params.in results.out\n"


@pytest.mark.posix
@pytest.mark.needs("awk")
def test_a_shell_driver_runs_from_one_line_with_its_own_order(simulate, write):
    script = """
        #!/bin/sh
        awk -v k="$1" 'NR == 2 { print k * $1 } /AC_1/ { print $1, "g1" }' "$2" > "$3"
    """
    write("driver.sh", script).chmod(0o755)
    more = 'variables = ["n", "x1", "x2", "mat"]\nanalysis_components = ["42"]'
    assert simulate('"driver.sh 7"', more).outputs == {"mass": 21, "g1": 42}


def test_a_verbatim_driver_gets_only_its_own_arguments(simulate, write, tmp_path):
    seen = tmp_path / "arguments.txt"
    write("driver.py", REPLAY + f"    open({str(seen)!r}, 'w').write(' '.join(sys.argv[1:]))")
    driver = '["{{ python }}", "driver.py", "--to", "{RESULTS}"]'
    assert simulate(driver, 'verbatim = true\nresults_file = "r.txt"').outputs["mass"] == 1.5
    assert seen.read_text() == "--to r.txt"


@pytest.mark.parametrize(
    ("code", "kind", "message"),
    [
        (REPLAY + "    sys.exit(3)", "exit", "3"),
        ("open('results.out', 'w').write('FAIL')", "output", "the driver reports FAIL"),
        ("pass", "output", "results.out: there is no such file"),
    ],
)
def test_a_failing_driver_fails_the_run(simulate, write, code, kind, message):
    write("driver.py", code)
    failure = simulate().failure
    assert failure.kind == kind
    assert message in failure.message


@pytest.mark.parametrize(
    "text",
    [
        "150\n-0.25\n",
        "1.5D+02 mass -.25 g1",
        "1.5e2 f\n\n-2.5e-1 failure_index\n",
        "150 mass\n-0.25 g1\n[ 1.0 2.0 ]\n[ 3.0 4.0 ]\n",
    ],
)
def test_results_are_read_in_order(tmp_path, text):
    assert read(tmp_path, text) == [150, -0.25]


def test_labeled_results_may_come_in_any_order(tmp_path):
    assert read(tmp_path, "-0.25 g1\n150 mass\n", labeled=True) == [150, -0.25]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("fail\n", "results.out:1: the driver reports fail"),
        ("Failed to mesh\n1 2\n", "the driver reports Failed to mesh"),
        ("1.5 mass\nnan g1\n", 'results.out:2: output "g1": "nan" is not a number'),
        ("1.5\nnan\n", '"nan" is not a number'),
        ("1.5\nFAIL\n", '"FAIL" is not a number'),
        ("1,5\n2\n", '"1,5" is not a number'),
        ("1.5 mass\n", "1 values for 2 responses"),
        ("1 2 3\n", "3 values for 2 responses"),
        ("-0.25 g1\n1.5 mass\n", "labeled = true"),
        ("mass 1.5\ng1 2\n", 'found "mass" where a value belongs'),
    ],
)
def test_unclear_results_fail(tmp_path, text, message):
    with pytest.raises(SimulationError, match=message):
        read(tmp_path, text)


@pytest.mark.posix
def test_a_driver_finds_its_files_in_the_environment_and_its_tools_on_the_path(simulate, write):
    script = """
        #!/bin/sh
        mkdir elsewhere
        printf '#!/bin/sh\\necho 7' > made.sh && chmod +x made.sh && cd elsewhere
        { double.sh "../$DAKOTA_PARAMETERS_FILE"; made.sh; } > "../$DAKOTA_RESULTS_FILE"
    """
    write("driver.sh", script).chmod(0o755)
    write("double.sh", """#!/bin/sh\nawk '$2 == "n" { print 2 * $1 }' "$1"\n""").chmod(0o755)
    more = 'results_file = "r.txt"\nverbatim = true\n[launcher]\nenv.PATH = "/usr/bin:/bin"'
    assert simulate('"driver.sh"', more).outputs == {"mass": 6, "g1": 7}


@pytest.mark.posix
def test_an_edit_to_a_tool_on_that_path_is_noticed(simulate, write):
    write("driver.sh", '#!/bin/sh\ntool.sh > "$2"').chmod(0o755)
    write("tool.sh", "#!/bin/sh\necho 1 2").chmod(0o755)
    simulate('"driver.sh"')
    write("tool.sh", "#!/bin/sh\necho 3 40")
    with pytest.raises(StudyError, match=r"has changed: tool\.sh"):
        simulate('"driver.sh"')


def test_a_driver_may_read_and_write_json(simulate, write, tmp_path):
    """The expected keys are those of Dakota's manual and of its JSONParametersFileWriter."""
    driver = """
        import json, sys
        x1 = json.load(open(sys.argv[1]))["variables"][0]["value"]
        json.dump({"functions": {"g1": "-2.5e-1", "mass": 10 * x1}}, open(sys.argv[2], "w"))
    """
    write("driver.py", driver)
    more = 'format = "json"\nresults_format = "json"\nanalysis_components = ["mesh.exo"]'
    evaluation = simulate(more=more)
    assert evaluation.outputs == {"mass": 1, "g1": -0.25}
    written = tmp_path / "study.results" / evaluation.folder / "params.in"
    variables = {"x1": 0.1, "x2": -2.5e-7, "n": 3, "mat": "steel"}
    assert json.loads(written.read_text("utf-8")) == {
        "variables": [{"label": label, "value": value} for label, value in variables.items()],
        "responses": [{"label": "mass", "active_set": 1}, {"label": "g1", "active_set": 1}],
        "derivative_variables": [1, 2],
        "analysis_components": [{"driver": "{{ python }} driver.py", "component": "mesh.exo"}],
        "eval_id": "1",
        "metadata": [],
    }


def test_json_results_go_by_their_labels(tmp_path):
    text = '{"gradients": {"g1": [1]}, "fail": false, "functions": {"g1": -0.25, "mass": 150}}'
    assert read(tmp_path, text, format="json") == [150, -0.25]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"fail": true}', "results.out:1: the driver reports a failure"),
        ('{"functions": {"mass": 1, "g1": 2},\n"fail": "true"}', ":2: the driver reports"),
        ('{"functions": {"mass": 1}}', 'there is no "g1"'),
        ('[{"functions": {"mass": 1, "g1": 2}}]', 'there is no "mass"'),
        ('{"functions": {\n"mass": 1,\n"g1": NaN}}', ':3: output "g1": "NaN" is not a number'),
        ('{"functions": {"mass": true, "g1": 2}}', 'output "mass"'),
        ('{"functions": {"mass": "1.5 kg", "g1": 2}}', '"1.5 kg" is not a number'),
        ('{"functions":\n{"mass": 1,', "results.out:2: this is no JSON"),
    ],
)
def test_unclear_json_results_fail(tmp_path, text, message):
    with pytest.raises(SimulationError, match=message):
        read(tmp_path, text, format="json")


def test_json_in_place_of_standard_results_names_the_option(tmp_path):
    with pytest.raises(SimulationError, match='results_format = "json"'):
        read(tmp_path, '{"functions": {"mass": 1, "g1": 2}}')
