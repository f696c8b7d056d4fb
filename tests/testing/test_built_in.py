"""Every built-in plugin passes the conformance kit."""

import tempfile
from pathlib import Path

import netCDF4
import pytest

from simcouple import Range, Variable
from simcouple.registry import installed
from simcouple.testing import (
    AdapterContract,
    AdapterSample,
    InputContract,
    LauncherContract,
    OptimizerContract,
    OutputContract,
    Sample,
)
from simcouple_adapters.engine.simulator.results import END

ROOT = Path(__file__).parents[2]
DATA = ROOT / "tests/adapters"


def each(kind):
    """Run a contract for every installed plugin of a kind, so that a new one needs a sample."""
    return pytest.fixture(params=sorted(installed().listing(kind)))


def read(path):
    return (DATA / path).read_bytes()


# Populations and first samples small enough that each method's main loop is reached.
SMALL = {
    **{name: {"population": 6} for name in ("de", "fde", "pymoo")},
    **{name: {"initial": 8} for name in ("ego", "parego", "sms-ego", "so-m")},
    **{name: {"population": 6, "offspring": 12} for name in ("mopsa-ea", "sms-emoa")},
    "crs2": {"population": 8, "local_steps": 2},
    "maes": {"population": 6, "offspring": 12, "simulated": 4},
    "nsga2": {"population": 4, "surrogate": "rbf", "modelled_generations": 2},
    "ups-emoa": {"min_population": 6, "burst": 3},
    "so-mi": {"candidates": 20},
    "gest": {"generator": "libensemble.gen_classes.external.sampling:UniformSample"},
}


class TestOptimizers(OptimizerContract):
    steps = 24

    @each("optimizer")
    def table(self, request, write):
        rows = "".join(f"{n - 3},{10 + n},{n * n},{n},a\n" for n in range(1, 10))
        designs = {"list": {"file": write("designs.csv", "x[0],x[1],gap,n,steel\n" + rows)}}
        return {"plugin": request.param, **(SMALL | designs).get(request.param, {})}


PIPE = {"tuned_length": 750, "x1": 0.5, "y1": 1.3, "x2": 0.8, "y2": 5.5, "stinger": 0.62}
X = [Variable("x", (Range(0, 9),))]

INPUTS = {
    "calculix": Sample(
        table={"plugin": "calculix", "job": "bar"},
        run_files={"bar.inp": "*NODE\n1, 1.234567890123456e+01, 0, 0\n"},
        writes={"bar.inp": "1.23456789012346e+01"},
        bad_files={"bar.inp": ""},
    ),
    "swmm": Sample(
        table={"plugin": "swmm", "job": "basin"},
        run_files={"basin.inp": "[TITLE]\n".encode("utf-16")},
        writes={"basin.inp": "[TITLE]"},
        bad_files={"basin.inp": b"[TITLE]\n" + bytes(99)},
    ),
    "modflow6": Sample(
        table={"plugin": "modflow6"},
        run_files={
            "mfsim.nam": read("modflow6/data/mfsim.nam"),
            "m.nam": read("modflow6/data/m.nam"),
            "m.wel": "BEGIN options\nAUTO_FLOW_REDUCE 0.1\nEND options\n",
        },
        writes={"m.wel": "AUTO_FLOW_REDUCE_CSV FILEOUT"},
        bad_files={"m.oc": "BEGIN options\nHEAD FILEOUT ../m.hds\nEND options\n"},
    ),
    "template": Sample(
        table={"plugin": "template", "files": {"a.inp": "a.j2"}, "copy": ["mesh.msh"]},
        study_files={"a.j2": "X={{ x | width(5) }}\n", "mesh.msh": "nodes"},
        values={"x": 1 / 3},
        writes={"a.inp": "3333", "mesh.msh": "nodes"},
        bad={"x": -1e-300},
    ),
    "bezier-pipe": Sample(
        table={"plugin": "bezier-pipe"},
        values=PIPE,
        gives={"pipe": [{"inlet": 30.0}]},
        bad={"tuned_length": -1},
    ),
    "dakota": Sample(
        table={"plugin": "dakota", "responses": ["mass"]},
        variables=X,
        values={"x": 0.1},
        writes={"params.in": "1.000000000000000e-01 x"},
        bad={"x": {"a": "table"}},
    ),
    "pest": Sample(
        table={"plugin": "pest", "templates": {"model.in": "model.tpl"}},
        study_files={"model.tpl": "ptf ~\nK=~x  ~\n"},
        variables=X,
        values={"x": 1.25},
        writes={"model.in": "1.25"},
        bad={"x": -1e-300},
    ),
}


class TestInputs(InputContract):
    @each("input")
    def sample(self, request):
        return INPUTS[request.param]


PAUSE = {"values": {"pause": 0}, "bad": {"pause": -1}, "slow": {"pause": 600}}
SLEEPER = "import time; time.sleep({{ pause }}); print('done')"
MODEL = "import time\ndef simulate(v):\n    time.sleep(v['pause'])\n    return {'mass': 2.5}\n"

LAUNCHERS = {
    "process": Sample(
        table={"plugin": "process", "command": ["{{ python }}", "-c", SLEEPER]},
        writes={"stdout.txt": "done"},
        **PAUSE,
    ),
    "python": Sample(
        table={"plugin": "python", "function": "model.py:simulate"},
        study_files={"model.py": MODEL},
        gives={"mass": 2.5},
        **PAUSE,
    ),
}


class TestLaunchers(LauncherContract):
    @each("launcher")
    def sample(self, request):
        return LAUNCHERS[request.param]


def ruled(plugin, content, rule):
    table = {"plugin": plugin, "file": "out", "read": {"mass": rule}}
    return Sample(table=table, run_files={"out": content}, gives={"mass": 2.5})


