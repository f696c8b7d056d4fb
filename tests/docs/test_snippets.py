"""Gives each snippet of the reference pages the surroundings that it assumes, and runs it."""

import json
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r"^```(\w*).*\n((?s:.*?))^```$", re.MULTILINE)
PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("examples/*/README.md")]
CODE = {
    page.relative_to(ROOT).as_posix(): BLOCK.findall(page.read_text(encoding="utf-8"))
    for page in PAGES
}
# By test_guides.py.
FOLLOWED = ["tutorial", "python", "changes", "noise", "write-an-adapter", "wrap-your-simulator"]
FOLLOWED += [
    "observations",
    "calibrate",
    "sensitivity",
    "robust-design",
    "ask-and-tell",
    "steering",
    "results",
]
TAKEN = set()


def snippet(page, words):
    """Return the one block of a page that holds these words, and note that it has a test."""
    page = page if "README" in page else f"docs/{page}.md"
    (body,) = (body for _, body in CODE[page] if words in body)
    TAKEN.add(body)
    return body


def shows(page, *words):
    blocks = [snippet(page, each) for each in words]
    return pytest.mark.parametrize("code", [blocks if blocks[1:] else blocks[0]], ids=[page])


@pytest.fixture
def check(cli, write):
    """Simulate a study that is made of these parts, and return the evaluation."""

    def check(*parts):
        study = write("study.toml", "\n".join(parts))
        return json.loads(cli("check", study, "--json").stdout)

    return check


@pytest.fixture
def example(cli, tmp_path):
    """Copy an example, and return its study without the sections of these names."""

    def example(name, *without):
        cli("example", name, ".")
        sections = re.split(r"(?m)^(?=\[)", (tmp_path / "study.toml").read_text(encoding="utf-8"))
        return "".join(s for s in sections if s[1:].partition("]")[0] not in without)

    return example


@pytest.fixture
def program(write):
    """Put a Python script beside the study as a program."""

    def program(name, text):
        write(name, f"#!{sys.executable}\n{text}\n").chmod(0o755)

    return program


X = "variables.x = { min = 0, max = 4 }"
IDLE = '[launcher]\ncommand = ["{{ python }}", "-c", "pass"]'


@shows("README.md", "[variables]")
def test_the_readmes_study(code, example, check):
    example("truss")
    assert check(code)["objectives"] == {"material": 133105.2}


@shows("study", "[variables]", "[constants]", "[objectives]")
def test_variables_constants_and_goals(code, write, check):
    write("test.csv", "load\n1\n2\n")
    outputs = "dict(volume=v['allowed'], power=1, u={'y': [9]}, frequency=50, inflow=1, outflow=1)"
    write("model.py", f"def simulate(v): return {outputs}")
    found = check(*code, '[launcher]\nplugin = "python"\nfunction = "model.py:simulate"')
    assert found["objectives"]["material"] == int(found["variables"]["steel"][1:]) / 1.5 / 1000
    assert found["constraints"]["sag"] == [1]


@shows("scatter", "coupons.csv")
def test_uncertain_inputs_are_at_their_means(code, write, check):
    write("coupons.csv", "No,E\n1,200\n2,203\n3,209\n")
    write("model.py", "def simulate(v): return {'saw': [v['load'], v['modulus'], *v['gap']]}")
    found = check(code, '[launcher]\nplugin = "python"\nfunction = "model.py:simulate"')
    assert found["outputs"]["saw"] == [500, 204, 0.5, 0.5, 0.5]


@shows("risk", "[objectives]")
def test_goals_that_hold_statistics(code, write, cli):
    write("model.py", "def simulate(v): return {'mass': v['x'], 'stress': 8 / (v['x'] + 1)}")
    strength = 'uncertain.strength = { distribution = "uniform", min = 2, max = 3 }'
    launcher = 'launcher = { plugin = "python", function = "model.py:simulate" }'
    study = write("study.toml", "\n".join([X, strength, launcher, code]))
    best = json.loads(cli("run", study, "--budget", 12, "--seed", 1, "--json").stdout)["best"]
    assert best["variables"]["x"] == pytest.approx(3, abs=0.1)


@pytest.mark.posix
@shows("study", "[[stages]]")
def test_a_stage(code, write, program, check):
    write("frame.inp.j2", "{{ load * x }}")
    program("solver", "print('PEAK STRESS', open('frame.inp').read(), file=open('frame.out', 'w'))")
    assert check(X, code)["outputs"] == {"wind": {"stress": 24e3}}


