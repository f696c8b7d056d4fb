"""What `run` does with the stored runs after each kind of edit, counted in real launches."""

import shutil

import pytest

from simcouple import Study, StudyError


@pytest.fixture
def ran(lab):
    lab.first = lab.run()
    assert len(lab.launches) == 6
    return lab


def test_running_again_launches_nothing_and_a_larger_budget_only_the_rest(ran):
    assert ran.run().evaluations == ran.first.evaluations
    assert len(ran.run(budget=9, optimizer="crs2", workers=2).evaluations) == 9
    assert len(ran.launches) == 9


def test_new_limits_objectives_and_constraints_use_every_stored_run(ran):
    ran.edit("[output]", 'timeout = "1 h"\nmemory = "2 GB"\n[output]')
    ran.edit('minimize = "mass"', 'maximize = "price * heavy"')
    ran.edit("offset = 0", "offset = 0\nprice = 2")
    ran.add('[derived]\nheavy = "mass + 1"\n[constraints]\nsome = "mass <= 5"')
    best = max(e.outputs["mass"] for e in ran.first.evaluations if e.outputs["mass"] <= 5)
    assert ran.run().best.objectives == {"mass": 2 * (best + 1)}
    ran.edit("price = 2", "price = 3")
    assert ran.run().best.objectives == {"mass": 3 * (best + 1)}
    assert len(ran.launches) == 6


def test_runs_outside_new_bounds_stay_but_are_never_the_answer(ran):
    low = ran.first.best.variables["x"] + 0.001
    ran.edit("min = 0", f"min = {low}")
    result = ran.run(budget=8, optimizer="crs2")
    assert result.best.variables["x"] >= low
    assert (len(result.evaluations), len(ran.launches)) == (8, 8)


def test_a_moved_study_goes_on(ran, tmp_path_factory):
    moved = shutil.copytree(ran.folder, tmp_path_factory.mktemp("other") / "étude 2")
    ran.folder = moved
    assert len(ran.run(budget=7).evaluations) == len(ran.launches) == 7


def test_a_template_at_another_absolute_path_is_a_change_only_if_it_differs(
    lab, tmp_path_factory, caplog
):
    """An adapter's own template moves so, from one virtual environment to another."""
    here, there = (tmp_path_factory.mktemp("installed") / "deck.j2" for _ in range(2))
    for template in here, there:
        shutil.copy(lab.folder / "deck.j2", template)
    lab.edit('"deck.j2"', f"'{here}'")
    lab.run(budget=1)
    lab.edit(str(here), str(there))
    assert len(Study.load(lab.path).result().evaluations) == 1
    assert "has changed" not in caplog.text
    there.write_text(there.read_text() + "extra 1\n")
    Study.load(lab.path).result()
    assert "has changed: deck.j2, input.files" in caplog.text


def test_retry_failed_repeats_the_failed_runs_for_free(lab):
    lab.run(budget=3)
    (lab.folder / "broken").touch()
    failed = [e.variables for e in lab.run().evaluations if e.failure]
    (lab.folder / "broken").unlink()
    assert (lab.run().failed, len(lab.launches)) == (3, 6)
    result = lab.run(retry_failed=True)
    assert (len(result.evaluations), result.failed, len(lab.launches)) == (6, 0, 9)
    assert [e.variables for e in result.evaluations[3:]] == failed


def test_a_changed_constant_uses_the_runs_that_agree_with_it(ran):
    ran.edit("offset = 0", "offset = 100")
    assert all(e.outputs["mass"] >= 100 for e in ran.run(budget=2).evaluations)
    ran.edit("offset = 100", "offset = 0.0")
    assert ran.run().evaluations == ran.first.evaluations
    assert len(ran.launches) == 8


def test_a_constant_made_a_variable_keeps_its_runs_and_back(ran):
    ran.edit("[constants]\noffset = 0", "offset = { min = 0, max = 5 }\n[constants]")
    result = ran.run(budget=8)
    assert [e.variables["offset"] == 0 for e in result.evaluations] == [True] * 6 + [False] * 2
    ran.edit("offset = { min = 0, max = 5 }", "offset = { min = 0, max = 0 }")
    assert (len(ran.run().evaluations), len(ran.launches)) == (6, 8)


def test_new_output_rules_read_the_kept_folders_again(ran):
    ran.edit("[objectives]", 'read.stress = { after = "STRESS" }\n[objectives]')
    for result in Study.load(ran.path).result(), ran.run():
        sums = [sum(e.variables.values()) for e in result.evaluations]
        assert [e.outputs["stress"] for e in result.evaluations] == sums
    assert len(ran.launches) == 6


