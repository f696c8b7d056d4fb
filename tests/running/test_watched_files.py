"""Whatever changes what reaches the simulator is noticed, between calls and in mid-study."""

import hashlib
import os
import shutil
import sys
from pathlib import Path

import pytest

from simcouple import Study, StudyError
from simcouple.pipeline import folders

COMMAND = '["{{ python }}", "-S", "{{ study_dir }}/simulator.py", "{{ study_dir }}"]'
LAST_ARGUMENT = '"{{ study_dir }}"]'
LONG_AGO = (10**9, 10**9)


def offsets(result):
    """Return what was added to each mass, which tells the version that made it."""
    return [
        round(e.outputs["mass"] - (e.variables["x"] - 1) ** 2 - (e.variables["y"] - 2) ** 2, 6)
        for e in result.evaluations
    ]


def read_the_offset(lab, file):
    """Have the simulator take its offset from a file, which is given as a Python expression."""
    lab.edit('float(deck["offset"])', f"float(open({file}).readline())", "simulator.py")


def name_in_the_command(lab, name):
    lab.edit(LAST_ARGUMENT, '"{{ study_dir }}", "{{ study_dir }}/' + name + '"]')


def put_in_the_folder(lab, how, name):
    lab.edit("[launcher]", f'{how} = ["{name}"]\n[launcher]')


def question(name):
    return pytest.raises(StudyError, match=f"{name}.*--history keep.*--history fresh")


@pytest.fixture
def install(write, monkeypatch, tmp_path_factory):
    """Put a shell script on the PATH, outside the study's folder."""
    folder = tmp_path_factory.mktemp("bin")
    monkeypatch.setenv("PATH", str(folder), prepend=os.pathsep)
    monkeypatch.setenv("TOOLS", str(folder))

    def install(name, text):
        write(folder / name, f"#!/bin/sh\n{text}\n").chmod(0o755)

    return install


@pytest.mark.slow
@pytest.mark.posix
@pytest.mark.parametrize(
    "command",
    [
        '["mysolver"]',
        '["nice", "-n", "1", "mysolver"]',
        '["env", "UNITS=SI", "mysolver"]',
        '["sh", "-c", "true | mysolver"]',
        '["mpirun", "-np", "2", "mysolver"]',
        '["sh", "job.sh"]',
        '["wrapper"]',
        '["{{ python }}", "-S", "job.py"]',
        '["{{ solver }}"]',
        '["nice", "{{ solver }}"]',
        '["sh", "-c", "true 2>&1|mysolver"]',
        '["sh", "-c", "${SOLVER:-mysolver}"]',
        '["sh", "-c", "BIN=$TOOLS/.; $BIN/mysolver"]',
        '["sh", "bare"]',
        '["sh", "sourcing.sh"]',
        '["./tool"]',
    ],
)
def test_a_rebuilt_solver_is_noticed_whatever_starts_it(lab, write, install, command):
    install("mysolver", "echo MASS = 1 > report.txt")
    install("mpirun", 'shift 2; exec "$@"')
    install("wrapper", 'exec nice mysolver "$@"')
    write("job.sh", "set -e\nwrapper\n")
    write("job.py", "import subprocess\nsubprocess.run(['mysolver'])\n")
    write("bare", "mysolver\n")
    write("sourcing.sh", '. "$(dirname "$0")/bare"\n')
    write("tool", f"#!{sys.executable}\nimport job\n").chmod(0o755)
    lab.edit(COMMAND, command)
    lab.edit("[constants]", '[constants]\nsolver = "mysolver"')
    assert lab.run(budget=1).best.outputs == {"mass": 1}
    install("mysolver", "echo MASS = 2 > report.txt")
    with question("mysolver"):
        lab.run(budget=2)


