"""`hdf5` and `netcdf`, on files that their libraries write."""

import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import h5py
import netCDF4
import numpy as np
import pytest

from simcouple import SimulationError, StudyError

HEAD = np.arange(60.0).reshape(3, 4, 5) + 0.5
FORMATS = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4"]


@pytest.fixture(scope="module")
def h5(tmp_path_factory):
    path = tmp_path_factory.mktemp("résultats") / "out.h5"
    with h5py.File(path, "w", userblock_size=512) as file:
        file.attrs["status"] = np.bytes_("done  ")
        file["results/head"], file["results/time"], file["mass"] = HEAD, [0, 0.1 + 0.2, 1], 12.5
        file["results"].attrs["k"] = [1.25]
        columns = [("node", "i4"), ("name", "S6"), ("u", "f8", 2), ("s", [("xx", "f4")])]
        file["nodes"] = np.array([(7, "tip", (1, 2), (3,)), (9, "root", (4, 5), (6,))], columns)
        file["z"], file["words"], file["bad"] = 1 + 2j, ["a", "é"], [1, np.nan, -1e30]
        for step in 2, 10:
            file[f"steps/step_{step}/u"] = step
        file.create_dataset("ragged", (2,), h5py.vlen_dtype(float))[...] = [np.ones(1), np.ones(2)]
        file.create_dataset("never", (3,), float)
        file.create_dataset("filled", (2,), float, fillvalue=-9)[0] = 1
        file.create_dataset("zeros", data=[0.0, 0.0], fillvalue=0)
        file.create_dataset("huge", (10**6, 10**6), float, chunks=(2, 2))[-2:, :2] = 4
        file["lost"] = h5py.ExternalLink("gone.h5", "/x")
        layout = h5py.VirtualLayout((2,), float)
        layout[:] = h5py.VirtualSource("gone.h5", "x", (2,))
        file.create_virtual_dataset("virtual", layout)
        for name, kind, data in ("x", "double", [[2.5]]), ("s", "char", [[104], [105]]):
            file.create_dataset(name, data=data).attrs["MATLAB_class"] = np.bytes_(kind)
        empty = file.create_dataset("empty", data=[0, 3])
        empty.attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_empty=1)
    return path


def write_netcdf(path, format, head=HEAD):
    with netCDF4.Dataset(path, "w", format=format) as file:
        file.title = "valley"
        for name, size in ("time", None), ("y", 4), ("x", 5), ("well", 3), ("letters", 5):
            file.createDimension(name, size)

        def add(name, kind, dimensions, data, **attributes):
            variable = file.createVariable(name, kind, dimensions)
            variable.set_auto_maskandscale(False)
            variable[: len(data)] = data
            variable.setncatts(attributes)

        add("y", "f4", ["y"], [0.1, 0.2, 0.3, 0.4])
        add(
            "well_name",
            "S1",
            ["well", "letters"],
            np.array(["north", "east", "w"], "S5")[:, None].view("S1"),
        )
        add(
            "level",
            "i2",
            ["well"],
            [100, 200, -1],
            scale_factor=0.5,
            add_offset=7.0,
            missing_value=-1,
        )
        add("rough", "f4", ["well"], [1, -999.9, 50], missing_value=-999.9, valid_max=np.float32(9))
        add("bytes", "i1", ["well"], [-127, -1, 1], _Unsigned="true")
        add("time", "f8", ["time"], np.arange(len(head)) * 10.0)
        add("short", "f8", ["time"], [1.0])
        add("head", "f8", ["time", "y", "x"], head, units="m")
    return path


@pytest.fixture(scope="module", params=FORMATS)
def nc(request, tmp_path_factory):
    return write_netcdf(tmp_path_factory.mktemp("résultats") / "out.nc", request.param)