@shows("templates", "truss.inp", "*ELASTIC", "include")
def test_a_template_with_copies_and_includes(code, write, check, tmp_path):
    write("truss.inp.j2", code[1] + code[2])
    for name in "s235.inc", "s355.inc", "mesh/a.msh", "weather/rain.txt":
        write(name, name)
    check(X, 'constants = { young = 2e5, height = [1, 2], steel = "S355" }', code[0], IDLE)
    folder = tmp_path / "study.results" / "check"
    (deck,) = folder.rglob("truss.inp")
    expected = "*ELASTIC 200000.0, 0.3 *NODE 1, 0.0, 1.0 2, 0.0, 2.0 s355.inc"
    assert deck.read_text().split() == expected.split()
    assert (deck.parent / "mesh/a.msh").exists() and (deck.parent / "weather/rain.txt").exists()


@shows("templates", "folder = ")
def test_a_models_folder(code, write, check, tmp_path):
    for name in "0/U", "250/U", "system/a.log", "constant/triSurface/a.stl", "postProcessing/p":
        write(f"case/{name}", name)
    write("blockMeshDict.j2", "{{ x }}")
    check(X, code, IDLE)
    given = {f.name for f in tmp_path.glob("study.results/check/*/**/*") if f.is_file()}
    assert given == {"U", "a.stl", "blockMeshDict"}
    assert not (tmp_path / "study.results/check/250").exists()


@shows("launchers", "last_lines")
def test_a_text_at_the_end(code, check):
    assert check(X, IDLE.replace("pass", "print('solution converged. End')"), code)["feasible"]


@pytest.mark.parametrize("code", [snippet("templates", f"delimiters = {mark}") for mark in "[{"])
def test_other_delimiters(code, write, check, tmp_path):
    write("deck.j2", "{{ << x >> }}")
    check(X, '[input]\nfiles = { "deck.txt" = "deck.j2" }', code, IDLE)
    assert next(tmp_path.rglob("deck.txt")).read_text() == "{{ 2.0 }}"


@pytest.mark.needs("ccx")
@shows("launchers", "ccx", "retry_if")
@pytest.mark.parametrize("rules", [snippet("outputs", "[output]")], ids=["outputs"])
def test_a_command_and_output_rules(code, rules, example, check):
    balance = '[[launcher]]\ncommand = ["{{ python }}", "-c", "print(\'IMBALANCE 0.5\')"]'
    study = example("truss", "launcher", "output")
    found = check(study, balance, code[0].replace("[launcher]", "[[launcher]]"), code[1], rules)
    assert (found["outputs"]["volume"], found["outputs"]["error"]) == (133105200, 0.5)


@shows("launchers", "model.py:simulate", "def simulate")
def test_a_python_function(code, write, check):
    write("model.py", code[1])
    study = "variables.area = { min = 0, max = 4 }\nconstants.length = 3"
    assert check(study, code[0])["outputs"] == {"mass": 7850 * 6}


@pytest.mark.needs("ccx")
@shows("adapters", "calculix")
def test_the_calculix_adapter(code, example, write, check, tmp_path):
    study = example("truss-calculix", "adapter", "launcher")
    (tmp_path / "ten_bar.inp.j2").rename(tmp_path / "beam.inp.j2")
    write("mesh/nodes.inp", "** none")
    assert check(study, code)["objectives"]["weight"] == pytest.approx(10491.17)


@shows("adapters", "swmm")
def test_the_swmm_adapter(code, example, check):
    assert check(example("watershed", "adapter", "constraints"), code)["feasible"]


@pytest.mark.needs("mf6")
@shows("adapters", 'plugin = "modflow6"')
def test_the_modflow_adapter(code, example, check):
    study = example("well-field", "adapter", "constraints")
    assert check(study, code)["constraints"].keys() == {"well", "wetland"}


@pytest.mark.posix
@shows("adapters", "dakota")
def test_the_dakota_adapter(code, write, check):
    write("model.template", "1.5D+02 mass\n-1 g1\n")
    write("simulator_script.sh", '#!/bin/sh\ncp model.template "$2"\n').chmod(0o755)
    assert check(X, code)["outputs"] == {"mass": 150, "g1": -1}


