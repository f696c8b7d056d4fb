import csv
import json
import math
import statistics
from pathlib import Path

import pytest

EXAMPLE = Path(__file__).parents[2] / "examples" / "aquifer"
with (EXAMPLE / "truth.csv").open(encoding="utf-8") as file:
    TRUTH = {row["parameter"]: float(row["value"]) for row in csv.DictReader(file)}

pytestmark = pytest.mark.needs("mf6")


@pytest.fixture(autouse=True)
def copy(cli):
    cli("example", "aquifer", ".")


def test_the_misfit_at_the_start_is_the_one_that_pest_computes(cli):
    start = json.loads(cli("check", "study.toml", "--json").stdout)
    assert start["objectives"]["misfit"] == pytest.approx(83_780, abs=1)


def test_it_fits_as_well_as_pest_in_half_the_runs_and_its_intervals_hold_the_truth(cli):
    result = json.loads(cli("run", "study.toml", "--budget", 75, "--json").stdout)
    assert result["best"]["objectives"]["misfit"] <= 283

    found = json.loads(cli("uncertainty", "study.toml", "--budget", 50, "--json").stdout)
    ends = {name: (each["low"], each["high"]) for name, each in found["parameters"].items()}
    assert sum(low <= TRUTH[name] <= high for name, (low, high) in ends.items()) >= 18
    decades = statistics.median(math.log10(high / low) for low, high in ends.values())
    assert decades <= 1.5 * 0.13 and found["warnings"] == []
