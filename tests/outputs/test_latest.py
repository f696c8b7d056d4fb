import pytest

from simcouple import SimulationError
from simcouple_plugins.outputs.parts.file_names import generalized


@pytest.fixture
def chosen(build, write, tmp_path):
    """Make the named files, and return the one that a glob reads."""

    def chosen(glob, names, latest=True):
        for name in names.split():
            write(name, "y = 1\n")
        parser = build("text", file=glob, latest=latest, read={"y": {"after": "y"}})
        return parser.read({}, tmp_path)["y"].file

    return chosen


@pytest.mark.parametrize(
    ("glob", "latest", "others"),
    [
        ("*/U", "10/U", "0.5/U 2/U 0/U"),
        ("*/U", "0.0001/U", "0/U 1e-05/U 9e-05/U"),
        ("*/U", "1e+06/U", "999999/U"),
        ("*/U", "-10/U", "-180/U -90/U"),
        ("*/U", "0.5/U", "0/U 0.orig/U constant/U system/a processor7/3/U 9 .5/U"),
        ("[0-9]*/U", "10/U", "9/U final/U"),
        ("*/out", "step_0010/out", "step_0002/out step_9/out mesh_20/grid"),
        ("step*/out", "step-10/out", "step-2/out"),
        ("statepoint.*.h5", "statepoint.100.h5", "statepoint.20.h5"),
        ("cyl2.*.dat", "cyl2.10.dat", "cyl2.9.dat"),
        ("out_*", "out_10_t0.5", "out_9_t0.45 out_2_t0.1"),
        ("out_*", "out_d01_2020-02-01_00", "out_d01_2020-01-31_18"),
        ("post/*/force*.dat", "post/0/force_0.dat", "post/0/force.dat"),
        ("post/*/force*.dat", "post/50/force_50.dat", "post/50/force.dat post/0/force_0.dat"),
        ("post/*/force*.dat", "post/50/force.dat", "post/0/force.dat post/0/force_0.dat"),
        ("*/*/p", "probes/10/p", "probes/9/p forces/20/f"),
        ("out", "out", ""),
    ],
)
def test_the_greatest_number_is_the_latest(chosen, glob, latest, others):
    assert chosen(glob, f"{latest} {others}") == latest


@pytest.mark.parametrize(
    ("glob", "names", "words"),
    [
        ("*/U", "0/U 100/U 200/p", 'the latest folder, "200", has no "U"'),
        ("a/*/f*.dat", "a/0/f.dat a/5/g.dat", 'the latest folder, "a/5", has no "f*.dat"'),
        ("*/U", "step_1/U step_2/p", 'the latest folder, "step_2", has no "U"'),
        ("*/U", "0.orig/U 100/p", "no files match"),
        ("*/U", "initial/U 100/p", '"initial" and "100" do not show which is the later'),
        ("*/U", "1/U 2/U final/U", "do not show"),
        ("*/U", "1/U 1.0/U 0/U", '"1" and "1.0" do not show'),
        ("*/U", "coarse_1/U fine_2/U", "do not show"),
        ("log*", "log log.1 log.2", "do not show"),
        ("out_*", "out_1_rank0 out_1_rank1 out_2_rank0 out_2_rank1", "do not show"),
        ("out_*", "out_31-01-2020 out_01-02-2020", "do not show"),
        ("0.*/U", "0.5/U 0.25/U", "may cut a number in two"),
        ("**/U", "1/U", "Write a * for each folder"),
    ],
)
def test_a_latest_that_is_unclear_or_lacks_the_file_fails(chosen, glob, names, words):
    with pytest.raises(SimulationError) as caught:
        chosen(glob, names)
    assert words in str(caught.value)


def test_several_matches_without_latest_name_the_key(chosen):
    with pytest.raises(SimulationError, match=r"2 files match .* `latest = true`"):
        chosen("*/U", "1/U 2/U", latest=False)


def test_one_rule_may_ask_for_the_latest(build, write, tmp_path):
    for time in 2, 10:
        write(f"{time}/out.json", f'{{"t": {time}}}')
    rules = {"end": {"path": "t", "file": "*/out.json", "latest": True}, "start": {"path": "t"}}
    readings = build("json", file="2/out.json", read=rules).read({}, tmp_path)
    assert (readings["start"].value, readings["end"].value) == (2, 10)


@pytest.mark.parametrize(
    ("name", "glob"),
    [
        ("postProcessing/forces1/0/force.dat", "postProcessing/forces1/*/force.dat"),
        ("postProcessing/forces/0/force_0.dat", "postProcessing/forces/*/force*.dat"),
        ("1e-05/U", "*/U"),
        ("-180/U", "*/U"),
        ("a[1]/step_0010/out.txt", "a[[]1]/step_*/out.txt"),
        ("Time=0.5/out.txt", "Time=*/out.txt"),
        ("output_00012/info.txt", "output_*/info.txt"),
        ("processor0/U", None),
        ("unit2/case3/0.orig/10", None),
        ("out.txt", None),
    ],
)
def test_a_path_through_a_time_or_a_step_becomes_a_glob_that_finds_it(chosen, name, glob):
    assert generalized(name) == glob
    assert chosen(glob or name, name) == name
