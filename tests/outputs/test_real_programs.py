"""Output as real programs print it, against values known by other means."""

import math
import subprocess

import pytest

VALUES = [1.5, -2.25e-103, 6.25e112, -0.03125, 0.0, 0.0, 0.0, 123456.75]
FORTRAN = """
program prints
  real(8) :: x(8) = [1.5d0, -2.25d-103, 6.25d112, -0.03125d0, 0d0, 0d0, 0d0, 123456.75d0]
  real(8) :: zero = 0, grid(2) = [1d0, 2d0]
  character(20) :: title = 'a = 1, / b'
  type part
    real(8) :: mass
  end type
  type(part) :: parts(2) = [part(3.5d0), part(4.5d0)]
  namelist /results/ title, x, parts, grid
  print *, 'LISTED', x
  print '(A/(3E14.8))', 'EXP', x(1), x(3), x(5:8)
  print '(A/(3D16.8))', 'DOUBLE', x
  print '(A/(3ES16.8E3))', 'SCI', x
  print '(A/(3G18.9))', 'GENERAL', x
  print '(A,F0.5)', 'SHORT =', x(4)
  print '(A,F6.2)', 'NARROW =', x(8)
  print '(A,F8.2,A,F4.1)', 'UNDEFINED =', zero / zero, ' HUGE =', -1 / zero
  print '(A)', '  N          U          V'
  print '(I3,2ES11.4)', (i, -x(1) * i, x(2) * 1d100, i = 1, 2)
  print *
  write (*, nml=results)
end program
"""
CIRCUIT = """RC filter
V1 in 0 AC 1
R1 in out 1k
C1 out 0 1u
.ac dec 30 1 100k
.print ac vm(out)
.end
"""


def run(folder, *command):
    (folder / "out").write_bytes(
        subprocess.run(command, cwd=folder, capture_output=True, check=True).stdout
    )
    return folder / "out"


@pytest.mark.needs("gfortran")
def test_every_way_that_gfortran_prints_is_read(read, refusal, write, tmp_path):
    write("prints.f90", FORTRAN)
    run(tmp_path, "gfortran", "prints.f90", "-o", "prints")
    out = run(tmp_path, tmp_path / "prints")
    for label in "LISTED", "DOUBLE", "SCI", "GENERAL":
        assert read(out, after=label, count="all") == VALUES
    assert "widths" in refusal(out, after="EXP", count=6)
    assert read(out, after="EXP", line=1, chars=[15, 28]) == 6.25e112
    assert read(out, after="SHORT") == -0.03125
    assert "overflowed" in refusal(out, after="NARROW")
    assert "NaN" in refusal(out, after="UNDEFINED")
    assert "-Inf" in refusal(out, after="HUGE")
    assert read(out, table="N U V") == {"N": [1, 2], "U": [-1.5, -3], "V": [-2.25e-3] * 2}
    assert read(out, "namelist", name="x") == read(out, after="X", count=8) == VALUES
    assert read(out, "namelist", name="parts(2)%mass") == 4.5
    assert read(out, "namelist", name="title", text=True) == "a = 1, / b"


@pytest.mark.needs("ngspice")
def test_a_paged_ngspice_sweep_agrees_with_the_closed_form(read, refusal, write, tmp_path):
    write("rc.cir", CIRCUIT)
    out = run(tmp_path, "ngspice", "-b", "rc.cir")
    assert "`until`" in refusal(out, table="Index frequency")
    sweep = read(out, table="Index frequency", until="Total analysis time")
    assert sweep["Index"] == list(range(151))
    gains = [1 / math.hypot(1, 2 * math.pi * f * 1e-3) for f in sweep["frequency"]]
    assert sweep["vm(out)"] == pytest.approx(gains, rel=1e-5)


@pytest.mark.parametrize("file", ["ten_bar_2.20.dat", "ten_bar_2.23.dat"])
def test_calculix_results_are_read_by_their_headings(read, data, file):
    moves = read(data / file, table="displacements", columns=["node", "x", "y", "z"])
    assert moves["node"] == [1, 2, 3, 4, 5, 6]
    assert moves["y"][1] == -3.939575
    steel = 0.1 * 10 * 360 * (6 + 4 * math.sqrt(2))
    assert read(data / file, after="total mass for set", line=1) == pytest.approx(steel, rel=1e-6)


def test_a_swmm_report_is_read_and_its_fused_columns_are_refused(read, refusal, data):
    load = {"after": ["Outfall Loading Summary", "System"], "field": -1}
    assert read(data / "basin.rpt", **load) == 38.524
    assert "widths" in refusal(data / "fused_columns.rpt", **load)
    washoff = {"table": "Subcatchment Washoff Summary", "columns": ["name", "kg"]}
    assert read(data / "fused_columns.rpt", **washoff)["kg"] == [
        6.393,
        156107614584.325,
        6.479,
        9.786,
    ]
    assert "no rows" in refusal(
        data / "basin.rpt", table="Node Flooding Summary", columns=["a", "b"]
    )
    errors = read(data / "basin.rpt", after="Continuity Error (%)", occurrence="all")
    assert (len(errors), errors[2]) == (4, -0.011)


def test_a_nec2c_report_gives_a_value_for_each_frequency(read, refusal, data):
    report, each = data / "antenna.out", {"index": 0, "occurrence": "all"}
    assert "`column` as a number" in refusal(report, table="TAG SEG VOLTAGE", column="IMPEDANCE")
    resistances = read(report, table="ANTENNA INPUT PARAMETERS", column=7, **each)
    assert resistances == [49.517, 53.38, 57.127]


@pytest.mark.parametrize("column", [4, "HORIZ"])
def test_nec2cs_average_gain_is_no_row_of_the_empty_table_above_it(refusal, data, column):
    rule = {"table": "THETA PHI", "column": column, "index": 0, "occurrence": "last"}
    assert "no rows" in refusal(data / "antenna.out", **rule)
