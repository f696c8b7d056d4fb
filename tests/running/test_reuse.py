"""Stage runs are reused by their content, counted in real launches."""

import json
import os
import shutil

import pytest

from simcouple import Study, StudyError


def have_stress(load, result):
    stresses = [load / (2 * e.variables["x"]) for e in result.evaluations]
    return [e.objectives.get("stress") for e in result.evaluations] == stresses


@pytest.fixture
def ran(chain, paid):
    chain.first = chain.run()
    assert paid() == (4, 4)
    return chain


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "old", "new", "cost"),
    [
        ("solve.j2", "{{ load }}", "{{ 2 * load }}", (0, 4)),
        ("solve.py", "/ area", "* 2 / area", (0, 4)),
        ("mesh.py", "2 * float", "float", (4, 4)),
    ],
)
def test_redo_pays_for_the_changed_stage_and_those_after_it(ran, paid, file, old, new, cost):
    ran.edit(old, new, file)
    with pytest.raises(StudyError, match=f"{file}.*--history redo"):
        ran.run()
    result = ran.run(history="redo")
    assert have_stress(20, result) and paid() == cost
    best_first = sorted(ran.first.evaluations, key=lambda e: e.objectives["stress"])
    assert [e.variables for e in result.evaluations] == [e.variables for e in best_first]
    assert (ran.run(history="redo").evaluations, paid()) == (result.evaluations, (0, 0))

    ran.edit(new, old, file)
    assert have_stress(10, ran.run(history="redo")) and paid() == (0, 0)


def test_a_redo_that_is_cut_short_goes_on_in_any_later_call(ran, paid):
    ran.edit("{{ load }}", "{{ 2 * load }}", "solve.j2")
    assert ran.run(history="redo", budget=1).best.variables == ran.first.best.variables
    assert have_stress(20, ran.run()) and paid() == (0, 4)


def test_redo_under_a_new_constant_reuses_the_stage_that_never_saw_it(ran, paid):
    ran.edit("load = 10", "load = 30")
    assert have_stress(30, ran.run(history="redo")) and paid() == (0, 4)


def test_designs_share_a_stage_that_cannot_tell_them_apart(chain, paid):
    chain.edit("x = { min = 1, max = 4 }", "x = { values = [1, 2] }")
    chain.edit("constants.load = 10", "variables.load = { min = 1, max = 9 }")
    evaluations = chain.run(budget=12, workers=4).evaluations
    assert paid() == (2, 12)
    assert all(
        e.objectives["stress"] == e.variables["load"] / 2 / e.variables["x"] for e in evaluations
    )


def test_each_replication_is_a_run_of_its_own_and_more_pay_only_for_the_new(chain, paid):
    chain.add("replications = 2")
    chain.run()
    assert paid() == (4, 4)
    chain.edit("{{ load }}", "{{ 2 * load }}", "solve.j2")
    chain.edit("replications = 2", "replications = 3")
    assert have_stress(20, chain.run(history="redo", budget=6)) and paid() == (2, 6)


def test_an_edit_that_changes_no_deck_asks_nothing(ran, paid):
    ran.edit("{{ x }}", "{# The width. #}{{ x }}", "mesh.j2")
    assert (ran.run().evaluations, paid()) == (ran.first.evaluations, (0, 0))


def test_retries_and_retry_failed_go_on_from_the_stage_that_failed(chain, paid):
    chain.add("retries = 1")
    (chain.folder / "broken-solve").touch()
    assert (chain.run(budget=2).failed, paid()) == (2, (2, 4))
    (chain.folder / "broken-solve").unlink()
    assert have_stress(10, chain.run(budget=2, retry_failed=True)) and paid() == (0, 2)


def test_check_and_a_fresh_history_run_everything_again(chain, paid, cli):
    chain.edit("max = 4", "max = 4, start = 2")
    chain.run(budget=1)
    cli("check", chain.path)
    chain.run(budget=1, history="fresh")
    assert paid() == (3, 3)


@pytest.mark.slow
@pytest.mark.parametrize("harm", [os.remove, lambda mesh: mesh.write_text("AREA = 1")])
def test_a_stage_whose_files_are_gone_or_altered_is_run_again(ran, paid, harm):
    harm(ran.folder / "study.results/runs/000002/mesh/mesh.txt")
    ran.edit("{{ load }}", "{{ 2 * load }}", "solve.j2")
    assert have_stress(20, ran.run(history="redo")) and paid() == (1, 4)


def test_whole_simulations_are_reused_without_their_folders(chain, paid):
    chain.add('keep = "none"')
    chain.run()
    chain.edit("{{ load }}", "{{ 2 * load }}", "solve.j2")
    assert have_stress(20, chain.run(history="redo")) and paid() == (8, 8)
    chain.edit("{{ 2 * load }}", "{{ load }}", "solve.j2")
    assert have_stress(10, chain.run(history="redo")) and paid() == (0, 0)