@pytest.mark.parametrize(
    ("rule", "value"),
    [
        ({"path": "/mass"}, 12.5),
        ({"path": "results/head"}, HEAD.tolist()),
        ({"path": "results/head", "index": "-1, 1:3, ::2"}, HEAD[-1, 1:3, ::2].tolist()),
        ({"path": "results/head", "index": [0, "...", -1]}, HEAD[0, ..., -1].tolist()),
        ({"path": "results/head", "index": ":, 2, 3", "where": {"time": 0.3}}, HEAD[1, 2, 3]),
        ({"path": "results", "attribute": "k"}, 1.25),
        ({"attribute": "status", "text": True}, "done"),
        ({"path": "nodes", "field": "s.xx"}, [3, 6]),
        ({"path": "nodes", "field": "u", "where": {"node": 9}}, [4, 5]),
        (
            {"path": "nodes", "where": {"name": "tip"}},
            {"node": 7, "name": "tip", "u": [1, 2], "s": {"xx": 3}},
        ),
        ({"path": "z", "field": "imag"}, 2),
        ({"path": "words", "text": True}, ["a", "é"]),
        ({"path": "ragged"}, [[1], [1, 1]]),
        ({"path": "ragged", "index": 1}, [1, 1]),
        ({"path": "steps/step_*/u", "latest": True}, 10),
        ({"path": "filled", "skip_missing": True}, [1]),
        ({"path": "zeros"}, [0, 0]),
        ({"path": "huge", "index": "-1, :2"}, [4, 4]),
        ({"path": "x"}, 2.5),
        ({"path": "s", "text": True}, "hi"),
    ],
)
def test_hdf5_gives_datasets_attributes_fields_and_slices(read, h5, rule, value):
    assert read(h5, "hdf5", **rule) == value


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ({"path": "results/heads"}, '"results" has no "heads". Did you mean "head"?'),
        ({"path": "results"}, "is a group, of head, time."),
        ({"attribute": "state"}, 'the file has no attribute "state"'),
        ({"path": "nodes", "field": "v"}, 'has no field "v"'),
        ({"path": "nodes", "where": {"node": 8}}, '"node" has no 8. It runs from 7 to 9.'),
        ({"path": "results/head", "index": 3}, 'is 3 x 4 x 5, so "3" is not within dimension'),
        ({"path": "results/head", "index": "0, 2:9"}, '"2:9" is not within'),
        ({"path": "results/head", "index": "0, 2:2"}, '"2:2" is not within'),
        ({"path": "mass", "index": 0}, "is a single value"),
        ({"path": "bad", "index": "1:"}, 'found nan in "bad[1]"'),
        ({"path": "bad", "index": 2, "missing": [-1e30]}, "listed as `missing`"),
        ({"path": "words"}, "`text = true` reads words"),
        ({"path": "steps/*/u"}, "`latest = true`"),
        ({"path": "never"}, "marks a missing value"),
        ({"path": "filled"}, 'found -9.0 in "filled[1]", which marks a missing value'),
        ({"path": "huge", "index": "-1, :3"}, 'in "huge[999999, 2]"'),
        ({"path": "huge", "index": "0, 0"}, 'in "huge[0, 0]"'),
        ({"path": "huge"}, "at most 1,000,000 values"),
        ({"path": "lost"}, "leads nowhere"),
        ({"path": "virtual"}, '"gone.h5", which is missing'),
        ({"path": "empty"}, "holds no values"),
    ],
)
def test_hdf5_gives_no_number_where_it_has_none(refusal, h5, rule, words):
    assert words in refusal(h5, "hdf5", **rule)


@pytest.mark.parametrize(
    ("rule", "value"),
    [
        ({"path": "head", "index": -1}, HEAD[-1].tolist()),
        ({"path": "head", "index": {"x": "1:3", "time": -1}}, HEAD[-1, :, 1:3].tolist()),
        ({"path": "head", "index": {"x": 0}, "where": {"time": 10, "y": 0.3}}, HEAD[1, 2, 0]),
        ({"path": "level", "where": {"well_name": "east"}}, 107),
        ({"path": "level", "skip_missing": True}, [57, 107]),
        ({"path": "bytes"}, [129, 255, 1]),
        ({"path": "well_name", "text": True}, ["north", "east", "w"]),
        ({"path": "head", "attribute": "units", "text": True}, "m"),
    ],
)
def test_netcdf_gives_unpacked_values_by_dimension_and_coordinate(read, nc, rule, value):
    assert read(nc, "netcdf", **rule) == value


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ({"path": "level"}, '"level[2]", which marks a missing value. Pick a part'),
        ({"path": "rough", "index": 1}, "marks a missing value"),
        ({"path": "rough", "index": 2}, "marks a missing value"),
        ({"path": "short", "index": -1}, '"short[2]", which marks a missing value'),
        ({"path": "head", "index": {"tme": -1}}, 'Did you mean "time"?'),
        ({"path": "head", "where": {"time": 15}}, "It runs from 0.0 to 20.0."),
        ({"path": "head", "index": 0, "where": {"time": 10}}, "picked already"),
        ({"path": "level", "where": {"time": 10}}, "fits none of the dimensions"),
    ],
)
def test_netcdf_gives_no_number_where_it_has_none(refusal, nc, rule, words):
    assert words in refusal(nc, "netcdf", **rule)