@pytest.mark.posix
def test_a_solver_beside_the_study_that_a_constant_names_is_watched(lab, write):
    write("local", "#!/bin/sh\necho MASS = 1 > report.txt\n").chmod(0o755)
    lab.edit(COMMAND, '["{{ solver }}"]')
    lab.edit("[constants]", '[constants]\nsolver = "./local"')
    assert lab.run(budget=1).best.outputs == {"mass": 1}
    lab.edit("= 1", "= 2", "local")
    with question("local"):
        lab.run(budget=2)


@pytest.mark.posix
def test_a_solver_is_known_by_its_content_not_its_date_or_its_neighbours(lab, install):
    install("mysolver", "echo MASS = 1 > report.txt")
    lab.edit(COMMAND, '["nice", "mysolver"]')
    first = lab.run(budget=2)
    install("mysolver", "echo MASS = 1 > report.txt")
    install("viewer", "true")
    assert lab.run(budget=2).evaluations == first.evaluations


@pytest.mark.posix
@pytest.mark.parametrize("word", ["mysolver", "{{ solver }}"])
def test_another_solver_that_comes_first_on_the_path_is_noticed(
    lab, write, install, monkeypatch, word
):
    install("mysolver", "echo MASS = 1 > report.txt")
    install("other", "echo MASS = 1 > report.txt")
    lab.edit(
        "[variables]",
        '[variables]\nsolver = { choices = ["mysolver", "other"], start = "mysolver" }',
    )
    lab.edit(COMMAND, f'["nice", "{word}"]')
    lab.run(budget=1)
    newer = write("version2/mysolver", "#!/bin/sh\necho MASS = 2 > report.txt\n")
    newer.chmod(0o755)
    monkeypatch.setenv("PATH", str(newer.parent), prepend=os.pathsep)
    with question("mysolver"):
        lab.run(budget=2)


@pytest.mark.posix
def test_data_that_a_shell_line_names_in_full_is_watched(lab, write, tmp_path_factory):
    data = write(tmp_path_factory.mktemp("data") / "table", "MASS = 1")
    lab.edit(COMMAND, f'["sh", "-c", "cat {data} > report.txt"]')
    lab.run(budget=1)
    data.write_text("MASS = 2")
    with question("table"):
        lab.run(budget=2)


@pytest.mark.slow
@pytest.mark.parametrize("how", ["copy", pytest.param("link", marks=pytest.mark.posix)])
@pytest.mark.parametrize("inside", [True, False])
def test_folders_that_trade_places_are_noticed(lab, write, tmp_path_factory, how, inside):
    case = (lab.folder if inside else tmp_path_factory.mktemp("outside")) / "case"
    write(case / "inlet/p", "1")
    write(case / "outlet/p", "2")
    put_in_the_folder(lab, how, case.as_posix())
    read_the_offset(lab, '"case/inlet/p"')
    lab.run(budget=1)
    for old, new in ("inlet", "zone"), ("outlet", "inlet"):
        (case / old).rename(case / new)
    with question("changed"):
        lab.run(budget=1)
    assert offsets(lab.run(budget=1, history="redo")) == [2]


@pytest.mark.parametrize(("tag", "differs"), [("offset", True), ("offset | float", False)])
def test_a_constant_of_equal_value_is_pointed_out_if_it_changes_the_deck(lab, caplog, tag, differs):
    lab.edit("{{ offset", "{{ " + tag, "deck.j2")
    lab.run(budget=2)
    lab.edit("offset = 0", "offset = 0.0")
    lab.run(budget=2)
    assert ('"offset" is equal' in caplog.text, len(lab.launches)) == (differs, 2)
    lab.run(budget=2, history="redo")
    assert len(lab.launches) == 2 + 2 * differs


@pytest.mark.slow
@pytest.mark.posix
@pytest.mark.usefixtures("linked_factor")
def test_an_edit_during_a_later_stage_to_what_an_earlier_one_linked_is_noticed(
    chain, write, wait_until
):
    (chain.folder / "hold-solve").touch()
    with chain.start("--budget", 1) as process:
        wait_until(lambda: len(chain.launches) == 2)
        write("factor.txt", "77")
        (chain.folder / "hold-solve").unlink()
        process.communicate(timeout=120)
    write("factor.txt", "1")
    (evaluation,) = chain.run(budget=1, history="redo").evaluations
    assert evaluation.objectives["stress"] == 10 / (2 * evaluation.variables["x"])