def test_a_moved_study_reuses_its_stages(ran, paid, tmp_path_factory):
    ran.folder = shutil.copytree(ran.folder, tmp_path_factory.mktemp("other") / "étude 2")
    ran.edit("{{ load }}", "{{ 2 * load }}", "solve.j2")
    assert have_stress(20, ran.run(history="redo")) and paid() == (0, 4)


@pytest.mark.slow
@pytest.mark.parametrize(("ending", "meshed"), [("", 0), ("\\0", 4)], ids=["text", "binary"])
def test_a_reused_stage_never_leads_a_later_one_into_its_old_folder(chain, paid, ending, meshed):
    chain.add(f'open("case.txt", "w").write(os.getcwd() + "\\n{ending}")', "mesh.py")
    place = 'open("../mesh/case.txt").readline().strip() + "/../solve/report.txt"'
    chain.edit('"report.txt"', place, "solve.py")
    reports = [
        chain.folder / "study.results" / e.folder / "solve/report.txt"
        for e in chain.run().evaluations
    ]
    before = [report.read_text() for report in reports]
    paid()
    chain.edit("/ area", "* 2 / area", "solve.py")
    assert have_stress(20, chain.run(history="redo"))
    assert ([report.read_text() for report in reports], paid()) == (before, (meshed, 4))


@pytest.mark.posix
@pytest.mark.usefixtures("linked_factor")
def test_the_links_of_a_stage_that_a_copied_study_reuses_lead_to_the_copy(
    chain, write, tmp_path_factory
):
    chain.run()
    chain.edit("{{ load }}", "{{ 2 * load }}", "solve.j2")
    copy = shutil.copytree(chain.folder, tmp_path_factory.mktemp("copy") / "study", symlinks=True)
    write("factor.txt", "77")
    assert have_stress(20, Study.load(copy / "study.toml").run(history="redo"))
    assert (copy / "launches.log").read_text().count('"mesh"') == 4


def test_a_stage_that_a_later_one_altered_is_not_reused_in_a_copy_without_dates(
    chain, tmp_path_factory
):
    chain.add('time.sleep(0.02); open("../mesh/mesh.txt", "r+").write("AREA = 9")', "solve.py")
    chain.run()
    chain.edit("{{ load }}", "{{ 2 * load }}", "solve.j2")
    copy = tmp_path_factory.mktemp("copy") / "study"
    shutil.copytree(chain.folder, copy, copy_function=shutil.copy)
    assert have_stress(20, Study.load(copy / "study.toml").run(history="redo"))


def test_a_stage_that_failed_on_a_misread_value_is_not_held_against_its_design(chain):
    chain.add('open("mesh.txt", "a").write("\\nWRONG = 0")', "mesh.py")
    chain.edit("{{ load }}", "{{ mesh.area }}", "solve.j2")
    chain.edit("float(deck) / area", "10 / float(deck)", "solve.py")
    chain.edit('"AREA"', '"WRONG"')
    assert chain.run().failed == 4
    chain.edit('"WRONG"', '"AREA"')
    with pytest.raises(StudyError, match="a later stage used"):
        chain.run()
    assert have_stress(10, chain.run(history="redo"))


def test_runs_that_were_set_aside_are_listed_and_brought_back(ran, paid, cli):
    ran.run(history="fresh", budget=2)
    listed = json.loads(cli("history", ran.path, "--json").stdout)
    assert [(h["id"], h["current"], h["runs"]) for h in listed] == [
        (1, False, [1, 2, 3, 4]),
        (2, True, [5, 6]),
    ]
    assert listed[0]["best"] == ran.first.best.to_json()
    assert "set aside by --history fresh" in cli("history", ran.path).stdout
    cli("history", ran.path, "--restore", 1)
    assert (ran.run().evaluations, paid()) == (ran.first.evaluations, (2, 2))
    assert [e.id for e in ran.run(budget=5).evaluations] == [1, 2, 3, 4, 7]
    assert "no history 9" in cli("history", ran.path, "--restore", 9, code=2).stderr


def test_a_restored_history_knows_which_simulator_made_it(ran, cli):
    ran.edit("/ area", "* 2 / area", "solve.py")
    ran.run(history="redo")
    assert "has changed: solve.py" in cli("history", ran.path, "--restore", 1).stderr
    with pytest.raises(StudyError, match=r"has changed: solve\.py"):
        ran.run()
    ran.edit("* 2 / area", "/ area", "solve.py")
    assert Study.load(ran.path).run().evaluations == ran.first.evaluations


def test_fixing_a_variable_says_what_becomes_of_the_stored_runs(lab, cli):
    first = lab.run()
    lab.edit("y = { min = 0, max = 4 }", "y = { min = 2, max = 2 }")
    for command in ["status"], ["run", "--budget", 1]:
        said = " ".join(cli(*command, lab.path).stderr.split())
        assert '"y" is now fixed at 2, and had other values in 6 stored runs. Those stay' in said
    lab.edit("y = { min = 2, max = 2 }", "y = { min = 0, max = 4 }")
    assert lab.run().evaluations[:6] == first.evaluations