def test_runs_that_had_failed_to_parse_count_once_the_rule_is_mended(lab):
    lab.edit('"MASS"', '"WEIGHT"')
    assert lab.run().failed == 6
    lab.edit('"WEIGHT"', '"MASS"')
    assert (lab.run().failed, len(lab.launches)) == (0, 6)


def test_a_rule_that_reads_no_stored_run_spoils_none(ran):
    ran.edit('"MASS"', '"WEIGHT"')
    with pytest.raises(StudyError, match="read none of the stored runs"):
        ran.run()
    shutil.rmtree(ran.folder / "study.results/runs")
    ran.edit('"WEIGHT"', '"MASS"')
    assert ran.run().evaluations == ran.first.evaluations


def test_new_rules_with_a_folder_gone_need_the_users_word(ran):
    shutil.rmtree(ran.folder / "study.results/runs/000002")
    ran.edit('"MASS"', '"STRESS"')
    with pytest.raises(StudyError, match=r"output.read.*folder of run 2 is gone.*--history"):
        ran.run()
    assert ran.run(history="keep").evaluations[1] == ran.first.evaluations[1]
    assert len(ran.launches) == 6


def _copy_a_mesh(lab):
    (lab.folder / "part.msh").write_text("1")
    lab.edit("[launcher]", 'copy = ["*.msh"]\n[launcher]')


def _derive_the_offset(lab):
    lab.edit("offset = 0\n", "")
    lab.add('[derived]\noffset = "100 + x"')


def _fix_the_offset(lab):
    lab.edit('offset = "100 + x"', "")
    lab.edit("[constants]", "[constants]\noffset = 0")


def _name_an_absent_file(lab):
    lab.edit('"{{ study_dir }}"]', '"{{ study_dir }}", "{{ study_dir }}/override.txt"]')


def _name_the_script_by_a_constant(lab):
    lab.edit("/simulator.py", "/{{ script }}")
    lab.edit("[constants]", '[constants]\nscript = "simulator.py"')


def _name_a_file_in_env(lab):
    lab.add("1", "steel.dat")
    lab.edit("[output]", 'env.STEEL = "{{ study_dir }}/steel.dat"\n[output]')


def _derive_a_value(lab):
    lab.add('[derived]\nhalf = "x / 2"')
    lab.add("half {{ half }}", "deck.j2")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("prepare", "change", "named"),
    [
        (None, lambda lab: lab.add("note 1", "deck.j2"), "deck.j2"),
        (None, lambda lab: lab.add("# faster", "simulator.py"), "simulator.py"),
        (None, lambda lab: lab.edit('"-S"', '"-E"'), "launcher.command"),
        (None, lambda lab: lab.edit("[output]", 'env = { A = "1" }\n[output]'), "launcher.env"),
        (_name_the_script_by_a_constant, lambda lab: lab.add("#", "simulator.py"), "simulator.py"),
        (_name_a_file_in_env, lambda lab: lab.add("2", "steel.dat"), "steel.dat"),
        (_copy_a_mesh, lambda lab: lab.add("2", "part.msh"), "part.msh"),
        (_derive_a_value, lambda lab: lab.edit("x / 2", "x / 3"), '"half"'),
        (None, _derive_the_offset, '"offset"'),
        (_derive_the_offset, _fix_the_offset, '"offset"'),
        (_name_an_absent_file, lambda lab: lab.add("1", "override.txt"), "override.txt"),
    ],
)
def test_a_change_that_reaches_the_simulator_is_named_until_answered(lab, prepare, change, named):
    if prepare:
        prepare(lab)
    lab.run(budget=2)
    change(lab)
    for _ in range(2):
        with pytest.raises(StudyError, match=f"{named}.*--history keep.*--history fresh"):
            lab.run(budget=3)
    assert len(lab.run(budget=3, history="keep").evaluations) == len(lab.launches) == 3
    assert len(lab.run(budget=4).evaluations) == len(lab.launches) == 4


def test_a_fresh_history_sets_runs_aside_and_deletes_nothing(ran):
    ran.add("note 1", "deck.j2")
    assert [e.id for e in ran.run(history="fresh").evaluations] == [7, 8, 9, 10, 11, 12]
    assert (len(ran.run().evaluations), len(ran.launches)) == (6, 12)
    assert len(list(ran.folder.glob("study.results/runs/*/report.txt"))) == 12


def test_a_file_that_the_command_names_and_the_runs_write_is_no_change(lab):
    lab.edit('"{{ study_dir }}"]', '"{{ study_dir }}", "{{ study_dir }}/count.txt"]')
    lab.add('open(sys.argv[2], "a").write("1")', "simulator.py")
    for budget in (1, 2, 3):
        lab.run(budget=budget)
    assert (lab.folder / "count.txt").read_text() == "111"