@pytest.mark.parametrize("old", [True, False], ids=["with its old date", "just written"])
def test_a_file_that_was_missing_at_first_is_watched_once_it_is_there(lab, write, old):
    name_in_the_command(lab, "mesh.dat")
    read_the_offset(lab, "sys.argv[2]")
    assert lab.run(budget=2).failed == 2
    mesh = write("mesh.dat", "1")
    if old:
        os.utime(mesh, LONG_AGO)
    assert offsets(lab.run(budget=2, history="fresh")) == [1, 1]
    write("mesh.dat", "1000")
    with question("mesh.dat"):
        lab.run(budget=3)


def test_a_new_file_that_a_glob_catches_is_noticed(lab, write):
    write("part.msh", "1")
    put_in_the_folder(lab, "copy", "*.msh")
    lab.run(budget=1)
    os.utime(write("bolt.msh", "2"), LONG_AGO)
    with question("bolt.msh"):
        lab.run(budget=2)


def test_a_file_that_a_variable_chooses_is_watched(lab, write):
    write("steel.dat", "10")
    write("brass.dat", "20")
    lab.edit("[constants]", 'metal = { choices = ["steel", "brass"] }\n[constants]')
    name_in_the_command(lab, "{{ metal }}.dat")
    read_the_offset(lab, "sys.argv[2]")
    first = lab.run()
    metals = [e.variables["metal"] for e in first.evaluations]
    assert offsets(first) == [{"steel": 10, "brass": 20}[metal] for metal in metals]
    for name, value in ("steel.dat", "10"), ("brass.dat", "20"):
        write(name, "30")
        with question(name):
            lab.run(budget=7)
        write(name, value)
    assert (lab.run().evaluations, len(lab.launches)) == (first.evaluations, 6)


@pytest.mark.posix
def test_a_simulator_that_writes_into_a_linked_file_is_stopped_and_told_to_copy_it(lab, write):
    write("state", "0")
    put_in_the_folder(lab, "link", "state")
    read_the_offset(lab, '"state"')
    lab.add('n = int(open("state").read()); open("state", "w").write(str(n + 1))', "simulator.py")
    with pytest.raises(StudyError, match=r'writes to "state".*`copy` rather than `link`'):
        lab.run()
    assert offsets(Study.load(lab.path).result()) == []
    write("state", "0")
    lab.edit("link =", "copy =")
    assert offsets(lab.run()) == [0] * 6
    assert (lab.folder / "state").read_text() == "0"


@pytest.fixture
def tabled(lab):
    """A study that has run both entries of a table, and has nothing else to vary."""
    lab.edit('x = { min = 0, max = 4, unit = "mm" }', 'steel = { choices = ["S235", "S355"] }')
    lab.edit("y = { min = 0, max = 4 }\n", "")
    lab.edit("offset = 0", "x = 1\ny = 2\nstrength = { S235 = 235, S355 = 355 }")
    lab.edit("{{ offset }}", "{{ strength[steel] }}", "deck.j2")
    lab.edit('"random"', '"grid"')
    assert masses(lab.run()) == {"S235": 235, "S355": 355}
    return lab


def masses(result):
    return {e.variables["steel"]: e.outputs["mass"] for e in result.evaluations}


def test_a_new_entry_in_a_table_costs_only_its_own_run(tabled):
    tabled.edit('"S355"]', '"S355", "S460"]')
    tabled.edit("S355 = 355", "S355 = 355, S460 = 460")
    assert masses(tabled.run()) == {"S235": 235, "S355": 355, "S460": 460}
    assert [launch["offset"] for launch in tabled.launches] == ["235", "355", "460"]


