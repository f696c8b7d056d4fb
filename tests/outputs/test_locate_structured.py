"""In a structured file, a located rule must read the same thing when the next run's differs."""

import subprocess
import sys

import h5py
import netCDF4
import numpy as np
import pytest

from simcouple_plugins.outputs.parts.arrays import locator


def rows(*texts):
    cells = ("".join(f"<td>{cell}" for cell in text.split()) for text in texts)
    return "<table>\n" + "".join(f"<tr>{row}\n" for row in cells) + "</table>"


# In each, @ stands where the value is, and ~ where the first run has it too.
RUNS = {
    "xml named": (
        '<r><p name="a" m="1"/><p name="b" m="@"/></r>',
        '<r><p name="b" m="@"/><p name="c" m="1"/></r>',
    ),
    "xml only one": (
        '<r><p id="b"><m>@</m></p></r>',
        '<r><p id="a"><m>1</m></p><p id="b"><m>@</m></p></r>',
    ),
    "xml numbered": (
        '<r><node id="7" u="1"/><node id="9" u="@"/></r>',
        '<r><node id="9" u="@"/><node id="11" u="1"/></r>',
    ),
    "xml named within": (
        "<r><Use><name>Fans</name><E>1</E></Use><Use><name>Heating</name><E>@</E></Use></r>",
        "<r><Use><name>Heating</name><E>@</E></Use><Use><name>Pumps</name><E>1</E></Use></r>",
    ),
    "xml converged": (
        '<r><step id="1"><e>~</e></step><step id="2"><e>@</e></step></r>',
        '<r><step id="1"><e>~</e></step><step id="2"><e>1</e></step>'
        '<step id="3"><e>@</e></step></r>',
    ),
    "xml one step": ('<r><s time="0" v="@"/></r>', '<r><s time="0" v="1"/><s time="1" v="@"/></r>'),
    "xml an hour": (
        '<r><s time="1" v="@"/><s time="2" v="1"/></r>',
        '<r><s time="0.5" v="1"/><s time="1" v="@"/></r>',
    ),
    "xml list": ("<r><res>1 ~ @</res></r>", "<r><res>1 ~ 2 @</res></r>"),
    "html named": (
        "<h2>Parts</h2>" + rows("part m", "a 1", "b @"),
        "<h2>Costs</h2>"
        + rows("part m", "b 1")
        + "<h2>Parts</h2>"
        + rows("part x m", "b 1 @", "c 1 1"),
    ),
    "html converged": (rows("step f", "1 ~", "2 @"), rows("step f", "1 ~", "2 1", "3 @")),
    "html steps": (
        "".join(f"<h3>Iteration {n}</h3>" + rows("q v", f"drag {x}") for n, x in enumerate("~@")),
        "".join(f"<h3>Iteration {n}</h3>" + rows("q v", f"drag {x}") for n, x in enumerate("~1@")),
    ),
    "html cases": (
        "".join(f"<h2>Case {n}</h2><h3>S</h3>" + rows("q v", f"a {x}") for n, x in ("11", "2@")),
        "".join(f"<h2>Case {n}</h2><h3>S</h3>" + rows("q v", f"a {x}") for n, x in ("2@", "31")),
    ),
    "html a title with a result": (
        "<b>Mass 1.5 kg</b>" + rows("q v", "a @") + "<b>Other</b>" + rows("q v", "a 1"),
        "<b>Mass 2.25 kg</b>" + rows("q v", "a @") + "<b>Other</b>" + rows("q v", "a 1"),
    ),
    "json named": (
        '{"p": [{"name": "a", "m": 1}, {"name": "b", "m": @}]}',
        '{"p": [{"name": "b", "m": @}, {"name": "c", "m": 1}]}',
    ),
    "json numbered": (
        '[{"id": 7, "u": @}, {"id": 9, "u": 1}]',
        '[{"id": 5, "u": 1}, {"id": 7, "u": @}]',
    ),
    "json one step": ('[{"iter": 1, "f": @}]', '[{"iter": 1, "f": 1}, {"iter": 2, "f": @}]'),
    "json converged": ('{"history": [1, ~, @]}', '{"history": [1, ~, 2, @]}'),
    "json steps as keys": (
        '{"steps": {"9": {"f": 1}, "10": {"f": @}}}',
        '{"steps": {"10": {"f": 1}, "11": {"f": @}, "9": {"f": 1}}}',
    ),
    "namelist history": ("&A RES=1, ~, @ /", "&A RES=1, ~, 2, @ /"),
    "namelist elements": ("&A\n R(1)=1\n R(2)=@\n/", "&A\n R(1)=1\n R(2)=2\n R(3)=@\n/"),
    "namelist groups": ("&S F=~ /\n&S F=@ /", "&S F=~ /\n&S F=1 /\n&S F=@ /"),
}


