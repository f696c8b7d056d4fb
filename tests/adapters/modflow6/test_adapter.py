"""Runs that fail or mislead, on the real program."""

import re
import shutil
import subprocess
import sys

import pytest

from simcouple import StudyError

pytestmark = pytest.mark.needs("mf6")


def wrapped(then):
    """Return a launcher that runs MODFLOW, and then this Python."""
    script = f"import os, pathlib; os.system('mf6'); file = pathlib.Path; {then}"
    return f"[launcher]\ncommand = ['{sys.executable}', '-c', \"{script}\"]"


def test_an_observation_file_is_a_table_of_the_heads_that_darcys_law_gives(strip):
    outputs = strip.build().outputs()
    assert outputs["obs"] == {
        "m_head": {"time": [1, 3], "NEAR": pytest.approx([9.5, 9]), "FAR": pytest.approx([8, 6])}
    }
    assert outputs["discrepancy"] == outputs["well_reduction"] == 0


def test_a_template_in_the_folder_takes_the_place_of_its_file(strip):
    strip.build()
    shutil.copy(strip.folder / "m.wel", strip.folder / "m.wel.j2")
    strip.edit("m.wel.j2", "-100", "{{ -x }}")
    assert strip.outputs()["obs"]["m_head"]["FAR"] == pytest.approx([8, 2])


def test_a_packages_observations_are_found_through_quotes_comments_and_folders(strip):
    (strip.build().folder / "out").mkdir()
    strip.option("m.chd", "# OBS6 FILEIN old.obs\n  obs6,filein,'lake flow.obs' ! the lake")
    strip.add("lake flow.obs", "continuous fileout out/2020.csv", "OPEN/CLOSE names.txt")
    (strip.folder / "names.txt").write_bytes(b"# d\xe9bit\r\nq CHD 1 1 1\r\n")
    assert strip.outputs()["obs"]["out_2020"]["Q"] == pytest.approx([50, 100])


def test_observations_match_a_table_between_its_times(strip, write):
    write("wells.csv", "day,near,far\n2,9.25,7.5\n")
    evaluation = strip.build().run(
        '[observations.wells]\nfile = "wells.csv"\nat = "day"\nmeasured = ["near", "far"]',
        'simulated = "obs.m_head"\nsimulated_at = "obs.m_head.time"',
        '[constraints]\nfit = "sum(wells.residuals**2) <= 0"',
    )
    assert evaluation.constraints["fit"] == pytest.approx(0.25)


@pytest.mark.parametrize("option", ["", "CONTINUE"])
def test_a_step_that_does_not_converge_fails_the_run(strip, option):
    strip.build(unconfined=True).edit("m.ims", "MAXIMUM 200", "MAXIMUM 2")
    fault = strip.option("mfsim.nam", option).fault()
    assert re.match(r"m.lst:\d+: MODFLOW did not converge in time step 1 of stress period 1", fault)


def test_an_input_error_is_told_in_modflows_words(strip):
    fault = strip.build().edit("m.npf", "k\n", "kk\n").fault()
    assert 'tag not found: "KK"' in fault
    assert "'m.npf'" in fault


def test_a_run_that_ends_early_fails_though_its_exit_code_is_0(strip):
    cut = "x = file('mfsim.lst'); x.write_text(x.read_text().partition('MEMORY MANAGER')[0])"
    assert "the run ended early" in strip.build().fault(wrapped(cut))


def test_old_results_in_the_models_folder_are_never_read(strip):
    subprocess.run(["mf6"], cwd=strip.build().folder, check=True, capture_output=True)
    idle = f"[launcher]\ncommand = ['{sys.executable}', '-c', 'pass']"
    assert "mfsim.lst: there is no such file" in strip.fault(idle)


def test_a_folder_of_old_results_may_be_excluded(strip, write):
    write("model/out/heads.csv", "old")
    strip.build().edit("m.obs", "m.head.csv", "out/heads.csv")
    table = strip.outputs('[input]\nexclude = ["out"]')["obs"]["out_heads"]
    assert table["FAR"] == pytest.approx([8, 6])


def test_a_result_whose_folder_is_a_file_is_refused(strip):
    fault = strip.build().edit("m.obs", "m.head.csv", "m.ic/heads.csv").fault()
    assert re.match(r"MODFLOW could not write its result: .*m\.ic", fault)


def test_linked_files_are_left_as_they_were(strip):
    strip.build(newton=True).option("m.wel", "AUTO_FLOW_REDUCE 0.1")
    subprocess.run(["mf6"], cwd=strip.folder, check=True, capture_output=True)
    before = {file: file.read_bytes() for file in strip.folder.iterdir()}
    strip.outputs('[input]\nlink = ["model/*"]')
    assert {file: file.read_bytes() for file in strip.folder.iterdir()} == before


def test_a_result_that_all_runs_would_share_is_refused_and_not_removed(strip, write):
    shared = write("shared.csv", "kept")
    strip.build().edit("m.obs", "m.head.csv", f'"{shared}"')
    assert "is outside the run's folder" in strip.fault()
    assert shared.read_text() == "kept"


def test_a_discrepancy_is_an_output_and_fails_the_run_past_its_limit(strip):
    strip.build().edit("m.ims", "DVCLOSE 1e-8", "DVCLOSE 100").edit("m.nam", "IC6", "DRN6 d\nIC6")
    strip.add("d", "dimensions", "MAXBOUND 1").add("d", "period 1", "1 1 5 9.6 25")
    # One iteration takes the drain for active, at a head of 8.8 m: 30 m3/d come in, and 50 go out.
    assert strip.outputs("max_discrepancy = 200")["discrepancy"] == 50
    assert re.match(r"m.lst:\d+: the volume budget of the model .* is off by", strip.fault())


def test_every_model_and_every_step_is_checked(strip):
    strip.build(name="b").option("b.nam", "LIST second.txt").build()
    strip.edit("mfsim.nam", "m.nam m", "m.nam m\nGWF6 b.nam b").edit(
        "mfsim.nam", "ims m", "ims m b"
    )
    assert strip.outputs()["obs"].keys() == {"m_head", "b_head"}
    spoil = (
        "import re; x = file('second.txt'); "
        "x.write_text(re.sub('(DISCREPANCY.*= +)-?0.00', r'\\\\g<1>-3.25', x.read_text(), count=1))"
    )
    fault = strip.fault(wrapped(spoil))
    assert fault.startswith("second.txt:")
    assert "in time step 1 of stress period 1 is off by -3.25%" in fault


def test_a_folder_without_a_simulation_is_refused_before_any_run(strip):
    (strip.build().folder / "mfsim.nam").unlink()
    with pytest.raises(StudyError, match=r"folder: there is no mfsim\.nam in"):
        strip.run()