def test_a_changed_entry_in_a_table_repeats_only_the_run_that_used_it(tabled):
    tabled.edit("S355 = 355", "S355 = 345")
    assert masses(tabled.run()) == {"S235": 235, "S355": 345}
    assert [launch["offset"] for launch in tabled.launches] == ["235", "355", "345"]


def test_a_new_constant_that_a_function_reads_is_noticed_though_a_constraint_names_it(write):
    write("model.py", "def simulate(v):\n    return {'stress': v.get('load', 1) / v['x']}\n")
    study = """
        variables.x = { min = 1, max = 2 }
        launcher = { plugin = "python", function = "model.py:simulate" }
        objectives.cost.minimize = "x"
    """

    def loads(load=None, **arguments):
        more = f'constants.load = {load}\nconstraints.safe = "stress <= 0.6 * load"' if load else ""
        loaded = Study.load(write("study.toml", study + more))
        result = loaded.run(budget=2, optimizer="random", **arguments)
        return [round(e.outputs["stress"] * e.variables["x"]) for e in result.evaluations]

    assert loads() == [1, 1]
    with question('"load"'):
        loads(1000)
    assert loads(1000, history="fresh") == [1000, 1000]
    assert loads(500) == [500, 500]


def _template(lab):
    lab.edit("{{ offset }}", "0", "deck.j2")
    lab.edit("offset = 0\n", "")
    return "deck.j2", "offset 0", "offset 100"


def _program(lab):
    return "simulator.py", 'float(deck["offset"])', "100.0"


def _copied_file(lab, how="copy"):
    lab.add("0", "offset.dat")
    put_in_the_folder(lab, how, "offset.dat")
    read_the_offset(lab, '"offset.dat"')
    return "offset.dat", "0", "100"


def _linked_file(lab):
    return _copied_file(lab, "link")


def _named_file(lab):
    lab.add("0", "offset.dat")
    name_in_the_command(lab, "offset.dat")
    read_the_offset(lab, "sys.argv[2]")
    return "offset.dat", "0", "100"


@pytest.fixture
def run_with_edits(lab, wait_until):
    """Run the command, and make each edit while the launch with its number waits."""
    number = 'str(len(open(sys.argv[1] + "/launches.log").readlines()))'
    lab.edit('"/hold"', f'"/hold" + {number}', "simulator.py")

    def run_with_edits(file, edits):
        holds = {launch: lab.folder / f"hold{launch}" for launch in edits}
        for hold in holds.values():
            hold.touch()
        with lab.start() as process:
            try:
                for launch, (old, new) in edits.items():
                    wait_until(lambda n=launch: len(lab.launches) == n or process.poll())
                    lab.edit(old, new, file)
                    holds[launch].unlink()
                said = process.communicate(timeout=120)[1]
            finally:
                for hold in holds.values():
                    hold.unlink(missing_ok=True)
                process.terminate()
        assert "Traceback" not in said
        return process.returncode, said

    return run_with_edits


LIVE_FILES = [
    _program,
    _copied_file,
    _named_file,
    pytest.param(_linked_file, marks=pytest.mark.posix),
]


@pytest.mark.slow
@pytest.mark.parametrize("prepare", LIVE_FILES)
def test_runs_after_an_edit_in_mid_study_do_not_count_until_it_is_answered(
    lab, run_with_edits, prepare
):
    file, old, new = prepare(lab)
    code, said = run_with_edits(file, {3: (old, new)})
    assert code == 2 and f'"{file}" has changed while the study runs' in said
    # The third run has its own copy. Any other file, it may have read before the edit or after.
    assert offsets(Study.load(lab.path).result()) == [0] * (3 if prepare is _copied_file else 2)
    with question(file):
        lab.run()


@pytest.mark.slow
@pytest.mark.parametrize("prepare", [_template, *LIVE_FILES])
def test_an_edit_that_is_undone_in_mid_study_leaves_no_trace_in_the_results(
    lab, run_with_edits, prepare
):
    file, old, new = prepare(lab)
    assert run_with_edits(file, {2: (old, new), 4: (new, old)})[0] == 0
    paid = len(lab.launches)
    assert (offsets(lab.run()), len(lab.launches)) == ([0] * 6, paid)


