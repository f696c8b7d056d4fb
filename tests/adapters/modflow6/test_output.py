"""Listings that MODFLOW 6.8.1 wrote, with faults put in that are hard to provoke."""

import shutil
from pathlib import Path

import pytest

from simcouple import Context, SimulationError
from simcouple_adapters.modflow6.output import Modflow6Output

BUDGET = """
  VOLUME BUDGET FOR {zone} AT END OF TIME STEP    2, STRESS PERIOD   2
            TOTAL IN =         250.0000              TOTAL IN = {0:>16}
           TOTAL OUT =         250.0000             TOTAL OUT = {1:>16}
 PERCENT DISCREPANCY =           0.00     PERCENT DISCREPANCY = {2:>14}
"""


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(Path(__file__).parent / "data", tmp_path / "run")


def read(folder):
    return Modflow6Output(Modflow6Output.Options(), Context(folder)).read({}, folder)


@pytest.fixture
def discrepancy(folder):
    def discrepancy(*rates, zone="ENTIRE MODEL"):
        with (folder / "m.lst").open("a") as listing:
            listing.write(BUDGET.format(*rates, zone=zone))
        return read(folder)["discrepancy"].value

    return discrepancy


def test_a_step_at_rest_has_rounding_errors_and_no_discrepancy(discrepancy):
    assert discrepancy("0.0000", "9.9920E-12", "-200.00") == 0


def test_a_small_flow_is_still_checked(discrepancy):
    assert discrepancy("1.0000E-02", "1.0050E-02", "-0.50") == 0.5


def test_a_lakes_budget_counts_like_the_models(discrepancy):
    with pytest.raises(SimulationError, match=r"budget of LAK-1 in time step 2 .* off by 10\.53%"):
        discrepancy("10.0000", "9.0000", "10.53", zone="LAK-1")


@pytest.mark.parametrize("text", ["NaN", "***************"])
def test_a_discrepancy_that_is_no_number_fails_the_run(discrepancy, text):
    with pytest.raises(SimulationError, match=r"m\.lst:\d+: in this budget, .* is not a number"):
        discrepancy("10.0000", "9.0000", text)


def test_of_many_errors_the_first_and_the_file_are_told(folder):
    errors = [f"  {n}. Cell {n} is too thin." for n in range(1, 101)]
    lines = ["ERROR REPORT:", *errors, "UNIT ERROR REPORT:", "  1. Error in file 'm.dis'"]
    (folder / "mfsim.lst").write_text("\n".join(lines))
    with pytest.raises(SimulationError, match=r"(?s)Cell 1 .*\(92 more lines\).*'m\.dis'"):
        read(folder)