SWEEP = """speed power torque bmep
rpm hp Nm bar
10000 20.0 14.2 11.0
11000 22.0 14.2 11.0
12000 20.0 11.9 9.2
"""


def netcdf_4():
    """Return a file that is both NetCDF and HDF5."""
    with tempfile.TemporaryDirectory() as folder:
        with netCDF4.Dataset(path := Path(folder, "out"), "w") as file:
            file.createVariable("mass", "f8")[...] = 2.5
        return path.read_bytes()


OUTPUTS = {
    "engine-rating": Sample(
        table={"plugin": "engine-rating"},
        run_files={"engine.out": SWEEP + END},
        gives={"power": 22.0, "peak_speed": 11000, "bmep": 11.0},
    ),
    "text": ruled("text", "RESULTS\nMASS = 0.25D+01\n", {"after": "MASS"}),
    "csv": ruled("csv", "part,mass\nbar,2.5\n", {"column": "mass", "row": "bar"}),
    "json": ruled("json", '{"bar":\n{"mass": 2.5}}\n', {"path": "bar.mass"}),
    "namelist": ruled("namelist", "&OUT\n MASS=2.5,\n/\n", {"name": "mass"}),
    "xml": ruled("xml", "<bar>\n<mass>2.5</mass>\n</bar>\n", {"path": "bar/mass"}),
    "html": ruled("html", "<table><tr><td>mass\n<tr><td>2.5</table>\n", {"column": 1, "index": 0}),
    "hdf5": ruled("hdf5", netcdf_4(), {"path": "mass"}),
    "netcdf": ruled("netcdf", netcdf_4(), {"path": "mass"}),
    "dakota": Sample(
        table={"plugin": "dakota", "responses": ["mass", "g1"]},
        run_files={"results.out": read("dakota/data/results.out")},
        gives={"mass": 1.5, "g1": -0.25},
    ),
    "pest": Sample(
        table={"plugin": "pest", "instructions": {"model.out": "model.ins"}},
        study_files={"model.ins": "pif @\n@MASS@ !mass!\n"},
        run_files={"model.out": "RESULTS\nMASS 2.5\n"},
        gives={"mass": 2.5},
    ),
    "swmm": Sample(
        table={"plugin": "swmm", "job": "basin"},
        run_files={f"basin.{end}": read(f"swmm/data/basin.{end}") for end in ("rpt", "inp")},
        gives={"load": {"TP": 38.524}},
    ),
    "modflow6": Sample(
        table={"plugin": "modflow6"},
        run_files={
            name: read(f"modflow6/data/{name}")
            for name in ("m.head.csv", "m.lst", "m.nam", "m.obs", "mfsim.lst", "mfsim.nam")
        },
        gives={"obs": {"m_head": {"FAR": [8, 6]}}, "discrepancy": 0},
    ),
    "calculix": Sample(
        table={"plugin": "calculix", "job": "bar"},
        run_files={
            "bar.dat": read("calculix/data/ten_bar_2.23.dat"),
            "bar.inp": read("calculix/data/ten_bar.inp"),
        },
        gives={"displacements": {"y": [-3.795126, -3.939575]}},
    ),
}


class TestOutputs(OutputContract):
    @each("output")
    def sample(self, request):
        return OUTPUTS[request.param]


DRIVER = """
import sys
x = float(open(sys.argv[1]).readlines()[1].split()[0])
print(x * x if x > 0 else "FAIL", file=open(sys.argv[2], "w"))
"""
DAKOTA = """
variables.x = { min = 1, max = 5 }
adapter = { plugin = "dakota", driver = ["{{ python }}", "driver.py"], responses = ["f"] }
"""
PEST = """
variables.x = { min = 1, max = 5 }
[adapter]
plugin = "pest"
command = ["{{ python }}", "-c", "print('ROOT', float(open('model.in').read()) ** 0.5)"]
templates = { "model.in" = "model.tpl" }
instructions = { "stdout.txt" = "model.ins" }
"""
PROGRAMS = {"calculix": "ccx", "modflow6": "mf6"}


class TestAdapters(AdapterContract):
    @pytest.fixture(
        params=[
            pytest.param(
                name, marks=[pytest.mark.needs(PROGRAMS[name])] if name in PROGRAMS else []
            )
            for name in sorted(installed().listing("adapter"))
        ]
    )
    def sample(self, request, write):
        write("old/driver.py", DRIVER)
        write("old/model.tpl", "ptf ~\n~x      ~\n")
        write("old/model.ins", "pif @\n@ROOT@ !root!\n")
        study, design, gives, bad = {
            "dakota": (write("old/dakota.toml", DAKOTA), {}, {"f": 9}, {"x": -1.0}),
            "pest": (write("old/pest.toml", PEST), {"x": 4.0}, {"root": 2}, {"x": -1.0}),
            "calculix": (
                ROOT / "examples/truss-calculix/study.toml",
                {"area": [10.0] * 10},
                {"total_mass": 0.1 * 10 * 360 * (6 + 4 * 2**0.5)},
                {"area": [0.0] * 10},
            ),
            "swmm": (
                ROOT / "examples/watershed/study.toml",
                {},
                {"flooding": 0},
                {"corn_ha": [-1e9] * 10},
            ),
            "modflow6": (
                ROOT / "examples/aquifer/study.toml",
                {},
                {"obs": {"flow": {"time": [1, 32]}}, "discrepancy": 0},
                {"k": [-1.0] * 12},
            ),
            "engine": (
                ROOT / "examples/engine/study.toml",
                {},
                {"pipe": [{"inlet": 30.0}]},
                {"stinger": -1.0},
            ),
        }[request.param]
        return AdapterSample(study=study, design=design, gives=gives, bad=bad)