@pytest.mark.slow
def test_an_edit_that_is_undone_after_the_study_repeats_only_the_runs_that_saw_it(
    lab, run_with_edits
):
    file, old, new = _copied_file(lab)
    run_with_edits(file, {4: (old, new)})
    lab.edit(new, old, file)
    assert offsets(lab.run()) == [0] * 6
    designs = [launch["x"] for launch in lab.launches]
    assert designs[6:] == designs[4:6]


@pytest.mark.slow
def test_a_template_that_is_edited_in_mid_study_holds_only_from_the_next_call(lab, run_with_edits):
    file, old, new = _template(lab)
    code, said = run_with_edits(file, {3: (old, new)})
    assert code == 0 and '"deck.j2" has been edited' in said
    assert offsets(Study.load(lab.path).result()) == [0] * 6
    with question(file):
        lab.run()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("prepare", "answer", "expected", "launches"),
    [
        (_copied_file, "keep", [0, 0, 0, 100, 100, 100], 6),
        (_copied_file, "redo", [100] * 6, 9),
        (_copied_file, "fresh", [100] * 6, 12),
        (_template, "redo", [100] * 6, 12),
        # Which version the third run had is not known, so no answer makes it count.
        (_program, "keep", [0, 0, 100, 100, 100, 100], 7),
        (_program, "redo", [100] * 6, 9),
    ],
)
def test_the_answer_to_an_edit_in_mid_study_decides_which_runs_count(
    lab, run_with_edits, prepare, answer, expected, launches
):
    file, old, new = prepare(lab)
    run_with_edits(file, {3: (old, new)})
    result = lab.run(history=answer)
    assert (sorted(offsets(result)), len(lab.launches)) == (expected, launches)
    assert lab.run().evaluations == result.evaluations


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize(
    ("name", "before"), [("solver.log", "-"), ("tally.txt", ""), ("tally.txt", "-")]
)
def test_a_log_that_all_runs_append_to_is_no_edit(lab, write, name, before, workers):
    if before:
        write(name, before)
    name_in_the_command(lab, name)
    lab.add('open(sys.argv[2], "a").write("1")', "simulator.py")
    assert offsets(lab.run(workers=workers)) == [0] * 6
    assert offsets(lab.run(budget=8, workers=workers)) == [0] * 8
    assert (lab.folder / name).read_text() == before + "1" * 8


@pytest.fixture
def hashed(monkeypatch):
    """The name of each file that is read for its hash."""
    names, file_digest, content_hash = [], hashlib.file_digest, folders.content_hash

    def of_source(opened, *arguments):
        names.append(Path(opened.name).name)
        return file_digest(opened, *arguments)

    def in_run_folder(path, *arguments):
        names.append(Path(path).name)
        return content_hash(path, *arguments)

    monkeypatch.setattr(hashlib, "file_digest", of_source)
    monkeypatch.setattr(folders, "content_hash", in_run_folder)
    return names


@pytest.mark.slow
@pytest.mark.parametrize("prepare", LIVE_FILES[1:])
def test_a_large_unchanged_file_is_hashed_once_for_all_runs_and_calls(lab, hashed, prepare):
    file, _, _ = prepare(lab)
    lab.add("#" * 2**21, file)
    lab.run(budget=4, workers=2)
    assert (offsets(lab.run()), hashed.count(file)) == ([0] * 6, 1)


@pytest.mark.posix
def test_a_large_file_that_is_replaced_with_the_same_size_and_date_is_noticed(lab, write):
    file, _, _ = _copied_file(lab)
    mesh, other = write(file, "0\n" + "#" * 2**21), write("other.dat", "1\n" + "#" * 2**21)
    for path in mesh, other:
        os.utime(path, LONG_AGO)
    lab.run(budget=1)
    shutil.copy2(other, mesh)
    with question(file):
        lab.run(budget=2)