def test_netcdf_4_has_groups_and_strings_and_reads_the_same_as_hdf5(read, tmp_path):
    path = write_netcdf(tmp_path / "out.nc", "NETCDF4")
    with netCDF4.Dataset(path, "a") as file:
        file.createVariable("site/owner", str, ["well"])[:] = np.array(["a", "b", "c"], object)
        file.createVariable("site/rate", "f8", ["well"])[:] = [1, 2, 3]
    for plugin in "netcdf", "hdf5":
        assert read(path, plugin, path="site/rate", where={"owner": "b"}) == 2
        assert read(path, plugin, path="site/owner", index=-1, text=True) == "c"
        assert read(path, plugin, path="level", skip_missing=True) == [57, 107]
        assert read(path, plugin, path="head", index={"time": -1, "y": 0, "x": 1}) == HEAD[-1, 0, 1]


@pytest.mark.parametrize("kept", [0, 3, 40, 600, -300, -1])
def test_a_file_that_is_cut_short_fails(refusal, nc, h5, kept):
    for plugin, path, rule in ("netcdf", nc, "y"), ("hdf5", h5, "mass"):
        message = refusal(path.read_bytes()[:kept], plugin, path=rule)
        assert "finish" in message or "empty" in message


def test_a_slice_is_read_without_the_whole(read, tmp_path):
    with netCDF4.Dataset(path := tmp_path / "out.nc", "w") as file:
        file.createDimension("n", 3000)
        file.createVariable("u", "f8", ["n", "n"], chunksizes=[10, 10])[-1, :2] = 4
    for plugin in "netcdf", "hdf5":
        read(path, plugin, path="u", index="-1, 0")
        tracemalloc.start()
        value, (_, peak) = (
            read(path, plugin, path="u", index="-1, :2"),
            tracemalloc.get_traced_memory(),
        )
        tracemalloc.stop()
        assert value == [4, 4] and peak < 3000 * 3000


def test_many_threads_read_at_once(build, tmp_path):
    for n in range(8):
        write_netcdf(tmp_path / f"{n}.nc", "NETCDF4", HEAD + n)
    rules = {"y": {"path": "head", "index": "0, 0, 0"}}
    parsers = [build(name, file="{{ n }}.nc", read=rules) for name in ("netcdf", "hdf5")]
    with ThreadPoolExecutor(8) as pool:
        found = pool.map(lambda n: parsers[n % 3 % 2].read({"n": n % 8}, tmp_path), range(200))
    assert [one["y"].value for one in found] == [n % 8 + 0.5 for n in range(200)]


def test_a_reading_says_what_was_read_and_its_layout_outlasts_a_longer_history(build, tmp_path):
    parser = build("netcdf", file="out.nc", read={"y": {"path": "head", "index": "-1, 1:3"}})
    write_netcdf(tmp_path / "out.nc", "NETCDF4")
    first = parser.read({}, tmp_path)["y"]
    assert first.text == "head[2, 1:3, 0:5] of 3 x 4 x 5 (time, y, x, in m)"
    write_netcdf(tmp_path / "out.nc", "NETCDF4", HEAD[:2])
    assert parser.read({}, tmp_path)["y"].layout == first.layout
    (tmp_path / "out.nc").rename(tmp_path / "out.nc4")
    with pytest.raises(SimulationError, match=r'no such file\. Did you mean "out\.nc4"'):
        parser.read({}, tmp_path)


@pytest.mark.parametrize("rule", [{}, {"path": "u", "index": "::-1"}, {"path": "u", "index": 1.5}])
def test_a_rule_that_can_never_hold_is_refused_before_any_run(build, rule):
    with pytest.raises(StudyError, match=r"`path`|no position or slice"):
        build("hdf5", file="out", read={"y": rule})


@pytest.mark.slow
def test_a_missing_extra_is_named_and_other_files_are_located_without_it(write, tmp_path, h5):
    write("out.txt", "MASS = 12.5\n")
    write(
        "study.toml",
        """
        variables.x = { min = 0, max = 1 }
        launcher.command = ["{{ python }}", "-c", "{{ x }}"]
        output = { plugin = "netcdf", file = "out.nc", read.y = { path = "y" } }
        """,
    )
    without = "import sys; sys.modules.update(h5py=None, netCDF4=None)"
    without += "; from simcouple.cli import main; main()"

    def said(*arguments):
        command = [sys.executable, "-c", without, *arguments]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
        return done.stdout + done.stderr

    assert 'pip install ".[netcdf]"' in said("check", "study.toml")
    assert 'pip install ".[hdf5]"' in said("locate", h5, "12.5")
    assert 'after = "MASS"' in said("locate", "out.txt", "12.5")
