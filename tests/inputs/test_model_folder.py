"""A model's folder as the run's."""

import json
import os
import stat
from pathlib import Path

import pytest

from simcouple import Context, Study, StudyError
from simcouple_plugins.executors.dask.archive import Archive
from simcouple_plugins.inputs.template.interface import Template


def listing(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*"))


def test_the_content_lies_at_the_top_under_the_templates(write, load, folder, tmp_path, warnings):
    for name in "system/dict", "system/other", ".rc", ".git/HEAD", "stdout.txt", "dict~":
        write(f"case/{name}", "old")
    write("case/system/dict.j2", "{{ x }}")
    (tmp_path / "case/output").mkdir()
    load(folder="case", files={"system/dict": "case/system/dict.j2"}).write({"x": 1}, folder)
    assert listing(folder) == [".rc", "output", "system", "system/dict", "system/other"]
    assert ((folder / "system/dict").read_text(), warnings()) == ("1", [])


def test_old_results_can_be_excluded_and_their_folder_stays(write, load, folder):
    for name in "0/U", "250/U", "constant/3d.stl", "out/a.csv", "a/b/c.log", "post/x":
        write(f"case/{name}", "old")
    load(folder="case", exclude=["[1-9]*", "out/*", "**/*.log", "case/post"]).write({}, folder)
    assert listing(folder) == ["0", "0/U", "a", "a/b", "constant", "constant/3d.stl", "out"]


@pytest.mark.posix
def test_large_data_is_pointed_out_and_can_be_linked(write, load, folder, warnings):
    mesh = write("case/constant/mesh/points", "")
    os.truncate(mesh, 501 * 10**6)  # A sparse file, which takes no space.
    load(folder="case", link=["case/constant/mesh"]).write({}, folder)
    assert ((folder / "constant/mesh/points").readlink(), warnings()) == (mesh, [])
    assert listing(folder) == ["constant", "constant/mesh", "constant/mesh/points"]
    load(folder="case")
    assert str(mesh) in warnings()[0]


@pytest.mark.posix
def test_a_copy_can_be_written_and_a_script_stays_executable(write, load, folder):
    write("case/restart", "old").chmod(0o444)
    write("case/clean", "#!/bin/sh").chmod(0o555)
    write("case/run", "#!/bin/sh").chmod(0o755)
    write("run.j2", "#!/bin/sh")
    load(folder="case", files={"run": "run.j2"}).write({}, folder)
    modes = [(folder / name).stat().st_mode & stat.S_IRWXU for name in ("restart", "clean", "run")]
    assert modes == [0o600, 0o700, 0o700]


@pytest.fixture
def linked(write, tmp_path):
    write("case/0.orig/U", "old")
    write("shared/mesh/points", "mesh")
    write("U.j2", "new")
    (tmp_path / "case/0").symlink_to("0.orig")
    (tmp_path / "case/U").symlink_to(tmp_path / "case/0.orig/U")
    (tmp_path / "case/mesh").symlink_to("../shared/mesh")
    (tmp_path / "case/result").symlink_to("out/last")
    (tmp_path / "case/out").mkdir()
    return {"folder": "case", "files": {"0.orig/U": "U.j2"}}


def require_links_within(run):
    assert [(run / name).read_text() for name in ("0/U", "U", "mesh/points")] == [
        "new",
        "new",
        "mesh",
    ]
    assert ((run / "result").readlink(), (run / "out").is_dir()) == (Path("out/last"), True)
    assert all(path.resolve().is_relative_to(run) for path in run.rglob("*"))


@pytest.mark.posix
def test_a_link_within_leads_to_the_runs_file_and_none_leads_out(linked, load, folder):
    load(**linked).write({}, folder)
    require_links_within(folder)


@pytest.mark.posix
def test_links_and_empty_folders_reach_a_remote_worker(linked, load, folder, tmp_path):
    far = tmp_path / "far"
    Archive.of_study(tmp_path, load(**linked).manifest.files).unpack(far, far)
    Template(Template.Options(**linked), Context(far)).write({}, folder)
    require_links_within(folder)


@pytest.mark.posix
@pytest.mark.parametrize(
    ("target", "where"), [("..", "a folder that holds it"), ("../x", "nothing")]
)
def test_a_link_that_cannot_be_copied_is_refused(load, tmp_path, target, where):
    (tmp_path / "case").mkdir()
    (tmp_path / "case/up").symlink_to(target)
    with pytest.raises(StudyError, match=f'folder: the link ".*up" leads to {where}'):
        load(folder="case")
    load(folder="case", exclude=["up"])


@pytest.mark.parametrize(
    ("table", "fault"),
    [
        ({"folder": "cas"}, 'no folder .*Did you mean "case"'),
        ({"exclude": ["a"]}, "goes with `folder`"),
        ({"folder": "case", "exclude": ["../a"]}, "names nothing within"),
    ],
)
def test_a_wrong_option_is_refused(write, load, table, fault):
    write("case/a", "")
    with pytest.raises(StudyError, match=fault):
        load(**table)


@pytest.mark.parametrize(
    ("table", "written"),
    [
        ({"folder": "."}, "dict"),
        ({"copy": ["system"]}, "dict"),
        ({"folder": "system"}, "system/dict"),
    ],
)
def test_a_template_that_misses_its_decks_place_is_pointed_out(
    write, load, warnings, table, written
):
    write("system/dict", "old")
    write("dict.j2", "new")
    load(**table, files={written: "dict.j2"})
    assert f'written to "{written}", and each run also gets' in warnings()[0]


def test_the_study_may_lie_in_the_folder_with_its_results_and_report(lab, cli):
    lab.edit("[input]", '[input]\nfolder = "."\nexclude = ["launches.log"]')
    lab.run(budget=2)
    cli("report", lab.path)
    lab.edit("budget = 6", "budget = 3")
    assert "Warning" not in cli("run", lab.path).stderr
    (run,) = lab.folder.glob("study.results/runs/*3")
    assert listing(run) == ["deck.txt", "report.txt", "simulator.py", "stderr.txt", "stdout.txt"]


SCRIPTED = """
variables.x = { min = 0, max = 1 }
input = { folder = "case", files.deck = "deck.j2" }
launcher.command = COMMAND
output = { file = "stdout.txt", read.y = { after = "Y" } }
objectives.y = { minimize = "y" }
optimizer.plugin = "random"
"""


@pytest.mark.posix
@pytest.mark.parametrize("command", [["./Allrun"], ["Allrun"], ["sh", "Allrun"]])
def test_the_models_script_runs_and_the_solver_behind_it_is_watched(write, monkeypatch, command):
    solver = write("bin/solver", "#!/bin/sh\necho Y $(cat deck)\n")
    scripts = {"Allrun": 'cd "$(dirname "$0")"\n./solve', "solve": "solver"}
    for file in solver, *(write(f"case/{n}", f"#!/bin/sh\n{x}\n") for n, x in scripts.items()):
        file.chmod(0o755)
    monkeypatch.setenv("PATH", f"{solver.parent}{os.pathsep}{os.environ['PATH']}")
    write("deck.j2", "{{ x }}")
    study = write("study.toml", SCRIPTED.replace("COMMAND", json.dumps(command)))
    best = Study.load(study).run(budget=2).best
    assert best.outputs["y"] == best.variables["x"]
    solver.write_text("#!/bin/sh\necho Y 0\n")
    with pytest.raises(StudyError, match="has changed: bin/solver"):
        Study.load(study).run(budget=3)