@pytest.mark.posix
@shows("adapters", "pest")
def test_the_pest_adapter(code, write, program, check):
    write("heads.csv", "name,head\nB,5\na,1\n")
    write("model.tpl", "ptf ~\n~x       ~\n")
    write("model.ins", "pif @\nl1 !a! !b!\n")
    program("model", "print(open('model.in').read().strip(), 7, file=open('model.out', 'w'))")
    assert check(X, code)["objectives"] == {"misfit": (2 - 1) ** 2 + (7 - 5) ** 2}


@pytest.mark.posix
@pytest.mark.needs("mf6")
@shows("pest", "simcouple init")
def test_a_pest_project_starts_at_the_phi_that_pyemu_finds(code, shell, tmp_path):
    """With fewer runs than the page spends."""
    shutil.copytree(ROOT / "tests/adapters/pest/data/aquifer", tmp_path, dirs_exist_ok=True)
    printed = shell(code.replace("75", "3"), tmp_path)
    assert re.search(r"phi +83780\.1", printed)
    assert "0 failed (3 of 3" in printed


@shows("engine", "[adapter]", 'bezier-pipe"', "engine.deck engine.out", "import rate")
def test_the_engine_its_pipe_and_its_simulator(code, example, write, check, tmp_path):
    deck = ROOT / "adapters/simcouple_adapters/engine/engine.deck.j2"
    write("my_engine.deck.j2", deck.read_text(encoding="utf-8"))
    study = example("engine", "adapter", "objectives")
    power = check(study, code[0])["outputs"]["power"]
    folder = next(tmp_path.rglob("engine.deck")).parent
    (folder / "engine.out").unlink()
    subprocess.run([sys.executable, *code[2].split()[1:]], cwd=folder, check=True)
    assert "bmep" in (folder / "engine.out").read_text(encoding="utf-8")
    printed = subprocess.check_output([sys.executable, "-c", code[3]], cwd=folder, text=True)
    assert float(re.search(r"power\D*([\d.]+)", printed)[1]) == pytest.approx(power, rel=1e-3)

    write("pipe.txt.j2", "{% for cone in pipe %}{{ cone.length }} {% endfor %}")
    check(study, code[1], IDLE)
    lengths = next(tmp_path.rglob("pipe.txt")).read_text().split()
    assert sum(map(float, lengths[:8])) == pytest.approx(750)


@pytest.mark.slow
@pytest.mark.parametrize("code", [snippet("optimizers", key) for key in ("so-mi", '"gest"')])
def test_an_optimizer_with_its_options(code, lab):
    lab.edit('[optimizer]\nplugin = "random"\n', code)
    assert lab.run(budget=9).simulations == 9


@shows("optimizers", "import Generator")
def test_auto_as_a_generator(code):
    results = []
    exec(code.replace("ingest(points)", "ingest(points); keep(points)"), {"keep": results.extend})
    assert min(r["mass"] for r in results if r["stiffness"] >= 18) == pytest.approx(6, rel=0.01)


@pytest.mark.slow
@shows("dask", "[run]")
def test_a_schedulers_address(code, lab):
    from distributed import LocalCluster

    with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster:
        lab.edit("[run]\n", code.replace("tcp://head-node:8786", cluster.scheduler_address))
        assert lab.run(budget=2).simulations == 2


@shows("report", "simcouple_figures")
def test_a_plugins_figure(code, lab, write, cli):
    write("mine.py", code)
    lab.edit("[variables]", 'plugins = ["mine.py"]\n[variables]')
    lab.edit("read.mass", 'read.temperatures = { after = "STRESS", count = "all" }\nread.mass')
    lab.run()
    cli("report", lab.path)
    assert "Temperature along the wall" in lab.path.with_suffix(".html").read_text(encoding="utf-8")


@shows("commands", '"status"')
def test_an_evaluations_json(code, lab):
    assert json.loads(code).keys() == lab.run(budget=1).best.to_json().keys()


@pytest.mark.posix
@shows("decisions", "simcouple example", "save a", "project", "echo", "Dialogue")
def test_the_dialogues_on_the_engine(code, shell, write, tmp_path):
    """With fewer runs than the page spends."""
    start, first, second, piped, python = (block.replace("20", "2") for block in code)
    shell(
        "exec </dev/null\n" + start.replace("run ", "run --budget 12 --optimizer sobol "), tmp_path
    )
    write("steps.txt", first + second.replace("refine", "refine 2"))
    assert "Step 3, the projection" in shell(
        "simcouple decide engine/study.toml <steps.txt", tmp_path
    )
    assert '"kind": "aim"' in shell(piped, tmp_path)
    assert "tuned_length" in shell(f"python -c {shlex.quote(python)}", tmp_path)