@pytest.mark.parametrize("kind", RUNS)
def test_the_best_rule_reads_the_same_thing_in_another_run(parser_class, read, write, kind):
    plugin, (first, second) = kind.split()[0], RUNS[kind]
    path = write(f"out.{plugin}", first.replace("@", "12.7501").replace("~", "12.75"))
    (rule, reading), *_ = parser_class(plugin).locate(path, "12.75")
    assert (reading.value, reading.file) == (12.7501, path.name)
    assert read(second.replace("@", "-3.25").replace("~", "5"), plugin, **rule) == -3.25


def write_hdf5(path, steps, nodes, x):
    with h5py.File(path, "w") as file:
        file["residual"] = [9.0] * (steps - 2) + [12.75, x]
        file["nodes"] = np.array(
            [(n, x + 1 if n == 7 else 0) for n in nodes], [("id", "i4"), ("u", "f8")]
        )
        for step in range(steps):
            file[f"step_{step * 5}/lift"] = x + 2 if step == steps - 1 else 0
        file.attrs["mass"] = x + 3


def write_netcdf(path, steps, nodes, x):
    with netCDF4.Dataset(path, "w") as file:
        for name, size in ("time_step", None), ("num_glo_var", len(nodes)), ("letters", 4):
            file.createDimension(name, size)
        names = np.array([f"v{n}" for n in nodes], "S4")[:, None].view("S1")
        file.createVariable("name_glo_var", "S1", ["num_glo_var", "letters"])[:] = names
        values = np.zeros((steps, len(nodes)))
        values[-2:, nodes.index(7)] = 12.75, x
        file.createVariable("vals_glo_var", "f4", ["time_step", "num_glo_var"])[:] = values
        file.createVariable("time_step", "f8", ["time_step"])[:] = np.arange(steps)
        file.createVariable("level", "f8", ["time_step"])[:] = [0, x + 1] + [0] * (steps - 2)


@pytest.mark.parametrize(
    ("plugin", "more"), [*(("hdf5", n) for n in range(4)), ("netcdf", 0), ("netcdf", 1)]
)
def test_an_array_is_located_by_its_labels_or_as_the_last(
    parser_class, read, tmp_path, plugin, more
):
    make, path = {"hdf5": write_hdf5, "netcdf": write_netcdf}[plugin], tmp_path / "out"
    make(path, 3, [3, 7], 12.7501)
    other = "hdf5" if plugin == "netcdf" else "netcdf"
    assert parser_class(other).locate(path, "12.75") == []
    (rule, _), *_ = parser_class(plugin).locate(path, str(12.75 + more))
    make(path, 5, [7, 8, 9], -3.25)
    assert read(path, plugin, **rule) == -3.25 + more


def test_a_search_that_meets_its_limit_says_so(parser_class, tmp_path, monkeypatch):
    monkeypatch.setattr(locator, "MOST_SEARCHED", 100)
    with h5py.File(path := tmp_path / "out.h5", "w") as file:
        file["u"] = np.arange(1000.0).reshape(100, 10)
    assert parser_class("hdf5").locate(path, "995.0")[0][0] == {"path": "u", "index": "-1, 5"}
    with pytest.raises(ValueError, match="not in the part that is searched"):
        parser_class("hdf5").locate(path, "5.0")


def test_a_file_of_another_format_is_passed_over_without_any_library(write):
    program = """
import pathlib, sys
from simcouple.registry import installed
for name in "xml", "html", "hdf5", "netcdf":
    assert installed().load("output", name).locate(pathlib.Path(sys.argv[1]), "12.5") == []
print({"lxml", "h5py", "netCDF4"} & set(sys.modules))
"""
    command = [sys.executable, "-c", program, write("out", "MASS = 12.5\n")]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == "set()\n"


@pytest.mark.parametrize(
    ("path", "words"),
    [("p[name='c'].m", "has no items with name = 'c'"), ("p[m=1].m", "has 2 items with m = 1")],
)
def test_a_json_item_must_be_named_once(refusal, path, words):
    content = '{"p": [{"name": "a", "m": 1}, {"name": "b", "m": 1}]}'
    assert words in refusal(content, "json", path=path)