def test_a_glob_that_catches_the_study_file_lets_the_budget_grow(lab):
    lab.edit("[launcher]", 'copy = ["*.toml"]\n[launcher]')
    lab.run(budget=1)
    lab.edit("budget = 6", "budget = 2")
    assert len(lab.run().evaluations) == len(lab.launches) == 2


def test_a_function_may_read_any_constant_so_a_new_one_needs_the_users_word(write):
    write("model.py", "def simulate(v):\n    return {'f': v['x'] * v.get('k', 1)}\n")
    study = """
        variables.x = { min = 0, max = 1 }
        launcher = { plugin = "python", function = "model.py:simulate" }
        objectives.cost.minimize = "%s"
        constants = { %s }
    """

    def run(*fields, **how):
        loaded = Study.load(write("study.toml", study % fields))
        return loaded.run(budget=1, optimizer="random", **how)

    assert run("f", "").best.id == 1
    with pytest.raises(StudyError, match='the value "price"'):
        run("f * price", "price = 2")
    assert run("f * price", "price = 2", history="keep").best.id == 1


def test_failed_runs_whose_turn_never_came_stay_in_the_history(lab):
    lab.edit("breaks = 99", "breaks = 2")
    first = lab.run()
    lab.add("target = 100")
    assert 0 < first.failed < 6
    assert lab.run(retry_failed=True).evaluations == first.evaluations


def test_retry_failed_repeats_runs_that_lack_a_new_output(lab):
    lab.add('keep = "best"')
    lab.run()
    lab.edit('read.mass = { after = "MASS" }', 'read.stress = { after = "STRESS" }')
    lab.edit('minimize = "mass"', 'minimize = "stress"')
    assert lab.run(history="keep").failed == 5
    assert (lab.run(retry_failed=True).failed, len(lab.launches)) == (0, 11)


def test_new_markers_and_more_replications_are_said_not_to_apply_to_stored_runs(ran, caplog):
    ran.edit("[output]", 'fail_if = ["ERROR"]\n[output]')
    ran.add("replications = 2")
    ran.run()
    assert "not judged again by the new launcher.fail_if" in caplog.text
    assert "6 stored evaluations with fewer than 2 replications" in caplog.text


def test_the_folders_of_a_lost_store_are_not_written_over(ran):
    (ran.folder / "study.results/results.sqlite").unlink()
    assert ran.run(budget=1).best.id == 7


@pytest.fixture
def hard_coded(lab):
    """A study that was run with the offset written into its deck, and then given a name for it."""
    lab.edit("{{ offset }}", "0", "deck.j2")
    lab.edit("offset = 0\n", "")
    lab.first = lab.run()
    lab.edit("offset 0", "offset {{ offset }}", "deck.j2")
    return lab


def test_kept_runs_hold_only_for_the_value_that_a_new_constant_had(hard_coded):
    hard_coded.edit("breaks = 99", "breaks = 99\noffset = 0")
    assert hard_coded.run(history="keep").evaluations == hard_coded.first.evaluations
    hard_coded.edit("offset = 0", "offset = 100")
    assert all(e.outputs["mass"] >= 100 for e in hard_coded.run().evaluations)


def test_a_new_variable_gets_the_old_runs_by_way_of_a_constant(hard_coded):
    variable = "offset = { min = 0, max = 5 }\n[constants]"
    hard_coded.edit("[constants]", variable)
    with pytest.raises(StudyError, match=r'new variable "offset".*first make it a constant'):
        hard_coded.run()
    hard_coded.edit(variable, "[constants]\noffset = 0")
    hard_coded.run(history="keep")
    hard_coded.edit("[constants]\noffset = 0", variable)
    assert [e.variables["offset"] for e in hard_coded.run().evaluations] == [0] * 6
    assert len(hard_coded.launches) == 6


def test_the_question_says_so_if_the_runs_differ_in_a_name_that_is_gone(ran):
    ran.edit("{{ y }}", "2", "deck.j2")
    ran.edit("y = { min = 0, max = 4 }\n", "")
    with pytest.raises(StudyError, match='differ in "y", which is gone'):
        ran.run()


def test_readers_say_that_the_simulator_has_changed_until_that_is_answered(ran, cli):
    def said():
        cli("report", ran.path)
        page = ran.path.with_suffix(".html").read_text(encoding="utf-8")
        texts = page, cli("status", ran.path).stderr, cli("export", ran.path).stderr
        return ["has changed: deck.j2" in text for text in texts]

    ran.add("units SI", "deck.j2")
    assert said() == [True] * 3
    ran.run(history="keep")
    assert said() == [False] * 3


def test_status_counts_the_runs_of_another_constant(ran, cli):
    ran.edit("offset = 0", "offset = 1")
    assert "other constants or variables: 6 stored runs" in cli("status", ran.path).stderr