COMMANDS = {
    (page, line)
    for page, blocks in CODE.items()
    for language, body in blocks
    if language == "sh" and body not in TAKEN and Path(page).stem not in FOLLOWED
    for line in filter(None, body.splitlines())
}


NEEDS = {
    "examples/aquifer/README.md": "mf6",
    "examples/bracket/README.md": "gmsh",
    "examples/duct/README.md": "simpleFoam",
    "examples/well-field/README.md": "mf6",
}


@pytest.mark.needs("ccx")
@pytest.mark.parametrize(
    ("page", "line"),
    [
        pytest.param(page, line, marks=pytest.mark.needs(NEEDS.get(page, "ccx")))
        for page, line in sorted(COMMANDS)
    ],
)
def test_every_other_command_works_or_names_what_exists(page, line, cli):
    """Installing, testing and measuring take too long to be done here."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    match shlex.split(line, comments=True):
        case ["make", target]:
            assert f"\n{target}:" in (ROOT / "Makefile").read_text(encoding="utf-8")
        case ["pip", "install", *_]:
            assert set(re.findall(r"\[(\w+)\]", line)) <= project["optional-dependencies"].keys()
        case ["python", "-m", module, *_]:
            assert module in sys.modules
        case ["python", script, *_]:
            assert (ROOT / script).is_file()
        case ["simcouple", "example", *arguments]:
            cli("example", *arguments)
        case ["simcouple", "run", study]:
            name = Path(page).parent.name if "examples" in page else Path(page).stem
            cli("example", {"README": "truss"}.get(name, name), Path(study).parent)
            assert "0 failed (3 of 3" in cli("run", study, "--budget", 3).stdout
        case _:
            pytest.fail("this command has no test")


@pytest.fixture
def outputs_of(check):
    """Read files that lie in the folder "left" as if a simulator had left them."""
    copy = "import shutil, sys; shutil.copytree(sys.argv[1], '.', dirs_exist_ok=True)"
    command = json.dumps(["{{ python }}", "-c", copy, "{{ study_dir }}/left", "{{ x }}"])
    return lambda code: check(X, f"launcher.command = {command}", code)["outputs"]


@shows("structured-outputs", "latest = true")
def test_the_latest_folder(code, write, outputs_of):
    for drag, name in enumerate(["20/force.dat", "100/force.dat", "100/force_100.dat"]):
        write(f"left/postProcessing/forces/{name}", f"# Time total_x\n1 {drag}\n")
    assert outputs_of(code) == {"drag": 2}


@shows("structured-outputs", "<run", '"xml"')
def test_an_xml_file(code, write, outputs_of):
    write("left/run.xml", code[0])
    assert outputs_of(code[1]) == {
        "energy": -2.5,
        "hull": 12.5,
        "centres": [[0.5, 0, 1.5], [0.5, 0, 6]],
        "parts": {"name": ["hull", "mast"], "mass": [12.5, 0.75]},
    }


@shows("structured-outputs", "<table>", '"html"')
def test_an_html_report(code, write, outputs_of):
    write("left/eplustbl.htm", code[0])
    assert outputs_of(code[1]) == {"heating": 287.5, "power": [0, 232.12]}


@shows("structured-outputs", '"netcdf"')
def test_a_netcdf_file(code, write, outputs_of):
    import netCDF4

    with netCDF4.Dataset(write("left/valley.nc", ""), "w") as file:
        file.status = "done"
        for name, size in ("time", 2), ("n", 12), ("well", 2):
            file.createDimension(name, size)
        file.createVariable("head", "f8", ["time", "n", "n"])[:] = [[[1]], [[2]]]
        file.createVariable("wells/level", "f8", ["time", "well"])[:] = [[1, 2], [3, 4]]
        names = file.createVariable("wells/name", str, ["well"])
        names[0], names[1] = "south", "north"
    assert outputs_of(code) == {"pit": [[2] * 4] * 4, "level": 4, "status": "done"}


def test_no_snippet_is_left_out():
    untested = [
        (page, body)
        for page, blocks in CODE.items()
        for language, body in blocks
        if language not in ("", "sh") and body not in TAKEN and Path(page).stem not in FOLLOWED
    ]
    on_slurm = ["docs/dask.md", "docs/queue.md"]  # By tests/executors/test_queue.py.
    assert sorted(page for page, _ in untested) == on_slurm
